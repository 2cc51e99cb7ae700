"""The board's reports about projects: the outlook, and the hours owed and kept."""

import codecs
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Annotated, Any, Literal

from fastapi import Query, Response

from app.use_cases.projects.consequences import consequences
from app.use_cases.projects.debts import WORKING_DAY_HOURS
from app.use_cases.projects.hours import ProjectHours, project_hours
from app.use_cases.projects.outlook import USUAL_WEEKS, SkillWeek, outlook, weeks_ahead
from app.use_cases.projects.support_demand import measure_support_demand
from app.use_cases.projects.what_if import supposing, tentative_projects
from app.use_cases.reports.spreadsheet import as_csv
from app.web.api.routes.project_reports import Projects, Weeks
from app.web.api.routes.reports import csv_download
from app.web.board.forms.drafts import OptionalId
from app.web.board.page_request import Viewer
from app.web.board.reporting import First, Format, Last, around_today, read_period, report_answer
from app.web.board.routing import board_router

router = board_router()

_SUMMED = ("available_hours", "project_hours", "booked_hours", "expected_hours", "free_hours")


@dataclass(frozen=True)
class Chart:
    """One column for each week, of one skill or of the whole studio."""

    name: str
    weeks: list[SkillWeek]

    @property
    def height(self) -> float:
        """The hours that the chart's full height stands for."""
        return max(week.available_hours - min(0, week.free_hours) for week in self.weeks)


@router.get("/reports/outlook")
def show_outlook(
    page: Viewer,
    weeks: Weeks = USUAL_WEEKS,
    project: Projects = None,
    one_more_like: OptionalId = None,
    format: Annotated[Literal["csv"] | None, Query()] = None,
) -> Response:
    """Draw the outlook, with any tentative projects and extra person that are switched on."""
    projects, days = project or [], weeks_ahead(page.roster, page.now, weeks)
    supposed = supposing(page.roster, projects, one_more_like)
    demand = measure_support_demand(page, supposed)
    rows = outlook(page, supposed, days, demand)
    if format == "csv":
        return csv_download("outlook", days, codecs.BOM_UTF8.decode() + as_csv(SkillWeek, rows))
    return page.render(
        "projects/outlook.html",
        days=days,
        weeks=weeks,
        charts=_charts(rows),
        history_since=demand.since,
        tentative=tentative_projects(page.roster),
        switched_on=[name.casefold() for name in projects],
        one_more_like=one_more_like,
        what_if=consequences(page, supposed, days.end) if projects or one_more_like else None,
    )


@router.get("/reports/projects")
def show_project_hours(
    page: Viewer, first: First = "", last: Last = "", format: Format = None
) -> Response:
    """Show the hours that projects were owed and kept, by default in the last four weeks."""
    past, days = read_period(page, first, last, around_today(page, behind=27), format)
    rows = project_hours(page, past, days)
    return report_answer(page, ProjectHours, rows, days, format, working_day=WORKING_DAY_HOURS)


def _charts(rows: list[SkillWeek]) -> list[Chart]:
    """Make a chart of the whole studio, and then one for each skill if there are several."""
    skills = sorted({row.skill for row in rows})
    if not skills:
        return []
    totals = [_total(list(week)) for _, week in groupby(rows, key=lambda row: row.week)]
    charts = [Chart("The whole studio", totals)]
    if len(skills) > 1:
        charts += [Chart(skill, [row for row in rows if row.skill == skill]) for skill in skills]
    return charts


def _total(rows: list[SkillWeek]) -> SkillWeek:
    """Add up the rows of one week."""
    sums: dict[str, Any] = {name: sum(getattr(row, name) for row in rows) for name in _SUMMED}
    return replace(rows[0], skill="", most_free_hours=0, **sums)
