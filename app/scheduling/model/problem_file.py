"""This module reads problem files and writes plan files: JSON with the field names of the model."""

import json
from dataclasses import asdict, fields
from typing import Annotated, Any

from pydantic import ConfigDict, Field, TypeAdapter, ValidationError

from app.domain.decoding import UndecodableError, decode
from app.scheduling.model.availability import ALWAYS, FOREVER, Availability
from app.scheduling.model.plan import Placement, Plan
from app.scheduling.model.problem import Objective, Problem

MAX_FILE_BYTES = 64 * 2**20
ERRORS_SHOWN = 5

Json = dict[str, Any]
Time = Annotated[int, Field(ge=0, le=FOREVER)]

_CONFIG = ConfigDict(arbitrary_types_allowed=True, allow_inf_nan=False, coerce_numbers_to_str=True)
# Pydantic takes a configuration for a dataclass only from a type that encloses it.
_PROBLEM = TypeAdapter(tuple[Problem], config=_CONFIG)
_WINDOWS = TypeAdapter(list[tuple[Time, Time | None]])


class ProblemFileError(ValueError):
    """The bytes are not a problem file. The message names the place and the cause."""


def parse_problem(data: bytes) -> Problem:
    """Read a problem in any usual encoding. Only its shape is checked; see `validate`."""
    document = _decode(data)
    _refuse_unknown_terms(document.get("objective"))
    programmers = document.get("programmers")
    for index, person in enumerate(programmers if isinstance(programmers, list) else []):
        if isinstance(person, dict):
            place = f"programmers[{index}].available"
            person["available"] = _availability(person.get("available"), place)
    try:
        return _PROBLEM.validate_python((document,))[0]
    except ValidationError as error:
        raise ProblemFileError(_describe(error, skip=1)) from None


def problem_to_json(problem: Problem) -> Json:
    """Return a problem in the form of its file, with the fields at their default left out."""
    document: Json = _PROBLEM.dump_python(
        (problem,), mode="json", exclude_defaults=True, fallback=_windows_to_json
    )[0]
    return document


def plan_to_json(plan: Plan) -> Json:
    document = {
        "status": plan.status.value,
        "objective": plan.objective,
        "bound": plan.bound,
        "stages": [asdict(stage) for stage in plan.stages],
        "tasks": [_placement_to_json(placement) for placement in plan.tasks],
    }
    return document | ({"reason": plan.reason} if plan.reason else {})


def _decode(data: bytes) -> Json:
    if len(data) > MAX_FILE_BYTES:
        raise ProblemFileError(f"the file is larger than {MAX_FILE_BYTES // 2**20} MB")
    if not data.strip():
        raise ProblemFileError("the file is empty")
    try:
        text = decode(data).text
    except UndecodableError as error:
        raise ProblemFileError(str(error)) from None
    try:
        document = json.loads(text)
    except ValueError as error:
        raise ProblemFileError(f"the file is not JSON: {error}") from None
    except RecursionError:
        raise ProblemFileError("the file is nested too deeply") from None
    if not isinstance(document, dict):
        raise ProblemFileError("the file must hold one JSON object")
    return document


def _refuse_unknown_terms(objective: object) -> None:
    """Refuse a misspelt term of the objective, which would otherwise silently weigh nothing."""
    if not isinstance(objective, dict):
        return
    known = [field.name for field in fields(Objective)]
    for term in objective:
        if term not in known:
            raise ProblemFileError(f"objective: {term!r} is not one of {', '.join(known)}")


def _availability(value: object, place: str) -> Availability:
    if value is None:
        return ALWAYS
    try:
        windows = _WINDOWS.validate_python(value)
    except ValidationError as error:
        raise ProblemFileError(_describe(error, prefix=place)) from None
    for index, (start, end) in enumerate(windows):
        if end is not None and end < start:
            raise ProblemFileError(f"{place}[{index}]: the window ends before it starts")
    return Availability((start, FOREVER if end is None else end) for start, end in windows)


def _describe(error: ValidationError, prefix: str = "", skip: int = 0) -> str:
    lines = []
    for detail in error.errors()[:ERRORS_SHOWN]:
        steps = detail["loc"][skip:]
        path = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in steps)
        lines.append(f"{(prefix + path).lstrip('.')}: {detail['msg']}")
    hidden = error.error_count() - len(lines)
    return "; ".join(lines) + (f"; and {hidden} more" if hidden else "")


def _windows_to_json(available: Availability) -> list[list[int | None]]:
    return [[start, None if end >= FOREVER else end] for start, end in available]


def _placement_to_json(placement: Placement) -> Json:
    row = {
        "id": placement.id,
        "start": placement.start,
        "end": placement.end,
        "crew": [asdict(seat) for seat in placement.crew],
    }
    return row | ({"parts": [list(part) for part in placement.parts]} if placement.parts else {})
