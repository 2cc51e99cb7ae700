"""This package finds the crews that do the best work together, after Bolnokina et al."""

from app.scheduling.crew_quality.best import Staffing, best_crews, lift_to_floor
from app.scheduling.timetable.seats import UnstaffableError

__all__ = ["Staffing", "UnstaffableError", "best_crews", "lift_to_floor"]
