"""Reports, as JSON or CSV."""

from datetime import date
from typing import Annotated, Any, Generic, Literal, TypeVar

from fastapi import Query, Response
from pydantic import Field

from app.live_plan.roster import Roster, load_roster
from app.schemas.calendars import Day
from app.services.reports.attainment import Attainment, Grouping, attainment
from app.services.reports.client_hours import ClientHours, client_hours
from app.services.reports.period import Days, days_of, month_of
from app.services.reports.spreadsheet import as_csv
from app.services.reports.team_load import TeamLoad, team_load
from app.services.reports.utilisation import Utilisation, utilisation
from app.web.api.calls import Call, Reader
from app.web.api.routing import api_router
from app.web.views.base import View

router = api_router("/reports", "Reports")

Row = TypeVar("Row")

First = Annotated[Day | None, Query(alias="from", description="By default, the month's first.")]
Last = Annotated[Day | None, Query(alias="to", description="Included. By default, its last.")]
Month = Annotated[str | None, Query(pattern="^[0-9]{4}-(0[1-9]|1[0-2])$", examples=["2027-01"])]
Format = Literal["json", "csv"]

_OR_CSV: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {}}}}


class Report(View, Generic[Row], use_attribute_docstrings=False):
    first_day: date
    last_day: date
    timezone: str
    items: list[Row]
    next_cursor: None = Field(None, description="A report always comes whole.")


@router.get("/utilisation", response_model=Report[Utilisation], responses=_OR_CSV)
def report_utilisation(
    call: Reader, first: First = None, last: Last = None, format: Format = "json"
) -> View | Response:
    """Worked, booked and idle hours, by programmer."""
    roster, days = _period(call, first, last)
    return _answer(call, Utilisation, utilisation(call, roster, days), days, format)


@router.get("/team-load", response_model=Report[TeamLoad], responses=_OR_CSV)
def report_team_load(
    call: Reader, first: First = None, last: Last = None, format: Format = "json"
) -> View | Response:
    """Load against target, by team and day."""
    roster, days = _period(call, first, last)
    return _answer(call, TeamLoad, team_load(call, roster, days), days, format)


@router.get("/sla", response_model=Report[Attainment], responses=_OR_CSV)
def report_sla(
    call: Reader,
    first: First = None,
    last: Last = None,
    by: Grouping = Grouping.PRIORITY,
    format: Format = "json",
) -> View | Response:
    """The response and resolution deadlines that were met and missed."""
    roster, days = _period(call, first, last)
    return _answer(call, Attainment, attainment(call, roster, days, by), days, format)


@router.get("/client-hours", response_model=Report[ClientHours], responses=_OR_CSV)
def report_client_hours(
    call: Reader, month: Month = None, format: Format = "json"
) -> View | Response:
    """Logged and booked hours against the contract. A month ends in each client's own zone."""
    roster = load_roster(call.session, call.now)
    days = month_of(roster, call.now, month)
    return _answer(call, ClientHours, client_hours(call, roster, days.first), days, format)


def csv_download(name: str, days: Days, text: str) -> Response:
    disposition = f'attachment; filename="{name}-{days.first}-{days.last}.csv"'
    return Response(text, headers={"Content-Disposition": disposition}, media_type="text/csv")


def as_report(rows: list[Row], days: Days) -> Report[Row]:
    zone = days.calendar.zone.key
    return Report(first_day=days.first, last_day=days.last, timezone=zone, items=rows)


def _period(call: Call, first: str | None, last: str | None) -> tuple[Roster, Days]:
    roster = load_roster(call.session, call.now)
    return roster, days_of(roster, call.now, first, last)


def _answer(
    call: Call, kind: type[Row], rows: list[Row], days: Days, format: Format
) -> View | Response:
    if format == "csv":
        return csv_download(call.request.url.path.rpartition("/")[2], days, as_csv(kind, rows))
    return as_report(rows, days)
