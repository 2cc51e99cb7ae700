"""The track record's page, and its downloads."""

import codecs
from typing import Annotated, Literal

from fastapi import Query, Response

from app.services.reports.spreadsheet import as_csv
from app.services.reports.track_record import (
    Grouping,
    Outcome,
    TrackRecord,
    outcomes,
    summary,
    track_record,
)
from app.web.api.routes.reports import as_report, csv_download
from app.web.api.routes.track_record import period_of
from app.web.board.page_request import Viewer
from app.web.board.routing import board_router

router = board_router()

_MARK = codecs.BOM_UTF8.decode()
"""Without it, Excel reads a CSV file in the computer's own code page."""


@router.get("/reports/track-record")
def show_track_record(
    page: Viewer,
    first: Annotated[str, Query(alias="from")] = "",
    last: Annotated[str, Query(alias="to")] = "",
    format: Literal["json", "csv", "tickets"] | None = None,
) -> Response:
    """Show the track record. The format `tickets` is a CSV file with a row for each ticket."""
    roster = page.roster
    days = period_of(page, roster, first, last)
    found = outcomes(page, roster, days)
    rows = track_record(found, roster, Grouping.MONTH_AND_PRIORITY)
    if format == "tickets":
        return csv_download("track-record-tickets", days, _MARK + as_csv(Outcome, found))
    if format == "csv":
        return csv_download("track-record", days, _MARK + as_csv(TrackRecord, rows))
    if format == "json":
        return Response(as_report(rows, days).model_dump_json(), media_type="application/json")
    return page.render(
        "track_record.html",
        rows=rows,
        days=days,
        monthly=False,
        total=summary(found),
        by_month=track_record(found, roster, Grouping.MONTH),
        by_priority=track_record(found, roster, Grouping.PRIORITY),
    )
