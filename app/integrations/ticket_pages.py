"""Links from our tickets to their pages in the helpdesks that they came from."""

import re
from collections.abc import Iterable

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.integrations.vendors.registry import VENDORS, Preset
from app.integrations.vendors.vendor import TicketAddress
from app.store.tables.connections import ConnectionRow, LinkRow

_WEB_ADDRESS = re.compile(r"https?://[!-~]+")


def helpdesk_urls(session: Session, ticket_ids: Iterable[int]) -> dict[int, str]:
    """Return each ticket's page in its helpdesk, by ticket id, where the page is known."""
    query = select(
        LinkRow.ticket_id,
        ConnectionRow.preset,
        ConnectionRow.api["url"].astext,
        LinkRow.remote_id,
        LinkRow.seen["reference"].astext,
        LinkRow.seen["url"].astext,
    )
    query = query.join(ConnectionRow).where(LinkRow.ticket_id.in_(ticket_ids))
    pages = {}
    for ticket_id, preset, *address in session.execute(query):
        url = VENDORS[Preset(preset)].ticket_page(TicketAddress(*address))
        if ticket_id is not None and url and _WEB_ADDRESS.fullmatch(url):
            pages[ticket_id] = url
    return pages
