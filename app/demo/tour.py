"""Load the demo, run a nightly plan, dispatch a ticket, and print what came of it."""

import time
from dataclasses import replace
from random import Random

from rich.console import Console
from rich.table import Table
from sqlalchemy import func, select

from app.context import Context
from app.demo import past
from app.demo.cast import ALLOCATIONS, STUDIO_NAME, load_cast, send_on_leave, set_targets
from app.demo.mishaps import add_mishaps
from app.demo.requests import made_up_tickets
from app.domain.policy import Priority
from app.integrations.importing.report import counted
from app.live_plan.loading.roster import load_roster
from app.live_plan.locking.lock import lock_plan
from app.live_plan.saving.replanning import settle_balances
from app.schemas.plans import RunDraft
from app.schemas.tickets import ONLY_TASK, NeedDraft, TaskDraft, TicketDraft
from app.service import Service
from app.settings import Settings
from app.store.queries import find
from app.store.tables.plan_runs import PlanRunRow
from app.store.tables.tickets import BookingRow, TicketRow
from app.use_cases.access.invitations import invite_programmer
from app.use_cases.planning.nightly import request_run
from app.use_cases.projects.watching import watch_priced_time
from app.use_cases.tickets.intake import submit
from app.web.board.run_story import gains_in_words, gap_in_words
from app.worker.forecasts import forecast
from app.worker.worker import run_waiting_jobs

BACKLOG = 12
RUN_SECONDS = 10
SEED = 7


def show_demo(service: Service) -> None:
    """Load the made-up studio unless there is a real one, and show a run and an emergency."""
    console = Console(highlight=False, markup=False, soft_wrap=True)
    with service.transaction(actor="demo") as context:
        roster = lock_plan(context).roster
        if roster.settings.name == STUDIO_NAME:
            console.print("The made-up studio is loaded already.")
        elif roster.programmers or roster.clients:
            console.print("This database holds a real studio, so the demo adds nothing to it.")
            return
        else:
            console.print("Loading a made-up studio...")
            console.print(load_demo(context, service.settings))
    console.print("Running a nightly plan. The first one also compiles the planner...")
    console.print(_describe(_nightly_run(service)))
    with service.transaction(actor="demo") as context:
        _dispatch_a_ticket(context, console)
    forecast(service)


def programmers_link(service: Service, address: str) -> str | None:
    """Return a line with an invitation for whoever got the newest ticket, in the demo only."""
    with service.transaction(actor="demo") as context:
        roster = load_roster(context.session, context.now)
        newest = select(BookingRow.programmer_id).order_by(BookingRow.task_id.desc()).limit(1)
        who = context.session.scalar(newest)
        if roster.settings.name != STUDIO_NAME or who is None:
            return None
        link = f"{address}/invitation/{invite_programmer(context, who)}"
        return f"Open a programmer's view, as {roster.programmers[who].name}: {link}"


def load_demo(context: Context, settings: Settings) -> str:
    """Fill an empty database with the made-up studio. Returns a line that sums it up."""
    lock_plan(context)
    random, clients = Random(SEED), load_cast(replace(context, now=context.now - past.DAYS))
    requests = made_up_tickets(random, clients)
    past.act_out_the_past(context, random, requests)
    settle_balances(context)
    send_on_leave(context)
    for _ in range(BACKLOG):
        submit(context, next(requests))
    add_mishaps(context, settings, clients)
    set_targets(context)
    watch_priced_time(context)
    counts = select(func.count(), func.count(TicketRow.closed_at))
    tickets, closed = context.session.execute(counts).one()
    people = len(lock_plan(context).roster.programmers)
    projects = len({name for name, *_ in ALLOCATIONS})
    cast = f"{people} programmers, {len(clients)} clients, {projects} projects"
    return f"  {cast}, {tickets - closed} open tickets."


def _nightly_run(service: Service) -> PlanRunRow:
    with service.transaction(actor="demo") as context:
        run = request_run(context, RunDraft(time_limit_seconds=RUN_SECONDS))
    while run.finished_at is None:
        run_waiting_jobs(service)  # There may be no worker, or it may get there first.
        time.sleep(0.3)
        with service.transaction() as context:
            run = find(context.session, PlanRunRow, run.id)
    return run


def _describe(run: PlanRunRow) -> str:
    if run.reason is not None:
        return f"  {run.status.capitalize()}: {run.reason}"
    gains = gains_in_words(run.tickets_saved or 0, run.waiting_hours_saved or 0)
    proof = gap_in_words(run.objective, run.bound)
    return f"  It moved {run.moved_count} tickets. {gains}\n  {proof}"


def _dispatch_a_ticket(context: Context, console: Console) -> None:
    """Send in an emergency that only somebody on a project can handle, and print the answer."""
    roster = lock_plan(context).roster
    client = next(row for row in roster.clients.values() if row.retired_at is None)
    senior = NeedDraft(skill="php", level=3)
    draft = TicketDraft(
        client_id=client.id,
        title="Checkout is down",
        priority=Priority.CRITICAL,
        tasks=[TaskDraft(key=ONLY_TASK, estimate_minutes=180, needs=[senior])],
    )
    receipt = submit(context, draft)
    console.print(f'A new ticket from {client.name}: "{draft.title}", critical, 3 h of senior php.')
    for sentence in (receipt.ticket.summary, *receipt.ticket.factors):
        console.print(f"  {sentence}")
    console.print(f"  {counted(len(receipt.displaced), 'other ticket')} moved for it.")
    table = Table("", "Considered", "Why", box=None)
    for candidate in receipt.ticket.tasks[0].candidates:
        table.add_row("*" if candidate["chosen"] else "", candidate["name"], candidate["reason"])
    console.print(table, soft_wrap=False)
