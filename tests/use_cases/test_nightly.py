import pytest
from sqlalchemy import update

from app.scheduling.model.problem_file import parse_problem
from app.scheduling.solver.options import Options
from app.scheduling.solver.solve import solve
from app.store.tables.roster import StudioRow
from app.use_cases.planning import nightly, publication
from tests.studio import assert_no_overlap, at, crew, moment, span

QUICKLY = Options(iterations=2_000, threads=1)


@pytest.fixture
def backlog(studio):
    """A long ticket is ahead of a short one of the same priority; the other order waits less."""
    studio.clock.set("mon 01:00")
    studio.programmer()
    client = studio.client()
    return studio.ticket(client, minutes=360), studio.ticket(client, minutes=60)


def solved_run(studio):
    """Take a run up to its publication, and return the step that is left."""
    run_id = studio.post("/plans")["id"]
    with studio.service.transaction() as context:
        run = nightly.begin_run(context, run_id)
    basis = publication.take_basis(studio.service, run)
    plan = solve(basis.snapshot.problem, QUICKLY)

    def publish():
        publication.publish(studio.service, basis, plan)
        return studio.get(f"/plans/{run_id}")

    return publish


def test_a_run_publishes_a_better_plan_and_keeps_a_record(studio, api, backlog):
    run = studio.nightly_run()

    # Both wait 8 hours for the day to begin. Before, 6 + 7 more. After, 1 + 7, and 0.1 for the
    # hour that the long one slips.
    assert run["status"] == "published"
    assert (run["objective_before"], run["objective"]) == pytest.approx((29, 24.1))
    assert (run["tickets_saved"], run["waiting_hours_saved"]) == (0, 5)
    assert run["bound"] <= run["objective"] + 1e-9
    assert span(studio.read(backlog[1])) == (at("mon 09:00"), at("mon 10:00"))
    assert [move["ticket_id"] for move in studio.get("/plans/1/moves")["items"]] == [1, 2]
    replayed = solve(parse_problem(api.get("/v1/plans/1/problem").content), QUICKLY)
    assert replayed.objective == pytest.approx(24.1)


def test_an_unchanged_backlog_keeps_its_plan(studio, backlog):
    solved_run(studio)()
    before = studio.bookings()

    assert solved_run(studio)()["status"] == "kept"
    assert studio.bookings() == before


@pytest.mark.parametrize("count", [5, publication.FEW_CHANGES + 5])
def test_tickets_that_arrive_during_a_run_do_not_stop_it_from_publishing(studio, backlog, count):
    publish = solved_run(studio)
    studio.clock.set("mon 01:02")
    arrived = [studio.ticket(1, minutes=30) for _ in range(count)]

    assert publish()["status"] == "published"

    assert [studio.read(ticket)["status"] for ticket in arrived] == ["scheduled"] * count
    assert studio.read(backlog[1])["planned_start"] == at("mon 09:00")
    assert_no_overlap(studio.bookings())


def test_a_task_that_a_run_gives_to_another_no_longer_explains_the_first_choice(studio):
    studio.clock.set("mon 01:00")
    studio.programmer("Ann", {"php": {}, "css": {}})
    bob, client = studio.programmer("Bob", {"php": {"productivity": 0.8}}), studio.client()
    either = studio.ticket(client, minutes=240)
    studio.ticket(client, minutes=60, skill="css")
    assert crew(either) != [bob]
    studio.ticket(client, minutes=240, skill="css")

    assert solved_run(studio)()["status"] == "published"

    moved = studio.read(either)
    [choice] = moved["explanation"]["tasks"]
    assert crew(moved) == [bob]
    assert choice["reason"].endswith("chose this crew, to free another for other work.")
    assert choice["candidates"] == []


def test_a_run_never_overwrites_what_a_manager_decided_meanwhile(studio, backlog):
    moved = studio.ticket(1, minutes=30)
    publish = solved_run(studio)
    bob = studio.programmer("Bob", {"php": {"productivity": 0.1}})
    studio.pin(moved, bob)
    assignments = [event for event in studio.history(moved) if event["kind"] == "assigned"]

    assert publish()["status"] == "published"

    assert crew(studio.read(moved)) == [bob]
    assert [event for event in studio.history(moved) if event["kind"] == "assigned"] == assignments


def test_work_that_started_during_a_run_stays_where_it_is(studio, backlog):
    publish = solved_run(studio)
    studio.clock.set("mon 09:00")
    started = studio.read(studio.step(backlog[0], "start"))

    assert publish()["status"] == "kept"
    assert studio.read(started) == started


def test_an_attempt_that_was_given_up_for_dead_publishes_nothing(studio, backlog):
    publish = solved_run(studio)
    before = studio.bookings()
    with studio.service.transaction() as context:
        nightly.begin_run(context, 1)

    assert publish()["status"] == "running"
    assert studio.bookings() == before


def test_a_run_starts_by_itself_once_a_night_even_after_downtime(studio):
    studio.patch("/studio", timezone="Europe/Berlin", nightly_hour=2)
    with studio.service.database.transaction() as session:
        session.execute(update(StudioRow).values(installed_at=moment("mon 09:00")))

    def nights_after(*times):
        for time in times:
            studio.tick(time)
        return [run["night"] for run in studio.get("/plans")["items"]]

    assert nights_after("mon 09:01", "tue 00:59") == []
    assert nights_after("tue 01:00", "tue 01:01", "tue 15:00") == ["2026-03-03"]
    assert nights_after("fri 11:00", "fri 11:01") == ["2026-03-06", "2026-03-03"]
