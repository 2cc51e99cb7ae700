"""Notices when a ticket would be booked on other terms than the manager was quoted."""

from datetime import datetime, timedelta

from pydantic import BaseModel, ValidationError

from app.web.board.page_request import PageRequest
from app.web.views.tickets import Quote

TOLERANCE = timedelta(minutes=15)
"""A finish may move by so much unasked, since a quarter hour can begin while a quote is read."""


class _Terms(BaseModel):
    """What a manager agrees to by booking a quote."""

    people: set[int]
    finish: datetime | None
    at_risk: bool
    displaced: set[int]

    @classmethod
    def of(cls, quote: Quote) -> "_Terms":
        return cls(
            people={seat.programmer_id for task in quote.tasks for seat in task.crew},
            finish=quote.planned_finish,
            at_risk=quote.at_risk,
            displaced={move.ticket_id for move in quote.moved},
        )


def terms_of(quote: Quote) -> str:
    """Return a quote's terms as a text, for a hidden field of the form that books it."""
    return _Terms.of(quote).model_dump_json()


def what_changed(page: PageRequest, quoted: str, quote: Quote) -> str:
    """Say how a new quote differs from the terms that were `quoted`; nothing if it does not."""
    try:
        before = _Terms.model_validate_json(quoted)
    except ValidationError:
        return "The earlier quote could not be read, so nothing was booked. This is a new one."
    after, changes = _Terms.of(quote), []
    if before.people != after.people:
        now, earlier = _names(page, after.people), _names(page, before.people)
        changes.append(f"It would now go to {now}, not to {earlier}.")
    if before.finish and after.finish and abs(after.finish - before.finish) > TOLERANCE:
        now, earlier = page.times.at(after.finish), page.times.at(before.finish)
        changes.append(f"It would now end {now}, not {earlier}.")
    if after.finish and after.at_risk and not before.at_risk:
        changes.append("It would now miss its SLA deadline.")
    if more := sorted(after.displaced - before.displaced):
        changes.append(f"It would now also move {', '.join(f'#{each}' for each in more)}.")
    if not changes:
        return ""
    return " ".join(["The plan changed after the quote, so nothing was booked.", *changes])


def _names(page: PageRequest, people: set[int]) -> str:
    names = sorted(row.name for row in page.roster.programmers.values() if row.id in people)
    return " and ".join(names) or "nobody"
