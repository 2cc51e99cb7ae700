"""Reads when each programmer is away: by an absence that covers them, or by their own calendar."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import datetime
from zoneinfo import ZoneInfo

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.domain.time_off import Absence, BusyTimes, TimeOff
from app.store.tables.roster import AbsenceRow, ProgrammerRow
from app.store.tables.working_time import BusyFeedRow


def load_time_off(
    session: Session,
    programmers: Mapping[int, ProgrammerRow],
    zones: Mapping[int, ZoneInfo],
    studio_zone: ZoneInfo,
    since: datetime,
) -> dict[int, tuple[TimeOff, ...]]:
    """Read, by programmer, all time off that may reach past `since`."""
    found: dict[int, list[TimeOff]] = defaultdict(list)
    current = (AbsenceRow.end > since) | AbsenceRow.repeat.is_not(None)
    for row in session.execute(select(AbsenceRow.__table__).where(current).order_by(AbsenceRow.id)):
        people = people_away(programmers, row.programmer_id, row.team_id)
        zone = shared_zone((zones[who] for who in people), studio_zone)
        for who in people:
            found[who].append(Absence(row.start, row.end, row.note, row.repeat, zone))
    for who, packed in session.execute(select(BusyFeedRow.programmer_id, BusyFeedRow.busy)):
        found[who].append(BusyTimes(packed))
    return {who: tuple(time_off) for who, time_off in found.items()}


def people_away(
    programmers: Mapping[int, ProgrammerRow], programmer_id: int | None, team_id: int | None
) -> list[int]:
    """List whom an absence covers: one programmer, a team's present members, or everybody."""
    if programmer_id is not None:
        return [programmer_id]
    serving = (row for row in programmers.values() if row.retired_at is None)
    return [row.id for row in serving if team_id in (None, row.team_id)]


def shared_zone(zones: Iterable[ZoneInfo], otherwise: ZoneInfo) -> ZoneInfo:
    """Return the one zone that people share, or else `otherwise`.

    A meeting is one moment for everybody, so people in several zones go by the studio's.
    """
    distinct = set(zones)
    return distinct.pop() if len(distinct) == 1 else otherwise
