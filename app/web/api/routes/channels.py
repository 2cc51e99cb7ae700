"""Routes the e-mail and chat channels by which programmers and managers are notified."""

from fastapi import Response
from sqlalchemy import select

from app.domain.errors import NotFoundError
from app.integrations.drafts import ChannelChange, ChannelDraft, OwnChannelDraft
from app.integrations.notifications import channels
from app.store.queries import find
from app.store.tables.connections import ChannelRow
from app.web.api.calls import Admin, Call, IfMatch, PathId, Programmer, service_of
from app.web.api.paging import Page, Paging
from app.web.api.routing import api_router
from app.web.views.connections import Channel, Trial

router = api_router("", "Notifications")


@router.post("/channels", status_code=201)
def create_channel(call: Admin, draft: ChannelDraft) -> Channel:
    """Add an e-mail or chat channel. A programmer has one, and managers can have any number."""
    return Channel.of(channels.create(call, service_of(call.request).settings, draft))


@router.get("/channels")
def list_channels(call: Admin, pager: Paging) -> Page[Channel]:
    """List everybody's channels."""
    return pager.page(call.session, select(ChannelRow), ChannelRow.id, Channel.of)


@router.get("/channels/{id}")
def read_channel(call: Admin, id: PathId) -> Channel:
    """Read one channel. Of a webhook's address, only the host is shown."""
    return Channel.of(find(call.session, ChannelRow, id))


@router.patch("/channels/{id}")
def change_channel(call: Admin, id: PathId, draft: ChannelChange, expected: IfMatch) -> Channel:
    """Change a channel. A notice that had failed is tried again."""
    return Channel.of(channels.change(call, service_of(call.request).settings, id, draft, expected))


@router.delete("/channels/{id}", status_code=204)
def remove_channel(call: Admin, id: PathId, expected: IfMatch) -> Response:
    """Remove a channel, with any notices that it has not sent."""
    channels.remove(call, id, expected)
    return Response(status_code=204)


@router.post("/channels/{id}/test")
def test_channel(call: Admin, id: PathId) -> Trial:
    """Send a test message to a channel now, whatever the hour."""
    return _trial(call, find(call.session, ChannelRow, id))


@router.put("/me/channel")
def choose_own_channel(call: Programmer, draft: OwnChannelDraft) -> Channel:
    """Set the calling programmer's channel, in place of any earlier one."""
    return Channel.of(channels.choose(call, service_of(call.request).settings, _who(call), draft))


@router.get("/me/channel")
def read_own_channel(call: Programmer) -> Channel:
    """Read the calling programmer's channel."""
    return Channel.of(_own(call))


@router.delete("/me/channel", status_code=204)
def remove_own_channel(call: Programmer) -> Response:
    """Stop the calling programmer's notices."""
    channels.remove(call, _own(call).id)
    return Response(status_code=204)


@router.post("/me/channel/test")
def test_own_channel(call: Programmer) -> Trial:
    """Send a test message to the calling programmer's channel now, whatever the hour."""
    return _trial(call, _own(call))


def _who(call: Call) -> int:
    assert call.principal.programmer_id is not None
    return call.principal.programmer_id


def _own(call: Call) -> ChannelRow:
    if (channel := channels.of_programmer(call.session, _who(call))) is None:
        raise NotFoundError("You have not chosen a channel.")
    return channel


def _trial(call: Call, channel: ChannelRow) -> Trial:
    error = channels.send_test(service_of(call.request).settings, channel)
    return Trial(ok=error is None, error=error)
