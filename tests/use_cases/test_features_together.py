"""Undo, hidden pay and publishing hold where they meet the other features."""

from sqlalchemy import text

from app.schemas.tickets import TicketChange
from app.use_cases.tickets.edits import change_ticket
from app.use_cases.tickets.locked import lock_ticket
from tests.studio import at, task


def undo(studio, ticket):
    return studio.post(f"/tickets/{ticket['id']}/undo")


def test_an_edit_keeps_the_figures_that_its_key_was_not_shown(studio):
    ada = studio.programmer()
    ticket = studio.ticket(studio.client(), tasks=[task("a", minutes_by_programmer={ada: 30})])

    change = {"tasks": [task("a"), task("b")]}
    studio.request("PATCH", f"/tickets/{ticket['id']}", change, headers=studio.key("accounts"))

    assert studio.read(ticket)["tasks"][0]["minutes_by_programmer"] == {str(ada): 30}


def test_a_key_that_hides_pay_reads_no_runs(studio, api):
    run, key = studio.post("/plans"), studio.key("read", hides_pay=True)

    for path in ("/v1/plans", f"/v1/plans/{run['id']}"):
        assert api.get(path, headers=key).status_code == 403


def test_a_confirmed_date_is_undone_before_the_step_ahead_of_it(studio):
    studio.programmer()
    ticket = studio.ticket(studio.client())
    studio.post(f"/tickets/{ticket['id']}/time-logs", minutes=5)
    promised = studio.read(ticket)["promised_date"]
    studio.request("PUT", f"/tickets/{ticket['id']}/promised-date", {"date": "2026-03-20"})

    undone = undo(studio, ticket)

    assert (undone["promised_date"], undone["tasks"][0]["logged_minutes"]) == (promised, 5)


def test_undo_leaves_a_time_log_tied_to_the_helpdesks_entry(studio, service):
    studio.programmer()
    ticket = studio.ticket(studio.client())
    studio.post(f"/tickets/{ticket['id']}/time-logs", minutes=60)
    studio.step(ticket, "complete")
    with service.transaction() as context:
        context.session.execute(text("UPDATE time_logs SET remote_id = '7'"))

    undo(studio, ticket)

    with service.transaction() as context:
        assert context.session.scalar(text("SELECT remote_id FROM time_logs")) == "7"


def test_a_refused_step_leaves_the_one_before_it_undoable(studio, service):
    studio.programmer()
    ticket = studio.ticket(studio.client(), title="Before")
    with service.transaction() as context:
        change_ticket(context, ticket["id"], TicketChange(title="After"))
        with context.savepoint() as refused:
            lock_ticket(context, ticket["id"])
            context.session.flush()
            refused.rollback()

    assert undo(studio, ticket)["title"] == "Before"


def test_undoing_a_shorter_pause_pauses_again_although_it_ran_out(studio):
    studio.programmer()
    ticket = studio.ticket(studio.client(), not_before=at("tue 09:00"))
    studio.step(ticket, "pause", until=at("fri 09:00"))
    studio.step(ticket, "pause", until=at("mon 10:00"))
    studio.tick("mon 10:01")

    [main] = undo(studio, ticket)["tasks"]

    assert (main["status"], main["paused_until"]) == ("paused", at("fri 09:00"))
