"""The description that each vendor's module gives of its tool."""

from collections.abc import Callable
from dataclasses import dataclass
from urllib.parse import quote

from app.integrations.incoming.mapping import Mapping
from app.integrations.vendors.helpdesk import Helpdesk


@dataclass(frozen=True, slots=True)
class TicketAddress:
    """What is known about where a ticket lives in its helpdesk."""

    api_url: str | None
    id: str
    reference: str | None
    stated_url: str | None
    """The address that the ticket's deliveries gave, if any."""

    def fill(self, template: str, site: str) -> str:
        """Put the site and this ticket's `id` and `reference` into a URL template."""
        return template.format(
            site=site.rstrip("/"),
            id=quote(self.id, safe=""),
            reference=quote(self.reference or self.id, safe=""),
        )


TicketPage = Callable[[TicketAddress], str | None]


def page_at(template: str) -> TicketPage:
    """Make a `ticket_page` that fills the template, unless a delivery has stated the address."""

    def ticket_page(ticket: TicketAddress) -> str | None:
        if ticket.stated_url or not ticket.api_url:
            return ticket.stated_url
        return ticket.fill(template, ticket.api_url)

    return ticket_page


def _stated_page(ticket: TicketAddress) -> str | None:
    return ticket.stated_url


@dataclass(frozen=True)
class Vendor:
    """How one tool's deliveries are read and, if it has an API, how that is called."""

    mapping: Mapping
    """The preset. A connection stores only how it differs from this."""
    helpdesk: type[Helpdesk] | None = None
    """The client of its API, for write-back and catch-up."""
    ticket_page: TicketPage = _stated_page
    """Finds the page on which agents see a ticket."""
    default_url: str | None = None
    """The address of its API, where that is the same for most users."""
    options: tuple[str, ...] = ()
    """The fields of `ApiOptions` that it uses, of those that not every helpdesk does."""
    sends_webhooks: bool = True
    """False for a tool that is only polled, whose connection has no use for its own address."""

    @property
    def own_api_fields(self) -> set[str]:
        """The fields of a connection's `api` that it has beyond those of every helpdesk."""
        if self.helpdesk is None:
            return set()
        return {*self.helpdesk.credentials, *self.options}
