"""``bayes-sr project``: what will happen to the stock under each fishing plan."""

import inspect
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from bayes_sr.core.blocks import texts_in
from bayes_sr.core.display import Display
from bayes_sr.core.errors import DataError, check_integer, check_probability
from bayes_sr.core.inputs import protect_inputs
from bayes_sr.core.messages import sentences
from bayes_sr.core.options import PROJECTION
from bayes_sr.present.cli.common import (
    NOT_CONVERGED,
    Candidates,
    Data,
    FlagGroup,
    Json,
    Model,
    Plot,
    Quiet,
    extra,
)
from bayes_sr.present.typed import by_name, read_covariates, read_goal, read_points, read_rate

if TYPE_CHECKING:
    from bayes_sr.core.stock import Stock

_NAMED = " It may be repeated, and may start with NAME=."
# The type, placeholder and help of each flag that is not an option of `sr.project`.
_FLAGS: dict[str, tuple[Any, str, str]] = {
    "rate": (list[str], "share", f"A rule that catches this share of every run.{_NAMED}"),
    "goal": (
        list[str],
        "spawners",
        f"A rule that leaves an escapement, or a range such as 40000-60000.{_NAMED}",
    ),
    "min_rate": (float, "share", "The least harvest rate of each --goal."),
    "max_rate": (float, "share", "The greatest harvest rate of each --goal."),
    "rule": (
        list[str],
        "run:rate,...",
        f"A rule whose rate is interpolated between runs, as in 0:0,7e6:0.15,20e6:0.7.{_NAMED}",
    ),
    "rules": (
        Path,
        "file",
        "A CSV file of rules. Its columns are rule, and any of rate, run, year, goal, goal_upper, min_rate "
        "and max_rate.",
    ),
    "at": (
        list[str],
        "name=values",
        "The value of a --covariate, or of marine_survival, that future broods meet: survival=0.01, or by "
        "brood year, survival=2025:0.01,2026:0.02. In `project`, several, as in survival=0.01,0.02,0.04, "
        "give the chance of the target at each value and each --rate.",
    ),
    "futures": (int, "n", "The number of futures to simulate.  [default: 4000]"),
}


class Projecting(FlagGroup):
    """The harvest rules, and what a projection assumes."""

    options = PROJECTION

    @classmethod
    def parameters(cls) -> list[inspect.Parameter]:
        own = [
            extra(name, Annotated[kind | None, Option(metavar=f"<{metavar}>", help=text, show_default=False)])
            for name, (kind, metavar, text) in _FLAGS.items()
        ]
        return [*super().parameters(), *own]

    def covariates(self) -> tuple[dict[str, Any], dict[str, list[float]]]:
        """Those of ``--at`` that have one value or path, and those that have several to try."""
        stated = read_covariates("--at", self.given["at"] or [])
        tried = {name: stated.pop(name) for name in list(stated) if isinstance(stated[name], list)}
        return stated, tried

    def arguments(self, stock: "Stock", fitting: dict[str, Any], prob: float = 0.9) -> dict[str, Any]:
        """Those of `sr.project`, checked before the stock is fitted with the options of ``fitting``."""
        from bayes_sr.analysis.projection.project import FEWEST_DRAWS, MOST_DRAWS, check_request
        from bayes_sr.analysis.simulation.ages import given_shares
        from bayes_sr.present.cli.stated import check_at

        futures = 4000 if self.given["futures"] is None else self.given["futures"]
        options: dict[str, Any] = self.keywords() | {"prob": prob, "seed": fitting["seed"]}
        options["draws"] = check_integer("--futures", futures, FEWEST_DRAWS, MOST_DRAWS)
        rules, (stated, tried) = self._rules(), self.covariates()
        check_request({"": stock}, rules or {}, options)
        if stock.returns is None and stock.ages is None and not stock.has_only_escapements:
            given_shares(stock, options.get("return_ages"))
        for values in (stated, *({name: value} for name in tried for value in tried[name])):
            check_at(values, stock, fitting, by_year=True)
        return options | {"rules": rules, "covariates": stated}

    def _rules(self) -> dict[str, Any] | None:
        from bayes_sr.present.cli.rules_file import read_rules

        given = self.given
        limits = {name: given[name] for name in ("min_rate", "max_rate") if given[name] is not None}
        if limits and not given["goal"]:
            raise DataError("--min-rate and --max-rate are the limits of a --goal, and none was given.")
        if given["rules"]:
            protect_inputs(given["rules"])
        return by_name(
            [
                *(read_rate("--rate", text) for text in given["rate"] or []),
                *(read_goal("--goal", text, **limits) for text in given["goal"] or []),
                *(read_points("--rule", text) for text in given["rule"] or []),
                *(read_rules(given["rules"]) if given["rules"] else []),
            ]
        )


def project(
    data: Data,
    projecting: Projecting,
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
    from bayes_sr.analysis.projection.rebuilding import RATES
    from bayes_sr.present.cli.output import (
        check_plot,
        print_json,
        print_notes,
        print_result,
        print_text,
        write_plot,
    )

    tried = projecting.covariates()[1]
    other_rules = any(projecting.given[name] for name in ("goal", "rule", "rules"))
    if tried and (len(tried) > 1 or other_rules or chance is not None):
        raise DataError(
            "Only one --at can have several values, and its table takes no rule but --rate, and no --chance."
        )
    if chance is not None:
        check_probability("--chance", chance)
    elif by is not None and not tried:
        raise DataError("--by is the year for --chance, which was not given.")
    check_plot(plot, [*data.paths(), *filter(None, [projecting.given["rules"]])])
    stock, fitting = data.load(), candidates.keywords() | model.keywords()
    options = projecting.arguments(stock, fitting, prob)
    advice = sr.advise(stock, progress=not quiet, **fitting)
    future = shown = sr.project(advice, progress=not quiet, **options)
    if tried:
        rates = list(options["rules"].values()) if options["rules"] else RATES
        shown = future.rebuilding_table(tried, rates, year=by)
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
