"""Where agents find a ticket in its helpdesk."""

import re
from collections.abc import Iterable
from urllib.parse import quote

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.integrations.incoming.presets import Preset
from app.store.tables.connections import ConnectionRow, LinkRow

_WEB_ADDRESS = re.compile(r"https?://[!-~]+")
_JIRA_GATEWAY = "https://api.atlassian.com/"
_PAGES: dict[str, str] = {
    Preset.ZAMMAD: "{site}/#ticket/zoom/{id}",
    Preset.ZENDESK: "{site}/agent/tickets/{id}",
    Preset.JIRA: "{site}/browse/{reference}",
    Preset.FRESHDESK: "{site}/a/tickets/{id}",
}


def helpdesk_urls(session: Session, ticket_ids: Iterable[int]) -> dict[int, str]:
    """By ticket, for those whose deliveries or whose connection's `api.url` give one."""
    query = select(
        *(LinkRow.ticket_id, ConnectionRow.preset, ConnectionRow.api["url"].astext),
        *(LinkRow.remote_id, LinkRow.seen["reference"].astext, LinkRow.seen["url"].astext),
    )
    rows = session.execute(query.join(ConnectionRow).where(LinkRow.ticket_id.in_(ticket_ids)))
    pages = {row.ticket_id: _page(*row[1:]) for row in rows}
    return {key: url for key, url in pages.items() if url and _WEB_ADDRESS.fullmatch(url)}


def _page(
    preset: str, site: str | None, remote_id: str, reference: str | None, said: str | None
) -> str | None:
    if said and preset == Preset.JIRA and "/rest/api/" in said:
        site, said = said.partition("/rest/api/")[0], None  # Jira gives the in its API.
    if said or preset not in _PAGES or not site or site.startswith(_JIRA_GATEWAY):
        return said
    names = {"id": quote(remote_id, safe=""), "reference": quote(reference or remote_id, safe="")}
    return _PAGES[preset].format(site=site.rstrip("/"), **names)
