"""This module makes first plans: by a priority rule, and by following the plan that people know."""

from collections.abc import Mapping

import numpy as np

from app.scheduling.model.plan import Placement
from app.scheduling.solver.annealing.encoding import Encoding
from app.scheduling.solver.annealing.model import NEVER, NO_RISK, NOBODY, Array, Model
from app.scheduling.solver.annealing.schedule import Solution
from app.scheduling.solver.annealing.searcher import Searcher


def first_plan(encoding: Encoding, known: Mapping[str, Placement] | None = None) -> Solution:
    """Return the best of the priority rule's plan, the announced one and a `known` one.

    Following a valid plan only moves its tasks earlier, so the result is no worse than that plan.
    """
    model = encoding.model
    searcher = Searcher(model, 0, plain_bias(model))
    wished, time_weight = wished_times(model), time_price(model) or 1e-9
    best = searcher.build(wished, time_weight=time_weight)
    announced = {task.id: task.announced for task in encoding.tasks if task.announced}
    for placed in filter(None, (announced, known)):
        kept = searcher.build(*_following(encoding, placed, wished), time_weight)
        best = best if best.beats(kept) else kept
    return best


def time_price(model: Model) -> float:
    """Estimate what it costs to end one task one unit later."""
    tasks = model.tasks
    return float((tasks["urgency"] + tasks["delay"]).mean())


def plain_bias(model: Model) -> Array:
    """Rate each option by its price, and by the harm of its duration to the tasks behind it."""
    queue = len(model.tasks) / max(1, len(model.people))
    harm = time_price(model) * queue / 4
    return above_best(model, model.options["price"] + harm * model.options["duration"])


def above_best(model: Model, values: Array) -> Array:
    """Return, by option, how far its value lies above the least in its need."""
    least = np.full(len(model.needs), np.inf)
    np.minimum.at(least, model.options["need"], values)
    return values - least[model.options["need"]]


def stretch(model: Model) -> float:
    """Return the units of time that pass for each unit that a person works."""
    windows = model.windows[: model.window_at[-1, 0]]
    closed = windows[(windows["end"] < NEVER) & (windows["start"] >= model.origin)]
    worked = (closed["end"] - closed["start"]).sum()
    passed = np.maximum(model.people["open_from"] - model.origin, 0).sum()
    return float(np.clip(passed / worked, 1, 10)) if worked else 1.0


def wished_times(model: Model) -> Array:
    """Return start times that order tickets by urgency over work, as in Smith's rule.

    A ticket is brought forward where that order would miss its due time.
    """
    tasks, pace = model.tasks, stretch(model)
    tickets, remaining = tasks["ticket"], tasks["shortest"] + tasks["tail"]
    work = np.bincount(tickets, tasks["shortest"] * (tasks["last_seat"] - tasks["first_seat"]))
    urgency = np.bincount(tickets, tasks["urgency"])
    ranked = np.argsort(-urgency / (work + 1), kind="stable")
    turn = np.empty(len(work))
    turn[ranked] = (np.cumsum(work[ranked]) - work[ranked]) / max(1, len(model.people))
    minds_due = (tasks["lateness"] > 0) | (tasks["finish_risk"] != NO_RISK)
    due = np.full(len(work), NEVER)
    np.minimum.at(due, tickets, np.where(minds_due, tasks["due"], NEVER))
    latest = np.minimum(due[tickets], tasks["deadline"]) - 2 * pace * remaining
    wished = np.minimum(model.origin + pace * turn[tickets], latest)
    # The fraction lets the longer chain go first among tasks that are ready together.
    return np.maximum(wished, tasks["head"]) + 1 / (2 + remaining)


def _following(
    encoding: Encoding, placed: Mapping[str, Placement], wished: Array
) -> tuple[Array, Array]:
    """Return the start times and the options that follow a plan, as far as it goes."""
    model = encoding.model
    times, chosen = wished.copy(), np.full(model.tasks["last_seat"][-1], NOBODY)
    for number, task in enumerate(encoding.tasks):
        if (placement := placed.get(task.id)) is not None:
            times[number] = max(-NEVER, min(placement.start, NEVER))
            if options := encoding.options_of(number, placement.crew):
                first = model.tasks["first_seat"][number]
                chosen[first : first + len(options)] = options
    return times, chosen
