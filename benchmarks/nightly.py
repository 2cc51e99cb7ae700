"""A nightly run through HTTP, with the default objective and real calendars.

python -m benchmarks.nightly [--tasks 5000 --programmers 100]
"""

import argparse
import tempfile
import time
from pathlib import Path
from random import Random

from benchmarks.made_up_studio import fill, finished_run, hire, post
from benchmarks.serving import eventually, serving

SECONDS = 60


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tasks", type=int, default=1_000)
    parser.add_argument("--programmers", type=int, default=40)
    size, random = parser.parse_args(), Random(1)
    with (
        tempfile.TemporaryDirectory() as data,
        serving(Path(data)) as server,
        server.client() as api,
    ):
        fill(api, hire(api, size.programmers, random), size.tasks, random)
        began = time.monotonic()
        run = post(api, "/plans", {"time_limit_seconds": SECONDS})
        run = finished_run(api, run["id"], SECONDS)
        elapsed = time.monotonic() - began
        # A run notes its times a moment after it has ended.
        address = f"/v1/plans/{run['id']}"
        spent = eventually(lambda: api.get(address).json()["seconds"], "the run's times")
    print(f"{run['task_count']} tasks: {run['status']} after {elapsed:.1f} s")
    print(f"Objective {run['objective_before']:,.0f} before, and {run['objective']:,.0f} after")
    if run["bound"] is not None:
        print(
            f"Bound {run['bound']:,.0f}, a proven gap of {1 - run['bound'] / run['objective']:.1%}"
        )
    share = (spent["loading"] + spent["publishing"]) / sum(spent.values())
    print(
        f"Loading {spent['loading']:.2f} s and publishing {spent['publishing']:.2f} s: {share:.1%}"
    )


if __name__ == "__main__":
    main()
