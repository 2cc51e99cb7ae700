"""Means over the draws of a replay, with their 95% confidence intervals.

Every policy plays the same draws. So two policies are compared draw by draw, which takes out the
luck that they share.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from statistics import fmean, variance
from typing import Any

from scipy.special import stdtrit

from app.simulation.measures import Measures
from app.simulation.replay import PRODUCT, Replay


@dataclass(frozen=True, slots=True)
class Estimate:
    """A mean, and half the width of its 95% interval. One draw gives no interval."""

    mean: float
    margin: float | None


def estimate(histories: Sequence[Sequence[float]]) -> Estimate:
    """Estimate the mean over some histories, given each one's figure in the same number of draws.

    The histories are fixed, so only the variance between draws counts, as in stratified sampling.
    """
    mean = fmean(fmean(draws) for draws in histories)
    count = len(histories[0])
    if count < 2:
        return Estimate(mean, None)
    error = math.sqrt(sum(variance(draws) for draws in histories) / count) / len(histories)
    student_t = float(stdtrit(len(histories) * (count - 1), 0.975))
    return Estimate(mean, student_t * error)


def paired_difference(
    first: Sequence[Sequence[float]], second: Sequence[Sequence[float]], factor: float = 1.0
) -> Estimate:
    """Estimate the mean of `first` less `factor` times `second`, draw by draw."""
    return estimate(
        [
            [a - factor * b for a, b in zip(ours, theirs, strict=True)]
            for ours, theirs in zip(first, second, strict=True)
        ]
    )


def paired_ratio(first: Sequence[Sequence[float]], second: Sequence[Sequence[float]]) -> Estimate:
    """Estimate the ratio of two means over the same draws, by the delta method."""
    denominator = estimate(second).mean
    ratio = estimate(first).mean / denominator
    margin = paired_difference(first, second, ratio).margin
    return Estimate(ratio, None if margin is None else margin / denominator)


def breaches_over_product(draws: Sequence[Replay]) -> dict[str, Estimate]:
    """Estimate how many more weighted breaches each baseline has than the product."""

    def breaches(policy: str) -> list[list[float]]:
        return [[draw.policies[policy].weighted_breaches for draw in draws]]

    baselines = [name for name in draws[0].policies if name != PRODUCT]
    return {name: paired_difference(breaches(name), breaches(PRODUCT)) for name in baselines}


def mean_replay(draws: Sequence[Replay]) -> Replay:
    """Return the mean of several draws. It carries the first one's seed."""
    if len(draws) == 1:
        return draws[0]
    return replace(
        draws[0],
        working_days=round(fmean(draw.working_days for draw in draws)),
        load=fmean(draw.load for draw in draws),
        unavoidable_weighted_breaches=fmean(draw.unavoidable_weighted_breaches for draw in draws),
        policies={
            name: mean_measures([draw.policies[name] for draw in draws])
            for name in draws[0].policies
        },
    )


def mean_measures(runs: Sequence[Measures]) -> Measures:
    """Return each measure's mean over the runs that have it, and the most common variant."""
    names = [each.name for each in fields(Measures)]
    return Measures(**{name: _mean([getattr(run, name) for run in runs]) for name in names})


def _mean(values: Sequence[Any]) -> Any:
    given = [value for value in values if value is not None]
    if not given:
        return None
    if isinstance(given[0], str):
        return Counter(given).most_common(1)[0][0]
    if isinstance(given[0], dict):
        keys = dict.fromkeys(key for value in given for key in value)
        return {key: _mean([value.get(key) for value in given]) for key in keys}
    return fmean(given)
