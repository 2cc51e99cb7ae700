"""Routes the import of a CSV or xlsx file, and its undoing."""

from dataclasses import dataclass
from datetime import datetime
from typing import Annotated

from fastapi import Depends, Query, Request
from sqlalchemy import select
from starlette.datastructures import UploadFile

from app.domain.errors import InvalidError
from app.integrations.importing.loading import import_file
from app.integrations.importing.options import ImportOptions
from app.integrations.importing.report import ImportReport
from app.integrations.importing.undo import UndoReport, undo_import
from app.store.tables.imports import ImportRow
from app.web.api.calls import Admin, PathId
from app.web.api.paging import Page, Paging
from app.web.api.routing import api_router
from app.web.views.base import View

MAX_UPLOAD_BYTES = 10 * 2**20
"""The rows are held in the API's memory. The command takes larger files."""

_BYTES = {"type": "string", "format": "binary"}
_FORM = {"type": "object", "required": ["file"], "properties": {"file": _BYTES, "join": _BYTES}}
_BODY = {
    "required": True,
    "content": {"multipart/form-data": {"schema": _FORM}, "text/csv": {"schema": _BYTES}},
}

router = api_router("/imports", "Import")


class Import(ImportReport, View):
    pass


class PastImport(View):
    """An import that stored something."""

    id: int
    created_at: datetime
    actor: str
    name: str | None
    """The file's name, if it was sent with one."""
    summary: str
    undone_at: datetime | None


class UndoneImport(UndoReport, View):
    pass


@dataclass(frozen=True)
class _Upload:
    data: bytes
    name: str | None = None
    joined: bytes | None = None


async def _upload(call: Admin, request: Request) -> _Upload:
    """Read the file from the request's body or form.

    It depends on the caller, so that nothing is read from one who has no key.
    """
    if not request.headers.get("content-type", "").lower().startswith("multipart/"):
        return _Upload(await request.body())
    async with request.form(max_files=2) as form:
        files = {name: file for name, file in form.items() if isinstance(file, UploadFile)}
        for name in form.keys() - (files.keys() & {"file", "join"}):
            if form[name] != "":
                raise InvalidError(name[:100], "is not an upload; put options in the query")
        if "file" not in files:
            raise InvalidError("file", "is required")
        joined = await files["join"].read() if "join" in files else None
        return _Upload(await files["file"].read(), files["file"].filename, joined)


@router.post(
    "", status_code=201, max_body_size=MAX_UPLOAD_BYTES, openapi_extra={"requestBody": _BODY}
)
def import_a_file(
    call: Admin,
    options: Annotated[ImportOptions, Query()],
    upload: Annotated[_Upload, Depends(_upload)],
) -> Import:
    """Load programmers, clients or tickets: all of the file, or none. A dry run answers 200.

    Send the file as the body, or as the form's `file`. The form's `join` adds a second file's
    columns.
    """
    if options.dry_run:
        call.status_code = 200
    report = import_file(call, upload.data, options, name=upload.name, joined=upload.joined)
    return Import.of(report)


@router.get("")
def list_imports(call: Admin, pager: Paging) -> Page[PastImport]:
    """List the imports that stored something, newest first."""
    query = select(ImportRow)
    return pager.page(call.session, query, ImportRow.id, PastImport.of, newest_first=True)


@router.post("/{id}/undo")
def undo_an_import(call: Admin, id: PathId) -> UndoneImport:
    """Delete what it added and restore what it changed.

    Once one of its tickets has been worked on, edited or linked to a helpdesk, the answer is 409.
    """
    return UndoneImport.of(undo_import(call, id))
