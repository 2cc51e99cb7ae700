"""Keeping the triage model up to date."""

from app.service import Service
from app.services.triage.learning import TRAINING_JOB, is_stale, retrain
from app.worker.job import BackgroundJob


def train(service: Service) -> None:
    with service.transaction() as context:
        retrain(context)


def train_if_stale(service: Service) -> None:
    with service.transaction() as context:
        if is_stale(context):
            retrain(context)


JOBS = (
    BackgroundJob(TRAINING_JOB, train),
    BackgroundJob("refresh_triage", train_if_stale, cron="43 * * * *"),
)
