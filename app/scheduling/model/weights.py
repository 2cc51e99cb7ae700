"""The conversion of the studio's weights into the planner's objective."""

from app.domain.policy import Weights
from app.scheduling.model.problem import Objective


def objective_for(weights: Weights, unit_minutes: int) -> Objective:
    """Convert weights by the hour into an objective by the unit of time."""
    hours = unit_minutes / 60
    return Objective(
        tardiness=weights.late_hour * hours,
        flow=weights.waiting_hour * hours,
        cost=weights.cost,
        risk=weights.expected_rework,
        makespan=weights.makespan_hour * hours,
        preference=weights.unpreferred_seat,
        reassignment=weights.reassigned_task,
        delay=weights.delayed_hour * hours,
        penalty=weights.profit,
        profit=weights.profit,
        quality=weights.quality,
        levelling=weights.off_target_hour * hours,
        breach=weights.breach,
        weakness=weights.weaker_level,
    )
