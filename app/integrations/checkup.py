"""Testing a connection: whether its credentials work, and whose accounts are not known."""

from dataclasses import dataclass

from app.context import Context
from app.integrations import accounts
from app.integrations.accounts import UnmatchedAccount
from app.integrations.outgoing.remote import RefusedError, Remote, RemoteError
from app.integrations.vendors.helpdesk import Account, first_cursor
from app.integrations.vendors.registry import helpdesk_of
from app.settings import Settings
from app.store.queries import find
from app.store.tables.connections import ConnectionRow


@dataclass
class Checkup:
    error: str | None = None
    signed_in_as: str | None = None
    warning: str | None = None
    unmatched_accounts: tuple[UnmatchedAccount, ...] = ()

    @property
    def ok(self) -> bool:
        return self.error is None


def check(context: Context, settings: Settings, connection_id: int) -> Checkup:
    """It only reads, here and there."""
    connection = find(context.session, ConnectionRow, connection_id)
    checkup = Checkup()
    listed: list[Account] = []
    if connection.api is None:
        checkup.warning = "It only receives: there are no credentials in `api` to test."
    else:
        try:
            listed = _ask(context, settings, connection, checkup)
        except RemoteError as error:
            checkup.error = str(error)
    checkup.unmatched_accounts = tuple(accounts.unmatched(context, connection, listed))
    return checkup


def _ask(
    context: Context, settings: Settings, connection: ConnectionRow, checkup: Checkup
) -> list[Account]:
    with (
        Remote(allow_private=settings.allow_private_addresses) as remote,
        helpdesk_of(connection, remote) as helpdesk,
    ):
        own = helpdesk.own_account()
        checkup.signed_in_as = own.name or own.email or own.id
        if connection.catches_up and helpdesk.feeds:
            helpdesk.changes(helpdesk.feeds[0], first_cursor(context.now))
        try:
            return helpdesk.accounts()
        except RefusedError as error:
            checkup.warning = f"Its accounts could not be listed. {error}"
            return []
