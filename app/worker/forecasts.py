"""Keeping forecasts and learned figures up to date."""

from app.service import Service
from app.services.planning import forecasts
from app.services.planning.demand import learn_demand
from app.services.planning.learning import learn_from_logs
from app.worker.job import BackgroundJob

REFRESH_MINUTES = 15
"""Time passing changes forecasts too, even when no booking moves."""


def forecast(service: Service) -> None:
    with service.transaction() as context:
        if context.now.minute % REFRESH_MINUTES and not forecasts.awaits_forecast(context):
            return
        basis = forecasts.take_basis(context)
    found = forecasts.simulate(basis)
    with service.transaction() as context:
        forecasts.store(context, basis, found)


def learn(service: Service) -> None:
    for lesson in (learn_from_logs, learn_demand):
        with service.transaction() as context:
            lesson(context)


JOBS = (
    BackgroundJob("forecast", forecast, cron="* * * * *"),
    BackgroundJob("learn", learn, cron="41 * * * *"),
)
