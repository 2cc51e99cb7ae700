"""Time off: anybody's for a manager, and their own for a programmer."""

from datetime import datetime
from functools import partial

from fastapi import Response
from sqlalchemy import select

from app.domain.errors import InvalidError
from app.integrations.outgoing.calendar_feeds import download_feed
from app.schemas.calendars import AbsenceDraft, BusyFeedDraft, Day, Rule
from app.schemas.fields import Draft, Id, Note
from app.services.roster import absences, busy_feeds
from app.store.queries import find
from app.store.tables.roster import AbsenceRow, ProgrammerRow, TeamRow
from app.store.tables.working_time import BusyFeedRow
from app.web.api.calls import PathId
from app.web.board.forms.drafts import OptionalId, drafted
from app.web.board.forms.notation import REPEATS, rule_in_words
from app.web.board.page_request import Anybody, PageRequest, Programmer, Staff
from app.web.board.previews import Question, confirm
from app.web.board.routing import board_router, go_to

router = board_router()


class _Leave(Draft):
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
    ahead = select(AbsenceRow).where((AbsenceRow.end > page.now) | AbsenceRow.repeat.is_not(None))
    if (own := page.principal.programmer_id) is not None:
        ahead = absences.absences_of(page, own, ends_after=page.now)
    rows = page.session.scalars(ahead.order_by(AbsenceRow.start)).all()
    typed = page.form if page.keeps_input else {}
    values = {"who": str(who or ""), "first_day": str(page.times.today), **typed}
    feed = own and page.session.get(BusyFeedRow, own)
    return page.render("leave.html", absences=rows, values=values, repeats=REPEATS, feed=feed)


@router.post("/leave")
def add_leave(page: Staff) -> Response:
    def act() -> Response:
        kind, _, number = page.form.get("who", "").rpartition("-")
        owner: absences.Owner = TeamRow if kind == "team" else ProgrammerRow
        typed = {name: page.form.get(name) for name in _Leave.model_fields}
        leave = drafted(_Leave, typed | {"who": number})
        draft, name = _absence(page, leave), find(page.session, owner, leave.who).name
        heading = f"Book time off for {name}?"
        question = Question(heading, "Book the time off", "/leave", _in_words(page, draft))
        return confirm(page, question, lambda: absences.add_absence(page, leave.who, draft, owner))

    return page.attempt(act, lambda: show_leave(page))


@router.post("/leave/{id}/remove")
def remove_leave(page: Staff, id: PathId) -> Response:
    row = find(page.session, AbsenceRow, id)
    owner: absences.Owner = ProgrammerRow if row.team_id is None else TeamRow
    owner_id, span = row.programmer_id or row.team_id or 0, page.times.span(row.start, row.end)
    question = Question("Withdraw this time off?", "Withdraw it", "/leave", span)
    return page.attempt(
        lambda: confirm(
            page, question, lambda: absences.remove_absence(page, owner_id, id, None, owner)
        ),
        lambda: show_leave(page),
    )


@router.post("/my-work/busy-feed")
def set_own_calendar(page: Programmer) -> Response:
    def act() -> Response:
        if "remove" in page.form:
            busy_feeds.remove_busy_feed(page, page.programmer_id)
        else:
            url = drafted(BusyFeedDraft, {"url": page.form.get("url")}).url
            download = partial(download_feed, page.settings)
            busy_feeds.set_busy_feed(page, page.programmer_id, url, download)
        return go_to("/leave?saved")

    return page.attempt(act, lambda: show_leave(page))


def _absence(page: PageRequest, leave: _Leave) -> AbsenceDraft:
    last_day, repeat = leave.last_day or leave.first_day, leave.repeat
    if last_day < leave.first_day:
        raise InvalidError("last_day", "must not be before the first day")
    if repeat is not None:
        repeat += f";UNTIL={leave.last_day.replace('-', '')}" if leave.last_day else ""
        last_day = leave.first_day

    def moment(field: str, day: str, clock: str) -> str | datetime:
        return page.times.read(field, f"{day}T{clock}") if clock else day

    start = moment("from_time", leave.first_day, leave.from_time)
    end = moment("to_time", last_day, leave.to_time)
    return drafted(AbsenceDraft, {"start": start, "end": end, "repeat": repeat, "note": leave.note})


def _in_words(page: PageRequest, draft: AbsenceDraft) -> str:
    start = absences.instant_of(draft.start, page.times.zone)
    end = absences.instant_of(draft.end, page.times.zone, days_on=1)
    return f"{page.times.span(start, end)}. {rule_in_words(draft.repeat or '')}"
