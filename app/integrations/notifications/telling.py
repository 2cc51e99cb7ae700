"""Finds out who has news, and tells them.

A notice is written when it is sent, from how the present differs from what its channel last heard.
So a nightly run, or a whole weekend, makes one message, and what was undone makes none.
"""

from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import cached_property

from sqlalchemy import or_, select, update

from app.context import Context
from app.domain.policy import Priority
from app.integrations.notifications import chats, mail, managers, programmers
from app.integrations.notifications.notice import News, Notice
from app.integrations.notifications.programmers import Work, WorkingDay
from app.integrations.outgoing.remote import Remote
from app.live_plan.loading.roster import Roster, load_roster
from app.live_plan.loading.working_time import next_on_duty
from app.live_plan.saving.outbox import queue_sending
from app.service import Service
from app.settings import Settings
from app.store.tables.connections import NOTICE, ChannelRow, Medium, OutgoingRow, OutgoingStatus

_MANAGERS_GAP = timedelta(minutes=1)
"""The least time between two notices for a manager, so that a burst of tickets makes few."""
_DAY = timedelta(days=1)


def queue_notices(context: Context) -> None:
    """Queue a notice for each channel that has news, and whose person may be told now."""
    present = _Present(context, public_url=None)
    for channel in _idle_channels(context):
        if (news := present.news_for(channel)) is None:
            continue
        if news.notice is None:
            channel.told, channel.listed_on = news.told, news.listed_on
            continue
        times = {"created_at": context.now, "next_attempt_at": context.now}
        context.session.add(OutgoingRow(kind=NOTICE, channel_id=channel.id, **times))
        queue_sending(context.session, channel_id=channel.id)


def tell(service: Service, remote: Remote, channel: ChannelRow) -> bool:
    """Send a channel its news, and return whether there was any.

    No transaction is open while it is sent.
    """
    with service.transaction() as context:
        news = _Present(context, service.settings.public_url).news_for(channel)
    if news is None or news.notice is None:
        return False
    deliver(service.settings, remote, channel, news.notice, context.now)
    with service.transaction() as context:
        heard = update(ChannelRow).values(
            told=news.told, listed_on=news.listed_on, told_at=context.now
        )
        context.session.execute(heard.filter_by(id=channel.id))
    return True


def deliver(
    settings: Settings, remote: Remote, channel: ChannelRow, notice: Notice, now: datetime
) -> None:
    """Send a notice by the channel's medium."""
    if channel.medium is Medium.EMAIL:
        mail.send(settings, channel.secret, notice, now)
    else:
        chats.post(remote, channel.medium, channel.secret, notice)


def _idle_channels(context: Context) -> Sequence[ChannelRow]:
    """Lock and list the channels with no notice under way.

    One that refused a notice is left out for a day.
    """
    query = select(ChannelRow).filter_by(enabled=True).order_by(ChannelRow.id)
    channels = context.session.scalars(query.with_for_update(key_share=True)).all()
    busy = select(OutgoingRow.channel_id).where(
        OutgoingRow.kind == NOTICE,
        OutgoingRow.status != OutgoingStatus.SENT,
        or_(
            OutgoingRow.status == OutgoingStatus.PENDING,
            OutgoingRow.created_at > context.now - _DAY,
        ),
    )
    busy_ids = set(context.session.scalars(busy)) if channels else set()
    return [channel for channel in channels if channel.id not in busy_ids]


class _Present:
    """Works out channels' news from the present state, which it reads once for all of them."""

    def __init__(self, context: Context, public_url: str | None) -> None:
        self._session, self._now = context.session, context.now
        self._site = public_url and public_url.rstrip("/")

    def news_for(self, channel: ChannelRow) -> News | None:
        """Return the channel's news, or None while its person is to be left alone."""
        if channel.programmer_id is None:
            return self._for_manager(channel)
        return self._for_programmer(channel, channel.programmer_id)

    def _for_manager(self, channel: ChannelRow) -> News | None:
        if channel.told_at and channel.told_at <= self._now < channel.told_at + _MANAGERS_GAP:
            return None
        if not channel.any_time and self._working_day(calendar_id=None) is None:
            return None
        link = self._site and f"{self._site}/attention"
        return managers.news_for_manager(self._session, channel, self._concerns, link)

    def _for_programmer(self, channel: ChannelRow, who: int) -> News | None:
        person = self._roster.programmers[who]
        is_at_work = self._is_on_duty(who)
        is_on_call = any(
            self._is_on_duty(who, Priority(duty["priority"])) for duty in person.on_call
        )
        if person.retired_at is not None or not (is_at_work or is_on_call or channel.any_time):
            return None
        today = self._working_day(person.calendar_id) if is_at_work else None
        zone, link = self._roster.calendar_of(person).zone, self._site and f"{self._site}/my-work"
        work = self._work.get(who, {})
        return programmers.news_for_programmer(self._session, channel, work, today, zone, link)

    def _is_on_duty(self, who: int, priority: Priority | None = None) -> bool:
        return next_on_duty(self._roster, who, self._now, priority) == self._now

    def _working_day(self, calendar_id: int | None) -> WorkingDay | None:
        """Return the rest of the working day, or None outside the calendar's hours.

        A night shift belongs to the day of its start.
        """
        calendar, now = self._roster.calendars[calendar_id], self._now
        periods = list(calendar.periods(now - _DAY, now + _DAY))
        for opens, closes in periods:
            if opens <= now < closes:
                day = opens.astimezone(calendar.zone).date()
                ends = (end for start, end in periods if start < calendar.midnight(day + _DAY))
                return WorkingDay(day, now, max(ends))
        return None

    @cached_property
    def _roster(self) -> Roster:
        return load_roster(self._session, self._now)

    @cached_property
    def _work(self) -> dict[int, dict[str, Work]]:
        return programmers.work_by_programmer(self._session)

    @cached_property
    def _concerns(self) -> dict[str, managers.Concern]:
        return managers.concerns(self._session)
