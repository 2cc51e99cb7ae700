"""This module gives the kernels their calendars, and works out when work starts and
ends on them.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from app.scheduling.model.availability import Availability
from app.scheduling.solver.annealing.compiled import inlined
from app.scheduling.solver.annealing.model import NEVER, NOBODY, PERSON, WINDOW, Array, Model

BUCKETS_PER_WINDOW = 4


def encode_calendars(
    own_hours: Sequence[Availability], usual_hours: Availability, origin: int
) -> dict[str, Any]:
    """Return the calendar fields of a `Model`. No time before `origin` is ever looked up."""
    calendars = [*own_hours, usual_hours]
    people = np.zeros(len(calendars), PERSON)
    people["open_from"] = [calendar.starts[-1] if calendar.starts else 0 for calendar in calendars]
    people["closes"] = [calendar.ends[-1] if calendar.ends else 0 for calendar in calendars]
    counts = [max(1, len(calendar.starts)) for calendar in calendars]
    span = max(0, int(people["open_from"].max(initial=0)) - origin)
    bucket_bits = (span // (BUCKETS_PER_WINDOW * max(counts, default=1))).bit_length()
    bucket_starts = origin + (np.arange((span >> bucket_bits) + 1) << bucket_bits)

    windows = np.zeros(sum(counts), WINDOW)
    window_at = np.zeros((len(calendars), len(bucket_starts)), np.uint32)
    first = 0
    for person, (calendar, count) in enumerate(zip(calendars, counts, strict=True)):
        own = windows[first : first + count]
        own["start"], own["end"] = calendar.starts or [0], [*calendar.ends[:-1], NEVER]
        own["units_before"][1:] = np.cumsum(own["end"][:-1] - own["start"][:-1])
        window_at[person] = first + np.searchsorted(own["end"], bucket_starts, side="right")
        first += count
    return {
        "people": people[:-1].copy(),
        "windows": windows,
        "window_at": window_at,
        "usual_units": usual_hours.worked_until(NEVER),
        "origin": origin,
        "bucket_bits": bucket_bits,
    }


@inlined
def usual_units_before(model: Model, time: int) -> int:
    """Count the units of the studio's usual hours before this time."""
    window = model.windows[window_after(model, len(model.people), min(time, NEVER - 1))]
    return int(min(window.units_before + max(0, time - window.start), model.usual_units))


@inlined
def window_after(model: Model, person: int, time: int) -> int:
    """Return the number of the calendar's first window that ends after `time`."""
    bucket = min((time - model.origin) >> model.bucket_bits, model.window_at.shape[1] - 1)
    index = model.window_at[person, bucket]
    while model.windows[index].end <= time:
        index += 1
    return int(index)


@inlined
def solo_span(model: Model, person: int, ready: int, duration: int) -> tuple[int, int]:
    """Return the start and end of work that one person may begin at `ready`."""
    if ready >= model.people[person].open_from or duration == 0:
        return ready, ready + duration
    index = window_after(model, person, ready)
    start = time = max(ready, model.windows[index].start)
    while model.windows[index].end - time < duration:
        duration -= model.windows[index].end - time
        index += 1
        time = model.windows[index].start
    return start, time + duration


@inlined
def part_day_end(model: Model, person: int, time: int, duration: int, limit: int) -> int:
    """Return the end of work that takes at most `limit` units of each of the person's days."""
    midnight, left = -NEVER, 0
    while duration > 0:
        window = model.windows[window_after(model, person, time)]
        time = max(time, window.start)
        if time >= midnight:
            passed = (time - model.people[person].day_start) % model.day_length
            midnight, left = time - passed + model.day_length, limit
        worked = min(duration, left, min(window.end, midnight) - time)
        duration, left = duration - worked, left - worked
        time = time + worked if left or not duration else midnight
    return time


@inlined
def crew_span(model: Model, crew: Array, ready: int, duration: int) -> tuple[int, int]:
    """Return the start and end of a crew's work, which advances only while all are there."""
    start, time = NEVER, ready
    while duration > 0:
        opens, closes = time, NEVER
        for seat in range(len(crew)):
            if crew[seat].option != NOBODY:
                person = model.options[crew[seat].option].person
                window = model.windows[window_after(model, person, time)]
                opens, closes = max(opens, window.start), min(closes, window.end)
        worked = max(0, min(duration, closes - opens))
        if worked:
            start = min(start, opens)
        duration -= worked
        time = opens + worked
    return min(start, time), time
