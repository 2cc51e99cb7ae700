"""Absences that repeat, and those of a whole team."""

from tests.services.roster.test_calendars import calendar
from tests.studio import at, span

STAND_UP = {"start": at("mon 09:00"), "end": at("mon 09:30"), "repeat": "FREQ=DAILY"}


def test_a_teams_stand_up_is_one_entry_that_counts_everywhere(studio):
    team = studio.post("/teams", name="Backend")["id"]
    ada, client = studio.programmer(team_id=team), studio.client()
    ticket = studio.ticket(client, 900)
    stand_up = studio.post(f"/teams/{team}/absences", **STAND_UP, note="Stand-up")
    assert span(studio.read(ticket)) == (at("mon 09:30"), at("tue 17:00"))  # 7.5 hours a day

    bo = studio.programmer("Bo", ["css"], team_id=team)
    styling = studio.ticket(client, skill="css", not_before=at("+wed 00:00"))
    assert span(styling) == (at("+wed 09:30"), at("+wed 10:30"))
    week = studio.get("/reports/utilisation", **{"from": "2026-03-02", "to": "2026-03-08"})
    assert [(row["programmer_id"], row["absent_hours"]) for row in week["items"]] == [
        (ada, 2.5),
        (bo, 2.5),
    ]

    studio.patch(f"/teams/{team}/absences/{stand_up['id']}", note="Daily")
    assert studio.read(styling)["planned_start"] == at("+wed 09:30")
    studio.patch(f"/teams/{team}/absences/{stand_up['id']}", repeat=None)
    assert studio.ticket(client, skill="css", not_before=at("thu 00:00"))["planned_start"] == at(
        "thu 09:00"
    )


def test_a_repeat_keeps_its_wall_clock_time_however_long_ago_it_began(studio):
    ada = studio.programmer(calendar_id=calendar(studio, timezone="Europe/Berlin"))
    first = {"start": "2024-01-01T09:00:00+01:00", "end": "2024-01-01T10:00:00+01:00"}
    studio.post(f"/programmers/{ada}/absences", **first, repeat="rrule:freq=weekly;byday=mo")
    fridays = {"start": "2026-03-06", "end": "2026-03-06", "repeat": "FREQ=WEEKLY;UNTIL=20260327"}
    studio.post(f"/programmers/{ada}/absences", **fridays)
    client = studio.client()
    # The last Friday off is followed by the change to summer time, when 10:00 is 08:00Z.
    starts = [
        studio.ticket(client, not_before=f"2026-{day}T00:00:00Z")["planned_start"]
        for day in ("03-02", "03-27", "04-03")
    ]
    assert starts == ["2026-03-02T09:00:00Z", "2026-03-30T08:00:00Z", "2026-04-03T07:00:00Z"]


def test_a_rule_that_cannot_work_is_refused_with_the_cause(studio, api):
    path = f"/v1/programmers/{studio.programmer()}/absences"
    for change, cause in [
        ({"repeat": "every monday"}, "FREQ=WEEKLY"),
        ({"repeat": "FREQ=SECONDLY"}, "DAILY"),
        ({"repeat": "FREQ=DAILY;INTERVAL=0"}, "INTERVAL"),
        ({"repeat": "FREQ=DAILY;BYHOUR=1,2,3;BYMINUTE=0,30"}, "4 times a day"),
        ({"repeat": "FREQ=DAILY;COUNT=2;UNTIL=20270101"}, "both"),
        ({"repeat": "FREQ=DAILY;UNTIL=20261301"}, "UNTIL"),
        ({"repeat": "FREQ=DAILY;UNTIL=20250101"}, "matches no time"),
        ({"repeat": "FREQ=YEARLY;BYMONTH=2;BYMONTHDAY=30"}, "matches no time"),
        ({"repeat": "FREQ=MONTHLY;BYDAY=53MO"}, "repeat"),
        ({"end": "2026-12-31T09:30:00Z"}, "end the series with UNTIL"),
    ]:
        answer = api.post(path, json=STAND_UP | change)
        assert (answer.status_code, cause in answer.text) == (422, True), answer.text
    assert api.get(path).json()["items"] == []


def test_a_programmers_key_reaches_their_own_time_only(studio, api):
    team = studio.post("/teams", name="Backend")["id"]
    ada, bo = studio.programmer(team_id=team), studio.programmer("Bo")
    key = studio.key("programmer", programmer_id=ada)
    for owner, status in (f"programmers/{ada}", 201), (f"programmers/{bo}", 403), ("teams/1", 403):
        assert api.post(f"/v1/{owner}/absences", json=STAND_UP, headers=key).status_code == status
    for method, rest in ("GET", "absences"), ("POST", "feed"), ("DELETE", "feed"):
        assert api.request(method, f"/v1/programmers/{ada}/{rest}", headers=key).is_success
        assert api.request(method, f"/v1/programmers/{bo}/{rest}", headers=key).status_code == 403
