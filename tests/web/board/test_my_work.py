"""A programmer's own pages."""

from tests.studio import at, crew, span, task


def titles(page, section):
    return [each.text for found in page.all(section) for each in found.all("h3")]


def test_work_is_in_order_and_each_report_is_one_tap(studio, ada):
    client = studio.client(sla={"normal": {"response_minutes": 480}})
    first, second, _ = (studio.ticket(client, title=title) for title in "ABC")
    bo = studio.programmer("Bo", {"php": {"cost_per_hour": 77}})
    for number in (1, 2, 3):
        studio.pin({"id": number}, 1)

    page = ada.open("/")
    assert [titles(page, each) for each in ("#now", "#next", "#later")] == [
        ["#1 A"],
        ["#2 B"],
        ["#3 C"],
    ]
    ada.press(page.one("#next"), "I responded")
    ada.press(page.one("#next"), "Not for me")
    assert (crew(studio.read(second)), studio.read(second)["responded_at"]) == (
        [bo],
        at("mon 09:00"),
    )

    for time, button in (("09:00", "Start"), ("09:20", "Take a break"), ("09:30", "Start")):
        studio.clock.set(f"mon {time}")
        page = ada.press(next(each for each in page.all(".work") if "#1 A" in each.text), button)
    studio.clock.set("mon 09:55")
    page = ada.press(page, "Done")
    assert page.one(".finished").all("input")[-1]["value"] == "45 min"  # 20 and 25

    page = ada.press(page, "Confirm the time")
    assert page.all(".finished") == []
    assert "is not a duration" in ada.press(page, "Correct", 422, minutes="ages").text
    page = ada.press(page, "Correct", minutes="1.5h")
    assert studio.read(first)["tasks"][0]["logged_minutes"] == 90
    assert "77" not in page.one("main").text


def test_each_task_says_why_it_has_its_place(studio, ada):
    client = studio.client()
    studio.step(studio.ticket(client), "start")
    studio.ticket(client, priority="urgent")
    studio.ticket(client, tasks=[task("build"), task("deploy", after=["build"])])
    studio.ticket(client, blocked_by=[3])
    studio.ticket(client, not_before=at("wed 09:00"))
    studio.pin(studio.ticket(client), 1, start=at("thu 09:00"))

    assert [when.one("small").text for when in ada.open("/my-work").all(".when")] == [
        "You are working on it.",
        "It has a higher priority than the next one.",
        "It is an earlier task of the same ticket.",
        "It waits for this ticket's task 'build'.",
        "It waits for ticket 3.",
        "It may not start before Wed 04 Mar, 09:00.",
        "A manager fixed its time.",
    ]


def test_others_work_can_be_taken_while_unstarted_and_not_otherwise_touched(studio, ada):
    bo, client = studio.programmer("Bo"), studio.client()
    own, other = studio.ticket(client, 240), studio.ticket(client, not_before=at("mon 10:00"))
    assert (crew(own), crew(other)) == ([1], [bo])
    leave = studio.post(f"/programmers/{bo}/absences", start="2026-03-09", end="2026-03-09")

    taps = (f"/my-work/2/{tap}" for tap in ("start", "done", "respond", "extend", "decline"))
    fields = {"token": ada.token(), "minutes": "5", "who": bo, "first_day": "2026-03-03"}
    for path in (*taps, "/tickets/2/time-logs", "/leave", f"/leave/{leave['id']}/remove"):
        assert ada.http.post(path, data=fields).status_code == 403, path
    assert ada.open("/leave").one("#absences").all("tr") == []

    ada.press(ada.open("/my-work"), "Take")
    assert crew(studio.read(other)) == [1]


def test_being_off_today_moves_the_work_and_can_be_withdrawn(studio, ada):
    ticket = studio.ticket(studio.client())

    page = ada.press(ada.open("/my-work"), "I'm off today")
    assert "You are away for the rest of today." in page.text
    assert span(studio.read(ticket)) == (at("tue 09:00"), at("tue 10:00"))

    ada.press(ada.press(ada.open("/leave"), "Withdraw"), "Withdraw it")
    assert studio.get("/programmers/1/absences")["items"] == []


def test_a_programmer_has_one_channel_whose_address_is_never_shown(studio, ada):
    managers = studio.post("/channels", medium="slack", address="https://chat.example/hooks/boss")
    page = ada.open("/messages")
    assert "not set up" in ada.press(page, "Save", 422, medium="email").one("#refusal").text

    for medium in ("slack", "mattermost"):
        page = ada.press(page, "Save", medium=medium, address="https://chat.example/hooks/secret")

    assert page.one("tbody").one("tr").text.startswith("Ada Mattermost chat.example Send")
    removal = ada.http.post(f"/messages/{managers['id']}/remove", data={"token": ada.token()})
    assert removal.status_code == 403


def test_a_colleagues_silent_urgent_ticket_stands_between_now_and_next(studio, ada):
    client, bo = studio.client(), studio.programmer("Bo")
    for title in "AB":
        studio.pin(studio.ticket(client, 240, title=title), 1)
    urgent = studio.ticket(client, title="C", priority="urgent")
    assert crew(urgent) == [bo]
    studio.tick("mon 09:15")

    page = ada.open("/")
    assert [each["id"] for each in page.all("section")] == ["now", "unconfirmed", "next"]
    assert "Bo should be at it" in page.one("#unconfirmed").text
    page = ada.press(page.one("#unconfirmed"), "Take")
    assert titles(page, "#next") == ["#3 C"]


def test_done_can_be_taken_back_before_and_after_its_time_is_confirmed(studio, ada):
    ticket = studio.ticket(studio.client(), 120)
    page = ada.press(ada.open("/my-work"), "Start")
    studio.tick("mon 10:15")

    page = ada.press(ada.press(page, "Done"), "It is not done yet")
    assert studio.read(ticket)["planned_finish"] == at("mon 11:00")

    page = ada.press(ada.press(page, "Done"), "Confirm the time")
    page = ada.press(ada.press(page, "Undo"), "Undo")
    assert "“Done” was undone." in page.text
    after = studio.read(ticket)
    assert (after["status"], after["tasks"][0]["logged_minutes"]) == ("in_progress", 0)


def test_reopening_what_somebody_else_closed_asks_first(studio, ada):
    ticket = studio.ticket(studio.client())
    studio.step(ticket, "complete")

    question = ada.press(ada.open("/my-work"), "It is not done yet")
    assert studio.read(ticket)["status"] == "completed"

    ada.press(question, "Reopen it")
    assert studio.read(ticket)["status"] == "scheduled"


def test_after_a_break_the_same_task_stays_on_top(studio, ada):
    client = studio.client_with_sla(normal=600)
    studio.step(studio.ticket(client, 900, title="Long"), "start")
    for _ in range(3):
        studio.ticket(client, 30, title="Short")
    studio.tick("mon 10:07")

    assert titles(ada.press(ada.open("/my-work"), "Take a break"), "#now") == ["#1 Long"]
    for time in ("10:08", "10:16", "11:00"):
        studio.tick(f"mon {time}")
        assert titles(ada.open("/my-work"), "#now") == ["#1 Long"]


def test_work_can_wait_for_the_client_and_is_listed_until_they_answer(studio, ada):
    ticket = studio.ticket(studio.client_with_sla(normal=240), description="word " * 200 + "END")

    page = ada.open("/my-work")
    assert page.one("#now").one(".whole-text").one("p").text.endswith("END")
    page = ada.press(page, "Waiting for the client")
    assert "#1 Fix it Bakery" in page.one("#waiting").text

    studio.clock.set("mon 11:00")
    assert titles(ada.press(page, "They answered"), "#now") == ["#1 Fix it"]
    assert studio.read(ticket)["due_at"] == at("mon 15:00")


def test_any_amount_of_more_time_can_be_booked(studio, ada):
    ticket = studio.ticket(studio.client())

    page = ada.press(ada.open("/my-work"), "Book it", minutes="0:30")

    assert "It has 30 min more." in page.text
    assert studio.read(ticket)["planned_finish"] == at("mon 10:30")


def test_the_day_can_be_taken_off_during_a_meeting(studio, ada):
    studio.post("/programmers/1/absences", start=at("mon 08:30"), end=at("mon 09:30"))

    page = ada.press(ada.open("/my-work"), "I'm off today")

    assert "You are away for the rest of today." in page.text
    assert "I'm off today" not in page.text


def test_a_bare_number_that_looks_like_minutes_is_asked_about(studio, ada):
    ticket = studio.ticket(studio.client())
    page = ada.press(ada.open("/my-work"), "Done")

    question = ada.press(page, "Confirm the time", minutes="45")
    assert "“45” means 45 hours" in question.text
    ada.press(ada.press(question, "No, go back"), "Confirm the time", minutes="45m")

    assert studio.read(ticket)["tasks"][0]["logged_minutes"] == 45
