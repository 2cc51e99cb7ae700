"""The pages that show the reports as charts, and offer them as files."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from fastapi import Response

from app.domain.access import Scope
from app.use_cases.reports.attainment import Attainment, Grouping, attainment
from app.use_cases.reports.client_hours import ClientHours, client_hours
from app.use_cases.reports.period import month_of
from app.use_cases.reports.team_load import TeamLoad, team_load
from app.use_cases.reports.time_entries import DaysOf, TimeEntries, TimeEntry
from app.use_cases.reports.utilisation import Utilisation, utilisation
from app.web.api.routes.reports import (
    as_time_entries_report,
    time_entries_download,
)
from app.web.board.forms.drafts import OptionalId
from app.web.board.page_request import Viewer, ViewerOrAccounts
from app.web.board.reporting import (
    First,
    Format,
    Last,
    around_today,
    read_days,
    read_period,
    report_answer,
)
from app.web.board.routing import board_router, go_to

router = board_router()

ENTRIES_SHOWN = 500
"""The most rows that each table of the time entries page has. The files have them all."""


@dataclass
class EntriesSummary:
    """The totals of a period's time entries, and as many of its rows as the page shows."""

    logged: list[TimeEntry] = field(default_factory=list)
    unlogged: list[TimeEntry] = field(default_factory=list)
    logged_count: int = 0
    unlogged_count: int = 0
    billable_minutes: int = 0
    waived_minutes: int = 0
    unlogged_estimate_minutes: int = 0


@router.get("/reports")
def show_reports(page: ViewerOrAccounts) -> Response:
    """Lead to the first report that the viewer may see."""
    if page.principal.scope is Scope.ACCOUNTS:
        return go_to("/reports/client-hours")
    return go_to("/reports/utilisation")


@router.get("/reports/utilisation")
def show_utilisation(
    page: Viewer, first: First = "", last: Last = "", format: Format = None
) -> Response:
    """Show utilisation, by default for the last seven days and today."""
    past, days = read_period(page, first, last, around_today(page, behind=7), format)
    rows = utilisation(page, past, days)
    longest = max((row.available_hours + row.extra_hours for row in rows), default=0)
    return report_answer(page, Utilisation, rows, days, format, longest=longest)


@router.get("/reports/team-load")
def show_team_load(
    page: Viewer, first: First = "", last: Last = "", format: Format = None
) -> Response:
    """Show team load, by default from a week ago to ten days ahead."""
    past, days = read_period(page, first, last, around_today(page, behind=7, ahead=10), format)
    return report_answer(page, TeamLoad, team_load(page, past, days), days, format)


@router.get("/reports/sla")
def show_sla(
    page: Viewer,
    first: First = "",
    last: Last = "",
    by: Grouping = Grouping.PRIORITY,
    format: Format = None,
) -> Response:
    """Show SLA attainment, by default for the last 30 days."""
    past, days = read_period(page, first, last, around_today(page, behind=29), format)
    return report_answer(page, Attainment, attainment(page, past, days, by), days, format, by=by)


@router.get("/reports/client-hours")
def show_client_hours(page: ViewerOrAccounts, month: str = "", format: Format = None) -> Response:
    """Show each client's hours against their retainer, by default for this month."""
    this_month = month_of(page.roster, page.now, None)
    past, days = read_days(page, lambda: month_of(page.roster, page.now, month), this_month, format)
    rows = client_hours(page, past, days.first)
    used = (row.billable_hours + row.booked_hours for row in rows)
    allowed = ((row.contract_hours or 0) + row.carried_over_hours for row in rows)
    return report_answer(
        page, ClientHours, rows, days, format, monthly=True, longest=max([0, *used, *allowed])
    )


@router.get("/reports/time-entries")
def show_time_entries(
    page: ViewerOrAccounts,
    first: First = "",
    last: Last = "",
    client_id: OptionalId = None,
    zone: DaysOf = DaysOf.CLIENT,
    format: Format = None,
) -> Response:
    """Show the time entries, by default for this month."""
    roster = page.roster
    past, days = read_period(page, first, last, month_of(roster, page.now, None), format)
    entries = TimeEntries(page, past, days, zone, client_id)
    if format == "csv":
        return time_entries_download(entries, days)
    if format == "json":
        report = as_time_entries_report(entries, days)
        return Response(report.model_dump_json(), media_type="application/json")
    summary = _summary(entries)
    zones = {roster.calendar_of(client).zone for client in roster.clients.values()}
    return report_answer(
        page,
        TimeEntry,
        [*summary.logged, *summary.unlogged],
        days,
        format,
        summary=summary,
        client_id=client_id,
        zone=zone,
        has_other_zones=bool(zones - {days.calendar.zone}),
    )


def _summary(entries: Iterable[TimeEntry]) -> EntriesSummary:
    """Add up all entries, and keep the first of each kind for the page."""
    summary = EntriesSummary()
    for entry in entries:
        if entry.minutes is None:
            shown = summary.unlogged
            summary.unlogged_count += 1
            summary.unlogged_estimate_minutes += entry.estimate_minutes
        else:
            shown = summary.logged
            summary.logged_count += 1
            if entry.billable:
                summary.billable_minutes += entry.minutes
            else:
                summary.waived_minutes += entry.minutes
        if len(shown) < ENTRIES_SHOWN:
            shown.append(entry)
    return summary
