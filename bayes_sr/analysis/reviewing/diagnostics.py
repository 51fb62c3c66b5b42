"""The checks that need no refit: the data's contrast, the residuals, and replicated data."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import stats

from bayes_sr.analysis.reviewing.results import Check, not_checked
from bayes_sr.core.arrays import Floats
from bayes_sr.core.formatting import format_number, format_share, listed
from bayes_sr.core.intervals import interval
from bayes_sr.core.stock import Stock
from bayes_sr.decisions.goal_rules import goal_of
from bayes_sr.decisions.reference_points import chance_higher
from bayes_sr.models.fitting.assessment import Assessment
from bayes_sr.models.fitting.result import members
from bayes_sr.models.model_data import generation_step
from bayes_sr.models.replicates import replicator

# Sands asks for 15 years of data and a wide range of escapements. The figure for "wide" is a convention.
_ENOUGH_BROODS = 15
_ENOUGH_CONTRAST = 4.0
_FEW_ABOVE = 3
_SIGNIFICANT = 0.05
_FEWEST_PAIRS = 5
_WORST, _BEST = "lowest ratio of recruits to expected", "highest ratio of recruits to expected"
_SKEW = "skew of log residuals"


def _figures(**values: float) -> pd.DataFrame:
    return pd.DataFrame({"value": pd.Series(values, dtype=object)}).rename_axis("figure")


def _p_text(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def contrast(result: Assessment) -> Check:
    """Whether there are enough broods, over a wide enough range, with some past the goal."""
    spawners = result.stock.broods["spawners"]
    ratio, goal = float(spawners.max() / spawners.min()), goal_of(result.decision_draws()).value
    figures = {
        "broods": len(spawners),
        "smallest": spawners.min(),
        "largest": spawners.max(),
        "contrast": ratio,
    }
    text = f"There are {len(spawners)} broods, and the largest escapement is {ratio:,.1f} times the smallest"
    faults = []
    if len(spawners) < _ENOUGH_BROODS:
        faults.append(f"fewer than {_ENOUGH_BROODS} broods")
    if ratio < _ENOUGH_CONTRAST:
        faults.append(f"a contrast under {_ENOUGH_CONTRAST:g}")
    if goal is not None:
        above = figures["above_goal"] = int((spawners > goal).sum())
        text += f"; {above or 'none'} {'exceeds' if above < 2 else 'exceed'} the goal"
        if above < _FEW_ABOVE:
            faults.append(f"fewer than {_FEW_ABOVE} escapements above the goal")
    verdict = f" With {listed(faults)}, the curve is poorly determined." if faults else ""
    return Check("contrast", _figures(**figures), f"{text}.{verdict}", bool(faults), [])


def neighbours(stock: Stock, years: pd.Index) -> tuple[np.ndarray, np.ndarray]:
    """The positions of each pair of successive broods in one line. A gap makes no pair."""
    later = years.get_indexer(years + generation_step(years.to_numpy(), stock.lag))
    return np.flatnonzero(later >= 0), later[later >= 0]


def serial_correlation(values: Floats, pairs: tuple[np.ndarray, np.ndarray]) -> Floats:
    """The mean product of neighbours over the variance, along the last axis."""
    centred = values - values.mean(-1, keepdims=True)
    return np.asarray((centred[..., pairs[0]] * centred[..., pairs[1]]).mean(-1) / centred.var(-1))


def _rise_in_rank(values: Floats) -> Floats:
    return np.asarray(stats.rankdata(values, axis=1) @ np.arange(values.shape[1]))


def shuffle_test(
    result: Assessment, statistic: Callable[[Floats], Floats], seed: int, added: Floats | float = 0.0
) -> tuple[float, float]:
    """A statistic's posterior mean over the process errors, and its two-sided p-value against shuffled years.

    Each draw is tested, since posterior means of the errors are smoothed: where one count belongs to two
    broods, they are correlated even if the errors are not.
    """
    draws, weights = result.average.by_brood("process_error")
    errors = draws[result.average.residuals().index].to_numpy() + added
    real, shuffled = statistic(errors), statistic(np.random.default_rng(seed).permuted(errors, axis=1))
    higher = chance_higher(real, weights, shuffled, weights)
    return float(weights @ real), float(np.clip(2 * min(higher, 1 - higher), 0, 1))


def autocorrelation(result: Assessment, seed: int) -> Check:
    """A test of the correlation between the process errors of successive broods."""
    pairs = neighbours(result.stock, result.average.residuals().index)
    if len(pairs[0]) < _FEWEST_PAIRS:
        return not_checked(
            "autocorrelation", f"There are fewer than {_FEWEST_PAIRS} pairs of successive broods."
        )
    correlation, p = shuffle_test(result, lambda errors: serial_correlation(errors, pairs), seed)
    found, modelled = p < _SIGNIFICANT, result.average.weight_on("autocorrelation") > 0.5
    if not found:
        verdict = "which chance could give"
    elif modelled:
        verdict = "which the model allows for"
    else:
        effect = "so the intervals are too narrow" if correlation > 0 else "which the model does not expect"
        verdict = f"{effect}: try the ar1 process"
    sentence = (
        f"Residuals of successive broods have a correlation of {correlation:.2f} ({_p_text(p)}), {verdict}."
    )
    table = _figures(correlation=correlation, pairs=len(pairs[0]), p_value=p)
    return Check("autocorrelation", table, sentence, found and not modelled, [])


def trend(result: Assessment, seed: int) -> Check:
    """A test of the rank correlation of process errors with time, and the residuals' Theil-Sen slope."""
    errors, (paths, weights) = result.average.residuals(), result.average.productivity()
    # A change that a model has taken into its curve is a trend all the same.
    moved = paths[errors.index].to_numpy()
    errors, moved = errors + weights @ moved, moved - moved.mean(axis=1, keepdims=True)
    p = shuffle_test(result, _rise_in_rank, seed, moved)[1]
    decade = float(np.expm1(10 * stats.theilslopes(errors.to_numpy(), errors.index.to_numpy()).slope))
    found = p < _SIGNIFICANT
    verdict = "so the curve may not describe the stock today: try the changing process"
    if modelled := result.average.weight_on("trend") > 0.5:
        verdict = "which the model allows for"
    verdict = verdict if found else "which chance could give"
    curve = "long-term curve" if modelled else "curve"
    sentence = (
        f"Returns have {'risen' if decade > 0 else 'fallen'} against the {curve} by "
        f"{abs(decade):.0%} a decade ({_p_text(p)}), {verdict}."
    )
    return Check("trend", _figures(change_per_decade=decade, p_value=p), sentence, found and not modelled, [])


def predictive(result: Assessment) -> Check:
    """Whether recruits replicated from the posterior are as variable and as extreme as the real ones."""
    parts, weights = [], []
    for weight, fit in members(result).values():
        rng = np.random.default_rng([fit.sampled.record.seed, 1])
        recruits = replicator(fit.sampled.design)(fit.sampled.samples, rng)["recruits"]
        parts.append(
            pd.DataFrame(recruits, columns=fit.sampled.years).reindex(columns=result.stock.broods.index)
        )
        weights.append(np.full(len(parts[-1]), weight / len(parts[-1])))
    return compare_replicates(result.stock, np.concatenate(parts), np.concatenate(weights))


def compare_replicates(stock: Stock, replicates: Floats, weights: Floats) -> Check:
    """The posterior predictive check, from replicates of the usable broods' recruits (draws by broods)."""
    known = np.isfinite(replicates).all(0)
    broods = stock.broods[known]
    # The data are row 0, so that they and the replicates go through the same formulas.
    logs = np.log(np.vstack([broods["recruits"], replicates[:, known]]))
    departures = logs - weights @ logs[1:]
    statistics = {
        "spread of log recruits": logs.std(1),
        _WORST: np.exp(departures.min(1)),
        _BEST: np.exp(departures.max(1)),
        _SKEW: stats.skew(departures, axis=1),
    }
    # Four statistics at 99% each raise about as many false alarms as one at 95%.
    rows = {
        name: (
            values[0],
            *interval(values[1:], weights, 0.99)[::2],
            weights @ (values[1:] >= values[0]),
        )
        for name, values in statistics.items()
    }
    table = pd.DataFrame.from_dict(rows, "index", columns=["observed", "lower", "upper", "p_larger"])
    odd = table[(table["observed"] < table["lower"]) | (table["observed"] > table["upper"])]
    ends = interval(logs[1:], weights)[::2]
    inside = float(np.mean((ends[0] <= logs[0]) & (logs[0] <= ends[1])))
    sentence = f"The model's 90% intervals hold {format_share(inside)} of the returns that it was fitted to"
    if odd.empty:
        sentence += ", and data simulated from it match the real spread, skew and extremes."
    else:
        years = {_WORST: broods.index[departures[0].argmin()], _BEST: broods.index[departures[0].argmax()]}
        when = {name: f", in {year}" for name, year in years.items()}
        when[_SKEW] = ", with the extreme" + when[_WORST if statistics[_SKEW][0] < 0 else _BEST].lstrip(",")
        found = [
            f"{name} ({format_number(value)}{when.get(name, '')})" for name, value in odd["observed"].items()
        ]
        sentence += f", but data simulated from it rarely match the real {listed(found)}."
    note = (
        "In the table, 99% of simulations lie from lower to upper. The last column is the share above the "
        "data."
    )
    return Check("predictive", table.rename_axis("statistic"), sentence, not odd.empty, [note])
