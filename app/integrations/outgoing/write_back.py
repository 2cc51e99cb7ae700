"""Brings one ticket in a helpdesk up to date with the plan.

No transaction is open during a request. Each step first looks at what is true now, here and
there, so an attempt can stop anywhere and be repeated, and a plan that was overtaken is not sent.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from zoneinfo import ZoneInfo

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.integrations.connections import mapping_of
from app.integrations.incoming.bodies import Document, UnreadableError
from app.integrations.incoming.deliveries import read_back
from app.integrations.incoming.snapshot import Snapshot, read_snapshot
from app.integrations.outgoing.notes import Outlook, is_latest, note_for, outlook_of
from app.integrations.outgoing.remote import RefusedError, UnavailableError
from app.integrations.vendors.helpdesk import Helpdesk
from app.live_plan.loading.roster import load_settings
from app.service import Service
from app.store.queries import find_ticket
from app.store.tables.connections import ConnectionRow, DeliveryStatus, LinkRow
from app.store.tables.roster import ProgrammerRow


class _OvertakenError(Exception):
    """The plan has changed again, and that change has queued a write-back of its own."""


@dataclass(frozen=True)
class _Brief:
    """What is to be told, what the helpdesk last heard, and how it last showed the ticket."""

    outlook: Outlook
    told: Outlook | None
    there: Snapshot
    programmer: ProgrammerRow | None
    zone: ZoneInfo


@dataclass
class WriteBack:
    """One attempt to tell a helpdesk the plan of one ticket."""

    service: Service
    connection: ConnectionRow
    helpdesk: Helpdesk
    ticket_id: int

    def run(self) -> bool:
        """Write the assignee and the note, and return whether there was anything to tell."""
        if (brief := self._brief()) is None:
            return False
        fetched = self._hear_the_latest(brief.there)
        if (brief := self._brief()) is None:
            return False
        try:
            refusal = self._try_to_assign(brief)
            told = self._leave_note(brief, is_internal=self.helpdesk.has_internal_notes(fetched))
        except _OvertakenError:
            return False
        with self._link() as (_, link):
            # After a refusal the assignee is still to be told, so a replay finds news.
            may_assign = brief.outlook.may_assign and refusal is None
            link.told = told.model_dump(mode="json") | {"may_assign": may_assign}
        if refusal is not None:
            raise refusal
        return True

    @property
    def _tolerance(self) -> timedelta:
        return timedelta(minutes=self.helpdesk.options.finish_tolerance_minutes)

    @contextmanager
    def _link(self) -> Iterator[tuple[Session, LinkRow]]:
        with self.service.database.transaction() as session:
            query = select(LinkRow).filter_by(ticket_id=self.ticket_id).with_for_update()
            yield session, session.scalars(query).one()

    def _outlook(self, session: Session, link: LinkRow) -> Outlook | None:
        return outlook_of(find_ticket(session, self.ticket_id), link, self.connection.assign_when)

    def _brief(self) -> _Brief | None:
        """Gather what is to be told, or return None if the helpdesk knows it already."""
        with self._link() as (session, link):
            outlook = self._outlook(session, link)
            told = None if link.told is None else Outlook.model_validate(link.told)
            if outlook is None or not outlook.is_news_after(told, self._tolerance):
                return None
            who = outlook.programmer_id
            return _Brief(
                outlook,
                told,
                Snapshot.model_validate(link.seen),
                None if who is None else session.get(ProgrammerRow, who),
                ZoneInfo(load_settings(session).timezone),
            )

    def _hear_the_latest(self, there: Snapshot) -> Document:
        """Fetch and apply the ticket, which somebody may have taken or closed just now."""
        read_at = self.service.clock()
        fetched = self.helpdesk.fetch(there)
        delivery = read_back(self.service, self.connection, fetched, read_at=read_at)
        if delivery.status is DeliveryStatus.RECEIVED:
            raise UnavailableError("The plan is locked by a long change.")
        if delivery.status is DeliveryStatus.FAILED:
            raise RefusedError(f"The helpdesk's ticket cannot be read. {delivery.reason}")
        return fetched

    def _begin_write(self, brief: _Brief, assigning: str | None = None) -> None:
        """Note that a write is under way, unless the plan has changed since the brief was made."""
        with self._link() as (session, link):
            outlook = self._outlook(session, link)
            if outlook is None or outlook.is_news_after(brief.outlook, self._tolerance):
                raise _OvertakenError
            # From here until the last answer, we cannot know what the helpdesk has heard.
            link.told = None
            link.assigning = assigning

    def _try_to_assign(self, brief: _Brief) -> RefusedError | None:
        """Set the assignee. A refusal is returned, because the note is worth leaving anyway."""
        try:
            if brief.programmer and brief.outlook.may_assign:
                self._assign(brief, brief.programmer)
        except RefusedError as refusal:
            with self._link() as (_, link):
                link.assigning = None
            return refusal
        return None

    def _assign(self, brief: _Brief, programmer: ProgrammerRow) -> None:
        """Give the helpdesk's ticket to the programmer's account, and confirm that this took."""
        account = self._account_of(programmer, brief.there)
        if account.casefold() == brief.there.account:
            return
        self._begin_write(brief, account.casefold())
        try:
            answer = self.helpdesk.assign(brief.there, account)
            after = read_snapshot(answer, mapping_of(self.connection)) or Snapshot()
        except UnreadableError as error:
            raise RefusedError(f"The helpdesk's answer cannot be read. {error}") from None
        with self._link() as (_, link):
            link.assigning, link.assigned_at, link.held = None, after.updated_at, False
            link.written_at = self.service.clock()
            if not after.is_older_than(Snapshot.model_validate(link.seen)):
                link.seen = link.seen | after.model_dump(include={"assignee", "assignee_name"})
        if after.account != account.casefold():
            raise RefusedError(
                f"The helpdesk took the request, but did not give the ticket to {programmer.name}"
                f" ({account}). Check that this account, and the token's, have access to it."
            )

    def _account_of(self, programmer: ProgrammerRow, there: Snapshot) -> str:
        """Find the programmer's account, by the mapping or by their e-mail address."""
        mapped = mapping_of(self.connection).programmers
        names = [name for name, programmer_id in mapped.items() if programmer_id == programmer.id]
        names += [programmer.email.casefold()] if programmer.email else []
        if there.account and {name.casefold() for name in there.assignee} & set(names):
            return there.account
        for name in names:
            account = self.helpdesk.find_account(name, there) if "@" in name else name
            if account is not None:
                return account
        raise RefusedError(
            f"{programmer.name} has no known account in this helpdesk."
            " Test the connection and match their account, or add it to mapping.programmers."
        )

    def _leave_note(self, brief: _Brief, *, is_internal: bool) -> Outlook:
        """Add a note if there is news, and return the outlook that the latest note stands for."""
        if brief.told is not None:
            # A note does not say whether we may assign, so a change in that alone needs none.
            told = brief.told.model_copy(update={"may_assign": brief.outlook.may_assign})
            if not brief.outlook.is_news_after(told, self._tolerance):
                return told
        if is_internal or self.helpdesk.options.public_comments:
            name = brief.programmer.name if brief.programmer else None
            note = note_for(brief.outlook, name, brief.zone, is_public=not is_internal)
            if not is_latest(note, self.helpdesk.notes(brief.there)):
                self._begin_write(brief)
                if is_internal:
                    self.helpdesk.add_note(brief.there, note)
                else:
                    self.helpdesk.add_comment(brief.there, note)
        return brief.outlook
