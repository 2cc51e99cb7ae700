"""What logged time says about people's speed (Nowicki and Waszkowski) and about estimates.

Everything is in logarithms of actual over expected time, and by medians and quantiles: logged
time has wild outliers, and a mean would let one forgotten timer halve somebody's productivity.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import NamedTuple

CONFIDENCE_Z = 1.96
"""For a 95% interval, which fewer than eight tasks cannot give: they prove nothing."""
PRIOR_TASKS = 20
"""A measured spread counts as much as the one assumed before, after this many tasks."""
RECENT_TASKS = 200
"""Of one person in one skill, only this many count: people change."""
RECENT_FOR_SPREAD = 1000
QUANTILES = 100
WILDEST = 20
"""Time so many times above or below its estimate is a slip or a lie, and teaches nothing."""
DEFAULT_SIGMA = 0.5
"""Before there is any history, one task in ten takes over 1.9 times its estimate."""
LONG_HOURS = 16
"""A task planned for longer has a spread of its own: such estimates miss in their own way."""
STEEPEST = 8.0
"""However well estimates have held, a task allowed its planned time and a third may be late."""


class Record(NamedTuple):
    """One person's finished task. `estimate` and `actual` are in hours."""

    programmer: str
    skill: str
    estimate: float
    actual: float


@dataclass(frozen=True, slots=True)
class Spread:
    """How actual time relates to planned time: equally likely ratios, in rising order."""

    ratios: tuple[float, ...]
    long: "Spread | None" = None
    """That of long tasks alone, once there have been any."""
    median: float = field(init=False, compare=False)
    steepness: float = field(init=False, compare=False)
    """The shape of the log-logistic curve through the median and the ninth decile."""

    def __post_init__(self) -> None:
        median = self.quantile(0.5)
        width = math.log(self.quantile(0.9) / median) / math.log(9)
        object.__setattr__(self, "median", median)
        object.__setattr__(self, "steepness", 1 / max(width, 1 / STEEPEST))

    def of_task(self, hours: float) -> "Spread":
        """For one task that is planned to take so long."""
        return self.long if self.long and hours > LONG_HOURS else self

    def exceeds(self, ratio: float) -> float:
        """The chance that actual over planned time is above `ratio`, as a smooth curve.

        It is 1 / (1 + (ratio / median) ** steepness). The ratios themselves come in steps, as
        people log round figures, and a rule that compares chances needs a slope everywhere.
        """
        if ratio <= 0:
            return 1.0
        return 1 / (1 + math.pow(ratio / self.median, self.steepness))

    def quantile(self, share: float) -> float:
        """The ratio that this share of tasks stays within."""
        return self.ratios[min(len(self.ratios) - 1, int(share * len(self.ratios)))]


_SHARES = [(index + 0.5) / QUANTILES for index in range(QUANTILES)]
DEFAULT_SPREAD = Spread(tuple(math.exp(NormalDist(0, DEFAULT_SIGMA).inv_cdf(s)) for s in _SHARES))


@dataclass(frozen=True, slots=True)
class Learned:
    by_person: dict[tuple[str, str], float]
    """Productivity by programmer and skill."""
    by_skill: dict[str, float]
    """The team's productivity, which is all that is known of somebody without a record."""
    tasks: dict[tuple[str, str], int]
    """How many tasks each figure of `by_person` rests on."""
    spread: Spread
    """What is left unexplained once productivity is allowed for."""

    def productivity(self, programmer: str, skill: str) -> float:
        return self.by_person.get((programmer, skill), self.by_skill.get(skill, 1.0))


def learn(history: Iterable[Record], stated: Mapping[tuple[str, str], float] = {}) -> Learned:
    """Learn from records, oldest first. Those without an estimate or a credible time are skipped.

    Plans use a `stated` productivity in place of the learned one, so the spread starts from it.
    """
    records = [record for record in history if _is_credible(record)]
    speeds: dict[tuple[str, str], list[float]] = defaultdict(list)
    for record in records:
        speeds[record.programmer, record.skill].append(math.log(record.estimate / record.actual))
    recent = {key: logs[-RECENT_TASKS:] for key, logs in speeds.items()}
    pooled: dict[str, list[tuple[float, str]]] = defaultdict(list)
    for (programmer, skill), logs in recent.items():
        pooled[skill] += ((log, programmer) for log in logs)
    team = {skill: _team_speed(sorted(logs)) for skill, logs in pooled.items()}
    by_person = {key: math.exp(_shrunk(logs, toward=team[key[1]])) for key, logs in recent.items()}
    in_use = {**by_person, **stated}
    times = [
        (record.estimate / in_use[record.programmer, record.skill], record.actual)
        for record in records[-RECENT_FOR_SPREAD:]
    ]
    spread = _spread(times, prior=DEFAULT_SPREAD)
    long = [(planned, actual) for planned, actual in times if planned > LONG_HOURS]
    return Learned(
        by_person=by_person,
        by_skill={skill: math.exp(speed) for skill, speed in team.items()},
        tasks={key: len(logs) for key, logs in recent.items()},
        spread=Spread(spread.ratios, _spread(long, prior=spread)) if long else spread,
    )


def _is_credible(record: Record) -> bool:
    return 0 < record.estimate / WILDEST <= record.actual <= record.estimate * WILDEST


def _team_speed(logs: Sequence[tuple[float, str]]) -> float:
    """The least that is shown with any one person left out, so that nobody sets it alone."""
    people = dict.fromkeys(who for _, who in logs)
    without = (_shrunk([log for log, who in logs if who != out], toward=0.0) for out in people)
    return min(without, key=abs)


def _shrunk(logs: Sequence[float], toward: float) -> float:
    """Move from `toward` only as far as the near end of the median's confidence interval."""
    ordered = sorted(logs)
    outside = math.floor((len(logs) - CONFIDENCE_Z * math.sqrt(len(logs))) / 2)
    if outside < 1:
        return toward
    return min(max(toward, ordered[outside - 1]), ordered[-outside])


def _spread(times: Sequence[tuple[float, float]], prior: Spread) -> Spread:
    """Of pairs of planned and actual time. Each quantile moves from the prior's toward theirs."""
    if not times:
        return prior
    ratios = sorted(actual / planned for planned, actual in times)
    trust = len(ratios) / (len(ratios) + PRIOR_TASKS)
    return Spread(
        tuple(
            before * (ratios[int(share * len(ratios))] / before) ** trust
            for share, before in zip(_SHARES, prior.ratios, strict=True)
        )
    )
