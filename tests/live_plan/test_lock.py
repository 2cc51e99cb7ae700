"""What waits for the plan's lock, and what does not."""

from concurrent.futures import ThreadPoolExecutor

from sqlalchemy import text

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
