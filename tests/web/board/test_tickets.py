"""The ticket's panel, the form for a new one, and the list."""

from datetime import datetime

from app.worker.forecasts import forecast
from tests.studio import at, crew, span, task
from tests.web.board.pages import HOSTILE, invitation, stray_delivery

NEW = {"title": "Fix it", "client_id": 1, "skill": "php", "estimate_minutes": "1.5"}


def test_the_panel_says_who_when_and_why(studio, manager):
    studio.programmer("Ada")
    studio.programmer("Bo")
    ticket = studio.ticket(studio.client_with_sla(normal=480), 120)
    forecast(studio.service)
    ticket = studio.read(ticket)

    page = manager.open("/tickets/1")

    p50, p90 = (datetime.fromisoformat(ticket[f"{name}_finish"]) for name in ("likely", "safe"))
    assert page.tiles == {
        "Tell the client": "Mon 2 Mar",
        "Planned finish": "Mon 2 Mar, 11:00",
        "SLA deadline": "Mon 2 Mar, 17:00",
        "Likely finish": f"Mon 2 Mar, {p50:%H:%M}",
        "Safe finish": f"Mon 2 Mar, {p90:%H:%M}",
    }
    assert "Mon 2 Mar, 09:00 to 11:00 2 h of php" in page.one(".crew").text
    assert page.one(".crew").one("strong").text == "Ada"
    assert ticket["explanation"]["tasks"][0]["reason"] in page.text
    assert page.one(".candidates").one("dt").text == "Bo"
    events = [each.text for each in page.one(".history").all("strong")]
    assert events == ["Firm", "Assigned", "Created"]


def test_the_buttons_take_a_ticket_through_its_life(studio, manager):
    studio.programmer()
    ticket = studio.ticket(studio.client())
    page = manager.open("/tickets/1")
    for button, status in (
        ("Start", "in_progress"),
        ("Pause", "paused"),
        ("Resume", "scheduled"),
        ("Complete", "completed"),
        ("Reopen", "scheduled"),
        ("Cancel ticket", "scheduled"),
        ("Yes, cancel it", "cancelled"),
    ):
        page = manager.press(page, button)
        assert studio.read(ticket)["status"] == status


def test_a_task_that_must_wait_offers_no_start(studio, manager):
    studio.programmer()
    tasks = [task("build"), task("dns", skill=None, after=["build"])]
    ticket = studio.ticket(studio.client(), tasks=tasks)
    build, dns = manager.open("/tickets/1").all(".task")

    assert [button.text for button in dns.all("button")] == [
        "Complete",
        "Pause",
        "See what would move",
    ]
    manager.press(build, "Complete")
    assert [each["status"] for each in studio.read(ticket)["tasks"]] == ["completed", "scheduled"]


def test_a_pin_is_typed_in_the_studios_zone_and_a_refused_one_changes_nothing(studio, manager):
    studio.patch("/studio", timezone="Europe/Berlin")
    _, bo = studio.programmer("Ada"), studio.programmer("Bo")
    ticket = studio.ticket(studio.client())
    page, to_bo = manager.open("/tickets/1"), {"programmer-0": bo}

    for start, status, cause in (
        ("2026-03-07T10:00", 409, "Cannot pin it there"),
        ("2026-03-29T02:30", 422, "the clocks go forward"),
        ("soon", 422, "is not a date"),
    ):
        refused = manager.press(page, "See what would move", status, start=start, **to_bo)
        assert cause in refused.one("#ticket").text
        assert studio.read(ticket)["tasks"] == ticket["tasks"]

    page = manager.press(page, "See what would move", start="2026-03-03T14:00", **to_bo)
    assert "Ada Mon 2 Mar, 10:00 to 11:00 Bo Tue 3 Mar, 14:00 to 15:00" in page.text
    assert studio.read(ticket)["tasks"] == ticket["tasks"]
    page = manager.press(page, "Confirm")
    assert crew(studio.read(ticket)) == [bo]
    assert span(studio.read(ticket)) == (at("tue 13:00"), at("tue 14:00"))
    manager.press(manager.press(page, "Unpin"), "Unpin")
    assert studio.read(ticket)["tasks"][0]["pin"] is None


def test_a_button_on_an_outdated_panel_does_nothing(studio, manager):
    studio.programmer()
    ticket = studio.ticket(studio.client())
    page = manager.open("/tickets/1")
    studio.step(ticket, "pause")

    assert "changed while you were looking" in manager.press(page, "Complete", 412).text
    assert studio.read(ticket)["status"] == "paused"


def test_a_new_ticket_is_quoted_first_and_booked_once(studio, manager):
    studio.programmer()
    studio.client()

    quote = manager.press(manager.open("/tickets/new"), "Get a quote", **NEW)
    assert quote.tiles["Planned finish"] == "Mon 2 Mar, 10:30"
    edited = manager.press(quote, "Book it", estimate_minutes="2")
    assert edited.tiles["Planned finish"] == "Mon 2 Mar, 11:00"
    assert studio.get("/tickets")["items"] == []

    for _double_click in range(2):
        assert manager.press(edited, "Book it").one("title").text.startswith("#1 Fix it")
    assert [span(each) for each in studio.get("/tickets")["items"]] == [
        (at("mon 09:00"), at("mon 11:00"))
    ]


def test_a_quote_shows_what_would_give_way_and_a_fault_keeps_what_was_typed(studio, manager):
    studio.programmer()
    slow = studio.ticket(studio.client_with_sla(critical=120), 480, title="Slow job")
    form = manager.open("/tickets/new")

    quote = manager.press(form, "Get a quote", priority="critical", **NEW)
    assert quote.one("#quote").one(".ticket-link").text == "#1 Slow job"
    assert span(studio.read(slow)) == span(slow)

    refused = manager.press(form, "Get a quote", 422, **NEW | {"estimate_minutes": "0"})
    assert refused.one("#refusal").text.startswith("Estimate: ")
    assert manager.press(refused, "Get a quote", estimate_minutes=30).all(".crew")


def test_an_edit_is_previewed_only_if_work_moves_and_a_pause_can_have_an_end(studio, manager):
    studio.programmer("Ada")
    studio.programmer("Bo", ["css"])
    first, second = (studio.ticket(studio.client(), skill=skill) for skill in ("php", "css"))

    assert (
        manager.press(manager.open("/tickets/2/edit"), "Save", title="Menu").one("h1").text
        == "Menu"
    )
    preview = manager.press(
        manager.open("/tickets/2/edit"), "Save", blocked_by="1", not_before="2026-03-02T10:00"
    )
    assert "Bo Mon 2 Mar, 09:00 to 10:00 Bo Mon 2 Mar, 10:00 to 11:00" in preview.text
    assert studio.read(second)["blocked_by"] == []
    assert "Waits for #1 Fix it" in manager.press(preview, "Save").text

    paused = manager.press(manager.open("/tickets/1"), "Pause until then", until="2026-03-03T12:00")
    assert "Paused until Tue 3 Mar, 12:00" in paused.text
    assert studio.read(first)["tasks"][0]["paused_until"] == at("tue 12:00")
    assert "Holds up #2 Menu" in paused.text
    waiting, on_hold = (row.text for row in manager.open("/tickets").one("tbody").all("tr"))
    assert "Waits for #1" in waiting
    assert "Paused Until Tue 3 Mar, 12:00" in on_hold


def test_a_bad_delay_is_previewed_and_then_warned_of_on_the_ticket(studio, manager):
    studio.programmer()
    studio.ticket(studio.client())

    preview = manager.press(
        manager.open("/tickets/1"), "See what would move", start="2026-03-05T09:00"
    )

    assert "#1 Fix it would end Thu 5 Mar, 10:00, and carry a warning" in preview.text
    assert "delayed it badly" in manager.press(preview, "Confirm").one("main").text


def test_a_finished_ticket_says_whether_it_was_in_time_and_not_that_it_is_under_way(
    studio, manager
):
    studio.programmer()
    client = studio.client_with_sla(normal=120)
    for time, outcome in (("10:00", "Mon 2 Mar, 11:00 Met"), ("13:00", "Mon 2 Mar, 12:00 Missed")):
        ticket = studio.step(studio.ticket(client), "start")
        studio.clock.set(f"mon {time}")
        studio.step(ticket, "complete")

        present = manager.open(f"/tickets/{ticket['id']}").text.partition("History")[0]
        assert outcome in present
        assert "under way" not in present


def test_a_clients_large_ticket_waits_for_approval(studio, manager):
    studio.programmer()
    key = studio.key("intake", client_id=studio.client())
    manager.press(
        manager.open("/settings/keys/2"), "Save", **{"limits.approval_above_minutes": "1 h"}
    )
    ticket = studio.request("POST", "/tickets", NEW | {"estimate_minutes": 90}, headers=key)

    assert "#1 Fix it" in manager.open("/attention").one("#approval").text
    manager.press(manager.press(manager.open("/tickets/1"), "Approve"), "Approve it")
    assert span(studio.read(ticket)) == (at("mon 09:00"), at("mon 10:30"))


def test_the_list_searches_and_pages(studio, manager, monkeypatch):
    monkeypatch.setattr("app.web.board.pages.tickets.PAGE_SIZE", 2)
    bakery, museum = studio.client("Bakery"), studio.client("Museum")
    studio.programmer("Ada Öz", ["css"])
    studio.ticket(bakery, title="100% broken", skill="css")
    studio.ticket(bakery, title="Logo")
    studio.ticket(museum, title="Slow shop", description="Since the logo changed")
    studio.step({"id": 2}, "cancel")

    def found(path="/tickets", **query):
        return [link.text for link in manager.open(path, **query).all(".ticket-link")]

    assert found() == ["#3 Slow shop", "#2 Logo"]
    assert found(manager.open("/tickets").one("footer").one("a")["href"]) == ["#1 100% broken"]
    assert found(q="%") == ["#1 100% broken"]
    assert found(q="#2") == found(q="LOGO bakery") == found(state="cancelled") == ["#2 Logo"]
    assert found(q="shop  slow") == found(q="muse logo") == ["#3 Slow shop"]
    assert found(q="broken öz") == found(person=1) == ["#1 100% broken"]
    assert found(q="ada museum") == []


def test_what_people_wrote_stays_text_on_every_page(studio, manager):
    word = "<script>alert(1)<'\">"
    studio.patch("/studio", name=HOSTILE)
    team = studio.post("/teams", name=HOSTILE)["id"]
    who = studio.programmer(HOSTILE, [word], team_id=team)
    studio.post(f"/programmers/{who}/absences", start="2026-03-04", end="2026-03-04", note=HOSTILE)
    client = studio.client_with_sla(HOSTILE, normal=30)
    texts = dict.fromkeys(("title", "description", "external_id"), HOSTILE)
    tasks = [task(word, skill=word), task("next", skill=word, after=[word])]
    ticket = studio.ticket(client, tasks=tasks, labels=[HOSTILE], **texts)
    studio.step(ticket, "start", reason=HOSTILE)
    stray_delivery(studio, HOSTILE, HOSTILE)
    studio.clock.set("mon 10:00")
    typed = NEW | {"title": HOSTILE, "description": HOSTILE, "skill": word}

    reports = ("utilisation", "team-load", "sla?by=client", "client-hours")
    paths = ("/", "/attention", "/tickets", "/tickets/1", "/calendars", "/leave")
    paths += tuple(f"/settings/{name}" for name in ("people", "teams/1", "connections/1"))
    pages = [manager.open(path) for path in (*paths, *(f"/reports/{name}" for name in reports))]
    pages += [manager.open("/tickets", q=HOSTILE), manager.open("/", other=HOSTILE)]
    pages += [manager.press(manager.open("/tickets/new"), "Get a quote", **typed)]

    pages += [manager.press(pages[3], "Cancel ticket"), manager.open(invitation(studio, who))]
    pages += [manager.open(studio.post("/tickets/1/status-link")["url"])]

    for page in pages:
        assert HOSTILE in page.one("main").text
        assert all(each["src"].startswith("/static/") for each in page.all("script"))
        assert not any("onerror" in each.attributes for each in page.descendants())
    assert "script-src 'self';" in manager.http.get("/").headers["content-security-policy"]


def part(row, key, skill, size, **others):
    typed = {"key": key, "skill": skill, "estimate_minutes": size, **others}
    return {f"tasks.{row}.value.{name}": text for name, text in typed.items()}


def test_a_ticket_is_made_in_parts_and_its_review_goes_to_somebody_else(studio, manager):
    ada, bo = studio.programmer("Ada"), studio.programmer("Bo")
    first = studio.ticket(studio.client(), 15)
    typed = {"title": "Shop", "client_id": 1, "blocked_by": f"#{first['id']}"}
    typed |= part(0, "Build", "php", "2") | part(1, "Review", "php", "30m", after="build")
    typed |= {"tasks.1.value.not_by": "BUILD"}

    manager.press(manager.press(manager.open("/tickets/new"), "Get a quote", **typed), "Book it")

    ticket = studio.read({"id": 2})
    assert [(t["key"], t["estimate_minutes"], t["after"]) for t in ticket["tasks"]] == [
        ("Build", 120, []),
        ("Review", 30, ["Build"]),
    ]
    assert {*crew(ticket, 0), *crew(ticket, 1)} == {ada, bo}
    assert ticket["blocked_by"] == [1]


def test_editing_one_part_leaves_the_rarer_fields_of_all_as_they_were(studio, manager):
    studio.programmer(skills=("php", "css"))
    pair = task("a", needs=[{"skill": "php", "level": 2}, {"skill": "css", "count": 2}])
    others = [task("dns", skill=None, after=["a"], influence={"a": 2}), task("c", max_crew=2)]
    before = studio.ticket(studio.client(), tasks=[pair, *others])["tasks"]

    manager.press(manager.open("/tickets/1/edit"), "Save", **part(2, "c", "css", "1"))

    stated = ("key", "needs", "after", "influence", "max_crew", "estimate_minutes")
    before[2]["needs"][0]["skill"] = "css"
    after = studio.read({"id": 1})["tasks"]
    assert [[t[name] for name in stated] for t in after] == [[t[n] for n in stated] for t in before]


def test_completing_several_parts_asks_first_and_undo_restores_them_all(studio, manager):
    studio.programmer()
    ticket = studio.ticket(studio.client(), tasks=[task(key) for key in "abcd"])

    question = manager.press(manager.open("/tickets/1"), "Complete")
    assert "all 4 open parts" in question.text
    manager.press(manager.press(question, "Complete them all"), "Undo")

    assert studio.read(ticket)["tasks"] == ticket["tasks"]


def test_undo_on_an_old_page_names_the_change_that_stands_in_its_way(studio, manager):
    studio.programmer()
    studio.ticket(studio.client())
    page = manager.press(manager.open("/tickets/1"), "Pause")
    studio.patch("/tickets/1", priority="low")

    assert "“Edit” by admin" in manager.press(page, "Undo", 409).one("#refusal").text


def test_search_is_not_put_off_by_punctuation(studio, manager):
    client = studio.client("Sonne & Mond")
    for title in ("Order e-mails don't arrive", "Terms & conditions", "C++ plugin", "Cache"):
        studio.ticket(client, title=title)

    def found(words):
        links = manager.open("/tickets", q=words).all(".ticket-link")
        return [int(link.text.split()[0][1:]) for link in links]

    assert found("emails") == found("“order”, e-mail's") == found("dont arrive.") == [1]
    assert found('"terms and conditions"') == [2]
    assert found("c++") == [3]
    assert found("Sonne's & Mond") == [4, 3, 2, 1]
