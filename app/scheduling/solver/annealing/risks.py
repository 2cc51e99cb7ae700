"""The encoding of breach risks as the records and the table of powers that `prices` reads."""

from typing import Any

import numpy as np

from app.scheduling.model.finish_cost import TOLERATED, BreachRisk
from app.scheduling.solver.annealing.model import NEVER, RISK, Array

LONGEST_TABULATED = 2**14
"""The power of a longer planned time is computed each time that it is needed."""
MOST_POWERS = 2**20


class RiskTable:
    """Collects the risks of one model. Its first record stands for no risk."""

    def __init__(self) -> None:
        self._rows: list[dict[str, Any]] = [{}]
        self._row_of_steepness: dict[float, int] = {}

    def add(self, risk: BreachRisk, price: float, respond_by: int = NEVER) -> int:
        """Add a risk whose certain breach costs `price`, and return its number."""
        median, steepness = risk.overrun.median, risk.overrun.steepness
        powers_row = self._row_of_steepness.setdefault(steepness, len(self._row_of_steepness))
        self._rows.append(
            {
                "price": price,
                "scale": (risk.allowed / median) ** steepness,
                "steepness": steepness,
                "tolerated": TOLERATED,
                "since": risk.hours.worked_until(risk.since),
                "own_work": min(risk.own_work, NEVER),
                "margin": risk.margin,
                "respond_by": respond_by,
                "powers_row": powers_row,
            }
        )
        return len(self._rows) - 1

    def records(self) -> Array:
        names = RISK.names or ()
        return np.array([tuple(row.get(name, 0) for name in names) for row in self._rows], RISK)

    def powers(self) -> Array:
        """Return planned ^ -steepness, by steepness and by planned time."""
        steepnesses = np.array(list(self._row_of_steepness), float)
        width = min(LONGEST_TABULATED, MOST_POWERS // max(1, len(steepnesses)))
        planned = np.maximum(1.0, np.arange(width))
        return planned[None, :] ** -steepnesses[:, None]
