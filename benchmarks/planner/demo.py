"""The problem of the demo's nightly run, as the service itself states it."""

import tempfile
from pathlib import Path

from benchmarks.serving import eventually, serving


def demo_problem() -> str:
    """The demo is dated from the present, so the problem varies with the hour and the weekday."""
    with (
        tempfile.TemporaryDirectory() as data,
        serving(Path(data), "--demo") as server,
        server.client() as api,
    ):

        def stated() -> str | None:
            answer = api.get("/v1/plans/1/problem")
            return answer.text if answer.is_success else None

        return eventually(stated, "the demo's nightly run")
