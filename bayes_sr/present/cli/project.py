"""``bayes-sr project``: what will happen to the stock under each fishing plan."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from bayes_sr.core.blocks import texts_in
from bayes_sr.core.display import Display
from bayes_sr.core.errors import DataError, check_integer, check_probability
from bayes_sr.core.messages import sentences
from bayes_sr.present.cli.common import NOT_CONVERGED, Candidates, Data, Json, Model, Plot, Projecting, Quiet
from bayes_sr.present.typed import by_name, read_goal, read_points, read_rate

_NAMED = " It may be repeated, and may start with NAME=."


def project(
    data: Data,
    projecting: Projecting,
    rate: Annotated[
        list[str] | None,
        Option(metavar="<share>", help=f"A rule that catches this share of every run.{_NAMED}"),
    ] = None,
    goal: Annotated[
        list[str] | None,
        Option(
            metavar="<spawners>",
            help=f"A rule that leaves an escapement, or a range such as 40000-60000.{_NAMED}",
        ),
    ] = None,
    min_rate: Annotated[
        float | None, Option(metavar="<share>", help="The least harvest rate of each --goal.")
    ] = None,
    max_rate: Annotated[
        float | None, Option(metavar="<share>", help="The greatest harvest rate of each --goal.")
    ] = None,
    rule: Annotated[
        list[str] | None,
        Option(
            metavar="<run:rate,...>",
            help=f"A rule whose rate is interpolated between runs, as in 0:0,7e6:0.15,20e6:0.7.{_NAMED}",
        ),
    ] = None,
    rules: Annotated[
        Path | None,
        Option(
            metavar="<file>",
            help="A CSV file of rules. Its columns are rule, and any of rate, run, year, goal, goal_upper, "
            "min_rate and max_rate.",
        ),
    ] = None,
    with_usual: Annotated[
        bool, Option("--with-usual", help="Compare the usual rules too, ahead of your own.")
    ] = False,
    chance: Annotated[
        float | None,
        Option(
            metavar="<share>", help="Also find the highest harvest rate that gives this chance of the target."
        ),
    ] = None,
    by: Annotated[
        int | None,
        Option(metavar="<year>", help="The year in which --chance must be met: by default, the last."),
    ] = None,
    futures: Annotated[int, Option(metavar="<n>", help="The number of futures to simulate.")] = 4000,
    prob: Annotated[float, Option(metavar="<share>", help="The probability of each interval.")] = 0.9,
    *,
    candidates: Candidates,
    model: Model,
    plot: Plot = None,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Project the stock under harvest rules: its catch, its risks and its chance of rebuilding.

    With no rule, it compares no fishing, the recent harvest rate and the advised goal.
    """
    import bayes_sr as sr
    from bayes_sr.analysis.projection.project import FEWEST_DRAWS, MOST_DRAWS, check_request
    from bayes_sr.present.cli.output import (
        check_plot,
        print_json,
        print_notes,
        print_result,
        print_text,
        write_plot,
    )

    limits = {
        name: value for name, value in (("min_rate", min_rate), ("max_rate", max_rate)) if value is not None
    }
    given = _rules(rate or [], goal or [], rule or [], rules, limits)
    if chance is not None:
        check_probability("--chance", chance)
    elif by is not None:
        raise DataError("--by is the year for --chance, which was not given.")
    check_plot(plot, [*data.paths(), *([rules] if rules else [])])
    stock, fitting = data.load(), candidates.keywords() | model.keywords()
    options: dict[str, Any] = projecting.keywords() | {"prob": prob, "seed": fitting["seed"]}
    options["draws"] = check_integer("--futures", futures, FEWEST_DRAWS, MOST_DRAWS)
    check_request(stock, given, **options)
    advice = sr.advise(stock, progress=not quiet, **fitting)
    future = sr.project(advice, given, with_usual=with_usual, progress=not quiet, **options)
    found = None if chance is None else future.highest_rate(year=by, chance=chance)
    if as_json:
        print_json(
            {"seed": options["seed"], **_figures(future), "highest_rate": found and _search_figures(found)}
        )
        print_notes(future.notes)
    else:
        if found:
            print_text(sentences(Display(found).headline, *texts_in(Display(found).answer)[:1]))
            print()
        print_result(future)
    if plot is not None:
        from bayes_sr.present.plots.futures import height

        write_plot(plot, future.plot, height(future))
    if not future.converged:
        raise typer.Exit(NOT_CONVERGED)


def _rules(
    rates: list[str], goals: list[str], points: list[str], file: Path | None, limits: dict[str, float]
) -> dict[str, Any] | None:
    from bayes_sr.present.cli.rules_file import read_rules

    if limits and not goals:
        raise DataError("--min-rate and --max-rate are the limits of a --goal, and none was given.")
    return by_name(
        [
            *(read_rate("--rate", text) for text in rates),
            *(read_goal("--goal", text, **limits) for text in goals),
            *(read_points("--rule", text) for text in points),
            *(read_rules(file) if file else []),
        ]
    )


def _figures(future: Any) -> dict[str, Any]:
    names = (
        "converged",
        "years",
        "rules",
        "scenario",
        "target",
        "quasi_extinction",
        "prob",
        "table",
        "by_year",
    )
    return {
        "stock": future.name,
        **{name: getattr(future, name) for name in names},
        "target_spawners": future.level(),
        "lines": future.lines and {name: _figures(line) for name, line in future.lines.items()},
        "recent": future.recent and _figures(future.recent),
        "notes": future.notes,
    }


def _search_figures(found: Any) -> dict[str, Any]:
    figures = {name: getattr(found, name) for name in ("rate", "chance", "year", "target", "table")}
    return figures | {"recent_rate": found.recent and found.recent.rate}
