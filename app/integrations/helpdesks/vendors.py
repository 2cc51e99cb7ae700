"""Which client serves which preset."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from app.integrations.helpdesks.freshdesk import Freshdesk
from app.integrations.helpdesks.github import GitHub
from app.integrations.helpdesks.helpdesk import ApiAccess, Helpdesk
from app.integrations.helpdesks.jira import Jira
from app.integrations.helpdesks.zammad import Zammad
from app.integrations.helpdesks.zendesk import Zendesk
from app.integrations.incoming.presets import Preset
from app.integrations.outgoing.remote import Remote, UnavailableError
from app.store.tables.connections import ConnectionRow

VENDORS: dict[Preset, type[Helpdesk]] = {
    Preset.ZAMMAD: Zammad,
    Preset.ZENDESK: Zendesk,
    Preset.GITHUB: GitHub,
    Preset.JIRA: Jira,
    Preset.FRESHDESK: Freshdesk,
}

logger = logging.getLogger(__name__)


@contextmanager
def helpdesk_of(connection: ConnectionRow, remote: Remote) -> Iterator[Helpdesk]:
    """A login page or a proxy answers 200 too, but not with the JSON that the clients index."""
    helpdesk = VENDORS[Preset(connection.preset)](ApiAccess.model_validate(connection.api), remote)
    try:
        yield helpdesk
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        logger.warning(
            "An answer was not understood", exc_info=True, extra={"action": "odd_answer"}
        )
        raise UnavailableError(
            f"The answer is not what this helpdesk's API gives ({type(error).__name__})."
            " Check the connection's API URL."
        ) from error
