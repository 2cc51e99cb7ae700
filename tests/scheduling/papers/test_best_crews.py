from dataclasses import replace
from itertools import permutations
from random import Random

import pytest

from app.scheduling.crew_quality import UnstaffableError, best_crews, lift_to_floor
from app.scheduling.model.problem import Need, Programmer, Skill, Task, Ticket
from app.scheduling.model.quality import with_floor_left
from tests.scheduling.papers.studios import alone, crew, person, task

PAIR = (Need("php", count=2),)


def by_id(*people):
    return {entry.id: entry for entry in people}


def names(staffing):
    return {name: {seat.programmer for seat in seats} for name, seats in staffing.crews.items()}


def random_case(seed):
    """Six people and three jobs, the last of which inherits from the other two."""
    rng = Random(seed)
    people = by_id(
        *(
            Programmer(
                name,
                {job: Skill(performance=rng.uniform(0.5, 3)) for job in "xyz"},
                comfort={other: rng.uniform(0.2, 1.8) for other in "abcdef"},
            )
            for name in "abcdef"
        )
    )
    share = rng.random()
    jobs = [Task(job, 1, (Need(job, count=rng.randint(1, 2)),)) for job in "xyz"]
    jobs[2] = replace(jobs[2], after=("x", "y"), influence={"x": share, "y": 1 - share})
    return Ticket("t", tuple(jobs)), people


def every_assignment(ticket, people):
    """The paper's formulas 3 to 8 written out, as (total, final quality) of each assignment."""
    for order in permutations(people):
        queue, results = iter(order), {}
        for job in ticket.tasks:
            members = [people[next(queue)] for _ in range(job.needs[0].count)]
            ease = sum(1 if i is j else i.comfort[j.id] for i in members for j in members)
            performance = sum(member.skills[job.id].performance for member in members)
            results[job.id] = performance * ease / len(members) ** 2
        handed = sum(share * results[job] for job, share in ticket.tasks[2].influence.items())
        yield sum(results.values()), results["z"] + handed


@pytest.mark.parametrize("seed", range(40))
def test_branch_and_bound_equals_exhaustive_search(seed):
    ticket, people = random_case(seed)
    outcomes = list(every_assignment(ticket, people))
    highest = max(quality for _, quality in outcomes)
    for floor in (0, 0.9 * highest, 0.99 * highest, 1.1 * highest):
        found = best_crews(replace(ticket, min_quality=floor), people, one_task_each=True)
        totals = [total for total, quality in outcomes if quality >= floor]
        assert found.exact
        assert found.meets_floor == bool(totals)
        if totals:
            assert found.total == pytest.approx(max(totals))
        else:
            assert found.quality == pytest.approx(highest)


def test_comfort_changes_the_crew():
    # a and b: (3 + 3) * (1 + 1 + 1 + 0) / 4 = 4.5 once a cannot bear b; b and c: 3 + 2 = 5.
    a, b = (person(name, skill=Skill(performance=3)) for name in "ab")
    c = person("c", skill=Skill(performance=2), comfort={"a": 0.9})
    ticket = alone(task("x", 1, PAIR))
    assert names(best_crews(ticket, by_id(a, b, c))) == {"x": {"a", "b"}}
    found = best_crews(ticket, by_id(replace(a, comfort={"b": 0}), b, c))
    assert (names(found), found.total) == ({"x": {"b", "c"}}, 5)


def test_the_quality_floor_forces_a_backtrack():
    # a on x: total 6 + 2, quality 2 + 0.5 * 6 = 5. a on y: total 1 + 5, quality 5 + 0.5 * 1.
    a = Programmer("a", {"x": Skill(performance=6), "y": Skill(performance=5)})
    b = Programmer("b", {"x": Skill(performance=1), "y": Skill(performance=2)})
    jobs = Task("x", 1, (Need("x"),)), Task("y", 1, (Need("y"),), ("x",), influence={"x": 0.5})
    free = best_crews(Ticket("t", jobs), by_id(a, b), one_task_each=True)
    held = best_crews(Ticket("t", jobs, min_quality=5.5), by_id(a, b), one_task_each=True)
    assert (names(free), free.total, free.backtracks) == ({"x": {"a"}, "y": {"b"}}, 8, 0)
    assert (names(held), held.total, held.quality) == ({"x": {"b"}, "y": {"a"}}, 6, 5.5)
    assert held.backtracks > 0


def test_too_many_crews_to_list_gives_a_good_one_marked_as_not_exact():
    people = by_id(*(person(f"p{n}", skill=Skill(performance=n)) for n in range(40)))
    found = best_crews(alone(task("x", 1, (Need("php", count=8),))), people)
    assert not found.exact
    assert found.total == sum(range(32, 40))


def test_too_few_people_for_one_task_each_is_said_plainly():
    ticket = Ticket("t", (task("x", 1), task("y", 1)))
    assert best_crews(ticket, by_id(person("a"))).total == 2
    with pytest.raises(UnstaffableError, match="only one task"):
        best_crews(ticket, by_id(person("a")), one_task_each=True)


def test_lifting_to_a_floor_changes_no_more_crews_than_it_must():
    people = by_id(person("a"), person("star", skill=Skill(performance=3)))
    jobs = task("x", 1), task("y", 1, after=("x",), influence={"x": 0.5})
    plain, best = dict.fromkeys("xy", crew("a")), dict.fromkeys("xy", crew("star"))
    lifted = lift_to_floor(Ticket("t", jobs, min_quality=3), plain, best, people)
    assert lifted == {"x": crew("a"), "y": crew("star")}


def test_the_floor_that_is_left_allows_for_finished_last_tasks():
    # Two last tasks count half each. With x done at 3, y must reach 2 for a mean of 2.5.
    whole = Ticket("t", (task("x", 1), task("y", 1)), min_quality=2.5)
    rest = Ticket("t", whole.tasks[1:])
    assert with_floor_left(rest, whole, {"x": 3}).min_quality == 2
    assert with_floor_left(rest, whole, {}).min_quality is None
