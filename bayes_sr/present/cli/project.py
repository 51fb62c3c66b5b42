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
from bayes_sr.present.typed import by_name, read_goal, read_points, read_rate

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

    def arguments(self, stock: "Stock", seed: int, prob: float = 0.9) -> dict[str, Any]:
        """Those of `sr.project`, checked before the stock is fitted."""
        from bayes_sr.analysis.projection.project import FEWEST_DRAWS, MOST_DRAWS, check_request

        futures = 4000 if self.given["futures"] is None else self.given["futures"]
        draws = check_integer("--futures", futures, FEWEST_DRAWS, MOST_DRAWS)
        arguments: dict[str, Any] = self.keywords() | {
            "rules": self._rules(),
            "prob": prob,
            "seed": seed,
            "draws": draws,
        }
        check_request(stock, **arguments)
        return arguments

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
        Option(metavar="<year>", help="The year in which --chance must be met: by default, the last."),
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
    from bayes_sr.present.cli.output import (
        check_plot,
        print_json,
        print_notes,
        print_result,
        print_text,
        write_plot,
    )

    if chance is not None:
        check_probability("--chance", chance)
    elif by is not None:
        raise DataError("--by is the year for --chance, which was not given.")
    check_plot(plot, [*data.paths(), *filter(None, [projecting.given["rules"]])])
    stock, fitting = data.load(), candidates.keywords() | model.keywords()
    options = projecting.arguments(stock, fitting["seed"], prob)
    future = sr.project(sr.advise(stock, progress=not quiet, **fitting), progress=not quiet, **options)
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
