"""The routes of the reports, which answer in JSON or CSV."""

from datetime import date
from typing import Annotated, Any, Generic, Literal, TypeVar

from fastapi import Query, Response
from fastapi.responses import StreamingResponse
from pydantic import Field

from app.live_plan.loading.roster import load_roster
from app.schemas.calendars import Day
from app.schemas.fields import Id
from app.use_cases.reports.attainment import Attainment, Grouping, attainment
from app.use_cases.reports.client_hours import ClientHours, client_hours
from app.use_cases.reports.period import Days, days_of, month_of
from app.use_cases.reports.spreadsheet import as_csv, as_csv_stream
from app.use_cases.reports.team_load import TeamLoad, team_load
from app.use_cases.reports.time_entries import DaysOf, TimeEntries, TimeEntry
from app.use_cases.reports.utilisation import Utilisation, utilisation
from app.use_cases.roster.past import Past
from app.web.api.calls import Call, Reader, ReaderOrAccounts
from app.web.api.routing import api_router
from app.web.views.base import View

router = api_router("/reports", "Reports")

Row = TypeVar("Row")

First = Annotated[Day | None, Query(alias="from", description="By default, the month's first.")]
Last = Annotated[Day | None, Query(alias="to", description="Included. By default, its last.")]
Month = Annotated[str | None, Query(pattern="^[0-9]{4}-(0[1-9]|1[0-2])$", examples=["2027-01"])]
Format = Literal["json", "csv"]

_WHOSE_ZONE = (
    "Whose midnight ends a day. With `client`, a month agrees with the client hours report, "
    "and with `studio` it agrees with utilisation."
)
_OR_CSV: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {}}}}


class Report(View, Generic[Row], use_attribute_docstrings=False):
    """The rows of a report, with the days that it covers and the studio's zone at their end."""

    first_day: date
    last_day: date
    timezone: str
    items: list[Row]
    next_cursor: None = Field(None, description="A report always comes whole.")


class TimeEntriesReport(Report[TimeEntry]):
    """The time logs of a period, and the tickets that were completed in it without any."""

    unlogged_tickets: list[TimeEntry]


@router.get("/utilisation", response_model=Report[Utilisation], responses=_OR_CSV)
def report_utilisation(
    call: Reader, first: First = None, last: Last = None, format: Format = "json"
) -> View | Response:
    """Show how each programmer's available hours went to tickets and projects, or stayed idle."""
    past, days = _period(call, first, last)
    return _answer(call, Utilisation, utilisation(call, past, days), days, format)


@router.get("/team-load", response_model=Report[TeamLoad], responses=_OR_CSV)
def report_team_load(
    call: Reader, first: First = None, last: Last = None, format: Format = "json"
) -> View | Response:
    """Show each team's time on tickets against its target, day by day."""
    past, days = _period(call, first, last)
    return _answer(call, TeamLoad, team_load(call, past, days), days, format)


@router.get("/sla", response_model=Report[Attainment], responses=_OR_CSV)
def report_sla(
    call: Reader,
    first: First = None,
    last: Last = None,
    by: Grouping = Grouping.PRIORITY,
    format: Format = "json",
) -> View | Response:
    """Count the response and resolution deadlines that were met and missed."""
    past, days = _period(call, first, last)
    return _answer(call, Attainment, attainment(call, past, days, by), days, format)


@router.get("/client-hours", response_model=Report[ClientHours], responses=_OR_CSV)
def report_client_hours(
    call: ReaderOrAccounts, month: Month = None, format: Format = "json"
) -> View | Response:
    """Set each client's hours against their retainer. A month ends in the client's own zone."""
    past = Past(call.session, load_roster(call.session, call.now))
    days = month_of(past.roster, call.now, month).as_they_were(past)
    return _answer(call, ClientHours, client_hours(call, past, days.first), days, format)


@router.get("/time-entries", response_model=TimeEntriesReport, responses=_OR_CSV)
def report_time_entries(
    call: ReaderOrAccounts,
    first: First = None,
    last: Last = None,
    client_id: Annotated[Id | None, Query(description="Only this client's entries.")] = None,
    zone: Annotated[DaysOf, Query(description=_WHOSE_ZONE)] = DaysOf.CLIENT,
    format: Format = "json",
) -> View | Response:
    """List every time log of a period, and the completed tickets on which no time is logged.

    In the CSV file those tickets come last, with the `kind` `unlogged`.
    """
    past, days = _period(call, first, last)
    entries = TimeEntries(call, past, days, zone, client_id)
    if format == "csv":
        return time_entries_download(entries, days)
    return as_time_entries_report(entries, days)


def csv_download(name: str, days: Days, text: str) -> Response:
    """Answer with a CSV file that is named after the report and its days."""
    return Response(text, headers=_attachment(name, days), media_type="text/csv")


def time_entries_download(entries: TimeEntries, days: Days) -> Response:
    """Answer with the time entries as a CSV file, which is streamed because it can be long."""
    pieces, headers = as_csv_stream(TimeEntry, entries), _attachment("time-entries", days)
    return StreamingResponse(pieces, headers=headers, media_type="text/csv")


def as_report(rows: list[Row], days: Days) -> Report[Row]:
    """Wrap a report's rows for a JSON answer."""
    zone = days.calendar.zone.key
    return Report(first_day=days.first, last_day=days.last, timezone=zone, items=rows)


def as_time_entries_report(entries: TimeEntries, days: Days) -> TimeEntriesReport:
    """Read all time entries for a JSON answer."""
    return TimeEntriesReport(
        first_day=days.first,
        last_day=days.last,
        timezone=days.calendar.zone.key,
        items=list(entries.logged()),
        unlogged_tickets=list(entries.unlogged()),
    )


def _attachment(name: str, days: Days) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{name}-{days.first}-{days.last}.csv"'}


def _period(call: Call, first: str | None, last: str | None) -> tuple[Past, Days]:
    past = Past(call.session, load_roster(call.session, call.now))
    return past, days_of(past.roster, call.now, first, last).as_they_were(past)


def _answer(
    call: Call, kind: type[Row], rows: list[Row], days: Days, format: Format
) -> View | Response:
    if format == "csv":
        return csv_download(call.request.url.path.rpartition("/")[2], days, as_csv(kind, rows))
    return as_report(rows, days)
