"""``bayes-sr compare``."""

from typing import Annotated

import typer
from typer import Option

import bayes_sr as sr
from bayes_sr.core.display import Display
from bayes_sr.present.cli.common import GOAL_FIGURES, NOT_CONVERGED, Data, Details, Json, Model, Quiet, Rivals
from bayes_sr.present.cli.output import print_json, print_notes, print_result


def compare(
    data: Data,
    model: Model,
    rivals: Rivals,
    hypotheses: Annotated[
        bool,
        Option("--hypotheses", help="Also test for severe overexploitation and for constant recruitment."),
    ] = False,
    details: Details = False,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Compare curves and processes on one stock, and average its goal over them."""
    result = sr.compare(data.load(), **rivals.keywords(), **model.keywords(), progress=not quiet)
    regret = None if result.stock.yield_obstacle else result.regret()
    tested = result.hypotheses() if hypotheses else None
    if as_json:
        notes = Display(result).notes
        print_json(
            {
                "stock": result.stock.name,
                "method": result.method,
                "converged": result.converged,
                "models": result.table.to_dict("index"),
                "weights": result.weights,
                "verdict": result.verdict,
                "goal_weights": result.goal_weights,
                **{name: getattr(result, name) for name in GOAL_FIGURES},
                "escapement": vars(result.escapement()),
                "regret": regret and vars(regret),
                "hypotheses": tested and vars(tested),
                "notes": notes,
            }
        )
        print_notes(notes)
    else:
        print_result(result, details)
        for part in filter(None, (regret, tested)):
            print()
            print_result(part)
    if not result.converged:
        raise typer.Exit(NOT_CONVERGED)
