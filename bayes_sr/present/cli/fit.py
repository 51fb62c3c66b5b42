"""``bayes-sr fit``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bayes_sr.core.display import Display
from bayes_sr.present.cli.common import (
    GOAL_FIGURES,
    NOT_CONVERGED,
    At,
    Data,
    Details,
    Form,
    Json,
    Model,
    Quiet,
)
from bayes_sr.present.typed import read_covariates

if TYPE_CHECKING:
    from bayes_sr.models.fitting.result import Fit


def fit(
    data: Data,
    form: Form,
    model: Model,
    out: Annotated[Path | None, typer.Option(metavar="<file>", help="Save the fit as netCDF.")] = None,
    at: At = None,
    details: Details = False,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Fit one model to a stock and give its escapement goal."""
    import bayes_sr as sr
    from bayes_sr.core.inputs import protect_inputs
    from bayes_sr.present.cli.output import print_json, print_notes, print_result
    from bayes_sr.present.cli.stated import check_at, figures_at, print_at
    from bayes_sr.storage.safe_writing import check_outputs

    protect_inputs(*data.paths())
    check_outputs(out, kind="saved result")
    stock, stated = data.load(), read_covariates("--at", at or [])
    check_at(stated, stock, model.keywords())
    result = sr.fit(stock, **form.keywords(), **model.keywords(), progress=not quiet)
    try:
        if out is not None:
            result.save(out)
            if out.suffix.lower() in (".csv", ".txt", ".xlsx", ".json", ".html"):
                print_notes([f"{out} is a netCDF file, whatever its name. For text, use --json."])
    finally:
        # A file that cannot be written must not cost the results.
        if as_json:
            print_json(_as_dict(result) | ({"at": figures_at(result, stated)} if stated else {}))
            print_notes(Display(result).notes)
        else:
            print_result(result, details)
            if stated:
                print_at(result, stated)
    if not result.converged:
        raise typer.Exit(NOT_CONVERGED)


def _regimes(result: "Fit") -> dict[str, Any]:
    found = result.regimes()
    return vars(found) | {"goals": found.goals.to_dict("index")}


def _as_dict(result: "Fit") -> dict[str, Any]:
    from bayes_sr.decisions.reference_points import reference_point_rows

    parameters, points = result.sampled.parameters(), reference_point_rows(result.decision_draws(), 0.9)[0]
    options = result.options
    return {
        "stock": result.stock.name,
        "broods": len(result.stock.broods),
        **{name: options[name] for name in ("curve", "process", "errors", "seed")},
        "converged": result.converged,
        "prob": 0.9,
        "parameters": parameters.to_dict("index"),
        "reference_points": points.to_dict("index"),
        **{name: getattr(result, name) for name in GOAL_FIGURES},
        "escapement": vars(result.escapement()),
        **({"regimes": _regimes(result)} if result.sampled.spec.process.switching else {}),
        "priors": result.priors,
        "notes": Display(result).notes,
    }
