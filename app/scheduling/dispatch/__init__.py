"""The algorithms of the working day: intake, repair, escalation and the promise."""

from app.scheduling.dispatch.announced import Timetable, verify
from app.scheduling.dispatch.breach_risk import MOST_HASTENED, safer_finish
from app.scheduling.dispatch.choices import Candidate, Choice
from app.scheduling.dispatch.draft import Move, Rescheduling
from app.scheduling.dispatch.escalation import escalate, hasten
from app.scheduling.dispatch.infeasibility import UnplaceableError
from app.scheduling.dispatch.insertion import Insertion, insert
from app.scheduling.dispatch.promises import Promise, promise, units_left
from app.scheduling.dispatch.repair import repair

__all__ = [
    "MOST_HASTENED",
    "Candidate",
    "Choice",
    "Insertion",
    "Move",
    "Promise",
    "Rescheduling",
    "Timetable",
    "UnplaceableError",
    "escalate",
    "hasten",
    "insert",
    "promise",
    "repair",
    "safer_finish",
    "units_left",
    "verify",
]
