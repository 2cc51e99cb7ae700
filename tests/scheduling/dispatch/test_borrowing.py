"""Tickets borrow project time, overflow and time on call. Times are hours from Monday midnight.

People work from 09:00 to 17:00, and those on a project owe it their afternoons from 13:00.
"""

from dataclasses import replace

import pytest

from app.domain.policy import Escalation
from app.live_plan.explaining.wording import in_words
from app.scheduling.model.availability import Availability
from app.scheduling.model.borrowing import loans, with_priced_time
from app.scheduling.model.plan import Placement
from app.scheduling.model.priced_time import PricedTime
from app.scheduling.model.problem import Pin, Progress
from tests.scheduling.dispatch.studios import (
    DAY,
    booked,
    crew,
    dispatched,
    office_hours,
    person,
    running,
    studio,
    ticket,
    where,
)

FRIDAY, NEXT_MONDAY = 4 * DAY, 7 * DAY
USUAL = frozenset({"project", "overflow"})
ON_CALL = PricedTime("on_call", Availability([(0, 200 * DAY)]), 40)


def employee(name, *priced):
    return with_priced_time(person(name, available=office_hours()), priced)


def project(price=1):
    return PricedTime("project", office_hours(13, 17), price, "portal")


def normal(name, hours, due, **more):
    fields = {"escalation": Escalation.PUSH_BACK, "may_borrow": USUAL} | more
    return ticket(name, hours, due=due, **fields)


def urgent(name, hours, due, **more):
    return normal(name, hours, due, weight=4, urgent=True, **more)


def outage(hours, due, **more):
    fields = {"escalation": Escalation.INTERRUPT, "may_borrow": USUAL | {"on_call"}} | more
    return normal("outage", hours, due, weight=16, urgent=True, **fields)


def borrowed(result, name):
    at = result.timetable.by_task[name].placement
    return {each.kind.value: each.units for each in loans(result.timetable.studio.people, at)}


ADA = employee("ada", project())


def test_an_ordinary_ticket_lives_in_the_rest_of_the_week():
    result = dispatched(studio(ADA), normal("t", 6, due=30 * DAY), now=9)

    assert where(result)["t"] == ("ada", 9, DAY + 11)
    assert borrowed(result, "t") == {}


def test_an_urgent_ticket_takes_project_time_at_once_however_loose_its_sla():
    result = dispatched(studio(ADA), urgent("t", 2, due=30 * DAY), now=14)

    assert where(result)["t"] == ("ada", 14, 16)
    assert borrowed(result, "t") == {"project": 2}


@pytest.mark.parametrize(("behind", "ahead"), [("ada", "ben"), ("ben", "ada")])
def test_whoever_can_best_spare_the_time_lends_it(behind, ahead):
    people = employee(behind, project(price=6)), employee(ahead, project(price=1))

    assert where(dispatched(studio(*people), urgent("t", 2, due=30 * DAY), now=14))["t"][0] == ahead


def test_an_ordinary_ticket_borrows_when_its_sla_is_in_danger():
    result = dispatched(studio(ADA), normal("t", 6, due=DAY + 11), now=9)

    assert where(result)["t"] == ("ada", 9, 15)
    assert borrowed(result, "t") == {"project": 2}


def test_an_ordinary_ticket_whose_sla_is_lost_leaves_project_time_alone():
    assert borrowed(dispatched(studio(ADA), normal("t", 6, due=5), now=9), "t") == {}


def test_work_that_has_paused_for_the_project_is_set_aside_and_loses_nothing():
    long = running("long", "ada", 9, 2 * DAY + 13, left=12, may_borrow=USUAL)

    result = dispatched(studio(ADA, tickets=[long]), urgent("t", 2, due=30 * DAY), now=14)

    assert where(result) == {"t": ("ada", 14, 16), "long": ("ada", DAY + 9, 2 * DAY + 13)}


def test_running_work_goes_on_in_project_time_once_its_sla_is_in_danger():
    # It has used up its four hours, and gets two more. Tomorrow morning would be too late.
    long = running("long", "ada", 9, 13, left=4, due=DAY + 10, may_borrow=USUAL)

    result = dispatched(studio(ADA, tickets=[long]), now=14)

    assert where(result)["long"] == ("ada", 14, 16)
    assert result.tickets["long"].tasks[0].progress.worked == 4


def test_running_work_gives_project_time_back_once_its_sla_is_lost():
    long = running("long", "ada", 9, 14, left=5, due=13, may_borrow=USUAL)
    at = replace(long.tasks[0].announced, borrows=frozenset({"project"}))
    long = replace(long, tasks=(replace(long.tasks[0], announced=at),))

    result = dispatched(studio(ADA, tickets=[long]), now=15)
    again = dispatched(result.timetable, result.tickets["long"], now=15)

    assert where(result)["long"][1] == where(again)["long"][1] == DAY + 9


def test_running_work_keeps_the_project_time_that_its_hard_deadline_needs():
    plan = dispatched(studio(ADA), normal("t", 6, due=None, deadline=16), now=9)

    result = dispatched(plan.timetable, now=10)

    assert where(result)["t"][2] == 15
    assert result.tickets["t"].deadline == 16


def test_somebody_who_starts_a_task_in_project_time_is_taken_at_their_word():
    fields = {"running": True, "pin": Pin(crew("ada"), by_manager=False)}
    started = normal("t", 2, due=30 * DAY, task_fields=fields | {"progress": Progress(2, since=14)})

    assert where(dispatched(studio(ADA), started, now=14))["t"] == ("ada", 14, 16)


def test_a_ticket_that_only_somebody_with_no_open_time_can_do_borrows():
    fully_booked = employee("ada", PricedTime("project", office_hours(), 1, "portal"))

    assert where(dispatched(studio(fully_booked), normal("t", 2, None), now=9))["t"][1:] == (9, 11)


def test_a_freelancer_gets_only_what_would_otherwise_be_late():
    people = employee("ada"), employee("fay", PricedTime("overflow", office_hours(), 20))
    plan = studio(*people, tickets=[running("long", "ada", 9, 17, left=8)])

    loose, tight = (dispatched(plan, normal("t", 2, due), now=9) for due in (30 * DAY, 15))

    assert where(loose)["t"] == ("ada", DAY + 9, DAY + 11)
    assert where(tight)["t"] == ("fay", 9, 11)
    reasons = {each.programmer: in_words(each.reason) for each in loose.choices["t"].candidates}
    assert reasons["fay"] == "Takes only work that would otherwise be late."


def test_a_call_out_ends_that_evening_and_nothing_changes_hands():
    people = employee("ada", ON_CALL), employee("ben")
    long = running("long", "ada", FRIDAY + 9, NEXT_MONDAY + 17, left=16)

    result = dispatched(studio(*people, tickets=[long]), outage(1, FRIDAY + 23), now=FRIDAY + 19)

    assert where(result) == {
        "outage": ("ada", FRIDAY + 19, FRIDAY + 20),
        "long": ("ada", NEXT_MONDAY + 9, NEXT_MONDAY + 17),
    }


def test_nobody_is_called_out_for_what_working_hours_can_finish_in_time():
    result = dispatched(studio(employee("ada", ON_CALL)), outage(1, 20 * DAY), now=19)

    assert where(result)["outage"] == ("ada", DAY + 9, DAY + 10)


def test_a_call_out_that_nobody_confirms_stops_growing():
    plan = dispatched(studio(employee("ada", ON_CALL)), outage(1, FRIDAY + 24), now=FRIDAY + 20)

    for hour in range(21, 40):
        plan = dispatched(plan.timetable, now=FRIDAY + hour, wakes_idle=True)

    assert where(plan)["outage"][1] == NEXT_MONDAY + 9


def test_granted_overtime_serves_only_its_ticket():
    ada = employee("ada", PricedTime("overtime:t", Availability([(17, 20)]), 40))
    granted = normal("t", 2, due=30 * DAY, granted=frozenset({"overtime:t"}))

    result = dispatched(studio(ada), granted, normal("other", 1, due=18), now=17)

    assert where(result) == {"t": ("ada", 17, 19), "other": ("ada", DAY + 9, DAY + 10)}


def test_a_lowered_priority_gives_the_borrowed_time_back():
    plan = dispatched(studio(ADA), urgent("t", 2, due=30 * DAY), now=14)
    lowered = replace(plan.tickets["t"], weight=1, urgent=False)

    assert where(dispatched(plan.timetable, lowered, now=14))["t"] == ("ada", DAY + 9, DAY + 11)


def test_an_outage_interrupts_part_day_work():
    parts = tuple((day * DAY + 9, day * DAY + 13) for day in range(3))
    at = Placement("daily", 9, parts[-1][1], crew("ada"), parts)
    daily = ticket("daily", 12, task_fields={"daily_limit": 4, "announced": at})

    result = dispatched(studio(employee("ada"), tickets=[daily]), outage(1, due=14), now=10)

    assert where(result)["outage"] == ("ada", 10, 11)
    assert where(result)["daily"][:2] == ("ada", 11)
    assert list(result.interrupted) == ["daily"]


def test_an_outage_whose_sla_is_lost_still_goes_first():
    # Going first makes both others miss their SLA, and saves the outage only two late hours.
    others = [
        booked(name, "ada", start, start + 1, due=start + 3, escalation=Escalation.PUSH_BACK)
        for name, start in (("a", NEXT_MONDAY + 9), ("b", NEXT_MONDAY + 10))
    ]

    plan = studio(employee("ada"), tickets=others)
    result = dispatched(plan, outage(4, due=FRIDAY + 23), now=FRIDAY + 19)
    on_monday = dispatched(result.timetable, now=NEXT_MONDAY + 8, wakes_idle=True)

    assert where(result)["outage"] == where(on_monday)["outage"]
    assert where(result)["outage"] == ("ada", NEXT_MONDAY + 9, NEXT_MONDAY + 13)
