"""`studio-dispatch solve` with no MILP. Every thread searches for all the time that it had.

python benchmarks/planner/ablated.py PROBLEM.json [OPTIONS]
"""

import sys
from unittest.mock import patch

from app.cli.main import cli
from app.scheduling.solver import strategies, waiting
from app.scheduling.solver.annealing.run import Run
from app.scheduling.solver.lagrangian.dual import Dual
from app.scheduling.solver.milp.stage import Search


def search_on(run: Run, dual: Dual, search: Search) -> None:
    with run.stage("search"):
        run.together([lambda: search(run.left())] * run.threads)


if __name__ == "__main__":
    with (
        patch.object(waiting, "finish_by_milp", search_on),
        patch.object(strategies, "finish_by_milp", search_on),
        patch.object(strategies, "MAX_OPTIONS", 0),
    ):
        cli(["solve", *sys.argv[1:]])
