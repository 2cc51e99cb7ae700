"""What write-back and catch-up need of a helpdesk's API."""

from abc import ABC, abstractmethod
from base64 import b64encode
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Annotated, Any, ClassVar

import httpx
from pydantic import BaseModel, ConfigDict, Field

from app.integrations.incoming.bodies import Document
from app.integrations.incoming.snapshot import Snapshot
from app.integrations.incoming.values import instant
from app.integrations.outgoing.remote import RefusedError, Remote, RemoteError
from app.integrations.vendors.refusals import reason_in
from app.schemas.fields import Line

PAGE_SIZE = 100
MOST_PAGES = 25
"""Of a list that is read whole. GitHub closes an issue to comments at 2,500."""
OVERLAP = timedelta(minutes=2)
"""Search indexes lag, so a catch-up reads this far behind the newest change it has seen."""

Credential = Annotated[str, Field(pattern=r"^[!-~]{1,500}$")]
Repository = Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]{1,100}/[A-Za-z0-9_.-]{1,100}$")]
Cursor = dict[str, Any]


class ApiOptions(BaseModel):
    """The part of a connection's API access that is no secret."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    url: str | None = Field(None, pattern=r"^[!-~]{1,500}$", description="GitHub's has a default.")
    email: Credential | None = Field(None, description="Jira's: the token's account.")
    oauth_client_id: Credential | None = None
    jql: Line | None = Field(None, description="Narrows Jira's catch-up.")
    repositories: list[Repository] = Field([], max_length=200, description="GitHub's catch-up.")
    write_back: bool = True
    catch_up: bool = True
    public_comments: bool = Field(
        False, description="Where there is no internal note: GitHub, and Jira's software projects."
    )
    finish_tolerance_minutes: int = Field(
        60, ge=0, le=100_000, description="A smaller move of the planned finish writes no note."
    )


class ApiAccess(ApiOptions):
    token: Credential | None = Field(None, repr=False)
    oauth_client_secret: Credential | None = Field(None, repr=False)


@dataclass(frozen=True, slots=True)
class Changes:
    documents: list[Document]
    cursor: Cursor
    """Where to go on from: in this catch-up if there is more, else in the next."""
    has_more: bool


@dataclass(frozen=True, slots=True)
class Account:
    id: str
    name: str | None = None
    email: str | None = None


class Helpdesk(ABC):
    """Tickets come back shaped like the vendor's webhook, so that one mapping reads both."""

    credentials: ClassVar[tuple[str, ...]] = ("token",)
    """The fields of `ApiAccess` that it needs."""
    pages_a_job: ClassVar[int] = 20
    """Of each feed. The next catch-up goes on from there."""

    def __init__(self, access: ApiAccess, remote: Remote) -> None:
        self._access = access
        self._remote = remote

    @property
    def options(self) -> ApiOptions:
        return self._access

    @property
    def feeds(self) -> list[str]:
        """The lists of tickets that a catch-up reads, each with its own cursor."""
        return ["tickets"]

    @abstractmethod
    def fetch(self, ticket: Snapshot) -> Document: ...

    @abstractmethod
    def assign(self, ticket: Snapshot, account: str) -> Document:
        """Returns the ticket as it then is, which may show that the assignee did not take."""

    def has_internal_notes(self, fetched: Document) -> bool:
        return True

    @abstractmethod
    def notes(self, ticket: Snapshot) -> list[str]:
        """The texts of the ticket's notes, oldest first."""

    @abstractmethod
    def add_note(self, ticket: Snapshot, text: str) -> None: ...

    def add_comment(self, ticket: Snapshot, text: str) -> None:
        """For a ticket that has no internal notes."""
        self.add_note(ticket, text)

    @abstractmethod
    def own_account(self) -> Account: ...

    @abstractmethod
    def accounts(self) -> list[Account]:
        """Those that a ticket can be given to."""

    @abstractmethod
    def find_account(self, email: str) -> str | None: ...

    @abstractmethod
    def changes(self, feed: str, cursor: Cursor) -> Changes:
        """One page of the tickets that changed. The first cursor is `first_cursor`'s."""

    @abstractmethod
    def _authorization(self) -> str: ...

    def _call(self, method: str, path: str, body: object = None, **query: str | int) -> Any:
        headers = {"Authorization": self._authorization(), "Accept": "application/json"}
        request = httpx.Request(method, self._url(path), params=query, json=body, headers=headers)
        answer = self._send(request)
        return None if answer.status_code == httpx.codes.NO_CONTENT else answer.json()

    def _every_page(self, path: str, **query: str | int) -> list[Any]:
        items: list[Any] = []
        for count in range(1, MOST_PAGES + 1):
            page = self._call("GET", path, per_page=PAGE_SIZE, page=count, **query)
            items += page
            if len(page) < PAGE_SIZE:
                break
        return items

    def _send(self, request: httpx.Request) -> httpx.Response:
        """A failure gets the helpdesk's own reason, less any credential that this repeats."""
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
        """One that the status does not show."""
        return None

    def _url(self, path: str) -> str:
        return f"{self._access.url}".rstrip("/") + path


def basic_authorization(user: str | None, password: str | None) -> str:
    return "Basic " + b64encode(f"{user}:{password}".encode()).decode()


def number(text: str | None, what: str) -> int:
    """Ids go into paths, so they must be nothing but digits."""
    if not (text and text.isascii() and text.isdecimal()):
        raise RefusedError(f"The helpdesk numbers its {what}s, and {text!r} is not a number.")
    return int(text)


def first_cursor(since: datetime) -> Cursor:
    return {"since": since.isoformat()}


def newest_first_cursor(cursor: Cursor, stamps: list[str], *, has_more: bool) -> Cursor:
    """The cursor after a page of a list that is sorted by last change, newest first.

    In that order a ticket that changes during the read pushes others onto later pages, where they
    are read twice. Oldest first, it would pull them onto pages already read.
    """
    since = instant(cursor["since"])
    newest = max(map(instant, [cursor.get("newest") or cursor["since"], *stamps]))
    if has_more:
        return cursor | {"page": cursor.get("page", 1) + 1, "newest": newest.isoformat()}
    return first_cursor(max(since, newest - OVERLAP))
