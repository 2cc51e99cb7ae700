"""Who can work together, and which crews do the best work (Bolnokina et al.)."""

from app.scheduling.crew_quality.best import Staffing, best_crews, lift_to_floor
from app.scheduling.timetable.seats import UnstaffableError

__all__ = ["Staffing", "UnstaffableError", "best_crews", "lift_to_floor"]
