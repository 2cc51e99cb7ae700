"""The routes that make, list, change and revoke API keys."""

from datetime import datetime
from typing import Any, ClassVar, Self

from sqlalchemy import select

from app.domain.access import Scope
from app.schemas.keys import KeyChange, KeyDraft, KeyLimits
from app.store.tables.access import KeyRow
from app.use_cases.access import keys
from app.web.api.calls import Admin, PathId
from app.web.api.paging import Page, Paging
from app.web.api.routing import api_router
from app.web.views.base import View

router = api_router("/keys", "Keys")


class Key(View):
    id: int
    name: str
    scope: Scope
    client_id: int | None
    programmer_id: int | None
    limits: KeyLimits | None
    hides_pay: bool
    invited: bool
    """It stands for a manager who was invited by a link. Nobody holds its secret."""
    made_by_id: int | None
    """The id of the key that made it."""
    created_at: datetime
    revoked_at: datetime | None

    @classmethod
    def of_key(cls, row: KeyRow, **others: Any) -> Self:
        return cls.of(row, limits=keys.limits_of(row), **others)


class NewKey(Key):
    holds_secret: ClassVar[bool] = True

    key: str
    """Shown only now."""


@router.post("", status_code=201)
def create_key(call: Admin, draft: KeyDraft) -> NewKey:
    """Make a key. The answer holds its secret, which cannot be read again."""
    row, secret = keys.create_key(call, **dict(draft))
    return NewKey.of_key(row, key=secret)


@router.get("")
def list_keys(call: Admin, pager: Paging) -> Page[Key]:
    """List all keys, also those that are revoked or stand for invited people."""
    return pager.page(call.session, select(KeyRow), KeyRow.id, Key.of_key)


@router.patch("/{id}")
def change_key(call: Admin, id: PathId, change: KeyChange) -> Key:
    """Change a key's name, its limits, or whether it reads pay."""
    return Key.of_key(keys.change_key(call, id, change))


@router.delete("/{id}")
def revoke_key(call: Admin, id: PathId) -> Key:
    """Revoke a key at once. An invited manager is signed out, and their own messages end."""
    return Key.of_key(keys.revoke_key(call, id))
