"""The jobs that read programmers' own calendars and make recurring tickets."""

from functools import partial

from app.integrations.outgoing.calendar_feeds import download_feed
from app.integrations.outgoing.turns import only_worker
from app.service import Service
from app.use_cases.roster import busy_feeds, recurring
from app.worker.job import BackgroundJob


def refresh_busy_feeds(service: Service) -> None:
    """Do one round of reading the feeds, unless any worker is in the middle of one."""
    with only_worker(service.database, "busy feeds") as is_ours:
        if is_ours:
            busy_feeds.refresh_busy_feeds(service, partial(download_feed, service.settings))


def make_recurring_tickets(service: Service) -> None:
    """Make the tickets that are due, with one transaction for each recurring ticket."""
    with service.transaction() as context:
        serving = recurring.serving_ids(context)
    for recurring_ticket_id in serving:
        with service.transaction() as context:
            recurring.make_due_tickets(context, recurring_ticket_id)


JOBS = (
    BackgroundJob("refresh_busy_feeds", refresh_busy_feeds, cron="7-59/15 * * * *", most_at_once=1),
    BackgroundJob("make_recurring_tickets", make_recurring_tickets, cron="3 * * * *"),
)
