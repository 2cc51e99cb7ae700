"""The import page asks what a file's columns mean, previews it, loads it, and can undo that."""

from collections.abc import Sequence
from typing import Any

from fastapi import Response
from sqlalchemy import select

from app.domain.errors import InvalidError
from app.integrations.importing.faults import RefusedFileError
from app.integrations.importing.loading import import_file
from app.integrations.importing.meanings import Meaning, as_options, column_meanings
from app.integrations.importing.options import ImportOptions
from app.integrations.importing.report import ImportReport
from app.integrations.importing.tables import read_tables
from app.integrations.importing.undo import undo_import
from app.store.tables.imports import ImportRow
from app.web.api.calls import PathId
from app.web.api.routes.imports import MAX_UPLOAD_BYTES
from app.web.board.csrf import local_path
from app.web.board.forms.drafts import drafted
from app.web.board.page_request import Manager, ManagerWithFile, PageRequest
from app.web.board.routing import board_router, go_to

router = board_router()

IMPORTS_SHOWN = 20
_PATH = "/settings/import"


@router.get(_PATH)
def show_imports(page: Manager) -> Response:
    return _page(page)


@router.post(_PATH, max_body_size=MAX_UPLOAD_BYTES)
def import_a_file(page: ManagerWithFile) -> Response:
    meanings: list[Meaning] = []

    def act() -> Response:
        if page.upload is None:
            raise InvalidError("file", "choose a CSV or xlsx file")
        name, data = page.upload
        meanings.extend(_meanings(page, data))
        options = _options(page, meanings)
        report = import_file(page, data, options, name=name)
        if options.dry_run:
            return _page(page, report, meanings=meanings)
        return go_to(local_path(page.form.get("next") or f"{_PATH}?saved"))

    return page.attempt(act, lambda: _page(page, meanings=meanings))


@router.post(f"{_PATH}/{{id}}/undo")
def undo(page: Manager, id: PathId) -> Response:
    return page.attempt(lambda: _page(page, notes=undo_import(page, id).notes), lambda: _page(page))


def _answers(page: PageRequest) -> list[str]:
    """Return the form's answers to the file's questions so far, each as OPTION=VALUE."""
    return [text for name, text in page.form.items() if name.startswith("answer-") and text]


def _meanings(page: PageRequest, data: bytes) -> list[Meaning]:
    """Return the file's columns as the form explains them. Several sheets go by their headers."""
    tables = read_tables(data, _options(page, []))
    if len(tables) > 1:
        return []
    sent = (text.partition("=") for name, text in page.form.items() if name.startswith("meaning-"))
    return column_meanings(tables[0], {header: field for field, _, header in sent})


def _options(page: PageRequest, meanings: list[Meaning]) -> ImportOptions:
    """Gather the import's options from the form's fields, its answers and the columns' meanings."""
    options: dict[str, Any] = {"dry_run": "commit" not in page.form, "check_clients": True}
    given = [(name, page.form.get(name, "")) for name in ("client", "kind")]
    answered = [answer.partition("=")[::2] for answer in _answers(page)]
    for name, value in (*given, *answered, *as_options(meanings)):
        field = ImportOptions.model_fields.get(name)
        if value:
            is_list = field is not None and field.default == []
            options[name] = [*options.get(name, ()), value] if is_list else value
    return drafted(ImportOptions, options)


def _page(
    page: PageRequest,
    report: ImportReport | None = None,
    notes: list[str] | None = None,
    meanings: Sequence[Meaning] = (),
) -> Response:
    newest = select(ImportRow).order_by(ImportRow.id.desc()).limit(IMPORTS_SHOWN)
    return page.render(
        "settings/import.html",
        imports=page.session.scalars(newest).all(),
        report=report,
        undo_notes=notes,
        meanings=meanings,
        answers=_answers(page),
        faults=page.refusal.faults if isinstance(page.refusal, RefusedFileError) else (),
    )
