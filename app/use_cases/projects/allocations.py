"""This module keeps the register of allocations, and warns of more than 100%."""

from datetime import date

from app.context import Context
from app.domain.projects import Total, totals
from app.live_plan.loading.roster import Roster, share_of
from app.live_plan.locking.lock import lock_plan
from app.live_plan.saving.replanning import follow_roster
from app.schemas.projects import AllocationDraft
from app.store.tables.projects import AllocationRow
from app.store.tables.roster import ClientRow, ProgrammerRow
from app.use_cases.references import require_serving
from app.use_cases.roster.register import Register


def overbooking_warnings(roster: Roster, row: AllocationRow, today: date) -> list[str]:
    """Say on which of the allocation's remaining days its person is allocated more than 100%.

    A tentative allocation is counted as if it were confirmed, beside the person's firm ones.
    """
    if row.retired_at is not None:
        return []
    own = share_of(row)
    others = [s for s in roster.project_shares[row.programmer_id] if s.allocation_id != row.id]
    name = roster.programmers[row.programmer_id].name
    verb = "would be" if row.tentative else "is"
    return [
        f"{name} {verb} allocated {total.percent:g}% {_days(total, today)}, "
        "so the projects will fall behind."
        for total in totals([own, *others])
        if total.percent > 100 and total.last >= today and own.covers(total.first)
    ]


def _days(total: Total, today: date) -> str:
    first = f"{max(total.first, today):%d %b %Y}"
    if total.last == date.max:
        return f"from {first} on"
    return f"from {first} to {total.last:%d %b %Y}"


def _require_valid(context: Context, row: AllocationRow, fields: set[str]) -> None:
    if "programmer_id" in fields:
        require_serving(context, ProgrammerRow, "programmer_id", row.programmer_id)
    if "client_id" in fields:
        require_serving(context, ClientRow, "client_id", row.client_id)
    row.name = _known_spelling(lock_plan(context).roster, row)


def _known_spelling(roster: Roster, row: AllocationRow) -> str:
    """Spell the project's name as its other allocations do, so that case does not split it."""
    for other in roster.allocations.values():
        is_same_project = other.name.casefold() == row.name.casefold()
        if is_same_project and other.id != row.id and other.retired_at is None:
            return other.name
    return row.name


def _follow(context: Context, row: AllocationRow, cause: str) -> None:
    name = lock_plan(context).roster.programmers[row.programmer_id].name
    follow_roster(context, f"The time that {name} owes to projects was changed.")


allocations = Register(AllocationRow, AllocationDraft, _require_valid, follow=_follow)
