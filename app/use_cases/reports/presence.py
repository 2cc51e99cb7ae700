"""Works out when each programmer was, or will be, at work, by the roster as it stood at the time.

Times are whole minutes since 1970, because the past does not lie on the planner's grid.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from functools import cache
from typing import NamedTuple

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.domain import time_off
from app.domain.calendar import Calendar, Period
from app.live_plan.loading.time_off import shared_zone
from app.scheduling.model.availability import Availability, Window
from app.store.tables.base import Json
from app.store.tables.history import FormerValuesRow
from app.store.tables.roster import AbsenceRow, ProgrammerRow
from app.store.tables.working_time import BusyFeedRow
from app.use_cases.roster.past import Past

_ALWAYS: Period = datetime.min.replace(tzinfo=UTC), datetime.max.replace(tzinfo=UTC)


class Absence(NamedTuple):
    """One unbroken time away."""

    start: int
    end: int
    note: str


@dataclass(frozen=True)
class Presence:
    """One programmer's working time within a period."""

    is_employed: bool
    """Whether they were employed for any of it."""
    hours: Availability
    """Their calendar's hours while employed, whether or not they are away."""
    absences: list[Absence]
    available: Availability
    """Their hours less their absences."""


def minute_of(time: datetime) -> int:
    """Count the whole minutes from 1970 to a moment."""
    return int(time.timestamp() // 60)


def time_at(minute: int) -> datetime:
    """Turn a count of minutes since 1970 back into a moment."""
    return datetime.fromtimestamp(minute * 60, UTC)


def open_minutes(calendar: Calendar, period: Window) -> Availability:
    """Lay out a calendar's open time within a period."""
    periods = calendar.periods(time_at(period[0]), time_at(period[1]))
    return Availability((minute_of(opens), minute_of(closes)) for opens, closes in periods)


def load_presence(
    session: Session, past: Past, people: Sequence[ProgrammerRow], period: Window
) -> dict[int, Presence]:
    """Work out, by programmer id, the working time of these people within a period."""
    start, end = map(time_at, period)
    away = _absences(session, past, {person.id for person in people}, start, end)
    open_in = cache(lambda calendar: open_minutes(calendar, period))
    found = {}
    for person in people:
        employment = list(_employment(past, person, start, end))
        hours = Availability(
            window for calendar, span in employment for window in open_in(calendar).between(*span)
        )
        absences = sorted(away[person.id])
        available = hours.without((absence.start, absence.end) for absence in absences)
        found[person.id] = Presence(bool(employment), hours, absences, available)
    return found


def _employment(
    past: Past, person: ProgrammerRow, start: datetime, end: datetime
) -> Iterator[tuple[Calendar, Window]]:
    """Yield each part of a period in which somebody was employed, with their calendar then."""
    start = max(start, past.counts_from(person) or start)
    end = min(end, person.retired_at or end)
    if start >= end:
        return
    for since, until in past.eras([person], start, end):
        then, calendar = past.before(person, until), past.calendar_before(person, until)
        joined, left = since, until
        if then.first_day is not None:
            joined = max(since, calendar.midnight(date.fromisoformat(then.first_day)))
        if then.last_day is not None:
            day_after = date.fromisoformat(then.last_day) + timedelta(days=1)
            left = min(until, calendar.midnight(day_after))
        if joined < left:
            yield calendar, (minute_of(joined), minute_of(left))


def _absences(
    session: Session, past: Past, people: set[int], start: datetime, end: datetime
) -> dict[int, list[Absence]]:
    """Collect the people's own absences, their teams', and the busy times of their calendars."""
    found: dict[int, list[Absence]] = defaultdict(list)

    @cache  # A team's absence is laid out once for all its members.
    def lay_out(away: time_off.TimeOff, valid: Period) -> list[Absence]:
        since, until = max(start, valid[0]), min(end, valid[1])
        if since >= until:
            return []
        return [
            Absence(minute_of(max(opens, valid[0])), minute_of(min(closes, valid[1])), away.note)
            for opens, closes in away.periods(since, until)
        ]

    for valid, fields in _versions_of_absences(session, start, end):
        if fields["programmer_id"] is None or fields["programmer_id"] in people:
            for who, absence, part in _who_was_away(past, fields, valid, (start, end)):
                if who in people:
                    found[who] += lay_out(absence, part)
    for who, valid, packed in _versions_of_feeds(session, people, start):
        found[who] += lay_out(time_off.BusyTimes(packed), valid)
    return found


def _who_was_away(
    past: Past, fields: Json, valid: Period, period: Period
) -> Iterator[tuple[int, time_off.Absence, Period]]:
    """Yield whom one version of an absence concerned, in which zone, and for which time."""
    stated = fields["start"], fields["end"], fields["note"], fields["repeat"]
    own_id = fields["programmer_id"]
    if own_id is not None and fields["repeat"] is None:  # It depends on no zone and no team.
        yield own_id, time_off.Absence(*stated, past.roster.zone), valid
        return
    start, end = max(valid[0], period[0]), min(valid[1], period[1])
    if fields["repeat"] is None:
        start, end = max(start, fields["start"]), min(end, fields["end"])
    if start >= end:
        return
    everybody = past.roster.programmers
    concerned = list(everybody.values()) if own_id is None else [everybody[own_id]]
    for since, until in past.eras(concerned, start, end):
        away = concerned
        if own_id is None:
            away = [each for each in concerned if _is_in_team(past, each, fields["team_id"], until)]
        zones = (past.calendar_before(person, until).zone for person in away)
        absence = time_off.Absence(*stated, shared_zone(zones, past.zone_before(until)))
        for person in away:
            yield person.id, absence, (since, until)


def _is_in_team(past: Past, person: ProgrammerRow, team_id: int | None, until: datetime) -> bool:
    """Say whether somebody belonged to a team, or for None to the studio, just before a moment."""
    added_at = past.counts_from(person)
    has_joined = added_at is None or added_at < until
    has_left = person.retired_at is not None and person.retired_at < until
    return has_joined and not has_left and team_id in (None, past.before(person, until).team_id)


def _versions_of_absences(
    session: Session, start: datetime, end: datetime
) -> Iterator[tuple[Period, Json]]:
    """Yield each absence that may touch a period, once for each state that it has had since."""
    replaced_at: dict[int, datetime] = {}
    for absence_id, until, fields in _former(session, AbsenceRow.__tablename__, start):
        times = {edge: datetime.fromisoformat(fields[edge]) for edge in ("start", "end")}
        yield (replaced_at.get(absence_id, _ALWAYS[0]), until), fields | times
        replaced_at[absence_id] = until
    may_touch = (AbsenceRow.end > start) | AbsenceRow.repeat.is_not(None)
    stored = select(AbsenceRow.__table__).where(may_touch, AbsenceRow.start < end)
    for row in session.execute(stored).mappings():
        yield (replaced_at.get(row["id"], _ALWAYS[0]), _ALWAYS[1]), dict(row)


def _versions_of_feeds(
    session: Session, people: set[int], start: datetime
) -> Iterator[tuple[int, Period, str]]:
    """Yield each copy of somebody's busy times since `start`, with the time for which it held."""
    replaced_at: dict[int, datetime] = {}
    for who, until, fields in _former(session, BusyFeedRow.__tablename__, start):
        yield who, (replaced_at.get(who, _ALWAYS[0]), until), fields["busy"]
        replaced_at[who] = until
    feeds = select(BusyFeedRow.programmer_id, BusyFeedRow.busy)
    for who, packed in session.execute(feeds.where(BusyFeedRow.programmer_id.in_(people))):
        yield who, (replaced_at.get(who, _ALWAYS[0]), _ALWAYS[1]), packed


def _former(session: Session, kind: str, since: datetime) -> list[tuple[int, datetime, Json]]:
    kept = FormerValuesRow
    query = select(kept.record_id, kept.until, kept.fields).filter_by(kind=kind)
    query = query.where(kept.until > since).order_by(kept.until, kept.id)
    return [(record_id, until, fields) for record_id, until, fields in session.execute(query)]
