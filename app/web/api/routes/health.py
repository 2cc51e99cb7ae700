"""Routes the probes and metrics for whatever supervises the service."""

import asyncio
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from pydantic import BaseModel

from app.domain.errors import BusyError
from app.service import Service
from app.store.outages import DISK_FULL, disk_is_full
from app.store.workers import live_workers
from app.use_cases.upkeep.clock import watch_fault
from app.web.api.calls import Reader, service_of
from app.web.api.gauges import Gauges
from app.web.api.observing import PROCESS_METRICS

PROBE_SECONDS = 5

router = APIRouter(tags=["Health"])


class Alive(BaseModel):
    """The process answers requests."""

    status: Literal["alive"]


class Ready(BaseModel):
    """The service can do its work."""

    status: Literal["ready"]
    workers: int


@router.get("/healthz")
async def is_alive() -> Alive:
    """Check that this process answers. It needs no key."""
    return Alive(status="alive")


@router.get("/readyz")
async def is_ready(
    request: Request,
    worker: Annotated[bool, Query(description="False asks only about the database.")] = True,
) -> Ready:
    """Check that the database answers and has room, and that a worker is watching the plan.

    Otherwise the answer is 503. It needs no key.
    """
    try:
        # Not on the routes' threads, which may all be waiting for the database.
        probing = asyncio.to_thread(_probe, service_of(request), worker)
        return await asyncio.wait_for(probing, PROBE_SECONDS)
    except TimeoutError:
        raise BusyError(f"The database did not answer in {PROBE_SECONDS} seconds.") from None


def _probe(service: Service, needs_worker: bool) -> Ready:
    if disk_is_full(service.database, service.settings):
        raise BusyError(DISK_FULL)
    with service.transaction() as context:
        workers = live_workers(context.session, service.settings.worker_timeout_seconds)
        if needs_worker and not workers:
            raise BusyError("No worker is alive. Tickets are dispatched, but no job runs.")
        if needs_worker and (fault := watch_fault(context)):
            raise BusyError(fault)
    return Ready(status="ready", workers=workers)


@router.get("/metrics", response_class=PlainTextResponse)
def read_metrics(call: Reader) -> PlainTextResponse:
    """Read the service's metrics, in Prometheus's text format."""
    with call.session:
        studio = generate_latest(Gauges(service_of(call.request), call.session))
    body = generate_latest(PROCESS_METRICS) + studio
    return PlainTextResponse(body, media_type=CONTENT_TYPE_LATEST)
