"""The import itself: all of a file, or none of it."""

from collections.abc import Callable
from zoneinfo import ZoneInfo

from sqlalchemy import func, select

from app.context import Context
from app.integrations.importing.choices import Kind
from app.integrations.importing.options import ImportOptions
from app.integrations.importing.report import ImportReport, Outcome, TableReport
from app.integrations.importing.roster_rows import load_clients, load_programmers
from app.integrations.importing.rows import Progress, Rows, no_progress
from app.integrations.importing.table import Table
from app.integrations.importing.tables import read_tables
from app.integrations.importing.tickets import load_tickets
from app.live_plan.roster import load_settings
from app.services.triage.learning import request_training


def import_file(
    context: Context,
    data: bytes,
    options: ImportOptions,
    *,
    joined: bytes | None = None,
    progress: Progress = no_progress,
    learn: Callable[[Context], None] = request_training,
) -> ImportReport:
    """`learn` is called once history is stored. A dry run really loads, and is then undone."""
    tables = read_tables(data, options, joined)
    zone = ZoneInfo(options.timezone or load_settings(context.session).timezone)
    # Imports take turns, or two of one file would each find its tickets new.
    context.session.execute(select(func.pg_advisory_xact_lock(func.hashtext("import"))))
    reports = []
    with context.session.begin_nested() as attempt:
        for table in tables:
            rows = Rows(table, options, zone, context.now, progress)
            if table.layout.kind is Kind.PROGRAMMERS:
                outcome = load_programmers(context, rows)
            elif table.layout.kind is Kind.CLIENTS:
                outcome = load_clients(context, rows)
            else:
                outcome = load_tickets(context, rows, options, learn)
            reports.append(_report(table, outcome))
        if options.dry_run:
            context.session.flush()
            attempt.rollback()
    return ImportReport(dry_run=options.dry_run, tables=reports)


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
