"""The value of an experiment, of better counts and of perfect information (Wood 1975, eq. 24).

How new broods would move the goal is found by reweighting posterior draws, in place of refitting.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri, softmax

from bayes_sr.analysis.simulation.population import check_by_year
from bayes_sr.core.arrays import Floats, Ints
from bayes_sr.core.display import Result, Shown
from bayes_sr.core.errors import DataError, check_counts, check_integer, check_number
from bayes_sr.core.formatting import format_number
from bayes_sr.core.notes import Note
from bayes_sr.core.stock import cv_to_sigma
from bayes_sr.decisions.draws import Posterior
from bayes_sr.decisions.escapement import escapement
from bayes_sr.decisions.questions import Decisions

_GOALS = 200
_COUNT_LEVELS = 24
_CHUNK = 250
# With fewer effective draws than this, the reweighting partly recognises the true draw itself.
_FEW_DRAWS = 20
_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(9)


@dataclass(frozen=True)
class RecordedRecruits:
    """The normal distribution of recorded log recruits: draws by equally likely spawner counts."""

    mean: Floats
    variance: Floats


@dataclass(frozen=True)
class Decision:
    """The choice of a goal under a posterior.

    Attributes
    ----------
    weights, variance
        For each draw, its probability and its process variance.
    benefits
        Draws by possible goals: yield, less the yield at the present goal.
    truths
        The draw that is true in each simulated outcome. Every plan meets the same ones.
    discounts
        What a fish is worth in each generation up to the horizon.
    """

    posterior: Posterior
    weights: Floats
    variance: Floats
    goal: float
    limit: float
    benefits: Floats
    truths: Ints
    discounts: Floats
    seed: int
    notes: list[str]

    @property
    def perfect_information(self) -> float:
        """The discounted yield that is lost for not knowing the curve."""
        return float(self.weights @ self.benefits.max(axis=1) * self.discounts.sum())

    def expected_yield(self, spawners: float) -> float:
        return float(self.weights @ self.posterior.yields(np.array([spawners]))[:, 0])

    def gains(self, evidence: RecordedRecruits, broods: int) -> Floats:
        """For each simulated outcome, the expected rise in discounted yield from the revised goal."""
        counts_rng, noise_rng = np.random.default_rng(self.seed).spawn(2)
        shape, truths = (broods, len(self.truths)), self.truths
        # Log recruits are centred, to keep the digits of the expanded square.
        mean, variance = evidence.mean - self.weights @ evidence.mean, evidence.variance
        levels = counts_rng.integers(mean.shape[1], size=shape)
        logs = mean[truths, levels] + np.sqrt(variance[truths, levels]) * noise_rng.standard_normal(shape)
        at_level = levels[..., None] == np.arange(mean.shape[1])
        sums = np.hstack([(at_level * logs[..., None] ** power).sum(axis=0) for power in range(3)])
        terms = np.hstack([-(mean**2 / variance + np.log(variance)) / 2, mean / variance, -0.5 / variance])
        gains, sizes = [], []
        for start in range(0, len(sums), _CHUNK):
            revised = softmax(sums[start : start + _CHUNK] @ terms.T + np.log(self.weights), axis=1)
            gains.append((revised @ self.benefits).max(axis=1))
            sizes.append(1 / (revised**2).sum(axis=1))
        note = "Some plans leave few draws plausible, which overstates their gain. Fit with more draws."
        if np.median(np.concatenate(sizes)) < _FEW_DRAWS and note not in self.notes:
            self.notes.append(Note("unstable", note))
        return np.asarray(np.concatenate(gains) * self.discounts[broods:].sum())


def decision_of(
    result: Any, horizon: int, discount_rate: float, limit: float | None, replicates: int, seed: int
) -> Decision:
    check_integer("replicates", replicates, 2)
    rate = check_number("discount_rate (0.05 for 5%)", discount_rate, 0, 1)
    discounts = (1 + rate) ** -np.arange(check_integer("horizon", horizon, 2), dtype=float)
    if not hasattr(result, "decision_draws"):
        raise DataError(
            f"Expected the result of fit, compare, wood or ludwig_walters, not {type(result).__name__}."
        )
    posterior: Posterior = result.decision_draws()
    posterior.require_yield()
    if any(draws.survival for _, draws in posterior.weighted()):
        raise DataError("The value of information is not supported for smolts or repeat spawners.")
    weights, advised = posterior.draw_weights(), escapement(posterior).bayes_equivalent
    top = 2 * posterior.spawners.max()
    if limit is not None:
        top = check_counts("limit", check_number("limit", limit))[0]
    goals = np.linspace(top / _GOALS, top, _GOALS)
    notes = [
        *posterior.convergence_failures,
        *posterior.warnings,
        f"No goal above {format_number(top)} spawners is considered.",
    ]
    if advised is not None and advised <= top:
        goals = np.union1d(goals, [advised])
    yields = posterior.yields(goals)
    if not np.isfinite(yields).all():
        raise DataError(
            "Some draws give an infinite yield at escapements below the limit. Use a smaller limit."
        )
    present = int((weights @ yields).argmax())
    if goals[present] != advised:
        if limit is None:
            raise DataError(
                f"Expected yield has no clear best escapement up to {format_number(top)} spawners, so what "
                "information is worth depends on how far a manager would go. Give that as limit."
            )
        notes.append(
            f"The fit advises no goal that is best within the limit. Values are measured from "
            f"{format_number(goals[present])} spawners, which is not advice, and they depend on the limit."
        )
    notes += [
        "Broods are taken as independent, the curve as fixed, and every goal as met.",
        f"Yield is summed over {horizon} generations (brood years), discounted by {100 * rate:g}% each.",
    ]
    variance = np.concatenate([draws.variance for _, draws in posterior.weighted()])
    truths = np.random.default_rng(check_integer("seed", seed)).choice(len(weights), replicates, p=weights)
    goal, benefits = float(goals[present]), yields - yields[:, [present]]
    return Decision(posterior, weights, variance, goal, top, benefits, truths, discounts, seed, notes)


def counted_at(
    decision: Decision, centres: Floats, sigma: float, doubt: float | None = None
) -> RecordedRecruits:
    """Recruits counted with log sd ``sigma``, from true spawners lognormal about each centre.

    The spawners' log sd is ``doubt``, by default the same. The normal has the mixture's mean and variance.
    """
    nodes = np.exp((sigma if doubt is None else doubt) * _NODES)
    logs = np.array([_log_medians(decision.posterior, centres * node) for node in nodes])
    mean = np.average(logs, axis=0, weights=_NODE_WEIGHTS)
    spread = np.average((logs - mean) ** 2, axis=0, weights=_NODE_WEIGHTS)
    return RecordedRecruits(mean, decision.variance[:, None] + spread + sigma**2)


def spread_like(decision: Decision, past_sigma: float, sigma: float) -> RecordedRecruits:
    """As `counted_at`, with true spawners spread as the observed ones are once their error is taken out."""
    logs = np.log(decision.posterior.spawners)
    true_variance = logs.var(ddof=1) - past_sigma**2
    if not true_variance > 0:
        raise DataError("The present counting error alone would explain all the spread of past escapements.")
    explained = true_variance / (true_variance + sigma**2)
    scores = ndtri((np.arange(_COUNT_LEVELS) + 0.5) / _COUNT_LEVELS)
    centres = np.exp(logs.mean() + np.sqrt(explained * true_variance) * scores / scores.std())
    return counted_at(decision, centres, sigma, np.sqrt((1 - explained) * true_variance))


def _log_medians(posterior: Posterior, spawners: Floats) -> Floats:
    return np.vstack([draws.log_median(spawners) for _, draws in posterior.weighted()])


@dataclass(frozen=True, repr=False, eq=False)
class InformationValue(Result):
    """What more data would be worth, in discounted fish.

    Attributes
    ----------
    table
        A row for each plan; ``gain_se`` is the Monte Carlo error of ``gain``, given the posterior's draws.
    best
        The row with the greatest value, with the plan that it belongs to.
    goal
        The best escapement on what is known now.
    perfect_information
        The gain from knowing the true curve from now on. No plan can be worth more.
    """

    table: pd.DataFrame
    best: pd.Series
    goal: float
    perfect_information: float
    notes: list[str]
    _verdict: str

    def _title(self) -> str:
        return "The value of information, in discounted fish"

    def _sections(self) -> list[Shown]:
        bound = f"Perfect information would be worth {format_number(self.perfect_information)}."
        return [self.table.reset_index().rename(index=lambda row: ""), f"{self._verdict} {bound}"]


def value_of_experiment(
    result: Any,
    *,
    spawners: float | Sequence[float] | None = None,
    generations: int | Sequence[int] = (2, 5, 10),
    cv: float | None = None,
    horizon: int = 30,
    discount_rate: float = 0.05,
    limit: float | None = None,
    replicates: int = 1000,
    seed: int = 1,
) -> InformationValue:
    """Price holding escapement at S' for T' generations, then moving to the goal that the data suggest.

    ``cost`` is the expected yield given up meanwhile, ``gain`` the expected rise in yield afterwards, and
    ``net`` their difference. ``shortfall`` is the chance that a brood of S' spawners fails to return S' fish,
    in which case the experiment could not be kept up. The present goal is always among the plans, since
    staying there teaches something at no cost.

    Parameters
    ----------
    result
        From `fit`, `compare`, `wood` or `ludwig_walters`.
    spawners, generations
        The grid of S' and T'. By default S' runs from a quarter of the goal to three times it.
    cv
        Of the new counts of spawners and recruits. By default it is the latest of a fit or a comparison,
        and otherwise 0.
    horizon, discount_rate
        The generations that count, the experiment's included, and the rate a generation.
    limit
        The largest escapement that a manager would adopt; by default twice the largest observed.
    replicates
        The number of outcomes simulated for each plan.
    seed
        The same seed gives the same numbers.

    Returns
    -------
    A result with a row of ``table`` for each plan, the ``best`` of them, and the value of
    ``perfect_information``.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> truth = sr.simulation.Population({"log_alpha": 1.5, "beta": 0.001, "sigma_process": 0.4})
    >>> stock = sr.simulation.simulate(truth).stocks[0]
    >>> fit = sr.fit(stock, progress=False)
    >>> value = sr.simulation.value_of_experiment(fit, spawners=1000, generations=5, replicates=100)
    >>> bool(0 <= value.best["gain"] < value.perfect_information)
    True
    """
    decision = decision_of(result, horizon, discount_rate, limit, replicates, seed)
    lengths = _lengths(generations, horizon)
    usual = np.minimum(decision.goal * np.array([0.25, 0.5, 1.5, 2, 3]), decision.limit)
    levels = usual if spawners is None else check_counts("spawners", spawners)
    if levels.max() > decision.limit:
        raise DataError(f"spawners must not exceed the limit, {format_number(decision.limit)}. Raise limit.")
    cv = _present_cv(result) if cv is None else check_number("cv", cv, 0, 5)
    rows = {}
    for level in np.union1d(levels, [decision.goal]):
        evidence = counted_at(decision, np.array([level]), float(cv_to_sigma(cv)))
        loss = decision.expected_yield(decision.goal) - decision.expected_yield(level)
        shortfall = decision.posterior.chance_below_replacement(np.array([level]))
        for length in lengths:
            gains, cost = decision.gains(evidence, length), loss * decision.discounts[:length].sum()
            rows[level, length] = [cost, *_mean(gains), gains.mean() - cost, shortfall]
    index = pd.MultiIndex.from_tuples(rows, names=["spawners", "generations"])
    table = pd.DataFrame(rows.values(), index, ["cost", "gain", "gain_se", "net", "shortfall"])
    best = table.reset_index().iloc[table["net"].argmax()]
    staying = format_number(table.loc[decision.goal, "net"].max())
    verdict = (
        f"No experiment beats staying at the goal of {format_number(decision.goal)} and learning there."
        if best["spawners"] == decision.goal
        else f"The best plan holds {format_number(best['spawners'])} spawners for {best['generations']:.0f} "
        f"generation(s), for a net {format_number(best['net'])} (Monte Carlo error "
        f"{format_number(best['gain_se'])}). Staying at the goal of "
        f"{format_number(decision.goal)} and learning there is worth {staying}."
    )
    notes = [*decision.notes, f"The new counts have a CV of {cv:.2g}."]
    return InformationValue(table, best, decision.goal, decision.perfect_information, notes, verdict)


def value_of_counting(
    result: Any,
    *,
    cv: float | Sequence[float] = (0.1, 0.0),
    present_cv: float | None = None,
    generations: int = 10,
    horizon: int = 30,
    discount_rate: float = 0.05,
    limit: float | None = None,
    replicates: int = 1000,
    seed: int = 1,
) -> InformationValue:
    """Price counting the next broods more precisely, while escapements vary as they have done.

    ``gain`` is the expected rise in yield from revising the goal after those broods, and ``extra`` the part
    of it that the present CV would not give.

    Parameters
    ----------
    result
        From `fit`, `compare`, `wood` or `ludwig_walters`.
    cv
        The CVs to price, for spawners and recruits alike.
    present_cv
        By default the latest of a fit or a comparison. Other results need it given.
    generations
        The number of broods that are counted before the goal is revised.
    horizon, discount_rate, limit, replicates, seed
        As for `value_of_experiment`.

    Returns
    -------
    A result with a row of ``table`` for each CV, the present one first if it is the largest.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> truth = sr.simulation.Population({"log_alpha": 1.5, "beta": 0.001, "sigma_process": 0.4})
    >>> stock = sr.simulation.simulate(truth).stocks[0]
    >>> fit = sr.fit(stock, progress=False)
    >>> value = sr.simulation.value_of_counting(fit, cv=0.05, present_cv=0.2, replicates=100)
    >>> value.table.index.tolist()
    [0.2, 0.05]
    """
    decision = decision_of(result, horizon, discount_rate, limit, replicates, seed)
    (length,) = _lengths([generations], horizon)
    if present_cv is None and not isinstance(result, Decisions):
        raise DataError("Give present_cv, the CV of the counts as they are made now.")
    present = _present_cv(result) if present_cv is None else check_number("present_cv", present_cv, 0, 5)
    past = float(cv_to_sigma(present))
    gains = {
        value: decision.gains(spread_like(decision, past, float(cv_to_sigma(value))), length)
        for value in np.union1d(check_by_year("cv", cv), [present])[::-1]
    }
    rows = [[*_mean(values), *_mean(values - gains[present])] for values in gains.values()]
    table = pd.DataFrame(rows, pd.Index(gains, name="cv"), ["gain", "gain_se", "extra", "extra_se"])
    best = table.reset_index().iloc[table["gain"].argmax()]
    verdict = (
        f"Counting {length} broods with a CV of {best['cv']:.2g} in place of {present:.2g} adds "
        f"{format_number(best['extra'])} (Monte Carlo error {format_number(best['extra_se'])})."
    )
    if best["cv"] >= present:
        verdict = f"None of these CVs improves on the present {present:.2g}."
    note = "Only the better goal is priced: not the cost of counting, nor better forecasts or control."
    notes = [*decision.notes, note]
    return InformationValue(table, best, decision.goal, decision.perfect_information, notes, verdict)


def _mean(values: Floats) -> tuple[float, float]:
    return float(values.mean()), float(values.std(ddof=1) / np.sqrt(len(values)))


def _lengths(generations: Any, horizon: int) -> list[int]:
    listed = generations if isinstance(generations, Sequence | np.ndarray) else [generations]
    lengths = sorted({check_integer("generations", length, 1) for length in listed})
    if not lengths or lengths[-1] >= horizon:
        raise DataError(f"generations must be fewer than the horizon of {horizon}, to leave time to gain.")
    return lengths


def _present_cv(result: object) -> float:
    cvs = result.spawner_cvs() if isinstance(result, Decisions) else None
    return 0.0 if cvs is None else float(cvs.iloc[-1])
