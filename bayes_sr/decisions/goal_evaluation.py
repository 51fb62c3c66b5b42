"""The current goal beside the advised range, on the same risks."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayes_sr.core.blocks import Picture, Table
from bayes_sr.core.current_goal import CurrentGoal
from bayes_sr.core.display import Result, Shown
from bayes_sr.core.labels import ADVISED, WHAT_IS_CLASSIC, analysis_label
from bayes_sr.core.notes import at_level
from bayes_sr.core.stock import Stock
from bayes_sr.decisions.draws import Posterior
from bayes_sr.decisions.goal import GOOD_YIELD
from bayes_sr.decisions.goal_record import describe_record, goal_record, record_table, tally
from bayes_sr.decisions.goal_rules import goal_of
from bayes_sr.decisions.goal_verdict import Finding, Verdict, find_verdict, headline
from bayes_sr.decisions.profiles import Outcomes
from bayes_sr.decisions.ranges import across, risks_at, shown_risks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PRESENT, LONG_TERM = "present conditions", "long-term average conditions"
_PLACES = {"lower": "lower end", "upper": "upper end", "overall": "average"}


@dataclass(frozen=True, repr=False, eq=False)
class GoalEvaluation(Result):
    """The goal in force, judged. Make one with ``evaluate_goal``.

    Attributes
    ----------
    verdict
        ``keep``, ``raise`` or ``lower``; ``unclear``, if it looks high or low, but not firmly so;
        ``rebuild``, if the stock has no surplus or its latest counts include zeros; ``unknown``, if the data
        cannot judge the goal; or ``two_lines``, if each line has its own verdict.
    reason
        The sentences behind the verdict.
    lower, upper
        The bounds of the latest goal. ``upper`` is None for a lower bound alone.
    table
        The rows of ``evaluate_range``. The columns are ``current_lower``, ``current_upper`` and
        ``current_overall``, and the same for ``advised``, where there are such bounds. It is None where there
        is no curve for the present.
    long_term_table
        The same for long-term average conditions, where those differ from the present; otherwise None.
    years
        By year: ``spawners``, the goal's ``lower`` and ``upper`` bounds, and the ``standing``.
    counts
        The number of years ``below``, ``within`` and ``above`` the goal.
    current
        The goals that were given, each with the year in which it took effect.
    stock
        The stock whose escapements are judged.
    basis
        The curve that the risks are for: ``mean`` or ``median``.
    lines
        Where odd and even years differ, the evaluation of ``odd`` and of ``even``; otherwise None.
    by_model
        For advice, the ``goal``, ``S_MSY`` and ``verdict`` under each row of its ``by_model``. It is None for
        a fit or a comparison, and where there is no curve or each line has its own.
    """

    verdict: Verdict
    reason: str
    lower: float
    upper: float | None
    table: pd.DataFrame | None
    long_term_table: pd.DataFrame | None
    years: pd.DataFrame
    counts: dict[str, int]
    notes: list[str]
    current: CurrentGoal
    stock: Stock
    basis: str = "mean"
    lines: "Mapping[str, GoalEvaluation] | None" = field(default=None)
    by_model: pd.DataFrame | None = None
    _opening: str | None = None
    _is_long_term: bool = False

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Each year's escapement against the goal of that year.

        Parameters
        ----------
        ax
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        The matplotlib axes.
        """
        from bayes_sr.present.plots.goal import against_goal

        return against_goal(self, ax=ax)

    def _subject(self) -> str:
        return f"{self.stock.name}."

    def _title(self) -> str:
        verdicts = {} if self.by_model is None else self.by_model["verdict"].to_dict()
        text = headline(Finding(self.verdict, self.reason, self._opening), self.current.latest, verdicts)
        return f"In {LONG_TERM}. {text}." if self._is_long_term else f"{text}."

    def _sections(self) -> list[Shown]:
        if not self.lines:
            return [
                self.reason,
                *self._verdicts(""),
                *self._risks(""),
                describe_record(self.years, self.current),
            ]
        return [
            part
            for name, line in self.lines.items()
            for part in (
                f"{name.upper()} YEARS. {line._title()} {line.reason}",
                *line._verdicts(name),
                *line._risks(name),
                describe_record(line.years, line.current),
            )
        ]

    def _verdicts(self, line: str) -> list[Table]:
        if self.by_model is None:
            return []
        shown = self.by_model[["goal", "verdict"]].rename(index=analysis_label, columns=str.capitalize)
        name = f"{line}_verdict_by_model" if line else "verdict_by_model"
        return [
            Table(
                name,
                f"The verdict under each model ({WHAT_IS_CLASSIC})",
                self.by_model,
                shown.rename_axis(None),
            )
        ]

    def _risks(self, line: str) -> list[Table]:
        tables = []
        for name, when, table in (("", PRESENT, self.table), ("_long_term", LONG_TERM, self.long_term_table)):
            if table is not None:
                beside = " beside the advised range" * ("advised_lower" in table)
                caption = f"The current goal{beside}" + f" in {line} years" * bool(line)
                caption += f", in {when}" * (self.long_term_table is not None) + f" ({self.basis} curve)"
                if (table.loc[["expected_yield", "yield_lower"]] < 0).any(axis=None):
                    caption += ". A negative yield means that even an unfished stock would shrink from there"
                shown = shown_risks(table, GOOD_YIELD, 0.9).rename(columns=_column_label)
                tables.append(Table(f"{line}_" * bool(line) + f"current_goal{name}", caption, table, shown))
        return tables

    def _more(self) -> list[Shown]:
        return [record_table(self.years, self.stock)]

    def _picture(self) -> Picture:
        def draw() -> str:
            from bayes_sr.present.plots.goal import embed

            return embed(self.plot, 3.3)

        return Picture("Each year's escapement against the goal of that year, which is shaded.", draw)


def _column_label(name: str) -> str:
    whose, _, place = name.partition("_")
    return f"{whose.title()}: {_PLACES[place]}"


def _beside_advice(posterior: Posterior, current: CurrentGoal) -> pd.DataFrame | None:
    if posterior.withheld or posterior.caveats or posterior.yield_obstacle:
        return None
    goal, places = goal_of(posterior), {}
    ranges = {"current": current.latest[1:]} | ({"advised": goal.range} if goal.range else {})
    for whose, (lower, upper) in ranges.items():
        if lower > 0:
            places[f"{whose}_lower"] = [lower]
        if upper is not None and lower < upper < math.inf:
            places |= {f"{whose}_upper": [upper], f"{whose}_overall": list(across(lower, upper))}
    return risks_at(Outcomes(posterior), places, GOOD_YIELD, 0.9).rename_axis("figure")


def evaluate_goal(
    stock: Stock,
    current: CurrentGoal,
    views: Mapping[str, Posterior],
    notes: Sequence[str],
    finding: Finding | None = None,
    lines: Mapping[str, GoalEvaluation] | None = None,
    by_model: pd.DataFrame | None = None,
) -> GoalEvaluation:
    """``views`` are the draws for `PRESENT` and perhaps `LONG_TERM`. With none, give the ``finding``."""
    record = goal_record(stock, current)
    tables = {when: _beside_advice(posterior, current) for when, posterior in views.items()}
    finding = finding or find_verdict(views, current.latest, stock)
    if by_model is not None:
        by_model.loc[ADVISED, "verdict"] = finding.verdict
    return GoalEvaluation(
        finding.verdict,
        finding.reason,
        *current.latest[1:],
        tables.get(PRESENT),
        tables.get(LONG_TERM),
        record,
        tally(record),
        list(at_level(notes, "warning")),
        current,
        stock,
        views[PRESENT].basis if views else "mean",
        lines,
        by_model,
        finding.opening,
        bool(views and views[PRESENT].period and views[PRESENT].can_change),
    )


def evaluation_figures(found: GoalEvaluation) -> dict[str, Any]:
    """The figures by name, as the command's JSON has them."""
    names = ("verdict", "reason", "lower", "upper", "table", "long_term_table", "years", "counts", "by_model")
    lines = {name: evaluation_figures(line) for name, line in (found.lines or {}).items()} or None
    return {name: getattr(found, name) for name in names} | {"lines": lines}
