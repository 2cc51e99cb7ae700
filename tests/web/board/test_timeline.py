"""The timeline. The default calendar has eight hours a day, so an hour is 2.5% of a week."""

from sqlalchemy import update

from app.store.tables.tickets import TicketRow
from tests.studio import at

WEEK = {"from": "2026-03-02"}


def places(page, kind):
    return [block.place for block in page.all(".block") if kind in block.classes]


def names(page):
    return [lane["aria-label"] for lane in page.all(".lane")]


def test_a_week_folds_away_nights_and_the_weekend(studio, manager):
    ada, client = studio.programmer(), studio.client()
    studio.post(f"/programmers/{ada}/absences", start="2026-03-05", end="2026-03-05", note="Fair")
    studio.ticket(client, 10 * 60, priority="urgent", title="Long job")
    studio.step({"id": 1}, "start")
    studio.clock.set("mon 11:00")

    page = manager.open("/", **WEEK)

    days = [date.text for date in page.all(".date")]
    assert days == ["Mon 2 Mar", "Tue 3 Mar", "Wed 4 Mar", "Thu 5 Mar", "Fri 6 Mar"]
    assert places(page, "bar") == [(0, 25)]
    assert places(page, "idle") == [(25, 35), (80, 20)]
    assert places(page, "away") == [(60, 20)]
    assert page.one(".now")["style"] == "left:5.000%"
    assert page.one(".lane").one(".who").text == "A Ada 31%"  # 10 of 32 hours.
    assert page.one(".lane").one(".bar")["aria-label"].splitlines() == [
        "#1 Long job",
        "Bakery",
        "Urgent priority, in progress",
        "Mon 2 Mar, 09:00 to Tue 3 Mar, 11:00",
    ]


def test_finished_work_stays_where_it_was_done(studio, manager):
    studio.programmer()
    ticket = studio.ticket(studio.client(), 4 * 60)
    studio.step(ticket, "start")
    studio.clock.set("mon 11:00")
    studio.step(ticket, "complete")

    assert places(manager.open("/", span="day"), "completed") == [(0, 25)]


def test_a_day_keeps_its_lunch_and_is_told_in_the_studios_zone(studio, manager):
    studio.patch("/studio", timezone="Asia/Kolkata")
    hours = {"tue": [["09:00", "12:00"], ["13:00", "17:00"]]}
    calendar = studio.post("/calendars", name="Office", timezone="Asia/Kolkata", hours=hours)
    studio.programmer(calendar_id=calendar["id"])
    studio.ticket(studio.client(), 4 * 60)

    day = manager.open("/", span="day")

    assert day.one("h1").text == "Tue 3 Mar"  # The next day on which anybody works.
    assert day.one(".zone").text == "Times in Asia/Kolkata (UTC+05:30)"
    assert [hour.text for hour in day.all(".hour")] == [f"{h:02}:00" for h in range(9, 17)]
    assert places(day, "bar") == [(0, 37.5), (50, 12.5)]
    assert day.one("#later")["href"] == "/?span=day&from=2026-03-10"
    assert places(manager.open("/", **WEEK), "bar") == [(0, 57.1)]  # Four of seven hours.


def test_the_day_on_which_clocks_go_forward_has_23_hours(studio, manager):
    studio.patch("/studio", timezone="Europe/Berlin")
    hours = {"sun": [["00:00", "24:00"]]}
    calendar = studio.post("/calendars", name="Duty", timezone="Europe/Berlin", hours=hours)
    studio.programmer(calendar_id=calendar["id"])

    day = manager.open("/?span=day&from=2026-03-29")

    assert [int(hour.text[:2]) for hour in day.all(".hour")] == [0, 1, *range(3, 24)]


def test_filters_by_team_and_client(studio, manager):
    team = studio.post("/teams", name="Backend")["id"]
    studio.programmer("Ada", team_id=team)
    studio.programmer("Bo", ["css"])
    bakery, museum = studio.client(), studio.client("Museum")
    studio.ticket(bakery, 120)
    studio.ticket(museum, 120)

    assert names(manager.open("/", team="", client="")) == ["Ada", "Bo"]
    assert names(manager.open("/", team=team, span="month")) == ["Ada"]
    page = manager.open("/", client=museum, **WEEK)
    assert names(page) == ["Ada"]
    assert places(page, "bar") == [(5, 5)]
    assert places(page, "idle") == [(10, 90)]  # The bakery's hours are not free.


def test_the_pulse_changes_with_the_plan_and_the_minute(studio, manager):
    client = studio.client()
    first = manager.open("/").one("main")["data-pulse"]
    assert manager.http.get("/pulse").text == first
    studio.ticket(client, not_before=at("tue 09:00"))
    second = manager.http.get("/pulse").text
    studio.clock.set("mon 09:01")
    assert len({first, second, manager.http.get("/pulse").text}) == 3


def test_an_empty_studio_has_every_page_and_bad_addresses_name_their_fault(studio, manager):
    assert manager.open("/").one("h1").text == "When does your studio work?"
    reports = [f"/reports/{name}" for name in ("utilisation", "team-load", "sla", "client-hours")]
    for path in ("/attention", "/tickets", "/tickets/new", "/runs", "/calendars", *reports):
        assert manager.open(path).one("h1").text

    studio.client()
    for path, status, cause in (
        ("/?span=year", 422, "span"),
        ("/?from=2026-02-30", 422, "from: is not in the calendar"),
        ("/?from=9999-12-31", 422, "from: must lie between"),
        ("/?team=99999999999", 422, "team"),
        ("/tickets?q=%00", 422, "nul character"),
        ("/tickets?state=lost", 422, "state: is not one of the choices"),
        ("/tickets/7", 404, "ticket 7"),
        ("/runs/7", 404, "7"),
        ("/reports/client-hours?month=March", 422, "month"),
    ):
        assert cause in manager.open(path, status).one("#refusal").text.lower()


def test_bars_and_the_panel_tell_presumed_firm_and_expected_work_apart(studio, manager):
    ada, client = studio.programmer(), studio.client()
    studio.programmer("Bo")
    studio.ticket(client, 120)
    studio.pin(studio.ticket(client, not_before=at("thu 09:00")), ada)
    studio.ticket(client, not_before=at("fri 09:00"))
    studio.tick("mon 09:05")

    bars = {bar["href"]: bar.classes for bar in manager.open("/", **WEEK).one(".sheet").all(".bar")}

    marks = [bars[f"/tickets/{number}"] - {"block", "bar", "normal"} for number in (1, 2, 3)]
    assert marks == [{"presumed"}, {"pinned"}, {"expected"}]
    badges = [manager.open(f"/tickets/{n}").one(".crew").one(".badge").text for n in (1, 2, 3)]
    assert badges == ["Presumed under way", "Pinned", "Expected"]


def test_a_bar_is_marked_when_the_plan_meets_its_deadline_but_the_forecast_does_not(
    studio, manager
):
    studio.programmer()
    assert not studio.ticket(studio.client_with_sla(normal=480))["at_risk"]

    for chance, is_marked in ((0.6, False), (0.4, True)):
        with studio.service.transaction() as context:
            context.session.execute(update(TicketRow).values(sla_chance=chance))
        page = manager.open("/")
        assert ("at_risk" in page.one(".lane").one(".bar").classes) == is_marked
        assert ("Fix it" in page.one("#needs").text) == is_marked


def test_a_countrys_holidays_are_named_on_the_timeline_and_on_the_calendar(studio, manager):
    hours = {day: [["09:00", "17:00"]] for day in ("mon", "tue", "wed", "thu", "fri")}
    calendar = studio.post("/calendars", name="Sweden", timezone="UTC", hours=hours, country="SE")
    studio.programmer(calendar_id=calendar["id"])

    midsummer = manager.open("/", **{"from": "2026-06-15"})

    assert midsummer.all(".date")[-1].text == "Thu 18 Jun"
    assert midsummer.one("#unusual-days").text.startswith("Fri 19 Jun: Midsummer Eve")
    assert "Fri 19 Jun: off Midsummer Eve" in manager.open("/settings/hours/1").text
