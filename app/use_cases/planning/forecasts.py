"""Decides when the worker has to forecast the open tickets again."""

from sqlalchemy import select

from app.context import Context
from app.live_plan.forecasting.forecast_rows import BOOKED
from app.live_plan.forecasting.promises import HAS_REAL_FORECAST
from app.store.tables.tickets import FORECAST_IS_CURRENT, TicketRow

REFRESH_MINUTES = 15
"""Time passing changes forecasts too, even when no booking moves."""


def is_forecast_due(context: Context) -> bool:
    """Say whether a quarter hour begins, or the plan has changed since the last forecast."""
    if context.now.minute % REFRESH_MINUTES == 0:
        return True
    pending = select(TicketRow.id).where(BOOKED, ~HAS_REAL_FORECAST | ~FORECAST_IS_CURRENT)
    return context.session.scalar(pending.limit(1)) is not None
