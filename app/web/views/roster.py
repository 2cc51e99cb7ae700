"""The studio, its people and its clients."""

from datetime import datetime

from app.schemas.calendars import CalendarDraft
from app.schemas.clients import ClientDraft
from app.schemas.people import ProgrammerDraft, TeamDraft
from app.schemas.studio import StudioSettings
from app.web.views.base import View


class RecordView(View):
    id: int
    version: int
    retired_at: datetime | None


class Calendar(CalendarDraft, RecordView):
    model_config = View.model_config


class Team(TeamDraft, RecordView):
    model_config = View.model_config


class Programmer(ProgrammerDraft, RecordView):
    model_config = View.model_config

    learned_productivity: dict[str, float]
    """By skill, from logged time. It applies where `skills` sets no productivity."""


class Client(ClientDraft, RecordView):
    model_config = View.model_config


class Absence(View):
    id: int
    version: int
    programmer_id: int
    start: datetime
    end: datetime
    """The first moment at which the programmer is back."""
    note: str


class Studio(StudioSettings, View):
    model_config = View.model_config

    version: int


class MonthlyHours(View):
    start: datetime
    end: datetime
    contract: float | None
    logged: float
    booked: float
    """What open work that starts by the month's end has yet to log."""
