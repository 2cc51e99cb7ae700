"""The list of presets, and the vendor behind each."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from enum import StrEnum

from app.integrations.outgoing.remote import Remote, UnavailableError
from app.integrations.vendors import (
    custom,
    forms,
    freshdesk,
    gitea,
    github,
    jira,
    redmine,
    zammad,
    zendesk,
)
from app.integrations.vendors.helpdesk import ApiAccess, Helpdesk
from app.integrations.vendors.vendor import Vendor
from app.store.tables.connections import ConnectionRow


class Preset(StrEnum):
    """The tool at the other end of a connection."""

    ZAMMAD = "zammad"
    ZENDESK = "zendesk"
    GITHUB = "github"
    JIRA = "jira"
    FRESHDESK = "freshdesk"
    REDMINE = "redmine"
    GITEA = "gitea"
    TALLY = "tally"
    TYPEFORM = "typeform"
    CONTACT_FORM_7 = "contact_form_7"
    HTML_FORM = "html_form"
    CUSTOM = "custom"


VENDORS: dict[Preset, Vendor] = {
    Preset.ZAMMAD: zammad.VENDOR,
    Preset.ZENDESK: zendesk.VENDOR,
    Preset.GITHUB: github.VENDOR,
    Preset.JIRA: jira.VENDOR,
    Preset.FRESHDESK: freshdesk.VENDOR,
    Preset.REDMINE: redmine.VENDOR,
    Preset.GITEA: gitea.VENDOR,
    Preset.TALLY: forms.TALLY,
    Preset.TYPEFORM: forms.TYPEFORM,
    Preset.CONTACT_FORM_7: forms.PLAIN_FIELDS,
    Preset.HTML_FORM: forms.PLAIN_FIELDS,
    Preset.CUSTOM: custom.VENDOR,
}

logger = logging.getLogger(__name__)


def vendor_of(connection: ConnectionRow) -> Vendor:
    return VENDORS[Preset(connection.preset)]


def poll_interval(connection: ConnectionRow) -> timedelta:
    """Return the time between the catch-ups of a connection that has an API."""
    client = vendor_of(connection).helpdesk
    assert client is not None
    chosen = (connection.api or {}).get("poll_minutes")
    return timedelta(minutes=chosen or client.poll_minutes)


@contextmanager
def helpdesk_of(connection: ConnectionRow, remote: Remote) -> Iterator[Helpdesk]:
    """Open a client of the connection's API. An answer of the wrong shape is a `RemoteError`.

    A login page or a proxy answers 200 too, but not with the JSON that the client expects.
    """
    client = vendor_of(connection).helpdesk
    assert client is not None
    helpdesk = client(ApiAccess.model_validate(connection.api), remote)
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
