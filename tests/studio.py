"""Short ways for a test to use the API as a studio would."""

from datetime import UTC, datetime, timedelta
from itertools import pairwise
from unittest.mock import patch

from app.scheduling.solver.options import Options
from app.scheduling.solver.solve import solve
from app.worker.routine import tick
from app.worker.worker import run_waiting_jobs

ADMIN_KEY = "test-admin-key-0123456789"
MONDAY = datetime(2026, 3, 2, tzinfo=UTC)
DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


def moment(text):
    """`"tue 09:30"` is in the week of Monday 2026-03-02, and `"+tue 09:30"` in the next. UTC."""
    day, time = text.lstrip("+").split()
    days = DAYS.index(day) + 7 * text.count("+")
    return MONDAY + timedelta(days=days, hours=int(time[:2]), minutes=int(time[3:]))


def at(text):
    """A `moment`, as the API writes it."""
    return moment(text).strftime("%Y-%m-%dT%H:%M:%SZ")


class Clock:
    def __init__(self):
        self.now = moment("mon 09:00")

    def __call__(self):
        return self.now

    def set(self, text):
        self.now = moment(text)


class Studio:
    """Each method makes one request, requires its success, and returns the answer's body."""

    def __init__(self, api, service, clock):
        self.api, self.service, self.clock = api, service, clock

    def request(self, method, path, body=None, **options):
        response = self.api.request(method, f"/v1{path}", json=body, **options)
        assert response.is_success, response.text
        return response.json()

    def get(self, path, **query):
        return self.request("GET", path, params=query)

    def post(self, path, **body):
        return self.request("POST", path, body)

    def patch(self, path, **body):
        return self.request("PATCH", path, body)

    def programmer(self, name="Ada", skills=("php",), **fields):
        skills = skills if isinstance(skills, dict) else {skill: {} for skill in skills}
        return self.post("/programmers", name=name, skills=skills, **fields)["id"]

    def client(self, name="Bakery", **fields):
        return self.post("/clients", name=name, **fields)["id"]

    def client_with_sla(self, name="Bakery", **resolution_minutes):
        sla = {level: {"resolution_minutes": n} for level, n in resolution_minutes.items()}
        return self.client(name, sla=sla)

    def ticket(self, client_id, minutes=60, skill="php", title="Fix it", **fields):
        work = {} if "tasks" in fields else {"skill": skill, "estimate_minutes": minutes}
        return self.post("/tickets", client_id=client_id, title=title, **work, **fields)

    def read(self, ticket):
        return self.get(f"/tickets/{ticket['id']}")

    def step(self, ticket, step, **body):
        return self.post(f"/tickets/{ticket['id']}/{step}", **body)

    def pin(self, ticket, programmer_id, key="main", **body):
        body["crew"] = [{"programmer_id": programmer_id}]
        return self.request("PUT", f"/tickets/{ticket['id']}/tasks/{key}/pin", body)

    def history(self, ticket):
        return self.get(f"/tickets/{ticket['id']}/history", limit=1000)["items"]

    def key(self, scope, **fields):
        """The headers of a new key."""
        secret = self.post("/keys", name=f"{scope} key", scope=scope, **fields)["key"]
        return {"Authorization": f"Bearer {secret}"}

    def bookings(self):
        return self.get("/schedule")["items"]

    def tick(self, time):
        """Move the clock, and let the periodic job notice."""
        self.clock.set(time)
        tick(self.service)

    def run_jobs(self):
        run_waiting_jobs(self.service)

    def nightly_run(self, iterations=30_000, **fields):
        """The planner counts steps in place of seconds, so a busy machine gets the same plan."""

        def counted(problem, *, time_limit, **options):
            return solve(problem, Options(iterations=iterations, **options))

        run = self.post("/plans", **fields)
        with patch("app.worker.plan.solve_apart", counted):
            self.run_jobs()
        return self.get(f"/plans/{run['id']}")


def task(key, minutes=60, skill="php", after=(), **fields):
    needs = [] if skill is None else [{"skill": skill}]
    return {"key": key, "estimate_minutes": minutes, "needs": needs, "after": list(after), **fields}


def span(ticket):
    return ticket["planned_start"], ticket["planned_finish"]


def crew(ticket, position=0):
    return [seat["programmer_id"] for seat in ticket["tasks"][position]["crew"]]


def assert_no_overlap(bookings):
    in_order = sorted(bookings, key=lambda booking: (booking["programmer_id"], booking["start"]))
    for first, second in pairwise(in_order):
        assert first["programmer_id"] != second["programmer_id"] or first["end"] <= second["start"]
