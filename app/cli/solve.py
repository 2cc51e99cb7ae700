"""`studio-dispatch solve`: plan a problem file, with no database."""

import gc
import json
import math
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from app.scheduling.model.plan import Status
from app.scheduling.solver.options import Method, Options, Progress

EXIT_NO_PLAN, EXIT_BAD_INPUT = 1, 2
LONGEST_LIMIT = 7 * 24 * 3600
MOST_STARTING_SECONDS = 0.5
"""Python's own start counts against the limit."""


def solve(
    problem_file: Annotated[
        Path, typer.Argument(metavar="PROBLEM.json", help="A problem file, or - for stdin.")
    ],
    time_limit: Annotated[
        float, typer.Option(min=0, max=LONGEST_LIMIT, help="Seconds for the whole command.")
    ] = 10.0,
    seed: Annotated[int, typer.Option(help="Seeds the search.")] = 0,
    method: Annotated[
        Method, typer.Option(help="milp is exact, for small problems.")
    ] = Method.AUTO,
    iterations: Annotated[
        int | None,
        typer.Option(
            min=0, max=10**12, help="Replaces the time limit; a seed then repeats its plan."
        ),
    ] = None,
    threads: Annotated[int, typer.Option(min=1, max=64, help="Searches run side by side.")] = 2,
) -> None:
    """Print a plan on stdout and progress on stderr. Ctrl-C gives the best plan so far."""
    began = time.monotonic() - min(time.process_time(), MOST_STARTING_SECONDS)
    if math.isnan(time_limit):
        raise typer.BadParameter("it is not a number", param_hint="--time-limit")
    from app.scheduling.model.problem_file import ProblemFileError, parse_problem, plan_to_json
    from app.scheduling.model.validate import InvalidProblemError
    from app.scheduling.solver import solve

    try:
        problem = parse_problem(_read(problem_file))
        left = max(0.0, time_limit - (time.monotonic() - began))
        with _interruption() as interrupted:
            options = Options(left, seed, method, iterations, threads, _show, interrupted.is_set)
            plan = solve.solve(problem, options)
    except (OSError, ProblemFileError, InvalidProblemError) as error:
        typer.echo(f"{problem_file}: {getattr(error, 'strerror', None) or error}", err=True)
        raise typer.Exit(EXIT_BAD_INPUT) from None
    typer.echo(json.dumps(plan_to_json(plan)))
    if plan.status in (Status.INFEASIBLE, Status.UNKNOWN):
        typer.echo(f"{plan.status}: {plan.reason}", err=True)
        _exit(EXIT_NO_PLAN)
    _show(Progress(plan.status, time.monotonic() - began, plan.objective, plan.bound))
    _exit(0)


def _exit(status: int) -> NoReturn:
    from app.scheduling.solver.threads import has_stragglers

    if has_stragglers():
        os._exit(status)
    gc.freeze()  # Or the exit would take half a second, to collect the compiler's objects.
    raise typer.Exit(status)


def _read(path: Path) -> bytes:
    """Read a problem file's bytes, or standard input if the path is "-".

    It reads at most one byte more than is allowed, so that an endless stream is refused too.
    """
    from app.scheduling.model.problem_file import MAX_FILE_BYTES

    if str(path) == "-":
        return sys.stdin.buffer.read(MAX_FILE_BYTES + 1)
    with path.open("rb") as file:
        return file.read(MAX_FILE_BYTES + 1)


@contextmanager
def _interruption() -> Iterator[threading.Event]:
    """Yield an event that the first Ctrl-C within the block sets.

    A second Ctrl-C ends the command as usual.
    """
    interrupted = threading.Event()

    def note(number: int, frame: object) -> None:
        interrupted.set()
        signal.signal(signal.SIGINT, usual)

    usual = signal.signal(signal.SIGINT, note)
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, usual)


def _show(progress: Progress) -> None:
    objective, bound = progress.objective, progress.bound
    line = f"{progress.seconds:6.1f} s  {progress.stage:<13} "
    line += "no valid plan yet" if objective is None else f"objective {objective:,.8g}"
    if bound is not None:
        line += f"  bound {bound:,.8g}"
        if objective:
            line += f"  gap {(objective - bound) / abs(objective):.2%}"
    typer.echo(line, err=True)
