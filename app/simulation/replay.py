"""One scenario, played by the product and by each baseline."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from app.domain.policy import Policy
from app.simulation.baselines import BASELINES, all_habits
from app.simulation.dispatching import Dispatching
from app.simulation.measures import Measures, measure, unavoidable_breaches, with_promises
from app.simulation.office import play
from app.simulation.reporting import Reporting
from app.simulation.scenario import WORKING_DAY, Scenario

PRODUCT = "dispatch"


@dataclass(frozen=True, slots=True)
class Replay:
    """Field names are those of the JSON that `simulate` prints."""

    seed: int
    reporting: Reporting
    tickets: int
    programmers: int
    working_days: int
    load: float
    unavoidable_weighted_breaches: float
    policies: dict[str, Measures]


def label(policy: str) -> str:
    return policy.replace("_", " ").capitalize()


def replay(
    scenario: Scenario,
    policy: Policy,
    seed: int,
    reporting: Reporting = Reporting.PROMPT,
    on_ticket: Callable[[], None] = lambda: None,
) -> Replay:
    """`on_ticket` is called as the product finishes each ticket, which takes most of the time."""
    policies = {PRODUCT: play_product(scenario, policy, seed, reporting, on_ticket)}
    policies |= {name: play_baseline(scenario, policy, name) for name in BASELINES}
    return Replay(
        seed=seed,
        reporting=reporting,
        tickets=len(scenario.jobs),
        programmers=len(scenario.team),
        working_days=scenario.hours.worked_until(scenario.jobs[-1].arrives) // WORKING_DAY + 1,
        load=scenario.load,
        unavoidable_weighted_breaches=unavoidable_breaches(scenario, policy),
        policies=policies,
    )


def play_product(
    scenario: Scenario,
    policy: Policy,
    seed: int,
    reporting: Reporting = Reporting.PROMPT,
    on_ticket: Callable[[], None] = lambda: None,
) -> Measures:
    product = Dispatching(scenario.team, scenario.hours, policy, seed, reporting)
    log = play(scenario, product, on_ticket)
    return replace(
        with_promises(measure(scenario, log, policy), scenario, log, product.forecaster.promises),
        moves_per_ticket=product.moves / len(scenario.jobs),
        handovers_per_ticket=product.handovers / len(scenario.jobs),
        assignments_per_ticket=product.assignments / len(scenario.jobs),
        firm_kept=product.firm_kept,
    )


def play_baseline(scenario: Scenario, policy: Policy, name: str) -> Measures:
    """The baseline's best run, chosen with hindsight."""
    runs = (
        replace(measure(scenario, play(scenario, BASELINES[name](each)), policy), variant=str(each))
        for each in all_habits(policy)
    )
    return min(runs, key=lambda run: (run.weighted_breaches, run.weighted_late_hours))
