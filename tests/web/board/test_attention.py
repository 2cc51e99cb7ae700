"""What needs a person."""

from app.store.tables.connections import OutgoingRow, OutgoingStatus
from app.use_cases.alerts import Alert, AlertKind, set_alerts
from tests.use_cases.dates.work import exact
from tests.web.board.pages import stray_delivery


def test_each_trouble_is_listed_once_and_a_stray_ticket_can_be_placed(studio, manager):
    studio.programmer()
    client = studio.client_with_sla(normal=120)
    studio.ticket(client, title="Fine")
    studio.ticket(client, 240, title="Too long")
    studio.ticket(client, skill="cobol", title="Nobody can")
    studio.ticket(client, title="Forgotten", created_at="2026-02-23T09:00:00Z")
    stray_delivery(studio)

    page = manager.open("/attention")

    listed = {
        group: [link.text for link in page.one(f"#{group}").all(".ticket-link")]
        for group in ("at_risk", "unassigned", "breached")
    }
    assert listed == {
        "at_risk": ["#2 Too long"],
        "unassigned": ["#3 Nobody can"],
        "breached": ["#4 Forgotten"],
    }
    assert "Hours are wrong" in manager.open("/").one("#needs").text
    assert page.one("#need-count").text == "4"
    assert manager.press(page, "Place", client_id=client).one("h1").text == "Hours are wrong"
    assert manager.open("/attention").one("#deliveries").all("tr") == []


def test_a_delivery_can_be_discarded_and_a_message_sent_again(studio, manager):
    studio.programmer()
    stray_delivery(studio)
    with studio.service.transaction() as context:
        given_up = {"status": OutgoingStatus.FAILED, "error": "It answered 500."}
        context.session.add(
            OutgoingRow(kind="write_back", connection_id=1, created_at=context.now, **given_up)
        )
    assert "Not sent to Helpdesk It answered 500." in manager.open("/").one("#needs").text

    page = manager.press(manager.open("/attention"), "Place")
    assert "It failed again." in page.text
    page = manager.press(page, "Discard")
    assert "Given up" in page.one("#deliveries").one("tbody").one("tr").text
    assert "Next try: Mon 2 Mar, 09:00" in manager.press(page, "Send again").text


def test_a_critical_ticket_behind_a_paused_one_needs_a_person(studio, manager):
    studio.programmer()
    client = studio.client()
    paused = studio.step(studio.ticket(client), "pause")
    studio.ticket(client, title="Outage", priority="critical", blocked_by=[paused["id"]])
    studio.ticket(client, title="Can wait", priority="low", blocked_by=[paused["id"]])

    held_up = manager.open("/attention").one("#held_up")

    assert [link.text for link in held_up.all(".ticket-link")] == ["#2 Outage"]
    assert "Waits for #1" in held_up.text


def test_a_ticket_to_size_raises_no_alarm_and_is_sized_with_one_tap(studio, manager):
    studio.programmer()
    ticket = studio.post("/tickets", client_id=studio.client(), title="Members area")
    page = manager.open("/attention")
    assert (page.one("#need-count").text, "1 ticket to size" in page.text) == ("", True)

    page = manager.press(manager.open("/sizing"), "2 days")

    assert "Nothing to size" in page.text
    assert studio.read(ticket)["tasks"][0]["estimate_minutes"] == 16 * 60


def test_a_date_in_danger_is_confirmed_from_the_list_and_routine_moves_are_folded(studio, manager):
    ada = studio.programmer()
    ticket = studio.ticket(studio.client(), tasks=[exact(60)])
    studio.post(f"/programmers/{ada}/absences", start="2026-03-02", end="2026-03-03")

    page = manager.press(manager.open("/attention"), "Promise Wed 4 Mar")

    assert (page.one("#need-count").text, studio.read(ticket)["promised_date"]) == (
        "",
        "2026-03-04",
    )
    page = manager.open("/tickets/1")
    assert next(iter(page.tiles.items())) == ("Tell the client", "Wed 4 Mar")
    shown, folded = page.all(".history")
    assert "Wed 4 Mar, in place of Mon 2 Mar" in shown.text
    assert ("Rescheduled" in shown.text, "Rescheduled" in folded.text) == (False, True)


def test_an_alert_stands_until_it_is_dismissed_or_its_cause_is_gone(studio, manager):
    studio.programmer()

    def shown_after(*keys):
        with studio.service.transaction() as context:
            alerts = [Alert(key, f"{key} is behind.", "/reports") for key in keys]
            set_alerts(context, AlertKind.PROJECT_BEHIND, alerts)
        return [link.text for link in manager.open("/attention").one("#alerts").all("a")]

    assert shown_after("Portal", "Shop") == ["Portal is behind.", "Shop is behind."]
    manager.press(manager.open("/attention"), "Dismiss")
    assert shown_after("Portal", "Shop") == ["Shop is behind."]
    assert shown_after() == []
    assert shown_after("Portal") == ["Portal is behind."]
