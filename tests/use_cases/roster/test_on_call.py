"""Critical tickets run round the clock, and the rest in office hours."""

import pytest

from tests.studio import DAYS, assert_no_overlap, at, crew, span, task
from tests.use_cases.projects.test_project_time import alerts

ALWAYS = {day: [["00:00", "24:00"]] for day in DAYS}


def calendar(studio, **fields):
    return studio.post("/calendars", name="Always", timezone="UTC", hours=ALWAYS, **fields)["id"]


@pytest.fixture
def shop(studio):
    critical = {"resolution_minutes": 120, "calendar_id": calendar(studio)}
    studio.programmer("Ada")
    studio.clock.set("fri 20:00")
    return studio.client(sla={"critical": critical, "low": {"resolution_minutes": 120}})


@pytest.fixture
def bo(studio, shop):
    return studio.programmer("Bo", on_call=[{"priority": "critical"}])


def test_whoever_is_on_call_gets_the_critical_ticket_and_no_low_one(studio, shop, bo):
    before = studio.ticket(shop, priority="low")
    quote = studio.post(
        "/tickets/quote", client_id=shop, title="Down", priority="critical", estimate_minutes=60
    )
    critical = studio.ticket(shop, priority="critical")
    after = studio.ticket(shop, priority="low")

    assert (critical["due_at"], crew(critical)) == (at("fri 22:00"), [bo])
    assert span(critical) == span(quote) == (at("fri 20:00"), at("fri 21:00"))
    assert (critical["at_risk"], critical["likely_finish"] < at("sat 00:00")) == (False, True)
    for low in map(studio.read, (before, after)):
        assert (low["due_at"], low["planned_start"]) == (at("+mon 11:00"), at("+mon 09:00"))

    studio.nightly_run()
    assert [
        each["ticket_id"] for each in studio.bookings() if each["start"] < at("+mon 09:00")
    ] == [critical["id"]]


def test_with_nobody_on_call_the_ticket_is_at_risk_until_somebody_is(studio, shop):
    critical = studio.ticket(shop, priority="critical")
    assert (critical["planned_start"], critical["at_risk"]) == (at("+mon 09:00"), True)

    studio.patch("/programmers/1", on_call=[{"priority": "critical"}])
    assert span(studio.read(critical)) == (at("fri 20:00"), at("fri 21:00"))


def test_a_rota_takes_turns_and_nobody_is_called_out_of_leave(studio, shop):
    def on_call_in_week_of(name, day):
        rota = calendar(studio, other_weeks=[{}], first_week=day)
        return studio.programmer(name, on_call=[{"calendar_id": rota}])

    next_week = on_call_in_week_of("Cy", "2026-03-09")
    this_week = on_call_in_week_of("Di", "2026-03-02")
    critical = studio.ticket(shop, priority="critical")
    assert crew(critical) == [this_week]

    studio.post(f"/programmers/{this_week}/absences", start="2026-03-06", end="2026-03-08")
    critical = studio.read(critical)
    assert (crew(critical), critical["planned_start"]) == ([next_week], at("+mon 00:00"))


def test_a_call_out_grows_with_an_overrun_and_ends_with_its_task(studio, shop, bo):
    first, second = (studio.ticket(shop, priority="critical") for _ in range(2))
    low = studio.ticket(shop, priority="low")
    assert span(second) == (at("fri 21:00"), at("fri 22:00"))
    studio.step(first, "start")

    studio.tick("fri 21:30")
    first, second = studio.read(first), studio.read(second)
    assert at("fri 21:30") < first["planned_finish"] == second["planned_start"] < at("sat 00:00")
    assert_no_overlap(studio.bookings())

    studio.step(first, "complete")
    assert span(studio.read(second)) == (at("fri 21:30"), at("fri 22:30"))
    studio.step(second, "cancel")
    assert studio.read(low)["planned_start"] == at("+mon 09:00")


def test_a_call_out_that_nobody_confirms_stays_where_it_is(studio, shop, bo):
    critical = studio.ticket(shop, priority="critical")
    for time in ("fri 20:01", "fri 20:16", "fri 20:40"):
        studio.tick(time)
        assert span(studio.read(critical)) == span(critical)


def test_a_call_out_that_is_never_started_stops_growing_and_needs_a_person(studio, shop, bo):
    critical = studio.ticket(shop, priority="critical")
    for time in ("fri 20:16", "fri 21:30", "sat 09:00", "sun 09:00"):
        studio.tick(time)

    assert all(each["start"] >= at("+mon 09:00") for each in studio.bookings())
    assert [f"#{critical['id']} Fix it" in text for text in alerts(studio)] == [True]
    week = studio.get("/reports/utilisation", **{"from": "2026-03-06", "to": "2026-03-08"})
    assert max(row["worked_hours"] for row in week["items"]) <= 1.5

    studio.step(critical, "complete")
    studio.tick("sun 09:01")
    assert alerts(studio) == []


def test_starting_a_call_out_late_ends_it_that_evening_and_hands_nothing_over(studio, shop, bo):
    studio.clock.set("fri 09:00")
    studio.post("/programmers/1/absences", start="2026-03-06", end="2026-03-06")
    long = studio.ticket(shop, 24 * 60)
    studio.tick("fri 09:30")
    build = studio.ticket(shop, tasks=[task("build", 100 * 60, daily_limit_minutes=120)])
    studio.pin(build, bo, "build")
    studio.tick("fri 11:30")
    studio.tick("fri 19:10")
    long = studio.read(long)
    assert crew(long) == [bo]

    critical = studio.ticket(shop, priority="critical")
    assert span(critical) == (at("fri 19:15"), at("fri 20:15"))
    studio.clock.set("fri 19:21")
    assert studio.step(critical, "start")["planned_finish"] <= at("fri 20:30")
    after = studio.read(long)
    assert (crew(after), after["planned_finish"]) == ([bo], long["planned_finish"])


def test_a_new_ticket_leaves_the_tickets_on_call_as_they_are(studio, shop, bo):
    called_out = [studio.ticket(shop, priority="critical") for _ in range(6)]
    versions = [studio.read(each)["version"] for each in called_out]
    studio.ticket(shop, priority="low")
    assert [studio.read(each)["version"] for each in called_out] == versions


def test_somebody_on_call_without_the_skill_can_be_given_it_by_saying_so(studio, shop):
    cy = studio.programmer("Cy", ["css"], on_call=[{"priority": "critical"}])
    pinned, started = (studio.ticket(shop, priority="critical") for _ in range(2))

    pinned = studio.pin(pinned, cy, overrule_skills=True)
    assert (crew(pinned), span(pinned)) == ([cy], (at("fri 20:00"), at("fri 21:00")))
    started = studio.step(started, "start", programmer_id=cy, overrule_skills=True)
    assert (crew(started), span(started)) == ([cy], (at("fri 20:00"), at("fri 21:00")))


def test_a_ticket_that_office_hours_can_finish_in_time_waits_for_them(studio, shop, bo):
    studio.clock.set("+mon 08:30")
    assert studio.ticket(shop, priority="critical")["planned_start"] == at("+mon 09:00")


def test_lowering_the_priority_ends_the_call_out(studio, shop, bo):
    ticket = studio.ticket(shop, priority="critical")
    lowered = studio.patch(f"/tickets/{ticket['id']}", priority="low")
    assert (lowered["due_at"], lowered["planned_start"]) == (at("+mon 11:00"), at("+mon 09:00"))
