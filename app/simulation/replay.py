"""A replay plays one scenario with the product and with each baseline."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from app.domain.policy import Policy
from app.simulation.baselines import BASELINES, baselines_for
from app.simulation.dispatching import Dispatching
from app.simulation.habits import all_habits
from app.simulation.measures import Measures, measure, unavoidable_breaches
from app.simulation.office import play
from app.simulation.options import Reporting, Usage
from app.simulation.promise_measures import with_promised_dates, with_promises
from app.simulation.scenario import WORKING_DAY, Scenario

PRODUCT = "dispatch"


@dataclass(frozen=True, slots=True)
class Replay:
    """The results of one draw. The field names are those of the JSON that `simulate` prints."""

    seed: int
    reporting: Reporting
    tickets: int
    programmers: int
    working_days: int
    load: float
    unavoidable_weighted_breaches: float
    policies: dict[str, Measures]


def label(policy: str) -> str:
    """Return a policy's name as a heading."""
    return policy.replace("_", " ").capitalize()


def replay(
    scenario: Scenario,
    policy: Policy,
    seed: int,
    usage: Usage,
    on_finish: Callable[[], None] = lambda: None,
) -> Replay:
    """Play a scenario under every policy.

    `on_finish` is called for each task that is finished with the product, which takes longest.
    """
    policies = {PRODUCT: play_product(scenario, policy, seed, usage, on_finish)}
    for name in baselines_for(scenario):
        policies[name] = best_run(play_baseline(scenario, policy, name))
    return Replay(
        seed=seed,
        reporting=usage.reporting,
        tickets=len(scenario.tickets),
        programmers=len(scenario.team),
        working_days=scenario.hours.worked_until(scenario.last_arrival) // WORKING_DAY + 1,
        load=scenario.load,
        unavoidable_weighted_breaches=unavoidable_breaches(scenario, policy),
        policies=policies,
    )


def play_product(
    scenario: Scenario,
    policy: Policy,
    seed: int,
    usage: Usage,
    on_finish: Callable[[], None] = lambda: None,
) -> Measures:
    """Play a scenario with people who use the product."""
    routing = Dispatching(scenario, policy, seed, usage)
    log = play(scenario, routing, on_finish)
    product, tickets = routing.product, len(scenario.tickets)
    measures = replace(
        measure(scenario, log, policy),
        moves_per_ticket=product.moves / tickets,
        handovers_per_ticket=product.handovers / tickets,
        assignments_per_ticket=product.assignments / tickets,
        questions_per_ticket=routing.questions / tickets,
        firm_kept=product.firm_kept,
    )
    if promises := product.forecaster.promises:
        measures = with_promises(measures, scenario, log, promises)
    if promised_dates := product.forecaster.promised_dates:
        measures = with_promised_dates(measures, log, promised_dates)
    return measures


def play_baseline(scenario: Scenario, policy: Policy, name: str) -> list[Measures]:
    """Play a scenario with a baseline, once for each of the habits with which it is tried."""
    baseline, runs = BASELINES[name], []
    for habits in all_habits(policy, baseline.orders):
        log = play(scenario, baseline.routing(habits))
        runs.append(replace(measure(scenario, log, policy), variant=str(habits)))
    return runs


def best_run(runs: list[Measures]) -> Measures:
    """Return the run that counts for a baseline: the best, chosen with hindsight."""
    return min(runs, key=lambda run: (run.weighted_breaches, run.weighted_late_hours))
