"""Whatever happens in a studio, in whatever order, the plan stays true.

The rules are checked from the API's answers, and the stored plan by the whole checker.
SEQUENCES=200 tries many more seeds.
"""

import math
import os
from collections import defaultdict
from contextlib import closing
from dataclasses import asdict, replace
from datetime import UTC, date, datetime, time, timedelta
from random import Random

import pytest
from sqlalchemy import text, update

from app.live_plan.locking.lock import copy_plan, lock_plan
from app.scheduling.dispatch.limits import without_limits
from app.scheduling.dispatch.placing import is_fixed
from app.scheduling.solver.options import Options
from app.scheduling.solver.solve import solve
from app.schemas.plans import RunDraft
from app.store.database import Database
from app.store.tables.roster import StudioRow
from app.use_cases.planning import nightly, publication
from app.worker.calendars import make_recurring_tickets
from app.worker.routine import tick
from tests.scheduling.dispatch.studios import check_whole
from tests.studio import DAYS, assert_no_overlap, task

SKILLS = ("php", "css")
STEPS = ("start", "start", "start", "complete", "complete", "pause", "resume", "cancel", "reopen")
CLOSED = ("completed", "cancelled")
EMPLOYMENT = ("first_day", "last_day")
TEAM = "everybody"
EDIT = {"priority": "urgent", "tasks": [task("t0", 45), task("new", after=["t0"])]}
STORED = (
    "SELECT title, priority, status, responded_at, closed_at, pauses, respond_by, due_at, warn_at"
    " FROM tickets WHERE id = :id",
    "SELECT id, key, status, estimate_minutes, remaining_minutes, logged_minutes, running_since,"
    " started_at, paused_until, pinned_crew, pinned_start, declined_by, needs, after"
    " FROM tasks WHERE ticket_id = :id ORDER BY id",
    *(
        f"SELECT {name}.* FROM {name} JOIN tasks ON tasks.id = task_id WHERE ticket_id = :id"
        " ORDER BY 1"
        for name in ("time_logs", "stints")
    ),
)
EVENTS = 60
DAY = timedelta(days=1)
DAYS_AHEAD = 4

instant = datetime.fromisoformat


class Hours:
    """When each person may be booked, by plain arithmetic on what was entered. All is in UTC."""

    def __init__(self):
        self.of_date, self.first_day, self.last_day = {}, {}, {}
        self.away = defaultdict(list)
        """By programmer or by TEAM: a start, an end, and after how long it comes again."""

    def is_present(self, who, start, end):
        for a, b, period in (*self.away[who], *self.away[TEAM]):
            passed = max(0, (start - b) // period + 1) if period else 0
            shift = passed * (period or DAY)
            if a + shift < end and start < b + shift:
                return False
        first, last = self.first_day.get(who, date.min), self.last_day.get(who, date.max)
        return first <= start.date() and (end - timedelta.resolution).date() <= last

    def is_open(self, start, end):
        usual = (9, 17) if start.weekday() < 5 else (0, 0)
        opens, closes = self.of_date.get(start.date(), usual)
        return (
            start.replace(hour=opens, minute=0)
            <= start
            < end
            <= start.replace(hour=closes, minute=0)
        )


class Day:
    """What can happen, and what the studio expects to hold afterwards."""

    def __init__(self, studio, seed):
        self._studio, self._random = studio, Random(seed)
        self._office = self._calendar("Office", DAYS[:5], ["09:00", "17:00"])
        studio.patch("/studio", default_calendar_id=self._office)
        minutes = {"low": 2400, "normal": 960, "urgent": 240, "critical": 120}
        sla = {priority: {"resolution_minutes": n} for priority, n in minutes.items()}
        self.has_on_call = seed % 3 == 2
        if self.has_on_call:
            sla["critical"]["calendar_id"] = self._calendar("Always", DAYS, ["00:00", "24:00"])
        self._client = studio.client(sla=sla)
        self._tickets, self._pins, self._finished, self._hours = {}, {}, {}, Hours()
        self._people, self._run, self._presumed = {}, None, set()
        self._posted, self._recurring = [], {}
        team = {"name": "All", "resources": [{"name": "staging", "capacity": 1}]}
        studio.post("/teams", **team, reserve_percent=self._random.choice([0, 0, 30]))
        for _ in range(3):
            self.programmer_joins()
        if self.has_on_call:
            studio.patch("/programmers/1", on_call=[{"priority": "critical"}])

    def ticket_arrives(self):
        choose = self._random.choice
        tasks = [self._task(position) for position in range(choose([1, 1, 2, 3]))]
        soon = (self._studio.clock.now + timedelta(days=3)).isoformat()
        waits = {"blocked_by": self._some_tickets()}
        extra = choose([{}] * 6 + [{"deadline": soon}, {"max_overstay_minutes": 60}, waits, waits])
        priority = choose(["low", "normal", "normal", "urgent", "critical"])
        ticket = self._studio.ticket(self._client, tasks=tasks, priority=priority, **extra)
        self._posted.append(ticket["id"])

    def wait_is_changed(self):
        """A cycle is refused."""
        self._try("PATCH", f"/tickets/{self._any_task()[0]}", {"blocked_by": self._some_tickets()})

    def work_comes_round(self):
        name, start = f"Updates {len(self._recurring)}", self._soon()
        days = self._random.choice([3, 7])
        rule = {"start": str(start), "repeat": f"FREQ=DAILY;INTERVAL={days}"}
        work = {"client_id": self._client, "skill": "php", "estimate_minutes": 90}
        self._studio.post("/recurring-tickets", name=name, days_ahead=DAYS_AHEAD, **rule, **work)
        self._recurring[name] = [start + n * days * DAY for n in range(40)]

    def work_is_paused_for_a_while(self):
        until = self._soon() + timedelta(hours=1)
        self._try("POST", f"/tickets/{self._any_task()[0]}/pause", {"until": str(until)})

    def step_is_taken(self):
        ticket, key = self._any_task()
        step, whole = self._random.choice(STEPS), self._random.random() < 0.5
        path = f"/tickets/{ticket}" if whole else f"/tickets/{ticket}/tasks/{key}"
        if self._try("POST", f"{path}/{step}") and step == "reopen":
            self._finished = {at: was for at, was in self._finished.items() if at[0] != ticket}

    def step_is_undone(self):
        """Any step, and its undo at once, leave all that the step could touch as it was."""
        choose, (ticket, key) = self._random.choice, self._any_task()
        path = choose([f"/tickets/{ticket}", f"/tickets/{ticket}/tasks/{key}"])
        crew = [{"programmer_id": choose(list(self._people))}]
        request = choose(
            [
                *(("POST", f"{path}/{step}") for step in (*STEPS, "break", "extend")),
                ("POST", f"{path}/complete", {"minutes": 40}),
                ("POST", f"/tickets/{ticket}/respond"),
                ("POST", f"/tickets/{ticket}/time-logs", {"minutes": 25, "task_key": key}),
                ("PUT", f"/tickets/{ticket}/tasks/{key}/pin", {"crew": crew}),
                ("PATCH", f"/tickets/{ticket}", {"title": str(self._random.random())}),
                ("PATCH", f"/tickets/{ticket}", {"title": str(self._random.random()), **EDIT}),
            ]
        )
        before = self._stored(ticket)
        if self._try(*request):
            self._studio.post(f"/tickets/{ticket}/undo")
            assert self._stored(ticket) == before, request

    def earlier_step_is_undone(self):
        """The plan has moved on since, and must come out true all the same."""
        ticket = self._any_task()[0]
        if self._try("POST", f"/tickets/{ticket}/undo"):
            self._finished = {at: was for at, was in self._finished.items() if at[0] != ticket}
            self._pins = {at: who for at, who in self._pins.items() if at[0] != ticket}

    def _stored(self, ticket):
        """A ticket's work, clocks and time logs, read by plain SQL."""
        with self._studio.service.transaction() as context:
            return [context.session.execute(text(query), {"id": ticket}).all() for query in STORED]

    def time_passes(self):
        self._studio.clock.now += timedelta(minutes=self._random.choice([7, 20, 50, 130, 900]))
        tick(self._studio.service)
        make_recurring_tickets(self._studio.service)

    def ticket_is_edited(self):
        change = self._random.choice(
            [{"estimate_minutes": self._random.randrange(15, 300)}, {"priority": "critical"}]
        )
        self._try("PATCH", f"/tickets/{self._any_task()[0]}", change)

    def manager_pins(self):
        (ticket, key), who = self._any_task(), self._random.choice(list(self._people))
        body = {"crew": [{"programmer_id": who}]}
        if self._random.random() < 0.5:
            day = self._studio.clock.now + timedelta(days=self._random.randint(1, 3))
            body["start"] = day.replace(hour=self._random.randint(9, 15), minute=0).isoformat()
        if self._try("PUT", f"/tickets/{ticket}/tasks/{key}/pin", body):
            self._pins[ticket, key] = who

    def leave_is_entered(self):
        who = self._random.choice(list(self._people))
        start = self._soon()
        end = start + timedelta(hours=self._random.choice([1, 5, 72]))
        self._studio.post(f"/programmers/{who}/absences", start=str(start), end=str(end))
        self._hours.away[who].append((start, end, None))

    def meeting_is_set_up(self):
        choose = self._random.choice
        who = choose([TEAM, choose(list(self._people))])
        start = datetime.combine(self._soon(), time(self._random.randint(9, 16)), UTC)
        rule, days, minutes = choose([("DAILY", 1, 15), ("DAILY", 1, 50), ("WEEKLY", 7, 300)])
        end = start + timedelta(minutes=minutes)
        path = "/teams/1" if who == TEAM else f"/programmers/{who}"
        self._studio.post(f"{path}/absences", start=str(start), end=str(end), repeat=f"FREQ={rule}")
        self._hours.away[who].append((start, end, days * DAY))

    def date_gets_other_hours(self):
        day = self._soon().date() + self._random.randint(0, 4) * DAY
        self._hours.of_date[day] = self._random.choice([(9, 13), (7, 20), (0, 0)])
        shifts = {
            str(day): [[f"{opens:02}:00", f"{closes:02}:00"]] if closes else []
            for day, (opens, closes) in self._hours.of_date.items()
        }
        self._studio.patch(f"/calendars/{self._office}", date_hours=shifts)

    def employment_is_dated(self):
        """A last day before the first is refused."""
        who, field = self._random.choice([(p, f) for p in self._people for f in EMPLOYMENT])
        day = self._soon().date()
        if self._try("PATCH", f"/programmers/{who}", {field: str(day)}):
            getattr(self._hours, field)[who] = day

    def programmer_joins(self):
        skills = self._skills()
        self._people[self._studio.programmer(skills=skills, team_id=1)] = skills

    def programmer_changes_or_leaves(self):
        who = self._random.choice(list(self._people))
        if len(self._people) > 2 and self._random.random() < 0.4:
            self._studio.request("DELETE", f"/programmers/{who}")
            del self._people[who]
        else:
            self._people[who] = self._skills()
            self._studio.patch(f"/programmers/{who}", skills=self._people[who])

    def nightly_run_begins_or_ends(self):
        """Whatever else happens in between, happens during the run."""
        service = self._studio.service
        if self._run is None:
            with service.transaction() as context:
                run = nightly.begin_run(context, nightly.request_run(context, RunDraft()).id)
                run.is_short = self._random.random() < 0.3
            basis = publication.take_basis(service, run)
            self._run = basis, solve(basis.snapshot.problem, Options(iterations=300, threads=1))
        else:
            publication.publish(service, *self._run)
            self._run = None

    def _calendar(self, name, days, shift):
        hours = {day: [shift] for day in days}
        return self._studio.post("/calendars", name=name, timezone="UTC", hours=hours)["id"]

    def _soon(self):
        return self._studio.clock.now + timedelta(hours=self._random.randint(0, 30))

    def _some_tickets(self):
        count = min(len(self._tickets), self._random.choice([0, 1, 1, 2]))
        return self._random.sample(list(self._tickets), count)

    def _skills(self):
        known = self._random.choice([SKILLS, SKILLS, SKILLS[:1], SKILLS[1:]])
        return {skill: {"productivity": self._random.choice([1, 1, 2])} for skill in known}

    def _task(self, position):
        choose = self._random.choice
        pair = {"needs": [{"skill": "php"}, {"skill": "css"}]}
        kinds = [pair, {"needs": []}, {"daily_limit_minutes": 60}, {"max_crew": 2}]
        extra = choose([{}] * 8 + kinds + [{"resources": {"staging": 1}}])
        after = [f"t{earlier}" for earlier in range(position) if self._random.random() < 0.6]
        return task(f"t{position}", choose([20, 60, 150, 400]), choose(SKILLS), after, **extra)

    def _any_task(self):
        ticket = self._random.choice(list(self._tickets.values()))
        return ticket["id"], self._random.choice(ticket["tasks"])["key"]

    def _try(self, method, path, body=None):
        response = self._studio.api.request(method, f"/v1{path}", json=body)
        assert response.status_code in (200, 201, 409, 422), response.text
        return response.is_success

    def check(self):
        tickets = self._studio.get("/tickets", limit=1000)["items"]
        self._tickets = {ticket["id"]: ticket for ticket in tickets}
        self._check_each_ticket_is_there_once()
        bookings = self._studio.bookings()
        assert_no_overlap(bookings)
        with self._studio.service.transaction() as context:
            live = copy_plan(context)
        # Work that has begun, or that a manager has timed, goes on although a limit is lost.
        begun = [t for t in live.timetable.tickets.values() if any(map(is_fixed, t.tasks))]
        live.timetable.tickets.update((each.id, without_limits(each)) for each in begun)
        check_whole(live.timetable, live.now)
        by_task = defaultdict(list)
        for booking in bookings:
            by_task[booking["ticket_id"], booking["task_key"]].append(booking)
        for ticket in tickets:
            for each in ticket["tasks"]:
                name = ticket["id"], each["key"]
                self._check_people_decide(name, each)
                if each["paused_until"] is not None:
                    assert each["status"] == "paused"
                    assert instant(each["paused_until"]) > self._studio.clock.now
                if each["presumed_started"]:
                    self._presumed.add(ticket["id"])
                booked = each["status"] in ("scheduled", "in_progress") and bool(each["needs"])
                assert bool(by_task[name]) == booked, (name, each)
                if each["status"] == "scheduled" and not each["presumed_started"]:
                    self._check_unstarted(ticket, each, by_task[name])

    def _check_each_ticket_is_there_once(self):
        reach = self._studio.clock.now + DAYS_AHEAD * DAY
        due = [(name, at) for name, times in self._recurring.items() for at in times if at < reach]
        made = [each for key, each in self._tickets.items() if key not in self._posted]
        assert set(self._posted) <= self._tickets.keys()
        assert sorted(
            (t["title"].split(" (")[0], instant(t["created_at"])) for t in made
        ) == sorted(due)

    def _check_people_decide(self, name, each):
        if name in self._finished:
            assert each == self._finished[name]
        elif each["status"] == "completed":
            self._finished[name] = each
        if name in self._pins:
            assert each["pin"]["crew"][0]["programmer_id"] == self._pins[name]
            # Paused work that is pinned and then completed keeps the crew that really did it.
            assert each["status"] == "completed" or each["crew"] in ([], each["pin"]["crew"])
            if each["pin"]["start"] and each["status"] == "scheduled":
                assert each["start"] >= each["pin"]["start"]

    def _check_unstarted(self, ticket, each, bookings):
        late_report = timedelta(minutes=20)
        assert instant(each["start"]) > self._studio.clock.now - late_report
        assert each["start"] >= ticket["created_at"]
        earlier = [other for other in ticket["tasks"] if other["key"] in each["after"]]
        earlier += [other for key in ticket["blocked_by"] for other in self._tickets[key]["tasks"]]
        for other in earlier:
            assert other["status"] in CLOSED or other["end"] <= each["start"]
        for booking in bookings:
            start, end = instant(booking["start"]), instant(booking["end"])
            assert self._hours.is_present(booking["programmer_id"], start, end)
            is_call_out = self.has_on_call and ticket["priority"] == "critical"
            assert is_call_out or self._hours.is_open(start, end)
        crew = each["crew"]
        rates = [
            self._people[seat["programmer_id"]][seat["skill"]]["productivity"] for seat in crew
        ]
        if crew and ticket["responded_at"] is None and ticket["id"] not in self._presumed:
            rate = sum(rates) if each["max_crew"] > 1 else min(rates)
            units = math.ceil(math.ceil(each["estimate_minutes"] / 15) / rate)
            booked = sum((instant(b["end"]) - instant(b["start"]) for b in bookings), timedelta())
            is_whole = booked == len(crew) * units * timedelta(minutes=15)
            # One step can presume work under way, and stop it.
            assert is_whole or "interrupted" in [e["kind"] for e in self._studio.history(ticket)]


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEQUENCES", "3"))))
def test_any_sequence_of_events_leaves_a_true_plan(studio, database_url, seed):
    if seed % 2:
        with studio.service.transaction() as context:
            context.session.execute(update(StudioRow).values(demand={"php": 0.1, "css": 0.02}))
    day = Day(studio, seed)
    often = [day.ticket_arrives, day.step_is_taken, day.step_is_taken, day.time_passes]
    often += [day.step_is_undone]
    seldom = [
        day.earlier_step_is_undone,
        day.ticket_is_edited,
        day.manager_pins,
        day.wait_is_changed,
        day.work_comes_round,
        day.work_is_paused_for_a_while,
        day.leave_is_entered,
        day.meeting_is_set_up,
        day.date_gets_other_hours,
        day.employment_is_dated,
        day.programmer_joins,
        day.programmer_changes_or_leaves,
        day.nightly_run_begins_or_ends,
    ]
    events = seldom + Random(seed).choices(3 * often + seldom, k=EVENTS - len(seldom))
    Random(seed).shuffle(events)

    for event in [day.ticket_arrives, *events]:
        event()
        day.check()

    with closing(Database(database_url)) as database:
        cold, warm = mirrored(replace(studio.service, database=database)), mirrored(studio.service)
    assert cold.keys() == warm.keys()
    for name in cold:
        assert cold[name] == warm[name]


def mirrored(service):
    """A cache may cut running work down to what is left at any time, so here all of it is."""
    with service.transaction() as context:
        live = lock_plan(context)
        return {
            task.id: asdict(task) | {"of": replace(each, tasks=())}
            for each in map(live.ticket, live.timetable.tickets)
            for task in each.tasks
        }
