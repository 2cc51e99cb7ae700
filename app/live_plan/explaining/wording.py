"""This module puts the dispatcher's reasons into a manager's words."""

from app.domain.grid import UNIT_MINUTES
from app.scheduling.dispatch.reasons import Reason, Why
from app.schemas.fields import MAX_ID

WORKING_DAY_MINUTES = 8 * 60

_SENTENCES = {
    Why.NEW: "It was waiting for a booking.",
    Why.UNABLE: "Its crew can no longer do it.",
    Why.NOT_BEGUN: "Its start passed and the work had not begun.",
    Why.NOT_YET: "It may not start so soon.",
    Why.HOURS: "Its crew's working time, or its estimate, has changed.",
    Why.UNDER_WAY: "It is under way, and this is when the rest will be done.",
    Why.OVERRAN: "It was not done by its planned end, so it has been given more time.",
    Why.RESUMES: "It was broken off, and the rest is done as soon as may be.",
    Why.AWAY: "Its programmer is away.",
    Why.PINNED: "It is pinned.",
    Why.RESOURCE: "A resource that it needs is taken.",
    Why.PUSHED: "Pushed back by the work ahead of it.",
    Why.AWAITED: "A task that it waits for now ends later.",
    Why.AROUND: "Work that it pauses around has changed.",
    Why.STEPPED_ASIDE: "Stepped aside, so that the work behind it need not move.",
    Why.LIMIT: "Its place no longer met the ticket's hard deadline, overstay or minimum quality.",
    Why.SAME_PERSON: "It may not be done by somebody who does another part of the ticket.",
    Why.BORROWS: "Its SLA is in danger, so it goes on in time that is not usually for tickets.",
    Why.GIVES_BACK: "Borrowed time would no longer save its SLA, so it keeps to open hours.",
    Why.REINSTATED: "A step was undone, so it has its place again.",
    Why.GAVE_WAY: "Gave way to {ticket}, which could less afford to wait.",
    Why.WENT_AHEAD: "Goes ahead of work that can better afford to wait.",
    Why.MOVED_UP: "Moved up into time that became free.",
    Why.HANDED_ON: "Handed to somebody who can finish it sooner.",
    Why.KEEPS_COVERAGE: "Handed on, so that its programmer is free for work that needs them more.",
    Why.CAME_FREE: "Somebody came free, and this needed them most.",
    Why.REPLANNED_SOONER: "A run of the planner chose this crew, with which it ended {sooner}.",
    Why.REPLANNED_ASIDE: "A run of the planner chose this crew, to free another for other work.",
    Why.BEING_PLANNED: "It is being planned, and will be booked shortly.",
    Why.TOO_INTRICATE: "No plan for it was found in time. Split it, or ease its limits.",
    Why.TOO_SCATTERED: "Its work would be split into more than {wanted:,g} stretches. Divide it.",
    Why.NOBODY_SKILLED: "Nobody has the skill {skill}.",
    Why.NOBODY_AT_LEVEL: "Nobody who may do it has {skill} at level {wanted:g} or above.",
    Why.TOO_FEW_SKILLED: "It needs {wanted:g} people with {skill}, and the studio has {found:g}.",
    Why.TOO_FEW_PEOPLE: (
        "A task needs {wanted:g} different people, and only {found:g} can take part."
    ),
    Why.TOO_FEW_RESOURCES: "It needs more of a resource than the studio has.",
    Why.NOBODY_ELSE: "Two of its parts need different people, and too few can do them.",
    Why.ALL_DECLINED: "Those who could do it have declined it.",
    Why.PIN_UNABLE: "It is pinned to somebody who has left or cannot do it.",
    Why.PIN_TAKEN: "The pinned time is taken by other work.",
    Why.NO_TIME: "No crew that can do it has enough working time ahead.",
    Why.DEADLINE_IMPOSSIBLE: "It cannot be finished by its hard deadline.",
    Why.OVERSTAY_IMPOSSIBLE: "Its tasks cannot follow each other as closely as it asks.",
    Why.QUALITY_UNREACHABLE: (
        "It asks for a quality of {wanted:g}, and the best crews reach {found:.3g}."
    ),
    Why.QUALITY_UNAVAILABLE: "No crew that has the time reaches its minimum quality.",
    Why.WAITS: "It waits for a ticket that is not placed.",
    Why.PINNED_CREW: "Pinned to this crew.",
    Why.BEGAN_IT: "Has already begun it.",
    Why.NEEDS_NOBODY: "Needs nobody's time.",
    Why.ONLY_PERSON: "The only one who can do it.",
    Why.ONLY_CREW: "The only crew.",
    Why.SOONEST: "Can finish it soonest.",
    Why.AS_SOON_AND: "Can finish it as soon as anybody, and {merit}.",
    Why.LATER_BUT: "Not the soonest, but {merit}.",
    Why.PASSED: "Took it ahead of {ticket}, which could better afford to wait {delay}.",
    Why.STOPPED: "Stopped work on {ticket} for it, which could better afford to wait.",
    Why.FREE_FIRST: "Came free first.",
    Why.MISSES_DEADLINE: "Would miss the hard deadline.",
    Why.BELOW_QUALITY: "Would leave the ticket below its minimum quality.",
    Why.AS_SOON_BUT: "Could finish as soon, but {drawback}.",
    Why.SOONER_BUT: "Could finish {sooner}, but {drawback}.",
    Why.WOULD_MAKE_LATE: "Could finish {sooner}, but {ticket} would be {delay} late.",
    Why.WOULD_DELAY: "Could finish {sooner}, but {ticket} would wait {delay} longer.",
    Why.KEPT_FREE: "Is idle sooner, but the team keeps that time free.",
    Why.MISSES_SLA: "Would finish {delay} later, after the SLA deadline.",
    Why.SLOWER: "Could start as soon, but would finish {delay} later.",
    Why.BUSY: "Is busy, and would finish {delay} later.",
    Why.NO_HOURS: "Has no working time ahead.",
    Why.ONLY_OVERFLOW: "Takes only work that would otherwise be late.",
    Why.DOES_OTHER_PART: "Is needed for a part of the ticket that must be done by somebody else.",
    Why.DECLINED: "Has declined it.",
    Why.LACKS_SKILL: "Does not have the skill {skill}.",
    Why.BELOW_LEVEL: "Is below level {wanted:g} in {skill}.",
    Why.NOT_NAMED: "Is not among those named for this task.",
}

_TERMS = {
    "": ("", ""),
    "limits": ("keeps to the ticket's hard limits", "breaks a hard limit"),
    "preference": ("the client prefers them", "the client prefers another"),
    "reassignment": ("already has the task", "it would change hands"),
    "firm": ("has been told that it is theirs", "another has been told that it is theirs"),
    "cost": ("costs less", "costs more"),
    "risk": ("has a lower risk of rework", "has a higher risk of rework"),
    "profit": ("earns more on it", "earns less on it"),
    "quality": ("gives better quality", "gives lower quality"),
    "breach": (
        "leaves more working time to spare before the SLA deadline",
        "would have less working time to spare before the SLA deadline",
    ),
    "response": (
        "can start sooner, for the first response",
        "would start later, and put the first response at risk",
    ),
    "weakness": ("is stronger in the skill", "is less strong in the skill"),
    "coverage": ("keeps scarce skills covered", "would leave a scarce skill uncovered"),
    "borrowing": (
        "takes less from projects or time off",
        "would take more from projects or time off",
    ),
    "load": ("has less work booked", "has more work booked"),
    "scarcity": ("is less needed for other tickets", "is more needed for other tickets"),
    "turn": ("is next in turn among equals", "equals take turns"),
    "other tasks": (
        "suits the rest of the ticket better",
        "suits the rest of the ticket less well",
    ),
}
"""What decided a choice, said of the winner and of the loser."""


def in_words(reason: Reason) -> str:
    """Return a reason as a sentence."""
    merit, drawback = _TERMS[reason.term]
    return _SENTENCES[reason.why].format(
        merit=merit,
        drawback=drawback,
        ticket=_ticket(reason.ticket),
        skill=reason.skill,
        wanted=reason.wanted,
        found=reason.found,
        sooner=f"{_working_time(reason.sooner)} sooner" if reason.sooner else "as soon",
        delay=_working_time(max(1, reason.delay)),
    )


def _ticket(ticket_id: str) -> str:
    """Name a ticket by its number. A quoted one has none yet."""
    return "the new ticket" if ticket_id == str(MAX_ID) else f"ticket {ticket_id}"


def _working_time(units: int) -> str:
    """Write units of working time as minutes, hours or working days."""
    minutes = units * UNIT_MINUTES
    if minutes < 60:
        return f"{minutes} minutes"
    if minutes < WORKING_DAY_MINUTES:
        return "an hour" if minutes == 60 else f"{minutes / 60:g} hours"
    days = round(minutes / WORKING_DAY_MINUTES)
    return "a working day" if days == 1 else f"{days} working days"
