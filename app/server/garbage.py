"""Python's garbage collector, set up for a process that holds a large plan."""

import gc


def collect_garbage_rarely() -> None:
    """A full collection stalls whoever waits for the plan's lock.

    Call it before the large imports, which it makes a quarter quicker, and again after them.
    """
    gc.freeze()
    gc.set_threshold(20_000, 10, 10)
