"""The result of `advise`."""

import math
import os
from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayes_sr.analysis.advice.change import change_in, change_warning
from bayes_sr.analysis.advice.statement import Statement
from bayes_sr.analysis.advice.two_lines import why_apart
from bayes_sr.analysis.comparing.comparison import Comparison
from bayes_sr.analysis.comparing.mixture import Mixture
from bayes_sr.core.arrays import Floats
from bayes_sr.core.errors import DataError, check_integer
from bayes_sr.core.formatting import format_share, listed
from bayes_sr.core.messages import Remedy, code
from bayes_sr.core.notes import Note, about, at_level, gathered, ranked
from bayes_sr.core.stock import Stock, line_name
from bayes_sr.core.zeros import hides_the_present
from bayes_sr.decisions.draws import Period, Posterior
from bayes_sr.decisions.escapement import escapement
from bayes_sr.decisions.goal_rules import goal_of
from bayes_sr.decisions.level_returns import LEAST_WEIGHT, NEAR_RICKER, SELDOM_SEEN, guarded_weights
from bayes_sr.decisions.questions import Decisions
from bayes_sr.engine.convergence import shortfalls
from bayes_sr.tables.goal_table import Current

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Models that did not converge are left out, if together they are less probable than this.
_DISPENSABLE = 0.1
# Up to this much weight can be left out too, if that moves the goal by less than this share.
_MOST_LOST, _SAME_GOAL = 0.75, 0.05
_NO_PRESENT = Note(
    "no_goal",
    "No goal or yield is given for present conditions, because the curve cannot allow for those zeros. Any "
    "long-term goal comes from the years that had fish: read it as a level to rebuild to.",
)


class Advice(Statement):
    """How many fish should spawn, and how sure that is. Make one with `advise`.

    It also answers the questions that a `Fit` does, such as ``predict`` and ``evaluate_range``, and the
    plots, `review` and `write_report` take it.

    Attributes
    ----------
    goal
        The escapement to aim for in present conditions; None where the data cannot give one.
    rule
        ``share_of_msy``: the goal gives the largest expected share of MSY.
    range
        (lower, upper), which holds the goal; None without one.
    confidence
        The chance that the goal gives at least 80% of MSY; None without one.
    range_confidence
        The least such chance anywhere in the range.
    s_msy
        (lower, median, upper) at 90%. ``upper`` is infinite where the data set no limit.
        All are NaN where the fit did not converge, the stock has no yield, or a goal is withheld.
    bayes_equivalent
        Ludwig and Walters's goal from the same draws, or None.
    status
        ``goal``; ``provisional``, if there is any warning; or why there is no goal: ``no_optimum``,
        ``no_surplus``, ``no_yield``, ``no_curve``, ``not_converged``, ``recent_zeros``, or ``two_lines`` if
        each line has its own.
    basis
        The curve that the goal, its range and S_MSY are for: ``mean`` or ``median``.
    change
        Present over long-term productivity: ``ratio`` (lower, median, upper), ``chance_of_fall``,
        ``chance_of_rise``, and where the change is clear its ``direction`` and ``since``. None where the
        models allow for no change, or the present is unknown.
    lines
        For a two-year fish with both lines, the `Advice` for ``odd`` and for ``even``; otherwise None.
    percentile
        Where no curve can be fitted, the result of `percentile_goal`; otherwise None.
    converged
        Whether every model that the advice rests on did.
    models
        The `Comparison` behind it, whose weights are the posterior probabilities. Its predictive scores
        take refits, and are worked out on first use. None where there is no curve.
    """

    lines: "Mapping[str, Advice] | None"

    def __init__(
        self,
        models: Comparison,
        notes: list[str],
        basis: str = "mean",
        lines: "dict[str, Advice] | None" = None,
        weights: dict[str, float] | None = None,
    ) -> None:
        self.models, self.stock, self.basis, self.lines = models, models.stock, basis, lines
        self._given_weights = weights or _advised_weights(models, basis)
        mixture = replace(models.for_goals, weights=self._given_weights)
        self._weights, left_out = _sound_weights(mixture, basis)
        self._mixture = replace(mixture, weights=self._weights)
        self._given_notes, self._own_notes = notes, [*notes, *_weight_notes(models, mixture), *left_out]
        self.converged = all(self.fits[name].converged for name in self._weights)
        self._apart = why_apart(lines) if lines else None
        self._draws: dict[Period, Posterior] = {}
        if self._apart and lines:
            self.converged = all(line.converged for line in lines.values())
        elif self.converged and not hides_the_present(self.stock):
            self._look_for_change()
        self._conclude()

    def _look_for_change(self) -> None:
        self.change = change_in(self)
        if self.change and self.change.direction:
            self._own_notes.append(change_warning(self.change, goal_of(self.decision_draws())))
            # The draws carry the warning, so that every answer drawn from them does.
            self._draws = {}

    def _conclude(self) -> None:
        posterior = self.decision_draws()
        self._goal = goal_of(posterior)
        if self._apart:
            # Each line has its own fit, so the fit of both need not have converged.
            self._goal = replace(self._goal, converged=True, place="two_lines")
        self.bayes_equivalent = escapement(posterior).bayes_equivalent if self.converged else None
        # The posterior's own notes hold every warning that bears on this goal.
        rest = [note for note in ranked([*self._own_notes, *self.models.notes]) if note.level != "warning"]
        self.notes = list(ranked([*self._goal.notes, *rest]))

    @cached_property
    def long_term(self) -> "Advice":
        """The advice for the average conditions of the whole record, from the same fits."""
        if self._period or not self.fits:
            return self
        usual = copy(self)
        usual._period, usual._draws, usual._present = "long_term", dict(self._draws), self
        usual.lines = self.lines and {name: line.long_term for name, line in self.lines.items()}
        usual._conclude()
        return usual

    def plot(
        self,
        *,
        current: Current | None = None,
        proposed: tuple[float, float] | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """The data and the curve, the chance of a good yield at each escapement, and productivity by year.

        For a stock with no curve, it is the escapements by year, with the percentile range.

        Parameters
        ----------
        current
            The goal in force, to shade, in any form that ``evaluate_goal`` takes.
        proposed
            A range to outline, as (lower, upper).
        ax
            The axes whose place the panels share. By default a new figure is made.

        Returns
        -------
        The matplotlib axes of the top panel.
        """
        from bayes_sr.present.plots.goal import advice

        return advice(self, current=current, proposed=proposed, ax=ax)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the advice and its models, with their scores, as one netCDF file that `load` opens.

        Parameters
        ----------
        path
            The file to write, such as ``"kenai.nc"``. An existing file is replaced, unless it was read as
            data.
        """
        from bayes_sr.storage.write import save_advice

        save_advice(path, self)

    def _state(self, scored: bool) -> dict[str, Any]:
        """What a file keeps beside the fits."""
        own = {"basis": self.basis, "period": self._period, "goal_weights": self._given_weights}
        return self.models.state(scored) | own | {"kind": "advice", "advice_notes": self._given_notes}

    def decision_draws(self, year: int | None = None, period: Period = None) -> Posterior:
        if line := self._line_of(year):
            return line.decision_draws(year, period)
        if year is not None or not isinstance(period, str | None):
            return self._mixed(year, period)
        if (period := period or self._period) not in self._draws:
            self._draws[period] = self._mixed(None, period)
        return self._draws[period]

    def _mixed(self, year: int | None, period: Period) -> Posterior:
        mixed = self._mixture.decision_draws(year, period)
        doubts, withheld = [*mixed.doubts, *at_level(self._own_notes, "warning")], None
        if self._apart and self.lines:
            own = {
                f"{name.title()} years": at_level(line.notes, "warning") for name, line in self.lines.items()
            }
            doubts, withheld = [self._apart, *gathered(own)], ("two_lines", self._apart)
        elif year is None and period is None and hides_the_present(self.stock):
            withheld = "recent_zeros", _NO_PRESENT
        return replace(
            mixed,
            doubts=doubts,
            advised=True,
            basis=self.basis,
            period=period,
            withheld=withheld,
        )

    def _line_of(self, year: int | None) -> "Advice | None":
        """That year's own line, where the two differ."""
        return (
            self.lines[line_name(check_integer("year", year))]
            if self.lines and self._apart and year
            else None
        )

    def _by_line(self) -> dict[str, tuple[Decisions, Stock]]:
        if not self.lines:
            return super()._by_line()
        # A line that has no sound fit of its own is judged by the fit of both.
        return {
            name: (line if line.fits and line.converged else self, line.stock)
            for name, line in self.lines.items()
        }

    def spawner_cvs(self) -> pd.Series | None:
        return self._mixture.spawner_cvs()

    def _recruits(
        self, spawners: Floats, year: int | None, observed: bool, covariates: Mapping[str, float] | None
    ) -> Floats:
        if line := self._line_of(year):
            return line._recruits(spawners, year, observed, covariates)
        if self._apart:
            raise DataError(
                "Odd and even years differ, so a prediction needs its brood year.",
                Remedy("Give ", code("year="), "."),
            )
        return self._mixture.recruits(
            spawners, year, observed, covariates, bool(self._period) and year is None
        )


def _advised_weights(models: Comparison, basis: str) -> dict[str, float]:
    mixture = replace(models.for_goals, weights=models.goal_weights)
    views = (mixture.decision_draws(None, None), mixture.decision_draws(None, "long_term"))
    return guarded_weights([replace(view, basis=basis) for view in views])


def _weight_notes(models: Comparison, advised: Mixture) -> list[str]:
    rickers = [name for name in advised.weights if models.fits[name].sampled.spec.curve.name == "ricker"]
    was, now = (sum(own[name] for name in rickers) for own in (models.goal_weights, advised.weights))
    text = (
        f"The weight of Ricker's curve is then raised from {format_share(was)} to {format_share(now)}, "
        "because poor counts can make returns look level, and a goal that trusts that would overfish."
    )
    if not math.isclose(now, LEAST_WEIGHT):
        text += (
            f" That weight just keeps the present and long-term goals from going below both the "
            f"{100 * SELDOM_SEEN:g}th percentile of past escapements and {NEAR_RICKER:.0%} of Ricker's own."
        )
    return [Note("model", text)] if now > was else []


def _sound_weights(models: Mixture, basis: str) -> tuple[dict[str, float], list[str]]:
    weights = models.weights
    failed = [name for name, fit in models.fits.items() if not fit.converged]
    if not failed or (lost := sum(weights[name] for name in failed)) > _MOST_LOST:
        return weights, []
    text = f"left out for not converging, with about {format_share(lost)} of the weight."
    kept = {name: weight / (1 - lost) for name, weight in weights.items() if name not in failed}
    if lost >= _DISPENSABLE:
        if not _makes_no_difference(models, kept, basis):
            return weights, []
        text += " Its draws mixed well but for some divergences, and with them the answer is the same."
    return kept, [about(listed(failed), Note("model", text))]


def _makes_no_difference(models: Mixture, kept: dict[str, float], basis: str) -> bool:
    """Whether the other models failed by divergences alone, and their draws would leave the goal as it is."""
    if any(
        shortfalls(fit.sampled.record.diagnostics, 0) for name, fit in models.fits.items() if name not in kept
    ):
        return False
    every = replace(models.decision_draws(None, None), advised=True, basis=basis, caveats=())
    whole, sound = goal_of(every), goal_of(every.only(kept))
    if whole.value and sound.value:
        return abs(sound.value / whole.value - 1) < _SAME_GOAL
    return whole.place == sound.place
