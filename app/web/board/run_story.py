"""This module puts a run's figures into plain words for the board."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from app.integrations.importing.report import counted
from app.store.tables.plan_runs import PlanRunRow, RunStatus
from app.web.board.rendering import figure, words

OPTIMAL_WITHIN_PERCENT = 0.01

TERM_NAMES = {
    "tardiness": "SLA lateness",
    "breach": "Risk of missing an SLA",
    "flow": "Waiting time",
    "cost": "Programmers' cost",
    "risk": "Expected rework",
    "makespan": "Time until all work ends",
    "preference": "Not the client's preferred programmer",
    "reassignment": "Tasks given to somebody else",
    "delay": "Tasks that start later than announced",
    "weakness": "Pressing work with less skilled people",
    "penalty": "Lateness penalties",
    "profit": "Profit",
    "quality": "Crew quality",
    "levelling": "Teams off their target load",
}


@dataclass(frozen=True)
class Term:
    name: str
    before: float
    after: float

    @property
    def size(self) -> float:
        return max(abs(self.before), abs(self.after))


def is_under_way(run: PlanRunRow) -> bool:
    return run.status in (RunStatus.QUEUED, RunStatus.RUNNING)


def any_under_way(runs: Iterable[PlanRunRow]) -> bool:
    return any(map(is_under_way, runs))


def origin(run: PlanRunRow) -> str:
    if run.is_short:
        return "a short run, to save a deadline"
    return "the nightly run" if run.night else f"asked for by {run.requested_by}"


def stage_name(name: str) -> str:
    return re.sub("milp", "MILP", words(name), flags=re.IGNORECASE)


def weight_note(weight: float | None) -> str:
    return "" if weight is None else f"{weight:g} when weighted by priority"


def gains_in_words(tickets: int, hours: float, weight: float | None = None) -> str:
    """Say what a run saved. `weight` is `tickets` weighted by priority, and decides the wording.

    Any figure can be a loss, since a plan may give up the less important for the more important.
    """
    late, waiting = counted(abs(tickets), "ticket"), _hours(abs(hours))
    if weight is None:
        weight = tickets
    if tickets > 0 and weight > 0:
        lateness = f"It saved {late} from being late"
    elif weight > 0 and tickets < 0:
        lateness = f"It made {late} late for the sake of more important ones"
    elif weight > 0:
        lateness = "It saved more important tickets from being late, at the cost of lesser ones"
    elif weight < 0 and tickets < 0:
        lateness = f"It let {late} be late, to make the rest of the plan safer or sooner"
    elif tickets or weight:
        lateness = "It changed which tickets are late, to make the rest of the plan safer or sooner"
    else:
        lateness = "It left the number of late tickets as it was"
    if not round(hours, 1):
        return f"{lateness}."
    if hours > 0:
        return f"{lateness}, and saved {waiting} of waiting."
    return f"{lateness}, and added {waiting} of waiting."


def terms(run: PlanRunRow) -> list[Term]:
    """Return the terms of the objective that count in either plan, the largest first."""
    every = (
        Term(TERM_NAMES.get(name, words(name)), run.terms_before.get(name, 0), after)
        for name, after in run.terms.items()
    )
    counted = [term for term in every if round(term.before, 1) or round(term.after, 1)]
    return sorted(counted, key=lambda term: -term.size)


def gain_percent(before: float | None, after: float | None) -> float | None:
    return 100 * (before - after) / abs(before) if before and after is not None else None


def gap_percent(objective: float | None, bound: float | None) -> float | None:
    """Return the most that any plan could still save, as a percentage of this plan's points."""
    if objective is None or bound is None:
        return None
    if objective <= bound:
        return 0.0
    return gain_percent(objective, bound)


def gap_label(objective: float | None, bound: float | None) -> str:
    gap = gap_percent(objective, bound)
    if gap is None:
        return "Not proven"
    return "Optimal" if gap <= OPTIMAL_WITHIN_PERCENT else f"At most {_rounded_up(gap)}"


def gap_in_words(objective: float | None, bound: float | None) -> str:
    gap = gap_percent(objective, bound)
    if gap is None:
        return "This run has no proof of how close its plan is to the best possible one."
    if gap <= OPTIMAL_WITHIN_PERCENT:
        return "This is the best possible plan: it is proven that no other has fewer points."
    return (
        f"It is proven that no plan has fewer than {figure(bound)} points. So even the best "
        f"possible plan is at most {_rounded_up(gap)} better than this one."
    )


def _hours(hours: float) -> str:
    number = figure(hours).removesuffix(".0")
    return f"{number} hour" if number == "1" else f"{number} hours"


def _rounded_up(percent: float) -> str:
    """Write a percentage rounded up, since one rounded down would claim more than is proven."""
    return figure(math.ceil(round(percent * 10, 6)) / 10, "%")
