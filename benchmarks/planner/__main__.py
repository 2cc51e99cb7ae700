"""Measures the planner and rewrites the tables of docs/benchmarks.md, each as soon as it is done.

python -m benchmarks.planner SHARED [--only SECTION ...]
"""

import argparse
import re
import sys
import tempfile
from pathlib import Path

from benchmarks.planner.running import Bench
from benchmarks.planner.sections import SECTIONS

PAGE = Path(__file__).parents[2] / "docs" / "benchmarks.md"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("shared", type=Path, help="the folder that holds tools/ and data/problems/")
    add("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS), metavar="SECTION")
    add("--seeds", type=int, default=3, help="generated problems for each row")
    add("--real-seeds", type=int, default=3, help="real backlogs for each size and year")
    add("--public-seeds", type=int, default=3, help="seeds for each public instance")
    add("--baseline-cap", type=float, default=600, help="seconds for the paper's model")
    add("--peer-python", default=sys.executable, help="a Python that has PyJobShop")
    add("--scale", type=float, default=1, help="multiplies every limit; then nothing is written")
    add("--keep", type=Path, help="a folder for results, from which a later call goes on")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        (folder := given.keep or Path(scratch)).mkdir(parents=True, exist_ok=True)
        bench = Bench(
            given.shared,
            folder,
            given.peer_python,
            given.seeds,
            given.real_seeds,
            given.public_seeds,
            given.baseline_cap,
            given.scale,
        )
        # Compiles the kernels, if they are not cached yet.
        bench.solve(bench.make("studio", 10, 6), 1)
        for name in given.only:
            text = SECTIONS[name](bench)
            print(f"\n{text}\n", flush=True)
            if given.scale == 1:
                write(name, text)


def write(name: str, text: str) -> None:
    between = re.compile(f"(?<=<!-- {name} -->\n).*?(?=<!-- end -->)", re.DOTALL)
    page, count = between.subn(lambda _: f"{text}\n", PAGE.read_text(), count=1)
    if not count:
        sys.exit(f"{PAGE} has no place marked <!-- {name} -->")
    PAGE.write_text(page)


if __name__ == "__main__":
    main()
