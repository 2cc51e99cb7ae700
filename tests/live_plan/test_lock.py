"""What waits for the plan's lock, and what does not."""

from concurrent.futures import ThreadPoolExecutor

from sqlalchemy import text

from app.schemas.tickets import TicketDraft
from app.use_cases.tickets.intake import submit
from benchmarks.serving import eventually
from tests.studio import at

TAKE_THE_LOCK = text("UPDATE studio SET schedule_version = schedule_version + 1")
WAITING = text("SELECT 1 FROM pg_locks WHERE NOT granted")


def test_the_clock_is_read_after_the_wait_for_the_lock(studio, service):
    studio.programmer()
    client = studio.client()

    with ThreadPoolExecutor(1) as pool, service.database.transaction() as other_process:
        other_process.execute(TAKE_THE_LOCK)
        posting = pool.submit(studio.ticket, client)
        eventually(lambda: other_process.scalar(WAITING), "the ticket to wait")
        studio.clock.set("mon 11:00")

    ticket = posting.result()
    assert (ticket["created_at"], ticket["planned_start"]) == (at("mon 11:00"), at("mon 11:00"))


def test_a_quote_does_not_wait_for_a_writer_of_the_same_process(studio, service):
    studio.programmer()
    asked = {"client_id": studio.client(), "title": "Asking", "estimate_minutes": 60}
    studio.post("/tickets/quote", **asked)
    studio.ticket(1, 60)

    with service.transaction() as writer:
        submit(writer, TicketDraft(**asked))
        quote = studio.post("/tickets/quote", **asked)

    # It follows the committed hour, and knows nothing of the writer's.
    assert quote["planned_start"] == at("mon 10:00")
