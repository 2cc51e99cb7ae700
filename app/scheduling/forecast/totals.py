"""What to expect of the coming weeks as a whole, for comparing a studio with a variant of it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from app.scheduling.forecast.calendars import PROJECT_TIME
from app.scheduling.forecast.encoding import Encoder
from app.scheduling.forecast.futures import bookings_of, is_booked, play_futures
from app.scheduling.forecast.outlook import Outlook

WORK = 60_000
"""The budget in tasks times futures."""
MOST_FUTURES, FEWEST_FUTURES = 100, 8
MOST_ARRIVALS = 20_000
"""After so many in one future, no more arrive."""


@dataclass(frozen=True, slots=True)
class Totals:
    """The means over all futures, from now up to some time."""

    breaches: float
    weighted_breaches: float
    project_shortfall: Mapping[str, float]
    """By person with project time, the units by which tickets take more than their open hours."""


def expected_totals(outlook: Outlook, until: int) -> Totals:
    """Play the open tickets and the arrivals up to `until`, and count the deadlines missed by then.

    The draws are fixed, so that two outlooks with the same tickets are compared in the same
    futures. The bookings need not fit the outlook's hours: each is played from its place in its
    person's queue.
    """
    now, people = outlook.now, outlook.studio.programmers
    due = [
        ticket
        for ticket in outlook.tickets
        if is_booked(ticket) and ticket.due is not None and now < ticket.due <= until
    ]
    booked = bookings_of(outlook.tickets)
    encoder = Encoder(outlook, people, booked, {ticket.id: n for n, ticket in enumerate(due)})
    model = encoder.model(horizon=until)

    past = outlook.arrivals
    repeats = (until - now) / max(1, past.until - past.since)
    expected_tasks = len(booked) + math.ceil(repeats * len(past.items))
    futures = min(MOST_FUTURES, max(FEWEST_FUTURES, WORK // max(1, expected_tasks)))
    room = min(MOST_ARRIVALS, (math.ceil(repeats) + 1) * len(past.items))
    outcomes = play_futures(model, encoder.ratios(model, futures), now, len(due), room)

    late_shares = (outcomes.ends > [ticket.due for ticket in due]).mean(axis=0)
    weights = np.array([ticket.weight for ticket in due])
    shortfall = {}
    for number, person in enumerate(people):
        if person.hours(PROJECT_TIME) != person.available:
            excess = outcomes.ticket_units[:, number] - person.available.worked(now, until)
            shortfall[person.id] = float(np.maximum(0, excess).mean())
    return Totals(
        float(late_shares.sum() + outcomes.tallies["breaches"].mean()),
        float(late_shares @ weights + outcomes.tallies["weighted_breaches"].mean()),
        shortfall,
    )
