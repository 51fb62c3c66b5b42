"""What it costs to act on the wrong model, and which model the average leans on."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_sr.core.blocks import Table
from bayes_sr.core.display import Result, Shown
from bayes_sr.core.formatting import format_number, format_share, listed
from bayes_sr.core.notes import Note
from bayes_sr.decisions.draws import Posterior
from bayes_sr.decisions.escapement import escapement, expected_yield

AVERAGE = "average"
# A model drives the average if leaving it out changes the goal by more than this factor.
_DRIVES = 1.2


@dataclass(frozen=True, repr=False, eq=False)
class Regret(Result):
    """The expected yield lost by acting on one model's goal when another model is true.

    Attributes
    ----------
    table
        A row for each goal acted on: each model's, then the average's. ``goal`` is that escapement; each
        other column is the fish lost from a brood if that model is true. NaN where either has no goal.
    shares
        The same losses, as shares of the yield at the true model's own goal.
    """

    table: pd.DataFrame
    shares: pd.DataFrame
    notes: list[str]

    def _title(self) -> str:
        return "Expected yield lost by acting on a row's goal when a column's model is true"

    def _sections(self) -> list[Shown]:
        worst = self.shares.max(axis=1).dropna()
        if len(worst.drop(AVERAGE, errors="ignore")) < 2:
            return [Table("regret", "", self.table)]
        safest = worst.idxmin()
        whose = safest if safest == AVERAGE else f"{safest} model's"
        return [
            Table("regret", "", self.table),
            f"The {whose} goal has the mildest worst case: a loss of "
            f"{format_share(max(worst[safest], 0))} of the yield, among the models that have a goal.",
        ]


def regret(posterior: Posterior) -> Regret:
    """The regret table: ``H(best goal) - H(goal acted on)``, with H each model's expected yield in turn."""
    beliefs = {name: posterior.only({name: 1.0}) for name in posterior.models}
    if len(beliefs) > 1:
        beliefs[AVERAGE] = posterior
    goals = pd.Series({name: escapement(b).bayes_equivalent for name, b in beliefs.items()}, dtype=float)
    yields = pd.DataFrame(
        {name: expected_yield(belief, goals.to_numpy()) for name, belief in beliefs.items()},
        index=goals.index.rename("act_on"),
    )
    best = pd.Series(np.diag(yields), index=yields.columns)
    losses = best - yields
    notes = [*posterior.convergence_failures, *posterior.warnings, *posterior.assumptions]
    if goals.isna().any():
        notes.append(f"There is no goal under {listed(goals.index[goals.isna()])}, so no loss can be given.")
    if (losses < -1e-6 * best).any(axis=None):
        notes.append("A negative loss means that the model's expected yield rises again past its peak.")
    table = losses.copy()
    table.insert(0, "goal", goals, allow_duplicates=True)
    return Regret(table, losses / best, notes)


def extrapolation_notes(posterior: Posterior) -> list[str]:
    """A note for each model whose own optimum is outside the data and which moves the averaged goal."""
    weights = {name: weight for name, weight in posterior.weights.items() if weight > 0}
    if len(weights) < 2:
        return []
    averaged = escapement(posterior).bayes_equivalent
    notes: list[str] = []
    for name, weight in weights.items():
        own = escapement(posterior.only({name: 1.0})).bayes_equivalent
        if own is not None and posterior.spawners.min() <= own <= posterior.spawners.max():
            continue
        others = {other: share for other, share in weights.items() if other != name}
        without = escapement(posterior.only(others)).bayes_equivalent
        if without is None or (averaged is not None and 1 / _DRIVES <= averaged / without <= _DRIVES):
            continue
        with_it = "there is none" if averaged is None else f"the goal is {format_number(averaged)}"
        text = (
            f"Extrapolation by {name} (weight {format_share(weight)}) drives the average: that model has no "
            f"optimum among the observed escapements. Without it the goal is {format_number(without)}; with "
            f"it, {with_it}."
        )
        notes.append(Note("model_dependence", text))
    return notes
