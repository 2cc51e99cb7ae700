"""This module learns from finished tasks how fast people work and how far estimates miss.

Productivity by person and skill follows Nowicki and Waszkowski. The work is done on the
logarithm of actual over expected time, with medians and quantiles: logged time has wild outliers,
and a mean would let one forgotten timer halve somebody's productivity.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import NamedTuple

from app.scheduling.model.problem import Ticket

CONFIDENCE_Z = 1.96
"""The normal quantile of a 95% interval. Fewer than eight tasks give no such interval."""
PRIOR_TASKS = 20
"""A measured spread counts as much as the one assumed before, after this many tasks."""
RECENT_TASKS = 200
"""Only a person's latest so many tasks in a skill count for their speed, since people change."""
RECENT_FOR_SPREAD = 1000
"""A spread is learned from the latest so many tasks."""
QUANTILES = 100
"""A spread is stored as this many equally likely ratios."""
WILDEST = 20
"""Time so many times above or below its estimate is a slip or a lie, and teaches nothing."""
WILDEST_GUESS = 200
"""The same limit for a guessed estimate, which can honestly be wrong by far more."""
DEFAULT_SIGMA = 0.5
"""Before there is any history, one task in ten takes over 1.9 times its estimate."""
TAIL_INDEX = 1.7
"""Real overruns have a heavier tail than a log-normal one. With this Pareto index, one task in a
hundred takes over seven times its estimate, as in the SiP tasks."""
GUESSED_SIGMA = 1.25
"""Before there is any history, one task in ten takes over five times a guessed estimate."""
LONG_HOURS = 16
"""A task planned for longer has a spread of its own: such estimates miss in their own way."""
STEEPEST = 8.0
"""However well estimates have held, a task allowed its planned time and a third may be late."""


class Record(NamedTuple):
    """A task that one person finished, with its estimated and its actual time in hours."""

    programmer: str
    skill: str
    estimate: float
    actual: float
    guessed: bool = False
    """Whether the estimate was triage's guess. Such a task says nothing about anybody's speed."""


@dataclass(frozen=True, slots=True)
class Spread:
    """The distribution of actual over planned time, as equally likely ratios in rising order."""

    ratios: tuple[float, ...]
    long: "Spread | None" = None
    """The spread of long tasks alone, once there have been any."""
    guessed: "Spread | None" = None
    """The spread of tasks with a guessed estimate, once there have been any."""
    median: float = field(init=False, compare=False)
    steepness: float = field(init=False, compare=False)
    """The shape of the log-logistic curve through the median and the ninth decile."""

    def __post_init__(self) -> None:
        median = self.quantile(0.5)
        width = math.log(self.quantile(0.9) / median) / math.log(9)
        object.__setattr__(self, "median", median)
        object.__setattr__(self, "steepness", 1 / max(width, 1 / STEEPEST))

    @classmethod
    def from_ratios(
        cls,
        ratios: Sequence[float] | None,
        long: Sequence[float] | None,
        guessed: Sequence[float] | None,
    ) -> "Spread":
        """Build a spread from its stored ratios. Where none are stored, the default applies."""
        return cls(
            tuple(ratios or DEFAULT_SPREAD.ratios),
            long=cls(tuple(long)) if long else None,
            guessed=cls(tuple(guessed)) if guessed else None,
        )

    @property
    def of_guesses(self) -> "Spread":
        """The spread of guessed estimates: the learned one, or else the default."""
        return self.guessed or DEFAULT_GUESSED_SPREAD

    def of_task(self, hours: float, *, guessed: bool = False) -> "Spread":
        """Return the spread that applies to one task, which is planned to take so many hours."""
        if guessed:
            return self.of_guesses
        if self.long and hours > LONG_HOURS:
            return self.long
        return self

    def of_ticket(self, ticket: Ticket) -> "Spread":
        """Return the spread that applies to a whole ticket: the wider one if a task is guessed."""
        for task in ticket.tasks:
            if task.guessed:
                return self.of_guesses
        return self

    def exceeds(self, ratio: float) -> float:
        """Return the chance that actual over planned time is above `ratio`, as a smooth curve.

        It is 1 / (1 + (ratio / median) ** steepness). The ratios themselves come in steps, as
        people log round figures, and a rule that compares chances needs a slope everywhere.
        """
        if ratio <= 0:
            return 1.0
        return 1 / (1 + math.pow(ratio / self.median, self.steepness))

    def quantile(self, share: float) -> float:
        """Return the ratio that this share of tasks stays within."""
        return self.ratios[min(len(self.ratios) - 1, int(share * len(self.ratios)))]


_SHARES = [(index + 0.5) / QUANTILES for index in range(QUANTILES)]


def _log_normal(sigma: float) -> Spread:
    return Spread(tuple(math.exp(NormalDist(0, sigma).inv_cdf(share)) for share in _SHARES))


def _with_pareto_tail(spread: Spread) -> Spread:
    """Replace the ratios above the ninth decile by those of a Pareto tail that begins there."""
    decile = 9 * QUANTILES // 10
    start, share_above = spread.ratios[decile], 1 - _SHARES[decile]
    tail = (start * (share_above / (1 - share)) ** (1 / TAIL_INDEX) for share in _SHARES[decile:])
    return Spread((*spread.ratios[:decile], *tail))


DEFAULT_SPREAD = _with_pareto_tail(_log_normal(DEFAULT_SIGMA))
DEFAULT_GUESSED_SPREAD = _log_normal(GUESSED_SIGMA)


@dataclass(frozen=True, slots=True)
class Learned:
    """What finished tasks have shown about people's speed and about estimates."""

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
    credible = [record for record in history if _is_credible(record)]
    records = [record for record in credible if not record.guessed]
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
    return Learned(
        by_person=by_person,
        by_skill={skill: math.exp(speed) for skill, speed in team.items()},
        tasks={key: len(logs) for key, logs in recent.items()},
        spread=_learn_spreads(credible, in_use),
    )


def _is_credible(record: Record) -> bool:
    wildest = WILDEST_GUESS if record.guessed else WILDEST
    return 0 < record.estimate / wildest <= record.actual <= record.estimate * wildest


def _learn_spreads(records: Sequence[Record], speeds: Mapping[tuple[str, str], float]) -> Spread:
    """Learn the general spread, and those of long tasks and of guesses where there are any."""
    estimated: list[tuple[float, float]] = []
    guessed: list[tuple[float, float]] = []
    for record in records:
        planned = record.estimate / speeds.get((record.programmer, record.skill), 1.0)
        if record.guessed:
            guessed.append((planned, record.actual))
        else:
            estimated.append((planned, record.actual))
    estimated, guessed = estimated[-RECENT_FOR_SPREAD:], guessed[-RECENT_FOR_SPREAD:]
    long = [(planned, actual) for planned, actual in estimated if planned > LONG_HOURS]
    general = _spread(estimated, prior=DEFAULT_SPREAD)
    return Spread(
        general.ratios,
        long=_spread(long, prior=general) if long else None,
        guessed=_spread(guessed, prior=DEFAULT_GUESSED_SPREAD) if guessed else None,
    )


def _team_speed(logs: Sequence[tuple[float, str]]) -> float:
    """Return the team's log speed, given pairs of a task's log speed and its person.

    It is the smallest effect that remains with any one person left out, so nobody sets it alone.
    """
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
    """Learn a spread from pairs of planned and actual time.

    Each quantile moves from the prior's toward the measured one, the further the more pairs.
    """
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
