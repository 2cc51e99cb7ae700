"""Every route of the API against every kind of caller. `board/test_callers.py` has the pages."""

import re

from fastapi.routing import iter_route_contexts
from sqlalchemy import event

from app.domain.errors import ConflictError
from tests.studio import ADMIN_KEY
from tests.web.board import every_page

# Ticket 1 is of client 1, and programmer 1 has it.
ADMIN = {"admin"}
READERS = ADMIN | {"read"}
ACCOUNTS = ADMIN | {"accounts"}
INTAKE = ACCOUNTS | {"intake", "its client"}
REPORTERS = INTAKE | {"its programmer"}
PROGRAMMERS = {"its programmer", "another programmer"}
INSIDERS = READERS | INTAKE | PROGRAMMERS
KEYS = INSIDERS | {"another client"}
ANYBODY = KEYS | {"no key", "revoked key", "manager's browser"}

NAMED_ON_TICKETS = ("programmers", "clients")
SETTINGS = ("calendars", "teams", "triage-rules", "recurring-tickets", "allocations")
RECORDS = (*NAMED_ON_TICKETS, *SETTINGS)
STEPS = ("start", "complete", "pause", "resume", "cancel", "reopen")


def absences(of, readers, writers):
    path = f"/v1/{of}/absences"
    yield readers, "GET", path, f"{path}/1"
    yield writers, "POST", path
    yield writers, "PATCH DELETE", f"{path}/1"


def steps(*names):
    return [f"/v1/tickets/1{task}/{name}" for name in names for task in ("", "/tasks/main")]


TABLE = [
    (ANYBODY, "GET", "/healthz", "/readyz", "/docs", "/docs/oauth2-redirect"),
    (ANYBODY, "GET HEAD", "/openapi.json", "/feeds/1.ics"),
    (ANYBODY, "POST", "/hooks/1", "/forms/1"),
    (ANYBODY, "GET", "/forms/1"),
    (READERS, "GET", "/metrics", "/v1/studio", "/v1/triage-model"),
    (READERS | ACCOUNTS, "GET", "/v1/schedule"),
    (ADMIN, "PATCH", "/v1/studio"),
    (ADMIN, "POST", "/v1/plans", "/v1/imports", "/v1/imports/1/undo", "/v1/triage-model"),
    (ADMIN, "GET", "/v1/imports"),
    (READERS, "GET", "/v1/plans", "/v1/plans/1", "/v1/plans/1/moves", "/v1/plans/1/problem"),
    (READERS, "GET", "/v1/reports/utilisation", "/v1/reports/team-load", "/v1/reports/sla"),
    (READERS, "GET", "/v1/reports/outlook", "/v1/reports/projects", "/v1/calendars/1/days"),
    (READERS, "GET", "/v1/reports/track-record", "/v1/reports/track-record/tickets"),
    (READERS | ACCOUNTS, "GET", "/v1/reports/client-hours", "/v1/reports/time-entries"),
    *((READERS, "GET", f"/v1/{name}", f"/v1/{name}/1") for name in SETTINGS),
    *((READERS | ACCOUNTS, "GET", f"/v1/{name}", f"/v1/{name}/1") for name in NAMED_ON_TICKETS),
    *((ADMIN, "POST", f"/v1/{name}") for name in RECORDS),
    *((ADMIN, "PATCH DELETE", f"/v1/{name}/1") for name in RECORDS),
    (READERS | ACCOUNTS | {"its client"}, "GET", "/v1/clients/1/hours"),
    *absences("studio", READERS, ADMIN),
    *absences("teams/1", READERS, ADMIN),
    *absences("programmers/1", READERS | {"its programmer"}, ADMIN | {"its programmer"}),
    (ADMIN | {"its programmer"}, "POST DELETE", "/v1/programmers/1/feed"),
    (READERS | {"its programmer"}, "GET", "/v1/programmers/1/busy-feed"),
    (ADMIN | {"its programmer"}, "PUT DELETE", "/v1/programmers/1/busy-feed"),
    (ADMIN, "POST DELETE", "/v1/programmers/1/invitation"),
    (KEYS, "GET", "/v1/tickets"),
    (INTAKE, "POST", "/v1/tickets"),
    (INTAKE | READERS, "POST", "/v1/tickets/quote"),
    (ADMIN, "POST", "/v1/tickets/1/undo"),  # Others undo only their own steps, and took none.
    (ADMIN, "PUT DELETE", "/v1/tickets/1/borrowing"),
    (ADMIN, "POST DELETE", "/v1/tickets/1/overtime"),
    (ADMIN, "DELETE", "/v1/allocations/1/debt"),
    (ADMIN | {"its programmer"}, "POST", "/v1/tickets/1/size"),
    (ACCOUNTS, "PUT", "/v1/tickets/1/promised-date"),
    (READERS, "GET", "/v1/tickets/1/remedies"),
    (ADMIN, "POST", "/v1/tickets/1/remedies", "/v1/invitations", "/v1/keys/1/invitation"),
    (INSIDERS, "GET", "/v1/tickets/1", "/v1/tickets/1/history", "/v1/tickets/1/time-logs"),
    (INTAKE, "PATCH", "/v1/tickets/1"),
    (REPORTERS, "DELETE", "/v1/tickets/1"),
    (REPORTERS, "POST", *steps(*STEPS), "/v1/tickets/1/respond", "/v1/tickets/1/time-logs"),
    (REPORTERS - {"its client"}, "PATCH DELETE", "/v1/tickets/1/time-logs/1"),
    (ADMIN | {"its programmer"}, "POST", *steps("break", "extend")),
    ({"its programmer"}, "POST", *steps("decline")),
    (PROGRAMMERS, "POST", *steps("take")),
    (ADMIN, "PUT DELETE", "/v1/tickets/1/tasks/main/pin"),
    (ADMIN, "POST", "/v1/tickets/1/approve"),
    (ADMIN, "GET", "/v1/tickets/1/best-crews"),
    (INTAKE, "POST DELETE", "/v1/tickets/1/status-link", "/v1/clients/1/status-link"),
    (PROGRAMMERS, "GET", "/v1/me/work", "/v1/me/takeable", "/v1/me/unconfirmed"),
    (PROGRAMMERS, "GET PUT DELETE", "/v1/me/channel"),
    (PROGRAMMERS, "POST", "/v1/me/channel/test"),
    (ADMIN, "GET POST", "/v1/keys", "/v1/connections", "/v1/subscriptions", "/v1/channels"),
    (ADMIN, "PATCH DELETE", "/v1/keys/1"),
    (ADMIN, "GET PATCH DELETE", "/v1/connections/1", "/v1/subscriptions/1", "/v1/channels/1"),
    (ADMIN, "GET POST", "/v1/connections/1/accounts"),
    (ADMIN, "GET", "/v1/connections/1/mapping", "/v1/deliveries", "/v1/outgoing"),
    (ADMIN, "POST", "/v1/connections/1/catch-up", "/v1/connections/1/test", "/v1/channels/1/test"),
    (ADMIN, "GET DELETE", "/v1/deliveries/1"),
    (ADMIN, "POST", "/v1/deliveries/1/replay", "/v1/outgoing/1/replay"),
]
ALLOWED = {
    (method, path): callers
    for callers, methods, *paths in TABLE
    for method in methods.split()
    for path in paths
}

# Whose ticket or absence it is can be asked only of a well-formed request.
BODIES = {
    "/v1/tickets": {"client_id": 1, "title": "New"},
    "/v1/tickets/quote": {"client_id": 1, "title": "New"},
    "/v1/tickets/1/size": {"estimate_minutes": 90},
    "/v1/tickets/1/time-logs": {"minutes": 5},
    "/v1/programmers/1/absences": {"start": "2026-08-03", "end": "2026-08-04"},
    "/v1/programmers/1/busy-feed": {"url": "no address"},
}


def test_whatever_is_served_is_in_this_table_or_is_a_page_of_the_board(api):
    pages = set(every_page.routes())
    routes = {
        (method, re.sub(r"{\w+}", "1", route.path.replace("{key}", "main")))
        for route in iter_route_contexts(api.app.routes)
        for method in route.methods or ()  # A folder of static files has none.
        if f"{method} {route.path}" not in pages
    }
    assert routes == set(ALLOWED)


def test_each_route_lets_in_exactly_its_callers(studio, api, service):
    studio.programmer()
    studio.ticket(studio.client())
    studio.post("/tickets/1/time-logs", minutes=5)
    studio.post("/programmers/1/absences", **BODIES["/v1/programmers/1/absences"])
    revoked = studio.post("/keys", name="Lost", scope="admin")
    studio.request("DELETE", f"/keys/{revoked['id']}")
    api.post("/sign-in", data={"key": ADMIN_KEY}).raise_for_status()
    session = "; ".join(f"{name}={value}" for name, value in api.cookies.items())
    assert session
    api.cookies.clear()
    headers = {
        "no key": {"Authorization": ""},
        "revoked key": {"Authorization": f"Bearer {revoked['key']}"},
        "manager's browser": {"Authorization": "", "Cookie": session},
        "admin": studio.key("admin"),
        "read": studio.key("read"),
        "accounts": studio.key("accounts"),
        "intake": studio.key("intake"),
        "its client": studio.key("intake", client_id=1),
        "another client": studio.key("intake", client_id=studio.client("Shop")),
        "its programmer": studio.key("programmer", programmer_id=1),
        "another programmer": studio.key("programmer", programmer_id=studio.programmer("Ben")),
    }

    @event.listens_for(service.database.session, "before_commit", insert=True)
    def keep_the_studio_as_it_is(session):
        raise ConflictError("It would have been carried out.")

    def is_let_in(caller, method, path):
        response = api.request(method, path, json=BODIES.get(path, {}), headers=headers[caller])
        is_hidden = "There is no ticket" in response.text
        return response.status_code not in (401, 403) and not is_hidden

    found = {route: {c for c in headers if is_let_in(c, *route)} for route in ALLOWED}

    assert {route: found[route] for route in found if found[route] != ALLOWED[route]} == {}
