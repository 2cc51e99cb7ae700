"""The jobs that keep the triage model up to date."""

from app.service import Service
from app.use_cases.triage.learning import TRAINING_JOB, is_stale, retrain
from app.worker.job import BackgroundJob


def train(service: Service) -> None:
    """Train a new model, because somebody asked for it or history was imported."""
    with service.transaction() as context:
        retrain(context)


def train_if_stale(service: Service) -> None:
    """Train a new model if the last one is a day old and there is something new to learn."""
    with service.transaction() as context:
        if is_stale(context):
            retrain(context)


JOBS = (
    BackgroundJob(TRAINING_JOB, train),
    BackgroundJob("refresh_triage", train_if_stale, cron="43 * * * *"),
)
