"""How many fish should spawn, and how sure that is, in one call."""

import os
from collections.abc import Iterable, Mapping
from copy import deepcopy
from typing import Any

from bayes_sr.advice.no_curve import NoCurve
from bayes_sr.advice.result import Advice
from bayes_sr.classical.percentile import COUNTS
from bayes_sr.comparing.candidates import as_list, check_options, fit_candidates
from bayes_sr.comparing.compare import weigh
from bayes_sr.comparing.comparison import Comparison
from bayes_sr.comparing.scoring import Scoring
from bayes_sr.curves import Curve, get_curve
from bayes_sr.errors import DataError, NoCurveError, check_choice, check_integer
from bayes_sr.models.spec import informed
from bayes_sr.notes import Note
from bayes_sr.progress import step
from bayes_sr.stock import Stock, check_stock

# Both have a finite slope at the origin and a ceiling, so every draw has a best escapement.
_CURVES = ("ricker", "beverton_holt")
_PROCESSES = ("iid", "ar1")
_UNSAFE = ("power", "general", "constant", "proportional")


def advise(
    stock: Stock,
    seed: int = 1,
    progress: bool = True,
    *,
    curves: Iterable[str | Curve] | None = None,
    processes: Iterable[str] | None = None,
    counts: str | None = None,
    **options: Any,
) -> Advice:
    """An escapement goal, a range about it, and the chance that it gives a good yield.

    The goal maximises the expected share of MSY, over every draw of every model, less a penalty for lying
    under half of S_MSY. Models are weighed by posterior probability.

    Parameters
    ----------
    seed
        The same seed gives the same advice.
    curves, processes
        Every curve is fitted with every process. By default ``ricker`` and ``beverton_holt``, and ``iid``
        and ``ar1``.
    counts
        As for `percentile_goal`, which is offered where no curve can be fitted.
    **options
        As for `fit`, but ``default_priors`` is ``salmon``. Each of ``priors`` goes to the models that have
        that parameter.
    """
    check_stock(stock)
    check_integer("seed", seed)
    # These are fit's names for one curve and one process.
    for one, several in (("curve", curves), ("process", processes)):
        if one in options and several is not None:
            raise DataError(f"Give one {one} or a list of them, not both.")
    curves, processes = options.pop("curve", curves), options.pop("process", processes)
    check_options("advise", options)
    if counts is not None:
        check_choice("kind of counts", counts, COUNTS)
    usual_curves, usual_processes, notes = _usual_models(options.get("priors"), curves, processes)
    chosen = [get_curve(curve) for curve in as_list(curves, usual_curves)]
    if unsafe := [curve.name for curve in chosen if curve.name in _UNSAFE]:
        text = (
            f"The {unsafe[0]} curve can fit well and still put the best escapement far below or above the "
            "data. The default curves are safer for a goal."
        )
        notes.append(Note("model_dependence", text))
    options = {"default_priors": "salmon"} | options
    try:
        fits = fit_candidates(stock, chosen, as_list(processes, usual_processes), seed, options, progress)
    except NoCurveError as reason:
        try:
            return NoCurve(deepcopy(informed(stock, options.get("priors"))), str(reason), counts)
        except DataError:
            raise reason from None
    with step("Weighing the models", progress):
        evidence = weigh(fits, None, options.get("cores") or os.cpu_count())
        weights = "stacking" if evidence["posterior_probability"].isna().any() else "posterior_probability"
        return Advice(Comparison(fits, evidence, Scoring(fits, "auto", seed, progress), weights), notes)


def _usual_models(
    priors: object, curves: object, processes: object
) -> tuple[tuple[str, ...], tuple[str, ...], list[str]]:
    """The default curves and processes that these priors leave, and why any are left out."""
    if isinstance(priors, str):
        text = "The reference prior cannot weigh models, so the defaults are Ricker's curve and iid errors."
        return _CURVES[:1], _PROCESSES[:1], [Note("model", text)] if None in (curves, processes) else []
    if isinstance(priors, Mapping) and "beta" in priors and curves is None:
        text = (
            "Your prior on beta is taken to be about Ricker's curve, so only that was fitted: beta means "
            "something else in the others. Name the curves to use it for them too."
        )
        return _CURVES[:1], _PROCESSES, [Note("model", text)]
    if isinstance(priors, Mapping) and "S_max" in priors and curves is None:
        text = (
            "Only Ricker's curve was fitted, since the Beverton-Holt curve has no S_max to take your prior."
        )
        return _CURVES[:1], _PROCESSES, [Note("model", text)]
    return _CURVES, _PROCESSES, []
