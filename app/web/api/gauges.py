"""Reads the studio's metrics from the database. Every API process reports the same values."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from prometheus_client.core import GaugeMetricFamily
from sqlalchemy import ColumnElement, func, select
from sqlalchemy.orm import InstrumentedAttribute, Session

from app.domain.life_cycle import Status
from app.service import Service
from app.store.tables.connections import DeliveryRow, DeliveryStatus, OutgoingRow, OutgoingStatus
from app.store.tables.plan_runs import PlanRunRow, RunStatus
from app.store.tables.tickets import TicketRow
from app.store.workers import job_backlog, live_workers

_OPEN = (Status.UNASSIGNED, Status.SCHEDULED, Status.IN_PROGRESS, Status.PAUSED)
_WAITING = (DeliveryStatus.UNPLACED, DeliveryStatus.FAILED)
_UNSENT = (OutgoingStatus.PENDING, OutgoingStatus.FAILED)


@dataclass(frozen=True)
class Gauges:
    """Collects the studio's metrics for one scrape by Prometheus."""

    service: Service
    session: Session

    def collect(self) -> Iterator[GaugeMetricFamily]:
        yield from self._jobs()
        yield from self._tickets()
        yield from self._plan_runs()
        yield self._by_status(
            "deliveries", "Deliveries that need a person.", DeliveryRow.status, _WAITING
        )
        yield self._by_status(
            "outgoing_messages", "Messages that are not sent.", OutgoingRow.status, _UNSENT
        )

    def _jobs(self) -> Iterator[GaugeMetricFamily]:
        workers = live_workers(self.session, self.service.settings.worker_timeout_seconds)
        yield _gauge("workers", "Workers that are alive.", workers)
        backlog = job_backlog(self.session)
        counts = {"waiting": backlog.waiting, "running": backlog.running, "failed": backlog.failed}
        yield _gauge_by_status("jobs", "Jobs in the queue.", counts)
        meaning = "How long the oldest job that is due has waited."
        yield _gauge("job_wait_seconds", meaning, backlog.longest_wait_seconds)

    def _tickets(self) -> Iterator[GaugeMetricFamily]:
        is_open = TicketRow.closed_at.is_(None)
        yield self._by_status("open_tickets", "Open tickets.", TicketRow.status, _OPEN, is_open)
        count = func.count()
        counts = select(count.filter(TicketRow.at_risk), count.filter(TicketRow.breached))
        at_risk, breached = self.session.execute(counts.where(is_open)).one()
        yield _gauge("tickets_at_risk", "Open tickets that may miss their SLA.", at_risk)
        yield _gauge("tickets_breached", "Open tickets that have missed their SLA.", breached)

    def _plan_runs(self) -> Iterator[GaugeMetricFamily]:
        yield self._by_status("plan_runs", "Runs of the planner.", PlanRunRow.status, RunStatus)
        succeeded = PlanRunRow.status.in_((RunStatus.PUBLISHED, RunStatus.KEPT))
        last = self.session.scalar(select(func.max(PlanRunRow.finished_at)).where(succeeded))
        meaning = "When a run last ended as published or kept; 0 if none has."
        yield _gauge("plan_success_timestamp_seconds", meaning, last.timestamp() if last else 0)

    def _by_status(
        self,
        name: str,
        meaning: str,
        column: InstrumentedAttribute[str],
        statuses: Iterable[str],
        *conditions: ColumnElement[bool],
    ) -> GaugeMetricFamily:
        """Return a gauge that counts a table's rows for each of these statuses."""
        counts = dict.fromkeys(statuses, 0)
        query = select(column, func.count()).where(column.in_(counts), *conditions)
        for status, count in self.session.execute(query.group_by(column)):
            counts[status] = count
        return _gauge_by_status(name, meaning, counts)


def _gauge(name: str, meaning: str, value: float) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"dispatch_{name}", meaning, value=value)


def _gauge_by_status(name: str, meaning: str, counts: dict[str, int]) -> GaugeMetricFamily:
    gauge = GaugeMetricFamily(f"dispatch_{name}", meaning, labels=["status"])
    for status, count in counts.items():
        gauge.add_metric([str(status)], count)
    return gauge
