"""A loopback HTTP server that records what it is asked and can be told to misbehave."""

import json
import re
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit


@dataclass
class Call:
    method: str
    path: str
    query: dict[str, str]
    headers: dict[str, str]
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)


@dataclass
class Answer:
    status: int = 200
    body: object = None
    headers: dict[str, str] = field(default_factory=dict)


@dataclass
class Fault:
    method: str
    path: str
    respond: Callable[[Call], Answer | None]
    """None hangs up without answering."""


class Server:
    """Answers 200 to everything, like a subscriber to events."""

    def __init__(self):
        self.calls: list[Call] = []
        self._faults: list[Fault] = []
        self._http = ThreadingHTTPServer(("127.0.0.1", 0), _handler_for(self))
        self.url = f"http://127.0.0.1:{self._http.server_port}"

    def __enter__(self):
        threading.Thread(target=self._http.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *error):
        self._http.shutdown()
        self._http.server_close()

    @property
    def writes(self):
        return [call for call in self.calls if call.method != "GET" and "oauth" not in call.path]

    def fail_once(self, method, path, status, headers=None, body=None):
        self._faults.append(Fault(method, path, lambda call: Answer(status, body, headers or {})))

    def lose_answer_once(self, method, path, then=lambda: None):
        """Does what is asked, but the caller never hears so."""

        def respond(call):
            self.respond(call)
            then()

        self._faults.append(Fault(method, path, respond))

    def meanwhile(self, method, path, action):
        """Lets something happen while the next such request is under way."""

        def respond(call):
            action()
            return self.respond(call)

        self._faults.append(Fault(method, path, respond))

    def respond(self, call):
        return Answer()

    def handle(self, call):
        self.calls.append(call)
        for fault in self._faults:
            if fault.method == call.method and re.search(fault.path, call.path):
                self._faults.remove(fault)
                return fault.respond(call)
        return self.respond(call)


def _handler_for(server):
    class Handler(BaseHTTPRequestHandler):
        def serve(self):
            url = urlsplit(self.path)
            headers = {name.lower(): value for name, value in self.headers.items()}
            body = self.rfile.read(int(headers.get("content-length", 0)))
            call = Call(self.command, url.path, dict(parse_qsl(url.query)), headers, body)
            if answer := server.handle(call):
                is_raw = isinstance(answer.body, bytes)
                content = answer.body if is_raw else json.dumps(answer.body).encode()
                self.send_response(answer.status)
                for name, value in (answer.headers | {"Content-Length": len(content)}).items():
                    self.send_header(name, str(value))
                self.end_headers()
                self.wfile.write(content)

        do_GET = do_POST = do_PUT = do_PATCH = do_DELETE = serve  # noqa: N815

        def log_message(self, *arguments):
            pass

    return Handler
