"""This module holds the request for a run of the planner."""

from typing import Annotated

from pydantic import Field

from app.scheduling.solver.options import Method
from app.schemas.fields import MAX_ID, Draft, Numeric, example
from app.schemas.studio import TimeLimit


class RunDraft(Draft):
    """A request for a run. Every field is optional."""

    model_config = example(time_limit_seconds=10)

    time_limit_seconds: TimeLimit | None = None
    """By default, the studio's `nightly_time_limit_seconds`."""
    seed: Annotated[int, Field(ge=0, le=MAX_ID), Numeric] = 0
    """Seeds the search, so that another seed may find another plan."""
    method: Method = Method.AUTO
    """`auto` suits every studio. `milp` and `genetic` each run one method alone."""
