"""What a caller sends to size a ticket, or to confirm the date that its client is told."""

import datetime

from app.schemas.calendars import Day
from app.schemas.fields import Draft, Estimate, example


class SizeDraft(Draft):
    """An estimate that takes the place of triage's guess."""

    model_config = example(estimate_minutes=240)

    estimate_minutes: Estimate


class PromiseDraft(Draft):
    """A new date for the client."""

    model_config = example(date=None)

    date: Day | None = None
    """A day in the client's time zone. By default, it is the day of `safe_finish`."""

    @property
    def day(self) -> datetime.date | None:
        return None if self.date is None else datetime.date.fromisoformat(self.date)
