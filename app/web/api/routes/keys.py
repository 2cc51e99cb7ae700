"""API keys."""

from datetime import datetime
from typing import ClassVar

from sqlalchemy import select

from app.domain.access import Scope
from app.schemas.fields import Draft, Id, Name, example
from app.services.access import keys
from app.store.tables.access import KeyRow
from app.web.api.calls import Admin, PathId
from app.web.api.paging import Page, Paging
from app.web.api.routing import api_router
from app.web.views.base import View

router = api_router("/keys", "Keys")


class KeyDraft(Draft):
    model_config = example(name="Helpdesk", scope="intake")

    name: Name
    """Ticket histories show it as the actor."""
    scope: Scope
    client_id: Id | None = None
    """Ties an intake key to one client. It then sees nothing of the others."""


class Key(View):
    id: int
    name: str
    scope: Scope
    client_id: int | None
    created_at: datetime
    revoked_at: datetime | None


class NewKey(Key):
    holds_secret: ClassVar[bool] = True

    key: str
    """Shown only now."""


@router.post("", status_code=201)
def create_key(call: Admin, draft: KeyDraft) -> NewKey:
    row, secret = keys.create_key(call, draft.name, draft.scope, draft.client_id)
    return NewKey.of(row, key=secret)


@router.get("")
def list_keys(call: Admin, pager: Paging) -> Page[Key]:
    return pager.page(call.session, select(KeyRow), KeyRow.id, Key.of)


@router.delete("/{id}")
def revoke_key(call: Admin, id: PathId) -> Key:
    """It stops working at once, in every process."""
    return Key.of(keys.revoke_key(call, id))
