"""The settings pages for people, clients, hours, teams and rules, which all work alike."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from fastapi import Response
from sqlalchemy import func, select

from app.store.queries import find
from app.store.tables.recurring import OccurrenceRow
from app.store.tables.tickets import TicketRow
from app.use_cases.access import invitations
from app.use_cases.roster import directory
from app.use_cases.roster.calendar_days import calendar_days
from app.use_cases.roster.recurring import recurring_tickets
from app.use_cases.roster.register import Register
from app.use_cases.triage.rules import triage_rules
from app.web.api.calls import PathId
from app.web.board.forms.deriving import day_input
from app.web.board.forms.form import Form, fields_of, read
from app.web.board.page_request import Manager, PageRequest
from app.web.board.previews import Question, confirm
from app.web.board.routing import board_router, go_to

router = board_router()


@dataclass(frozen=True)
class Section:
    """A section is the list and the form for one kind of record.

    Its template, `settings/NAME.html`, says how a row is summed up.
    """

    name: str
    noun: str
    register: Register[Any]
    basics: tuple[str, ...]
    facts: Callable[[PageRequest, int], dict[str, Any]] = lambda page, id: {}
    """What its template shows beside one record's form."""
    overview: Callable[[PageRequest], dict[str, Any]] = lambda page: {}
    """What its template shows in the list."""
    initial: Mapping[str, Any] = field(default_factory=dict)
    """What a new record's form starts with, where that is not the API's default."""

    @property
    def path(self) -> str:
        return f"/settings/{self.name}"

    def form(self, page: PageRequest, row: Any = None) -> Form[Any]:
        draft = self.register.draft
        if row is not None:
            return Form(page, draft, self.basics, stored=fields_of(row, draft))
        initial = {"timezone": page.roster.zone.key, **self.initial}
        return Form(page, draft, self.basics, stored=initial)

    def page(self, page: PageRequest, id: int | None = None, **values: Any) -> Response:
        """Draw the form of this record, or of a new one."""
        row, values["warnings"] = None, []
        if id is not None:
            row = find(page.session, self.register.table, id)
            values |= self.facts(page, id)
            if row.retired_at is None:
                values["warnings"] = self.register.warnings(page, row)
        form = self.form(page, row)
        return page.render("settings/record.html", section=self, row=row, form=form, **values)


def _access(page: PageRequest, id: int | None = None) -> dict[str, Any]:
    return {"invited": invitations.invited_programmers(page)}


def _open_occurrences(page: PageRequest, id: int) -> dict[str, Any]:
    query = select(TicketRow).filter_by(closed_at=None).join(OccurrenceRow)
    query = query.filter_by(recurring_ticket_id=id).order_by(OccurrenceRow.at)
    return {"occurrences": page.session.scalars(query).all()}


PEOPLE = Section(
    "people",
    "programmer",
    directory.programmers,
    ("name", "email", "calendar_id", "team_id", "skills"),
    facts=_access,
    overview=_access,
)
CLIENTS = Section(
    "clients",
    "client",
    directory.clients,
    ("name", "email_domains", "monthly_hours", "rollover_hours", "over_hours", "show_hours", "sla"),
)
HOURS = Section(
    "hours",
    "calendar",
    directory.calendars,
    (
        *("name", "timezone", "hours", "studio_days_off"),
        *("country", "subdivision", "holidays", "yearly_holidays"),
    ),
    lambda page, id: {"unusual_days": calendar_days(page, id, None, None, every_day=False)},
    initial={"studio_days_off": True},
)
TEAMS = Section("teams", "team", directory.teams, ("name", "reserve_percent"))
RULES = Section("triage", "triage rule", triage_rules, tuple(triage_rules.draft.model_fields))
RECURRING = Section(
    "recurring",
    "recurring ticket",
    recurring_tickets,
    (
        "name",
        "client_id",
        "start",
        "repeat",
        "skill",
        "estimate_minutes",
        "priority",
        "skip_days_off",
        "tasks",
    ),
    _open_occurrences,
)


def _add_routes_for(section: Section) -> None:
    register, table, path = section.register, section.register.table, section.path

    @router.get(path)
    def show_list(page: Manager) -> Response:
        serving = select(table).where(table.retired_at.is_(None))
        rows = page.session.scalars(serving.order_by(func.lower(table.name))).all()
        overview = section.overview(page)
        return page.render("settings/records.html", section=section, rows=rows, **overview)

    @router.get(f"{path}/new")
    def show_empty_form(page: Manager) -> Response:
        return section.page(page)

    @router.post(f"{path}/new")
    def create(page: Manager) -> Response:
        def act() -> Response:
            draft = section.form(page).draft()
            page.ask_first(register.questions(page, draft), "Add it anyway")
            row = register.create(page, draft)
            return go_to(f"{path}/{row.id}?saved")

        return page.attempt(act, lambda: section.page(page))

    @router.get(f"{path}/{{id}}")
    def show_form(page: Manager, id: PathId) -> Response:
        return section.page(page, id)

    @router.post(f"{path}/{{id}}")
    def change(page: Manager, id: PathId) -> Response:
        def act() -> Response:
            row = find(page.session, table, id)
            draft = section.form(page, row).change()
            page.ask_first(register.questions(page, draft, id))
            since = read(page, "effective_from", day_input("Applies from"))
            heading, back = f"Change {row.name}?", f"{path}/{id}"
            question = Question(heading, "Save", back, only_if_work_moves=True)
            return confirm(
                page, question, lambda: register.change(page, id, draft, page.expected, since)
            )

        return page.attempt(act, lambda: section.page(page, id))

    @router.post(f"{path}/{{id}}/retire")
    def retire(page: Manager, id: PathId) -> Response:
        name = find(page.session, table, id).name
        detail = "This cannot be undone. Past tickets and reports keep the name."
        question = Question(f"Retire {name}?", "Retire", path, detail)
        return page.attempt(
            lambda: confirm(page, question, lambda: register.retire(page, id, page.expected)),
            lambda: section.page(page, id),
        )


for _section in (PEOPLE, CLIENTS, HOURS, TEAMS, RULES, RECURRING):
    _add_routes_for(_section)
