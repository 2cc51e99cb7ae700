"""What needs a person: tickets in trouble, and messages that did not get in or out."""

from collections.abc import Sequence
from dataclasses import dataclass

from fastapi import Response
from sqlalchemy.orm import Session

from app.integrations.incoming import deliveries
from app.integrations.outgoing import sending
from app.schemas.fields import Draft, Id
from app.services.tickets.attention import Trouble, most_pressing
from app.store.tables.connections import ConnectionRow, DeliveryRow, OutgoingRow, SubscriptionRow
from app.store.tables.tickets import TicketRow
from app.web.api.calls import PathId
from app.web.board.forms import drafted
from app.web.board.page_request import Change, Look, PageRequest
from app.web.board.routing import board_router, go_to

router = board_router()

MOST_SHOWN = 50


class _Placing(Draft):
    client_id: Id | None = None


@dataclass(frozen=True)
class Needs:
    tickets: dict[Trouble, Sequence[TicketRow]]
    incoming: Sequence[DeliveryRow]
    outgoing: Sequence[OutgoingRow]
    session: Session

    def destination(self, message: OutgoingRow) -> str:
        if message.connection_id is not None:
            return self.session.get_one(ConnectionRow, message.connection_id).name
        return self.session.get_one(SubscriptionRow, message.subscription_id).name


def needs_of(visit: PageRequest, limit: int) -> Needs:
    return Needs(
        tickets={trouble: most_pressing(visit.session, trouble, limit) for trouble in Trouble},
        incoming=deliveries.needing_attention(visit.session, limit),
        outgoing=sending.failures(visit.session, limit),
        session=visit.session,
    )


@router.get("/attention")
def show_attention(visit: Look, tried: int | None = None) -> Response:
    return visit.page("attention.html", needs=needs_of(visit, MOST_SHOWN), tried=tried)


@router.post("/deliveries/{id}/replay")
def replay_delivery(visit: Change, id: PathId) -> Response:
    client_id = drafted(_Placing, {"client_id": visit.form.get("client_id")}).client_id
    ticket_id = deliveries.replay(visit, id, client_id).ticket_id
    return go_to(f"/tickets/{ticket_id}" if ticket_id else f"/attention?tried={id}#deliveries")


@router.post("/deliveries/{id}/discard")
def discard_delivery(visit: Change, id: PathId) -> Response:
    deliveries.discard(visit, id)
    return go_to("/attention#deliveries")


@router.post("/outgoing/{id}/replay")
def send_again(visit: Change, id: PathId) -> Response:
    sending.replay(visit, id)
    return go_to("/attention#deliveries")
