"""What a fit with regimes says of them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayes_sr.core.blocks import Table
from bayes_sr.core.display import Result, Shown
from bayes_sr.core.errors import DataError
from bayes_sr.core.formatting import format_chance, format_years
from bayes_sr.core.labels import labelled, quantity_label
from bayes_sr.core.notes import Note
from bayes_sr.decisions.draws import Posterior
from bayes_sr.decisions.goal_rules import goal_of, s_msy_interval
from bayes_sr.decisions.profiles import Outcomes
from bayes_sr.models.fitting.fitted_model import FittedModel
from bayes_sr.models.fitting.predictive import curve_at

# Regimes are reported as found from this posterior probability: odds of three to one.
# At 0.75, a tenth of simulated stocks with autocorrelated errors and no regimes were said to have them.
FOUND = 0.9
_CLEAR_YEAR = 0.75


@dataclass(frozen=True, repr=False, eq=False)
class Regimes(Result):
    """A low and a high regime, if the stock has any.

    Attributes
    ----------
    chance
        The posterior probability of regimes, from even odds, against independent or AR(1) errors about one
        curve. None for a model that the user sampled, or that did not converge.
    found
        Whether that is 90% or more. If not, the figures below are the model's doing.
    probability
        By brood year, the chance of the high regime if there are regimes.
    goals
        The goal, its status, and S_MSY with its 90% interval, for the ``present`` regime (the latest brood's,
        whichever it is), the ``long_run``, and the ``low`` and ``high`` regimes.
    """

    chance: float | None
    found: bool
    probability: pd.Series
    goals: pd.DataFrame
    notes: list[str]

    def _title(self) -> str:
        if self.chance is None:
            return "Two regimes were assumed: whether there are any was not tested."
        verdict = "The stock seems to have two regimes" if self.found else "The data show no clear regimes"
        return f"{verdict}: the chance is {format_chance(self.chance)}, against one curve with runs of luck."

    def _sections(self) -> list[Shown]:
        if self.chance is not None and not self.found:
            return ["Prefer a goal from one curve, as advise gives by default."]
        high = self.probability
        spells = {"High": high.index[high >= _CLEAR_YEAR], "Low": high.index[high <= 1 - _CLEAR_YEAR]}
        sentences = [f"{name} broods: {format_years(years)}." for name, years in spells.items() if len(years)]
        shown = labelled(self.goals.drop(columns="status").replace(np.inf, "no limit"), basis="mean")
        shown = shown.rename(columns={quantity_label("goal"): quantity_label("bayes_equivalent")})
        now = f"The chance that {high.index[-1]} was a high brood is {format_chance(high.iloc[-1])}."
        return [" ".join([*sentences, now]), Table("regimes", "Goals by regime", self.goals, shown)]


def regimes_of(sampled: FittedModel, decision_draws: Callable[..., Posterior]) -> Regimes:
    if (part := sampled.spec.process.switching) is None:
        raise DataError(
            f"This fit has no regimes: its process is {sampled.spec.process.name}. Fit it with regime, "
            "regime_capacity or regime_both."
        )
    present, samples = decision_draws(), sampled.samples
    cases = {"present": present, "long_run": decision_draws(period="long_run")}
    ((model, draws),) = present.models.items()
    latest = curve_at(sampled.design, samples)
    for i, state in enumerate(part.state_names):
        moved = {
            name: draws.parameters[name] - latest[name] + values[:, i]
            for name, values in part.states(samples)[0].items()
        }
        cases[state] = replace(
            present, models={model: replace(draws, parameters={**draws.parameters, **moved})}
        )
    rows = {}
    for name, posterior in cases.items():
        goal = goal_of(posterior)
        ends = [np.nan] * 3 if posterior.yield_obstacle else s_msy_interval(Outcomes(posterior, "mean"))
        rows[name] = (np.nan if goal.value is None else goal.value, goal.optimum_status, *ends)
    columns = ["goal", "status", "S_MSY_lower", "S_MSY", "S_MSY_upper"]
    goals = pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("regime")
    high = pd.Series(samples["regime_probability"].mean(axis=0), sampled.years, name="high")
    chance = sampled.record.regimes_chance
    text = "The long-run goal is one escapement for all years, with each regime for its share of the time."
    notes = [*present.convergence_failures, Note("detail", text)]
    return Regimes(chance, (chance or 0) >= FOUND, high.rename_axis("brood_year"), goals, notes)
