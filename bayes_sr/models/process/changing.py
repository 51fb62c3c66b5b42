"""``changing``: AR(1) errors about a curve that may be steady, may have stepped once, or may have drifted.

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
from bayes_sr.core.curves import Curve, parameter_names
from bayes_sr.core.densities import ErrorLaw
from bayes_sr.core.errors import DataError
from bayes_sr.core.priors import Prior
from bayes_sr.engine.stack import log_sum_exp
from bayes_sr.models.counted import Counted
from bayes_sr.models.outlook import Outlook
from bayes_sr.models.parameters import Unknown
from bayes_sr.models.process.autoregressive import Autoregressive
from bayes_sr.models.process.base import Innovations, Simulated
from bayes_sr.models.process.future import Shocks, latest_values, random_steps, within_reach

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
        "sigma_walk": Unknown(Prior("LogNormal", mu=-2, sigma=0.4)),
        "sigma_step": Unknown(Prior("LogNormal", mu=-0.1, sigma=0.3)),
    }
    paths = {"log_alpha": "productivity"}
    patterns = ("autocorrelation", "trend")
    indices = {}
    sums_out_paths = stands_alone = True
    simulated_as = "ar1"
    # The chance of each kind of change before any count is seen.
    chances: ClassVar[dict[int, float]] = {STEADY: 0.5, DRIFT: 0.2, STEP: 0.3}

    def read(self, years: Ints, step: int, reliability: Floats, weight: Floats) -> dict[str, Any]:
        rows = np.arange(len(years))
        fewest = min(_FEWEST_BROODS, len(years) // 2)
        # A step is as likely in any year, so the first brood after a gap stands for all the gap's years.
        span = np.diff(years, prepend=years[0]) * ((rows >= fewest) & (rows <= len(years) - fewest))
        line = (years - years[0]) % step
        earlier = [rows[:row][line[:row] == line[row]] for row in rows]
        passed = np.array([reliability[own[-1]] if own.size else np.inf for own in earlier])
        return {
            "change_when": np.log(span / span.sum(), where=span > 0, out=np.full(len(rows), _IMPOSSIBLE)),
            "change_after": 1 - rows / len(rows),
            "change_before": np.maximum(rows - 1, 0),
            "change_follows": 1.0 * (rows > 0),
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
        self, curve: Curve, law: ErrorLaw, counted: Counted, samples: Samples
    ) -> dict[str, Floats]:
        rng, size = np.random.default_rng(0), len(samples["log_alpha"])
        odds = {STEADY: np.zeros((size, 1)), DRIFT: samples["change_drift_odds"][:, None]}
        odds |= {kind: samples[name] for kind, name in _STEPS.items() if name in samples}
        kind, first = self._pick(odds, rng)
        mean, sd = (samples[f"change_step_{name}"][np.arange(size), first] for name in ("mean", "sd"))
        # Each line's drift is drawn freely, then moved to where its average is zero.
        drift = _onward(
            rng.normal(samples["change_drift_start"], samples["change_drift_sd"]), samples, counted
        )
        drift = drift - samples["change_drift_pull"] * _line_means(drift, counted)
        states = self._paths(counted, samples, kind, first, rng.normal(mean, sd), drift)

        def log_median(paths: Samples) -> Floats:
            parameters = {name: samples[name][:, None] for name in parameter_names(curve)}
            parameters |= {name: paths[path] for name, path in self.paths.items() if path in paths}
            return np.asarray(curve.log_recruits(samples["true_spawners"], parameters))

        kept = {name: values for name, values in samples.items() if not name.startswith("change_")}
        errors = samples["process_error"] + log_median({}) - log_median(states)
        return {**kept, **states, "process_error": errors}

    def _pick(self, odds: dict[int, Floats], rng: Generator) -> tuple[Ints, Ints]:
        """Each draw's kind of change and the first brood to meet it, from log odds by kind and brood."""
        every = np.hstack([np.log(self.chances[kind]) + values for kind, values in odds.items()])
        total = np.exp(every - every.max(axis=1, keepdims=True)).cumsum(axis=1)
        picked = (total < rng.random((len(total), 1)) * total[:, -1:]).sum(axis=1)
        cases = np.array([(kind, row) for kind, values in odds.items() for row in range(values.shape[1])])
        return cases[picked, 0], cases[picked, 1]

    def _paths(
        self, counted: Counted, samples: Samples, kind: Ints, first: Ints, step: Floats, drift: Floats
    ) -> dict[str, Floats]:
        after = np.arange(len(counted.years)) >= first[:, None]
        stepped = step[:, None] * (after - after.mean(axis=1, keepdims=True))
        shift = np.select([kind[:, None] == STEP, kind[:, None] == DRIFT], [stepped, drift])
        return {
            "productivity": samples["log_alpha"][:, None] + shift,
            "change_kind": 1.0 * kind[:, None] * after,
        }

    def prior_paths(
        self, curve: Curve, counted: Counted, prior: Samples, rng: Generator
    ) -> dict[str, Floats]:
        size, data = len(prior["log_alpha"]), counted.data
        when = np.tile(data["change_when"], (size, 1))
        kind, first = self._pick({k: when if k in _STEPS else np.zeros((size, 1)) for k in self.chances}, rng)
        steps = rng.normal(0, prior["sigma_walk"][:, None] * np.sqrt(data["brood_gap"]))
        drift = _onward(steps, {"change_drift_carry": data["brood_linked"][None]}, counted)
        step = rng.normal(_LEAN * prior["sigma_step"], prior["sigma_step"])
        return self._paths(counted, prior, kind, first, step, drift - _line_means(drift, counted))

    def ahead(
        self, outlook: Outlook, counted: Counted, samples: Samples, year: int | None, rng: Generator
    ) -> None:
        super().ahead(outlook, counted, samples, year, rng)
        if year is not None:
            # A steady past is no promise of a steady future, so every draw may drift or step from here on.
            years = year - counted.years[counted.latest_brood(year)]
            drift = years // counted.step * samples["sigma_walk"] ** 2
            outlook.variance = (
                outlook.variance + drift + years / _YEARS_TO_A_STEP * samples["sigma_step"] ** 2
            )

    def future_paths(
        self, counted: Counted, samples: Samples, years: Ints, shocks: Shocks
    ) -> dict[str, Floats]:
        """In every draw productivity may drift, or step as its prior says. A step meets both lines alike."""
        paths = {name: latest_values(counted, samples[path], years) for name, path in self.paths.items()}
        drift = random_steps(counted, years, samples["sigma_walk"], shocks)
        elapsed = np.diff(np.maximum(years, counted.years[-1]), prepend=counted.years[-1])
        stepped = ndtr(shocks["step"]) < -np.expm1(-elapsed / _YEARS_TO_A_STEP)
        steps = (samples["sigma_step"][:, None] * stepped * (_LEAN + shocks["step size"])).cumsum(axis=1)
        return paths | {
            "log_alpha": within_reach(paths["log_alpha"] + drift + steps, samples["productivity"])
        }

    def simulate(self, broods: Simulated, first_step: int, rng: Generator) -> None:
        raise DataError(f"The simulator has no {self.name} process. Use random_walk or ar1.")

    def assumptions(self, counted: Counted) -> list[str]:
        return [
            "The stock may have stayed the same, changed in one step, or drifted. Goals and reference points "
            f"weigh all three, and are for the conditions that the brood of {counted.years[-1]} met."
        ]


class Changing(ChangingProductivity):
    """A step may also be in capacity. The curve's own beta then lies midway between the two levels."""

    name, stand_in = "changing", ChangingProductivity.name
    unknowns = {
        **ChangingProductivity.unknowns,
        "log_capacity_step": Unknown(Prior("LogNormal", mu=-0.3, sigma=0.35)),
    }
    paths = {"log_alpha": "productivity", "beta": "beta_by_year"}
    chances = {STEADY: 0.4, DRIFT: 0.15, STEP: 0.25, CAPACITY_FALL: 0.12, CAPACITY_RISE: 0.08}

    def _step_odds(self, b: "Builder", steady: Any) -> dict[int, Tensor]:
        xp, spawners = b.xp, b.xp.exp(b.log_spawners)

        def errors_at(sign: float) -> Tensor:
            beta = b.values["beta"] * xp.exp(sign * b.values["log_capacity_step"] / 2)
            moved = b.curve.log_recruits(spawners, b.values | {"beta": beta}, xp)
            return steady.error + b.curve.log_recruits(spawners, b.values, xp) - moved

        fall, rise = steady.switch_odds(errors_at(-1.0), errors_at(1.0))
        return super()._step_odds(b, steady) | {CAPACITY_FALL: fall, CAPACITY_RISE: rise}

    def _paths(
        self, counted: Counted, samples: Samples, kind: Ints, first: Ints, step: Floats, drift: Floats
    ) -> dict[str, Floats]:
        paths = super()._paths(counted, samples, kind, first, step, drift)
        gap = samples["log_capacity_step"] * (1.0 * (kind == CAPACITY_FALL) - (kind == CAPACITY_RISE))
        beta = samples["beta"][:, None] * np.exp(gap[:, None] * ((paths["change_kind"] > 0) - 0.5))
        return paths | {"beta_by_year": beta}


def _onward(steps: Floats, samples: Samples, counted: Counted) -> Floats:
    """Each brood's step, plus a share of the finished value of the brood before it in its line."""
    for row, previous in enumerate(counted.data["brood_previous"]):
        steps[:, row] += samples["change_drift_carry"][:, row] * steps[:, previous]
    return steps


def _line_means(values: Floats, counted: Counted) -> Floats:
    """For each draw and brood, the mean over that brood's line."""
    same = counted.data["change_line"][:, None] == counted.data["change_line"]
    return np.asarray(values @ (same / same.sum(axis=0)))
