"""The board's list of projects, and the form that allocates somebody to one."""

from dataclasses import dataclass
from itertools import groupby

from fastapi import Response

from app.schemas.projects import AllocationDraft
from app.store.queries import find
from app.store.tables.projects import AllocationRow
from app.use_cases.projects.allocations import allocations, overbooking_warnings
from app.use_cases.projects.debts import write_off
from app.web.api.calls import PathId
from app.web.api.routes.allocations import AllocationChange
from app.web.board.forms.form import Form, fields_of
from app.web.board.page_request import Manager, PageRequest, Viewer
from app.web.board.previews import Question, confirm
from app.web.board.routing import board_router

router = board_router()

_FIELDS = ("name", "programmer_id", "percent", "tentative", "start", "end", "client_id")


@dataclass(frozen=True)
class Project:
    """The allocations of one name that have not ended."""

    name: str
    allocations: list[AllocationRow]
    warnings: list[str]

    @property
    def tentative_ids(self) -> list[int]:
        return [row.id for row in self.allocations if row.tentative]


@router.get("/projects")
def show_projects(page: Viewer) -> Response:
    return page.render("projects/list.html", projects=current_projects(page))


@router.get("/projects/new")
def show_empty_form(page: Manager, name: str = "") -> Response:
    return page.render("projects/allocation.html", row=None, form=_form(page, name=name))


@router.post("/projects/new")
def add(page: Manager) -> Response:
    """Preview a new allocation, or store it once that is confirmed."""

    def act() -> Response:
        draft = _form(page).draft()
        question = _question(page, AllocationRow(id=0, **draft.model_dump()), "Allocate")
        return confirm(page, question, lambda: allocations.create(page, draft))

    return page.attempt(act, lambda: show_empty_form(page))


@router.post("/projects/write-off")
def write_off_debt(page: Manager) -> Response:
    """Preview giving up what a project is behind, or do so once that is confirmed."""
    name = page.form.get("project", "")
    ids = [row.id for row in page.roster.allocations.values() if row.name == name]
    detail = "Its people go back to their usual share, and the project does not get those hours."
    question = Question(f"Write off what {name} is behind?", "Write it off", "/projects", detail)
    return page.attempt(
        lambda: confirm(page, question, lambda: write_off(page, ids)), lambda: show_projects(page)
    )


@router.get("/projects/{id}")
def show_form(page: Manager, id: PathId) -> Response:
    row = find(page.session, AllocationRow, id)
    return page.render("projects/allocation.html", row=row, form=_form(page, row))


@router.post("/projects/{id}")
def change(page: Manager, id: PathId) -> Response:
    """Preview a change to an allocation, or make it once that is confirmed."""

    def act() -> Response:
        form = _form(page, find(page.session, AllocationRow, id))
        question = _question(page, AllocationRow(id=id, **form.draft().model_dump()), "Save")
        draft = form.change(AllocationChange)
        return confirm(page, question, lambda: allocations.change(page, id, draft, page.expected))

    return page.attempt(act, lambda: show_form(page, id))


@router.post("/projects/{id}/confirm")
def make_firm(page: Manager, id: PathId) -> Response:
    """Show what a tentative allocation would move, and then make it firm."""
    row = find(page.session, AllocationRow, id)
    firm = AllocationRow(id=id, **fields_of(row, AllocationDraft) | {"tentative": False})
    question = _question(page, firm, "Confirm it")
    draft = AllocationChange.model_validate({"tentative": False})
    return page.attempt(
        lambda: confirm(page, question, lambda: allocations.change(page, id, draft, page.expected)),
        lambda: show_projects(page),
    )


@router.post("/projects/{id}/retire")
def retire(page: Manager, id: PathId) -> Response:
    """Preview the end of an allocation, or end it once that is confirmed."""
    row = find(page.session, AllocationRow, id)
    heading = f"Take {page.roster.programmers[row.programmer_id].name} off {row.name}?"
    question = Question(heading, "End it now", "/projects", "Reports of earlier days keep it.")
    return page.attempt(
        lambda: confirm(page, question, lambda: allocations.retire(page, id, page.expected)),
        lambda: show_form(page, id),
    )


def current_projects(page: PageRequest) -> list[Project]:
    """Group the allocations that have not ended by their project, in the order of the names."""
    roster, today = page.roster, page.times.today
    current = [
        row
        for row in roster.allocations.values()
        if row.retired_at is None and roster.programmers[row.programmer_id].retired_at is None
        if row.end is None or row.end >= today.isoformat()
    ]
    current.sort(key=lambda row: (row.name.casefold(), row.start, row.id))
    projects = []
    for name, group in groupby(current, key=lambda row: row.name):
        rows = list(group)
        warnings = (text for row in rows for text in overbooking_warnings(roster, row, today))
        projects.append(Project(name, rows, list(dict.fromkeys(warnings))))
    return projects


def _form(
    page: PageRequest, row: AllocationRow | None = None, name: str = ""
) -> Form[AllocationDraft]:
    stored = {"name": name or None, "start": page.times.today}
    if row is not None:
        stored = fields_of(row, AllocationDraft)
    return Form(page, AllocationDraft, _FIELDS, stored=stored)


def _question(page: PageRequest, row: AllocationRow, yes: str) -> Question:
    """Ask about an allocation that is not stored yet, with any warning that it would carry."""
    person = page.roster.programmers.get(row.programmer_id)
    if person is None:
        return Question("Allocate?", yes, "/projects")  # The use case will refuse it.
    heading = f"Put {person.name} on {row.name} for {row.percent:g}% of their time?"
    notes = overbooking_warnings(page.roster, row, page.times.today)
    if row.tentative:
        notes.insert(0, "It is tentative, so it takes no time until you confirm it.")
    return Question(heading, yes, "/projects", " ".join(notes))
