"""This module brings people's balances up to date, from the time that tickets have taken.

Nobody reports project time. Whatever working time did not go to a ticket counts as kept for the
person's projects. Their project time is then laid out again, so a debt is paid back in the next
days. The balance of somebody who takes only overflow says how much of their week is used.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime

from app.context import Context
from app.domain.calendar import Period
from app.domain.grid import UNIT_MINUTES, UNITS_A_DAY, time_of, unit_before
from app.live_plan.borrowing.balances import Balance, store_balances
from app.live_plan.borrowing.priced_time import PROJECT, allocation_of, divided_time, week_start
from app.live_plan.borrowing.worked_time import tasks_under_way, ticket_periods
from app.live_plan.loading.roster import LOOK_BACK, Roster
from app.live_plan.loading.working_time import usual_time
from app.live_plan.locking.cache import LivePlan
from app.live_plan.locking.lock import roster_changed
from app.scheduling.model.availability import Availability, Window
from app.scheduling.model.project_time import Allocation, balance_after, owed
from app.store.tables.roster import ProgrammerRow

OVERFLOW_REFRESH = 60 // UNIT_MINUTES
"""After so many working units, the unused hours of somebody who takes only overflow move on."""

_WEEK = 7 * UNITS_A_DAY


def due_for_settling(roster: Roster, now: int) -> list[int]:
    """List the people whose balance is out of date: a new day has begun, or overflow has lapsed."""
    due = []
    for person in roster.programmers.values():
        balance = roster.balances.get(person.id)
        if balance is None:
            is_due = _needs_balance(roster, person)
        else:
            zone = roster.calendar_of(person).zone
            then, today = (time_of(t).astimezone(zone).date() for t in (balance.since, now))
            is_due = then != today
            if person.overflow_hours_per_week is not None:
                passed = usual_time(roster, person, roster.today).worked(balance.since, now)
                is_due = is_due or passed >= OVERFLOW_REFRESH
        if is_due:
            due.append(person.id)
    return due


def with_changed_terms(before: Roster, after: Roster) -> list[int]:
    """List the people who have or need a balance, and whose hours or allocations have changed."""

    def terms(roster: Roster, who: int) -> object:
        if (person := roster.programmers.get(who)) is None:
            return None
        hours = usual_time(roster, person, after.today)
        return hours, roster.project_shares[who], person.overflow_hours_per_week

    return [
        who
        for who, person in after.programmers.items()
        if who in after.balances or _needs_balance(after, person)
        if terms(before, who) != terms(after, who)
    ]


def settle(context: Context, live: LivePlan, people: Collection[int], before: Roster) -> None:
    """Bring these people's balances up to now, and lay out their priced time again.

    `before` is the roster that held since they were last settled. The plan then needs repair.
    """
    if not people:
        return
    roster, now = live.roster, live.now
    last_settled = [before.balances[who].since for who in people if who in before.balances]
    since = min([*last_settled, now - _WEEK])
    worked = ticket_periods(context.session, before, people, time_of(since), time_of(now))
    running_since = _oldest_stints(context)

    balances: dict[int, Balance | None] = {}
    for who in people:
        person, on_tickets = roster.programmers[who], _in_minutes(worked[who])
        remembered_from = min(running_since.get(who, now), now - _WEEK)
        balance = Balance(
            since=now,
            behind=_behind(before, roster, person, on_tickets, now),
            overflow_used=_overflow_used(roster, person, on_tickets, now),
            earlier=_earlier_project_time(before, who, remembered_from, now),
        )
        balances[who] = balance if balance.earlier or _needs_balance(roster, person) else None
    replace_balances(context, live, balances)


def replace_balances(
    context: Context, live: LivePlan, balances: Mapping[int, Balance | None]
) -> None:
    """Put new balances into effect. A dry run changes only its own copy of the roster."""
    if context.dry_run_events is None:
        store_balances(context.session, balances)
        roster_changed(context)
        return
    every = {**live.roster.balances, **balances}
    kept = {who: balance for who, balance in every.items() if balance is not None}
    live.take_roster(context.session, replace(live.roster, balances=kept))


def _needs_balance(roster: Roster, person: ProgrammerRow) -> bool:
    """Say whether a serving person has a project that is not over, or takes only overflow."""
    if person.retired_at is not None:
        return False
    has_project = any(not share.is_over(roster.today) for share in roster.project_shares[person.id])
    return has_project or person.overflow_hours_per_week is not None


def _behind(
    before: Roster, roster: Roster, person: ProgrammerRow, on_tickets: Availability, now: int
) -> tuple[tuple[int, float], ...]:
    """Work out, day by day, what is owed now to each of the person's allocations that goes on."""
    old = before.balances.get(person.id)
    if old is None:
        return ()
    hours = usual_time(roster, person, roster.today)
    shares = before.project_shares[person.id]
    allocations = [allocation_of(before, share, old) for share in shares]
    for start in range(max(old.since, now - LOOK_BACK.days * UNITS_A_DAY), now, UNITS_A_DAY):
        day = start, min(now, start + UNITS_A_DAY)
        free = hours.worked(*day) - _units_within(on_tickets, hours.between(*day))
        allocations = _after_day(allocations, [owed(hours, a, *day) for a in allocations], free)

    going_on = {share.allocation_id for share in roster.project_shares[person.id]}
    return tuple(
        (share.allocation_id, round(allocation.behind, 2))
        for share, allocation in zip(shares, allocations, strict=True)
        if share.allocation_id in going_on and allocation.end > now
    )


def _after_day(
    allocations: Sequence[Allocation], due: Sequence[float], free: float
) -> list[Allocation]:
    """Share a day's free time among the allocations to which something fell due on it.

    Each first gets what it is owed, or its part of that if there is too little. The rest goes by
    their shares, and puts them ahead.
    """
    total_due = sum(due)
    if not total_due:
        return list(allocations)
    total_share = sum(each.share for each, units in zip(allocations, due, strict=True) if units)
    due = [
        units / max(1.0, total_share) for units in due
    ]  # Nobody can owe more than all their time.
    claims = [
        max(0.0, each.behind + units) if units else 0.0
        for each, units in zip(allocations, due, strict=True)
    ]
    paid = min(free, sum(claims))

    settled = []
    for each, units, claim in zip(allocations, due, claims, strict=True):
        if not units:
            settled.append(each)
            continue
        part = each.share / total_share
        kept = (free - paid) * part
        if claim:
            kept += paid * claim / sum(claims)
        settled.append(replace(each, behind=balance_after(each.behind, units, kept, part)))
    return settled


def _overflow_used(
    roster: Roster, person: ProgrammerRow, on_tickets: Availability, now: int
) -> int:
    """Count the units of this week that somebody who takes only overflow has spent on tickets."""
    if person.overflow_hours_per_week is None:
        return 0
    today = time_of(now).astimezone(roster.calendar_of(person).zone).date()
    hours = usual_time(roster, person, roster.today)
    return round(_units_within(on_tickets, hours.between(week_start(roster, person, today), now)))


def _earlier_project_time(
    before: Roster, who: int, since: int, now: int
) -> tuple[tuple[str, Window], ...]:
    """List the project time that the person had during [since, now), by the old layout."""
    if (person := before.programmers.get(who)) is None:
        return ()
    _, priced = divided_time(before, person, before.today)
    return tuple(
        (each.name, window)
        for each in priced
        if each.key == PROJECT
        for window in each.windows.between(since, now)
    )


def _oldest_stints(context: Context) -> dict[int, int]:
    """Return, by programmer, the unit in which their oldest work that is under way began."""
    found: dict[int, int] = {}
    for task in tasks_under_way(context.session):
        since = task.running_since or task.presumed_since
        assert since is not None
        for seat in task.crew:
            who, unit = seat["programmer_id"], unit_before(since)
            found[who] = min(found.get(who, unit), unit)
    return found


def _in_minutes(periods: Iterable[Period]) -> Availability:
    """Return the periods as a set of whole minutes since 1970."""

    def minute(time: datetime) -> int:
        return int(time.timestamp() // 60)

    return Availability((minute(start), minute(end)) for start, end in periods)


def _units_within(minutes: Availability, windows: Iterable[Window]) -> float:
    """Measure, in units, how much of some minutes lies within windows of the grid."""
    total = sum(minutes.worked(start * UNIT_MINUTES, end * UNIT_MINUTES) for start, end in windows)
    return total / UNIT_MINUTES
