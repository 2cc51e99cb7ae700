"""Loading a CSV or xlsx file."""

from typing import Annotated

from fastapi import Depends, Query, Request
from starlette.datastructures import UploadFile

from app.domain.errors import InvalidError
from app.integrations.importing.loading import import_file
from app.integrations.importing.options import ImportOptions
from app.integrations.importing.report import ImportReport
from app.web.api.calls import Admin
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


async def _uploads(call: Admin, request: Request) -> dict[str, bytes]:
    """It asks for the caller so that nothing is read from one who has no key."""
    if not request.headers.get("content-type", "").lower().startswith("multipart/"):
        return {"file": await request.body()}
    async with request.form(max_files=2) as form:
        files = {name: await f.read() for name, f in form.items() if isinstance(f, UploadFile)}
        for name in form.keys() - (files.keys() & {"file", "join"}):
            if form[name] != "":
                raise InvalidError(name[:100], "is not an upload; put options in the query")
    if "file" not in files:
        raise InvalidError("file", "is required")
    return files


@router.post(
    "", status_code=201, max_body_size=MAX_UPLOAD_BYTES, openapi_extra={"requestBody": _BODY}
)
def import_a_file(
    call: Admin,
    options: Annotated[ImportOptions, Query()],
    uploads: Annotated[dict[str, bytes], Depends(_uploads)],
) -> Import:
    """Load programmers, clients or tickets: all of the file, or none. A dry run answers 200.

    Send the file as the body, or as the form's `file`. The form's `join` adds a second file's
    columns.
    """
    if options.dry_run:
        call.status_code = 200
    return Import.of(import_file(call, uploads["file"], options, joined=uploads.get("join")))
