"""The page Needs a person: tickets in trouble, alerts, and messages that did not get in or out."""

from collections.abc import Sequence
from dataclasses import dataclass

from fastapi import Response
from sqlalchemy.orm import Session

from app.integrations.incoming import deliveries
from app.integrations.outgoing import sending
from app.live_plan.forecasting.promises import forecast_pending, promise_at_risk
from app.schemas.fields import Draft, Id
from app.store.tables.alerts import AlertRow
from app.store.tables.connections import DeliveryRow, OutgoingRow
from app.store.tables.tickets import TicketRow
from app.use_cases.alerts import AlertKind, dismiss_alert, standing_alerts
from app.use_cases.tickets.attention import Trouble, most_pressing
from app.use_cases.tickets.promised_dates import safe_day
from app.use_cases.tickets.sizing import count_unsized
from app.web.api.calls import PathId
from app.web.board.forms.drafts import drafted
from app.web.board.page_request import Manager, PageRequest, ViewerOrAccounts
from app.web.board.routing import board_router, go_to

router = board_router()

MOST_SHOWN = 50


class _Placing(Draft):
    client_id: Id | None = None


@dataclass(frozen=True)
class Needs:
    """The first few of each kind of thing that needs a person."""

    tickets: dict[Trouble, Sequence[TicketRow]]
    incoming: Sequence[DeliveryRow]
    outgoing: Sequence[OutgoingRow]
    session: Session

    def destination(self, message: OutgoingRow) -> str:
        return sending.destination_of(self.session, message).name


def needs_of(page: PageRequest, limit: int) -> Needs:
    """Read what needs a person. Deliveries name their senders, so only a manager gets those."""
    return Needs(
        tickets={trouble: most_pressing(page.session, trouble, limit) for trouble in Trouble},
        incoming=deliveries.needing_attention(page.session, limit) if page.is_manager else (),
        outgoing=sending.failures(page.session, limit) if page.is_manager else (),
        session=page.session,
    )


@router.get("/attention")
def show_attention(page: ViewerOrAccounts, tried: int | None = None) -> Response:
    """Show everything that needs a person.

    `tried` is a delivery whose replay has just failed again.
    """
    return page.render(
        "attention.html",
        needs=needs_of(page, MOST_SHOWN),
        alerts=_alerts_by_kind(page),
        unsized=count_unsized(page.session),
        safe_day=lambda ticket: safe_day(page.roster, ticket),
        forecast_pending=forecast_pending,
        promise_at_risk=promise_at_risk,
        tried=tried,
    )


def _alerts_by_kind(page: PageRequest) -> dict[AlertKind, list[AlertRow]]:
    """Group the standing alerts by kind. Only a manager sees any."""
    by_kind: dict[AlertKind, list[AlertRow]] = {}
    if page.is_manager:
        for alert in standing_alerts(page.session):
            by_kind.setdefault(AlertKind(alert.kind), []).append(alert)
    return by_kind


@router.post("/alerts/{id}/dismiss")
def dismiss(page: Manager, id: PathId) -> Response:
    dismiss_alert(page, id)
    return go_to("/attention")


@router.post("/deliveries/{id}/replay")
def replay_delivery(page: Manager, id: PathId) -> Response:
    """Apply a failed or unplaced delivery again, for the client that was chosen if any."""
    client_id = drafted(_Placing, {"client_id": page.form.get("client_id")}).client_id
    ticket_id = deliveries.replay(page, id, client_id).ticket_id
    return go_to(f"/tickets/{ticket_id}" if ticket_id else f"/attention?tried={id}#deliveries")


@router.post("/deliveries/{id}/discard")
def discard_delivery(page: Manager, id: PathId) -> Response:
    deliveries.discard(page, id)
    return go_to("/attention#deliveries")


@router.post("/outgoing/{id}/replay")
def send_again(page: Manager, id: PathId) -> Response:
    """Queue an outgoing message that failed once more."""
    sending.replay(page, id)
    return go_to("/attention#deliveries")
