"""Fit and score several models of one stock."""

import os
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd
from rich.console import Console
from rich.progress import Progress

from bayes_sr.curves import Curve, get_curve
from bayes_sr.display import format_years
from bayes_sr.errors import DataError, check_choice, check_integer, check_number
from bayes_sr.inference.candidates import check_comparable, fit_candidates, name_fits
from bayes_sr.inference.comparison import WEIGHTS, Comparison
from bayes_sr.inference.evidence import NO_EVIDENCE
from bayes_sr.inference.likelihood import has_pointwise_likelihood
from bayes_sr.inference.result import Fit
from bayes_sr.inference.scores import Scores, forecast_years, leave_future_out, leave_one_out
from bayes_sr.inference.stack import stacking_weights
from bayes_sr.stock import Stock, check_stock

_CURVES = ("ricker", "power", "general")
_LOOSE_EVIDENCE = 0.2


def compare(
    stock: Stock | Iterable[Fit] | Mapping[str, Fit],
    curves: Iterable[str | Curve] | None = None,
    processes: Iterable[str] | None = None,
    seed: int = 1,
    *,
    method: str = "auto",
    weights: str = "stacking",
    prior_probabilities: Mapping[str, float] | None = None,
    progress: bool = True,
    **options: Any,
) -> Comparison:
    """Weigh models of one stock against each other, and average over them.

    Parameters
    ----------
    stock
        A stock to fit, or fits that already exist, as a list or a dict by name.
    curves, processes
        Every curve is fitted with every process. By default ``ricker``, ``power`` and ``general``, and
        ``iid``.
    method
        ``loo`` (PSIS, with exact refits where it is unreliable) or ``lfo`` (exact leave-future-out). ``auto``
        takes ``lfo`` for the age model or if any process has memory.
    weights
        What averaged predictions and goals use: ``stacking`` or ``posterior_probability``.
    prior_probabilities
        For every model by name; they are scaled to sum to one. By default, equal.
    **options
        As for `fit`. Each of ``priors`` goes to the models that have that parameter.
    """
    check_choice("method", method, ("auto", "loo", "lfo"))
    check_choice("weights", weights, WEIGHTS)
    check_integer("seed", seed)
    console = Console(stderr=True)
    shown = progress and (console.is_terminal or console.is_jupyter)
    with Progress(console=console, transient=True, disable=not shown) as bar:
        if isinstance(stock, Stock):
            chosen = [get_curve(curve) for curve in _listed(curves, _CURVES)]
            fits = fit_candidates(stock, chosen, _listed(processes, ("iid",)), seed, options, bar)
        elif isinstance(stock, str | os.PathLike | pd.DataFrame):
            check_stock(stock)
        elif curves is not None or processes is not None or options:
            raise DataError("Fits that already exist are compared as they are: drop the options for fitting.")
        else:
            fits = name_fits(stock)
        check_comparable(fits)
        prior = _prior_probabilities(fits, prior_probabilities)
        method = _choose_method(fits, method)
        scores = _score(fits, method, seed, bar)
    table = score_table({name: score.pointwise.to_numpy() for name, score in scores.items()})
    notes = _score_notes(scores, method)
    if improper := any(fit._design.spec.priors == "reference" for fit in fits.values()):
        if prior_probabilities is not None:
            raise DataError(NO_EVIDENCE)
        notes.append(NO_EVIDENCE)
    evidence = [(np.nan, np.nan) if improper else fit._log_evidence for fit in fits.values()]
    table[["log_marginal_likelihood", "mc_error"]] = evidence
    table["prior_probability"] = prior
    support = prior * np.exp(
        table["log_marginal_likelihood"] - table["log_marginal_likelihood"][prior > 0].max()
    )
    table["posterior_probability"] = support / support.sum()
    table["converged"] = [fit.converged for fit in fits.values()]
    if table["mc_error"].max() > _LOOSE_EVIDENCE:
        notes.append("The marginal likelihoods have a large Monte Carlo error: more draws would reduce it.")
    pointwise = pd.DataFrame({name: score.pointwise for name, score in scores.items()}).rename_axis("year")
    return Comparison(fits, table.sort_values("elpd", ascending=False), pointwise, method, weights, notes)


def _listed(values: Any, default: tuple[str, ...]) -> list[Any]:
    return list(default if values is None else [values] if isinstance(values, str | Curve) else values)


def _prior_probabilities(fits: Mapping[str, Fit], given: Mapping[str, float] | None) -> pd.Series:
    given = dict.fromkeys(fits, 1.0) if given is None else given
    if not isinstance(given, Mapping) or set(given) != set(fits):
        raise DataError(f"prior_probabilities must give a number for each model: {', '.join(fits)}.")
    prior = pd.Series(
        {name: check_number(f"The prior probability of {name}", given[name], 0) for name in fits}
    )
    if prior.sum() == 0:
        raise DataError("prior_probabilities cannot all be zero.")
    return prior / prior.sum()


def _choose_method(fits: Mapping[str, Fit], method: str) -> str:
    linked = [name for name, fit in fits.items() if not has_pointwise_likelihood(fit._design)]
    if linked and method == "loo":
        raise DataError(
            f"method='loo' is not supported for {', '.join(linked)}: with ages or a process with memory, a "
            f"brood "
            "cannot be left out alone. Use method='lfo'."
        )
    return "lfo" if linked or method == "lfo" else "loo"


def _score(fits: Mapping[str, Fit], method: str, seed: int, bar: Progress) -> dict[str, Scores]:
    if method == "loo":
        # NumPy releases the interpreter, so the filters can share the cores.
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            list(pool.map(lambda fit: fit._log_likelihood, fits.values()))
        return {
            name: leave_one_out(fits[name], seed) for name in bar.track(list(fits), description="Scoring")
        }
    years = forecast_years([fit._design for fit in fits.values()])
    task = bar.add_task("Refitting before each year", total=len(fits) * len(years))
    return {
        name: leave_future_out(fit._design, years, seed, lambda: bar.advance(task))
        for name, fit in fits.items()
    }


def score_table(scores: Mapping[str, Any]) -> pd.DataFrame:
    """Totals of pointwise scores, their differences from the best, and stacking weights."""
    points = pd.DataFrame(dict(scores))
    behind = points.rsub(points[points.sum().idxmax()], axis=0)
    columns = {
        "elpd": points.sum(),
        "elpd_se": points.std(ddof=0) * np.sqrt(len(points)),
        "elpd_diff": behind.sum(),
        "elpd_diff_se": behind.std(ddof=0) * np.sqrt(len(points)),
        "stacking_weight": pd.Series(stacking_weights(scores)),
    }
    return pd.DataFrame(columns).rename_axis("model")


def _score_notes(scores: Mapping[str, Scores], method: str) -> list[str]:
    notes = []
    for name, score in scores.items():
        if method == "loo" and score.refitted:
            notes.append(
                f"{name}: scoring {format_years(score.refitted)} took an exact refit, as PSIS was unreliable."
            )
        # A handful among a refit's thousand draws cannot move an average of densities.
        if score.divergences > 5 * len(score.refitted):
            notes.append(
                f"{name}: its refits had {score.divergences} divergences, so its elpd is approximate."
            )
    return notes
