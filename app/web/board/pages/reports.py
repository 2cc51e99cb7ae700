"""The reports as charts, and as files for whoever has signed in."""

import codecs
from datetime import timedelta
from typing import Annotated, Any, Literal

from fastapi import Query, Response

from app.services.reports.attainment import Attainment, Grouping, attainment
from app.services.reports.client_hours import ClientHours, client_hours
from app.services.reports.period import Days, days_of, month_of
from app.services.reports.spreadsheet import as_csv
from app.services.reports.team_load import TeamLoad, team_load
from app.services.reports.utilisation import Utilisation, utilisation
from app.web.api.routes.reports import as_report, csv_download
from app.web.board.page_request import PageRequest, Viewer
from app.web.board.routing import board_router, go_to

router = board_router()

First = Annotated[str, Query(alias="from")]
Last = Annotated[str, Query(alias="to")]
Format = Literal["json", "csv"] | None


@router.get("/reports")
def show_reports(page: Viewer) -> Response:
    return go_to("/reports/utilisation")


@router.get("/reports/utilisation")
def show_utilisation(
    page: Viewer, first: First = "", last: Last = "", format: Format = None
) -> Response:
    days = _period(page, first, last, behind=7)
    return _answer(page, Utilisation, utilisation(page, page.roster, days), days, format)


@router.get("/reports/team-load")
def show_team_load(
    page: Viewer, first: First = "", last: Last = "", format: Format = None
) -> Response:
    days = _period(page, first, last, behind=7, ahead=10)
    return _answer(page, TeamLoad, team_load(page, page.roster, days), days, format)


@router.get("/reports/sla")
def show_sla(
    page: Viewer,
    first: First = "",
    last: Last = "",
    by: Grouping = Grouping.PRIORITY,
    format: Format = None,
) -> Response:
    days = _period(page, first, last, behind=29)
    rows = attainment(page, page.roster, days, by)
    return _answer(page, Attainment, rows, days, format, by=by)


@router.get("/reports/client-hours")
def show_client_hours(page: Viewer, month: str = "", format: Format = None) -> Response:
    days = month_of(page.roster, page.now, month)
    rows = client_hours(page, page.roster, days.first)
    lengths = (max(row.logged_hours + row.booked_hours, row.contract_hours or 0) for row in rows)
    return _answer(page, ClientHours, rows, days, format, longest=max(lengths, default=0))


def _period(page: PageRequest, first: str, last: str, behind: int, ahead: int = 0) -> Days:
    """By default, the days around today: most of a month that has just begun would look idle."""
    if first or last:
        return days_of(page.roster, page.now, first, last)
    today = page.times.today
    return Days(today - timedelta(behind), today + timedelta(ahead), page.roster.calendars[None])


def _answer(
    page: PageRequest, kind: type[Any], rows: list[Any], days: Days, format: Format, **values: Any
) -> Response:
    name = page.request.url.path.rpartition("/")[2]
    if format == "csv":
        # Without the mark, Excel reads the file in the computer's own code page.
        return csv_download(name, days, codecs.BOM_UTF8.decode() + as_csv(kind, rows))
    if format == "json":
        return Response(as_report(rows, days).model_dump_json(), media_type="application/json")
    template = f"reports/{name.replace('-', '_')}.html"
    return page.render(template, rows=rows, days=days, monthly=kind is ClientHours, **values)
