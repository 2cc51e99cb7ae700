"""The planner names things with text, and the tables with numbers."""

from app.scheduling.model.plan import Crew, Seat
from app.store.tables.base import Json


def task_id(ticket_id: int, key: str) -> str:
    return f"{ticket_id}/{key}"


def ticket_and_key(task_id: str) -> tuple[int, str]:
    ticket, _, key = task_id.partition("/")
    return int(ticket), key


def crew_from(seats: list[Json]) -> Crew:
    return tuple(Seat(str(seat["programmer_id"]), seat["skill"]) for seat in seats)


def seats_from(crew: Crew) -> list[Json]:
    return [{"programmer_id": int(seat.programmer), "skill": seat.skill} for seat in crew]
