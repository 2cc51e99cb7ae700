"""The subgradient step that moves the market's prices toward those with the highest bound."""

from app.scheduling.solver.annealing.compiled import kernel
from app.scheduling.solver.lagrangian.market import Market

RESPONSE = 0.3
"""The latest round's part in the trend of demand."""
SPREAD = 8.0
OWN_PART = 0.3


@kernel
def move_prices(market: Market, step: float) -> None:
    """Raise the price of units that several want, and lower that of units that none does.

    A task that moves a little changes demand only at its two ends, so the excess is also spread
    over neighbouring units; that settles the broad shape of the prices in far fewer rounds.
    """
    excess = market.end_costs
    for person in range(len(market.prices)):
        prices, trend, before = (
            market.prices[person],
            market.trend[person],
            market.units_before[person],
        )
        holders, count = 0, before[market.horizon]
        for time in range(market.horizon):
            holders += market.demand[person, time]
            market.demand[person, time] = 0
            if before[time + 1] > before[time]:
                unit = before[time]
                trend[unit] += RESPONSE * (holders - 1 - trend[unit])
                excess[unit] = trend[unit] if prices[unit] > 0 else max(trend[unit], 0.0)
        forward = backward = 0.0
        for unit in range(count):
            forward += (excess[unit] - forward) / SPREAD
            backward += (excess[count - 1 - unit] - backward) / SPREAD
            prices[unit] += step * (OWN_PART * excess[unit] + forward / 2)
            prices[count - 1 - unit] += step * backward / 2
        for unit in range(count):
            prices[unit] = max(prices[unit], 0.0)


@kernel
def post_prices(market: Market, weight: float) -> float:
    """Bring `paid_before` and the mean prices up to date, and return the price of all time."""
    total = 0.0
    for person in range(len(market.prices)):
        prices, before, paid = market.prices[person], market.units_before[person], 0.0
        for time in range(market.horizon):
            if before[time + 1] > before[time]:
                paid += prices[before[time]]
            market.paid_before[person, time + 1] = paid
        mean = market.mean_prices[person]
        for unit in range(before[market.horizon]):
            mean[unit] += weight * (prices[unit] - mean[unit])
        total += paid
    return total
