"""Tests a connection: whether its credentials work, and which accounts match no programmer."""

from dataclasses import dataclass, field

from app.context import Context
from app.integrations import accounts
from app.integrations.accounts import UnmatchedAccount
from app.integrations.connections import find_connection
from app.integrations.outgoing.remote import Remote, RemoteError
from app.integrations.vendors.cursors import first_cursor
from app.integrations.vendors.helpdesk import Account
from app.integrations.vendors.registry import helpdesk_of, vendor_of
from app.settings import Settings
from app.store.tables.connections import ConnectionRow

LONGEST_SECONDS = 40
"""The limit on all the calls of one test together, since a person is waiting."""


@dataclass
class Checkup:
    """What the test of a connection found."""

    error: str | None = None
    signed_in_as: str | None = None
    warnings: list[str] = field(default_factory=list)
    unmatched_accounts: tuple[UnmatchedAccount, ...] = ()

    @property
    def ok(self) -> bool:
        return self.error is None

    @property
    def warning(self) -> str | None:
        return " ".join(self.warnings) or None


def check(context: Context, settings: Settings, connection_id: int) -> Checkup:
    """Sign in to the connection's helpdesk and read from it. Nothing changes, here or there."""
    connection = find_connection(context.session, connection_id)
    checkup = Checkup()
    listed: list[Account] = []
    if connection.api is not None:
        try:
            listed = _ask(context, settings, connection, checkup)
        except RemoteError as error:
            checkup.error = str(error)
    elif vendor_of(connection).sends_webhooks:
        checkup.warnings.append("It only receives: there are no credentials to test.")
    else:
        checkup.error = "No tickets arrive until it has the helpdesk's address and an API key."
    checkup.unmatched_accounts = tuple(accounts.unmatched(context, connection, listed))
    return checkup


def _ask(
    context: Context, settings: Settings, connection: ConnectionRow, checkup: Checkup
) -> list[Account]:
    """Call the helpdesk, note the findings in `checkup`, and return the helpdesk's accounts."""
    allow_private = settings.allow_private_addresses
    with (
        Remote(allow_private=allow_private, total_seconds=LONGEST_SECONDS) as remote,
        helpdesk_of(connection, remote) as helpdesk,
    ):
        own = helpdesk.own_account()
        checkup.signed_in_as = own.name or own.email or own.id
        if connection.catches_up and helpdesk.feeds:
            helpdesk.changes(helpdesk.feeds[0], first_cursor(context.now))
        checkup.warnings += helpdesk.warnings()
        try:
            return helpdesk.accounts()
        except RemoteError as error:
            checkup.warnings.append(f"Its accounts could not be listed. {error}")
            return []
