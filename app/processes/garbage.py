"""Tunes Python's garbage collector for a process that holds a large plan."""

import gc


def collect_garbage_rarely() -> None:
    """Exempt all present objects from garbage collection, and collect new ones less often.

    A full collection stalls whoever waits for the plan's lock. Call this before the large imports,
    which it makes a quarter quicker, and again after them.
    """
    gc.freeze()
    gc.set_threshold(20_000, 10, 10)
