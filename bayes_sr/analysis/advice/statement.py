"""What advice says, alike in a notebook, a terminal, the app and the report."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import pandas as pd

from bayes_sr.analysis.advice.by_model import COLUMNS, Classic, by_model, by_model_table, classic_analysis
from bayes_sr.analysis.advice.change import Change
from bayes_sr.analysis.comparing.comparison import Comparison
from bayes_sr.core.blocks import Table
from bayes_sr.core.current_goal import CurrentGoal
from bayes_sr.core.display import Shown
from bayes_sr.core.formatting import format_number, listed
from bayes_sr.core.labels import CLASSIC
from bayes_sr.core.notes import Note
from bayes_sr.core.stock import counted_from
from bayes_sr.decisions.benchmarks import POLICY
from bayes_sr.decisions.draws import Period
from bayes_sr.decisions.goal import Goal
from bayes_sr.decisions.goal_evaluation import LONG_TERM, PRESENT, GoalEvaluation, evaluate_goal
from bayes_sr.decisions.goal_rules import goal_of
from bayes_sr.decisions.goal_verdict import Finding, find_verdict
from bayes_sr.decisions.profiles import Outcomes
from bayes_sr.decisions.reference_points import interval
from bayes_sr.decisions.status import describe_status
from bayes_sr.models.classical.percentile import PercentileGoal
from bayes_sr.models.fitting.prediction import Predictor, shown_status
from bayes_sr.models.fitting.result import Fit


class Statement(Predictor):
    """The figures of `Advice`, which works them out, and their wording."""

    models: Comparison
    percentile: PercentileGoal | None = None
    change: Change | None = None
    lines: "Mapping[str, Statement] | None" = None
    basis: str = "mean"
    _period: Period = None
    _apart: Note | None
    _weights: dict[str, float]

    @property
    def long_term(self) -> "Statement":
        raise NotImplementedError

    @property
    def fits(self) -> dict[str, Fit]:
        """Each model's `Fit`, by name."""
        return self.models.fits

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


def _best_rate(advice: Statement) -> float:
    """At a fixed rate a stock follows its median curve, so the mean curve's rate would overfish it."""
    outcomes = Outcomes(advice.decision_draws(), "median")
    return float(interval(outcomes.points["U_MSY"], outcomes.weights, 0.5)[1])


def observation_model(advice: Statement) -> str | None:
    return next((fit.sampled.spec.errors for fit in advice.fits.values()), None)


def model_tables(advice: Statement) -> list[Table]:
    """`by_model` as it is shown, where there are curves to set side by side."""
    if advice.status in ("no_curve", "no_yield", "not_converged", "two_lines"):
        return []
    return [by_model_table(advice.by_model, advice.basis, advice._has_changed())]


def model_weights(advice: Statement) -> pd.DataFrame:
    """Each fitted model's weight in the advice, and its own S_MSY."""
    rows = {}
    for name, weight in advice._weights.items():
        rows[name] = weight, *goal_of(advice.decision_draws().only({name: 1.0})).s_msy
    columns = ["weight", "S_MSY_lower", "S_MSY", "S_MSY_upper"]
    return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("model")


def advice_figures(advice: Statement) -> dict[str, Any]:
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
