"""The reports about projects: the outlook, and the hours that each project was owed and kept."""

from datetime import datetime
from typing import Annotated, Any

from fastapi import Query, Response
from pydantic import Field

from app.live_plan.loading.roster import load_roster
from app.schemas.fields import MAX_ID, Name
from app.use_cases.projects.consequences import Consequences, consequences
from app.use_cases.projects.hours import ProjectHours, project_hours
from app.use_cases.projects.outlook import MOST_WEEKS, USUAL_WEEKS, SkillWeek, outlook, weeks_ahead
from app.use_cases.projects.support_demand import measure_support_demand
from app.use_cases.projects.what_if import supposing
from app.use_cases.reports.period import days_of
from app.use_cases.reports.spreadsheet import as_csv
from app.use_cases.roster.past import Past
from app.web.api.calls import Reader
from app.web.api.routes.reports import First, Format, Last, Report, as_report, csv_download
from app.web.api.routing import api_router
from app.web.views.base import View

router = api_router("/reports", "Reports")

Weeks = Annotated[int, Query(ge=1, le=MOST_WEEKS, description="How many, from this one on.")]
Projects = Annotated[
    list[Name] | None,
    Query(max_length=50, description="The name of a tentative project to count as confirmed."),
]
OneMoreLike = Annotated[
    int | None,
    Query(ge=1, le=MAX_ID, description="Count one more person like the programmer of this id."),
]


_OR_CSV: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {}}}}


class OutlookReport(Report[SkillWeek]):
    """Each coming week's hours by skill."""

    history_since: datetime | None = Field(
        description="When the history behind `expected_hours` begins. It is null while the studio "
        "has less than a week of it, and then no support is expected."
    )
    what_if: Consequences | None = Field(
        description="With `project` or `one_more_like`, what that does to breaches and projects."
    )


@router.get("/outlook", response_model=OutlookReport, responses=_OR_CSV)
def report_outlook(
    call: Reader,
    weeks: Weeks = USUAL_WEEKS,
    project: Projects = None,
    one_more_like: OneMoreLike = None,
    format: Format = "json",
) -> View | Response:
    """Give each week's hours by skill: available, owed to projects, booked, expected and free.

    A person's hours are split among their skills, so the rows of a week can be added up.
    """
    real = load_roster(call.session, call.now)
    roster, days = supposing(real, project or (), one_more_like), weeks_ahead(real, call.now, weeks)
    demand = measure_support_demand(call, roster)
    rows = outlook(call, roster, days, demand)
    if format == "csv":
        return csv_download("outlook", days, as_csv(SkillWeek, rows))
    return OutlookReport(
        first_day=days.first,
        last_day=days.last,
        timezone=roster.zone.key,
        items=rows,
        history_since=demand.since,
        what_if=consequences(call, roster, days.end) if project or one_more_like else None,
    )


@router.get("/projects", response_model=Report[ProjectHours], responses=_OR_CSV)
def report_project_hours(
    call: Reader, first: First = None, last: Last = None, format: Format = "json"
) -> View | Response:
    """Show the hours that each project was owed and kept, and how far it is behind now."""
    past = Past(call.session, load_roster(call.session, call.now))
    days = days_of(past.roster, call.now, first, last).as_they_were(past)
    rows = project_hours(call, past, days)
    if format == "csv":
        return csv_download("projects", days, as_csv(ProjectHours, rows))
    return as_report(rows, days)
