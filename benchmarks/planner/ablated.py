"""`studio-dispatch solve` with one stage of the planner left out.

python benchmarks/planner/ablated.py STAGE PROBLEM.json [OPTIONS]
"""

import sys
from unittest.mock import patch

from app.cli.main import cli
from app.scheduling.solver import strategies
from app.scheduling.solver.annealing.searcher import Searcher
from app.scheduling.solver.core import warm_up

STAND_INS = {
    "search": patch.object(Searcher, "anneal", lambda searcher, run, start, *_: start),
    "prices": patch.object(strategies, "lagrangian_bound", lambda *_: None),
    "order": patch.object(strategies, "_try_advice", lambda *_: None),
    "milp": patch.object(strategies, "MAX_OPTIONS", 0),
}

if __name__ == "__main__":
    warm_up()
    with STAND_INS[sys.argv[1]]:
        cli(["solve", *sys.argv[2:]])
