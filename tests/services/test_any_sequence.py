"""Whatever happens in a studio, in whatever order, the plan stays true.

The rules are checked from the API's answers, and the stored plan by the whole checker.
 SEQUENCES=200 tries many more seeds.
"""

import math
import os
from collections import defaultdict
from contextlib import closing
from dataclasses import asdict, replace
from datetime import datetime, timedelta
from random import Random

import pytest
from sqlalchemy import update

from app.live_plan.lock import copy_plan, lock_plan
from app.scheduling.solver.options import Options
from app.scheduling.solver.solve import solve
from app.schemas.plans import RunDraft
from app.services.planning import nightly, publication
from app.store.database import Database
from app.store.tables.roster import StudioRow
from app.worker.routine import tick
from tests.scheduling.dispatch.studios import check_whole
from tests.studio import assert_no_overlap, task

SKILLS = ("php", "css")
STEPS = ("start", "start", "start", "complete", "complete", "pause", "resume", "cancel", "reopen")
EVENTS = 60

instant = datetime.fromisoformat


class Day:
    """What can happen, and what the studio expects to hold afterwards."""

    def __init__(self, studio, seed):
        self._studio, self._random = studio, Random(seed)
        self._client = studio.client_with_sla(low=2400, normal=960, urgent=240, critical=120)
        self._tickets, self._pins, self._finished, self._away = {}, {}, {}, defaultdict(list)
        self._people, self._run, self._presumed = {}, None, set()
        team = {"name": "All", "resources": [{"name": "staging", "capacity": 1}]}
        studio.post("/teams", **team, reserve_percent=self._random.choice([0, 0, 30]))
        for _ in range(3):
            self.programmer_joins()

    def ticket_arrives(self):
        choose = self._random.choice
        tasks = [self._task(position) for position in range(choose([1, 1, 2, 3]))]
        soon = (self._studio.clock.now + timedelta(days=3)).isoformat()
        extra = choose([{}] * 6 + [{"deadline": soon}, {"max_overstay_minutes": 60}])
        priority = choose(["low", "normal", "normal", "urgent", "critical"])
        ticket = self._studio.ticket(self._client, tasks=tasks, priority=priority, **extra)
        self._tickets[ticket["id"]] = ticket

    def step_is_taken(self):
        ticket, key = self._any_task()
        step, whole = self._random.choice(STEPS), self._random.random() < 0.5
        path = f"/tickets/{ticket}" if whole else f"/tickets/{ticket}/tasks/{key}"
        if self._try("POST", f"{path}/{step}") and step == "reopen":
            self._finished = {at: was for at, was in self._finished.items() if at[0] != ticket}

    def time_passes(self):
        self._studio.clock.now += timedelta(minutes=self._random.choice([7, 20, 50, 130, 900]))
        tick(self._studio.service)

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
        start = self._studio.clock.now + timedelta(hours=self._random.randint(0, 30))
        end = start + timedelta(hours=self._random.choice([1, 5, 72]))
        self._studio.post(f"/programmers/{who}/absences", start=str(start), end=str(end))
        self._away[who].append((start, end))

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
        assert response.status_code in (200, 409, 422), response.text
        return response.is_success

    def check(self):
        tickets = self._studio.get("/tickets", limit=1000)["items"]
        assert [ticket["id"] for ticket in tickets] == list(self._tickets)
        bookings = self._studio.bookings()
        assert_no_overlap(bookings)
        with self._studio.service.transaction() as context:
            live = copy_plan(context)
        check_whole(live.timetable, live.now)
        by_task = defaultdict(list)
        for booking in bookings:
            by_task[booking["ticket_id"], booking["task_key"]].append(booking)
        for ticket in tickets:
            for each in ticket["tasks"]:
                name = ticket["id"], each["key"]
                self._check_people_decide(name, each)
                if each["presumed_started"]:
                    self._presumed.add(ticket["id"])
                booked = each["status"] in ("scheduled", "in_progress") and bool(each["needs"])
                assert bool(by_task[name]) == booked, (name, each)
                if each["status"] == "scheduled" and not each["presumed_started"]:
                    self._check_unstarted(ticket, each, by_task[name])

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
        assert instant(each["start"]) > self._studio.clock.now - timedelta(
            minutes=20
        )  # Reports come late.
        for other in ticket["tasks"]:
            if other["key"] in each["after"] and other["status"] not in ("completed", "cancelled"):
                assert other["end"] <= each["start"]
        for booking in bookings:
            start, end = instant(booking["start"]), instant(booking["end"])
            assert start.weekday() < 5
            assert (
                start.replace(hour=9, minute=0) <= start < end <= start.replace(hour=17, minute=0)
            )
            assert all(b <= start or end <= a for a, b in self._away[booking["programmer_id"]])
        crew = each["crew"]
        rates = [
            self._people[seat["programmer_id"]][seat["skill"]]["productivity"] for seat in crew
        ]
        if crew and ticket["responded_at"] is None and ticket["id"] not in self._presumed:
            rate = sum(rates) if each["max_crew"] > 1 else min(rates)
            units = math.ceil(math.ceil(each["estimate_minutes"] / 15) / rate)
            booked = sum((instant(b["end"]) - instant(b["start"]) for b in bookings), timedelta())
            assert booked == len(crew) * units * timedelta(minutes=15)


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEQUENCES", "3"))))
def test_any_sequence_of_events_leaves_a_true_plan(studio, database_url, seed):
    if seed % 2:
        with studio.service.transaction() as context:
            context.session.execute(update(StudioRow).values(demand={"php": 0.1, "css": 0.02}))
    day = Day(studio, seed)
    often = [day.ticket_arrives, day.step_is_taken, day.step_is_taken, day.time_passes]
    seldom = [
        day.ticket_is_edited,
        day.manager_pins,
        day.leave_is_entered,
        day.programmer_joins,
        day.programmer_changes_or_leaves,
        day.nightly_run_begins_or_ends,
    ]
    day.ticket_arrives()

    for event in Random(seed).choices(2 * often + seldom, k=EVENTS):
        event()
        day.check()

    with closing(Database(database_url)) as database:
        cold, warm = mirrored(replace(studio.service, database=database)), mirrored(studio.service)
    assert cold.keys() == warm.keys()
    for name in cold:
        assert cold[name] == warm[name]


def mirrored(service):
    with service.transaction() as context:
        return {
            task.id: asdict(task) | {"of": replace(each, tasks=())}
            for each in lock_plan(context).timetable.tickets.values()
            for task in each.tasks
        }
