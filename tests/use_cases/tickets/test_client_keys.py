"""A key that is tied to one client cannot stall, harm or spy on the others."""

from concurrent.futures import ThreadPoolExecutor
from threading import Event

from app.live_plan.locking.lock import lock_plan
from app.schemas.tickets import TicketChange
from app.use_cases.planning.learning import learn_from_logs
from app.use_cases.tickets import locked
from app.use_cases.tickets.edits import change_ticket
from app.web.api.paging import MAX_PAGE_BYTES
from tests.studio import at, task
from tests.use_cases.tickets.callers import as_client, kinds


def test_huge_work_waits_for_approval_and_delays_nobody(studio):
    studio.programmer()
    own, other = studio.client(), studio.client("Shop")
    key = as_client(studio, own)
    years = [task(f"t{n}", 120_000) for n in range(50)]

    quoted = key.post("/tickets/quote", client_id=own, title="All", tasks=years)
    huge = key.ticket(own, priority="low", tasks=years)

    for answer in (quoted, huge):
        assert (answer["status"], answer["awaiting_approval"]) == ("paused", True)
    assert studio.ticket(other)["planned_start"] == at("mon 09:00")
    for step in ("resume", "start", "approve"):
        assert key.status("POST", f"/tickets/{huge['id']}/{step}") in (403, 409)
    key.step(huge, "cancel")
    assert key.step(huge, "reopen")["status"] == "paused"
    assert len(studio.bookings()) == 1


def test_the_size_limit_holds_for_edits_and_for_the_sum_and_a_manager_can_approve(studio):
    studio.programmer()
    own = studio.client()
    key = as_client(studio, own, approval_above_minutes=60)

    # Five times the limit is booked, and the sixth hour waits.
    tickets = [key.ticket(own) for _ in range(6)]
    assert [ticket["awaiting_approval"] for ticket in tickets] == [False] * 5 + [True]
    grown = key.patch(f"/tickets/{tickets[0]['id']}", estimate_minutes=120)
    assert (grown["awaiting_approval"], grown["planned_start"]) == (True, None)

    assert studio.step(grown, "approve")["status"] == "scheduled"
    key.step(grown, "pause")
    assert key.step(grown, "resume")["status"] == "scheduled"


def test_its_start_neither_stops_other_clients_work_nor_makes_it_late(studio):
    studio.programmer()
    own, other = studio.client(), studio.client_with_sla("Shop", normal=120)
    theirs, key = studio.ticket(other, not_before=at("mon 09:30")), as_client(studio, own)
    low = key.ticket(own, 480, priority="low")

    assert key.status("POST", f"/tickets/{low['id']}/start") == 409
    assert not studio.read(theirs)["at_risk"]
    studio.step(theirs, "start")
    assert key.status("POST", f"/tickets/{low['id']}/start") == 409
    studio.step(theirs, "complete")
    assert key.step(low, "start")["status"] == "in_progress"


def test_its_critical_tickets_stop_running_work_only_so_often(studio):
    for name in ("Ada", "Ben", "Cy"):
        studio.programmer(name)
    own, other = studio.client_with_sla(critical=120), studio.client("Shop")
    theirs = [studio.step(studio.ticket(other, 960), "start") for _ in range(3)]
    key = as_client(studio, own)

    def stopped():
        return sum(kinds(studio, ticket).count("interrupted") for ticket in theirs)

    critical = [key.ticket(own, 120, priority="critical") for _ in range(2)]
    critical.append(key.patch(f"/tickets/{key.ticket(own, 120)['id']}", priority="critical"))
    studio.tick("mon 09:01")
    assert stopped() == 1

    for ticket in critical:
        key.step(ticket, "cancel")
    studio.step(next(t for t in theirs if studio.read(t)["status"] == "scheduled"), "start")
    studio.clock.set("mon 13:30")
    key.ticket(own, 120, priority="critical")
    assert stopped() == 2


def test_its_hard_deadline_does_not_keep_another_clients_outage_waiting(studio):
    studio.programmer()
    own, other = studio.client(), studio.client_with_sla("Shop", critical=120)
    key = as_client(studio, own, max_priority="low")
    week = key.ticket(own, 2_400, deadline=at("+mon 12:00"))
    edited = key.patch(f"/tickets/{week['id']}", deadline=at("fri 17:00"))

    studio.tick("mon 09:30")
    outage = studio.ticket(other, priority="critical")

    assert outage["planned_finish"] <= at("mon 11:30")
    for answer, due_by in ((week, at("+mon 12:00")), (edited, at("fri 17:00"))):
        assert (answer["deadline"], answer["due_by"]) == (None, due_by)
        assert str(answer["warnings"]).count("hard deadline") == 1


def test_its_right_to_a_ticket_is_checked_once_it_has_the_lock(studio, service, monkeypatch):
    own, other = studio.client(), studio.client("Shop")
    key, ticket, at_the_lock = as_client(studio, own), studio.ticket(own), Event()

    with ThreadPoolExecutor(1) as pool:
        with service.transaction() as context:
            change_ticket(context, ticket["id"], TicketChange(client_id=other))
            monkeypatch.setattr(locked, "lock_plan", lambda c: at_the_lock.set() or lock_plan(c))
            cancelling = pool.submit(key.status, "POST", f"/tickets/{ticket['id']}/cancel")
            assert at_the_lock.wait(60)
        assert cancelling.result() == 404
    assert studio.read(ticket)["closed_at"] is None


def test_the_manager_can_cap_its_priority_its_open_tickets_and_its_rate(studio, clock):
    own = studio.client()
    key = as_client(studio, own, max_priority="normal", max_open_tickets=1)

    ticket = key.ticket(own, priority="critical", external_id="7")
    assert (ticket["priority"], len(ticket["warnings"])) == ("normal", 1)
    assert key.patch(f"/tickets/{ticket['id']}", priority="urgent")["priority"] == "normal"
    full = key.attempt("POST", "/tickets", client_id=own, title="More")
    assert (full.status_code, "Retry-After" in full.headers) == (429, True)
    assert key.status("POST", "/tickets", client_id=own, title="Again", external_id="7") == 200

    limits = studio.patch(f"/keys/{key.key_id}", limits={"requests_per_minute": 2})["limits"]
    assert limits["max_priority"] == "normal"
    answers = [key.attempt("GET", "/tickets") for _ in range(3)]
    assert [each.status_code for each in answers] == [200, 200, 429]
    assert answers[-1].headers["Retry-After"] == "30"
    clock.set("mon 09:01")
    assert key.status("GET", "/tickets") == 200


def test_its_time_is_marked_and_teaches_nothing(studio, service):
    ada, own = studio.programmer(), studio.client()
    key = as_client(studio, own)
    for _ in range(10):
        ticket = key.ticket(own)
        log = key.post(f"/tickets/{ticket['id']}/time-logs", minutes=180, programmer_id=ada)
        key.step(ticket, "complete")

    with service.transaction() as context:
        learn_from_logs(context)

    assert studio.get(f"/programmers/{ada}")["learned_productivity"] == {}
    assert log["by_client"]
    assert key.get(f"/clients/{own}/hours")["logged"] == 30
    staffs = studio.post(f"/tickets/{ticket['id']}/time-logs", minutes=5)
    assert key.status("DELETE", f"/tickets/{ticket['id']}/time-logs/{staffs['id']}") == 403


def test_wild_times_teach_nothing_whoever_logs_them(studio, service):
    people, own = [studio.programmer(name) for name in ("Ada", "Ben")], studio.client()
    for caller in (as_client(studio, own), studio):
        for _ in range(10):
            ticket = caller.ticket(own)
            caller.post(f"/tickets/{ticket['id']}/time-logs", minutes=120_000, programmer_id=1)
            caller.step(ticket, "complete")

    with service.transaction() as context:
        learn_from_logs(context)

    assert [studio.get(f"/programmers/{who}")["learned_productivity"] for who in people] == [{}, {}]


def test_it_reads_no_pay_no_absences_and_no_staff_notes(studio):
    studio.programmer(skills={"php": {"cost_per_hour": 50}})
    ben = studio.programmer("Ben", {"php": {"cost_per_hour": 500}})
    cy = studio.programmer("Cy")
    studio.post(f"/programmers/{cy}/absences", start="2026-03-02", end="2026-03-10")
    own = studio.client()
    key = as_client(studio, own)
    ticket = key.ticket(own)
    path = f"/tickets/{ticket['id']}"
    planners = studio.read(ticket)["explanation"]["tasks"][0]
    secrets = {planners["reason"], *(each["reason"] for each in planners["candidates"])}
    studio.pin(ticket, ben, reason="Private reason")
    studio.post(f"{path}/time-logs", minutes=5, note="Private note")
    key.step(ticket, "pause", reason="Our own words")

    read = [ticket, *map(key.get, (path, "/tickets", f"{path}/history", f"{path}/time-logs"))]

    assert len(secrets) > 1
    for secret in (*secrets, "Private", "Cy", "2026-03-11"):
        assert secret not in str(read)
    assert "Our own words" in str(read)


def test_a_ticket_dated_far_ahead_says_so(studio):
    studio.programmer()
    own = studio.client()

    ticket = as_client(studio, own).ticket(own, created_at="2027-03-02T09:00:00Z")

    assert ["02 Mar 2027" in warning for warning in ticket["warnings"]] == [True]


def test_a_page_has_a_size_in_bytes_and_loses_no_item(studio, api):
    client = studio.client()
    ids = [studio.ticket(client, description="😀" * 170_000)["id"] for _ in range(8)]

    first = api.get("/v1/tickets")
    rest = studio.get("/tickets", cursor=first.json()["next_cursor"])

    assert len(first.content) < MAX_PAGE_BYTES
    assert [ticket["id"] for ticket in first.json()["items"] + rest["items"]] == ids
    assert rest["next_cursor"] is None


def test_a_ticket_cannot_move_to_a_client_who_has_its_external_id(studio, api):
    first, second = studio.client(), studio.client("Shop")
    ticket = studio.ticket(first, external_id="7")
    studio.ticket(second, external_id="7")

    assert api.patch(f"/v1/tickets/{ticket['id']}", json={"client_id": second}).status_code == 409
    moved = studio.patch(f"/tickets/{ticket['id']}", client_id=second, external_id="8")
    assert (moved["client_id"], moved["external_id"]) == (second, "8")


def test_an_idempotency_key_tells_uploads_apart_by_their_content(api):
    def upload(name):
        files = {"file": ("clients.csv", f"client,monthly hours\n{name},10\n")}
        return api.post("/v1/imports?kind=clients", files=files, headers={"Idempotency-Key": "k"})

    assert upload("Bakery").status_code == 201
    assert upload("Bakery").headers["Idempotent-Replayed"] == "true"
    assert upload("Shop").json()["errors"][0]["field"] == "Idempotency-Key"
