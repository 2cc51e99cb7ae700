"""The base class of the helpdesks' API clients, and the options that a connection gives them."""

from abc import ABC, abstractmethod
from base64 import b64encode
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

import httpx
from pydantic import BaseModel, ConfigDict, Field

from app.integrations.incoming.bodies import Document
from app.integrations.incoming.snapshot import Snapshot
from app.integrations.outgoing.remote import RefusedError, Remote, RemoteError
from app.integrations.vendors.cursors import Cursor
from app.integrations.vendors.refusals import reason_in
from app.schemas.fields import Line

PAGE_SIZE = 100
MOST_PAGES = 50
"""The limit on the pages of a list that is read whole, such as an issue's comments."""

Credential = Annotated[str, Field(pattern=r"^[!-~]{1,500}$")]
Repository = Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]{1,100}/[A-Za-z0-9_.-]{1,100}$")]
Project = Annotated[str, Field(pattern=r"^[a-z0-9_-]{1,100}$")]


class ApiOptions(BaseModel):
    """How a connection calls its helpdesk's API, apart from the secrets."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    url: str | None = Field(
        None,
        pattern=r"^[!-~]{1,500}$",
        description="The helpdesk's address. Only for github.com can it be left out.",
    )
    email: Credential | None = Field(None, description="The e-mail address of the Jira account.")
    oauth_client_id: Credential | None = Field(None, description="The id of Zendesk's client.")
    jql: Line | None = Field(None, description="A filter on the issues that are read from Jira.")
    repositories: list[Repository] = Field(
        [], max_length=200, description="The repositories to read, each as `owner/name`."
    )
    projects: list[Project] = Field(
        [],
        max_length=200,
        description="The identifiers of the Redmine projects to read. With none, all are read.",
    )
    write_back: bool = Field(True, description="Whether the assignee and a note are written back.")
    catch_up: bool = Field(True, description="Whether the helpdesk is read for changes.")
    poll_minutes: int | None = Field(
        None,
        ge=1,
        le=1_440,
        description="The time between reads: by default 5 minutes, and for Redmine 1 minute.",
    )
    public_comments: bool = Field(
        False,
        description="Where there can be no internal note, leave it as a comment that clients see.",
    )
    finish_tolerance_minutes: int = Field(
        60, ge=0, le=100_000, description="A smaller move of the planned finish writes no note."
    )


class ApiAccess(ApiOptions):
    """How a connection calls its helpdesk's API. The secrets are never shown again."""

    token: Credential | None = Field(
        None, repr=False, description="It is stored, and never shown again."
    )
    oauth_client_secret: Credential | None = Field(None, repr=False)


@dataclass(frozen=True, slots=True)
class Changes:
    """One page of the tickets that have changed in a helpdesk."""

    documents: list[Document]
    cursor: Cursor
    """Where to go on from: in this catch-up if there is more, else in the next."""
    has_more: bool
    """Whether the server shows that there is another page. A page's length says nothing."""


@dataclass(frozen=True, slots=True)
class Account:
    """A user of a helpdesk."""

    id: str
    name: str | None = None
    email: str | None = None


class Helpdesk(ABC):
    """A client of one helpdesk's API, as write-back and catch-up use it.

    Tickets come back shaped like the vendor's webhook, so that one mapping reads both.
    """

    credentials: ClassVar[tuple[str, ...]] = ("token",)
    """The fields of `ApiAccess` that it needs."""
    authorization_header: ClassVar[str] = "Authorization"
    page_size_parameter: ClassVar[str] = "per_page"
    poll_minutes: ClassVar[int] = 5
    """The time between catch-ups, unless the connection sets its own."""
    pages_a_job: ClassVar[int] = 20
    """One catch-up reads so many pages of each feed. The next goes on from there."""
    rechecks_per_job: ClassVar[int] = 0
    """One catch-up passes so many known tickets to `recheck`, taking them in turn."""
    lists_are_current: ClassVar[bool] = False
    """Whether a list shows every write that has ended. One from a search index may not."""

    def __init__(self, access: ApiAccess, remote: Remote) -> None:
        self._access = access
        self._remote = remote

    @property
    def options(self) -> ApiOptions:
        return self._access

    @property
    def feeds(self) -> list[str]:
        """The names of the lists that a catch-up reads, each with its own cursor."""
        return ["tickets"]

    @abstractmethod
    def fetch(self, ticket: Snapshot) -> Document:
        """Read the ticket as it is now."""

    @abstractmethod
    def assign(self, ticket: Snapshot, account: str) -> Document:
        """Set the assignee, and return the ticket, which may show that this did not take."""

    def has_internal_notes(self, fetched: Document) -> bool:
        """Return whether a note can be left on this ticket that its client cannot see."""
        return True

    @abstractmethod
    def notes(self, ticket: Snapshot) -> list[str]:
        """Return the texts of the ticket's notes, oldest first."""

    @abstractmethod
    def add_note(self, ticket: Snapshot, text: str) -> None:
        """Leave an internal note."""

    def add_comment(self, ticket: Snapshot, text: str) -> None:
        """Leave a public comment, on a ticket that can have no internal notes."""
        self.add_note(ticket, text)

    @abstractmethod
    def own_account(self) -> Account:
        """Return the account that the credentials belong to, and fail if they are wrong."""

    @abstractmethod
    def accounts(self) -> list[Account]:
        """List the accounts that a ticket can be given to."""

    @abstractmethod
    def find_account(self, email: str, ticket: Snapshot) -> str | None:
        """Return the id of the account with this address, for assigning the ticket to it."""

    def warnings(self) -> Iterable[str]:
        """Say what will not work with these credentials and options, for the connection's test."""
        return ()

    @abstractmethod
    def changes(self, feed: str, cursor: Cursor) -> Changes:
        """Read one page of the tickets that changed. The first cursor is `first_cursor`'s."""

    def recheck(self, tickets: Sequence[Snapshot]) -> Iterable[Document]:
        """Return those of the known tickets that have changed in a way that no feed shows."""
        return ()

    @abstractmethod
    def _authorization(self) -> str:
        """Return the value of the `authorization_header`."""

    def _call(self, method: str, path: str, body: object = None, **query: str | int) -> Any:
        """Call the API, and return the answer's JSON."""
        answer = self._request(method, path, body, **query)
        return None if answer.status_code == httpx.codes.NO_CONTENT else answer.json()

    def _request(
        self, method: str, path: str, body: object = None, **query: str | int
    ) -> httpx.Response:
        """Call the API, and return the whole answer, whose headers may say if there is more."""
        headers = {self.authorization_header: self._authorization(), "Accept": "application/json"}
        request = httpx.Request(method, self._url(path), params=query, json=body, headers=headers)
        return self._send(request)

    def _every_page(self, path: str, **query: str | int) -> list[Any]:
        """Read a list for as long as its `Link` or `X-Total-Count` header shows more."""
        items: list[Any] = []
        query[self.page_size_parameter] = PAGE_SIZE
        for page in range(1, MOST_PAGES + 1):
            answer = self._request("GET", path, page=page, **query)
            items += answer.json()
            total = int(answer.headers.get("x-total-count", 0))
            if not has_next_page(answer) and len(items) >= total:
                break
        return items

    def _send(self, request: httpx.Request) -> httpx.Response:
        """Send a request. A failure gets the helpdesk's own reason, without any credential."""
        try:
            answer = self._remote.send(request)
        except RemoteError as error:
            if error.answer is not None:
                sent = request.headers.get("authorization", "").rpartition(" ")[2]
                secrets = (sent, self._access.token, self._access.oauth_client_secret)
                error.explain(self._refusal_in(error.answer) or reason_in(error.answer, secrets))
            raise
        if refusal := self._refusal_in(answer):
            raise RefusedError(refusal)
        return answer

    def _refusal_in(self, answer: httpx.Response) -> str | None:
        """Explain a refusal that the answer's status or body does not make plain."""
        return None

    def _url(self, path: str) -> str:
        return f"{self._access.url}".rstrip("/") + path


def basic_authorization(user: str | None, password: str | None) -> str:
    return "Basic " + b64encode(f"{user}:{password}".encode()).decode()


def number(text: str | None, what: str) -> int:
    """Read an id that goes into a path, and so must be nothing but digits."""
    if not (text and text.isascii() and text.isdecimal()):
        raise RefusedError(f"The helpdesk numbers its {what}s, and {text!r} is not a number.")
    return int(text)


def has_next_page(answer: httpx.Response) -> bool:
    """Return whether the `Link` header names a next page. Its address is not followed."""
    return "next" in answer.links
