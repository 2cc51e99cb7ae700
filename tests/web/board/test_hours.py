"""Logging time, time off, recurring tickets and month end, as people do them on the board."""

from tests.studio import ADMIN_KEY, crew
from tests.use_cases.hours.made_up_month import columns, live_through_march, log
from tests.use_cases.roster.test_recurring import days, recurring

SEE = "See what would move"


def logs(studio, *names):
    return columns(studio.get("/tickets/1/time-logs"), *names)


def test_a_manager_logs_yesterdays_goodwill_for_somebody(studio, manager):
    studio.programmer()
    studio.ticket(studio.client())
    bo = studio.programmer("Bo")
    studio.clock.set("wed 10:00")
    typed = {"minutes": "1.5", "programmer_id": bo, "billable": "no", "note": "On the phone"}

    page = manager.press(manager.open("/tickets/1"), "Log it", 422, day="2026-03-01", **typed)
    assert page.one("#refusal").text == "Day: is before the ticket came in, on Mon 2 Mar."
    page = manager.press(page, "Log it", day="3.3.2026")
    assert logs(studio, "at", "programmer_id", "minutes", "billable", "note") == [
        ("2026-03-03T12:00:00Z", bo, 90, False, "On the phone")
    ]
    manager.press(page, "Bill it")
    assert logs(studio, "minutes", "billable") == [(90, True)]


def test_time_on_a_task_that_was_handed_back_is_offered_and_is_confirmed_once(studio, ada):
    ticket = studio.step(studio.ticket(studio.client(), 480), "start")
    bo = studio.programmer("Bo")
    studio.clock.set("mon 11:30")
    ada.http.post("/my-work/1/decline", data={"token": ada.token()})
    assert crew(studio.read(ticket)) == [bo]

    phone, laptop = ada.open("/my-work"), ada.open("/my-work")
    confirm = phone.one(".finished").all("button")[0].text
    ada.press(phone, confirm)
    again = ada.press(laptop, confirm, minutes="2.5")

    assert logs(studio, "programmer_id", "minutes") == [(1, 150)]
    assert "logged already" in again.text
    assert again.all(".finished") == []


def test_a_finished_task_that_is_confirmed_on_two_devices_is_logged_once(studio, ada):
    ticket = studio.step(studio.ticket(studio.client()), "start")
    studio.clock.set("mon 09:45")
    studio.step(ticket, "complete")
    studio.clock.set("tue 08:00")

    phone, laptop = ada.open("/my-work"), ada.open("/my-work")
    confirm = phone.one(".finished").all("button")[0].text
    ada.press(phone, confirm)
    ada.press(laptop, confirm, minutes="45m")

    assert logs(studio, "at", "minutes") == [("2026-03-02T09:45:00Z", 45)]


def test_leave_of_last_year_or_a_second_time_is_asked_about_and_can_be_withdrawn(studio, manager):
    studio.programmer()

    asked = manager.press(manager.open("/leave"), SEE, who="1", first_day="2025-08-04")
    assert "lies in the past, from 4 August 2025" in asked.text
    page = manager.press(manager.press(asked, "Go on anyway"), "Book the time off")
    assert "Mon 4 Aug 2025" in page.one("#past").text
    manager.press(manager.press(page, "Withdraw"), "Withdraw it")
    assert studio.get("/programmers/1/absences")["items"] == []

    studio.post("/programmers/1/absences", start="2026-08-04", end="2026-08-04")
    asked = manager.press(manager.open("/leave"), SEE, who="1", first_day="4.8.2026")
    assert "The same time off is booked already." in asked.text


def test_a_member_sees_the_teams_and_everybodys_time_off_but_cannot_withdraw_it(
    studio, manager, ada
):
    for name in ("Backend", "Design"):
        team = studio.post("/teams", name=name)["id"]
        studio.post(f"/teams/{team}/absences", start="2026-03-04", end="2026-03-04")
    studio.patch("/programmers/1", team_id=1)
    preview = manager.press(manager.open("/leave"), SEE, who="studio-1", first_day="2026-03-05")
    manager.press(preview, "Book the time off")

    listed = ada.open("/leave").one("#absences")
    assert [row.text for row in listed.one("tbody").all("tr")] == [
        "All of Backend Wed 4 Mar",
        "Everybody Thu 5 Mar",
    ]
    [everybodys] = studio.get("/studio/absences")["items"]
    withdrawn = ada.http.post(f"/leave/{everybodys['id']}/remove", data={"token": ada.token()})
    assert withdrawn.status_code == 403


def test_a_second_client_of_one_name_is_asked_about(studio, manager):
    studio.client("Bäckerei Sonne")
    form = manager.open("/settings/clients/new")
    save = next(each.text for each in form.one("main").all("button") if "primary" in each.classes)

    asked = manager.press(form, save, name="bäckerei  sonne")

    assert "There is a client called Bäckerei Sonne already." in asked.text
    assert len(studio.get("/clients")["items"]) == 1


def test_editing_and_retiring_a_recurring_ticket_name_the_tickets_that_go(studio, manager):
    recurring(studio)
    preview = manager.press(manager.open("/settings/recurring/1"), "Save", start="2026-03-16")
    assert "Install updates (2026-03-23)" in preview.one("#cancelled").text
    assert "Install updates (2026-03-16)" in preview.one("#made").text
    assert days(studio) == ["03-09", "03-23"]
    page = manager.press(preview, "Save")
    assert days(studio) == ["03-16"]

    retire = next(each.text for each in page.all("button") if each.text.startswith("Retire"))
    preview = manager.press(page, retire)
    assert "Install updates (2026-03-16)" in preview.one("#cancelled").text
    manager.press(preview, "Retire")
    assert days(studio) == []


def test_the_time_entries_page_and_a_period_that_runs_backwards(studio, manager):
    live_through_march(studio)
    manager.sign_in(ADMIN_KEY)

    page = manager.open("/reports/time-entries", **{"from": "2026-03-01"})
    assert page.tiles == {
        "Billable": "12.00 h",
        "Not billable": "1.50 h",
        "Entries": "5",
        "Completed with no time": "1",
    }
    assert "Forgotten" in page.one("#unlogged").text

    manager.press(manager.open("/tickets/3"), "Log it", minutes="1")
    page = manager.open("/reports/time-entries", **{"from": "2026-03-01"})
    assert (page.tiles["Billable"], page.all("#unlogged")) == ("13.00 h", [])

    page = manager.open("/reports/time-entries", 422, **{"from": "2026-03-09", "to": "2026-03-02"})
    assert "must not be before" in page.one("#refusal").text
    typed = [each["value"] for each in page.one("main").all("input")]
    assert typed == ["2026-03-09", "2026-03-02"]


def test_the_clients_page_shows_the_retainer_only_if_the_manager_chooses(studio, stranger):
    studio.programmer()
    log(studio, studio.step(studio.ticket(studio.client(monthly_hours=10)), "complete"), 150)
    address = studio.post("/clients/1/status-link")["url"]
    assert stranger.open(address).all("#retainer") == []

    studio.patch("/clients/1", show_hours=True)
    shown = stranger.open(address).one("#retainer").text
    assert shown == "Your hours in March 2 h 30 min used of 10 h. 7 h 30 min left."
