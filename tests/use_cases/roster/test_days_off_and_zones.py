"""Days off that calendars share, and dates that stay what they were when a zone changes."""

from tests.studio import at, span
from tests.use_cases.hours.made_up_month import calendar
from tests.use_cases.roster.test_recurring import days, recurring, run_job_at, tickets

WEST = "America/Los_Angeles"


def test_a_part_timers_calendar_can_take_the_studios_days_off(studio):
    office = calendar(studio, country="IE", holidays=["2026-03-16"])  # The 17th is St Patrick's.
    studio.patch("/studio", default_calendar_id=office)
    mornings = calendar(studio, shift=("09:00", "13:00"))
    studio.programmer(calendar_id=mornings)
    ticket = studio.ticket(studio.client(), not_before=at("++mon 00:00"))
    assert ticket["planned_start"] == at("++mon 09:00")

    studio.patch(f"/calendars/{mornings}", studio_days_off=True)
    assert studio.read(ticket)["planned_start"] == at("++wed 09:00")
    studio.patch(f"/calendars/{office}", date_hours={"2026-03-18": []})
    assert studio.read(ticket)["planned_start"] == at("++thu 09:00")
    studio.patch(f"/calendars/{mornings}", date_hours={"2026-03-17": [["10:00", "12:00"]]})
    assert studio.read(ticket)["planned_start"] == at("++tue 10:00")


def test_an_absence_of_the_studio_covers_everybody_even_a_newcomer(studio):
    absence = studio.post("/studio/absences", start="2026-03-02", end="2026-03-02")
    studio.programmer()
    ticket = studio.ticket(studio.client())
    assert ticket["planned_start"] == at("tue 09:00")
    assert studio.get("/programmers/1/absences")["items"] == []
    assert studio.get("/reports/utilisation")["items"][0]["absent_hours"] == 8

    studio.request("DELETE", f"/studio/absences/{absence['id']}")
    assert studio.read(ticket)["planned_start"] == at("mon 09:00")


def test_fridays_off_stay_fridays_when_a_person_and_their_team_move_west(studio):
    team = studio.post("/teams", name="Backend")["id"]
    ada = studio.programmer(team_id=team)
    weekly = {"repeat": "FREQ=WEEKLY;BYDAY=FR"}
    studio.post(f"/programmers/{ada}/absences", start="2026-03-06", end="2026-03-06", **weekly)
    studio.post(f"/teams/{team}/absences", start="2026-03-09", end="2026-03-09")

    studio.patch(f"/programmers/{ada}", calendar_id=calendar(studio, WEST))
    ticket = studio.ticket(studio.client(), 16 * 60, not_before=at("thu 08:00"))

    # Thursday and Tuesday, 09:00-17:00 there. The clocks go forward on the Sunday between.
    assert span(ticket) == (at("thu 17:00"), at("+wed 00:00"))


def test_a_cancelled_or_completed_time_gets_no_second_ticket_in_the_clients_new_zone(studio):
    recurring(studio, repeat="FREQ=WEEKLY")
    first, second, _ = tickets(studio)
    studio.step(first, "cancel")
    studio.step(second, "complete")

    studio.patch("/clients/1", calendar_id=calendar(studio, WEST))
    studio.patch("/recurring-tickets/1", days_ahead=26)
    run_job_at(studio, "tue 09:00")

    assert [(each["title"], each["created_at"]) for each in tickets(studio)] == [
        ("Install updates (2026-03-23)", at("+++mon 07:00"))
    ]


def test_a_daily_check_can_skip_the_clients_days_off(studio):
    studio.patch("/studio", default_calendar_id=calendar(studio, holidays=["2026-03-10"]))
    recurring(studio, start="2026-03-06", repeat="FREQ=DAILY;COUNT=7", skip_days_off=True)
    assert days(studio) == ["03-06", "03-09", "03-11", "03-12"]

    studio.patch("/calendars/1", holidays=["2026-03-11"])
    assert days(studio) == ["03-06", "03-09", "03-10", "03-12"]


def test_monthly_from_the_31st_gets_a_warning_and_the_last_day_needs_none(studio):
    made = recurring(studio, start="2026-03-31", repeat="FREQ=MONTHLY", days_ahead=100)
    assert "BYMONTHDAY=-1" in made["warnings"][0]
    assert [each["created_at"][5:10] for each in tickets(studio)] == ["03-31", "05-31"]

    changed = studio.patch("/recurring-tickets/1", repeat="FREQ=MONTHLY;BYMONTHDAY=-1")
    assert changed["warnings"] == []
    assert sorted(each["created_at"][5:10] for each in tickets(studio)) == [
        "03-31",
        "04-30",
        "05-31",
    ]
