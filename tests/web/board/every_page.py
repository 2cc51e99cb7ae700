"""The board's routes, and a studio in which each of them has something to show."""

from app.web.board.application import PAGES
from tests.studio import task
from tests.web.board.pages import stray_delivery


def routes():
    """Each method and path, as `GET /tickets/{id}`."""
    every = (route for module in PAGES for route in module.router.routes)
    return [f"{method} {route.path}" for route in every for method in route.methods]


def pages_to_look_at():
    """All that a manager can open, but for redirects, and the empty twin of each record's form."""
    paths = (route.removeprefix("GET ") for route in routes() if route.startswith("GET "))
    others = {"/", "/pulse", "/reports", "/settings", "/my-work"}
    return [
        path.format(id=1)
        for path in paths
        if path not in others and "{secret}" not in path and "{link}" not in path
        if not (path.startswith("/settings") and path.endswith("/new"))
    ]


def fill_every_page(studio, name="Example"):
    """Record 1 of every kind exists."""
    studio.patch("/studio", name=name)
    hours = {day: [["09:00", "17:00"]] for day in ("mon", "tue", "wed", "thu", "fri")}
    studio.post("/calendars", name=name, timezone="UTC", hours=hours, country="DE")
    who = studio.programmer(name, team_id=studio.post("/teams", name=name)["id"])
    client = studio.client_with_sla(name, normal=30)
    ticket = studio.ticket(client, 240, title=name, description=name)
    studio.step(ticket, "start")
    studio.post("/tickets/1/time-logs", minutes=5)
    for priority in ("low", "urgent"):
        studio.ticket(client, priority=priority, tasks=[task("a"), task("b", after=["a"])])
    studio.ticket(client, skill="cobol")
    studio.post(f"/programmers/{who}/absences", start="2026-03-04", end="2026-03-04", note=name)
    studio.post("/triage-rules", name=name, keywords=["shop"], skill="php")
    rule = {"start": "2026-06-01", "repeat": "FREQ=MONTHLY"}
    studio.post("/recurring-tickets", name=name, client_id=client, **rule)
    studio.post("/allocations", name=name, programmer_id=who, percent=20, start="2026-03-09")
    studio.post("/plans")
    stray_delivery(studio, name, name)
