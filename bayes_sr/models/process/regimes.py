"""``regime``, ``regime_capacity`` and ``regime_both``: the curve switches between a low and a high state.

    P(state[t] = state[t - 1]) = persistence_low or persistence_high
    log recruits[t] ~ Normal(the curve of state[t], sigma_process)

The states follow a Markov chain, and are summed out of the density by a forward filter. They are drawn
afterwards, for each draw of the parameters. Regimes are the environment's, so odd and even lines share them.
The curve's own parameters lie midway between the two regimes'.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.random import Generator
from scipy.special import expit, logit, ndtr

from bayes_sr.core.arrays import Floats, Ints, Samples, Tensor
from bayes_sr.core.curves import Curve, parameter_names
from bayes_sr.core.densities import ErrorDistribution
from bayes_sr.core.messages import Message, Remedy, code
from bayes_sr.core.priors import Prior
from bayes_sr.models.model_data import ModelData
from bayes_sr.models.parameters import REAL, ParameterSpec
from bayes_sr.models.process.base import Innovations, ProcessComponent, States, Timeline

if TYPE_CHECKING:
    from bayes_sr.models.builder import Builder

REGIMES = ("low", "high")
# The chance of staying for another year. A regime then lasts ten years or so.
_PERSISTENCE = ParameterSpec(Prior("Beta", alpha=12, beta=1.5, lower=0.5), (0.5, 1.0))
_CHAIN = {"persistence_low": _PERSISTENCE, "persistence_high": _PERSISTENCE}
# That it is positive orders the regimes.
_GAP = ParameterSpec(Prior("HalfNormal", sigma=1), near_zero=True)


def _chain(values: Mapping[str, Tensor]) -> tuple[Tensor, Tensor]:
    """The long-run chance of the high regime, and the share of a departure from it that lasts a step."""
    low, high = values["persistence_low"], values["persistence_high"]
    return (1 - low) / (2 - low - high), low + high - 1


def _spacing(years: Ints) -> int:
    return int(np.gcd.reduce(np.diff(years)))


class RegimeSwitching(ProcessComponent):
    has_memory = True
    patterns = ("trend",)
    rivals = ("iid", "ar1")
    state_names = REGIMES
    sums_out_paths = True

    def read(self, years: Ints, step: int, reliability: Floats, weight: Floats) -> dict[str, Any]:
        steps = np.diff(years, prepend=years[0] - _spacing(years)) / _spacing(years)
        return {"regime_steps": steps, "regime_linked": 1.0 * (years > years[0])}

    def frame(self, spawners: Floats) -> dict[str, Any]:
        return {"regime_spawners": np.round(np.exp(np.log(spawners).mean()), 10)}

    def curves(
        self, curve: Curve, values: Mapping[str, Tensor], usual: Tensor, xp: Any
    ) -> list[dict[str, Tensor]]:
        """The low regime's parameters, and the high one's. ``usual`` is the geometric mean escapement."""
        centre = {name: values[name] for name in parameter_names(curve)}
        pair = [dict(centre), dict(centre)]
        if "beta" in self.paths:
            for own, sign in zip(pair, (1, -1), strict=True):
                own["beta"] = centre["beta"] * xp.exp(sign * values["regime_capacity_gap"] / 2)
        if "log_alpha" in self.paths:
            gap = values["regime_gap"]
            if "beta" in self.paths:
                # Ordered by recruits amid the data, since either parameter alone may be the same in both.
                low, high = (curve.log_recruits(usual, own, xp) for own in pair)
                gap = gap - (high - low)
            for own, sign in zip(pair, (-1, 1), strict=True):
                own["log_alpha"] = centre["log_alpha"] + sign * gap / 2
        return pair

    def after_curve(self, b: "Builder") -> None:
        """This only guides the sampler."""
        b.unexplained = (
            b.values["regime_gap" if "log_alpha" in self.paths else "regime_capacity_gap"] ** 2 / 4
        )

    def innovations(self, b: "Builder", errors: Innovations) -> Innovations:
        from bayes_sr.engine.recursions import TwoStateFilter

        xp, midway = b.xp, b.log_median(b.log_spawners)
        low, high = (
            errors.weight
            * errors.law.log_density(
                errors.error + midway - b.log_median(b.log_spawners, **own), errors.scale, xp
            )
            for own in self.curves(b.curve, b.values, b["regime_spawners"], xp)
        )
        share, memory = _chain(b.values)
        carried = b["regime_linked"] * memory ** b["regime_steps"]
        chance = TwoStateFilter()(high - low, share * (1 - carried), carried)
        return replace(errors, log_density=xp.logaddexp(xp.log(chance) + high, xp.log1p(-chance) + low))

    def _fitted(self, curve: Curve, counted: ModelData, samples: Samples) -> list[dict[str, Floats]]:
        return self.curves(curve, samples, counted.data["regime_spawners"] * counted.scale, np)

    def _by_regime(self, pair: list[dict[str, Floats]]) -> dict[str, Floats]:
        return {f"{name}_by_regime": np.column_stack([own[name] for own in pair]) for name in self.paths}

    def draw_states(
        self, curve: Curve, law: ErrorDistribution, counted: ModelData, samples: Samples
    ) -> dict[str, Floats]:
        """Filter forwards, then smooth and sample backwards."""
        pair, data = self._fitted(curve, counted, samples), counted.data
        midway = counted.log_medians(curve, samples, {})
        errors = [
            samples["process_error"] + midway - counted.log_medians(curve, samples, own) for own in pair
        ]
        law, sigma = law.map(lambda values: values[:, None]), samples["sigma_process"][:, None]
        evidence = data["brood_weight"] * (
            law.log_density(errors[1], sigma) - law.log_density(errors[0], sigma)
        )
        share, memory = _chain(samples)
        carried = data["regime_linked"] * memory[:, None] ** data["regime_steps"]
        filtered, last = np.empty_like(evidence), share
        for row in range(evidence.shape[1]):
            last = filtered[:, row] = expit(
                logit(share + carried[:, row] * (last - share)) + evidence[:, row]
            )
        uniform = np.random.default_rng(0).random(evidence.shape)
        smoothed, high = filtered.copy(), uniform < filtered
        for row in range(evidence.shape[1] - 2, -1, -1):
            now, kept = filtered[:, row], carried[:, row + 1]
            stay, ahead = share + kept * (1 - share), share + kept * (now - share)
            if_high, if_low = now * stay / ahead, now * (1 - stay) / (1 - ahead)
            smoothed[:, row] = if_low + smoothed[:, row + 1] * (if_high - if_low)
            high[:, row] = uniform[:, row] < np.where(high[:, row + 1], if_high, if_low)
        by_regime = self._by_regime(pair)
        return {
            **samples,
            **by_regime,
            **self._paths(by_regime, high),
            "process_error": np.where(high, errors[1], errors[0]),
            "regime_probability": smoothed,
            "regime_high": high.astype(float),
        }

    def _paths(self, by_regime: Samples, high: Any) -> dict[str, Floats]:
        return {
            path: np.take_along_axis(by_regime[f"{name}_by_regime"], high.astype(int), axis=1)
            for name, path in self.paths.items()
        }

    def states(self, samples: Samples) -> States:
        share = _chain(samples)[0]
        return {name: samples[f"{name}_by_regime"] for name in self.paths}, np.column_stack(
            [1 - share, share]
        )

    def carry_on(self, timeline: Timeline) -> dict[str, Floats]:
        values = timeline.values
        share, memory = _chain(values)
        spacing = _spacing(timeline.fitted if timeline.fitted.size else timeline.years)

        def is_high(last: Floats, years: float, column: int) -> Floats:
            chance = share + memory ** (years / spacing) * (last - share)
            return np.asarray(ndtr(-timeline.shocks["drift"][:, column]) < chance, float)

        high = timeline.follow(values.get("regime_high"), is_high, by_line=False)
        if "initial_run" in values:
            # A stock that is made up has no record of escapements to measure the gap at.
            values = self._by_regime(self.curves(timeline.curve, values, values["initial_run"], np))
        return self._paths(values, high)

    def prior_paths(
        self, curve: Curve, counted: ModelData, prior: Samples, rng: Generator
    ) -> dict[str, Floats]:
        by_regime = self._by_regime(self._fitted(curve, counted, prior))
        return super().prior_paths(curve, counted, {**prior, **by_regime}, rng)

    def assumptions(self, counted: ModelData) -> list[str]:
        verb = "lie" if len(self.paths) > 1 else "lies"
        return [
            Message(
                f"The summary's {' and '.join(self.paths)} {verb} midway between "
                "the two regimes. Goals and reference points are for the regime of the latest brood, "
                f"{counted.years[-1]}.",
                Remedy("To average over both, ask with ", code("period='long_run'"), "."),
            )
        ]


class ProductivityRegimes(RegimeSwitching):
    name = "regime"
    unknowns = {"regime_gap": _GAP, **_CHAIN}
    paths = {"log_alpha": "productivity"}


class CapacityRegimes(RegimeSwitching):
    name, stand_in = "regime_capacity", "regime"
    unknowns = {"regime_capacity_gap": _GAP, **_CHAIN}
    paths = {"beta": "beta_by_year"}


class JointRegimes(RegimeSwitching):
    name, stand_in = "regime_both", "regime"
    unknowns = {
        "regime_gap": _GAP,
        "regime_capacity_gap": ParameterSpec(Prior("Normal", mu=0, sigma=0.7), REAL),
        **_CHAIN,
    }
    paths = {"log_alpha": "productivity", "beta": "beta_by_year"}
