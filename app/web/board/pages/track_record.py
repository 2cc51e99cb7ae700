"""The track record's page, and its downloads."""

from fastapi import Response

from app.use_cases.reports.track_record import (
    Grouping,
    Outcome,
    TrackRecord,
    outcomes,
    summary,
    track_record,
)
from app.web.api.routes.track_record import period_of
from app.web.board.page_request import Viewer
from app.web.board.reporting import First, Format, Last, read_days, report_answer
from app.web.board.routing import board_router

router = board_router()


@router.get("/reports/track-record")
def show_track_record(
    page: Viewer, first: First = "", last: Last = "", format: Format = None, tickets: bool = False
) -> Response:
    """Show the track record. With `tickets`, a download has a row for each ticket."""
    roster = page.roster
    last_year = period_of(page, roster, None, None)
    _, days = read_days(page, lambda: period_of(page, roster, first, last), last_year, format)
    found = outcomes(page, roster, days)
    if tickets and format is not None:
        return report_answer(page, Outcome, found, days, format)
    return report_answer(
        page,
        TrackRecord,
        track_record(found, roster, Grouping.MONTH_AND_PRIORITY),
        days,
        format,
        total=summary(found),
        by_month=track_record(found, roster, Grouping.MONTH),
        by_priority=track_record(found, roster, Grouping.PRIORITY),
    )
