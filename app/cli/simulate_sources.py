"""The histories that `studio-dispatch simulate` can replay."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from app.cli.opening import fail, open_service, reported_in_one_line
from app.domain.errors import InvalidError, RefusalError
from app.domain.policy import Policy
from app.simulation.history import PastTicket, synthetic_history
from app.simulation.workplace import Workplace


@dataclass(frozen=True)
class Source:
    """A history, with the settings and the people to replay it with."""

    history: Callable[[int], list[PastTicket]]
    """This returns the tickets for a seed. Only a made-up history differs from seed to seed."""
    policy: Policy = field(default_factory=Policy)
    workplace: Workplace | None = None
    """With None, the team and its hours are inferred from the history."""


def made_up_source(weeks: int) -> Source:
    return Source(lambda seed: synthetic_history(seed, weeks))


def file_source(path: Path, join: Path | None) -> Source:
    past = from_file(path, join)
    return Source(lambda seed: past)


def database_source(data_dir: Path | None) -> Source:
    from app.live_plan.loading.roster import load_roster
    from app.simulation.stored import StoredWorkplace, stored_history

    with open_service(data_dir) as service, service.transaction() as context:
        roster = load_roster(context.session, context.now)
        past = stored_history(context.session, roster)
    return Source(lambda seed: past, roster.policy, StoredWorkplace(roster))


def from_file(path: Path, join: Path | None) -> list[PastTicket]:
    """Read a file's completed tickets as `import` would with no options, and store nothing."""
    from app.integrations.importing.choices import Kind
    from app.integrations.importing.layouts import Stage
    from app.integrations.importing.options import ImportOptions
    from app.integrations.importing.rows import Rows
    from app.integrations.importing.tables import read_tables
    from app.integrations.importing.ticket_rows import read_tickets
    from app.schemas.studio import ANY_SKILL

    options, records = ImportOptions(), []
    try:
        for table in read_tables(_read(path), options, _read(join) if join else None):
            if table.layout.kind not in (Kind.PROGRAMMERS, Kind.CLIENTS):
                records += read_tickets(Rows(table, options, UTC, datetime.now(UTC)), options)
    except RefusalError as error:
        cause = error.message if isinstance(error, InvalidError) else error
        fail(
            f"{path} cannot be replayed.\n{cause}\n"
            "For a file that needs options, run `import` with them, then `simulate --stored`."
        )
    return [
        PastTicket(
            created_at=record.created_at,
            priority=record.priority,
            skill=(record.skill or ANY_SKILL).casefold(),
            estimate_minutes=record.estimate_minutes,
            actual_minutes=record.actual_minutes,
            people=tuple(record.people),
            due_at=record.due_at,
        )
        for record in records
        if record.stage is Stage.DONE and record.created_at and record.people
        if record.estimate_minutes and record.actual_minutes
    ]


def _read(path: Path) -> bytes:
    from app.integrations.importing.sheets import MAX_FILE_BYTES

    with reported_in_one_line(), path.open("rb") as file:
        return file.read(MAX_FILE_BYTES + 1)
