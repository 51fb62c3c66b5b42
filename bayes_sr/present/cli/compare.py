"""``bayes-sr compare``."""

from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from bayes_sr.core.display import Display
from bayes_sr.core.errors import DataError
from bayes_sr.core.notes import of_kind, ranked
from bayes_sr.present.cli import parse
from bayes_sr.present.cli.common import GOAL_FIGURES, NOT_CONVERGED, Data, Details, Json, Model, Quiet, Rivals

if TYPE_CHECKING:
    from bayes_sr.analysis.comparing.comparison import Comparison

_ABOUT_FIT = (
    "not_converged",
    "mixed_units",
    "suspect_count",
    "doubtful_reading",
    "prior_conflict",
    "sampling",
)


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
    goal: Annotated[
        bool, Option(help="Average the goal over the models. Without it, only their fit is compared.")
    ] = True,
    details: Details = False,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Compare curves and processes on one stock, and average its goal over them."""
    import bayes_sr as sr
    from bayes_sr.core.labels import scores_table
    from bayes_sr.present.cli.output import print_json, print_notes, print_result, print_table, print_text

    result = sr.compare(
        data.load(),
        **rivals.keywords(),
        weights=weights,
        prior_probabilities=_probabilities(prior_probability) if prior_probability else None,
        progress=not quiet,
        **model.keywords(),
    )
    regret = result.regret() if goal and not result.stock.yield_obstacle else None
    notes = Display(result).notes if goal else _notes_on_fit(result)
    tested = result.hypotheses() if hypotheses else None
    if as_json:
        of_goal = goal and {
            "goal_weights": result.goal_weights,
            **{name: getattr(result, name) for name in GOAL_FIGURES},
            "escapement": vars(result.escapement()),
            "regret": regret and vars(regret),
        }
        print_json(
            {
                "stock": result.stock.name,
                "method": result.method,
                "converged": result.converged,
                "models": result.table.to_dict("index"),
                "weights": result.weights,
                "verdict": result.verdict,
                **(of_goal or {}),
                "hypotheses": tested and vars(tested),
                "notes": notes,
            }
        )
        print_notes(notes)
    else:
        if goal:
            print_result(result, details)
        else:
            print_text(f"{Display(result).title} {result.verdict}\n")
            print_table(scores_table(result.table).cells)
            print_notes(notes)
        for part in filter(None, (regret, tested)):
            print()
            print_result(part)
    if not result.converged:
        raise typer.Exit(NOT_CONVERGED)


def _notes_on_fit(result: "Comparison") -> list[str]:
    """The notes on the data, the fits and the scores. None is about a goal."""
    return list(ranked(of_kind([*result.notes, *Display(result).notes], *_ABOUT_FIT)))


def _probabilities(pairs: list[str]) -> dict[str, float]:
    try:
        return {
            name.strip(): float(value) for name, value in (pair.split("=") for pair in parse.names(pairs))
        }
    except ValueError:
        raise DataError("--prior-probability takes model=number, such as ricker=0.5.") from None
