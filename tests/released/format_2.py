"""The part of the pinned studio that needs format 2 (migration 0015) or later."""

from tests.integrations.servers import Answer, Server
from tests.studio import DAYS, at, crew, task

READS = (
    *("/recurring-tickets", "/channels", "/imports", "/teams/1/absences"),
    *("/programmers/5/absences", "/programmers/5/busy-feed", "/calendars/4/days?to=2026-06-30"),
    "/reports/client-hours?month=2026-02",
)
BUSY_MORNING = (
    "BEGIN:VCALENDAR\r\nVERSION:2.0\r\nBEGIN:VEVENT\r\nUID:dentist\r\n"
    "DTSTART:20260311T090000Z\r\nDTEND:20260311T110000Z\r\nEND:VEVENT\r\nEND:VCALENDAR\r\n"
)


class CalendarServer(Server):
    def respond(self, call):
        return Answer(200, BUSY_MORNING.encode())


def furnish(studio, unused_address):
    """Add what format 2 can store and format 1 cannot. Returns what was handed out."""
    person, client = add_rota(studio)
    add_time_off(studio, person)
    waiting = add_waiting_work(studio, client)
    studio.post("/channels", medium="slack", address=f"{unused_address}/chat", any_time=True)
    studio.post("/channels", medium="mattermost", address=f"{unused_address}/own", programmer_id=1)
    limited = studio.key("intake", client_id=client, limits={"approval_above_minutes": 60})
    too_large = {"client_id": client, "title": "Unapproved", "estimate_minutes": 600}
    studio.request("POST", "/tickets", too_large, headers=limited)
    declined = studio.ticket(2, 30, "css", title="Declined", priority="low")
    programmer_key = studio.key("programmer", programmer_id=crew(declined)[0])
    studio.request("POST", f"/tickets/{declined['id']}/decline", headers=programmer_key)
    return {
        "programmer_key": programmer_key,
        "limited_key": limited,
        "status_link": studio.post(f"/tickets/{waiting['id']}/status-link")["url"],
        "invitation": studio.post(f"/programmers/{person}/invitation")["url"],
    }


def add_rota(studio):
    """Add somebody who is on call, and a ticket that calls them out tonight."""
    all_hours = {day: [["00:00", "24:00"]] for day in DAYS}
    always = studio.post("/calendars", name="Always", timezone="UTC", hours=all_hours)["id"]
    mornings = {day: [["08:00", "12:00"]] for day in DAYS[:5]}
    part_time = studio.post(
        "/calendars",
        name="Part time",
        timezone="UTC",
        hours=mornings,
        other_weeks=[{"wed": [["08:00", "16:00"]]}],
        first_week="2026-03-02",
        date_hours={"2026-03-06": [["08:00", "10:00"]]},
    )["id"]
    person = studio.programmer(
        "Flo",
        ["dns"],
        calendar_id=part_time,
        first_day="2026-01-05",
        last_day="2026-12-18",
        on_call=[{"priority": "critical", "calendar_id": always}],
    )
    sla = {"critical": {"resolution_minutes": 180, "calendar_id": always}}
    client = studio.client("Night shop", sla=sla, monthly_hours=10)
    studio.ticket(client, 60, "dns", title="Called out", priority="critical")
    return person, client


def add_time_off(studio, person):
    stand_up = {"start": at("tue 09:00"), "end": at("tue 09:15"), "repeat": "FREQ=WEEKLY"}
    studio.post("/teams/1/absences", **stand_up, note="Stand-up")
    fridays = {"start": "2026-03-20", "end": "2026-03-20", "repeat": "FREQ=WEEKLY;BYDAY=FR"}
    studio.post(f"/programmers/{person}/absences", **fridays)
    with CalendarServer() as server:
        studio.request("PUT", f"/programmers/{person}/busy-feed", {"url": f"{server.url}/a.ics"})


def add_waiting_work(studio, client):
    """Add recurring, paused and blocked tickets. Returns the blocked one."""
    weekly = {"start": "2026-03-09", "repeat": "FREQ=WEEKLY", "days_ahead": 14}
    parts = [task("update", 30), task("check", 15, after=["update"])]
    studio.post("/recurring-tickets", name="Updates", client_id=client, tasks=parts, **weekly)
    paused = studio.ticket(
        client, 90, title="Paused until Thursday", created_at="2026-02-27T09:00:00Z"
    )
    studio.post(f"/tickets/{paused['id']}/time-logs", minutes=75, at="2026-02-27T16:00:00Z")
    studio.step(paused, "pause", until=at("thu 09:00"))
    return studio.ticket(client, 30, title="Blocked", blocked_by=[paused["id"]])
