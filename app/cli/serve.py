"""The commands `serve` and `worker` run the API and the background jobs."""

import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.board_links import print_board_links
from app.cli.opening import DataDir, fail, open_service, reported_in_one_line
from app.processes.garbage import collect_garbage_rarely
from app.processes.signals import exit_on_signals, ignore_signals

if TYPE_CHECKING:
    import uvicorn

    from app.service import Service

DRAIN_SECONDS = 20
KEEP_ALIVE_SECONDS = 75
"""How long an idle connection stays open.

It is longer than proxies keep one, so that none is closed just as a request is sent.
"""


def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free one.")] = 8000,
    data_dir: DataDir = None,
    demo: Annotated[bool, typer.Option("--demo", help="Load a made-up studio first.")] = False,
    worker: Annotated[bool, typer.Option(help="Run a worker beside the API.")] = True,
) -> None:
    """Migrate the database, then run the API and a worker."""
    exit_on_signals()
    collect_garbage_rarely()
    with ExitStack() as stack:
        listener = stack.enter_context(socket.socket(_family(host)))
        _bind(listener, host, port)
        service = stack.enter_context(open_service(data_dir))
        _provide_admin_key(service)

        from app.processes.worker_process import await_worker, worker_beside
        from app.scheduling.forecast.loading import load_in_background

        if worker:
            stack.enter_context(worker_beside(service.settings))
        stack.callback(ignore_signals)
        server = _http_server(service)
        if demo:
            from app.demo import show_demo

            show_demo(service)
        load_in_background()
        if worker:
            await_worker(service)
        with _reported_as_unusable(host, port):
            listener.listen(server.config.backlog)
        address = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
        collect_garbage_rarely()
        typer.echo(f"Serving on {address}, with the API's page at {address}/docs")
        print_board_links(service, address, demo)
        server.run([listener])


def worker(data_dir: DataDir = None) -> None:
    """Run jobs only: nightly plans, repairs and write-backs."""
    exit_on_signals()
    collect_garbage_rarely()
    with open_service(data_dir) as service:
        from app.worker.worker import work

        collect_garbage_rarely()
        typer.echo("Running jobs")
        work(service)
        ignore_signals()


def _provide_admin_key(service: "Service") -> None:
    from app.processes.admin_key import key_file, provide_admin_key

    with reported_in_one_line():
        admin_key = provide_admin_key(service)
    if admin_key is not None and service.settings.admin_key is None:
        typer.echo(f"The admin key is in {key_file(service)}")


def _http_server(service: "Service") -> "uvicorn.Server":
    import uvicorn

    from app.web.api.observing import Observed
    from app.web.application import create_app

    config = uvicorn.Config(
        Observed(create_app(service)),
        ws="none",
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_keep_alive=KEEP_ALIVE_SECONDS,
        timeout_graceful_shutdown=DRAIN_SECONDS,
    )
    return uvicorn.Server(config)


def _family(host: str) -> socket.AddressFamily:
    return socket.AF_INET6 if ":" in host else socket.AF_INET


def _bind(listener: socket.socket, host: str, port: int) -> None:
    """Bind the socket.

    That comes before anything else starts, so a port in use is found at once.
    """
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    with _reported_as_unusable(host, port):
        listener.bind((host, port))


@contextmanager
def _reported_as_unusable(host: str, port: int) -> Iterator[None]:
    """Turn an OSError in the block into a one-line failure that names the address."""
    try:
        yield
    except OSError as error:
        fail(f"Cannot listen on {host}:{port}: {error.strerror}. See --host and --port.")
