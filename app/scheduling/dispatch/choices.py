"""This module records who was considered for a task, why one crew won, and why the others lost."""

from app.scheduling.dispatch import tuning
from app.scheduling.dispatch.cost import hours_of
from app.scheduling.dispatch.fitting import Decision, Fit
from app.scheduling.dispatch.offers import Offer, SlotRequest
from app.scheduling.dispatch.reasons import Candidate, Choice, Reason, Why
from app.scheduling.model.crew import qualifies
from app.scheduling.model.priced_time import TimeKind
from app.scheduling.model.problem import Programmer
from app.scheduling.timetable.capacity import LoadLimit
from app.scheduling.timetable.not_by import barred_people
from app.scheduling.timetable.slots import earliest
from app.scheduling.timetable.timetable import Booking, Timetable


def choices(timetable: Timetable, fit: Fit) -> dict[str, Choice]:
    """Explain the crew of each task that a fit has placed."""
    return {step.request.task.id: _choice(timetable, step) for step in fit.decisions}


def _choice(timetable: Timetable, decision: Decision) -> Choice:
    """Explain one decision.

    It lists the crew, the client's preferred programmers and a few others.
    """
    request, chosen = decision.request, decision.chosen
    reason, won = _why_won(timetable, decision), chosen.placement
    listed = {
        seat.programmer: Candidate(seat.programmer, True, won.start, won.end, reason)
        for seat in won.crew
    }
    most = len(listed) + tuning.SHORTLIST + 1
    for offer in decision.considered:
        for name in sorted(offer.placement.people - listed.keys()):
            if len(listed) < most or name in request.ticket.preferred:
                lost = _why_lost(timetable, request, offer, chosen)
                listed[name] = Candidate(name, False, offer.placement.start, offer.end, lost)
    people = timetable.studio.people
    preferred = [people[name] for name in request.ticket.preferred if name in people]
    if not won.crew:
        return Choice(reason, tuple(listed.values()))
    for person in [*preferred, *people.values()]:
        if len(listed) >= most and person.id not in request.ticket.preferred:
            break
        if person.id not in listed and (unable := _why_unable(timetable, person, request)):
            listed[person.id] = Candidate(person.id, False, None, None, unable)
    return Choice(reason, tuple(listed.values()))


def _why_won(timetable: Timetable, decision: Decision) -> Reason:
    """Say why the chosen crew beat the other offers."""
    request, chosen = decision.request, decision.chosen
    rivals = [o for o in decision.considered if o.placement.crew != chosen.placement.crew]
    sooner = [offer for offer in rivals if offer.end < chosen.end]
    level = [offer for offer in rivals if offer.end == chosen.end]
    if request.task.pin is not None:
        return Reason(Why.PINNED_CREW)
    if not chosen.placement.crew:
        return Reason(Why.NEEDS_NOBODY)
    if request.task.settled and request.task.progress:
        return Reason(Why.BEGAN_IT)
    if not rivals:
        return Reason(Why.ONLY_PERSON if len(chosen.placement.crew) == 1 else Why.ONLY_CREW)
    if not sooner and not level:
        return Reason(Why.SOONEST)
    term = _deciding_term(timetable, request, (sooner or level)[0], chosen)
    return Reason(Why.LATER_BUT if sooner else Why.AS_SOON_AND, term)


def _why_lost(timetable: Timetable, request: SlotRequest, offer: Offer, chosen: Offer) -> Reason:
    """Say why an offer lost to the chosen one."""
    if offer.refusal:
        return Reason(offer.refusal)
    if offer.end <= chosen.end:
        why = Why.SOONER_BUT if offer.end < chosen.end else Why.AS_SOON_BUT
        sooner = hours_of(timetable, chosen.placement).worked(offer.end, chosen.end)
        return Reason(why, _deciding_term(timetable, request, offer, chosen), sooner=sooner)
    ticket, task, crew = request.ticket, request.task, offer.placement.crew
    if timetable.has_targets:
        freely = earliest(
            timetable, ticket, task, crew, request.ready, LoadLimit.NONE, offer.placement.borrows
        )
        if freely is not None and freely.end < chosen.end:
            return Reason(Why.KEPT_FREE)
    delay = hours_of(timetable, offer.placement).worked(chosen.end, offer.end)
    if ticket.due is not None and chosen.end <= ticket.due < offer.end:
        return Reason(Why.MISSES_SLA, delay=delay)
    is_as_soon = offer.placement.start <= chosen.placement.start
    return Reason(Why.SLOWER if is_as_soon else Why.BUSY, delay=delay)


def _deciding_term(timetable: Timetable, request: SlotRequest, loser: Offer, winner: Offer) -> str:
    """Name the term of the cost in which the winner gains most, or else the tie-break."""
    if loser.refusal:
        return "limits"
    worse, better = (
        request.costs.terms(timetable, Booking(request.ticket, request.task, offer.placement))
        for offer in (loser, winner)
    )
    term = max(worse, key=lambda term: worse[term] - better.get(term, 0))
    if worse[term] > better.get(term, 0) + 1e-9:
        return term
    if loser.load > winner.load:
        return "load"
    if loser.load == winner.load and loser.scarcity > winner.scarcity:
        return "scarcity"
    return "turn" if (loser.price, loser.load) == (winner.price, winner.load) else "other tasks"


def _why_unable(timetable: Timetable, person: Programmer, request: SlotRequest) -> Reason | None:
    """Say why somebody made no offer for the task, or None if they could have."""
    task = request.task
    if task.pin is not None:
        return None
    if any(qualifies(person, task, need) for need in task.needs):
        if person.id in barred_people(timetable, request.ticket, task):
            return Reason(Why.DOES_OTHER_PART)
        if person.available.next_working(request.ready) is not None:
            return None
        takes_overflow = any(each.kind is TimeKind.OVERFLOW for each in person.priced)
        return Reason(Why.ONLY_OVERFLOW if takes_overflow else Why.NO_HOURS)
    if person.id in task.excluded:
        return Reason(Why.DECLINED)
    held = [need for need in task.needs if need.skill in person.skills]
    if not held:
        return Reason(Why.LACKS_SKILL, skill=" or ".join(need.skill for need in task.needs))
    if person.skills[held[0].skill].level < held[0].level:
        return Reason(Why.BELOW_LEVEL, skill=held[0].skill, wanted=held[0].level)
    return Reason(Why.NOT_NAMED)
