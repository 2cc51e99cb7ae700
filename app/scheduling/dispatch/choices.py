"""Who was considered for a task, and why each of the others lost."""

from dataclasses import dataclass

from app.scheduling.dispatch.breach_risk import breach_price
from app.scheduling.dispatch.coverage import exposure
from app.scheduling.dispatch.fitting import Decision, Fit
from app.scheduling.dispatch.offers import Offer, SlotRequest
from app.scheduling.model.crew import duration, qualifies, result
from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import Programmer, Task
from app.scheduling.timetable.capacity import LoadLimit
from app.scheduling.timetable.slots import earliest
from app.scheduling.timetable.timetable import Booking, Bookings

MOST_CANDIDATES = 6
"""Beyond the crew and the client's preferred programmers."""


@dataclass(frozen=True, slots=True)
class Candidate:
    """`start` and `end` are what this person could offer; None if they could not do it at all."""

    programmer: str
    chosen: bool
    start: int | None
    end: int | None
    reason: str


@dataclass(frozen=True, slots=True)
class Choice:
    reason: str
    candidates: tuple[Candidate, ...] = ()


def choices(bookings: Bookings, fit: Fit) -> dict[str, Choice]:
    return {step.request.task.id: _choice(bookings, step) for step in fit.decisions}


def _choice(bookings: Bookings, decision: Decision) -> Choice:
    request, chosen = decision.request, decision.chosen
    reason, won = _why_won(bookings, decision), chosen.placement
    listed = {
        seat.programmer: Candidate(seat.programmer, True, won.start, won.end, reason)
        for seat in won.crew
    }
    profile = len(listed) + MOST_CANDIDATES
    for offer in decision.considered:
        for name in sorted(offer.placement.people - listed.keys()):
            if len(listed) < profile or name in request.ticket.preferred:
                lost = _why_lost(bookings, request, offer, chosen)
                listed[name] = Candidate(name, False, offer.placement.start, offer.end, lost)
    people = bookings.studio.people
    preferred = [people[name] for name in request.ticket.preferred if name in people]
    for person in [*preferred, *people.values()] if request.task.needs and won.crew else ():
        if len(listed) >= profile and person.id not in request.ticket.preferred:
            break
        if person.id not in listed and (unable := _why_unable(person, request)):
            listed[person.id] = Candidate(person.id, False, None, None, unable)
    return Choice(reason, tuple(listed.values()))


def _why_won(bookings: Bookings, decision: Decision) -> str:
    request, chosen = decision.request, decision.chosen
    rivals = [o for o in decision.considered if o.placement.crew != chosen.placement.crew]
    sooner = [offer for offer in rivals if offer.end < chosen.end]
    level = [offer for offer in rivals if offer.end == chosen.end]
    if request.task.pin is not None:
        return "Pinned to this crew."
    if not chosen.placement.crew:
        return "Needs nobody's time."
    if not rivals:
        return (
            "The only one who can do it." if len(chosen.placement.crew) == 1 else "The only crew."
        )
    if not sooner and not level:
        return "Can finish it soonest."
    rival = (sooner or level)[0]
    merit = _difference(bookings, request, rival, chosen)[0]
    return (
        f"{'Not the soonest, but' if sooner else 'Can finish it as soon as anybody, and'} {merit}."
    )


def _why_lost(bookings: Bookings, request: SlotRequest, offer: Offer, chosen: Offer) -> str:
    if offer.refusal:
        return offer.refusal
    if offer.end <= chosen.end:
        lead = "Could finish sooner" if offer.end < chosen.end else "Could finish as soon"
        return f"{lead}, but {_difference(bookings, request, offer, chosen)[1]}."
    ticket, task, crew = request.ticket, request.task, offer.placement.crew
    if bookings.has_targets:
        freely = earliest(bookings, ticket, task, crew, request.ready, LoadLimit.NONE)
        if freely is not None and freely.end < chosen.end:
            return "Is idle sooner, but the team keeps that time free."
    if ticket.due is not None and chosen.end <= ticket.due < offer.end:
        return "Would finish after the SLA deadline."
    if offer.placement.start <= chosen.placement.start:
        return "Could start as soon, but would finish later."
    return "Is not free for long enough until later."


def _difference(
    bookings: Bookings, request: SlotRequest, loser: Offer, winner: Offer
) -> tuple[str, str]:
    """What tipped the choice, said of the winner and of the loser."""
    if loser.refusal:
        return "keeps to the ticket's hard limits", "breaks a hard limit"
    worse, better = (_charges(bookings, request, o.placement) for o in (loser, winner))
    words = max(worse, key=lambda words: worse[words] - better[words])
    if worse[words] > better[words] + 1e-9:
        return words
    if loser.load > winner.load:
        return "has less work booked", "has more work booked"
    if loser.load == winner.load and loser.reliance > winner.reliance:
        return "is less needed for other tickets", "is more needed for other tickets"
    if loser.price == winner.price and loser.load == winner.load:
        return "is next in turn among equals", "equals take turns"
    return "suits the rest of the ticket better", "suits the rest of the ticket less well"


def _charges(
    bookings: Bookings, request: SlotRequest, at: Placement
) -> dict[tuple[str, str], float]:
    ticket, task, crew = request.ticket, request.task, at.crew
    weight, people = bookings.studio.objective, bookings.studio.people
    names = {seat.programmer for seat in crew}
    skills = [people[seat.programmer].skills[seat.skill] for seat in crew]
    others = len(names.difference(ticket.preferred)) if ticket.preferred else 0
    moved = task.announced is not None and names != task.announced.people
    cost = sum(skill.cost for skill in skills) * duration(task, crew, people)
    risk = sum(skill.risk for skill in skills)
    profit = sum(task.profit.get(name, 0) for name in names) / len(crew)
    quality = result(crew, people) - len(crew)
    uncovered = breach_price(bookings.studio) * exposure(bookings, Booking(ticket, task, at))
    return {
        ("the client prefers them", "the client prefers another"): weight.preference * others,
        ("already has the task", "it would change hands"): weight.reassignment * moved,
        ("costs less", "costs more"): weight.cost * cost,
        ("has a lower risk of rework", "has a higher risk of rework"): weight.risk * risk,
        ("earns more on it", "earns less on it"): -weight.profit * profit,
        ("gives better quality", "gives lower quality"): -weight.quality * quality,
        ("keeps scarce skills covered", "would leave a scarce skill uncovered"): uncovered,
    }


def _why_unable(person: Programmer, request: SlotRequest) -> str | None:
    task: Task = request.task
    if task.pin is not None:
        return None
    if any(qualifies(person, task, need) for need in task.needs):
        gone = person.available.next_working(request.ready) is None
        return "Has no working time ahead." if gone else None
    held = [need for need in task.needs if need.skill in person.skills]
    if not held:
        return f"Does not have the skill {' or '.join(need.skill for need in task.needs)}."
    if person.skills[held[0].skill].level < held[0].level:
        return f"Is below level {held[0].level} in {held[0].skill}."
    return "Is not among those named for this task."
