"""``bayes-sr compare``."""

from typing import Annotated

import typer
from typer import Option

from bayes_sr.core.display import Display
from bayes_sr.core.errors import DataError
from bayes_sr.present.cli import parse
from bayes_sr.present.cli.common import GOAL_FIGURES, NOT_CONVERGED, Data, Json, Model, Quiet, Rivals


def compare(
    data: Data,
    model: Model,
    rivals: Rivals,
    weights: Annotated[
        str,
        Option(
            metavar="<name>",
            help="stacking or posterior_probability. auto stacks predictions, and weighs goals by the other.",
        ),
    ] = "auto",
    prior_probability: Annotated[
        list[str] | None, Option(metavar="<model=p>", help="One for each model. Repeatable.")
    ] = None,
    hypotheses: Annotated[
        bool,
        Option("--hypotheses", help="Also test for severe overexploitation and for constant recruitment."),
    ] = False,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Compare curves and processes on one stock, and average its goal over them."""
    import bayes_sr as sr
    from bayes_sr.present.cli.output import print_json, print_notes, print_result

    result = sr.compare(
        data.load(),
        **rivals.keywords(),
        weights=weights,
        prior_probabilities=_probabilities(prior_probability) if prior_probability else None,
        progress=not quiet,
        **model.keywords(),
    )
    regret = None if result.stock.yield_obstacle else result.regret()
    tested = result.hypotheses() if hypotheses else None
    if as_json:
        print_json(
            {
                "stock": result.stock.name,
                "method": result.method,
                "converged": result.converged,
                "models": result.table.to_dict("index"),
                "weights": result.weights,
                "goal_weights": result.goal_weights,
                "verdict": result.verdict,
                **{name: getattr(result, name) for name in GOAL_FIGURES},
                "escapement": vars(result.escapement()),
                "regret": regret and vars(regret),
                "hypotheses": tested and vars(tested),
                "notes": Display(result).notes,
            }
        )
        print_notes(Display(result).notes)
    else:
        print_result(result)
        for part in filter(None, (regret, tested)):
            print()
            print_result(part)
    if not result.converged:
        raise typer.Exit(NOT_CONVERGED)


def _probabilities(pairs: list[str]) -> dict[str, float]:
    try:
        return {
            name.strip(): float(value) for name, value in (pair.split("=") for pair in parse.names(pairs))
        }
    except ValueError:
        raise DataError("--prior-probability takes model=number, such as ricker=0.5.") from None
