"""The Time off page, where a manager books anybody's absences and a programmer their own."""

from datetime import datetime
from functools import partial

from fastapi import Response
from sqlalchemy import select

from app.domain.errors import InvalidError
from app.domain.notation.shifts import typed_clock
from app.integrations.outgoing.calendar_feeds import download_feed
from app.schemas.calendars import AbsenceDraft, BusyFeedDraft, Day, Rule
from app.schemas.fields import Draft, Id, Note
from app.store.queries import find
from app.store.tables.roster import AbsenceRow, ProgrammerRow, StudioRow, TeamRow
from app.store.tables.working_time import BusyFeedRow
from app.use_cases.roster import absences, busy_feeds
from app.web.api.calls import PathId
from app.web.board.forms.controls import Input
from app.web.board.forms.deriving import day_input
from app.web.board.forms.drafts import OptionalId, drafted
from app.web.board.forms.form import read
from app.web.board.forms.labels import label
from app.web.board.forms.notation import REPEATS, rule_in_words
from app.web.board.page_request import Anybody, PageRequest, Programmer, Staff
from app.web.board.previews import Question, confirm
from app.web.board.routing import board_router, go_to

router = board_router()


EVERYBODY = "studio-1"
"""The choice under Who for the whole studio. A team is `team-ID`, and a person is their id."""
PAST_SHOWN = 20

_OWNERS: dict[str, absences.Owner] = {"team": TeamRow, "studio": StudioRow}


class _Leave(Draft):
    """What the form for time off sends."""

    who: Id
    first_day: Day
    last_day: Day | None = None
    """If it repeats, the last day of the series."""
    from_time: str = ""
    to_time: str = ""
    repeat: Rule | None = None
    note: Note = ""


@router.get("/leave")
def show_leave(page: Anybody, who: OptionalId = None) -> Response:
    """List time off. A programmer sees their own, their team's and the studio's."""
    own_id, visible = page.principal.programmer_id, select(AbsenceRow)
    feed = None
    if own_id is not None:
        visible = visible.where(absences.covering(page.roster.programmers[own_id]))
        feed = page.session.get(BusyFeedRow, own_id)
    is_ahead = (AbsenceRow.end > page.now) | AbsenceRow.repeat.is_not(None)
    ahead = visible.where(is_ahead).order_by(AbsenceRow.start, AbsenceRow.id)
    # By when they were entered, so that one typed with the wrong year comes first.
    past = visible.where(~is_ahead).order_by(AbsenceRow.id.desc()).limit(PAST_SHOWN)
    typed = page.form if page.keeps_input else {}
    return page.render(
        "leave.html",
        absences=page.session.scalars(ahead).all(),
        past=page.session.scalars(past).all(),
        values={"who": str(who or ""), "first_day": str(page.times.today), **typed},
        repeats=REPEATS,
        everybody=EVERYBODY,
        feed=feed,
    )


@router.post("/leave")
def add_leave(page: Staff) -> Response:
    """Book time off, after any questions about it and a preview of what would move."""

    def act() -> Response:
        kind, _, number = page.form.get("who", "").rpartition("-")
        owner = _OWNERS.get(kind, ProgrammerRow)
        leave = _read_form(page, number)
        draft, row = _absence(page, leave), find(page.session, owner, leave.who)
        doubts = absences.questions_about(page, page.roster, leave.who, draft, owner)
        page.ask_first(doubts, yes="Go on anyway")
        name = "everybody" if isinstance(row, StudioRow) else row.name
        heading = f"Book time off for {name}?"
        question = Question(heading, "Book the time off", "/leave", _in_words(page, draft))
        return confirm(page, question, lambda: absences.add_absence(page, leave.who, draft, owner))

    return page.attempt(act, lambda: show_leave(page))


@router.post("/leave/{id}/remove")
def remove_leave(page: Staff, id: PathId) -> Response:
    """Withdraw time off, after a preview of what would move."""

    def act() -> Response:
        row = find(page.session, AbsenceRow, id)
        owner_id, owner = absences.owner_of(row)
        detail = f"{page.times.span(row.start, row.end)}."
        if absences.outlasts_withdrawal(row, page.now):
            detail += " Reports keep the time that has passed."
        question = Question("Withdraw this time off?", "Withdraw it", "/leave", detail)
        return confirm(
            page, question, lambda: absences.remove_absence(page, owner_id, id, None, owner)
        )

    return page.attempt(act, lambda: show_leave(page))


@router.post("/my-work/busy-feed")
def set_own_calendar(page: Programmer) -> Response:
    """Connect or disconnect a programmer's own calendar."""

    def act() -> Response:
        if "remove" in page.form:
            busy_feeds.remove_busy_feed(page, page.programmer_id)
        else:
            url = drafted(BusyFeedDraft, {"url": page.form.get("url")}).url
            download = partial(download_feed, page.settings)
            busy_feeds.set_busy_feed(page, page.programmer_id, url, download)
        return go_to("/leave?saved")

    return page.attempt(act, lambda: show_leave(page))


def _read_form(page: PageRequest, owner_id: str) -> _Leave:
    typed: dict[str, object] = {name: page.form.get(name) for name in ("repeat", "note")}
    for name in ("first_day", "last_day"):
        typed[name] = read(page, name, day_input(label(name)))
    for name in ("from_time", "to_time"):
        typed[name] = read(page, name, Input(label=label(name), parse=typed_clock))
    return drafted(_Leave, {**typed, "who": owner_id})


def _absence(page: PageRequest, leave: _Leave) -> AbsenceDraft:
    """Turn the form into an absence. For one that repeats, the last day ends the series."""
    last_day, repeat = leave.last_day or leave.first_day, leave.repeat
    if last_day < leave.first_day:
        raise InvalidError("last_day", "must not be before the first day")
    if repeat is not None:
        if leave.last_day is not None:
            repeat += f";UNTIL={leave.last_day.replace('-', '')}"
        last_day = leave.first_day
    if last_day == leave.first_day and leave.to_time and leave.to_time <= leave.from_time:
        raise InvalidError("to_time", "must be after the time that it starts")

    def moment(field: str, day: str, clock: str) -> str | datetime:
        return page.times.read(field, f"{day}T{clock}") if clock else day

    start = moment("from_time", leave.first_day, leave.from_time)
    end = moment("to_time", last_day, leave.to_time)
    return drafted(AbsenceDraft, {"start": start, "end": end, "repeat": repeat, "note": leave.note})


def _in_words(page: PageRequest, draft: AbsenceDraft) -> str:
    start = absences.instant_of(draft.start, page.times.zone)
    end = absences.instant_of(draft.end, page.times.zone, days_on=1)
    return f"{page.times.span(start, end)}. {rule_in_words(draft.repeat or '')}"
