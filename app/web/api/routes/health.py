"""Probes and metrics, for whatever runs the service."""

import asyncio
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from pydantic import BaseModel

from app.domain.errors import BusyError
from app.store.workers import live_workers
from app.web.api.calls import Reader, service_of
from app.web.api.gauges import Gauges
from app.web.api.observing import PROCESS_METRICS

PROBE_SECONDS = 5

router = APIRouter(tags=["Health"])


class Alive(BaseModel):
    status: Literal["alive"]


class Ready(BaseModel):
    status: Literal["ready"]
    workers: int


@router.get("/healthz")
async def is_alive() -> Alive:
    """This process answers. It needs no key."""
    return Alive(status="alive")


@router.get("/readyz")
async def is_ready(
    request: Request,
    worker: Annotated[bool, Query(description="False asks only about the database.")] = True,
) -> Ready:
    """The database answers and a worker is alive; otherwise 503. It needs no key."""
    service = service_of(request)
    timeout = service.settings.worker_timeout_seconds
    try:
        # Not on the routes' threads, which may all be waiting for the database.
        counting = asyncio.to_thread(live_workers, service.database, timeout)
        workers = await asyncio.wait_for(counting, PROBE_SECONDS)
    except TimeoutError:
        raise BusyError(f"The database did not answer in {PROBE_SECONDS} seconds.") from None
    if worker and not workers:
        raise BusyError("No worker is alive. Tickets are dispatched, but no job runs.")
    return Ready(status="ready", workers=workers)


@router.get("/metrics", response_class=PlainTextResponse)
def read_metrics(call: Reader) -> PlainTextResponse:
    """In Prometheus's text format."""
    with call.session:
        studio = generate_latest(Gauges(service_of(call.request), call.session))
    body = generate_latest(PROCESS_METRICS) + studio
    return PlainTextResponse(body, media_type=CONTENT_TYPE_LATEST)
