"""List scheduling at given multipliers."""

import numpy as np
import pytest

from app.scheduling.model.problem import Need, Objective, Problem, Programmer, Skill, Task, Ticket
from app.scheduling.solver.annealing.encoding import encode
from app.scheduling.solver.annealing.searcher import Searcher
from app.scheduling.solver.annealing.starts import plain_bias
from app.scheduling.solver.lagrangian.heuristic import list_at_prices
from app.scheduling.solver.lagrangian.modes import list_modes


def crews_of(people, tasks, prices):
    """Tasks are listed in the order given. A person's time has one price throughout."""
    tickets = tuple(Ticket(task.id, (task,)) for task in tasks)
    encoding = encode(Problem(Objective(flow=1), tuple(people), tickets))
    model, multipliers = encoding.model, np.array([[price] * 50 for price in prices], float)
    starts = np.array([100.0 * tasks.index(task) for task in encoding.tasks])
    listed = list_at_prices(
        model, list_modes(model), multipliers, starts, np.zeros(len(model.options))
    )
    plan = Searcher(model, 0, plain_bias(model)).build(*listed)
    return {at.id: at.people for at in encoding.placements(plan)}


@pytest.mark.parametrize(("price", "chosen"), [(0.9, "quick"), (1.1, "slow")])
def test_a_quicker_person_gets_the_task_unless_their_time_costs_more_than_it_saves(price, chosen):
    # Ending at 4 costs 4 + 4 x price, and ending at 8 costs 8.
    quick = Programmer("quick", {"php": Skill(productivity=2)})
    people, task = [quick, Programmer("slow", {"php": Skill()})], Task("a", 8, (Need("php"),))

    assert crews_of(people, [task], [price, 0]) == {"a": {chosen}}


def test_the_time_that_somebody_would_wait_for_a_colleague_is_paid_for():
    # Ann is busy until 4. With her, Bob's time until 6 costs 12 and the end 6. With Cy it is
    # 4 + 10 and 2. Were only the two units of work paid for, Ann would win by 10 to 16.
    skills = {"ann": ("php", "css"), "bob": ("sql",), "cy": ("php",)}
    people = [Programmer(name, dict.fromkeys(own, Skill())) for name, own in skills.items()]
    tasks = [Task("first", 4, (Need("css"),)), Task("pair", 2, (Need("php"), Need("sql")))]

    assert crews_of(people, tasks, [0, 2, 5])["pair"] == {"bob", "cy"}
