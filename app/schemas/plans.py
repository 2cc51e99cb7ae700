"""Asking for a nightly run."""

from typing import Annotated

from pydantic import Field

from app.scheduling.solver.options import Method
from app.schemas.fields import MAX_ID, Draft, Numeric, example
from app.schemas.studio import TimeLimit


class RunDraft(Draft):
    model_config = example(time_limit_seconds=10)

    time_limit_seconds: TimeLimit | None = None
    """By default, the studio's `nightly_time_limit_seconds`."""
    seed: Annotated[int, Field(ge=0, le=MAX_ID), Numeric] = 0
    method: Method = Method.AUTO
