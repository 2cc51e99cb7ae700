"""Two weeks of a studio in which nobody presses Start, through the real API and the watch.

Two people owe 60% of their time to a project, and there are always more low tickets than they can
do. So the project gets only the time that the plan keeps for it. People follow the schedule, need
between 0.75 and 1.5 times the estimate, and only close their tickets.
"""

from collections import Counter
from datetime import timedelta
from random import Random

import pytest

from app.live_plan.loading.roster import load_roster
from app.use_cases.planning.watch import watch
from app.use_cases.projects.schedule import own_projects
from tests.studio import MONDAY, moment
from tests.use_cases.projects.test_allocations import allocate

QUARTER = timedelta(minutes=15)
OWED_A_DAY = 0.6 * 8
TOLERANCE_HOURS = 0.5
"""What low tickets may ever have taken of one person's project time: two units of the grid."""
OUTAGES = {moment(time) for time in ("tue 14:00", "wed 13:15", "wed 13:30", "+mon 15:00")}


def watch_the_plan(studio):
    with studio.service.transaction() as context:
        watch(context)


class Office:
    def __init__(self, studio):
        self.studio, self.random = studio, Random(1)
        self.client = studio.client_with_sla(critical=4 * 60, low=400 * 60)
        self.quarters_left, self.outages = {}, set()
        self.in_hand = {}
        self.on_tickets, self.on_outages = Counter(), Counter()

    def post(self, hours, priority):
        ticket = self.studio.ticket(self.client, 60 * hours, priority=priority)
        self.quarters_left[ticket["id"]] = round(4 * hours * self.random.uniform(0.75, 1.5))
        return ticket

    def post_a_chore(self):
        self.post(self.random.choice([1, 2, 4]), "low")

    def work_a_quarter(self):
        """Everybody works on what the schedule has for them, or else on the project."""
        clock = self.studio.clock
        period = {"from": clock.now.isoformat(), "to": (clock.now + QUARTER).isoformat()}
        bookings = self.studio.get("/schedule", **period)["items"]
        booked = {each["programmer_id"]: each["ticket_id"] for each in bookings}
        unbooked = {who: id for who, id in self.in_hand.items() if who not in booked}
        self.in_hand = booked | {w: id for w, id in unbooked.items() if self.goes_on_with(w, id)}
        clock.now += QUARTER
        watch_the_plan(self.studio)
        for who, ticket_id in self.in_hand.items():
            self.on_tickets[who] += 0.25
            self.on_outages[who] += 0.25 * (ticket_id in self.outages)
            self.quarters_left[ticket_id] -= 1
            if not self.quarters_left[ticket_id]:
                self.studio.step({"id": ticket_id}, "complete")
                if ticket_id not in self.outages:
                    self.post_a_chore()

    def goes_on_with(self, who, ticket_id):
        """People finish an outage, and leave other work when My work says it is project time."""
        if not self.quarters_left[ticket_id] or ticket_id in self.outages:
            return self.quarters_left[ticket_id] > 0
        with self.studio.service.transaction() as context:
            projects = own_projects(context, load_roster(context.session, context.now), who)
        return projects.days[0].start > context.now


@pytest.mark.slow
def test_outages_borrow_at_once_low_tickets_do_not_and_the_hours_come_back(studio):
    people = [studio.programmer(name) for name in ("Ada", "Bo")]
    for who in people:
        allocate(studio, who, 60)
    office = Office(studio)
    for _ in range(6):
        office.post_a_chore()

    behind_each_evening = []
    for days_worked, day in enumerate([0, 1, 2, 3, 4, 7, 8, 9, 10, 11], start=1):
        studio.clock.now = MONDAY + timedelta(days=day)
        watch_the_plan(studio)
        studio.clock.now += timedelta(hours=9)
        for _ in range(32):
            if studio.clock.now in OUTAGES:
                outage = office.post(2, "critical")
                office.outages.add(outage["id"])
                assert outage["planned_start"] <= f"{studio.clock.now + QUARTER:%FT%TZ}"
                assert any("Portal" in each for each in outage["explanation"]["factors"])
            office.work_a_quarter()

        kept = {who: 8 * days_worked - office.on_tickets[who] for who in people}
        behind = {who: OWED_A_DAY * days_worked - kept[who] for who in people}
        behind_each_evening.append(round(sum(behind.values()), 2))
        for who in people:
            assert behind[who] <= office.on_outages[who] + TOLERANCE_HOURS

    print("Hours behind each evening:", behind_each_evening)
    assert max(behind_each_evening) > 3  # The outages did borrow.
    assert abs(behind_each_evening[4]) <= 2 * TOLERANCE_HOURS  # By Friday it is back,
    assert abs(behind_each_evening[-1]) <= 2 * TOLERANCE_HOURS  # and no more than was owed.
