"""Sets up, changes, tests and removes the channels by which people are notified."""

import re
from collections.abc import Sequence

import httpx
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.context import Context
from app.domain.errors import ConflictError, InvalidError
from app.integrations.drafts import ChannelChange, ChannelDraft, OwnChannelDraft
from app.integrations.notifications import mail
from app.integrations.notifications.notice import Notice, Section
from app.integrations.notifications.telling import deliver
from app.integrations.outgoing.addresses import require_callable
from app.integrations.outgoing.remote import Remote, RemoteError
from app.live_plan.saving.outbox import audience_changed, requeue_failures
from app.service import system_clock
from app.settings import EMAIL_ADDRESS, Settings
from app.store.queries import find
from app.store.tables.connections import ChannelRow, Medium
from app.store.tables.roster import ProgrammerRow
from app.store.versions import Expected, require_version
from app.use_cases.references import require_serving

_TEST = Notice("Studio Dispatch can reach you here", [Section("Test", ["This channel works."])])


def create(context: Context, settings: Settings, draft: ChannelDraft) -> ChannelRow:
    audience_changed(context)
    who = draft.programmer_id
    require_serving(context, ProgrammerRow, "programmer_id", who)
    if who is not None and (other := of_programmer(context.session, who)):
        raise ConflictError(f"Programmer {who} has channel {other.id}. Change that one.")
    row = ChannelRow(**draft.model_dump(exclude={"address"}), created_at=context.now)
    _set_address(context, settings, row, draft.address)
    context.session.add(row)
    context.session.flush()
    return row


def change(
    context: Context,
    settings: Settings,
    channel_id: int,
    draft: ChannelChange,
    expected: Expected = None,
) -> ChannelRow:
    """Change a channel, and retry a notice that had failed, as the change may be its cure."""
    row = _lock(context, channel_id, expected)
    given = draft.model_dump(exclude_unset=True)
    is_moved = "address" in given or given.get("medium", row.medium) != row.medium
    for name in given.keys() - {"address"}:
        setattr(row, name, given[name])
    if is_moved:
        _set_address(context, settings, row, given.get("address"))
    row.version += 1
    requeue_failures(context, row)
    return row


def choose(
    context: Context, settings: Settings, programmer_id: int, draft: OwnChannelDraft
) -> ChannelRow:
    """Set a programmer's channel, whether or not they have one."""
    audience_changed(context)
    if row := of_programmer(context.session, programmer_id):
        return change(context, settings, row.id, ChannelChange(**draft.model_dump()))
    own = ChannelDraft(**draft.model_dump(), programmer_id=programmer_id)
    return create(context, settings, own)


def remove(context: Context, channel_id: int, expected: Expected = None) -> None:
    context.session.delete(_lock(context, channel_id, expected))


def of_programmer(session: Session, programmer_id: int) -> ChannelRow | None:
    return session.scalar(select(ChannelRow).filter_by(programmer_id=programmer_id))


def of_managers(session: Session) -> Sequence[ChannelRow]:
    query = select(ChannelRow).filter_by(programmer_id=None)
    return session.scalars(query.order_by(ChannelRow.id)).all()


def send_test(settings: Settings, channel: ChannelRow) -> str | None:
    """Send a test message now, whatever the hour. Return why it failed, or None."""
    if not channel.enabled:
        return "This channel is disabled. Enable it first."
    try:
        with Remote(allow_private=settings.allow_private_addresses) as remote:
            deliver(settings, remote, channel, _TEST, system_clock())
    except RemoteError as error:
        return str(error)
    return None


def _lock(context: Context, channel_id: int, expected: Expected) -> ChannelRow:
    audience_changed(context)
    row = find(context.session, ChannelRow, channel_id)
    require_version(row, expected)
    return row


def _set_address(context: Context, settings: Settings, row: ChannelRow, given: str | None) -> None:
    address = (given or "").strip()
    if row.medium is Medium.EMAIL:
        row.name = row.secret = _mailbox(context, settings, row, address)
    else:
        row.name, row.secret = _chat_host(settings, row.medium, address), address
    row.resting_until = None


def _mailbox(context: Context, settings: Settings, row: ChannelRow, address: str) -> str:
    """Check an e-mail address, which for a programmer defaults to their own, and return it."""
    if settings.smtp_url is None:
        raise InvalidError("medium", mail.NOT_SET_UP)
    if not address and row.programmer_id is not None:
        address = find(context.session, ProgrammerRow, row.programmer_id).email or ""
    if not re.fullmatch(EMAIL_ADDRESS, address):
        raise InvalidError("address", "must be one e-mail address, such as ann@studio.example")
    return address


def _chat_host(settings: Settings, medium: Medium, address: str) -> str:
    """Check a chat's webhook URL, and return its host, which is the only part that is
    shown again.
    """
    if not address:
        raise InvalidError("address", f"must be the URL of an incoming webhook in {medium.title()}")
    require_callable("address", address, settings)
    url = httpx.URL(address)
    # Both would take our posts, and show nothing.
    if medium is Medium.SLACK and url.path.startswith(("/triggers/", "/workflows/")):
        raise InvalidError("address", "is a Slack workflow's; use an app's incoming webhook")
    if medium is Medium.TEAMS and url.host.endswith("webhook.office.com"):
        raise InvalidError("address", "is a retired Teams connector's; use a Workflow's")
    return url.host
