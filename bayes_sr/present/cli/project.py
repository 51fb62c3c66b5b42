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
from bayes_sr.present.typed_rules import by_name, read_covariates, read_goal, read_points, read_rate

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
    at: Annotated[
        list[str] | None,
        Option(
            metavar="<name=values>",
            help="The value of a --covariate, or of marine_survival, that future broods meet: survival=0.01, "
            "or by brood year, survival=2025:0.01,2026:0.02. Several, as in survival=0.01,0.02,0.04, give "
            "the chance of the target at each value and each --rate.",
        ),
    ] = None,
    chance: Annotated[
        float | None,
        Option(
            metavar="<share>", help="Also find the highest harvest rate that gives this chance of the target."
        ),
    ] = None,
    by: Annotated[
        int | None,
        Option(metavar="<year>", help="The year of the target, for --chance or --at: by default, the last."),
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
    from bayes_sr.analysis.projection.rebuilding import RATES
    from bayes_sr.analysis.simulation.ages import given_shares
    from bayes_sr.present.cli.output import (
        check_plot,
        print_json,
        print_notes,
        print_result,
        print_text,
        write_plot,
    )
    from bayes_sr.present.cli.stated import check_at

    limits = {
        name: value for name, value in (("min_rate", min_rate), ("max_rate", max_rate)) if value is not None
    }
    given = _rules(rate or [], goal or [], rule or [], rules, limits)
    stated = read_covariates("--at", at or [])
    tried = {name: stated.pop(name) for name in list(stated) if isinstance(stated[name], list)}
    if tried and (len(tried) > 1 or goal or rule or rules or chance is not None):
        raise DataError(
            "Only one --at can have several values, and its table takes no rule but --rate, and no --chance."
        )
    if chance is not None:
        check_probability("--chance", chance)
    elif by is not None and not tried:
        raise DataError("--by is the year for --chance, which was not given.")
    check_plot(plot, [*data.paths(), *([rules] if rules else [])])
    stock, fitting = data.load(), candidates.keywords() | model.keywords()
    options: dict[str, Any] = projecting.keywords() | {"prob": prob, "seed": fitting["seed"]}
    options["draws"] = check_integer("--futures", futures, FEWEST_DRAWS, MOST_DRAWS)
    check_request({"": stock}, given or {}, options)
    if stock.returns is None and stock.ages is None and not stock.has_only_escapements:
        given_shares(stock, options.get("return_ages"))
    for values in (stated, *({name: value} for name in tried for value in tried[name])):
        check_at(values, stock, fitting, by_year=True)
    advice = sr.advise(stock, progress=not quiet, **fitting)
    future = shown = sr.project(advice, given, covariates=stated, progress=not quiet, **options)
    if tried:
        shown = future.rebuilding_table(tried, list(given.values()) if given else RATES, year=by)
    found = None if chance is None else future.highest_rate(year=by, chance=chance)
    if as_json:
        figures = _table_figures(shown) if tried else _figures(future)
        print_json({"seed": options["seed"], **figures, "highest_rate": found and _search_figures(found)})
        print_notes(shown.notes)
    else:
        if found:
            print_text(sentences(Display(found).headline, *texts_in(Display(found).answer)[:1]))
            print()
        print_result(shown)
    if plot is not None:
        from bayes_sr.present.plots.futures import height, style

        write_plot(plot, shown.plot, style.FIGURE_SIZE[1] if tried else height(future))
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
    names = ("converged", "years", "rules", "scenario", "target", "quasi_extinction", "prob", "covariates")
    return {
        "stock": future.name,
        **{name: getattr(future, name) for name in names},
        "table": future.table,
        "by_year": future.by_year,
        "target_spawners": future.level(),
        "lines": future.lines and {name: _figures(line) for name, line in future.lines.items()},
        "recent": future.recent and _figures(future.recent),
        "notes": future.notes,
    }


def _table_figures(found: Any) -> dict[str, Any]:
    figures = {name: getattr(found, name) for name in ("converged", "year", "target", "notes")}
    chances = found.table.stack().to_frame("chance")
    if found.recent:
        chances["chance_recent"] = found.recent.table.stack()
    return {"stock": found.name, **figures, "table": chances}


def _search_figures(found: Any) -> dict[str, Any]:
    figures = {name: getattr(found, name) for name in ("rate", "chance", "year", "target", "table")}
    return figures | {"recent_rate": found.recent and found.recent.rate}
