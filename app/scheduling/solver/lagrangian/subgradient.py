"""The subgradient method, which moves the multipliers toward those with the highest bound.

A step is m <- max(0, m + step x (tasks that want the unit - 1)), with the excess smoothed over
rounds and over neighbouring units.
"""

from app.scheduling.solver.annealing.compiled import kernel
from app.scheduling.solver.lagrangian.relaxation import Relaxation

RESPONSE = 0.3
"""The latest round's part in the trend of demand."""
SPREAD = 8.0
OWN_PART = 0.3


@kernel
def step_multipliers(relaxation: Relaxation, step: float) -> None:
    """Raise the multipliers of units that several want, and lower those that none does.

    A task that moves a little changes demand only at its two ends, so the excess is also spread
    over neighbouring units; that settles the multipliers' broad shape in far fewer rounds.
    """
    excess = relaxation.end_costs
    for person in range(len(relaxation.multipliers)):
        multipliers, trend, before = (
            relaxation.multipliers[person],
            relaxation.trend[person],
            relaxation.units_before[person],
        )
        holders, count = 0, before[relaxation.horizon]
        for time in range(relaxation.horizon):
            holders += relaxation.demand[person, time]
            relaxation.demand[person, time] = 0
            if before[time + 1] > before[time]:
                unit = before[time]
                trend[unit] += RESPONSE * (holders - 1 - trend[unit])
                excess[unit] = trend[unit] if multipliers[unit] > 0 else max(trend[unit], 0.0)
        forward = backward = 0.0
        for unit in range(count):
            forward += (excess[unit] - forward) / SPREAD
            backward += (excess[count - 1 - unit] - backward) / SPREAD
            multipliers[unit] += step * (OWN_PART * excess[unit] + forward / 2)
            multipliers[count - 1 - unit] += step * backward / 2
        for unit in range(count):
            multipliers[unit] = max(multipliers[unit], 0.0)


@kernel
def sum_multipliers(relaxation: Relaxation, weight: float) -> float:
    """Bring `paid_before` and the means up to date, and return the sum of the multipliers."""
    total = 0.0
    for person in range(len(relaxation.multipliers)):
        multipliers, before, paid = (
            relaxation.multipliers[person],
            relaxation.units_before[person],
            0.0,
        )
        for time in range(relaxation.horizon):
            if before[time + 1] > before[time]:
                paid += multipliers[before[time]]
            relaxation.paid_before[person, time + 1] = paid
        mean = relaxation.mean_multipliers[person]
        for unit in range(before[relaxation.horizon]):
            mean[unit] += weight * (multipliers[unit] - mean[unit])
        total += paid
    return total
