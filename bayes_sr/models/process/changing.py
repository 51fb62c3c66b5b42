"""``changing``: AR(1) errors about a curve that may be steady, may have stepped once, or may have drifted.

    kind ~ Categorical(chances), and a step's first brood is equally likely in any year
    steady:         log_alpha[t] = log_alpha
    drift:          log_alpha[t] = log_alpha + walk[t] - mean(walk)
                    walk[t] ~ Normal(walk[t - 1], sigma_walk)
    step:           log_alpha[t] = log_alpha + size * (after[t] - mean(after))
                    size ~ Normal(-sigma_step / 2, sigma_step)
    capacity step:  beta[t] = beta * exp(+-log_capacity_step * (after[t] - 1 / 2))

`ChangingProductivity._new_record` draws from these lines, and `change_odds` integrates over them.
Which of these happened, when, and by how much is summed out of the density, and drawn afterwards for each
draw of the parameters. So one fit holds the doubt over whether anything has changed. Every change is
measured from the record's average, which keeps ``log_alpha`` about the same under all of them.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr

from bayes_sr.core.arrays import Floats, Ints, Samples, Tensor
from bayes_sr.core.curves import Curve
from bayes_sr.core.densities import ErrorDistribution
from bayes_sr.core.priors import Prior
from bayes_sr.engine.stack import log_sum_exp
from bayes_sr.models.model_data import ModelData
from bayes_sr.models.parameters import ParameterSpec
from bayes_sr.models.process.autoregressive import Autoregressive
from bayes_sr.models.process.base import Innovations, Timeline
from bayes_sr.models.process.walk import ProductivityWalk
from bayes_sr.models.recruit_predictive import RecruitPredictive

if TYPE_CHECKING:
    from bayes_sr.models.builder import Builder

# The values of the posterior's ``change_kind``. Before a step, a brood's is that of a steady stock.
STEADY, DRIFT, STEP, CAPACITY_FALL, CAPACITY_RISE = range(5)
# Fewer broods than this on one side of a step cannot be told from a run of luck.
_FEWEST_BROODS = 3
_IMPOSSIBLE = -1000.0
# The prior gives a record of usual length, about 35 years, a step 45% of the time.
_YEARS_TO_A_STEP = 80
# A step's prior mean, in its own sds: seven steps in ten are down, as real stocks have fallen more than
# risen.
_LEAN = -0.5
_STEPS = {STEP: "change_step_odds", CAPACITY_FALL: "change_fall_odds", CAPACITY_RISE: "change_rise_odds"}


class ChangingProductivity(Autoregressive):
    name = "changing_productivity"
    unknowns = {
        **Autoregressive.unknowns,
        "sigma_walk": ParameterSpec(Prior("LogNormal", mu=-2, sigma=0.4)),
        "sigma_step": ParameterSpec(Prior("LogNormal", mu=-0.1, sigma=0.3)),
    }
    paths = {"log_alpha": "productivity"}
    patterns = ("autocorrelation", "trend")
    indices = {}
    sums_out_paths = stands_alone = True
    # The chance of each kind of change before any count is seen.
    chances: ClassVar[dict[int, float]] = {STEADY: 0.5, DRIFT: 0.2, STEP: 0.3}

    def read(self, years: Ints, step: int, reliability: Floats, weight: Floats) -> dict[str, Any]:
        rows = np.arange(len(years))
        line = (years - years[0]) % step
        earlier = [rows[:row][line[:row] == line[row]] for row in rows]
        passed = np.array([reliability[own[-1]] if own.size else np.inf for own in earlier])
        return {
            "change_when": _log_chance_of_step(years),
            "change_after": 1 - rows / len(rows),
            "change_line": 1.0 * line,
            "change_one_line": float(not line.any()),
            # As under ar1, a brood passes its error on only as far as its own weight goes.
            "change_inherits": np.minimum(passed / reliability, 1.0),
            "change_chances": np.log([self.chances.get(kind, 1.0) for kind in range(5)]),
        }

    def innovations(self, b: "Builder", errors: Innovations) -> Innovations:
        from bayes_sr.models.process.change_odds import Errors

        xp, steady = b.xp, Errors(b, errors.error)
        odds = {STEADY: xp.zeros(1), DRIFT: steady.drift_odds()[None]}
        odds |= {kind: b["change_when"] + ratio for kind, ratio in self._step_odds(b, steady).items()}
        for kind, name in _STEPS.items():
            if kind in odds:
                b.output(name, odds[kind], "brood_year")
        every = xp.concatenate([b["change_chances"][kind] + values for kind, values in odds.items()])
        return replace(errors, log_density=steady.log_density + log_sum_exp(every))

    def _step_odds(self, b: "Builder", steady: Any) -> dict[int, Tensor]:
        return {STEP: steady.step_odds(_LEAN)}

    def draw_states(
        self, curve: Curve, law: ErrorDistribution, counted: ModelData, samples: Samples
    ) -> dict[str, Floats]:
        rng, size = np.random.default_rng(0), len(samples["log_alpha"])
        odds = {STEADY: np.zeros((size, 1)), DRIFT: samples["change_drift_odds"][:, None]}
        odds |= {kind: samples[name] for kind, name in _STEPS.items() if name in samples}
        kind, first = self._pick(odds, rng.random(size))
        mean, sd = (samples[f"change_step_{name}"][np.arange(size), first] for name in ("mean", "sd"))
        # Each line's drift is drawn freely, then moved to where its average is zero.
        drift = rng.normal(samples["change_drift_start"], samples["change_drift_sd"])
        for row, previous in enumerate(counted.data["brood_previous"]):
            drift[:, row] += samples["change_drift_carry"][:, row] * drift[:, previous]
        drift = drift - samples["change_drift_pull"] * _line_means(drift, counted.years % counted.step)
        states = self._paths(samples, kind, first, rng.normal(mean, sd), drift)
        kept = {name: values for name, values in samples.items() if not name.startswith("change_")}
        moved = {name: states[path] for name, path in self.paths.items()}
        change = counted.log_medians(curve, samples, moved) - counted.log_medians(curve, samples, {})
        return {**kept, **states, "process_error": samples["process_error"] - change}

    def _pick(self, odds: dict[int, Floats], uniform: Floats) -> tuple[Ints, Ints]:
        """Each draw's kind of change and the first brood to meet it, from log odds by kind and brood."""
        every = np.hstack([np.log(self.chances[kind]) + values for kind, values in odds.items()])
        total = np.exp(every - every.max(axis=1, keepdims=True)).cumsum(axis=1)
        picked = (total < uniform[:, None] * total[:, -1:]).sum(axis=1)
        cases = np.array([(kind, row) for kind, values in odds.items() for row in range(values.shape[1])])
        return cases[picked, 0], cases[picked, 1]

    def _paths(
        self, samples: Samples, kind: Ints, first: Ints, step: Floats, drift: Floats
    ) -> dict[str, Floats]:
        after = np.arange(drift.shape[1]) >= first[:, None]
        stepped = step[:, None] * (after - after.mean(axis=1, keepdims=True))
        shift = np.select([kind[:, None] == STEP, kind[:, None] == DRIFT], [stepped, drift])
        return {
            "productivity": samples["log_alpha"][:, None] + shift,
            "change_kind": 1.0 * kind[:, None] * after,
        }

    def _new_record(self, timeline: Timeline) -> dict[str, Floats]:
        """The model itself: one kind of change in the broods from the origin on."""
        values, shocks, own = timeline.values, timeline.shocks, timeline.years >= timeline.origin
        years, size = timeline.years[own], len(values["log_alpha"])
        when = np.tile(_log_chance_of_step(years), (size, 1))
        odds = {kind: when if kind in _STEPS else np.zeros((size, 1)) for kind in self.chances}
        kind, first = self._pick(odds, ndtr(shocks["step"][:, 0]))
        walk = ProductivityWalk().carry_on(timeline)["productivity"][:, own]
        step = values["sigma_step"] * (_LEAN + shocks["step size"][:, 0])
        paths = self._paths(values, kind, first, step, walk - _line_means(walk, years % timeline.step))
        earlier = len(own) - len(years)
        return {name: np.pad(path, ((0, 0), (earlier, 0)), "edge") for name, path in paths.items()}

    def carry_on(self, timeline: Timeline) -> dict[str, Floats]:
        """After a fitted record productivity drifts in every draw, and may step in both lines at once."""
        if not timeline.fitted.size:
            return self._new_record(timeline)
        values, shocks = timeline.values, timeline.shocks

        def next_step(last: Floats, years: float, column: int) -> Floats:
            stepped = ndtr(shocks["step"][:, column]) < -np.expm1(-years / _YEARS_TO_A_STEP)
            return np.asarray(
                last + stepped * values["sigma_step"] * (_LEAN + shocks["step size"][:, column])
            )

        none = np.zeros_like(values["productivity"])
        steps = timeline.follow(none, next_step, start=none[:, 0], by_line=False)
        paths = {"productivity": ProductivityWalk().carry_on(timeline)["productivity"] + steps}
        if "beta" in self.paths:
            paths["beta_by_year"] = timeline.follow(values["beta_by_year"], lambda last, *_: last)
        return paths

    def ahead(
        self,
        outlook: RecruitPredictive,
        counted: ModelData,
        samples: Samples,
        year: int | None,
        rng: Generator,
    ) -> None:
        super().ahead(outlook, counted, samples, year, rng)
        if year is not None:
            # A steady past is no promise of a steady future, so every draw may drift or step from here on.
            years = year - counted.years[counted.latest_brood(year)]
            drift = years // counted.step * samples["sigma_walk"] ** 2
            outlook.variance = (
                outlook.variance + drift + years / _YEARS_TO_A_STEP * samples["sigma_step"] ** 2
            )

    def assumptions(self, counted: ModelData) -> list[str]:
        return [
            "The stock may have stayed the same, changed in one step, or drifted. Goals and reference points "
            f"weigh all three, and are for the conditions that the brood of {counted.years[-1]} met."
        ]


class Changing(ChangingProductivity):
    """A step may also be in capacity. The curve's own beta then lies midway between the two levels."""

    name, stand_in = "changing", ChangingProductivity.name
    unknowns = {
        **ChangingProductivity.unknowns,
        "log_capacity_step": ParameterSpec(Prior("LogNormal", mu=-0.3, sigma=0.35)),
    }
    paths = {"log_alpha": "productivity", "beta": "beta_by_year"}
    chances = {STEADY: 0.4, DRIFT: 0.15, STEP: 0.25, CAPACITY_FALL: 0.12, CAPACITY_RISE: 0.08}

    def _step_odds(self, b: "Builder", steady: Any) -> dict[int, Tensor]:
        def errors_at(sign: float) -> Tensor:
            beta = b.values["beta"] * b.xp.exp(sign * b.values["log_capacity_step"] / 2)
            return steady.error + b.log_median(b.log_spawners) - b.log_median(b.log_spawners, beta=beta)

        fall, rise = steady.switch_odds(errors_at(-1.0), errors_at(1.0))
        return super()._step_odds(b, steady) | {CAPACITY_FALL: fall, CAPACITY_RISE: rise}

    def _paths(
        self, samples: Samples, kind: Ints, first: Ints, step: Floats, drift: Floats
    ) -> dict[str, Floats]:
        paths = super()._paths(samples, kind, first, step, drift)
        gap = samples["log_capacity_step"] * (1.0 * (kind == CAPACITY_FALL) - (kind == CAPACITY_RISE))
        beta = samples["beta"][:, None] * np.exp(gap[:, None] * ((paths["change_kind"] > 0) - 0.5))
        return paths | {"beta_by_year": beta}


def _log_chance_of_step(years: Ints) -> Floats:
    """By the first brood to meet it. The first brood after a gap stands for all the gap's years."""
    rows, fewest = np.arange(len(years)), min(_FEWEST_BROODS, len(years) // 2)
    span = np.diff(years, prepend=years[0]) * ((rows >= fewest) & (rows <= len(years) - fewest))
    return np.asarray(np.log(span / max(span.sum(), 1), where=span > 0, out=np.full(len(rows), _IMPOSSIBLE)))


def _line_means(values: Floats, lines: Ints) -> Floats:
    """For each draw and brood, the mean over that brood's line."""
    same = lines[:, None] == lines
    return np.asarray(values @ (same / same.sum(axis=0)))
