"""Handles signals so that a process cleans up before it ends."""

import signal
import sys

_ENDINGS = (signal.SIGTERM, signal.SIGINT)


def exit_on_signals() -> None:
    """Make SIGTERM, Ctrl-C and a closed terminal unwind the stack, and exit with 0.

    Uvicorn and the worker take the first two over while they run. Uvicorn raises them again once
    it has wound up.
    """
    for number in _ENDINGS:
        signal.signal(number, _exit)
    if signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:  # As it is under nohup.
        signal.signal(signal.SIGHUP, lambda *_: signal.raise_signal(signal.SIGTERM))


def ignore_signals() -> None:
    """Ignore SIGTERM and Ctrl-C from now on, so that they cannot cut the database's stop short."""
    for number in _ENDINGS:
        signal.signal(number, lambda *_: None)


def _exit(*_: object) -> None:
    ignore_signals()
    sys.exit(0)
