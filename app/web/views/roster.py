"""Defines the API's answers about the studio, its people and its clients."""

from datetime import date, datetime
from typing import Self

from app.domain.access import Principal
from app.schemas.calendars import CalendarDraft
from app.schemas.clients import ClientDraft
from app.schemas.people import ProgrammerDraft, SkillDraft, TeamDraft
from app.schemas.recurring import RecurringTicketDraft
from app.schemas.studio import StudioSettings
from app.web.views.base import View


class RecordView(View):
    """Holds the fields that every retirable record's answer has."""

    id: int
    version: int
    retired_at: datetime | None
    warnings: list[str] = []
    """In the answer to a write: values that were stored, but may not do what was meant."""


class Calendar(CalendarDraft, RecordView):
    """Working hours and days off, for people or for clients' SLA clocks."""

    model_config = View.model_config


class Team(TeamDraft, RecordView):
    """A group of programmers, with its reserve, target loads and shared resources."""

    model_config = View.model_config


class Programmer(ProgrammerDraft, RecordView):
    """A person who can be given work."""

    model_config = View.model_config

    learned_productivity: dict[str, float]
    """By skill, from logged time. It applies where `skills` sets no productivity."""

    def shown_to(self, principal: Principal) -> Self:
        """Leave the names of their skills, with default figures, for who may not read pay."""
        if principal.sees_pay:
            return self
        skills = dict.fromkeys(self.skills, SkillDraft())
        return self.model_copy(update={"skills": skills, "comfort": {}, "learned_productivity": {}})


class Client(ClientDraft, RecordView):
    """A customer of the studio, with their SLA and retainer."""

    model_config = View.model_config


class RecurringTicket(RecurringTicketDraft, RecordView):
    """A rule that makes a ticket at regular times."""

    model_config = View.model_config

    error: str | None
    """Why its next ticket could not be made."""


class Absence(View):
    """Time off for a programmer, a team or the whole studio."""

    id: int
    version: int
    programmer_id: int | None
    team_id: int | None
    start: datetime
    end: datetime
    """The first moment at which the programmer is back."""
    note: str
    repeat: str | None


class CalendarDay(View):
    """The hours of one date in a calendar."""

    date: date
    hours: list[list[str]]
    """Its shifts, on the calendar's clock."""
    reason: str | None
    """Why it does not follow its week, such as a holiday's name."""


class CalendarDays(View):
    """A calendar's days, all on one page."""

    items: list[CalendarDay]
    next_cursor: None = None


class Studio(StudioSettings, View):
    """The studio's settings."""

    model_config = View.model_config

    version: int


class MonthlyHours(View):
    """A client's hours in one month, against their retainer."""

    start: datetime
    end: datetime
    contract: float | None
    logged: float
    billable: float
    """The part of `logged` that counts against the contract."""
    carried_over: float
    booked: float
    """What open work in this month has yet to log."""
    remaining: float | None
    """The contract and what was carried over, less billable and booked hours."""
