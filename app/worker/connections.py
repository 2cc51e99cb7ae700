"""The jobs that talk to helpdesks, subscribers and people."""

from app.integrations import catch_up, connections
from app.integrations.incoming import deliveries
from app.integrations.incoming.updates import CATCH_UP_JOB
from app.integrations.notifications import telling
from app.integrations.outgoing import sending
from app.live_plan.saving.outbox import NOTICE_JOB, SEND_JOB
from app.service import Service
from app.worker.job import BackgroundJob


def send_outgoing(
    service: Service,
    connection_id: int | None = None,
    subscription_id: int | None = None,
    channel_id: int | None = None,
) -> None:
    sending.Outbox(service, connection_id, subscription_id, channel_id).send_due()


def queue_notices(service: Service) -> None:
    with service.transaction() as context:
        telling.queue_notices(context)


def sweep_connections(service: Service) -> None:
    """Take up the messages and deliveries that are due and that no job is working on."""
    with service.transaction() as context:
        sending.queue_all_due(context)
    deliveries.resume_abandoned(service)


def queue_catch_ups(service: Service) -> None:
    with service.transaction() as context:
        catch_up.queue_due(context)


def tidy_connections(service: Service) -> None:
    with service.transaction() as context:
        deliveries.forget_old(context)
        sending.forget_old(context)
        connections.forget_removed(context)


JOBS = (
    BackgroundJob(SEND_JOB, send_outgoing, most_at_once=4),
    BackgroundJob(CATCH_UP_JOB, catch_up.catch_up, most_at_once=3),
    BackgroundJob(NOTICE_JOB, queue_notices, cron="* * * * *"),
    BackgroundJob("sweep_connections", sweep_connections, cron="* * * * *"),
    BackgroundJob("queue_catch_ups", queue_catch_ups, cron="* * * * *"),
    BackgroundJob("tidy_connections", tidy_connections, cron="43 3 * * *"),
)
