"""This module loads the compiled forecast in a thread, so that no request waits for that."""

import threading
from time import monotonic

from app.scheduling.forecast.outlook import Outlook
from app.scheduling.model.plan import Placement
from app.scheduling.model.problem import Objective, Problem, Task, Ticket

CACHED_SECONDS = 2.0
"""Code that was compiled before loads within this time, which is worth waiting for."""


class _Loader(threading.Thread):
    def __init__(self) -> None:
        super().__init__(name="load-forecast", daemon=True)
        self.expected = 0.0

    def run(self) -> None:
        from app.scheduling.forecast.futures import forecast

        ticket = Ticket("", (Task("", 1, announced=Placement("", 0, 1)),))
        forecast(Outlook(Problem(Objective(), (), ()), (ticket,), 0))


_loader = _Loader()


def load_in_background() -> None:
    """Begin loading, as a server starts. Any other process loads when it first forecasts."""
    if _loader.ident is None:
        _loader.expected = monotonic() + CACHED_SECONDS
        _loader.start()


def is_compiling() -> bool:
    """Say whether a forecast would have to wait for the compiler. It waits for cached code."""
    if _loader.is_alive():
        _loader.join(max(0.0, _loader.expected - monotonic()))
    return _loader.is_alive()
