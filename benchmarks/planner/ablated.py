"""`studio-dispatch solve` with no MILP. Every thread searches for all the time that it had.

python benchmarks/planner/ablated.py PROBLEM.json [OPTIONS]
"""

import sys
from unittest.mock import patch

from app.cli.main import cli
from app.scheduling.solver import sequencing
from app.scheduling.solver.budget import Limit
from app.scheduling.solver.core_search import CoreSearch
from app.scheduling.solver.milp import stage


def search_on(core: CoreSearch, limit: Limit, search: stage.Search) -> bool:
    core.on_each_thread(lambda: search(core, limit))
    return True


if __name__ == "__main__":
    with patch.object(stage, "finish", search_on), patch.object(sequencing, "MAX_OPTIONS", 0):
        cli(["solve", *sys.argv[1:]])
