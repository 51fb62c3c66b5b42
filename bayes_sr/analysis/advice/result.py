"""The result of `advise`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayes_sr.analysis.advice.by_model import COLUMNS, Classic, by_model, by_model_table, classic_analysis
from bayes_sr.analysis.advice.change import Change, change_in, change_warning
from bayes_sr.analysis.advice.weights import advised_average, advised_weights
from bayes_sr.analysis.comparing.comparison import Comparison
from bayes_sr.core.arrays import Floats
from bayes_sr.core.blocks import Table
from bayes_sr.core.current_goal import CurrentGoal
from bayes_sr.core.display import Shown
from bayes_sr.core.errors import DataError, check_integer
from bayes_sr.core.formatting import format_number, listed
from bayes_sr.core.intervals import interval
from bayes_sr.core.labels import CLASSIC
from bayes_sr.core.messages import Remedy, code
from bayes_sr.core.notes import Note, at_level, gathered, ranked
from bayes_sr.core.stock import Stock, counted_from, line_name
from bayes_sr.core.zeros import hides_the_present
from bayes_sr.decisions.data_warnings import lines_apart, unequal_sizes
from bayes_sr.decisions.draws import Covariates, Period, Posterior
from bayes_sr.decisions.escapement import escapement
from bayes_sr.decisions.goal import Goal
from bayes_sr.decisions.goal_evaluation import (
    LONG_TERM,
    PRESENT,
    Finding,
    GoalEvaluation,
    evaluate_goal,
    find_verdict,
)
from bayes_sr.decisions.goal_rules import goal_of
from bayes_sr.decisions.profiles import Outcomes
from bayes_sr.decisions.questions import Decisions
from bayes_sr.decisions.reference_points import chance_higher
from bayes_sr.decisions.status import POLICY, describe_status
from bayes_sr.models.classical.percentile import PercentileGoal
from bayes_sr.models.fitting.assessment import Assessment, shown_status
from bayes_sr.models.fitting.model_average import ModelAverage
from bayes_sr.models.fitting.result import Fit
from bayes_sr.tables.goal_table import Current

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Lines differ if one's S_MSY is this sure to be the larger.
_SURE = 0.9
_IN_TROUBLE = ("no_surplus", "recent_zeros")
_NO_PRESENT = Note(
    "no_goal",
    "No goal or yield is given for present conditions, because the curve cannot allow for those zeros. Any "
    "long-term goal comes from the years that had fish: read it as a level to rebuild to.",
)


class Advice(Assessment):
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

    percentile: PercentileGoal | None = None

    def __init__(
        self,
        stock: Stock,
        models: Comparison | None,
        notes: Sequence[str] = (),
        basis: str = "mean",
        lines: "Mapping[str, Advice] | None" = None,
        weights: dict[str, float] | None = None,
        present: "Advice | None" = None,
    ) -> None:
        """``weights`` are those of saved advice. With ``present``, this is that advice for the long term."""
        average, said = ModelAverage({}, {}, ""), list[str]()
        if models:
            weights = weights or advised_weights(models.average, basis)
            average, said = advised_average(models.average, weights, basis)
        super().__init__(stock, average)
        self.models, self.basis, self.lines, self._present = models, basis, lines, present
        self._given_weights, self._given_notes, self._own_notes = weights, list(notes), [*notes, *said]
        self._period: Period = "long_term" if present else None
        self._apart: Note | None = present._apart if present else _why_apart(lines)
        self._draws: dict[Period, Posterior] = {}
        self.change: Change | None = present.change if present else None
        if self._apart and lines:
            self.converged = all(line.converged for line in lines.values())
        elif not present and self.converged and not hides_the_present(stock):
            self.change = change_in(average)
            if self.change and self.change.direction:
                self._own_notes.append(change_warning(self.change, goal_of(self._mixed(None, None))))

    @cached_property
    def _goal(self) -> Goal:
        goal = goal_of(self.decision_draws())
        # Each line has its own fit, so the fit of both need not have converged.
        return replace(goal, converged=True, optimum_status="two_lines") if self._apart else goal

    @cached_property
    def notes(self) -> list[str]:  # type: ignore[override]
        """What was assumed, left out or doubtful."""
        # The posterior's own notes hold every warning that bears on this goal.
        every = ranked([*self._own_notes, *(self.models.notes if self.models else [])])
        return list(ranked([*self._goal.notes, *(note for note in every if note.level != "warning")]))

    @cached_property
    def bayes_equivalent(self) -> float | None:
        return escapement(self.decision_draws()).bayes_equivalent if self.models and self.converged else None

    @property
    def fits(self) -> dict[str, Fit]:
        """Each model's `Fit`, by name."""
        return self.models.fits if self.models else {}

    @cached_property
    def long_term(self) -> "Advice":
        """The advice for the average conditions of the whole record, from the same fits."""
        if self._present or not self.models:
            return self
        lines = self.lines and {name: line.long_term for name, line in self.lines.items()}
        return Advice(
            self.stock, self.models, self._given_notes, self.basis, lines, self._given_weights, self
        )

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
        """Write the advice and its models as one netCDF file that `load` opens. Nothing is refitted.

        Parameters
        ----------
        path
            The file to write, such as ``"kenai.nc"``. An existing file is replaced, unless it was read as
            data.
        """
        from bayes_sr.storage.write import save

        save(path, self)

    def state(self) -> dict[str, Any]:
        """What a file keeps beside the fits."""
        assert self.models
        own = {"basis": self.basis, "period": self._period, "goal_weights": self._given_weights}
        lines = {name: line.state() for name, line in (self.lines or {}).items()}
        return (
            self.models.state() | own | {"kind": "advice", "advice_notes": self._given_notes, "lines": lines}
        )

    def decision_draws(
        self, year: int | None = None, period: Period = None, covariates: Covariates = None
    ) -> Posterior:
        self._require_models()
        if self._present:
            period = "long_term" if year is None and not period else period
            return self._present.decision_draws(year, period, covariates)
        if line := self._line_of(year):
            return line.decision_draws(year, period, covariates)
        if covariates or year is not None or not isinstance(period, str | None):
            return self._mixed(year, period, covariates)
        if period not in self._draws:
            self._draws[period] = self._mixed(None, period)
        return self._draws[period]

    def _mixed(self, year: int | None, period: Period, covariates: Covariates = None) -> Posterior:
        mixed = self.average.decision_draws(year, period, covariates)
        warnings, withheld = [*mixed.warnings, *at_level(self._own_notes, "warning")], None
        if self._apart and self.lines:
            own = {
                f"{name.title()} years": at_level(line.notes, "warning") for name, line in self.lines.items()
            }
            warnings, withheld = [self._apart, *gathered(own)], ("two_lines", self._apart)
        elif year is None and period is None and hides_the_present(self.stock):
            withheld = "recent_zeros", _NO_PRESENT
        return replace(
            mixed,
            warnings=warnings,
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

    def _recruits(
        self, spawners: Floats, year: int | None, observed: bool, covariates: Mapping[str, float] | None
    ) -> Floats:
        self._require_models()
        if line := self._line_of(year):
            return line._recruits(spawners, year, observed, covariates)
        if self._apart:
            raise DataError(
                "Odd and even years differ, so a prediction needs its brood year.",
                Remedy("Give ", code("year="), "."),
            )
        return self.average.recruits(
            spawners, year, observed, covariates, bool(self._period) and year is None
        )

    @cached_property
    def _classic(self) -> Classic | None:
        # One regression for two lines that differ would be wrong for each.
        return None if self._apart else classic_analysis(self.stock)

    @property
    def by_model(self) -> pd.DataFrame:
        """The goal and S_MSY under the advice, under each curve alone, and under the classic analysis.

        The rows are ``advised``, each curve by name, and ``classic``. The last is what agencies publish:
        Ricker's median curve, with independent errors and exact counts, over the whole record. Its goal is
        its S_MSY. The columns are ``goal``, ``long_term_goal``, ``S_MSY`` with its 90% interval in
        ``S_MSY_lower`` and ``S_MSY_upper``, and each curve's ``weight`` in the advice. With no curve there
        are no rows.
        """
        return self._by_model.copy()

    @cached_property
    def _by_model(self) -> pd.DataFrame:
        if not self.fits:
            return pd.DataFrame(columns=COLUMNS, dtype=float).rename_axis("model")
        return by_model(self.decision_draws(), self.decision_draws(None, "long_term"), self._classic)

    def _has_changed(self) -> bool:
        is_changed = self.status == "recent_zeros" or bool(self.change and self.change.direction)
        return is_changed and not self._period

    def _heading(self, goal: Goal) -> str:
        if self.status == "two_lines":
            goals = (
                f"{f'{format_number(line.goal)} spawners' if line.goal else 'no goal'} in {name} years"
                for name, line in (self.lines or {}).items()
            )
            return f"Odd and even years differ: {listed(goals)}"
        text = goal.headline
        if self._period:
            return f"In long-term average conditions. {text}"
        if not self._has_changed():
            return text
        if self.change:
            text = f"{self.change._statement()}. {text}"
        if self.status not in ("recent_zeros", "no_yield"):
            text += " at present"
        if usual := self.long_term.goal:
            text += f". Long-term goal: {format_number(usual)} spawners"
        return text

    def _evaluate_goal(self, current: CurrentGoal) -> GoalEvaluation:
        if self._apart and self.lines:
            lines = {name: line._evaluate_goal(current) for name, line in self.lines.items()}
            finding = Finding("two_lines", self._apart)
            return evaluate_goal(self.stock, current, {}, self.notes, finding, lines)
        if not self.fits:
            text = "No curve could be fitted, so the goal's yield and risks are unknown."
            if (offer := self.percentile) and offer.advised:
                ends = f"{format_number(offer.lower)} to {format_number(offer.upper)}"
                text += f" The percentile method, which uses past escapements alone, gives {ends}."
            return evaluate_goal(self.stock, current, {}, self.notes, Finding("unknown", text))
        views = {PRESENT: self.decision_draws()}
        if self._has_changed():
            views[LONG_TERM] = self.long_term.decision_draws()
        others = {
            curve: {when: posterior.by_curve()[curve][1] for when, posterior in views.items()}
            for curve in views[PRESENT].by_curve()
        }
        verdicts = {
            name: find_verdict(own, current.latest, self.stock).verdict for name, own in others.items()
        }
        verdicts[CLASSIC] = (
            find_verdict({PRESENT: self._classic.posterior}, current.latest, self.stock).verdict
            if self._classic
            else "unknown"
        )
        table = self.by_model[["goal", "S_MSY"]].assign(verdict=pd.Series(verdicts))
        return evaluate_goal(self.stock, current, views, self.notes, by_model=table)

    def _line_by_line(self) -> list[str]:
        return [
            text
            for name, line in (self.lines or {}).items()
            for text in (f"{name.upper()} YEARS. {line._title()}", *line._sentences())
        ]

    def _goals_in_words(self) -> dict[str, float | None]:
        if self._has_changed():
            return {"the long-term goal": self.long_term.goal, "the present goal": self.goal}
        return {"the advised goal": self.goal}

    def _sentences(self) -> list[str]:
        return self._line_by_line() if self.status == "two_lines" else super()._sentences()

    def _after_warnings(self) -> list[Shown]:
        return [*model_tables(self)]

    def _subject(self) -> str:
        return f"{self.stock.name}."

    def _title(self) -> str:
        return f"{self._heading(self._goal)}."

    def _shown_notes(self) -> list[str]:
        return self.notes

    def _background(self) -> list[str]:
        said = super()._background()
        if self.change and self.change.direction and not self._period and self.goal:
            now, usual = _best_rate(self), _best_rate(self.long_term)
            said.append(
                f"On the median curve, the harvest rate at MSY is {now:.0%} at present and {usual:.0%} in "
                "the long term."
            )
        return said

    def _more(self) -> list[Shown]:
        status = shown_status(self, POLICY)
        parts: list[Shown] = [*self._background(), *(describe_status(status, zones=False) if status else [])]
        if self.change and not self._period:
            parts.append(self.change._title())
            if not self.change.direction and (usual := self.long_term.goal):
                parts.append(f"The goal for long-term average conditions is {format_number(usual)} spawners.")
        model = f"Fitted to {self.stock._title()}, with the {observation_model(self)} observation model."
        return [*parts, model, *filter(None, [counted_from(self.stock)])]


def _best_rate(advice: Advice) -> float:
    """At a fixed rate a stock follows its median curve, so the mean curve's rate would overfish it."""
    outcomes = Outcomes(advice.decision_draws(), "median")
    return float(interval(outcomes.points["U_MSY"], outcomes.weights, 0.5)[1])


def observation_model(advice: Advice) -> str | None:
    return next((fit.sampled.spec.errors for fit in advice.fits.values()), None)


def model_tables(advice: Advice) -> list[Table]:
    """`by_model` as it is shown, where there are curves to set side by side."""
    if advice.status in ("no_curve", "no_yield", "not_converged", "two_lines"):
        return []
    return [by_model_table(advice.by_model, advice.basis, advice._has_changed())]


def model_weights(advice: Advice) -> pd.DataFrame:
    """Each fitted model's weight in the advice, and its own S_MSY."""
    rows = {}
    for name, weight in advice.average.weights.items():
        rows[name] = weight, *goal_of(advice.decision_draws().only({name: 1.0})).s_msy
    columns = ["weight", "S_MSY_lower", "S_MSY", "S_MSY_upper"]
    return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("model")


def advice_figures(advice: Advice) -> dict[str, Any]:
    """The figures by name, as the command's JSON has them."""
    names = ("status", "rule", "goal", "range", "confidence", "range_confidence", "s_msy", "bayes_equivalent")
    change = advice.change and {name: value for name, value in vars(advice.change).items() if name != "notes"}
    return {
        **{name: getattr(advice, name) for name in names},
        "basis": advice.basis,
        "by_model": advice.by_model.to_dict("index"),
        "change": change,
        "long_term": {name: getattr(advice.long_term, name) for name in names},
        "lines": advice.lines and {name: advice_figures(line) for name, line in advice.lines.items()},
    }


def _why_apart(lines: Mapping[str, Advice] | None) -> Note | None:
    """Why one goal cannot serve both lines of a two-year fish, if it cannot."""
    if not lines:
        return None
    difference = unequal_sizes({name: line.stock for name, line in lines.items()}) or _difference(lines)
    return lines_apart(difference) if difference else None


def _difference(lines: Mapping[str, Advice]) -> str | None:
    troubled = [
        name
        for name, line in lines.items()
        if line.status in _IN_TROUBLE or (line.change and line.change.direction == "fallen")
    ]
    if len(troubled) == 1:
        return f"only the {troubled[0]} years have declined"
    if not all(line.goal for line in lines.values()):
        return None
    odd, even = (Outcomes(line.decision_draws()) for line in lines.values())
    chance = chance_higher(odd.points["S_MSY"], odd.weights, even.points["S_MSY"], even.weights)
    if abs(chance - 0.5) >= _SURE - 0.5:
        return f"the {'odd' if chance > 0.5 else 'even'} years need more spawners"
    return None
