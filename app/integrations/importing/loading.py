"""Imports all of a file, or none of it.

Reading, checking and storing history need no lock on the plan, and a dry run does no more than read
and check. The lock is taken last, to change known records and to copy in open tickets.
"""

from zoneinfo import ZoneInfo

from psycopg.errors import UniqueViolation
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.context import Context
from app.domain.errors import ConflictError
from app.integrations.importing.backlog import Backlog, booking_notes
from app.integrations.importing.choices import Kind
from app.integrations.importing.directory import Directory
from app.integrations.importing.faults import Fault, RefusedFileError
from app.integrations.importing.history import store_history
from app.integrations.importing.known_tickets import Arrivals
from app.integrations.importing.moves import follow_move
from app.integrations.importing.options import ImportOptions
from app.integrations.importing.report import ImportReport, Outcome, TableReport, counted
from app.integrations.importing.roster_rows import load_clients, load_programmers
from app.integrations.importing.rows import Progress, Rows, no_progress
from app.integrations.importing.table import Table
from app.integrations.importing.tables import read_tables
from app.integrations.importing.text import tidy
from app.integrations.importing.tickets import gather_tickets
from app.live_plan.loading.roster import load_settings
from app.live_plan.locking.lock import lock_plan
from app.service import Service
from app.store.tables.imports import ImportRow
from app.store.tables.triage import TriageModelRow
from app.triage.model import Model
from app.use_cases.planning.backlog import plan_backlog
from app.use_cases.triage.current import load_rulebook
from app.use_cases.triage.filling import Triager
from app.use_cases.triage.learning import request_training, retrain


def import_file(
    context: Context,
    data: bytes,
    options: ImportOptions,
    *,
    name: str | None = None,
    joined: bytes | None = None,
    progress: Progress = no_progress,
) -> ImportReport:
    """Import a file within the caller's transaction.

    Learning from its history, and placing a large backlog, are left to the worker.
    """
    tables = read_tables(data, options, joined)
    report = _Loading(context, options, progress).run(tables, name, learn_now=False)
    return _with_bookings(context, report)


def import_without_worker(
    service: Service,
    data: bytes,
    options: ImportOptions,
    *,
    name: str,
    joined: bytes | None,
    progress: Progress,
) -> ImportReport:
    """Import a file, then learn from it and place its backlog too, since no worker may
    be running.
    """
    tables = read_tables(data, options, joined)
    with service.transaction("import") as context:
        report = _Loading(context, options, progress).run(tables, name, learn_now=True)
    if report.id is not None:
        done = progress("Planning", 1)
        plan_backlog(service)
        done(1)
    with service.transaction() as context:
        return _with_bookings(context, report)


def wait_for_other_imports(session: Session) -> None:
    """Take the lock that lets one import run at a time, or two of one file would both add it."""
    session.execute(select(func.pg_advisory_xact_lock(func.hashtext("import"))))


class _Loading:
    """Carries one import from its tables to its report."""

    def __init__(self, context: Context, options: ImportOptions, progress: Progress) -> None:
        if not options.dry_run:
            wait_for_other_imports(context.session)
        self.context, self.options, self.progress = context, options, progress
        self.directory, self.arrivals = Directory(context), Arrivals()

    def run(self, tables: list[Table], name: str | None, *, learn_now: bool) -> ImportReport:
        is_dry = self.options.dry_run
        with self.context.savepoint() as attempt:
            reports = self._read(tables)
            if is_dry or not (self.directory.has_changes or self.arrivals):
                attempt.rollback()
                return ImportReport(id=None, dry_run=is_dry, tables=reports)
            row = _record(self.context, name, reports)
            try:
                reports[-1].notes += self._store(row, learn_now=learn_now)
            except UniqueViolation:
                raise ConflictError("One of its tickets arrived meanwhile. Import again.") from None
        return ImportReport(id=row.id, dry_run=False, tables=reports)

    def _read(self, tables: list[Table]) -> list[TableReport]:
        """Read every table. One refusal reports the faults of them all."""
        context, options = self.context, self.options
        zone = ZoneInfo(options.timezone or load_settings(context.session).timezone)
        reports, faults = [], list[Fault]()
        for table in tables:
            try:
                rows = Rows(table, options, zone, context.now, self.progress)
                reports.append(_report(table, self._read_rows(rows)))
            except RefusedFileError as refusal:
                faults += refusal.all_faults
        if faults:
            raise RefusedFileError(faults)
        return reports

    def _read_rows(self, rows: Rows) -> Outcome:
        if rows.table.layout.kind is Kind.PROGRAMMERS:
            return load_programmers(self.directory, rows)
        if rows.table.layout.kind is Kind.CLIENTS:
            return load_clients(self.directory, rows)
        return gather_tickets(self.context, self.directory, rows, self.options, self.arrivals)

    def _store(self, row: ImportRow, *, learn_now: bool) -> list[str]:
        """Store what was read, and return notes.

        History comes first, so that triage may learn from it.
        """
        context, directory = self.context, self.directory
        roster, rulebook = directory.roster(), load_rulebook(context.session)
        if finished := [ticket for ticket in self.arrivals.new if not ticket.is_open]:
            # Rules and defaults only: a model's guesses must not come back to it as history.
            advance = self.progress("Storing history", len(finished))
            store_history(context, directory, Triager(roster, rulebook), finished, row.id, advance)
            self._learn(now=learn_now)
        backlog = None
        if waiting := [ticket for ticket in self.arrivals.new if ticket.is_open]:
            triager = Triager(roster, rulebook, _model(context.session))
            backlog = Backlog(context, directory, triager, reassign=self.options.reassign)
            backlog.prepare(waiting, self.progress("Preparing open tickets", len(waiting)))

        lock_plan(context)
        row.records = directory.save()
        row.moves = [follow_move(context, directory, move, row.id) for move in self.arrivals.moved]
        return backlog.store(row.id) if backlog else []

    def _learn(self, *, now: bool) -> None:
        if not now:
            request_training(self.context)
            return
        done = self.progress("Learning", 1)
        retrain(self.context)
        done(1)


def _with_bookings(context: Context, report: ImportReport) -> ImportReport:
    """Add notes to the report on how the import's open tickets were booked."""
    if report.id is not None:
        report.tables[-1].notes += booking_notes(context, report.id)
    return report


def _model(session: Session) -> Model | None:
    arrays = session.scalar(select(TriageModelRow.arrays))
    return Model.from_bytes(arrays) if arrays else None


def _record(context: Context, name: str | None, reports: list[TableReport]) -> ImportRow:
    """Store the row by which the import is listed and undone."""
    counts = (
        f"{counted(count, report.kind.removesuffix('s'))} {verb}"
        for report in reports
        for count, verb in ((report.added, "added"), (report.updated, "updated"))
        if count
    )
    row = ImportRow(
        created_at=context.now,
        actor=context.actor,
        name=name and tidy(name.encode(errors="replace").decode())[:255],
        summary=f"{', '.join(counts)}.",
        records=[],
        moves=[],
    )
    context.session.add(row)
    context.session.flush()
    return row


def _report(table: Table, outcome: Outcome) -> TableReport:
    return TableReport(
        **outcome.model_dump(exclude={"notes"}),
        sheet=table.sheet.name,
        kind=table.layout.kind,
        layout=table.layout.name,
        rows=len(table.lines),
        columns={
            field: list(dict.fromkeys(column.header for column in columns))
            for field, columns in table.columns.items()
        },
        unused_columns=table.unused,
        notes=table.notes + outcome.notes,
    )
