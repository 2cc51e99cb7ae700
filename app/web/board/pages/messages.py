"""These pages let people choose, test and remove their notification channels.

A programmer has one channel, and the managers any number.
"""

from fastapi import Response
from sqlalchemy import select

from app.domain.errors import ConflictError, ForbiddenError
from app.integrations.drafts import ChannelDraft, OwnChannelDraft
from app.integrations.notifications import channels
from app.store.queries import find
from app.store.tables.access import KeyRow
from app.store.tables.connections import ChannelRow
from app.web.api.calls import PathId
from app.web.board.forms.form import Form
from app.web.board.page_request import PageRequest, Staff
from app.web.board.routing import board_router, go_to

router = board_router()

_BASICS = ("medium", "address", "programmer_id", "any_time")
_INVITED = select(KeyRow.id, KeyRow.name).filter_by(invited=True)


@router.get("/messages")
def show_channels(page: Staff, tested: bool = False) -> Response:
    query = select(ChannelRow).order_by(ChannelRow.programmer_id.nulls_first(), ChannelRow.id)
    if not page.is_manager:
        query = query.filter_by(programmer_id=page.programmer_id)
    draft = ChannelDraft if page.is_manager else OwnChannelDraft
    return page.render(
        "messages.html",
        channels=page.session.scalars(query).all(),
        form=Form(page, draft, _BASICS, more=False),
        has_mail=page.settings.smtp_url is not None,
        tested=tested,
        invited_managers=dict(iter(page.session.execute(_INVITED))),
    )


@router.post("/messages")
def choose_channel(page: Staff) -> Response:
    def act() -> Response:
        if page.is_manager:
            draft = Form(page, ChannelDraft, _BASICS).draft()
            channel = channels.create(page, page.settings, draft)
            if "only_mine" in page.form and draft.programmer_id is None:
                channel.key_id = page.principal.key_id
        else:
            own = Form(page, OwnChannelDraft, _BASICS).draft()
            channels.choose(page, page.settings, page.programmer_id, own)
        return go_to("/messages?saved")

    return page.attempt(act, lambda: show_channels(page))


@router.post("/messages/{id}/test")
def test_channel(page: Staff, id: PathId) -> Response:
    def act() -> Response:
        if error := channels.send_test(page.settings, _own(page, id)):
            raise ConflictError(f"It did not arrive. {error}")
        return go_to("/messages?tested=true")

    return page.attempt(act, lambda: show_channels(page))


@router.post("/messages/{id}/remove")
def remove_channel(page: Staff, id: PathId) -> Response:
    def act() -> Response:
        channel = _own(page, id)
        page.ask_first([f"Messages to {channel.name} end. This cannot be undone."], "Remove it")
        channels.remove(page, channel.id)
        return go_to("/messages?saved")

    return page.attempt(act, lambda: show_channels(page))


def _own(page: PageRequest, id: int) -> ChannelRow:
    channel = find(page.session, ChannelRow, id)
    if page.principal.programmer_id not in (None, channel.programmer_id):
        raise ForbiddenError("This is somebody else's channel.")
    return channel
