"""What each part of the dispatcher is worth: python -m benchmarks.ablation SHARED RESULTS

The SiP years are replayed in full and with one part left out. The table gives the paired changes
in a year, with their 95% intervals. Finished runs are kept, as by `benchmarks.replay`.
"""

import argparse

from benchmarks.replay import Column, Figure, add_draw_arguments, breaches, markdown, shown
from benchmarks.replay_runs import KINDS, Results, Variant

DISPATCH = "app.scheduling.dispatch"
FIGURES: dict[str, Figure] = {
    "Weighted breaches": breaches,
    "Weighted late hours": lambda measures: measures.weighted_late_hours,
    "Moves, a ticket": lambda measures: measures.moves_per_ticket,
}


def nothing(*arguments: object, **options: object) -> None:
    return None


def nobody(*arguments: object) -> list[object]:
    return []


PARTS: dict[str, dict[str, object]] = {
    "going ahead": {f"{DISPATCH}.placing.rule_for": nothing},
    "choosing when free": {f"{DISPATCH}.improvement.choose_next": nothing},
    "reinsertion": {f"{DISPATCH}.improvement.reinsert": nothing},
    "coverage": {f"{DISPATCH}.tuning.UNCOVERED_HOURS": 10**6},
    "the margin on a wait": {"app.scheduling.model.finish_cost.WAIT_MARGIN_HOURS": 0},
    "stepping aside": {f"{DISPATCH}.tuning.RIPPLE": 10**6},
    "the firm price": {f"{DISPATCH}.tuning.FIRM_SHARE": 0},
    "asking first": {"app.simulation.dispatching.worth_asking_about": nobody},
}
"""Each part is left out by replacing these functions or constants."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_draw_arguments(parser, seeds=[11, 12])
    parser.add_argument("--kind", choices=list(KINDS), default="plain")
    parser.add_argument("--without", nargs="+", choices=list(PARTS), default=list(PARTS))
    given = parser.parse_args()
    results = Results(given.shared, given.results)

    def played(name: str, patches: dict[str, object]) -> Column:
        variant = Variant(name, forecasts=False, patches=patches)
        column = Column(results, given.kind, variant, given.years, given.seeds)
        results.play_missing(column.runs(), given.processes)
        return column

    whole, rows = played(given.label, {}), [["Without", *FIGURES]]
    for part in given.without:
        column = played(f"{given.label}, without {part}", PARTS[part])
        changes = (column.less(whole, figure) for figure in FIGURES.values())
        rows.append([part, *(shown(change, "+,.1f") for change in changes)])
    print(markdown(rows))


if __name__ == "__main__":
    main()
