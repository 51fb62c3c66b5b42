"""How new broods would move the goal, found by reweighting posterior draws in place of refitting."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri, softmax

from bayes_sr.core.arrays import Floats, Ints
from bayes_sr.core.errors import DataError, check_counts, check_integer, check_number
from bayes_sr.core.formatting import format_number
from bayes_sr.core.notes import Note
from bayes_sr.decisions.draws import Posterior
from bayes_sr.decisions.escapement import escapement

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
    """

    posterior: Posterior
    weights: Floats
    variance: Floats
    goal: float
    limit: float
    benefits: Floats
    truths: Ints
    seed: int
    notes: list[str]

    @property
    def regret(self) -> float:
        """The yield lost each generation for not knowing the curve."""
        return float(self.weights @ self.benefits.max(axis=1))

    def expected_yield(self, spawners: float) -> float:
        return float(self.weights @ _yields(self.posterior, np.array([spawners]))[:, 0])

    def shortfall(self, spawners: float) -> float:
        return self.posterior.chance_below_replacement(np.array([spawners]))

    def gains(self, evidence: RecordedRecruits, broods: int) -> Floats:
        """For each simulated outcome, the expected rise in a generation's yield from the revised goal."""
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
        return np.concatenate(gains)


def decision_of(result: Any, limit: float | None, replicates: int, seed: int) -> Decision:
    if not hasattr(result, "decision_draws"):
        raise DataError(
            f"Expected the result of fit, compare, wood or ludwig_walters, not {type(result).__name__}."
        )
    posterior: Posterior = result.decision_draws()
    posterior.require_yield()
    if any(draws.survival for _, draws in posterior.weighted()):
        raise DataError("The value of information is not supported for smolts or repeat spawners.")
    weights, advised = posterior.draw_weights(), escapement(posterior).bayes_equivalent
    top = (
        2 * posterior.spawners.max()
        if limit is None
        else check_counts("limit", check_number("limit", limit))[0]
    )
    goals = np.linspace(top / _GOALS, top, _GOALS)
    notes = [
        *posterior.caveats,
        *posterior.doubts,
        f"No goal above {format_number(top)} spawners is considered.",
    ]
    if advised is not None and advised <= top:
        goals = np.union1d(goals, [advised])
    yields = _yields(posterior, goals)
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
    notes.append("Broods are taken as independent, the curve as fixed, and every goal as met.")
    variance = np.concatenate([draws.variance for _, draws in posterior.weighted()])
    truths = np.random.default_rng(check_integer("seed", seed)).choice(len(weights), replicates, p=weights)
    benefits = yields - yields[:, [present]]
    return Decision(posterior, weights, variance, float(goals[present]), top, benefits, truths, seed, notes)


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


def _yields(posterior: Posterior, spawners: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return np.exp(np.vstack([draws.log_mean(spawners) for _, draws in posterior.weighted()])) - spawners
