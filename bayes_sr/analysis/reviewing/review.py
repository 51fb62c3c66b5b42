"""The review that Sands (1995) gives an escapement goal, in one call."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bayes_sr.analysis.reviewing import diagnostics, sensitivity
from bayes_sr.analysis.reviewing.refits import LEAST_WEIGHT, MATERIAL, Refitter
from bayes_sr.analysis.reviewing.results import TITLES, Check, Review, not_checked
from bayes_sr.analysis.reviewing.sensitivity import prior_sensitivity
from bayes_sr.core.errors import DataError, check_choice, check_counts, check_number
from bayes_sr.core.formatting import format_number, listed
from bayes_sr.core.progress import step
from bayes_sr.core.stock import check_period
from bayes_sr.models.fitting.assessment import Assessment

_WITHOUT_A_GOAL = ("contrast", "autocorrelation", "trend", "predictive")


def review(
    result: Assessment,
    *,
    checks: Iterable[str] | None = None,
    added: Sequence[tuple[float, float]] | None = None,
    periods: Sequence[tuple[int, int]] | None = None,
    expansion: float = 2.0,
    priors: Mapping[str, Any] | None = None,
    progress: bool = True,
) -> Review:
    """Check the data, the residuals and the robustness of the goal, as Sands (1995) does.

    Parameters
    ----------
    result
        Advice, a fit or a comparison. A model average keeps its weights in every check.
    checks
        Which to run, by default all: ``contrast``, ``autocorrelation``, ``trend``, ``predictive``,
        ``added_brood``, ``drop_one``, ``retrospective``, ``periods``, ``expansion``, ``counting_error`` and
        ``priors``.
    added
        Hypothetical broods to add one at a time, each as (spawners, recruits). By default a poor and a good
        return from a large escapement.
    periods
        Periods to fit alone, each as (first year, last year). By default blocks of 15 or more broods, or
        two halves.
    expansion
        How many spawners there would be for each one counted, if the counts were an index.
    priors
        Other values of `fit`'s ``priors`` to try, each under a name: ``{"flat priors": "reference"}``.
    progress
        Show each series of refits on standard error.

    Returns
    -------
    The review. Its ``table`` has a row for each check, which says whether the check raises a ``concern`` and
    why. The details are in ``checks``.

    References
    ----------
    Sands, N. J. (1995). Spawner-recruit analysis and evaluation of escapement goals. Alaska Department of
    Fish and Game, Regional Information Report 1J95-21.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> fit = sr.fit(sr.load_dataset("simulated_pink"), progress=False)
    >>> found = sr.review(fit, checks=["contrast", "trend"], progress=False)
    >>> found.table.index.tolist()
    ['contrast', 'trend']
    """
    refitter = Refitter(result, progress)
    if (withheld := refitter.baseline.withheld) and withheld[0] == "two_lines":
        refitter.baseline.require_present()
    if priors is not None and not all(isinstance(p, Mapping) or p == "reference" for p in _values(priors)):
        raise DataError(
            "priors maps a name to each set of priors to try, such as {'flat priors': 'reference'}."
        )
    runners: dict[str, Callable[[], Check]] = {
        "contrast": partial(diagnostics.contrast, result),
        "autocorrelation": partial(diagnostics.autocorrelation, result, refitter.leading.sampled.record.seed),
        "trend": partial(diagnostics.trend, result, refitter.leading.sampled.record.seed),
        "predictive": partial(diagnostics.predictive, result),
        "added_brood": partial(sensitivity.added_brood, refitter, _check_added(added)),
        "drop_one": partial(sensitivity.drop_one, refitter),
        "retrospective": partial(sensitivity.retrospective, refitter),
        "periods": partial(sensitivity.periods, refitter, _check_periods(periods)),
        "expansion": partial(sensitivity.expansion, refitter, check_number("expansion", expansion, 1)),
        "counting_error": partial(sensitivity.counting_error, refitter),
        "priors": partial(prior_sensitivity, refitter, priors or {}),
    }
    asked = TITLES if checks is None else checks if isinstance(checks, Iterable) else [checks]
    names = [check_choice("check", name, TITLES) for name in ([asked] if isinstance(asked, str) else asked)]

    def obstacle(name: str) -> str | None:
        if not result.converged:
            return "The fit did not converge, so there is nothing to check."
        if name in _WITHOUT_A_GOAL:
            return None
        if result.stock.yield_obstacle:
            return "This stock has no yield, so there is no goal to check."
        if withheld:
            return "The latest counts include zeros, so there is no present goal to check."
        return refitter.leading.sampled.refit_obstacle

    found = {}
    with step("Checking the fit", progress, len(set(names))) as advance:
        for name in dict.fromkeys(names):
            why = obstacle(name)
            found[name] = not_checked(name, why) if why else _labelled(runners[name](), refitter)
            advance()
    return Review(result.stock.name, found, result.converged, _notes(refitter, found.values()), result)


def _labelled(check: Check, refitter: Refitter) -> Check:
    if not (refitter.unpooled and "goal" in check.table):
        return check
    alone = refitter.baseline_row["goal"]
    found = "no goal" if alone is None else f"a goal of {format_number(alone)}"
    return replace(check, sentence=f"{check.sentence} This is for the stock fitted alone, which has {found}.")


def _values(priors: object) -> Iterable[Any]:
    return priors.values() if isinstance(priors, Mapping) else [None]


def _check_added(added: Any) -> list[tuple[float, float]] | None:
    if added is None:
        return None
    if (
        not isinstance(added, Sequence | np.ndarray)
        or not len(added)
        or any(np.shape(p) != (2,) for p in added)
    ):
        raise DataError(f"added must be a list of (spawners, recruits) pairs, not {added!r}.")
    return [
        (float(s), float(r)) for s, r in (check_counts("An added brood's counts", pair) for pair in added)
    ]


def _check_periods(periods: Any) -> list[tuple[int, int]] | None:
    if periods is None:
        return None
    if not isinstance(periods, Sequence) or not periods:
        raise DataError(f"periods must be a list of (first year, last year) pairs, not {periods!r}.")
    return sorted(check_period(period) for period in periods)


def _notes(refitter: Refitter, checks: Iterable[Check]) -> list[str]:
    notes = list(refitter.baseline.convergence_failures)
    tables = [check.table for check in checks if "goal" in check.table]
    if not tables:
        return notes
    errors = np.concatenate([(table["mc_error"] / table["goal"]).dropna() for table in tables])
    if errors.size:
        notes.append(
            "Each changed goal comes from the fit's own draws, reweighted, or from a short refit where "
            "reweighting is unreliable. Those refits have no convergence checks. The Monte Carlo error is "
            f"typically {np.median(errors):.1%} of the goal, and at most {errors.max():.1%}. A change of "
            f"over {MATERIAL:.0%}, or a goal lost or gained, counts as a concern, except in sub-periods, "
            "which are judged against their uncertainty, and in expanding an index."
        )
    if len(refitter.fits) > 1:
        notes.append("The models keep their weights in every check.")
    if refitter.left_out:
        notes.append(
            f"The changed goals leave out {listed(refitter.left_out)}, with under {LEAST_WEIGHT:.0%} of the "
            "weight."
        )
    return notes
