"""``bayes-sr forecast``: how many fish will come back."""

from typing import Annotated, Any

from typer import Option

import bayes_sr as sr
from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import Message
from bayes_sr.present.cli.common import Data, Json, Plot, Quiet
from bayes_sr.present.cli.output import check_plot, print_json, print_notes, print_result, write_plot


def _figures(run: Any) -> dict[str, Any]:
    names = ("year", "prob", "table", "goal", "chance_above_goal", "surplus", "coverage", "accuracy")
    return {
        "stock": run.name,
        **{name: getattr(run, name) for name in (*names, "repeat_spawners", "run", "record", "notes")},
    }


def forecast(
    data: Data,
    year: Annotated[
        int | None,
        Option(metavar="<year>", help="The year of the run: by default, the first with no count."),
    ] = None,
    goal: Annotated[
        str | None,
        Option(
            metavar="<spawners>",
            help="An escapement goal, to set the run against. Of a range, or of goals by year as text or in "
            "a file, it takes the lower bound in the year of the run.",
        ),
    ] = None,
    prob: Annotated[float, Option(metavar="<share>", help="The probability of each interval.")] = 0.9,
    covariate: Annotated[
        list[str] | None,
        Option(metavar="<header>", help="A column, by brood year, to predict from. Repeatable."),
    ] = None,
    seed: Annotated[int, Option(metavar="<n>", help="The same seed repeats a result.")] = 1,
    plot: Plot = None,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Forecast a year's run, in total and by age, with its record on earlier runs.

    A file of several stocks gives each one's run, and their sum.
    """
    check_plot(plot, data.paths())
    read = data.load_each()
    stocks = {name: stock for name, stock in read.items() if not isinstance(stock, DataError)}
    unread = {name: error for name, error in read.items() if isinstance(error, DataError)}
    if not stocks:
        raise next(iter(unread.values()))
    options: dict[str, Any] = {"prob": prob, "covariates": covariate or ()}
    if len(read) > 1:
        if goal is not None or plot is not None:
            raise DataError(f"--goal and --plot are for one stock, and there are {len(read)}. Give --stock.")
        several = sr.forecast_run(stocks, year, seed, not quiet, **options)
        several.left_out = {**several.left_out, **unread}
        if as_json:
            figures = [_figures(one) for one in several.values()]
            print_json(
                {
                    "seed": seed,
                    "stocks": figures,
                    "total": several.table.iloc[-1],
                    "left_out": {name: Message(why) for name, why in several.left_out.items()},
                }
            )
            print_notes(several.notes)
        else:
            print_result(several)
        return
    result = sr.forecast_run(next(iter(stocks.values())), year, seed, goal=goal, **options)
    if as_json:
        print_json({"seed": seed, **_figures(result)})
        print_notes(result.notes)
    else:
        print_result(result)
    if plot is not None:
        from bayes_sr.present.plots.runs import HEIGHT

        write_plot(plot, result.plot, HEIGHT)
