"""These are the rules of a crew: who may sit in it, how long it takes, and how good its work is."""

import math
from collections.abc import Mapping

from app.scheduling.model.plan import Crew
from app.scheduling.model.problem import Need, Programmer, Task

People = Mapping[str, Programmer]


def qualifies(person: Programmer, task: Task, need: Need) -> bool:
    """Say whether the person may fill a seat of this need."""
    skill = person.skills.get(need.skill)
    if skill is None or skill.level < need.level:
        return False
    if person.id in task.excluded and task.pin is None:
        return False
    return task.durations is None or person.id in task.durations


def duration(task: Task, crew: Crew, people: People) -> int:
    """Return a task's working units: its slowest member's, unless the crew cooperates."""
    if not crew:
        return task.effort
    if task.durations is not None:
        alone = [task.durations[seat.programmer] for seat in crew]
        if task.max_crew > 1 and min(alone) > 0:
            return _whole_units(1 / sum(1 / units for units in alone))
        return min(alone) if task.max_crew > 1 else max(alone)
    if len(crew) == 1:
        programmer, skill = crew[0].programmer, crew[0].skill
        return _whole_units(task.effort / people[programmer].skills[skill].productivity)
    rates = [people[seat.programmer].skills[seat.skill].productivity for seat in crew]
    return _whole_units(task.effort / (sum(rates) if task.max_crew > 1 else min(rates)))


def comfort(crew: Crew, people: People) -> float:
    """Return how well a crew works together: the mean of k[i][l] over its ordered pairs, with
    k[i][i] = 1.
    """
    ids = [seat.programmer for seat in crew]
    total = sum(1.0 if i == j else people[i].comfort.get(j, 1.0) for i in ids for j in ids)
    return total / len(ids) ** 2 if ids else 1.0


def result(crew: Crew, people: People) -> float:
    """Return the quality that a crew adds: its summed performance times its comfort."""
    performance = sum(people[seat.programmer].skills[seat.skill].performance for seat in crew)
    return performance * comfort(crew, people)


def _whole_units(units: float) -> int:
    # The margin keeps 21 / 0.7, which is 30.000000000000004, from becoming 31.
    return math.ceil(units - 5e-10)
