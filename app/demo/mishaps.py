"""This module adds what goes wrong in the made-up studio, so that the board needs a person."""

import json
from datetime import timedelta
from typing import Any

from app.context import Context
from app.demo.requests import DESCRIPTION
from app.domain.life_cycle import Step
from app.integrations import connections
from app.integrations.drafts import ConnectionDraft
from app.integrations.incoming import deliveries
from app.live_plan.locking.lock import lock_plan
from app.schemas.tickets import PinDraft, SeatDraft, StepDraft, TicketDraft
from app.settings import Settings
from app.store.tables.tickets import TicketRow
from app.use_cases.tickets.intake import submit
from app.use_cases.tickets.life_cycle import take_step
from app.use_cases.tickets.pins import pin


def add_mishaps(context: Context, settings: Settings, clients: list[int]) -> None:
    """Add an unassigned, a breached, a late, a paused and a pinned ticket, and a failed
    delivery.
    """
    bakery, shop, dentist, museum, rental = clients
    office = lock_plan(context).roster.calendars[None]

    def ticket(client: int, title: str, skill: str, minutes: int, **more: Any) -> TicketRow:
        work = {"skill": skill, "estimate_minutes": minutes, "description": DESCRIPTION}
        draft = TicketDraft.model_validate({"client_id": client, "title": title, **work, **more})
        return submit(context, draft).ticket

    ticket(rental, "The iPhone app crashes at login", "swift", 240)

    forgotten = context.now - timedelta(days=6)
    ticket(dentist, "Reminder e-mails land in spam", "devops", 150, created_at=forgotten)

    too_soon = office.add(context.now, timedelta(hours=5))
    ticket(museum, "Ticket shop for the night opening", "javascript", 540, due_by=too_soon)

    waiting = ticket(bakery, "Connect the new till system", "php", 240)
    take_step(context, waiting.id, Step.PAUSE, StepDraft(reason="Waiting for the client's login"))

    (task,) = (promised := ticket(shop, "Walk through the new reports", "sql", 120)).tasks
    crew = [SeatDraft(**seat) for seat in task.crew]
    pin(context, promised.id, task.key, PinDraft(crew=crew, reason="The client asked for them"))

    _hear_from_a_stranger(context, settings)


def _hear_from_a_stranger(context: Context, settings: Settings) -> None:
    """Deliver a helpdesk's message that matches no client."""
    draft = ConnectionDraft.model_validate({"name": "Made-up helpdesk", "preset": "custom"})
    connection = connections.create(context, settings, draft)
    context.session.flush()
    message = {"id": "1", "title": "Opening hours are wrong", "email": "owner@florist.example"}
    delivery = deliveries.store(context, connection, json.dumps(message).encode(), deliveries.JSON)
    context.session.flush()
    deliveries.replay(context, delivery.id)
