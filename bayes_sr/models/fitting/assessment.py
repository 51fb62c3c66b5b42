"""What a fit, a comparison and advice share: fitted models, their weights, and the answers from them."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_sr.core.arrays import Floats
from bayes_sr.core.blocks import Picture
from bayes_sr.core.current_goal import CurrentGoal
from bayes_sr.core.display import Shown, in_full, with_warnings
from bayes_sr.core.errors import check_integer
from bayes_sr.core.females import mean_output, output_name, recent_years, varying_columns
from bayes_sr.core.fish import read_counts
from bayes_sr.core.formatting import format_number, format_years, listed
from bayes_sr.core.intervals import interval_table
from bayes_sr.core.labels import AT_CONSTANT_ESCAPEMENT
from bayes_sr.core.notes import Note, of_kind
from bayes_sr.core.stock import Stock
from bayes_sr.decisions.draws import Covariates, Period, Posterior
from bayes_sr.decisions.goal import Goal, GoalAt, Standing, describe_range, describe_s_msy
from bayes_sr.decisions.goal_evaluation import PRESENT, GoalEvaluation, evaluate_goal
from bayes_sr.decisions.goal_rules import describe_yield, goal_of, point_goal
from bayes_sr.decisions.profiles import Outcomes
from bayes_sr.decisions.questions import Decisions, with_conditions
from bayes_sr.decisions.recent import (
    describe_standing,
    geometric_mean,
    is_failing,
    recent_broods,
    unseen_yield,
)
from bayes_sr.decisions.status import Benchmarks, StockStatus
from bayes_sr.models.covariates import in_words
from bayes_sr.models.fitting.fitted_model import FittedModel
from bayes_sr.models.fitting.model_average import ModelAverage
from bayes_sr.models.fitting.prior_share import capacity_with_prior, learning
from bayes_sr.models.history import describe_history
from bayes_sr.tables.goal_table import Current, current_goal


class Assessment(Decisions):
    """A stock's fitted models with weights. It shows its goal, how sure that is, and a picture.

    A subclass says how the weights are chosen, and its ``decision_draws`` name the rule for the goal.
    """

    _is_printed_briefly = True

    def __init__(self, stock: Stock, average: ModelAverage) -> None:
        self.stock, self.average, self.converged = stock, average, average.converged

    @cached_property
    def idata(self) -> Any:
        """ArviZ's own container, with draws from each model in proportion to its weight in the goal.

        Its posterior has the reference points, and the quantities that mean the same in every model. The
        coordinate ``model`` says where each draw came from. Each of ``fits`` has its own ``idata``.
        """
        return self.average.idata(self.decision_draws())

    def brood_table(self, prob: float = 0.9) -> pd.DataFrame:
        """True spawners and recruits by brood year: medians, intervals and, from an age model, ages.

        Parameters
        ----------
        prob
            The probability inside each equal-tailed interval.

        Returns
        -------
        A table with a row for each brood year. ``spawners``, ``recruits`` and ``recruits_per_spawner`` are
        medians, and the columns that end in ``_lower`` and ``_upper`` are their intervals.
        """
        self._require_models()
        return self.average.summarised(FittedModel.brood_draws, prob).rename_axis("brood_year")

    def _require_models(self) -> None:
        """Advice may have none."""

    def _draws_at(self, year: int | None, period: Period, covariates: Covariates) -> Posterior:
        self._require_models()
        if covariates is None or not (stated := self.average.stated(covariates)):
            return self.decision_draws(year, period)
        posterior = self.decision_draws(year, period, stated)
        held = Note("model", f"Every brood is taken to meet {listed(in_words(stated))}, with no variation.")
        warnings = [*self.average.warnings_at(stated), *posterior.warnings]
        return replace(posterior, warnings=warnings, assumptions=[held, *posterior.assumptions])

    @with_conditions
    def goal_at(
        self, *, year: int | None = None, period: Period = None, covariates: Covariates = None
    ) -> GoalAt:
        """The goal and its range in other conditions, by the same rule as ``goal``.

        Returns
        -------
        The ``goal``, ``range``, ``confidence``, ``s_msy`` and ``status`` for those conditions.
        """
        posterior = self._draws_at(year, period, covariates)
        when = [] if year is None else [f"the brood of {year}"]
        if period := period or posterior.period:
            when = [
                f"{period.replace('_', '-')} conditions"
                if isinstance(period, str)
                else "{}-{}".format(*period)
            ]
        conditions = [*in_words(self.average.stated(covariates)), *when] or ["present conditions"]
        return GoalAt(goal_of(posterior), f"{self.stock.name}, for {listed(conditions)}.")

    def spawner_cvs(self) -> pd.Series | None:
        return self.average.spawner_cvs() if self.average.weights else None

    @cached_property
    def _goal(self) -> Goal:
        return goal_of(self.decision_draws())

    @property
    def goal(self) -> float | None:
        """The escapement to aim for, or None. `rule` says how it was chosen."""
        return self._goal.value

    @property
    def rule(self) -> str:
        """``share_of_msy`` for advice, and ``bayes_equivalent`` for a fit or a comparison."""
        return self._goal.rule

    @property
    def status(self) -> Standing:
        """``goal``, ``provisional`` or ``extrapolated``, or why there is no goal."""
        return self._goal.status

    @property
    def range(self) -> tuple[float, float] | None:
        """The escapements about the goal that are likely to give 80% of MSY, as (lower, upper)."""
        return self._goal.range

    @property
    def confidence(self) -> float | None:
        """The chance that the goal gives at least 80% of MSY."""
        return self._goal.confidence

    @property
    def range_confidence(self) -> float | None:
        """The least such chance anywhere in the range."""
        return self._goal.range_confidence

    @property
    def s_msy(self) -> tuple[float, float, float]:
        """(lower, median, upper) at 90%, on the curve that the goal is for."""
        return self._goal.s_msy

    def evaluate_goal(self, current: Current) -> GoalEvaluation:
        """Judge the goal in force: beside the advised range on the same risks, and against each year's count.

        Parameters
        ----------
        current
            The goal in spawners: (lower, upper), or a lower bound alone. For goals that have changed, give a
            dict of those by the year that each took effect, or a DataFrame or a file with the columns
            ``year``, ``lower`` and ``upper``. The latest is the one that is judged.

        Returns
        -------
        The ``verdict`` on whether the data give a reason to change the goal, the risks in ``table``, and the
        ``counts`` of the years below, within and above the goal.

        Examples
        --------
        >>> import bayes_sr as sr
        >>> advice = sr.advise(sr.load_dataset("simulated_pink"), progress=False)
        >>> advice.evaluate_goal(advice.range).verdict
        'keep'
        """
        return self._evaluate_goal(current_goal(current, self.stock))

    def _evaluate_goal(self, current: CurrentGoal) -> GoalEvaluation:
        return evaluate_goal(self.stock, current, {PRESENT: self.decision_draws()}, self._goal.notes)

    def _has_changed(self) -> bool:
        return False

    def _heading(self, goal: Goal) -> str:
        return goal.headline

    def _goals_in_words(self) -> dict[str, float | None]:
        """What recent escapement is set against."""
        return {"the goal": self.goal if self._goal.is_recommended else None}

    def _sentences(self) -> list[str]:
        """The range, and where the stock stands beside the goal."""
        standing = describe_lines(self, self._goals_in_words())
        return [
            *(describe_range(self._goal) or describe_s_msy(self._goal)),
            *standing,
            *self._beside_recent_broods(),
            *self._effect_of_females(),
        ]

    def _effect_of_females(self) -> list[str]:
        """How far the change in the sex ratio and fecundity has moved the goal."""
        if not (varying_columns(self.stock) and self.goal and self._goal.is_recommended) or self._present:
            return []
        posterior, output = self.decision_draws(), mean_output(self.stock)
        models = {name: draws.with_output(1 / output) for name, draws in posterior.models.items()}
        usual = point_goal(Outcomes(replace(posterior, models=models))).value
        text = (
            f"The spawners of {format_years(recent_years(self.stock))} had {output:.0%} of the record's "
            f"average {output_name(self.stock)} for each fish."
        )
        if usual is None:
            return [f"{text} At that average there would be no goal."]
        if abs(change := self.goal / usual - 1) < 0.005:
            return [f"{text} That hardly moves the goal."]
        moved = f"{'raises' if change > 0 else 'lowers'} the goal by {abs(change):.0%}"
        return [f"{text} That {moved}, from {format_number(usual)} spawners."]

    def _beside_recent_broods(self) -> list[str]:
        """Whatever the curve promises that the latest broods do not bear out."""
        if not (goal := self.goal) or not self._goal.is_recommended:
            return []
        outcomes = Outcomes(self.decision_draws())
        said = unseen_yield(self.stock, outcomes.mean_yield(outcomes.yields(np.array([goal]))[:, 0]))
        is_explained = self._has_changed() or of_kind(self._goal.notes, "not_replacing", "zero_counts")
        is_cut = is_failing(self.stock) and goal < geometric_mean(recent_broods(self.stock)["spawners"])
        if is_cut and not is_explained:
            said.append(
                "The curve blames crowding for the poor recent returns. A fall in survival would look the "
                "same, so rule that out before you let fewer fish spawn."
            )
        return said

    def _background(self) -> list[str]:
        """The figures that answer a second question."""
        said = describe_s_msy(self._goal) if self.range else []
        if self.goal and self._goal.is_recommended:
            said.append(describe_yield(Outcomes(self.decision_draws()), self.goal))
        return said

    def _more(self) -> list[Shown]:
        return [*self._background()]

    @property
    def details(self) -> str:
        """The printed result in full, with the figures behind it and every note."""
        return in_full(self)

    def _about_the_prior(self) -> list[str]:
        """A sentence, if every model has the user's prior on one number of spawners."""
        models = self.average.weighted() if self.converged else []
        names = {capacity_with_prior([model]) for _, model in models}
        return [learning(models).sentence] if len(names) == 1 and None not in names else []

    def _sections(self) -> list[Shown]:
        return [*of_kind(self.notes, "unit"), *self._sentences(), *self._about_the_prior()]

    def _shown_notes(self) -> list[str]:
        return list(dict.fromkeys([*self._goal.notes, *self.notes]))

    def _picture(self) -> Picture:
        def draw() -> str:
            from bayes_sr.present.plots.goal import embedded

            return embedded(self)

        caption = "Each brood's recruits against its spawners, with the fitted curve."
        if self.range:
            caption += (
                " Yield comes from the curve's height above replacement. Under it is the chance of a good "
                "yield."
            )
        if any(model.spec.curve.delays for _, model in self.average.weighted()):
            caption += f" {AT_CONSTANT_ESCAPEMENT}"
        if self.average.weight_on("trend"):
            caption += " The last panel is productivity by brood year, with the effect of crowding taken out."
        return Picture(caption, draw)

    def _caveats(self) -> list[str]:
        failed = [] if self.converged else ["not_converged"]
        return [*of_kind(self.notes, *failed, "zero_counts", "lines_apart")]

    def _recruits(
        self, spawners: Floats, year: int | None, observed: bool, covariates: Mapping[str, float] | None
    ) -> Floats:
        return self.average.recruits(spawners, year, observed, covariates)

    def sample_recruits(
        self,
        spawners: ArrayLike,
        year: int | None = None,
        observed: bool = False,
        *,
        covariates: Mapping[str, float] | None = None,
    ) -> Floats:
        """Draw the recruits from these spawners. These are the draws that `predict` summarises.

        Every call on a fit uses the same random numbers, so scenarios compare cleanly, but the draws of two
        brood years must not be added. Those of different stocks may be.

        Parameters
        ----------
        spawners
            A number of spawners, or several.
        year
            The brood year, as for `predict`.
        observed
            Whether the spawners are a count, and the recruits those that would be recorded.
        covariates
            Values by name, in the table's units.

        Returns
        -------
        A vector of draws for one number of spawners, or an array with a column for each of several.
        """
        year = None if year is None else check_integer("year", year)
        recruits = self._recruits(read_counts("spawners", spawners, zero=True), year, observed, covariates)
        return recruits if np.ndim(spawners) else recruits[:, 0]

    def predict(
        self,
        spawners: ArrayLike,
        prob: float = 0.9,
        year: int | None = None,
        observed: bool = False,
        *,
        covariates: Mapping[str, float] | None = None,
    ) -> pd.DataFrame:
        """Recruits from these spawners, with parameter and process uncertainty.

        Parameters
        ----------
        spawners
            A number of spawners, or several.
        prob
            The probability inside the equal-tailed interval.
        year
            The brood year. A process with memory carries its last state forward to it. Without it the
            prediction is for the long run, at the latest productivity. Larkin's curve allows for the spawners
            of the three years before ``year``; without one, it takes the escapement to have been constant.
        observed
            Whether the spawners are a count, with the stock's usual error. The result is then the recruits
            that would be recorded.
        covariates
            Values by name, in the table's units. Those not given are the table's for ``year`` if it has
            them, and otherwise vary as they did in the fitted years.

        Returns
        -------
        A row for each number of spawners: ``spawners``, ``median``, ``lower``, ``upper``. It is displayed
        with a warning if any lies outside the observed escapements, which ``attrs["notes"]`` holds.
        """
        counts = read_counts("spawners", spawners, zero=True)
        table = interval_table(self.sample_recruits(counts, year, observed, covariates=covariates), prob)
        table.insert(0, "spawners", counts)
        curves = [model.spec.curve for _, model in self.average.weighted()]
        assumed = describe_history(curves, self.stock, year, bool(self._present))
        return with_warnings(table, self.stock.broods["spawners"].to_numpy(), [*self._caveats(), *assumed])


def describe_lines(result: Assessment, goals: Mapping[str, float | None]) -> list[str]:
    """Where the stock stands or, for a two-year fish, where each line does."""
    return [
        f"{name.title()} years. {describe_standing(stock, goals)}"
        if name
        else describe_standing(stock, goals, result._goal.notes)
        for name, (_, stock) in result._by_line().items()
    ]


def opening(result: Assessment, warnings: Iterable[str] = ()) -> tuple[Goal, str, list[str]]:
    """A result's goal with these further warnings, its heading, and its sentences."""
    goal = replace(result._goal, notes=[*result._goal.notes, *warnings])
    return (
        goal,
        result._heading(goal),
        [*result._sentences(), *result._background(), *result._about_the_prior()],
    )


def shows_both_goals(result: Assessment) -> bool:
    """Whether the present differs so from the long term that both goals are shown."""
    return result._has_changed()


def shown_status(result: Assessment, benchmarks: Benchmarks) -> StockStatus | None:
    """None where there are no benchmarks to judge the stock by. One with no surplus, or zeros, has some."""
    if result.status in ("no_curve", "no_yield") or not result.converged:
        return None
    if result.status == "no_optimum" and not goal_of(result.decision_draws(None, "long_term")).value:
        return None
    return result.stock_status(benchmarks=benchmarks)
