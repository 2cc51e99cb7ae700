"""The options that say what kind of studio a replay stands for. Importing them costs nothing."""

from dataclasses import dataclass
from enum import StrEnum


class Reporting(StrEnum):
    """How much the simulated people tell the product."""

    PROMPT = "prompt"
    """They report each start and each finish at once, and log their time."""
    CLOSES_ONLY = "closes-only"
    """They report each finish at once, and nothing else."""
    SLOPPY = "sloppy"
    """They report each finish up to two hours late, and sometimes take a ticket out of order."""


class Estimates(StrEnum):
    """Where the estimates that the policies see come from."""

    GIVEN = "given"
    """They are the history's own."""
    GUESSED = "guessed"
    """Each is the median actual time of the skill's earlier tickets."""


class Deadlines(StrEnum):
    """How a ticket gets a deadline if the history has none for it."""

    BY_SIZE = "by-size"
    """Its priority allows some hours, and its estimate adds to them."""
    FLAT = "flat"
    """Its priority alone decides, as in most support contracts."""


@dataclass(frozen=True, slots=True)
class Conditions:
    """How a history is turned into a scenario. Every policy faces the same conditions."""

    load: float | None = None
    """The share of the time for tickets that they fill. With None, they arrive as they did."""
    estimates: Estimates = Estimates.GIVEN
    deadlines: Deadlines = Deadlines.BY_SIZE
    parts: bool = False
    """Whether larger tickets come in four parts, and people differ in speed."""
    project_percent: int | None = None
    """The share of everybody's time that is owed to projects."""


@dataclass(frozen=True, slots=True)
class Usage:
    """These options say how the simulated studio uses the product in a replay.

    They set how people report their work, whether the planner runs each night, and whether dates
    are forecast and kept up to date. They make no difference to the baselines.
    """

    reporting: Reporting = Reporting.PROMPT
    nightly: bool = True
    """Whether the planner runs each night."""
    forecasts: bool = True
    """Whether dates are forecast. They steer nothing, so a count of breaches can do without."""
    follows_promises: bool = True
    """Whether open tickets are forecast again, to count how often a promised date changes."""
