"""This module loads and stores each person's balance of project time and overflow hours."""

from collections.abc import Mapping
from dataclasses import dataclass

from sqlalchemy import delete, insert, select
from sqlalchemy.orm import Session

from app.domain.grid import time_of, unit_before
from app.scheduling.model.availability import Window
from app.store.tables.projects import TimeBalanceRow


@dataclass(frozen=True, slots=True)
class Balance:
    """Where one person stood at the time `since`. All times and amounts are in grid units."""

    since: int
    behind: tuple[tuple[int, float], ...] = ()
    """Each allocation's id with the time that was owed to it, which is negative for a lead."""
    overflow_used: int = 0
    """How much of that week a person who takes only overflow had spent on tickets."""
    earlier: tuple[tuple[str, Window], ...] = ()
    """Project time before `since`, with the projects' names, for a week or while work runs."""

    def owed_to(self, allocation_id: int) -> float:
        """Return the units that were owed to an allocation. A new one is owed none."""
        return dict(self.behind).get(allocation_id, 0.0)


def load_balances(session: Session) -> dict[int, Balance]:
    """Return the stored balances by programmer."""
    return {
        row.programmer_id: Balance(
            since=unit_before(row.since),
            behind=tuple(sorted((int(key), units) for key, units in row.behind.items())),
            overflow_used=row.overflow_used,
            earlier=tuple((w["name"], (w["start"], w["end"])) for w in row.earlier_windows),
        )
        for row in session.execute(select(TimeBalanceRow.__table__))
    }


def store_balances(session: Session, balances: Mapping[int, Balance | None]) -> None:
    """Replace these programmers' balances. None removes one."""
    session.execute(delete(TimeBalanceRow).where(TimeBalanceRow.programmer_id.in_(balances)))
    rows = [
        {
            "programmer_id": who,
            "since": time_of(balance.since),
            "behind": {str(key): units for key, units in balance.behind},
            "overflow_used": balance.overflow_used,
            "earlier_windows": [
                {"name": name, "start": start, "end": end} for name, (start, end) in balance.earlier
            ],
        }
        for who, balance in balances.items()
        if balance is not None
    ]
    if rows:
        session.execute(insert(TimeBalanceRow), rows)
