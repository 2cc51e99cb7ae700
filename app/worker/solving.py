"""This module solves in a process of its own, at a low priority, so that intake keeps
the processor.
"""

import multiprocessing
import os
import signal
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from math import inf
from multiprocessing.connection import Connection
from time import monotonic

from app.scheduling.model.plan import Plan
from app.scheduling.model.problem import Problem
from app.scheduling.solver.options import Method, Options, Progress

LOWEST_PRIORITY = 19
LOADING_PRIORITY = 5
"""The search stops by the clock, but loading is a fixed amount of work, and must not starve."""
WIND_UP_SECONDS = 10
"""How long a planner that is asked to stop has to hand in its best plan."""
OVERRUN_SECONDS = 300
"""A planner that is so far past its limit hangs, and would hold up every later run."""


class PlannerError(Exception):
    """The planner raised an error. A note holds its traceback."""


class PlannerLostError(Exception):
    """This error says that the planner's process ended, or was ended, without an answer."""


@dataclass(frozen=True)
class _Failure:
    message: str
    traceback: str


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """Fill the cache of compiled kernels meanwhile, so that no run has to wait for that."""
    with _apart(_compile):
        yield


def solve_apart(
    problem: Problem,
    *,
    time_limit: float,
    seed: int,
    method: Method,
    on_progress: Callable[[Progress], None],
    should_stop: Callable[[], bool],
) -> Plan:
    """Solve the problem in a child process, passing on its progress and any request to stop."""
    until = monotonic() + time_limit
    ours, theirs = multiprocessing.Pipe()
    try:
        with ours, theirs, _apart(_solve, theirs, problem, until, seed, method):
            theirs.close()
            return _await_plan(ours, until + OVERRUN_SECONDS, on_progress, should_stop)
    except (EOFError, ConnectionError):
        raise PlannerLostError("The planner's process ended without an answer.") from None


def _await_plan(
    pipe: Connection,
    overdue: float,
    on_progress: Callable[[Progress], None],
    should_stop: Callable[[], bool],
) -> Plan:
    wound_up = inf
    while monotonic() < min(overdue, wound_up) or pipe.poll():
        if wound_up == inf and should_stop():
            pipe.send("stop")
            wound_up = monotonic() + WIND_UP_SECONDS
        match pipe.recv() if pipe.poll(0.2) else None:
            case Plan() as plan:
                return plan
            case Progress() as progress:
                on_progress(progress)
            case _Failure() as failure:
                error = PlannerError(failure.message)
                error.add_note(failure.traceback)
                raise error
    raise PlannerLostError("The planner did not answer in time.")


@contextmanager
def _apart(function: Callable[..., None], *arguments: object) -> Iterator[None]:
    """Run a function in a process that outlives neither the block nor this process."""
    process = multiprocessing.get_context("spawn").Process(
        target=_as_child, args=(function, *arguments)
    )
    process.start()
    try:
        yield
    finally:
        process.kill()
        process.join()


def _as_child(function: Callable[..., None], *arguments: object) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the worker's to handle.
    threading.Thread(target=_end_with_parent, daemon=True).start()
    function(*arguments)


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


def _compile() -> None:
    os.nice(LOADING_PRIORITY)
    from app.worker.kernels import load_kernels

    load_kernels()


def _solve(pipe: Connection, problem: Problem, until: float, seed: int, method: Method) -> None:
    """Solve in the child and send the plan back.

    The pipe turns readable when a stop is asked for.
    """
    granted = until - monotonic()
    os.nice(LOADING_PRIORITY)
    try:
        from app.scheduling.solver.solve import solve
        from app.worker.kernels import load_kernels

        until += load_kernels()
        os.nice(LOWEST_PRIORITY - LOADING_PRIORITY)
        # Starting up counts against the limit, but on a busy machine it must not eat all of it.
        time_limit = max(until - monotonic(), granted / 2, 0.1)
        options = Options(time_limit, seed, method, should_stop=pipe.poll)
        pipe.send(solve(problem, replace(options, on_progress=pipe.send)))
    except BrokenPipeError:
        pass
    except Exception as error:
        pipe.send(_Failure(f"{type(error).__name__}: {error}", traceback.format_exc()))
