"""What needs a person."""

from app.store.tables.connections import OutgoingRow, OutgoingStatus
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
