"""This module converts between the model's ids, which are text, and the tables' numbers."""

from app.scheduling.model.plan import Crew, Seat
from app.store.tables.base import Json


def task_id(ticket_id: int, key: str) -> str:
    """Return the model's id for a ticket's task, such as `12/review`."""
    return f"{ticket_id}/{key}"


def ticket_and_key(task_id: str) -> tuple[int, str]:
    """Split the model's id of a task into the ticket's id and the task's key."""
    ticket, _, key = task_id.partition("/")
    return int(ticket), key


def crew_from(seats: list[Json]) -> Crew:
    """Read stored seats as the model's crew."""
    return tuple(Seat(str(seat["programmer_id"]), seat["skill"]) for seat in seats)


def seats_from(crew: Crew) -> list[Json]:
    """Write the model's crew as seats for storing."""
    return [{"programmer_id": int(seat.programmer), "skill": seat.skill} for seat in crew]
