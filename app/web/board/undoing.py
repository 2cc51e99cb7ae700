"""This module handles the Undo button, which My work and a ticket's page share."""

from app.schemas.undo import UndoDraft
from app.store.tables.history import EventRow
from app.use_cases.tickets import undo
from app.web.board.forms.drafts import drafted
from app.web.board.page_request import PageRequest


def undo_named_step(page: PageRequest, ticket_id: int) -> None:
    """Undo the step that the form names, and no other that was taken since the page was drawn."""
    event_id = drafted(UndoDraft, {"event_id": page.form.get("step")}).event_id
    undo.undo(page, ticket_id, event_id)
    if event_id is not None:
        step = page.session.get_one(EventRow, event_id)
        page.tell(f"{undo.name_of(step)} was undone.")
