"""What advice says, alike in a notebook, a terminal, the app and the report."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayes_sr.analysis.advice.change import Change
from bayes_sr.analysis.comparing.comparison import Comparison
from bayes_sr.core.blocks import Table
from bayes_sr.core.current_goal import CurrentGoal
from bayes_sr.core.display import Shown
from bayes_sr.core.formatting import format_number, format_share, listed
from bayes_sr.core.labels import labelled
from bayes_sr.core.notes import Note, of_kind
from bayes_sr.core.stock import counted_from
from bayes_sr.decisions.benchmarks import POLICY, Benchmarks
from bayes_sr.decisions.draws import Period
from bayes_sr.decisions.goal import Goal, describe_range
from bayes_sr.decisions.goal_evaluation import LONG_TERM, PRESENT, GoalEvaluation, evaluate_goal
from bayes_sr.decisions.goal_rules import (
    describe_yield,
    goal_of,
    s_msy_interval,
)
from bayes_sr.decisions.goal_verdict import Finding
from bayes_sr.decisions.profiles import Outcomes
from bayes_sr.decisions.recent import geometric_mean, is_failing, recent_broods, unseen_yield
from bayes_sr.decisions.regret import only, ricker_weights
from bayes_sr.models.classical.percentile import PercentileGoal
from bayes_sr.models.fitting.prediction import Predictor, describe_lines, shown_status
from bayes_sr.models.fitting.result import Fit

_FAR_UNDER = 1.4


class Statement(Predictor):
    """The figures of `Advice`, which works them out, and their wording."""

    models: Comparison
    percentile: PercentileGoal | None = None
    change: Change | None = None
    lines: "Mapping[str, Statement] | None" = None
    basis: str = "mean"
    _benchmarks: Benchmarks = POLICY
    _period: Period = None
    _early_rules: bool = False
    _apart: Note | None
    _weights: dict[str, float]

    @property
    def long_term(self) -> "Statement":
        raise NotImplementedError

    @property
    def fits(self) -> dict[str, Fit]:
        """Each model's `Fit`, by name."""
        return self.models.fits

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
        text += " at present" * (self.status not in ("recent_zeros", "no_yield"))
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
        return evaluate_goal(self.stock, current, views, self.notes)

    def _line_by_line(self) -> list[str]:
        return [
            text
            for name, line in (self.lines or {}).items()
            for text in (f"{name.upper()} YEARS. {line._title()}", *line._findings())
        ]

    def _sentences(self) -> list[str]:
        return [*self._findings(), *filter(None, [counted_from(self.stock)])]

    def _findings(self) -> list[str]:
        """Where the stock stands, then how sure the goal is, and what it yields."""
        if self.status == "two_lines":
            return self._line_by_line()
        goals = {"the advised goal": self.goal}
        if self._has_changed():
            goals = {"the long-term goal": self.long_term.goal, "the goal for present conditions": self.goal}
        # With no surplus, S_MSY is no escapement at all.
        sure = [] if self.status == "no_surplus" else describe_range(self._goal)
        if self.goal is not None:
            outcomes = Outcomes(self.decision_draws())
            expected = float(outcomes.weights @ outcomes.yields(np.array([self.goal]))[:, 0])
            sure.append(" ".join([describe_yield(outcomes, self.goal), *unseen_yield(self.stock, expected)]))
        return [*describe_lines(self, goals), *self._crowding_or_survival(), *sure, *self._beside_ricker()]

    def _crowding_or_survival(self) -> list[str]:
        """A sentence if the advice is to let fewer fish spawn than in the broods that have been failing."""
        if not self.goal or self._has_changed() or of_kind(self.notes, "not_replacing"):
            return []
        if not is_failing(self.stock) or self.goal >= geometric_mean(recent_broods(self.stock)["spawners"]):
            return []
        return [
            "The curve puts the poor returns of recent broods down to crowding. A fall in survival would "
            "look the same in the counts, so rule that out before you let fewer fish spawn."
        ]

    def _beside_ricker(self) -> list[str]:
        """A sentence if the goal is far under the one that the agencies' usual curve would give."""
        posterior = self.decision_draws()
        rickers = ricker_weights(posterior)
        if not self.goal or not rickers:
            return []
        if not (other := goal_of(only(posterior, rickers)).value) or other < _FAR_UNDER * self.goal:
            return []
        return [
            f"Ricker's curve alone, which most agencies use, would give a goal of {format_number(other)}. "
            f"The data give that curve {format_share(sum(rickers.values()))} of the weight, and the others "
            "level off at fewer spawners. Weigh that before you lower a goal."
        ]

    def _subject(self) -> str:
        return f"{self.stock.name}."

    def _title(self) -> str:
        return f"{self._heading(self._goal)}."

    def _shown_notes(self) -> list[str]:
        return self.notes

    def _background(self) -> list[str]:
        """The figures that answer a second question."""
        said = []
        if self.change and not self.change.direction and not self._period:
            said.append(self.change._title())
            if usual := self.long_term.goal:
                said[-1] += f" The goal for long-term average conditions is {format_number(usual)} spawners."
        return said

    def _more(self) -> list[Shown]:
        status = shown_status(self, self._benchmarks)
        parts: list[Shown] = [*(status._sections() if status else []), *self._background()]
        parts.append(
            f"Fitted to {self.stock._title()}, with the {observation_model(self)} observation model."
        )
        return [*parts, model_table(self)] if self.converged and not self._apart else parts


def with_benchmarks(advice: Statement, benchmarks: Benchmarks) -> None:
    """Have the advice show its status against these benchmarks."""
    advice._benchmarks = benchmarks


def observation_model(advice: Statement) -> str | None:
    return next((fit.sampled.spec.errors for fit in advice.fits.values()), None)


def model_table(advice: Statement) -> Table:
    """Each model's weight, and its own S_MSY."""
    rows = {}
    for name, weight in advice._weights.items():
        own = Outcomes(only(advice.decision_draws(), {name: 1.0}))
        rows[name] = (weight, *([np.nan] * 3 if np.isnan(advice.s_msy[0]) else s_msy_interval(own)))
    columns = ["weight", "S_MSY_lower", "S_MSY", "S_MSY_upper"]
    table = pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("model")
    shown = table.assign(weight=table["weight"].map(format_share)).dropna(axis=1, how="all")
    return Table(
        "weights",
        "The models behind the advice",
        table,
        labelled(shown.replace(np.inf, "no limit"), basis=advice.basis),
    )


def advice_figures(advice: Statement) -> dict[str, Any]:
    """The figures by name, as the command's JSON has them."""
    names = ("status", "rule", "goal", "range", "confidence", "range_confidence", "s_msy", "bayes_equivalent")
    change = advice.change and {name: value for name, value in vars(advice.change).items() if name != "notes"}
    return {
        **{name: getattr(advice, name) for name in names},
        "basis": advice.basis,
        "change": change,
        "long_term": {name: getattr(advice.long_term, name) for name in names},
        "lines": advice.lines and {name: advice_figures(line) for name, line in advice.lines.items()},
    }
