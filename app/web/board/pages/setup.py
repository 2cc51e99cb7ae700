"""The screens that set up an empty studio: hours, people, projects, a client and a ticket."""

from fastapi import Response

from app.domain.calendar import WEEKDAYS
from app.domain.errors import InvalidError
from app.live_plan.saving.replanning import follow_roster
from app.schemas.calendars import CalendarDraft
from app.schemas.clients import ClientDraft
from app.schemas.people import ProgrammerDraft
from app.schemas.projects import AllocationDraft
from app.schemas.studio import StudioSettings
from app.schemas.tickets import TicketDraft
from app.store.queries import find
from app.store.tables.roster import CalendarRow
from app.use_cases.projects.allocations import allocations
from app.use_cases.roster import directory
from app.use_cases.roster.studio import change_studio
from app.use_cases.tickets.admission import submit
from app.web.board.forms.controls import Group, Input, Rows
from app.web.board.forms.drafts import drafted
from app.web.board.forms.form import Form, fields_of
from app.web.board.forms.notation import parse_list
from app.web.board.page_request import Manager, PageRequest
from app.web.board.routing import board_router, go_to
from app.web.board.suggestions import SUGGESTED_SLA

router = board_router()

_HOURS = ("timezone", "country", "subdivision", "hours")
_PERSON = {
    "name": Input(label="Name"),
    "skills": Input(label="Skills", placeholder="e.g. php, css", parse=parse_list),
    "email": Input(label="E-mail (optional)", type="email"),
}
_ALLOCATION = ("name", "percent", "end")
_PEOPLE = Rows(label="Programmers", item=Group(label="Programmer", children={**_PERSON}))


@router.get("/setup")
def show_hours(page: Manager) -> Response:
    return page.render("setup/hours.html", form=_hours_form(page))


@router.post("/setup")
def save_hours(page: Manager) -> Response:
    """Store the studio's name, zone and hours. The first time, that makes its default calendar."""

    def act() -> Response:
        form, calendar_id = _hours_form(page), page.roster.settings.default_calendar_id
        draft = form.draft(name="Studio hours")
        if calendar_id is None:
            calendar_id = directory.calendars.add(page, draft).id
        else:
            directory.calendars.change(page, calendar_id, form.change())
        given = {"name": page.form.get("studio"), "default_calendar_id": calendar_id}
        change_studio(page, drafted(StudioSettings, given | {"timezone": draft.timezone}))
        return go_to("/setup/people")

    return page.attempt(act, lambda: show_hours(page))


@router.get("/setup/people")
def show_people(page: Manager) -> Response:
    values = page.form or _PEOPLE.write("people", [{}, {}])
    return page.render("setup/people.html", people=_PEOPLE, values=values)


@router.post("/setup/people")
def save_people(page: Manager) -> Response:
    """Add a programmer for each row that was filled in."""

    def act() -> Response:
        people = _PEOPLE.read("people", page.form) or []
        if not (people or page.roster.programmers):
            raise InvalidError("people", "type at least one name, or import a file")
        for person in people:
            skills: dict[str, object] = {skill: {} for skill in person.get("skills", ())}
            directory.programmers.add(page, drafted(ProgrammerDraft, person | {"skills": skills}))
        follow_roster(page, "Programmers were added.")
        return go_to("/setup/projects")

    return page.attempt(act, lambda: show_people(page))


@router.get("/setup/projects")
def show_projects(page: Manager) -> Response:
    people = [row for row in page.roster.programmers.values() if row.retired_at is None]
    return page.render("setup/projects.html", people=people)


@router.post("/setup/projects")
def save_projects(page: Manager) -> Response:
    """Allocate, from today on, each person whose row was filled in."""

    def act() -> Response:
        for who in page.roster.programmers:
            typed = {name: page.form.get(f"{who}.{name}", "").strip() for name in _ALLOCATION}
            if not any(typed.values()):
                continue
            typed["percent"] = typed["percent"].removesuffix("%").strip()
            given = {"programmer_id": who, "start": page.times.today.isoformat()}
            try:
                allocations.add(page, drafted(AllocationDraft, typed | given))
            except InvalidError as error:
                name = page.roster.programmers[who].name
                raise InvalidError(f"{who}.{error.field}", f"{error.message} ({name})") from None
        follow_roster(page, "People were allocated to projects.")
        return go_to("/setup/client")

    return page.attempt(act, lambda: show_projects(page))


@router.get("/setup/client")
def show_client(page: Manager) -> Response:
    return page.render("setup/client.html", form=_client_form(page))


@router.post("/setup/client")
def save_client(page: Manager) -> Response:
    """Add the first client. Its SLA becomes the studio's default, unless there is one."""

    def act() -> Response:
        client = directory.clients.create(page, _client_form(page).draft())
        if not page.roster.settings.default_sla:
            change_studio(page, drafted(StudioSettings, {"default_sla": client.sla}))
        return go_to("/setup/ticket")

    return page.attempt(act, lambda: show_client(page))


@router.get("/setup/ticket")
def show_ticket(page: Manager) -> Response:
    return page.render("setup/ticket.html", form=_ticket_form(page))


@router.post("/setup/ticket")
def save_ticket(page: Manager) -> Response:
    """Dispatch the first ticket, and show its page."""
    return page.attempt(
        lambda: go_to(f"/tickets/{submit(page, _ticket_form(page).draft()).ticket.id}?first"),
        lambda: show_ticket(page),
    )


def _hours_form(page: PageRequest) -> Form[CalendarDraft]:
    settings = page.roster.settings
    hours = {day: [["09:00", "17:00"]] for day in WEEKDAYS[:5]}
    stored = {"timezone": settings.timezone, "hours": hours}
    if settings.default_calendar_id is not None:
        row = find(page.session, CalendarRow, settings.default_calendar_id)
        stored = fields_of(row, CalendarDraft)
    return Form(page, CalendarDraft, _HOURS, stored=stored, more=False)


def _client_form(page: PageRequest) -> Form[ClientDraft]:
    stored, rare = {"sla": SUGGESTED_SLA}, {"sla.*.calendar_id", "sla.*.warn_minutes"}
    return Form(page, ClientDraft, ("name", "sla"), stored=stored, more=False, without=rare)


def _ticket_form(page: PageRequest) -> Form[TicketDraft]:
    basics = ("title", "client_id", "priority", "skill", "estimate_minutes")
    stored = {"client_id": max(page.roster.clients, default=None)}
    return Form(page, TicketDraft, basics, stored=stored, more=False)
