"""This module says how far projects are behind, and lets a manager write that off."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

from app.context import Context
from app.live_plan.borrowing import settling
from app.live_plan.loading.roster import Roster
from app.live_plan.loading.studio import HOURS_A_UNIT
from app.live_plan.locking.lock import lock_plan
from app.live_plan.saving.replanning import replan

WORKING_DAY_HOURS = 8
"""A project that is owed more than this needs a person."""


def hours_behind(roster: Roster) -> dict[str, dict[int, float]]:
    """Return, by project and programmer, the hours that were owed when last settled.

    Hours are negative where the project is ahead.
    """
    found: dict[str, dict[int, float]] = {}
    for who, balance in roster.balances.items():
        for allocation_id, units in balance.behind:
            project = roster.allocations[allocation_id].name
            found.setdefault(project, defaultdict(float))[who] += units * HOURS_A_UNIT
    return found


def write_off(context: Context, allocation_ids: Collection[int]) -> None:
    """Give up what these allocations are owed, so that their people stop paying it back."""
    live = lock_plan(context)
    people = {live.roster.allocations[key].programmer_id for key in allocation_ids}
    settling.settle(context, live, people, live.roster)
    balances = {}
    for who in people & live.roster.balances.keys():
        balance = live.roster.balances[who]
        behind = dict(balance.behind)
        for key in behind.keys() & allocation_ids:
            behind[key] = min(0.0, behind[key])  # A lead stays.
        balances[who] = replace(balance, behind=tuple(behind.items()))
    settling.replace_balances(context, live, balances)
    replan(context, "The hours that a project was behind were written off.")
