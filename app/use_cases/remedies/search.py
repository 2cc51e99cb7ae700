"""Finds the few remedies that help a ticket most. It holds no lock, and stores nothing.

Each candidate is applied to a copy of the plan, and screened by a quick forecast of the one
ticket. The best few then get the forecast of the whole plan that the worker would make after
them. That gives the chance that is stated, and the tickets that pay for it.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime

from app.context import Context
from app.domain.errors import BusyError, ConflictError, InvalidError
from app.domain.grid import time_of
from app.live_plan.forecasting.forecasts import forecast_plan, forecast_quickly
from app.live_plan.locking.cache import LivePlan
from app.live_plan.locking.dry_run import dry_run
from app.live_plan.locking.lock import lock_plan
from app.scheduling.forecast.loading import is_compiling
from app.scheduling.forecast.promise import Promise
from app.scheduling.model.borrowing import loans
from app.schemas.remedies import RemedyDraft, RemedyKind
from app.store.queries import find_ticket
from app.store.tables.tickets import TicketRow
from app.use_cases.remedies.applying import apply_remedy
from app.use_cases.remedies.candidates import candidates, later_date
from app.use_cases.remedies.wording import Lender, summary_of, who_pays
from app.use_cases.tickets.previews import ForecastChange, compared

LEAST_GAIN = 0.1
"""A remedy must raise the chance by this much. Another ticket that loses as much is named."""
MOST_OFFERED = 3
"""At most so many remedies that keep the deadline are offered, and a later date besides."""
GOOD_CHANCE, LATER_DATES_TRIED = 0.8, 2
"""A later deadline with less than this chance is moved again, up to so many tries in all."""


@dataclass(frozen=True)
class Remedy:
    """A remedy that was tried, with what it gains and who pays."""

    draft: RemedyDraft
    summary: str
    sla_chance: float
    likely_finish: datetime
    safe_finish: datetime
    who_pays: str
    harmed: list[ForecastChange]
    """The other tickets whose chances fall, the worst hit first."""


@dataclass(frozen=True)
class Advice:
    """A ticket's remedies, the best first, and a sentence that sums them up."""

    note: str
    sla_chance: float | None = None
    """The chance with no remedy."""
    remedies: tuple[Remedy, ...] = ()


@dataclass(frozen=True)
class _Trial:
    """A copy of the plan with one remedy applied."""

    draft: RemedyDraft
    plan: LivePlan


def find_remedies(context: Context, ticket_id: int) -> Advice:
    """Return the remedies that would raise a ticket's chance of meeting its deadline."""
    row = find_ticket(context.session, ticket_id)
    context.session.expunge(row)  # Or the first trial would change this very object.
    if why_not := _why_none_applies(row):
        return Advice(why_not)
    if is_compiling():
        raise BusyError("The forecast is being prepared after an install. Try again in a minute.")
    with dry_run(context):
        live = lock_plan(context)
        can_be_kept = not row.breached and str(row.id) in live.timetable.tickets
        drafts = candidates(context, live, row) if can_be_kept else []
    before = forecast_plan(context, live)
    if (own := before.get(str(row.id))) is None or own.on_time is None:
        return Advice("It has no forecast, so no remedy can be weighed.")
    if own.on_time > 1 - LEAST_GAIN:
        return Advice("It will very probably be in time, and needs no remedy.", own.on_time)

    trials = _most_promising(context, live, row, _tried(context, row, drafts), own.on_time)
    weighed = [_weigh(context, row, trial, live, before) for trial in trials]
    if own.is_alarming or row.at_risk:
        weighed.append(_later_date(context, row, live, before))
    remedies = [each for each in weighed if each and each.sla_chance >= own.on_time + LEAST_GAIN]
    remedies.sort(key=lambda remedy: (-remedy.sla_chance, len(remedy.harmed)))
    return Advice(_note(row, remedies), own.on_time, tuple(remedies))


def _why_none_applies(row: TicketRow) -> str:
    """Say why remedies make no sense for this ticket, or return nothing if they do."""
    if row.closed_at is not None:
        return f"It is {row.status}."
    if row.due_at is None:
        return "It has no deadline to miss."
    if row.planned_finish is None:
        return "It is not booked. Remedies are for work that is booked, and likely to be late."
    return ""


def _tried(context: Context, row: TicketRow, drafts: Iterable[RemedyDraft]) -> list[_Trial]:
    """Apply each remedy to a copy of the plan, and leave out those that are refused."""
    trials = []
    for draft in drafts:
        try:
            with dry_run(context):
                apply_remedy(context, row.id, draft)
                plan = lock_plan(context)
        except (ConflictError, InvalidError):
            continue
        if str(row.id) in plan.timetable.tickets:  # Somebody may have paused it meanwhile.
            trials.append(_Trial(draft, plan))
    return trials


def _most_promising(
    context: Context, live: LivePlan, row: TicketRow, trials: list[_Trial], chance_now: float
) -> list[_Trial]:
    """Pick the trials that get a whole forecast: the best of each kind, then the runners-up.

    Of two with the same chance, the better is the one that delays fewer other tickets.
    """
    ranks = {}
    for position, trial in enumerate(trials):
        forecast = forecast_quickly(context, trial.plan, row.id)
        # A ticket whose crew holds too much for a quick forecast gets the benefit of the doubt.
        chance = _chance(forecast) if forecast else 1.0
        if chance >= chance_now + LEAST_GAIN / 2:
            ranks[position] = -chance, _count_delayed(live, trial.plan, but=str(row.id))
    best: dict[RemedyKind, _Trial] = {}
    runners_up: dict[RemedyKind, _Trial] = {}
    for position in sorted(ranks, key=ranks.__getitem__):
        trial = trials[position]
        if trial.draft.kind in best:
            runners_up.setdefault(trial.draft.kind, trial)
        else:
            best[trial.draft.kind] = trial
    return [*best.values(), *runners_up.values()][:MOST_OFFERED]


def _later_date(
    context: Context, row: TicketRow, live: LivePlan, before: Mapping[str, Promise]
) -> Remedy | None:
    """Find a later deadline that will probably hold.

    A ticket with a later deadline gives way to others, so the safe day of today's forecast can be
    too soon. Then the safe day of the trial's own forecast is tried.
    """
    safe_finish, remedy = time_of(before[str(row.id)].safe), None
    for _ in range(LATER_DATES_TRIED):
        for trial in _tried(context, row, [later_date(live, row, safe_finish)]):
            remedy = _weigh(context, row, trial, live, before)
        if remedy is None or remedy.sla_chance >= GOOD_CHANCE:
            break
        safe_finish = remedy.safe_finish
    return remedy


def _weigh(
    context: Context, row: TicketRow, trial: _Trial, live: LivePlan, before: Mapping[str, Promise]
) -> Remedy | None:
    """Forecast a trial's whole plan, and describe it. None if the ticket would have no booking."""
    name, after = str(row.id), forecast_plan(context, trial.plan)
    if (own := after.get(name)) is None or own.on_time is None:
        return None
    falls = {other: _chance(before[other]) - _chance(after.get(other)) for other in before}
    hit = {other: after[other] for other in after if falls.get(other, 0) >= LEAST_GAIN}
    harmed = [
        replace(change, sla_chance_before=before[str(change.ticket_id)].on_time)
        for change in compared(context, hit)
    ]
    harmed.sort(key=lambda change: -falls[str(change.ticket_id)])
    borrowers = [row.id, *trial.draft.with_ticket_ids]
    borrowed = _borrowed(trial.plan, borrowers) - _borrowed(live, borrowers)
    delayed = _count_delayed(live, trial.plan, but=name)
    stops_work = _is_under_way(live, trial.draft.ahead_of_ticket_id)
    return Remedy(
        draft=trial.draft,
        summary=summary_of(trial.draft, row, live.roster),
        sla_chance=own.on_time,
        likely_finish=time_of(own.likely),
        safe_finish=time_of(own.safe),
        who_pays=who_pays(trial.draft, borrowed, harmed, delayed, stops_work, live.roster),
        harmed=harmed,
    )


def _chance(forecast: Promise | None) -> float:
    """Return the chance to be in time: certain with no deadline, and none with no booking."""
    if forecast is None:
        return 0.0
    return 1.0 if forecast.on_time is None else forecast.on_time


def _borrowed(live: LivePlan, ticket_ids: list[int]) -> Counter[Lender]:
    """Count the units of priced time in which these tickets are booked, by whose they are."""
    units: Counter[Lender] = Counter()
    tickets = (live.timetable.tickets.get(str(each)) for each in ticket_ids)
    for task in (task for ticket in tickets if ticket for task in ticket.tasks):
        if task.announced is not None:
            for loan in loans(live.studio.people, task.announced):
                units[loan.kind, int(loan.programmer), loan.name] += loan.units
    return units


def _count_delayed(before: LivePlan, after: LivePlan, but: str) -> int:
    """Count the other tickets with a task that ends later in the second plan, or not at all."""
    delayed = set()
    for name, booking in before.timetable.by_task.items():
        moved = after.timetable.by_task.get(name)
        if moved is None or moved.placement.end > booking.placement.end:
            delayed.add(booking.ticket.id)
    return len(delayed - {but})


def _is_under_way(live: LivePlan, ticket_id: int | None) -> bool:
    """Say whether somebody is at work on a ticket, or is presumed to be."""
    ticket = live.timetable.tickets.get(str(ticket_id))
    return ticket is not None and any(task.running for task in ticket.tasks)


def _note(row: TicketRow, remedies: list[Remedy]) -> str:
    """Sum the remedies up in a sentence, which says so if none keeps the deadline."""
    if any(remedy.draft.kind is not RemedyKind.LATER_DATE for remedy in remedies):
        return "Each of these was tried on a copy of the plan."
    if row.breached:
        return "Its deadline has passed, so nothing can keep it."
    return (
        "Nothing helps enough to keep its deadline: not project time, overtime or overflow, "
        "nor going ahead of other work."
    )
