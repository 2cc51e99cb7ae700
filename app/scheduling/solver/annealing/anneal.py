"""Simulated annealing on the people's queues.

A random move that raises the energy by d is accepted with probability exp(-d / temperature). The
bearable rise is drawn before the move is evaluated, so that a losing move can be dropped early.
"""

from app.scheduling.solver.annealing.compiled import kernel
from app.scheduling.solver.annealing.model import Model
from app.scheduling.solver.annealing.moves import propose
from app.scheduling.solver.annealing.queues import undo_move
from app.scheduling.solver.annealing.retiming import accept_move, propagate, relink_moved
from app.scheduling.solver.annealing.rng import exponential
from app.scheduling.solver.annealing.schedule import SearchSchedule, is_best, keep_as_best

TASKS_COPIED_PER_MOVE = 32
"""Keeping a best plan copies it, so a large one is kept only every so many moves."""


@kernel
def anneal(
    model: Model,
    schedule: SearchSchedule,
    moves: int,
    temperature: float,
    tolerance: float,
    pruning_margin: float,
) -> None:
    """Try so many moves at one temperature, and keep the best plan that is met.

    `tolerance` is the typical rise in bias that is still tried. `pruning_margin` is how much a
    losing move may yet gain as it spreads to other people.
    """
    state, next_copy = schedule.state[0], 0
    for move in range(moves):
        if not propose(model, schedule, tolerance):
            undo_move(schedule)
            continue
        allowed = temperature * exponential(state)
        relink_moved(model, schedule)
        if propagate(model, schedule, allowed + pruning_margin) > allowed:
            undo_move(schedule)
            continue
        accept_move(schedule)
        if move >= next_copy and is_best(state):
            keep_as_best(schedule)
            next_copy = move + len(model.tasks) // TASKS_COPIED_PER_MOVE
    if is_best(state):
        keep_as_best(schedule)
