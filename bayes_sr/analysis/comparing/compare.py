"""Fit and score several models of one stock."""

import os
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd

from bayes_sr.analysis.comparing.candidates import (
    as_list,
    check_comparable,
    check_options,
    fit_candidates,
    name_fits,
)
from bayes_sr.analysis.comparing.comparison import WEIGHTS, Comparison
from bayes_sr.analysis.comparing.scoring import Scoring
from bayes_sr.core.curves import Curve, get_curve
from bayes_sr.core.errors import DataError, check_choice, check_integer, check_number
from bayes_sr.core.options import MODEL, SAMPLING, documented
from bayes_sr.core.progress import step
from bayes_sr.core.recipe_settings import follows_recipe
from bayes_sr.core.stock import Stock, check_stock
from bayes_sr.engine.workers import local_cores
from bayes_sr.models.catalog import CHOICES, COMPARED
from bayes_sr.models.fitting.fitted_model import NO_EVIDENCE
from bayes_sr.models.fitting.result import Fit


@follows_recipe
@documented(MODEL, SAMPLING, choices=CHOICES | COMPARED)
def compare(
    stock: Stock | Iterable[Fit] | Mapping[str, Fit],
    curves: Iterable[str | Curve] | None = None,
    processes: Iterable[str] | None = None,
    seed: int = 1,
    *,
    method: str = "auto",
    weights: str = "auto",
    prior_probabilities: Mapping[str, float] | None = None,
    progress: bool = True,
    **options: Any,
) -> Comparison:
    """Weigh models of one stock against each other, and average over them.

    Each prior goes to the models that have its parameter.

    Parameters
    ----------
    stock
        A stock to fit, or fits that already exist, as a list or a dict by name.
    weights
        What averages use: ``stacking`` or ``posterior_probability``. ``auto`` stacks predictions, and weighs
        goals and reference points by posterior probability where there is one.
    prior_probabilities
        For every model by name; they are scaled to sum to one. By default, equal.

    Returns
    -------
    Comparison
        The scores and weights in ``table``, each model in ``fits``, and their average.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> stock = sr.load_dataset("simulated_pink")
    >>> sorted(sr.compare(stock, errors="none", progress=False).fits)
    ['general', 'power', 'ricker']
    """
    check_choice("method", method, ("auto", "loo", "lfo"))
    check_choice("weights", weights, ["auto", *WEIGHTS])
    check_integer("seed", seed)
    if isinstance(stock, Stock):
        check_options("compare", options)
        chosen, processes = (
            [get_curve(c) for c in as_list(curves, COMPARED["curves"])],
            as_list(processes, COMPARED["processes"]),
        )
        if len(chosen) * len(processes) < 2:
            raise DataError("A comparison needs two or more models, each listed once.")
        fits = fit_candidates(stock, chosen, processes, seed, options, progress)
    elif isinstance(stock, str | os.PathLike | pd.DataFrame):
        check_stock(stock)
    elif curves is not None or processes is not None or options:
        raise DataError("Fits that already exist are compared as they are: drop the options for fitting.")
    else:
        fits = name_fits(stock)
    check_comparable(fits)
    scoring = Scoring(fits, method, seed, progress)
    with step("Weighing the models", progress):
        evidence = weigh(fits, prior_probabilities, options.get("cores"))
        return Comparison(fits, evidence, scoring, weights, scoring.notes())


def weigh(fits: Mapping[str, Fit], given: Mapping[str, float] | None, threads: int | None) -> pd.DataFrame:
    """Each model's marginal likelihood, and its prior and posterior probability."""
    prior = _prior_probabilities(fits, given)
    table = pd.DataFrame(np.nan, prior.index, ["log_marginal_likelihood", "mc_error"])
    if all(fit.sampled.spec.priors != "reference" for fit in fits.values()):
        with ThreadPoolExecutor(threads or local_cores()) as pool:
            table[:] = list(pool.map(lambda fit: fit.sampled.log_evidence, fits.values()))
    elif given is not None:
        raise DataError(NO_EVIDENCE)
    logs = table["log_marginal_likelihood"].where(prior > 0, -np.inf)
    support = prior * np.exp(logs - logs.max())
    table["prior_probability"], table["posterior_probability"] = prior, support / support.sum()
    return table.assign(converged=[fit.converged for fit in fits.values()]).rename_axis("model")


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
