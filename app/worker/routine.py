"""What runs by the clock."""

from app.service import Service
from app.services.access.idempotency import forget_old_answers
from app.services.planning.nightly import forget_old_problems, request_run_if_due
from app.services.planning.watch import watch
from app.store.queue import forget_failed_jobs
from app.worker.job import BackgroundJob


def tick(service: Service) -> None:
    for duty in (watch, request_run_if_due):
        with service.transaction() as context:
            duty(context)


def tidy(service: Service) -> None:
    with service.transaction() as context:
        forget_old_answers(context)
        forget_old_problems(context)
        forget_failed_jobs(context.session)


JOBS = (
    BackgroundJob("tick", tick, cron="* * * * *"),
    BackgroundJob("tidy", tidy, cron="17 * * * *"),
)
