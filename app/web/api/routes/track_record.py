"""Routes for the track record, as JSON or CSV."""

from datetime import timedelta
from typing import Annotated, Any

from fastapi import Query, Response

from app.context import Context
from app.live_plan.loading.roster import Roster, load_roster
from app.schemas.calendars import Day
from app.use_cases.reports.period import Days, days_of, parse_day
from app.use_cases.reports.spreadsheet import as_csv
from app.use_cases.reports.track_record import (
    Grouping,
    Outcome,
    TrackRecord,
    outcomes,
    track_record,
)
from app.web.api.calls import Reader
from app.web.api.routes.reports import Format, Report, as_report, csv_download
from app.web.api.routing import api_router
from app.web.views.base import View

router = api_router("/reports/track-record", "Reports")

First = Annotated[Day | None, Query(alias="from", description="By default, a year before `to`.")]
Last = Annotated[Day | None, Query(alias="to", description="Included. By default, today.")]

_YEAR = timedelta(days=365)
_OR_CSV: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {}}}}


@router.get("", response_model=Report[TrackRecord], responses=_OR_CSV)
def report_track_record(
    call: Reader,
    first: First = None,
    last: Last = None,
    by: Grouping = Grouping.MONTH_AND_PRIORITY,
    format: Format = "json",
) -> View | Response:
    """Report how well the answers given at intake held.

    The report says how often the dates held, which breaches were foreseen, and who did the work. It
    covers the tickets that came in between the two days.
    """
    roster = load_roster(call.session, call.now)
    days = period_of(call, roster, first, last)
    rows = track_record(outcomes(call, roster, days), roster, by)
    if format == "csv":
        return csv_download("track-record", days, as_csv(TrackRecord, rows))
    return as_report(rows, days)


@router.get("/tickets", response_model=Report[Outcome], responses=_OR_CSV)
def report_track_record_by_ticket(
    call: Reader, first: First = None, last: Last = None, format: Format = "json"
) -> View | Response:
    """List the tickets behind the track record.

    Each row has what was said of the ticket at intake, and what happened.
    """
    roster = load_roster(call.session, call.now)
    days = period_of(call, roster, first, last)
    rows = outcomes(call, roster, days)
    if format == "csv":
        return csv_download("track-record-tickets", days, as_csv(Outcome, rows))
    return as_report(rows, days)


def period_of(context: Context, roster: Roster, first: str | None, last: str | None) -> Days:
    """Return the days asked for. An end that is left out makes it a year, at most up to today."""
    today = context.now.astimezone(roster.zone).date()
    if first and not last:
        start = parse_day("from", first)
        last = str(max(start, min(today, start + _YEAR)))
    end = parse_day("to", last) if last else today
    return days_of(roster, context.now, first or str(end - _YEAR), str(end))
