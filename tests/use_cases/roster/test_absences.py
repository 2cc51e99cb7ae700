"""Absences that repeat, of one programmer or of a team."""

from tests.studio import DAYS, at, span

STAND_UP = {
    "start": at("mon 10:00"),
    "end": at("mon 10:30"),
    "repeat": "FREQ=WEEKLY;BYDAY=MO,TU,WE,TH,FR",
}


def test_a_teams_stand_up_is_one_entry_for_whoever_is_in_it(studio):
    team, client = studio.post("/teams", name="Backend")["id"], studio.client()
    studio.programmer(team_id=team)
    outsider = studio.programmer("Bo", ["css"])
    tickets = [studio.ticket(client, 600, skill) for skill in ("php", "css")]

    def finishes():
        return [studio.read(each)["planned_finish"] for each in tickets]

    # Ten hours end on Tuesday at 11:00, and two stand-ups take an hour.
    absence = studio.post(f"/teams/{team}/absences", **STAND_UP)
    assert finishes() == [at("tue 12:00"), at("tue 11:00")]
    studio.patch(f"/programmers/{outsider}", team_id=team)
    assert finishes() == [at("tue 12:00"), at("tue 12:00")]

    path = f"/teams/{team}/absences/{absence['id']}"
    studio.patch(path, repeat="FREQ=WEEKLY;BYDAY=MO")
    assert finishes() == [at("tue 11:30"), at("tue 11:30")]
    studio.request("DELETE", path)
    assert finishes() == [at("tue 11:00"), at("tue 11:00")]


def test_a_repeat_keeps_to_the_programmers_clock_when_that_changes(studio):
    hours = {day: [["09:00", "17:00"]] for day in DAYS[:5]}
    berlin = studio.post("/calendars", name="Berlin", timezone="Europe/Berlin", hours=hours)
    who = studio.programmer(calendar_id=berlin["id"])
    meeting = {"start": "2026-03-02T09:00:00+01:00", "end": "2026-03-02T10:00:00+01:00"}
    studio.post(f"/programmers/{who}/absences", **meeting, repeat="FREQ=WEEKLY;BYDAY=MO")

    in_summer = studio.ticket(studio.client(), not_before="2026-03-30T00:00:00Z")

    assert in_summer["planned_start"] == "2026-03-30T08:00:00Z"


def test_a_day_off_each_week_counts_in_forecasts_and_reports_until_its_end(studio):
    who, client = studio.programmer(), studio.client()
    tuesdays = {"start": "2026-03-03", "end": "2026-03-03", "repeat": "FREQ=WEEKLY;UNTIL=20260310"}
    studio.post(f"/programmers/{who}/absences", **tuesdays)

    ticket = studio.ticket(client, 120, not_before=at("+tue 09:00"))
    later = studio.ticket(client, 120, not_before=at("++tue 09:00"))

    assert span(ticket) == (at("+wed 09:00"), at("+wed 11:00"))
    assert ticket["likely_finish"] > at("+wed 09:00")
    assert later["planned_start"] == at("++tue 09:00")
    [row] = studio.get("/reports/utilisation", **{"from": "2026-03-02", "to": "2026-03-20"})[
        "items"
    ]
    assert row["absent_hours"] == 16


def test_running_work_waits_out_a_stand_up_with_its_programmer(studio):
    who = studio.programmer()
    ticket = studio.step(studio.ticket(studio.client(), 120), "start")
    studio.programmer("Bo")
    studio.post(f"/programmers/{who}/absences", **STAND_UP)

    studio.tick("mon 10:15")

    assert {each["programmer_id"] for each in studio.bookings()} == {who}
    ticket = studio.read(ticket)
    assert (ticket["status"], ticket["planned_finish"]) == ("in_progress", at("mon 11:30"))


def test_a_repeat_that_could_never_take_effect_is_refused(studio, api):
    path = f"/v1/programmers/{studio.programmer()}/absences"
    for changes, field in [
        ({"repeat": "every Monday"}, "repeat"),
        ({"repeat": "FREQ=MINUTELY"}, "repeat"),
        ({"repeat": "FREQ=YEARLY;BYMONTH=2;BYMONTHDAY=30"}, "repeat"),
        ({"repeat": "FREQ=DAILY;UNTIL=20260101"}, "repeat"),
        ({"end": at("fri 10:30")}, "end"),
    ]:
        answer = api.post(path, json=STAND_UP | changes)
        assert (answer.status_code, answer.json()["errors"][0]["field"]) == (422, field)
    assert api.get(path).json()["items"] == []


def test_a_rule_that_never_matches_is_refused_before_the_plan_is_locked(studio, monkeypatch):
    ada, client = studio.programmer(), studio.client()
    never = "FREQ=DAILY;BYSETPOS=" + ",".join(map(str, range(2, 146)))
    for module in ("absences", "register"):
        monkeypatch.setattr(f"app.use_cases.roster.{module}.lock_plan", None)

    for path, fields in (
        (f"/v1/programmers/{ada}/absences", {"end": "2026-03-02"}),
        ("/v1/recurring-tickets", {"name": "Updates", "client_id": client}),
    ):
        answer = studio.api.post(path, json={"start": "2026-03-02", "repeat": never, **fields})
        assert answer.json()["detail"] == "repeat: matches no time from start on"
