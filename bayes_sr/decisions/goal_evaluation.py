"""The current goal: its record, its risks beside the advised range, and the verdict on it.

A goal that is too low risks the stock, and one that is too high only forgoes catch. So less evidence is asked
for raising a goal than for lowering it. benchmarks/current_goal.py measures these rules.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from bayes_sr.core.blocks import Picture, Table
from bayes_sr.core.current_goal import Bounds, CurrentGoal
from bayes_sr.core.display import Result, Shown
from bayes_sr.core.formatting import format_chance, format_count, format_number, format_years, listed
from bayes_sr.core.labels import ADVISED, CLASSIC, WHAT_IS_CLASSIC, analysis_label, model_label
from bayes_sr.core.notes import at_level, of_kind
from bayes_sr.core.stock import Stock
from bayes_sr.decisions.draws import Posterior
from bayes_sr.decisions.goal import GOOD_YIELD, Goal, why_none
from bayes_sr.decisions.goal_rules import goal_of
from bayes_sr.decisions.profiles import Outcomes
from bayes_sr.decisions.ranges import across, risks_at, shown_risks
from bayes_sr.decisions.recent import counted_spawners, is_failing

STANDINGS = ("below", "within", "above")
_NO_GOAL = "no goal"
_RECENT = 5


def goal_record(stock: Stock, current: CurrentGoal) -> pd.DataFrame:
    """An escapement on a bound is within the goal, and none is above a goal that has no upper bound."""
    counts = counted_spawners(stock)
    table = current.in_force(counts.index)
    table.insert(0, "spawners", counts)
    cases = [table["lower"].isna(), counts < table["lower"], counts > table["upper"]]
    return table.assign(standing=np.select(cases, [_NO_GOAL, "below", "above"], "within"))


def tally(record: pd.DataFrame) -> dict[str, int]:
    return {name: int((record["standing"] == name).sum()) for name in STANDINGS}


def describe_record(record: pd.DataFrame, current: CurrentGoal) -> str:
    judged = record[record["standing"] != _NO_GOAL]
    if judged.empty:
        return f"The table has no escapement since the first goal took effect, in {current.goals[0].since}."
    below, within, above = tally(judged).values()
    goal = "the goal then in force" if len(current.goals) > 1 else "the current goal"
    span = "-".join(map(str, dict.fromkeys(judged.index[[0, -1]])))
    years = f"{len(judged)} years" if len(judged) > 1 else "1 year"
    met = f"all {years}" if len(judged) > 1 and not below else f"{within + above or 'none'} of {years}"
    text = f"Escapement met {goal} in {met} ({span})"
    text += f", and exceeded its upper bound in {above}." if above else "."
    if below and len(judged) > _RECENT:
        missed = (last := judged.tail(_RECENT)).index[last["standing"] == "below"]
        which = f"{len(missed)} of the last {_RECENT} ({format_years(missed)})"
        text += f" It fell short in {which if len(missed) else f'none of the last {_RECENT}'}."
    if current.latest.since is None:
        text += " Every year is set against that goal, since no year was given for its start."
    return text


def record_table(record: pd.DataFrame, stock: Stock) -> Table:
    shown = record.drop(columns="standing").map(format_count).join(record["standing"])
    shown.columns = ["Escapement", "Lower bound", "Upper bound", "Against the goal"]
    shown = shown[record["standing"] != _NO_GOAL] if any(tally(record).values()) else shown
    shown = shown.drop(columns="Upper bound") if record["upper"].isna().all() else shown
    source = "as counted" if stock.counts is None else "from its counts spliced onto one scale"
    return Table(
        "goal_record", f"Each year's escapement, {source}, against the goal of that year", record, shown
    )


Verdict = Literal["keep", "raise", "lower", "unclear", "rebuild", "unknown", "two_lines"]

# The chances of losing over a fifth of MSY, from too few spawners and from too many, that are a reason.
_TO_RAISE, _TO_LOWER = 0.5, 0.8
# With any of these warnings, the curve is no ground for a change either way.
_AGAINST_JUDGING = {
    "mixed_units": "the counts may be in mixed units",
    "odd_productivity": "the recruits are out of all proportion to the spawners",
    "doubtful_reading": "the table may have been misread",
    "cycle": "this stock follows a cycle, and the yields are for the same escapement every year",
}
# With any of these, it is no ground for letting fewer fish spawn.
_AGAINST_LOWERING = {
    "zero_counts": "the counts include zeros, which the curve cannot allow for",
    "left_out_disagrees": "the broods that were left out tell another story",
}
_SHORT = f"under {GOOD_YIELD:.0%} of the maximum sustained yield (MSY)"
_NO_GOAL_FOR_YIELD = "No goal for yield can be set at present"
_HEADLINES: dict[Verdict, str] = {
    "keep": "The data give no reason to change {}",
    "raise": "The data give a reason to raise {}",
    "lower": "The data give a reason to lower {}",
    "unclear": "The data give no firm reason to lower {}, but it may be higher than yield needs",
    "rebuild": "The stock needs rebuilding, and the data give no reason to lower {}",
    "unknown": "The data cannot say whether to change {}",
    "two_lines": "Odd and even years differ, so each line is judged by itself against {}",
}


_MAY_BE_LOW = "The data give no firm reason to raise {}, but it may be too low"
_REBUILD_AND_RAISE = "The stock needs rebuilding, and the data give a reason to raise {}"
# What another model would say.
_WOULD: dict[Verdict, str] = {
    "keep": "would keep it",
    "raise": "would raise it",
    "lower": "would lower it",
    "unclear": "would doubt it",
    "rebuild": "would rebuild the stock",
}


class Finding(NamedTuple):
    """``opening`` is the headline, with a place for the goal, if it is not the verdict's usual one."""

    verdict: Verdict
    reason: str
    opening: str | None = None


def headline(finding: Finding, bounds: Bounds, by_model: Mapping[str, Verdict]) -> str:
    text = (finding.opening or _HEADLINES[finding.verdict]).format(f"the current goal of {bounds} spawners")
    dissent: dict[Verdict, list[str]] = {}
    for name, verdict in by_model.items():
        if name != ADVISED and verdict not in (finding.verdict, "unknown"):
            whose = "the classic analysis" if name == CLASSIC else f"the {model_label(name)} curve alone"
            dissent.setdefault(verdict, []).append(whose)
    if not dissent:
        return text
    others = "; ".join(f"{listed(names)} {_WOULD[verdict]}" for verdict, names in dissent.items())
    return f"{text}. That depends on the model: {others}"


def _middle(bounds: Bounds) -> float:
    return (bounds.lower + (bounds.upper or bounds.lower)) / 2


def _too_few(posterior: Posterior, spawners: float) -> float:
    return float(Outcomes(posterior).chance("overfishing", GOOD_YIELD, np.array([spawners]))[0])


def _too_many(posterior: Posterior, spawners: float) -> float:
    good = float(Outcomes(posterior).chance("yield", GOOD_YIELD, np.array([spawners]))[0])
    return max(1 - good - _too_few(posterior, spawners), 0.0)


def find_verdict(views: Mapping[str, Posterior], bounds: Bounds, stock: Stock) -> Finding:
    """``views`` are the draws for the present and then, if it differs, for the long term, each by name."""
    goals = {when: goal_of(posterior) for when, posterior in views.items()}
    present = next(iter(goals.values()))
    if present.status in ("not_converged", "no_yield"):
        return Finding("unknown", f"The goal cannot be judged, because {why_none(present.status)}.")
    if warned := of_kind(present.notes, *_AGAINST_JUDGING):
        return Finding("unknown", f"The goal cannot be judged, because {_AGAINST_JUDGING[warned[0].kind]}.")
    trouble = []
    if present.status in ("no_surplus", "recent_zeros"):
        trouble = [f"{_NO_GOAL_FOR_YIELD}, because {why_none(present.status)}."]
    for when, posterior in views.items():
        if reason := _reason_to_raise(
            posterior, goals[when], bounds, f" in {when}" if len(views) > 1 else ""
        ):
            # A collapse is the first thing to say, even where the goal is too low as well.
            return Finding("raise", " ".join([*trouble, reason]), _REBUILD_AND_RAISE if trouble else None)
    if trouble:
        return Finding("rebuild", trouble[0])
    if not present.is_recommended:
        return Finding("unknown", "The data do not show a best escapement to judge the goal against.")
    return _keep_or_lower(views, present, bounds, stock)


def _reason_to_raise(posterior: Posterior, goal: Goal, bounds: Bounds, when: str) -> str | None:
    largest = float(posterior.spawners.max())
    is_open = not goal.is_recommended and goal.optimum_status in ("no_optimum", "extrapolated")
    # Past the largest escapement, only the prior would be speaking.
    needed = goal.range[0] if goal.range else largest if is_open else 0.0
    if bounds.lower >= needed or (chance := _too_few(posterior, bounds.lower)) <= _TO_RAISE:
        return None
    text = (
        f"The chance is {format_chance(chance)} that the current goal's lower bound lets too few fish "
        f"spawn{when}, and so gives {_SHORT}."
    )
    if goal.range:
        which = "The advised range" + (" for those conditions" if when else "")
        return f"{text} {which} starts at {format_number(needed)}."
    return (
        f"{text} The data cannot say how far to raise the goal: the best escapement may lie beyond the "
        f"largest yet seen, {format_number(largest)}."
    )


def _keep_or_lower(views: Mapping[str, Posterior], goal: Goal, bounds: Bounds, stock: Stock) -> Finding:
    (present, *others), middle = views.values(), _middle(bounds)
    place = f"the current goal's {'middle' if bounds.upper else 'lower bound'}, {format_number(middle)},"
    too_many, when = _too_many(present, middle), (" in present conditions" if others else "")
    # A fit whose goal is recommended has a range.
    low, high = goal.range or (middle, middle)
    if middle <= high:
        good = Outcomes(present).chance("yield", GOOD_YIELD, np.array([middle]))[0]
        text = (
            f"The chance is {format_chance(good)} that {place} gives at least {GOOD_YIELD:.0%} of the "
            f"maximum sustained yield (MSY){when}. The chance that its lower bound lets too few fish spawn "
            f"for that yield is {format_chance(_too_few(present, bounds.lower))}."
        )
        # A lower bound that stands alone is meant to be exceeded.
        if middle >= low or bounds.upper is None:
            return Finding("keep", text)
        return Finding("unclear", f"{text} The advised range starts at {format_number(low)}.", _MAY_BE_LOW)
    text = (
        f"The advised range ends at {format_number(high)}. The chance is {format_chance(too_many)} that "
        f"{place} lets so many fish spawn that it gives {_SHORT}{when}."
    )
    if too_many < _TO_LOWER:
        return Finding("unclear", f"{text} A reason to lower a goal needs a chance of {_TO_LOWER:.0%}.")
    # The curve may blame crowding for these broods, but a fall in survival would look the same.
    failing = ["recent broods have returned poorly"] if is_failing(stock) else []
    if warnings := [*failing, *_doubts_about_lowering(present, others, goal, middle)]:
        why = "; and because ".join(warnings)
        return Finding("unclear", f"{text} That is no firm reason to lower it, because {why}.")
    return Finding("lower", f"{text} A high goal forgoes catch, and does not risk the stock.")


def _doubts_about_lowering(
    present: Posterior, others: list[Posterior], goal: Goal, middle: float
) -> Iterator[str]:
    yield from dict.fromkeys(_AGAINST_LOWERING[note.kind] for note in of_kind(goal.notes, *_AGAINST_LOWERING))
    for usual in others:
        if (chance := _too_many(usual, middle)) < _TO_LOWER:
            yield f"in long-term average conditions the chance is only {format_chance(chance)}"
    if (ricker := present.by_curve().get("ricker")) and (chance := _too_many(ricker[1], middle)) <= 0.5:
        yield f"on Ricker's curve alone, which most agencies use, the chance is only {format_chance(chance)}"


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
                beside = " beside the advised range" if "advised_lower" in table else ""
                caption = f"The current goal{beside}" + (f" in {line} years" if line else "")
                if self.long_term_table is not None:
                    caption += f", in {when}"
                caption += f" ({self.basis} curve)"
                if (table.loc[["expected_yield", "yield_lower"]] < 0).any(axis=None):
                    caption += ". A negative yield means that even an unfished stock would shrink from there"
                shown = shown_risks(table, GOOD_YIELD, 0.9).rename(columns=_column_label)
                tables.append(
                    Table((f"{line}_" if line else "") + f"current_goal{name}", caption, table, shown)
                )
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
    if posterior.withheld or posterior.convergence_failures or posterior.yield_obstacle:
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
