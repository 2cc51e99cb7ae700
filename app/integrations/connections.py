"""Sets up, changes and removes connections."""

import secrets

from sqlalchemy import Select, delete, exists, or_, select
from sqlalchemy.orm import Session

from app.context import Context
from app.domain.errors import InvalidError, NotFoundError
from app.integrations.drafts import ConnectionChange, ConnectionDraft, ConnectionFields, FormOptions
from app.integrations.incoming.mapping import Mapping
from app.integrations.incoming.signatures import can_use, new_secret
from app.integrations.outgoing.addresses import require_callable
from app.integrations.vendors.helpdesk import ApiAccess
from app.integrations.vendors.registry import VENDORS, Preset, vendor_of
from app.live_plan.locking.lock import lock_plan
from app.live_plan.saving.outbox import audience_changed, requeue_failures
from app.settings import Settings
from app.store.queries import find
from app.store.tables.base import Json
from app.store.tables.connections import (
    ConnectionRow,
    DeliveryRow,
    DeliveryStatus,
    LinkRow,
    OutgoingRow,
)
from app.store.tables.roster import ClientRow, ProgrammerRow
from app.store.versions import Expected, require_version
from app.use_cases.references import require_serving

HANDLED = (DeliveryStatus.APPLIED, DeliveryStatus.IGNORED)
"""The statuses of the deliveries that need nothing more."""


def create(context: Context, settings: Settings, draft: ConnectionDraft) -> ConnectionRow:
    lock_plan(context)
    row = ConnectionRow(preset=draft.preset, token=secrets.token_hex(16), created_at=context.now)
    _fill(context, settings, row, draft, set(ConnectionFields.model_fields))
    context.session.add(row)
    audience_changed(context)
    return row


def change(
    context: Context,
    settings: Settings,
    connection_id: int,
    draft: ConnectionChange,
    expected: Expected = None,
) -> ConnectionRow:
    """Change a connection, and retry its failed write-backs, as the change may be their cure."""
    row = _lock(context, connection_id, expected)
    _fill(context, settings, row, draft, draft.model_fields_set)
    row.version += 1
    requeue_failures(context, row)
    audience_changed(context)
    return row


def remove(context: Context, connection_id: int, expected: Expected = None) -> None:
    """Remove a connection. Its tickets stay, and so do requests that are not yet tickets.

    Those need its mapping, so the row stays while they wait, hidden and without its secrets.
    """
    session, row = context.session, _lock(context, connection_id, expected)
    audience_changed(context)
    booked = select(LinkRow.remote_id).filter_by(connection_id=row.id)
    booked = booked.where(LinkRow.ticket_id.is_not(None))
    is_done_with = or_(DeliveryRow.status.in_(HANDLED), DeliveryRow.remote_id.in_(booked))
    session.execute(delete(DeliveryRow).filter_by(connection_id=row.id).where(is_done_with))
    if not session.scalar(select(exists().where(DeliveryRow.connection_id == row.id))):
        session.delete(row)
        return
    session.execute(delete(OutgoingRow).filter_by(connection_id=row.id))
    links = delete(LinkRow).filter_by(connection_id=row.id)
    session.execute(links.where(LinkRow.ticket_id.is_not(None)))
    row.removed_at, row.enabled, row.api, row.secret = context.now, False, None, ""


def forget_removed(context: Context) -> None:
    """Delete the removed connections of which no delivery waits any longer."""
    waits = exists().where(
        DeliveryRow.connection_id == ConnectionRow.id, DeliveryRow.status.not_in(HANDLED)
    )
    context.session.execute(
        delete(ConnectionRow).where(ConnectionRow.removed_at.is_not(None), ~waits)
    )


def every_connection() -> Select[ConnectionRow]:
    """Build the query for the connections that have not been removed."""
    return select(ConnectionRow).filter_by(removed_at=None)


def find_connection(session: Session, connection_id: int) -> ConnectionRow:
    row = find(session, ConnectionRow, connection_id)
    if row.removed_at is not None:
        raise NotFoundError(f"Connection {connection_id} has been removed.")
    return row


def mapping_of(connection: ConnectionRow) -> Mapping:
    """Return the connection's whole mapping: its preset's, with its own changes."""
    return vendor_of(connection).mapping.with_changes(connection.mapping)


def find_by_token(session: Session, token: str, *, is_form: bool) -> ConnectionRow:
    """Find the connection of a URL. A form's token is public, so it works only as a form's."""
    query = every_connection().filter_by(token=token)
    row = session.scalar(query) if token.isascii() and token.isalnum() else None
    if row is None or (row.form is not None) != is_form:
        raise NotFoundError("There is no connection at this address.")
    return row


def _lock(context: Context, connection_id: int, expected: Expected) -> ConnectionRow:
    lock_plan(context)
    row = find_connection(context.session, connection_id)
    require_version(row, expected)
    return row


def _fill(
    context: Context,
    settings: Settings,
    row: ConnectionRow,
    draft: ConnectionFields,
    given: set[str],
) -> None:
    """Check the `given` fields of a draft, and copy them to the row."""
    preset = Preset(row.preset)
    if "client_id" in given:
        require_serving(context, ClientRow, "client_id", draft.client_id)
    for name in given & {"name", "enabled", "client_id", "assign_when"}:
        setattr(row, name, getattr(draft, name))
    if "mapping" in given:
        _require_known_records(context, draft.mapping)
        row.mapping = draft.mapping.changes()
    if "form" in given:
        row.form = _form(preset, draft.form)
    if "api" in given:
        row.api = _api(settings, preset, draft.api)
        row.resting_until = row.catch_up_error = row.polled_at = None
    signature = mapping_of(row).signature
    if "secret" in given:
        row.secret = draft.secret or new_secret(signature)
    if not can_use(signature, row.secret):
        raise InvalidError("secret", "must be base64, after an optional whsec_")


def _require_known_records(context: Context, mapping: Mapping) -> None:
    if both := mapping.programmers.keys() & set(mapping.non_programmers):
        raise InvalidError("mapping.non_programmers", f"{min(both)!r} is a programmer's account")
    for client_id in set(mapping.clients.values()):
        require_serving(context, ClientRow, "mapping.clients", client_id)
    for programmer_id in set(mapping.programmers.values()):
        require_serving(context, ProgrammerRow, "mapping.programmers", programmer_id)


def _form(preset: Preset, options: FormOptions | None) -> Json | None:
    """Return the form options to store, which only an HTML form may have."""
    if preset is Preset.HTML_FORM:
        return (options or FormOptions()).model_dump()
    if options is not None:
        raise InvalidError("form", f"is only for the preset {Preset.HTML_FORM}")
    return None


def _api(settings: Settings, preset: Preset, access: ApiAccess | None) -> Json | None:
    """Check the API access. It is replaced as a whole, so no stored secret goes to a new URL."""
    if access is None:
        return None
    vendor = VENDORS[preset]
    if vendor.helpdesk is None:
        with_api = ", ".join(name for name, each in VENDORS.items() if each.helpdesk)
        raise InvalidError("api", f"is only for the presets {with_api}")
    api: Json = access.model_dump() | {"url": access.url or vendor.default_url}
    for name in ("url", *vendor.helpdesk.credentials):
        if api[name] is None:
            raise InvalidError(f"api.{name}", f"is needed for {preset}")
    require_callable("api.url", api["url"], settings)
    return api
