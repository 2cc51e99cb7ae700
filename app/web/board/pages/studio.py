"""These pages show and save the studio's own settings."""

from fastapi import Response

from app.schemas.studio import StudioSettings
from app.use_cases.roster.studio import change_studio, find_studio
from app.web.board.forms.form import Form
from app.web.board.page_request import Manager, PageRequest
from app.web.board.previews import Question, confirm
from app.web.board.routing import board_router, go_to

router = board_router()

_BASICS = ("name", "timezone", "default_calendar_id", "nightly_hour", "default_sla", "escalation")


@router.get("/settings")
def show_settings(page: Manager) -> Response:
    return go_to("/settings/people")


@router.get("/settings/studio")
def show_studio(page: Manager) -> Response:
    return page.render("settings/studio.html", form=_form(page), row=find_studio(page))


@router.post("/settings/studio")
def save_studio(page: Manager) -> Response:
    def act() -> Response:
        change = _form(page).change()
        heading = "Change the studio's settings?"
        question = Question(heading, "Save", "/settings/studio", only_if_work_moves=True)
        return confirm(page, question, lambda: change_studio(page, change, page.expected))

    return page.attempt(act, lambda: show_studio(page))


def _form(page: PageRequest) -> Form[StudioSettings]:
    return Form(page, StudioSettings, _BASICS, stored=page.roster.settings.model_dump())
