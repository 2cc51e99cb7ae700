"""No ticket makes others wait. Work is counted in calls of functions, whatever the budget says."""

import cProfile
from itertools import islice
from random import Random

import pytest

from app.schemas.fields import MAX_ID
from app.schemas.tickets import TaskOptions, TicketDraft
from app.use_cases.planning import backlog
from app.use_cases.planning.watch import watch
from app.use_cases.tickets import admission, life_cycle
from benchmarks.costly_tickets import Names, costly_tickets
from tests.studio import MONDAY, assert_no_overlap, at, task
from tests.use_cases.tickets.callers import as_client

MOST_TIMES_AN_INTAKE = 100


@pytest.fixture
def calls_in(service):
    """Runs a use case in a transaction, and counts."""

    def count(use_case, *arguments):
        with cProfile.Profile(builtins=False) as profile, service.transaction() as context:
            use_case(context, *arguments)
        return sum(entry.callcount for entry in profile.getstats())

    return count


def hire(studio, programmers):
    for number in range(programmers):
        studio.programmer(f"P{number}")
    return studio.client(), studio.client("Shop")


def draft(client_id, **fields):
    work = {} if "tasks" in fields else {"skill": "php", "estimate_minutes": 60}
    return TicketDraft(client_id=client_id, title="Fix it", **work, **fields)


def quote(context, ticket):
    with admission.quote(context, ticket):
        pass


def test_a_ticket_that_cannot_be_placed_adds_no_work_to_later_steps(studio, calls_in):
    own, other = hire(studio, 10)
    days = [task(f"t{n}", 480) for n in range(19)]
    last = task("last", 480, after=[each["key"] for each in days])

    def later_steps():
        ticket = studio.ticket(other)
        return calls_in(life_cycle.take_step, ticket["id"], life_cycle.Step.COMPLETE), calls_in(
            watch
        )

    later_steps()  # The first time compiles statements.
    before = later_steps()
    # Nineteen tasks cannot all end as the last one starts, with ten people.
    stuck = as_client(studio, own).ticket(own, tasks=[*days, last], max_overstay_minutes=0)
    studio.run_jobs()
    after = later_steps()

    assert (studio.read(stuck)["status"], studio.read(stuck)["being_planned"]) == (
        "unassigned",
        False,
    )
    assert all(now < 1.5 * then for then, now in zip(before, after, strict=True))


def test_a_quote_of_years_of_quarter_hours_is_cut_short(studio, calls_in):
    own, other = hire(studio, 25)
    crumbs = [task(f"t{n}", 15_000, daily_limit_minutes=15) for n in range(200)]
    studio.ticket(other)
    usual = calls_in(admission.submit, draft(other))

    assert calls_in(quote, draft(own, tasks=crumbs)) < MOST_TIMES_AN_INTAKE * usual
    key = as_client(studio, own, approval_above_minutes=MAX_ID)
    assert key.post("/tickets/quote", client_id=own, title="All", tasks=crumbs)["status"] == (
        "unassigned"
    )


def test_a_ticket_beyond_the_budget_is_acknowledged_and_placed_by_the_worker(studio):
    own, other = hire(studio, 25)
    crews = [task(f"t{n}") | {"needs": [{"skill": "php", "count": 5}]} for n in range(200)]

    large = studio.ticket(own, tasks=crews)
    assert (large["being_planned"], large["planned_start"]) == (True, None)
    assert "being planned" in large["explanation"]["summary"]
    assert studio.ticket(other)["status"] == "scheduled"

    studio.run_jobs()
    assert (studio.read(large)["being_planned"], studio.read(large)["status"]) == (
        False,
        "scheduled",
    )
    assert_no_overlap(studio.bookings())


def test_a_quality_floor_goes_with_waiting_for_another_ticket(studio):
    client, _ = hire(studio, 1)
    first = studio.ticket(client)

    second = studio.ticket(client, min_quality=1, blocked_by=[first["id"]])

    assert second["planned_start"] == first["planned_finish"]


def test_generated_tickets_are_valid_repeatable_and_use_every_option():
    def generated():
        names = Names(1, [1, 2, 3], ["php", "css"], ["staging"])
        return list(islice(costly_tickets(names, MONDAY, Random(1)), 30))

    drafts = [TicketDraft(**body) for body in generated()]

    used = {name for each in drafts for part in each.tasks for name in part.model_fields_set}
    assert used >= set(TaskOptions.model_fields)
    assert generated() == generated()


def test_work_booked_in_the_middle_of_the_place_that_the_worker_found_is_not_overlapped(
    studio, monkeypatch
):
    own, other = hire(studio, 25)
    crews = [task(f"t{n}", 120) | {"needs": [{"skill": "php", "count": 5}]} for n in range(100)]
    large, search, arrived = studio.ticket(own, tasks=crews), backlog._search, []

    def search_while_a_ticket_arrives(*arguments):
        arrived.append(studio.ticket(other, 30, not_before=at("mon 10:00")))
        return search(*arguments)

    monkeypatch.setattr(backlog, "_search", search_while_a_ticket_arrives)
    backlog.plan_backlog(studio.service)

    assert arrived[0]["planned_start"] == at("mon 10:00")
    assert {studio.read(each)["status"] for each in (large, *arrived)} == {"scheduled"}
    assert_no_overlap(studio.bookings())
