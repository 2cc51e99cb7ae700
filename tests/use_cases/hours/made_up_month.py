"""March 2026 in a made-up studio in Berlin, which has one client in Los Angeles."""

from datetime import datetime

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri")
MARCH = {"from": "2026-03-01", "to": "2026-03-31"}
APRIL = {"from": "2026-04-01", "to": "2026-04-30"}
ADA, BO = 1, 2
BAKERY, SURF_SHOP = 1, 2

LOGS = (
    # In UTC. Berlin is two hours ahead at the month's end, and Los Angeles seven behind.
    ("2026-03-10T10:00Z", BAKERY, ADA, 240, True),
    ("2026-03-12T10:00Z", BAKERY, BO, 90, False),
    ("2026-03-20T18:00Z", SURF_SHOP, BO, 300, True),
    ("2026-03-31T21:30Z", BAKERY, ADA, 60, True),  # 23:30 in Berlin
    ("2026-03-31T22:30Z", BAKERY, BO, 30, True),  # April in Berlin
    ("2026-04-01T05:00Z", SURF_SHOP, ADA, 120, True),  # April in Berlin, March in Los Angeles
    ("2026-04-01T08:00Z", SURF_SHOP, ADA, 45, True),  # April in both
)


def go_to(studio, time):
    studio.clock.now = datetime.fromisoformat(time)


def calendar(studio, zone="UTC", shift=("09:00", "17:00"), **fields):
    hours = {day: [list(shift)] for day in WEEKDAYS}
    return studio.post("/calendars", name=zone, timezone=zone, hours=hours, **fields)["id"]


def log(studio, ticket, minutes, **fields):
    return studio.post(f"/tickets/{ticket['id']}/time-logs", minutes=minutes, **fields)


def columns(report, *names):
    return [tuple(row[name] for name in names) for row in report["items"]]


def live_through_march(studio):
    """Ada works full time and Bo mornings. Nobody presses Start. It ends on 2 April."""
    studio.patch("/studio", timezone="Europe/Berlin")
    team = studio.post("/teams", name="Backend", reserve_percent=10)["id"]
    studio.programmer("Ada", team_id=team)
    mornings = calendar(studio, "Europe/Berlin", ("09:00", "13:00"))
    studio.programmer("Bo", ["php", "css"], team_id=team, calendar_id=mornings)
    studio.client("Bäckerei", monthly_hours=10, rollover_hours=3)
    studio.client("Surf shop", monthly_hours=8, calendar_id=calendar(studio, "America/Los_Angeles"))
    studio.post(f"/programmers/{ADA}/absences", start="2026-03-06", end="2026-03-06")
    days = {"start": "2026-03-16", "end": "2026-03-31"}
    studio.post("/allocations", programmer_id=ADA, name="Relaunch", percent=50, **days)

    tickets = {client: studio.step(studio.ticket(client), "complete") for client in (1, 2)}
    studio.step(studio.ticket(BAKERY, 60, "css", title="Forgotten"), "complete")
    go_to(studio, "2026-04-02T08:00Z")
    for at, client, who, minutes, billable in LOGS:
        log(studio, tickets[client], minutes, at=at, programmer_id=who, billable=billable)
