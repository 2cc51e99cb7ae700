"""Finds values in programmers and clients that can be stored, but would never take effect."""

import re

from sqlalchemy import select

from app.context import Context
from app.store.tables.roster import ClientRow, ProgrammerRow

_DOMAIN = r"[^\s@/:,.]+(\.[^\s@/:,.]+)+"
_ADDRESS = re.compile(rf"[^\s@,<>]+@{_DOMAIN}")


def doubts_about_programmer(context: Context, person: ProgrammerRow) -> list[str]:
    """Warn of an e-mail address by which no helpdesk could find this person."""
    if person.email is None:
        return []
    if not _ADDRESS.fullmatch(person.email):
        return [
            f'"{person.email}" is not a whole e-mail address, such as name@example.com, '
            "so no helpdesk account will be matched to it."
        ]
    colleagues = select(ProgrammerRow.name, ProgrammerRow.email).filter_by(retired_at=None)
    return [
        f"{name} has the address {person.email} too, so a helpdesk cannot tell the two apart."
        for name, email in context.session.execute(colleagues.where(ProgrammerRow.id != person.id))
        if email is not None and email.casefold() == person.email.casefold()
    ]


def doubts_about_client(context: Context, client: ClientRow) -> list[str]:
    """Warn of e-mail domains that will place no ticket, and of terms that lack a retainer."""
    doubts = []
    for domain in client.email_domains:
        if doubt := _doubt_about_domain(context, client, domain.removeprefix("@")):
            doubts.append(doubt)
    has_terms = client.rollover_hours or client.over_hours == "approve" or client.show_hours
    if has_terms and client.monthly_hours is None:
        doubts.append(
            "This client has no monthly hours, so nothing is carried over, "
            "held for approval or shown to them."
        )
    return doubts


def _doubt_about_domain(context: Context, client: ClientRow, domain: str) -> str | None:
    if not re.fullmatch(_DOMAIN, domain):
        return (
            f'"{domain}" will match no sender. '
            "Give only the part of an e-mail address after the @, such as example.com."
        )
    if domain.startswith("www."):
        bare = domain.removeprefix("www.")
        return f'"{domain}" names a website, and mail from @{bare} will not match it. Use "{bare}".'
    others = select(ClientRow.name).filter_by(retired_at=None).where(ClientRow.id != client.id)
    sharing = others.where(ClientRow.email_domains.overlap([domain, f"@{domain}"]))
    if (other := context.session.scalar(sharing.order_by(ClientRow.id).limit(1))) is not None:
        return f'{other} has the domain "{domain}" too, so it places tickets with neither client.'
    return None
