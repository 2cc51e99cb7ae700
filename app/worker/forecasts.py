"""The jobs that keep forecasts, promised dates and learned figures up to date."""

from app.live_plan.forecasting.forecasts import refresh_forecasts
from app.service import Service
from app.use_cases.planning.demand import learn_demand
from app.use_cases.planning.forecasts import is_forecast_due
from app.use_cases.planning.learning import learn_from_logs
from app.use_cases.tickets.promised_dates import replace_passed_dates
from app.worker.job import BackgroundJob


def forecast(service: Service) -> None:
    """Forecast all open tickets if that is due, and replace the promised dates that have passed."""
    with service.transaction() as context:
        if is_forecast_due(context):
            refresh_forecasts(context)
    with service.transaction() as context:
        replace_passed_dates(context)


def learn(service: Service) -> None:
    """Learn people's speeds, the spread of estimates and the demand for each skill."""
    for lesson in (learn_from_logs, learn_demand):
        with service.transaction() as context:
            lesson(context)


JOBS = (
    BackgroundJob("forecast", forecast, cron="* * * * *"),
    BackgroundJob("learn", learn, cron="41 * * * *"),
)
