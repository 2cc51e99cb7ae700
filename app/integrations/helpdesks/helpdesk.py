"""What write-back and catch-up need of a helpdesk's API."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Annotated, Any, ClassVar

import httpx
from pydantic import BaseModel, ConfigDict, Field

from app.integrations.incoming.bodies import Document
from app.integrations.incoming.snapshot import Snapshot
from app.integrations.incoming.values import instant
from app.integrations.outgoing.remote import RefusedError, Remote

PAGE_SIZE = 100
OVERLAP = timedelta(minutes=2)
"""Search indexes lag, so a catch-up reads this far behind the newest change it has seen."""

Credential = Annotated[str, Field(pattern=r"^[!-~]{1,500}$")]
Repository = Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]{1,100}/[A-Za-z0-9_.-]{1,100}$")]
Cursor = dict[str, Any]


class ApiOptions(BaseModel):
    """The part of a connection's API access that is no secret."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    url: str | None = Field(None, pattern=r"^[!-~]{1,500}$", description="GitHub's has a default.")
    oauth_client_id: Credential | None = None
    repositories: list[Repository] = Field([], max_length=200, description="GitHub's catch-up.")
    write_back: bool = True
    catch_up: bool = True
    public_comments: bool = Field(False, description="GitHub has no internal note.")
    finish_tolerance_minutes: int = Field(
        60, ge=0, le=100_000, description="A smaller move of the planned finish writes no note."
    )


class ApiAccess(ApiOptions):
    token: Credential | None = Field(None, repr=False)
    oauth_client_secret: Credential | None = Field(None, repr=False)


@dataclass(frozen=True, slots=True)
class Page:
    documents: list[Document]
    cursor: Cursor
    """Where to go on from: in this catch-up if there is more, else in the next."""
    has_more: bool


class Helpdesk(ABC):
    """Tickets come back shaped like the vendor's webhook, so that one mapping reads both."""

    credentials: ClassVar[tuple[str, ...]] = ("token",)
    """The fields of `ApiAccess` that it needs."""
    has_internal_notes: ClassVar[bool] = True

    def __init__(self, access: ApiAccess, remote: Remote) -> None:
        self._access = access
        self._remote = remote

    @property
    def options(self) -> ApiOptions:
        return self._access

    @property
    def takes_notes(self) -> bool:
        return self.has_internal_notes or self._access.public_comments

    @property
    def feeds(self) -> list[str]:
        """The lists of tickets that a catch-up reads, each with its own cursor."""
        return ["tickets"]

    @abstractmethod
    def fetch(self, ticket: Snapshot) -> Document: ...

    @abstractmethod
    def assign(self, ticket: Snapshot, account: str) -> Document:
        """Returns the ticket as it then is, which may show that the assignee did not take."""

    @abstractmethod
    def notes(self, ticket: Snapshot) -> list[str]:
        """The texts of the ticket's notes, oldest first."""

    @abstractmethod
    def add_note(self, ticket: Snapshot, text: str) -> None: ...

    @abstractmethod
    def find_account(self, email: str) -> str | None: ...

    @abstractmethod
    def changes(self, feed: str, cursor: Cursor) -> Page:
        """One page of the tickets that changed. The first cursor is `first_cursor`'s."""

    @abstractmethod
    def _authorization(self) -> str: ...

    def _call(self, method: str, path: str, body: object = None, **query: str | int) -> Any:
        headers = {"Authorization": self._authorization(), "Accept": "application/json"}
        request = httpx.Request(method, self._url(path), params=query, json=body, headers=headers)
        return self._remote.send(request).json()

    def _url(self, path: str) -> str:
        return f"{self._access.url}".rstrip("/") + path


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
