"""The history that a studio has imported or built up."""

from zoneinfo import ZoneInfo

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.domain.life_cycle import Status
from app.schemas.studio import StudioSettings
from app.simulation.history import PastTicket
from app.store.tables.tickets import TaskRow, TicketRow


def stored_history(session: Session, settings: StudioSettings) -> list[PastTicket]:
    """Each completed task that has a crew and logged time, as a ticket of its own."""
    zone = ZoneInfo(settings.timezone)
    rows = session.execute(
        select(
            TicketRow.created_at,
            TicketRow.priority,
            TicketRow.due_at,
            TaskRow.estimate_minutes,
            TaskRow.logged_minutes,
            TaskRow.crew,
        )
        .join(TicketRow.tasks)
        .where(
            TaskRow.status == Status.COMPLETED,
            TaskRow.logged_minutes > 0,
            func.jsonb_array_length(TaskRow.crew) > 0,
        )
        .order_by(TaskRow.id)
    )
    return [
        PastTicket(
            created_at=row.created_at.astimezone(zone),
            priority=row.priority,
            skill=row.crew[0]["skill"],
            estimate_minutes=row.estimate_minutes,
            actual_minutes=row.logged_minutes,
            people=tuple(str(seat["programmer_id"]) for seat in row.crew),
            due_at=row.due_at,
        )
        for row in rows
    ]
