"""Nobody reviews their own work. Times are hours."""

from dataclasses import replace

import pytest

from app.live_plan.explaining.wording import in_words
from app.scheduling.dispatch.draft import with_tasks
from app.scheduling.model.check import InvalidPlanError, check
from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import Need, Pin, Ticket
from tests.scheduling.dispatch.studios import crew, dispatched, person, studio, task, where

ADA, BEN = person("ada", level=2, productivity=2), person("ben")


def reviewed(**review):
    return Ticket(
        "t", (task("dev", 4), task("review", 2, after=("dev",), not_by=("dev",), **review))
    )


def people(result):
    return [where(result)[name][0] for name in ("dev", "review")]


def test_the_fastest_person_does_not_get_both_parts():
    assert people(dispatched(studio(ADA, BEN), reviewed())) == ["ada", "ben"]


def test_the_only_possible_reviewer_is_kept_for_the_review():
    result = dispatched(studio(ADA, BEN), reviewed(needs=(Need("php", level=2),)))

    assert people(result) == ["ben", "ada"]


def test_pinning_one_part_to_the_holder_of_the_other_hands_that_on():
    plan = dispatched(studio(ADA, BEN), reviewed())
    ticket = plan.tickets["t"]
    pinned = with_tasks(ticket, [replace(ticket.tasks[0], pin=Pin(crew("ben")))])

    assert people(dispatched(plan.timetable, pinned)) == ["ben", "ada"]


def test_a_studio_of_one_is_told_why_the_ticket_has_no_place():
    reason = dispatched(studio(ADA), reviewed()).unplaced["t"]

    assert in_words(reason) == "Two of its parts need different people, and too few can do them."


def test_the_checker_refuses_one_person_on_both_unless_both_are_pinned():
    both = [Placement("dev", 0, 4, crew("ben")), Placement("review", 4, 6, crew("ben"))]
    ticket = reviewed(pin=Pin(crew("ben")))

    with pytest.raises(InvalidPlanError, match="review: may not be by ben"):
        check(studio(BEN, tickets=[ticket]), both)
    ticket = with_tasks(ticket, [replace(ticket.tasks[0], pin=Pin(crew("ben")))])
    check(studio(BEN, tickets=[ticket]), both)
