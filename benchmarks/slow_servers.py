"""Servers on loopback that misbehave on purpose, for tests and benchmarks of outgoing calls."""

import socket
import socketserver
import threading
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache

Behaviour = Callable[[socket.socket, threading.Event], None]
"""Talks to one caller, until that hangs up or the event says that the server is stopping."""

_OK = b"HTTP/1.1 200 OK\r\n"


def never_answers(caller: socket.socket, stopping: threading.Event) -> None:
    while not stopping.is_set() and caller.recv(65_536):
        pass


def repeating(first: bytes, again: bytes, pause_seconds: float) -> Behaviour:
    def behave(caller: socket.socket, stopping: threading.Event) -> None:
        caller.sendall(first)
        while not stopping.wait(pause_seconds):
            caller.sendall(again)

    return behave


trickles_headers = repeating(_OK, b"X-Wait: more\r\n", 0.05)
trickles_body = repeating(_OK + b"\r\n", b" ", 0.05)
never_gets_to_the_point = repeating(b"", b"HTTP/1.1 102 Processing\r\n\r\n", 0.05)
never_ends = repeating(_OK + b"\r\n", b" " * 65_536, 0.001)
trickles_smtp_greeting = repeating(b"", b"220-Wait\r\n", 0.05)
never_ends_smtp_greeting = repeating(b"", b"220-Wait\r\n" * 1_000, 0.001)


def sends_gzip_bomb(caller: socket.socket, stopping: threading.Event) -> None:
    """Sends 100 KB that unpack to 100 MB."""
    caller.recv(65_536)
    caller.sendall(_OK + b"Content-Encoding: gzip\r\n\r\n" + gzip_bomb())


@cache
def gzip_bomb() -> bytes:
    packer = zlib.compressobj(wbits=zlib.MAX_WBITS | 16)
    return b"".join(packer.compress(bytes(1_000_000)) for _ in range(100)) + packer.flush()


@contextmanager
def misbehaving(behaviour: Behaviour) -> Iterator[int]:
    """Run a server that treats every caller so, and yield its port."""
    stopping = threading.Event()

    class Handler(socketserver.BaseRequestHandler):
        def handle(self) -> None:
            with suppress(OSError):
                behaviour(self.request, stopping)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server.server_address[1]
        finally:
            stopping.set()
            server.shutdown()
