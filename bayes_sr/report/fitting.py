"""The fits that a report makes for itself."""

import sys
from collections.abc import Sequence
from typing import Any

from bayes_sr.curves import parameter_names
from bayes_sr.decisions.wording import listed
from bayes_sr.display import printable
from bayes_sr.errors import DataError
from bayes_sr.inference.compare import compare
from bayes_sr.inference.comparison import Comparison
from bayes_sr.inference.fit import fit
from bayes_sr.inference.result import Fit
from bayes_sr.models.observation import choose_errors
from bayes_sr.stock import Stock

_CURVES = ("ricker", "power", "general")


def announce(step: str, progress: bool) -> None:
    """A line for each step, since a log or a pipe shows no bars."""
    if progress:
        print(printable(step), file=sys.stderr, flush=True)


def fit_for_report(
    stock: Stock, curves: Sequence[str] = (), processes: Sequence[str] = (), *, progress: bool, **options: Any
) -> Fit | Comparison:
    """The models asked for: by default three curves, or Ricker's alone for an age model.

    An age model can be scored only by refitting before each year, which would take most of a report's time.
    """
    by_age = choose_errors(options.get("errors", "auto"), stock)[0] == "age"
    curves, processes = curves or (_CURVES[:1] if by_age else _CURVES), processes or ["iid"]
    announce(f"Fitting {listed(curves)}", progress)
    if len(curves) == len(processes) == 1:
        return fit(stock, curve=curves[0], process=processes[0], progress=progress, **options)
    return compare(stock, curves=curves, processes=processes, progress=progress, **options)


def rivals(result: Fit, progress: bool) -> Comparison | str:
    """The fit's curve against the usual ones (for an age model, on its brood table), or why not."""
    if not result.converged:
        return "The curves were not compared, since the fit did not converge."
    spec, options = result._design.spec, result.options
    if isinstance(spec.priors, dict) and spec.priors.keys() & set(parameter_names(spec.curve)):
        return "The curves were not compared, since the priors given are about this curve's own parameters."
    announce("Comparing curves", progress)
    fits, curves = [result], [name for name in _CURVES if name != spec.curve.name]
    if spec.errors == "age":
        fits, curves, options = [], [options["curve"], *curves], options | {"errors": "independent"}
    try:
        for curve in curves:
            options["curve"] = curve
            fits.append(fit(result.stock, progress=False, **options))
        return compare(fits, seed=options["seed"], progress=progress)
    except DataError as reason:
        return f"The curves could not be compared. {reason}"
