"""`studio-dispatch simulate` shows whether the product would have done better than a queue."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli.opening import DataDir, fail, reported_in_one_line
from app.simulation.options import Conditions, Deadlines, Estimates, Reporting, Usage

if TYPE_CHECKING:
    from app.cli.simulate_sources import Source
    from app.domain.policy import Policy
    from app.simulation.replay import Replay
    from app.simulation.scenario import Scenario

MADE_UP_WEEKS, MADE_UP_LOAD = 13, 0.85
LEAST_LOAD, MOST_LOAD = 0.05, 1.5
DRAWS = 3
"""Without `--seed` or `--seeds`, so many seeds are played."""


def _option(help_text: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=help_text, **{"show_default": False, **more})


def _day(help_text: str) -> Any:
    return _option(help_text, formats=["%Y-%m-%d"], metavar="YYYY-MM-DD")


def simulate(
    seed: Annotated[
        int | None, _option("Play only the draw of this seed, or with --seeds, begin at it.")
    ] = None,
    seeds: Annotated[
        int | None,
        _option("Average over so many seeds.", min=1, max=1000, show_default=str(DRAWS)),
    ] = None,
    as_json: Annotated[bool, _option("Print the results as JSON.", "--json")] = False,
    history: Annotated[Path | None, _option("Replay this CSV or xlsx file.")] = None,
    join: Annotated[Path | None, _option("A file with more columns for --history.")] = None,
    stored: Annotated[
        bool,
        _option("Replay the database's history, with its people, hours and settings.", "--stored"),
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
            "Scale the gaps between arrivals, so that tickets fill this share of the time that "
            "projects leave.",
            min=LEAST_LOAD,
            max=MOST_LOAD,
            show_default=f"{MADE_UP_LOAD} if made up, else as it happened",
        ),
    ] = None,
    project_percent: Annotated[
        int | None, _option("Everybody owes this share of their time to projects.", min=0, max=95)
    ] = None,
    estimates: Annotated[
        Estimates,
        typer.Option(help="Use the history's estimates, or guess each from earlier tickets."),
    ] = Estimates.GIVEN,
    deadlines: Annotated[
        Deadlines,
        typer.Option(help="Whether a ticket without a deadline is allowed more time if larger."),
    ] = Deadlines.BY_SIZE,
    parts: Annotated[
        bool,
        _option("Split larger tickets into four parts, and let people differ in speed.", "--parts"),
    ] = False,
    no_nightly: Annotated[bool, _option("Leave out the nightly runs.", "--no-nightly")] = False,
    add_programmer: Annotated[
        list[str] | None,
        _option("Replay again with one more person. May be repeated.", metavar="SKILL[,SKILL]"),
    ] = None,
    reporting: Annotated[
        Reporting,
        typer.Option(
            help="What the simulated people tell the product: each start, close and time spent; "
            "only closes; or closes up to two hours late, while they sometimes skip a ticket."
        ),
    ] = Reporting.PROMPT,
    chart: Annotated[Path | None, _option("Also write the chart to this SVG file.")] = None,
) -> None:
    """Replay a history through the product, and through the usual ways of routing tickets."""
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
    from app.simulation.history import UnusableHistoryError
    from app.simulation.office import StalledError

    if history is not None:
        source = simulate_sources.file_source(history, join)
    elif stored:
        source = simulate_sources.database_source(data_dir)
    else:
        source = simulate_sources.made_up_source(weeks or MADE_UP_WEEKS)
        load = load or MADE_UP_LOAD
    conditions = Conditions(load, estimates, deadlines, parts, project_percent)
    usage = Usage(reporting, nightly=not no_nightly)
    try:
        draws = _draws(source, _seeds(seed, seeds), conditions, since, until)
        teams = [draws, _with_programmers(draws, add_programmer)] if add_programmer else [draws]
        replays = _replay(teams, source.policy, usage)
    except (UnusableHistoryError, StalledError) as error:
        fail(str(error))

    report = simulate_report.Report(source.policy, made_up, add_programmer or [], *replays)
    report.print(as_json=as_json)
    if chart is not None:
        with reported_in_one_line():
            chart.write_text(report.chart(), encoding="utf-8")


def _seeds(first: int | None, count: int | None) -> range:
    if first is None:
        return range(count or DRAWS)
    return range(first, first + (count or 1))


def _draws(
    source: "Source",
    seeds: range,
    conditions: Conditions,
    since: datetime | None,
    until: datetime | None,
) -> dict[int, "Scenario"]:
    """Return each seed's scenario. A history that leaves nothing to chance has only one."""
    from app.simulation.derivation import derive
    from app.simulation.history import created_between

    draws = {}
    for seed in seeds:
        past = created_between(source.history(seed), since and since.date(), until and until.date())
        draws[seed] = derive(past, seed, conditions, source.workplace)
    first = draws[seeds[0]]
    if conditions.load is None and first.load > MOST_LOAD:
        fail(
            f"The work would fill {first.load:.0%} of the team's time for tickets, so that the "
            "queue only grows. Check the creation dates, or pass --load."
        )
    if all(scenario == first for scenario in draws.values()):
        return {seeds[0]: first}
    return draws


def _with_programmers(draws: dict[int, "Scenario"], added: list[str]) -> dict[int, "Scenario"]:
    larger = dict(draws)
    for skills in added:
        names = [name.strip() for name in skills.split(",")]
        larger = {seed: scenario.with_programmer(names) for seed, scenario in larger.items()}
    return larger


def _replay(
    teams: list[dict[int, "Scenario"]], policy: "Policy", usage: Usage
) -> list[list["Replay"]]:
    """Play every draw of each team, under a progress bar."""
    from rich.console import Console
    from rich.progress import Progress

    from app.scheduling.solver.warm_up import warm_up
    from app.simulation.replay import replay

    console = Console(stderr=True)
    tasks = sum(len(scenario.jobs) for draws in teams for scenario in draws.values())
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bars:
        bar = bars.add_task("Loading the planner (a minute, the first time)", total=None)
        if usage.nightly:
            warm_up()
        bars.update(bar, description="Replaying", total=tasks)
        return [
            [
                replay(scenario, policy, seed, usage, lambda: bars.advance(bar))
                for seed, scenario in draws.items()
            ]
            for draws in teams
        ]
