"""Jira gives an issue a new key when it moves to another project, and keeps its id."""

from app.store.tables.connections import LinkRow
from tests.integrations.importing.calls import by_name, load, post, tickets

HEADER = "Summary,Issue key,Issue id,Status,Project key,Project name\n"
IN_THE_INBOX = HEADER + "Menu is slow,DESK-3,20003,To Do,DESK,Desk\n"
MOVED = HEADER + "Menu is slow,PAN-12,20003,To Do,PAN,Pan\n"


def places(studio):
    names = {client["id"]: name for name, client in by_name(studio, "/clients").items()}
    return [(key, names[ticket["client_id"]]) for key, ticket in tickets(studio).items()]


def test_an_imported_issue_follows_its_move_and_an_older_file_does_not_move_it_back(studio):
    load(studio, IN_THE_INBOX)
    move = post(studio, MOVED).json()
    assert load(studio, IN_THE_INBOX) == load(studio, MOVED) == [(0, 0, 1)]
    assert places(studio) == [("PAN-12", "Pan")]
    studio.post(f"/imports/{move['id']}/undo")
    assert places(studio) == [("DESK-3", "Desk")]
    assert load(studio, MOVED.replace("20003", "20 003")) == [(0, 1, 0)]  # A spreadsheet's spelling


def test_an_issue_that_came_by_webhook_moves_to_the_client_who_has_the_projects_key(studio):
    studio.client("The Bakery", organizations=["PAN"])
    ticket = studio.ticket(studio.client("Desk"), title="Menu is slow", external_id="DESK-3")
    jira = studio.post("/connections", name="Jira", preset="jira")["id"]
    with studio.service.transaction() as context:
        link = LinkRow(connection_id=jira, remote_id="20003", ticket_id=ticket["id"], seen={})
        context.session.add(link)
    assert load(studio, MOVED) == [(0, 1, 0)]
    assert places(studio) == [("PAN-12", "The Bakery")]
    # Another Jira site has the same id for something else.
    assert load(studio, HEADER + "New logo,INN-1,20003,To Do,INN,Inn\n") == [(1, 0, 0)]
