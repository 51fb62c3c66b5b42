"""The questions that one fit and a model average answer alike."""

import inspect
import textwrap
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_sr.core.display import Result
from bayes_sr.core.fish import read_range
from bayes_sr.core.formatting import format_number
from bayes_sr.core.lines import split_lines
from bayes_sr.core.notes import Note, as_note
from bayes_sr.core.options import Function
from bayes_sr.core.stock import Stock
from bayes_sr.decisions.draws import Covariates, Period, Posterior
from bayes_sr.decisions.escapement import Escapement, escapement
from bayes_sr.decisions.goal_rules import goal_of
from bayes_sr.decisions.profiles import LEVELS, Outcomes, Profiles, profiles
from bayes_sr.decisions.ranges import (
    EscapementRange,
    RangeEvaluation,
    evaluate_range,
    range_from,
)
from bayes_sr.decisions.reference_points import ReferencePoints, reference_points
from bayes_sr.decisions.risk_averse import RiskAverseEscapement, risk_averse_escapement
from bayes_sr.decisions.status import (
    POLICY,
    Benchmarks,
    StockStatus,
    check_benchmarks,
    of_both_lines,
    stock_status,
)

_CONDITIONS = {
    "basis": "The curve that yields and reference points are taken from: ``mean`` or ``median``. The default "
    "is ``mean``, unless `advise` was given the other.",
    "year": "Where productivity changes, the brood year whose curve to use. By default it is the "
    "present curve.",
    "period": 'Instead of a year, the conditions to average over: (first year, last year), ``"long_term"`` '
    'for the whole record, or ``"long_run"`` for the regimes.',
    "covariates": "Values that every brood meets, by name and in the table's units, such as "
    '``{"survival": 0.01}``. The other covariates vary as they did. A stock of smolts takes '
    "``marine_survival``.",
}


def with_conditions(method: Function) -> Function:
    """Complete a question's docstring with those of the shared parameters that it takes."""
    before, heading, after = inspect.cleandoc(method.__doc__ or "").partition("\n\nReturns\n")
    if "\nParameters\n" not in before:
        before += "\n\nParameters\n----------"
    for name in filter(_CONDITIONS.__contains__, inspect.signature(method).parameters):
        before += f"\n{name}\n{textwrap.indent(textwrap.fill(_CONDITIONS[name], 100), '    ')}"
    method.__doc__ = before + heading + after
    return method


class Decisions(Result):
    """Goals and reference points from a posterior."""

    stock: Stock
    # For advice on the long term, the same advice for the present.
    _present: "Decisions | None" = None

    def decision_draws(
        self, year: int | None = None, period: Period = None, covariates: Covariates = None
    ) -> Posterior:
        raise NotImplementedError

    def _draws_at(self, year: int | None, period: Period, covariates: Covariates) -> Posterior:
        """`decision_draws` for the user's own values of covariates, with the notes on those values."""
        raise NotImplementedError

    def _with_notes(
        self, year: int | None, period: Period, covariates: Covariates
    ) -> tuple[Posterior, list[str]]:
        """The draws and the notes on their goal, except the note that the goal lies beyond the data."""
        posterior = self._draws_at(year, period, covariates)
        notes = map(as_note, goal_of(posterior).notes)
        return posterior, [note for note in notes if note.kind != "beyond_data"]

    def spawner_cvs(self) -> pd.Series | None:
        """The CV that the model gives the count of each year of the table; None if it takes them as exact."""
        return None

    @with_conditions
    def escapement(
        self, *, year: int | None = None, period: Period = None, covariates: Covariates = None
    ) -> Escapement:
        """The escapement that maximises yield averaged over the posterior (Ludwig and Walters 1981).

        It is the goal of a fit or a comparison. For advice it is a second opinion, and not ``goal``.

        Returns
        -------
        The ``bayes_equivalent`` and ``certainty_equivalent`` escapements, and the ``expected_yield``.

        References
        ----------
        Ludwig, D. and Walters, C. J. (1981). Measurement errors and uncertainty in parameter estimates for
        stock and recruitment. Can. J. Fish. Aquat. Sci. 38: 711-720.
        """
        posterior = self._draws_at(year, period, covariates)
        found, goal = escapement(posterior), goal_of(posterior)
        if goal.rule == "bayes_equivalent":
            is_doubted = goal.status == "provisional"
            return replace(found, notes=goal.notes, provisional=True) if is_doubted else found
        text = f"This is not the advised goal, which is {format_number(goal.value)} spawners by a safer rule."
        return replace(found, notes=[*found.notes, *([Note("model", text)] if goal.value else [])])

    @with_conditions
    def reference_points(
        self,
        *,
        prob: float = 0.9,
        method: str = "exact",
        year: int | None = None,
        period: Period = None,
        covariates: Covariates = None,
    ) -> ReferencePoints:
        """S_MSY, U_MSY, MSY, S_max, R_max, S_eq and S_gen, for the median curve and the mean curve.

        Parameters
        ----------
        prob
            The probability inside each equal-tailed interval.
        method
            ``exact``, or ``hilborn`` for Ricker's ``U_MSY = 0.5 a - 0.07 a^2`` and ``S_MSY = U_MSY / beta``,
            where ``a = ln alpha`` (Hilborn 1985, as given by Sands 1995).

        Returns
        -------
        Each point's median and interval, in ``table``, and its value in each draw, in ``draws``.
        """
        return reference_points(self._draws_at(year, period, covariates), prob, method)

    @with_conditions
    def stock_status(
        self,
        *,
        recent: int | None = None,
        cv: float | None = None,
        benchmarks: Benchmarks = POLICY,
        basis: str | None = None,
        year: int | None = None,
        period: Period = None,
        covariates: Covariates = None,
    ) -> StockStatus:
        """The chances that recent spawners are below S_gen and S_MSY, and the harvest rate above U_MSY.

        Unless other conditions are given, the harvest rate is judged against the present U_MSY, and
        spawners against the highest of the earliest, long-term and present benchmarks.

        Parameters
        ----------
        recent
            How many of the latest years stand for the present. By default, one generation.
        cv
            The CV of those years' counts. By default, the one that the fit used.
        benchmarks
            The lower and upper benchmarks that divide the red, amber and green zones. Each is a number of
            spawners, or a share of ``S_gen``, ``S_MSY``, ``S_max`` or ``S_eq``, such as ``"85% S_MSY"``.

        Returns
        -------
        Those chances, as ``p_below_s_gen``, ``p_below_s_msy`` and ``p_above_u_msy``; the chance of each zone,
        as ``p_red``, ``p_amber`` and ``p_green``; and each year's ratios, in ``history``.
        """
        check_benchmarks(benchmarks, self.stock)
        found = {}
        for name, (result, stock) in self._by_line().items():
            present, notes = result._with_notes(year, period, covariates)
            now = Outcomes(present, basis)
            zones = (
                benchmark_outcomes(result, basis)
                if year is None and period is None and not covariates
                else now
            )
            found[name] = stock_status(now, zones, notes, stock, recent, cv, result.spawner_cvs(), benchmarks)
        return found.get("") or of_both_lines(found)

    def _by_line(self) -> "dict[str, tuple[Decisions, Stock]]":
        """Each population in the table, with what judges it. A lone one has no name."""
        return {name: (self, stock) for name, stock in (split_lines(self.stock) or {"": self.stock}).items()}

    @with_conditions
    def profiles(
        self,
        escapements: ArrayLike | None = None,
        *,
        levels: Sequence[float] = LEVELS,
        basis: str | None = None,
        year: int | None = None,
        period: Period = None,
        covariates: Covariates = None,
    ) -> Profiles:
        """The optimal-yield, overfishing and optimal-recruitment profiles.

        With ``Y(s) = r(s) - s`` and a level x, these are the posterior probabilities of ``Y(s) >= x MSY``,
        of ``Y(s) < x MSY`` with ``s < S_MSY``, and of ``r(s) >= x R_max``.

        Parameters
        ----------
        escapements
            The escapements at which to work them out. By default they are a grid.
        levels
            The shares of MSY, and of maximum recruits, that count as success.

        Returns
        -------
        The profiles, whose ``table`` has a row for each escapement and a column for each profile and level,
        such as ``yield_90``.
        """
        return profiles(*self._with_notes(year, period, covariates), escapements, levels, basis)

    @with_conditions
    def goal_range(
        self,
        *,
        level: float = 0.8,
        prob: float = 0.8,
        objective: str = "yield",
        basis: str | None = None,
        year: int | None = None,
        period: Period = None,
        covariates: Covariates = None,
    ) -> EscapementRange:
        """The escapements with at least probability ``prob`` of giving ``level`` of the maximum.

        Parameters
        ----------
        level
            The share of the maximum that counts as success.
        prob
            The least chance of success that any escapement in the range must have.
        objective
            ``yield`` for a share of MSY, or ``recruitment`` for a share of maximum recruits.

        Returns
        -------
        The range, whose ``lower`` and ``upper`` ends are None if there is none. Its ``status`` says why.
        """
        outcomes = Outcomes(self._draws_at(year, period, covariates), basis)
        goal = goal_of(outcomes.posterior)
        return range_from(outcomes, goal.optimum_status, goal.notes, level, prob, objective)

    @with_conditions
    def evaluate_range(
        self,
        lower: float | str,
        upper: float | str,
        *,
        level: float = 0.8,
        prob: float = 0.9,
        basis: str | None = None,
        year: int | None = None,
        period: Period = None,
        covariates: Covariates = None,
    ) -> RangeEvaluation:
        """The expected yield and the risks of a proposed goal range.

        Parameters
        ----------
        lower
            The lower end of the range, in spawners.
        upper
            The upper end of the range, in spawners.
        level
            The share of MSY, and of maximum recruits, that counts as success.
        prob
            The probability inside the interval of yield.

        Returns
        -------
        The evaluation, whose ``table`` gives the yield and the risks at each end of the range, at its middle
        and overall.
        """
        ends = read_range((lower, upper), self.stock.table["spawners"])
        return evaluate_range(*self._with_notes(year, period, covariates), *ends, level, prob, basis)

    @with_conditions
    def risk_averse_escapement(
        self,
        *,
        floor: float = 0.01,
        year: int | None = None,
        period: Period = None,
        covariates: Covariates = None,
    ) -> RiskAverseEscapement:
        """The escapement q that maximises the posterior mean of ``ln(max(Y(q), 0) + floor * H)``.

        Y is sustained yield on the mean curve, and H the expected yield at the Bayes-equivalent goal.

        Parameters
        ----------
        floor
            Keeps the logarithm finite in the draws that yield nothing.

        Returns
        -------
        That ``escapement``, or None if there is none, with its ``expected_yield``.
        """
        return risk_averse_escapement(self._draws_at(year, period, covariates), floor)


def benchmark_outcomes(result: Decisions, basis: str | None = None) -> Outcomes:
    """The long-term draws, each with the highest of its earliest, long-term and present benchmarks.

    S_MSY falls with productivity, and so does its long-term average, while S_gen can rise. Judged against any
    one of the three, a stock could look healthier for having declined.
    """
    result = result._present or result
    usual = Outcomes(result.decision_draws(None, "long_term"), basis)
    if usual.posterior.can_change:
        views = [usual, *(Outcomes(result.decision_draws(None, when), basis) for when in ("earliest", None))]
        usual.points = usual.points | {
            name: np.array([view.points[name] for view in views]).max(axis=0)
            for name in ("S_gen", "S_MSY", "S_max", "S_eq", "MSY")
        }
    return usual
