"""This module holds the lower bounds that take no search."""

import numpy as np

from app.scheduling.solver.annealing.model import Model
from app.scheduling.solver.annealing.prices import time_prices


def unhindered_cost(model: Model) -> float:
    """Return what the tasks would cost if each had the studio to itself."""
    tasks = model.tasks
    timing = time_prices(model, np.arange(len(tasks)), tasks["head"], tasks["soonest_end"])
    return float(tasks["least_crew_price"].sum() + timing.sum())


def crowding(model: Model) -> int:
    """Return how much later than its longest chain the plan must end, for the sheer
    amount of work.
    """
    needs = model.needs
    work = int(model.tasks["shortest"][needs["task"]] @ needs["required"])
    people = max(1, len(np.unique(model.options["person"])))
    return max(0, model.origin - (-work // people) - int(model.tasks["soonest_end"].max()))
