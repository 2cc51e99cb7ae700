"""Recognising a form that is sent again, by a reload, a double click or the back button.

Each drawing of a page has a token of its own, so the same token with the same values is the same
wish. A form counts as carried out once it has answered with a redirect, or has called `show_once`.
"""

import hashlib
import json
from collections.abc import Callable
from http import HTTPStatus

from fastapi import Response
from fastapi.responses import RedirectResponse

from app.store.tables.access import RememberedAnswerRow
from app.use_cases.access import idempotency
from app.web.board.page_request import PageRequest

_REPEATED = "This form had been sent already, so nothing was repeated."
_SECRET_IS_GONE = "What it made was shown once, and cannot be shown again."


def once(page: PageRequest, carry_out: Callable[[], Response]) -> Response:
    """Carry the form out, or lead to where it led when it was first sent."""
    key_id, fingerprint = page.principal.key_id, _fingerprint(page)
    key = f"board {fingerprint}"
    earlier = idempotency.wait_for(page, key_id, key)
    if earlier is not None and earlier.body is not None:
        if earlier.status_code == HTTPStatus.SEE_OTHER:
            page.tell(_REPEATED)
        else:
            page.warn(f"{_REPEATED} {_SECRET_IS_GONE}")
        return RedirectResponse(earlier.body.decode(), HTTPStatus.SEE_OTHER)

    response = carry_out()
    destination = response.headers.get("location") or page.destination_of_repeats
    if destination is not None and page.refusal is None:
        answer = RememberedAnswerRow(
            key_id=key_id,
            idempotency_key=key,
            fingerprint=fingerprint,
            status_code=response.status_code,
            body=destination.encode(),
            created_at=page.now,
        )
        page.session.add(answer)
    return response


def _fingerprint(page: PageRequest) -> str:
    sent = json.dumps([page.request.url.path, sorted(page.form.items())])
    fingerprint = hashlib.sha256(sent.encode())
    if page.upload is not None:
        fingerprint.update(page.upload[1])
    return fingerprint.hexdigest()
