"""A whole day with a helpdesk that sends only creations and closes, and a studio's defaults.

The people never see the board. Each works on what the helpdesk has assigned to them, one ticket
at a time, and closes it there. The minute's watch runs each quarter of an hour.
"""

from datetime import timedelta

import pytest

from tests.integrations.helpdesks import FakeZammad, only
from tests.studio import assert_no_overlap, crew, moment

pytestmark = pytest.mark.slow

QUARTER = timedelta(minutes=15)
ESTIMATE = timedelta(hours=1)
LOW, NORMAL, URGENT = "1 low", "2 normal", "3 high"


class Day:
    def __init__(self, studio, helpdesk, desk, people):
        self.studio, self.helpdesk, self.desk, self.people = studio, helpdesk, desk, people
        self.ticket_ids, self.lengths = {}, {}
        self.at_work = {}
        """By account: the issue's number, and when it will be done."""

    def run(self, arrivals):
        """Each arrival is a time, a priority, and how long it really takes."""
        for quarter in range(33):
            now = self.helpdesk.clock = self.studio.clock.now = (
                moment("mon 09:00") + quarter * QUARTER
            )
            self._close_finished(now)
            for number, (time, priority, length) in enumerate(arrivals, 1):
                if moment(f"mon {time}") == now:
                    self._open(number, priority, length, now)
            self.studio.tick(f"mon {now:%H:%M}")
            if self.studio.get("/outgoing", status="pending")["items"]:
                self.studio.run_jobs()
            self._take_up_work(now)
            self._check()

    def _open(self, number, priority, length, now):
        receipt = self.desk.deliver(self.helpdesk.open(number, priority=priority, created=now))
        self.ticket_ids[number], self.lengths[number] = receipt["ticket_id"], length

    def _close_finished(self, now):
        for account, (number, end) in list(self.at_work.items()):
            if end <= now:
                self.desk.deliver(self.helpdesk.change(number, status="closed"))
                del self.at_work[account]

    def _take_up_work(self, now):
        for number, issue in self.helpdesk.issues.items():
            if issue.status != "closed" and issue.assignee:
                self.at_work.setdefault(issue.assignee, (number, now + self.lengths[number]))

    def _check(self):
        """Whatever somebody is working on is theirs, both here and there."""
        for account, (number, _) in self.at_work.items():
            ticket = self.studio.read({"id": self.ticket_ids[number]})
            assert crew(ticket) == [self.people[account]]
            assert self.helpdesk.issues[number].assignee == account
        assert_no_overlap(self.studio.bookings())

    def kinds(self):
        histories = (self.studio.history({"id": each}) for each in self.ticket_ids.values())
        return [[event["kind"] for event in history] for history in histories]

    def assignments(self):
        return [call for call in self.helpdesk.writes if call.method == "PUT"]


@pytest.fixture
def day(studio, connect, helpdesk, ann, bob):
    people = {helpdesk.ann: ann, helpdesk.bob: bob}
    sla = {"normal": {"resolution_minutes": 960}, "urgent": {"resolution_minutes": 240}}
    client = studio.client(sla=sla, default_skill="php", default_estimate_minutes=60)
    desk = connect("zammad", api=helpdesk.access, client_id=client)
    return Day(studio, helpdesk, desk, people)


@only(FakeZammad)
def test_a_day_that_goes_to_plan_writes_no_move_and_no_second_note(studio, helpdesk, day):
    times = ["09:00"] * 5 + ["09:45", "11:30", "12:15", "12:15", "12:30", "15:00", "16:00"]

    day.run([(time, NORMAL, ESTIMATE) for time in times])

    assert day.kinds() == [["created", "assigned", "firm", "completed"]] * len(times)
    assert [len(issue.notes) for issue in helpdesk.issues.values()] == [1] * len(times)
    assert len(day.assignments()) == len(times)


@only(FakeZammad)
def test_on_a_day_that_does_not_no_ticket_is_taken_from_the_person_at_work_on_it(helpdesk, day):
    arrivals = [
        ("09:00", LOW, 3.5 * ESTIMATE),
        ("09:00", NORMAL, ESTIMATE / 2),
        ("09:00", NORMAL, 2 * ESTIMATE),
        ("09:00", LOW, ESTIMATE / 4),
        ("09:15", NORMAL, 1.5 * ESTIMATE),
        ("10:15", URGENT, ESTIMATE),
        ("11:00", URGENT, 1.25 * ESTIMATE),
        ("13:00", NORMAL, 2.5 * ESTIMATE),
        ("13:15", LOW, ESTIMATE / 2),
        ("14:30", URGENT, ESTIMATE / 2),
    ]

    day.run(arrivals)

    assert {issue.status for issue in helpdesk.issues.values()} == {"closed"}
    assert len(day.assignments()) <= 1.2 * len(arrivals)
