"""One time limit for a whole exchange with another server, whatever its protocol.

A socket's own timeout starts anew with every read, so a server that sends a byte now and then
could hold its caller for ever. Here a timer shuts the socket down, which ends any read or write.
"""

import socket
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from threading import Lock, Thread, Timer
from typing import TypeVar

Result = TypeVar("Result")


class Deadline:
    """Limits the time of each exchange over one connection, which may be reused or replaced."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._socket: socket.socket | None = None
        self._ends_at = 0.0

    @contextmanager
    def within(self, seconds: float) -> Iterator[None]:
        """Run one exchange. Once the time is up, the watched socket fails or reads as closed."""
        self._ends_at = time.monotonic() + seconds
        timer = Timer(seconds, self._shut_down_if_due)
        timer.daemon = True
        timer.start()
        try:
            yield
        finally:
            timer.cancel()

    @property
    def has_passed(self) -> bool:
        return time.monotonic() >= self._ends_at

    def seconds_left(self) -> float:
        """Return the time that remains, or raise `TimeoutError` if none does."""
        seconds = self._ends_at - time.monotonic()
        if seconds <= 0:
            raise TimeoutError
        return seconds

    def watch(self, connection: socket.socket) -> None:
        """Guard a socket that has just connected, in place of the one before it."""
        self.close()
        with self._lock:
            # TLS takes over the socket object, but a duplicate still reaches the connection.
            self._socket = connection.dup()
        self._shut_down_if_due()

    def wait_for(self, call: Callable[[], Result]) -> Result:
        """Run a call that cannot be interrupted, such as a DNS look-up, and wait until the limit.

        The call is left to end by itself on its own thread.
        """
        outcome: Future[Result] = Future()

        def run() -> None:
            try:
                outcome.set_result(call())
            except Exception as error:
                outcome.set_exception(error)

        seconds = self.seconds_left()
        Thread(target=run, daemon=True).start()
        return outcome.result(seconds)

    def close(self) -> None:
        with self._lock:
            if self._socket is not None:
                self._socket.close()
                self._socket = None

    def _shut_down_if_due(self) -> None:
        with self._lock, suppress(OSError):
            if self._socket is not None and self.has_passed:
                self._socket.shutdown(socket.SHUT_RDWR)
