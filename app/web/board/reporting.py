"""This module reads a report page's period, and answers with the page or a file."""

import codecs
from collections.abc import Callable
from datetime import timedelta
from typing import Annotated, Any, Literal

from fastapi import Query, Response

from app.domain.errors import InvalidError
from app.use_cases.reports.period import Days, days_of
from app.use_cases.reports.spreadsheet import as_csv
from app.use_cases.roster.past import Past
from app.web.api.routes.reports import (
    as_report,
    csv_download,
)
from app.web.board.page_request import PageRequest

First = Annotated[str, Query(alias="from")]
Last = Annotated[str, Query(alias="to")]
Format = Literal["json", "csv"] | None


def around_today(page: PageRequest, behind: int, ahead: int = 0) -> Days:
    """Return the days around today. Most of a month that has just begun would look idle."""
    today = page.times.today
    return Days(today - timedelta(behind), today + timedelta(ahead), page.roster.calendars[None])


def read_period(
    page: PageRequest, first: str, last: str, usual: Days, format: Format
) -> tuple[Past, Days]:
    """Read a page's `from` and `to`. Without either, it shows the `usual` days."""

    def typed() -> Days:
        return days_of(page.roster, page.now, first, last) if first or last else usual

    return read_days(page, typed, usual, format)


def read_days(
    page: PageRequest, typed: Callable[[], Days], usual: Days, format: Format
) -> tuple[Past, Days]:
    """Read the days that were asked for. If they are refused, the page shows the usual ones."""
    try:
        days = typed()
    except InvalidError as refusal:
        if format is not None:
            raise
        page.refusal, days = refusal, usual
    past = Past(page.session, page.roster)
    return past, days.as_they_were(past)


def report_answer(
    page: PageRequest,
    kind: type[Any],
    rows: list[Any],
    days: Days,
    format: Format,
    *,
    monthly: bool = False,
    **values: Any,
) -> Response:
    """Answer with rows of the dataclass `kind`: as a file, or in the template named by the path."""
    name = page.request.url.path.rpartition("/")[2]
    if format == "csv":
        # Without the mark, Excel reads the file in the computer's own code page.
        return csv_download(name, days, codecs.BOM_UTF8.decode() + as_csv(kind, rows))
    if format == "json":
        return Response(as_report(rows, days).model_dump_json(), media_type="application/json")
    return page.render(
        f"reports/{name.replace('-', '_')}.html",
        rows=rows,
        days=days,
        monthly=monthly,
        typed=page.request.query_params if page.refusal else {},
        **values,
    )
