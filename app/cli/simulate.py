"""`studio-dispatch simulate`: would this have done better than what we do now?"""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli.opening import DataDir, fail, reported_in_one_line
from app.simulation.reporting import Reporting

if TYPE_CHECKING:
    from app.domain.policy import Policy
    from app.simulation.replay import Replay
    from app.simulation.scenario import Scenario

MADE_UP_WEEKS, MADE_UP_LOAD = 13, 0.85
LEAST_LOAD, MOST_LOAD = 0.05, 1.5


def _option(help_text: str, **more: Any) -> Any:
    return typer.Option(help=help_text, **{"show_default": False, **more})


def _day(help_text: str) -> Any:
    return _option(help_text, formats=["%Y-%m-%d"], metavar="YYYY-MM-DD")


def simulate(
    seed: Annotated[int, typer.Option(help="Seeds the made-up history and the planner.")] = 0,
    as_json: Annotated[bool, typer.Option("--json", help="Print the results as JSON.")] = False,
    history: Annotated[Path | None, _option("Replay this CSV or xlsx file.")] = None,
    join: Annotated[Path | None, _option("A file with more columns for --history.")] = None,
    stored: Annotated[
        bool, typer.Option("--stored", help="Replay the database's history, with its settings.")
    ] = False,
    data_dir: DataDir = None,
    since: Annotated[datetime | None, _day("Leave out tickets created before this day.")] = None,
    until: Annotated[datetime | None, _day("Leave out tickets created after this day.")] = None,
    weeks: Annotated[
        int | None,
        _option("The made-up history's length.", min=1, max=520, show_default=str(MADE_UP_WEEKS)),
    ] = None,
    load: Annotated[
        float | None,
        _option(
            "Scale the gaps between arrivals, so that work fills this share of the team's time.",
            min=LEAST_LOAD,
            max=MOST_LOAD,
            show_default=f"{MADE_UP_LOAD} if made up, else as it happened",
        ),
    ] = None,
    add_programmer: Annotated[
        list[str] | None,
        _option("Replay again with one more person. May be repeated.", metavar="SKILL[,SKILL]"),
    ] = None,
    reporting: Annotated[
        Reporting,
        typer.Option(
            help="What the simulated people tell the product: each start and close at once; only "
            "closes; or closes up to two hours late, while one time in five they skip a ticket."
        ),
    ] = Reporting.PROMPT,
    chart: Annotated[Path | None, _option("Also write the chart to this SVG file.")] = None,
) -> None:
    """Replay a history through the product, and through three ordinary ways of routing tickets."""
    stored = stored or data_dir is not None
    made_up = history is None and not stored
    for is_wrong, option, why in [
        (history is not None and stored, "--history", "give a file or the database, not both"),
        (join is not None and history is None, "--join", "it needs --history"),
        (weeks is not None and not made_up, "--weeks", "use --since and --until for real history"),
        (chart is not None and not chart.parent.is_dir(), "--chart", "its folder does not exist"),
    ]:
        if is_wrong:
            raise typer.BadParameter(why, param_hint=option)

    from app.cli import simulate_report, simulate_sources
    from app.domain.policy import Policy
    from app.simulation.history import UnusableHistoryError, created_between, synthetic_history
    from app.simulation.scenario import derive

    policy = Policy()
    if history is not None:
        past = simulate_sources.from_file(history, join)
    elif stored:
        past, policy = simulate_sources.from_database(data_dir)
    else:
        past, load = synthetic_history(seed, weeks or MADE_UP_WEEKS), load or MADE_UP_LOAD
    try:
        past = created_between(past, since and since.date(), until and until.date())
        scenario = larger = derive(past, seed, load)
        for skills in add_programmer or ():
            larger = larger.with_programmer(name.strip() for name in skills.split(","))
    except UnusableHistoryError as error:
        fail(str(error))
    if load is None and scenario.load > MOST_LOAD:
        fail(
            f"The work would fill {scenario.load:.0%} of the team's time, so that the queue only "
            "grows. Check the creation dates, or pass --load."
        )
    scenarios = [scenario, larger] if add_programmer else [scenario]
    replays = _replay(scenarios, policy, seed, reporting)
    report = simulate_report.Report(policy, made_up, add_programmer or [], *replays)
    report.print(as_json=as_json)
    if chart is not None:
        with reported_in_one_line():
            chart.write_text(report.chart(), encoding="utf-8")


def _replay(
    scenarios: list["Scenario"], policy: "Policy", seed: int, reporting: Reporting
) -> list["Replay"]:
    from rich.console import Console
    from rich.progress import Progress

    from app.scheduling.solver.core import warm_up
    from app.simulation.replay import replay

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bars:
        bar = bars.add_task("Loading the planner (a minute, the first time)", total=None)
        warm_up()
        bars.update(bar, description="Replaying", total=sum(len(s.jobs) for s in scenarios))
        return [
            replay(each, policy, seed, reporting, lambda: bars.advance(bar)) for each in scenarios
        ]
