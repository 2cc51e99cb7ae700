"""This module splits each person's time among their skills, so that no hour is counted twice."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

ROUNDS = 30
LEAST_WORK = 30.0
"""Minutes that are added to each skill's work, so that a skill with none still gets some time."""


def split_by_skill(
    skills: Sequence[Sequence[str]], time: Sequence[float], work: Mapping[str, float]
) -> list[dict[str, float]]:
    """Return, for each person, the part of their time that goes to each of their skills.

    `skills` and `time` are by person. Everybody starts with equal parts. Each round multiplies
    each part by its skill's load, which is work over time, and scales the person's parts back to a
    sum of one. This is iterative proportional fitting, and it evens out the loads as far as
    people's skills allow.
    """
    splits = [dict.fromkeys(held, 1 / len(held)) for held in skills]
    for _ in range(ROUNDS):
        supply: dict[str, float] = defaultdict(float)
        for split, minutes in zip(splits, time, strict=True):
            for skill, part in split.items():
                supply[skill] += part * minutes
        loads = {
            skill: (work.get(skill, 0.0) + LEAST_WORK) / max(minutes, 1.0)
            for skill, minutes in supply.items()
        }
        splits = [_reweighted(split, loads) for split in splits]
    return splits


def _reweighted(split: Mapping[str, float], loads: Mapping[str, float]) -> dict[str, float]:
    weights = {skill: part * loads[skill] for skill, part in split.items()}
    total = sum(weights.values())
    return {skill: weight / total for skill, weight in weights.items()}
