"""Each process keeps the plan in memory. Postgres must stay the truth."""

from contextlib import closing, suppress
from dataclasses import replace

import pytest

from app.schemas.people import ProgrammerDraft
from app.schemas.tickets import TicketDraft
from app.store.database import Database
from app.use_cases.roster import directory
from app.use_cases.tickets.intake import submit
from tests.studio import at, moment

DRAFT = TicketDraft(client_id=1, title="From elsewhere", skill="php", estimate_minutes=60)


@pytest.fixture
def other_process(studio, database_url):
    studio.programmer()
    studio.client()
    with closing(Database(database_url)) as database:
        yield replace(studio.service, database=database)


def start_given_by(service):
    with service.transaction() as context:
        return submit(context, DRAFT).ticket.planned_start


def test_a_process_sees_what_another_has_booked_and_freed(studio, other_process):
    assert start_given_by(other_process) == moment("mon 09:00")
    second = studio.ticket(1)
    assert second["planned_start"] == at("mon 10:00")

    studio.step(second, "cancel")

    assert start_given_by(other_process) == moment("mon 10:00")


def test_a_process_sees_leave_that_another_has_entered(studio, other_process):
    start_given_by(other_process)

    studio.post("/programmers/1/absences", start=at("mon 10:00"), end=at("mon 12:00"))

    assert start_given_by(other_process) == moment("mon 12:00")


def test_a_rollback_leaves_nothing_behind(studio, other_process):
    with suppress(ZeroDivisionError), studio.service.transaction() as context:
        submit(context, DRAFT)
        directory.programmers.create(context, ProgrammerDraft(name="Ghost", skills={"php": {}}))
        submit(context, DRAFT)
        raise ZeroDivisionError

    assert start_given_by(other_process) == moment("mon 09:00")
    assert start_given_by(studio.service) == moment("mon 10:00")
