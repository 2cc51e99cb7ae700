"""The request bodies that set up connections, subscriptions and notification channels."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from app.integrations.incoming.mapping import Mapping
from app.integrations.vendors.helpdesk import ApiAccess
from app.integrations.vendors.registry import Preset
from app.schemas.fields import Draft, Id, Name, Word, example, partial
from app.store.tables.connections import AssignWhen, EventType, Medium

Secret = Annotated[str, Field(pattern=r"^[!-~]{16,500}$")]
Url = Annotated[str, Field(pattern=r"^https?://[!-~]{1,2000}$")]


def _any_spelling(preset: Any) -> Any:
    """Accept a preset's name in any case, with spaces or hyphens, or by a short form."""
    if not isinstance(preset, str):
        return preset
    name = preset.strip().lower().replace("-", "_").replace(" ", "_")
    return {"cf7": Preset.CONTACT_FORM_7, "form": Preset.HTML_FORM}.get(name, name)


class FormOptions(Draft):
    """How a plain HTML form answers its visitors, and how it keeps robots out."""

    redirect_url: Url | None = None
    """Where a visitor is sent afterwards. Without it, they see a plain page of thanks."""
    honeypot: Word = "_gotcha"
    """A hidden field. A post that fills it in is dropped."""
    posts_per_hour: int = Field(100, ge=1, le=100_000)
    posts_per_visitor_per_hour: int = Field(10, ge=1, le=100_000)


class ConnectionFields(Draft):
    """The fields of a connection that can be changed after it is made."""

    name: Name
    client_id: Id | None = None
    """The client of tickets whose sender matches none. Without it, they wait for a person."""
    enabled: bool = True
    secret: Secret | None = Field(None, repr=False)
    """The secret of a tool that makes its own, as Zendesk does. Otherwise one is made."""
    mapping: Mapping = Mapping()
    """The paths and words in which this connection differs from its preset."""
    form: FormOptions | None = None
    """How an HTML form answers its visitors. No other preset has this."""
    api: ApiAccess | None = None
    """A helpdesk's address and credentials, for write-back and catch-up."""
    assign_when: AssignWhen = AssignWhen.FIRM
    """Whether write-back waits until the ticket's crew is settled."""


class ConnectionDraft(ConnectionFields):
    """A new connection to a helpdesk or a form."""

    model_config = example(name="Shop repository", preset="github")

    preset: Annotated[Preset, BeforeValidator(_any_spelling)]


@partial
class ConnectionChange(ConnectionFields):
    """A change to a connection.

    Each field replaces the stored one as a whole, and a null `secret` makes a new one.
    """

    model_config = example(mapping={"priorities": {"showstopper": "critical"}})


class SubscriptionDraft(Draft):
    """A new subscription, by which another program receives signed events."""

    model_config = example(name="Team chat", url="https://chat.example/hooks/1", enabled=False)

    name: Name
    url: Url
    """Only its host is shown again, because the rest often holds a secret."""
    events: list[EventType] = Field(list(EventType), min_length=1, max_length=20)
    enabled: bool = True


@partial
class SubscriptionChange(SubscriptionDraft):
    """A change to a subscription. Fields that are left out keep their values."""

    model_config = example(events=["ticket.at_risk", "ticket.breached"])


class AccountDraft(Draft):
    """Says whose a helpdesk account is."""

    model_config = example(account="ann-dev", programmer_id=1)

    account: Name
    """The account, as the connection's test lists it."""
    programmer_id: Id | None
    """Whose it is. With null it is no programmer's, and its tickets book nothing."""


class OwnChannelDraft(Draft):
    """The e-mail address or chat by which a person is told of their work."""

    model_config = example(medium="slack", address="https://chat.example/hooks/1", enabled=False)

    medium: Medium
    address: Annotated[str, Field(max_length=2000)] | None = Field(None, repr=False)
    """An e-mail address, by default the programmer's own; or the URL of a chat's webhook."""
    any_time: bool = False
    """Whether notices also come outside working hours."""
    enabled: bool = True


class ChannelDraft(OwnChannelDraft):
    """A new channel, by which a programmer or a manager is notified."""

    programmer_id: Id | None = None
    """Whose channel it is. Without one it is a manager's, and hears of what needs a person."""


@partial
class ChannelChange(OwnChannelDraft):
    """A change to a channel. Fields that are left out keep their values."""

    model_config = example(any_time=True)


class ReplayDraft(Draft):
    """Options for applying a stored delivery again."""

    model_config = example(client_id=1)

    client_id: Id | None = None
    """The client to file a new ticket under, whoever sent it."""
