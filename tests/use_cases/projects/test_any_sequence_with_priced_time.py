"""Random sequences of events in a studio that has projects, time on call, overflow and overtime."""

import os
from contextlib import closing
from dataclasses import replace
from datetime import timedelta
from random import Random

import pytest

from app.store.database import Database
from tests.use_cases.test_any_sequence import Day, instant, mirrored

EVENTS = 60
FIRST_SEED = int(os.environ.get("FIRST_SEED", "0"))
SEEDS = range(FIRST_SEED, FIRST_SEED + int(os.environ.get("SEQUENCES", "3")))


class DayWithPricedTime(Day):
    def __init__(self, studio, seed):
        super().__init__(studio, seed)
        self._allocations = []
        for _ in range(2):
            self.allocation_is_added()

    def allocation_is_added(self):
        choose, today = self._random.choice, self._studio.clock.now.date()
        made = self._studio.post(
            "/allocations",
            programmer_id=choose(list(self._people)),
            name=choose(["Portal", "Shop"]),
            percent=choose([20, 60, 60, 100]),
            start=str(today),
            end=choose([None, str(today + timedelta(days=3))]),
        )
        self._allocations.append(made["id"])

    def allocation_changes_or_ends(self):
        path = f"/allocations/{self._random.choice(self._allocations)}"
        method, end, body = self._random.choice(
            [
                ("PATCH", "", {"percent": self._random.choice([10, 50, 90])}),
                ("PATCH", "", {"tentative": self._random.random() < 0.5}),
                ("DELETE", "", None),
                ("DELETE", "/debt", None),
            ]
        )
        self._try(method, path + end, body)

    def somebody_takes_only_overflow_or_stops(self):
        change = {"overflow_hours_per_week": self._random.choice([None, 4, 20])}
        self._studio.patch(f"/programmers/{self._random.choice(list(self._people))}", **change)

    def borrowing_is_allowed_or_not(self):
        method = self._random.choice(["PUT", "PUT", "DELETE"])
        self._try(method, f"/tickets/{self._any_task()[0]}/borrowing")

    def overtime_is_granted_or_withdrawn(self):
        path = f"/tickets/{self._any_task()[0]}/overtime"
        if self._random.random() < 0.3:
            self._try("DELETE", path)
            return
        evening = self._studio.clock.now.replace(hour=17, minute=0)
        times = {"start": evening.isoformat(), "end": (evening + timedelta(hours=3)).isoformat()}
        self._try("POST", path, {"programmer_id": self._random.choice(list(self._people))} | times)

    def _check_unstarted(self, ticket, each, bookings):
        """Only the ticket's own overtime may lie outside the hours that the plain studio allows."""

        def is_overtime(booking):
            return any(
                instant(grant["start"]) < instant(booking["end"]) <= instant(grant["end"])
                for grant in ticket["overtime"]
                if grant["programmer_id"] == booking["programmer_id"]
            )

        if not any(map(is_overtime, bookings)):
            super()._check_unstarted(ticket, each, bookings)


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_any_sequence_of_events_with_priced_time_leaves_a_true_plan(studio, database_url, seed):
    day = DayWithPricedTime(studio, 3 * seed + 2)  # Somebody is on call in each third studio.
    often = [day.ticket_arrives, day.step_is_taken, day.time_passes]
    seldom = [
        day.allocation_is_added,
        day.allocation_changes_or_ends,
        day.somebody_takes_only_overflow_or_stops,
        day.borrowing_is_allowed_or_not,
        day.overtime_is_granted_or_withdrawn,
        day.step_is_undone,
        day.ticket_is_edited,
        day.manager_pins,
        day.wait_is_changed,
        day.leave_is_entered,
        day.programmer_changes_or_leaves,
        day.nightly_run_begins_or_ends,
    ]
    events = seldom + Random(seed).choices(6 * often + seldom, k=EVENTS - len(seldom))
    Random(seed).shuffle(events)

    for event in [day.ticket_arrives, *events]:
        event()
        day.check()

    with closing(Database(database_url)) as database:
        assert mirrored(replace(studio.service, database=database)) == mirrored(studio.service)
