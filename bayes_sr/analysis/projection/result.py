"""The result of `project`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_sr.analysis.projection.notes import fishery_note, notes_on, notes_on_results
from bayes_sr.analysis.projection.populations import Fishery, Prospects
from bayes_sr.analysis.projection.rebuilding import RATES, HighestRate, RebuildingTable, search
from bayes_sr.analysis.projection.rules import FishingPlan, plan_for
from bayes_sr.analysis.projection.trajectories import FISH, Trajectories, combined, scores
from bayes_sr.analysis.projection.wording import (
    BesideRecent,
    about_goals,
    definitions,
    headline,
    judged_in,
    level_in_words,
    median_sizes,
    shown_table,
    standing,
)
from bayes_sr.analysis.simulation.ages import counted_runs
from bayes_sr.analysis.simulation.conditions import Scenario
from bayes_sr.core.arrays import Floats
from bayes_sr.core.blocks import Picture, Table
from bayes_sr.core.display import Shown
from bayes_sr.core.errors import DataError, check_counts, check_integer, check_probability
from bayes_sr.core.formatting import format_chance, format_years
from bayes_sr.core.intervals import interval, interval_columns
from bayes_sr.core.messages import Message, sentences
from bayes_sr.core.notes import Note, as_note, gathered, of_kind, ranked
from bayes_sr.core.stock import Stock, line_name
from bayes_sr.core.zeros import hides_the_present
from bayes_sr.decisions.mixed_stock import check_rates
from bayes_sr.decisions.status import Benchmark, read_benchmark
from bayes_sr.models.covariates import record_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class Setup:
    """The request.

    Attributes
    ----------
    plans
        A list for each population.
    floor
        The quasi-extinction level, if there is one.
    notes
        On any line or usual rule that was left out.
    """

    stock: Stock
    populations: list[Prospects]
    plans: list[list[FishingPlan]]
    fishery: Fishery
    scenario: Scenario
    target: Benchmark
    floor: float | None
    prob: float
    notes: list[Note]

    def of_line(self, line: str) -> "Setup":
        if not self.populations[0].line:
            return self
        number = [one.line for one in self.populations].index(line)
        return replace(self, populations=[self.populations[number]], plans=[self.plans[number]])


class Projection(BesideRecent):
    """A stock's futures under each harvest rule. Make one with `project`.

    Attributes
    ----------
    table
        A row for each rule. A column that ends in ``_se`` is the Monte Carlo error of the one before it.

        - ``catch``, ``catch_lower``, ``catch_upper``: the median and interval, among futures, of the average
          catch of a run. ``catch_typical_year`` is the median of single years.
        - ``catch_variation``: the mean change in catch from one run of a line to the next, over the mean
          catch. It is the median among the futures with any catch.
        - ``harvest_rate``: the mean that was achieved. ``closed``: the share of years with no catch.
        - ``final_spawners``: the median of the last year's. ``final_generation``: that of the last
          generation's geometric mean, which in a short projection includes counts.
        - ``below_S_gen``, ``above_80_S_MSY``: shares of years, by each draw's own long-term benchmarks.
        - ``p_target``: the chance of being at or above the target in the last year.
        - ``years_to_target``: the median wait from the last count until the target is first reached. It is
          zero if the stock is there now, and infinite if most futures never reach it.
        - ``p_quasi_extinction``: the chance that a generation's mean is ever under that level.

        With two lines, the last four chances and waits, and the final spawners, are those of the line that
        does worse in each future.
    rules
        Each rule in words, by name.
    years
        The calendar years that have a run.
    lines
        For a two-year fish with both lines, the projection of ``odd`` and of ``even`` years; otherwise None.
    covariates
        The values that were stated, by name.
    quasi_extinction
        That level, in spawners; None if there is none.
    converged
        Whether every fit behind it did.
    """

    _chance = "p_target"

    def __init__(
        self, setup: Setup, futures: Trajectories, again: Callable[..., Any], line: str = ""
    ) -> None:
        self._scenario, self._again, self.covariates = setup.scenario, again, dict(setup.scenario.covariates)
        self.setup, self.futures, self.years, self.prob = setup, futures, futures.years, setup.prob
        populations, self.quasi_extinction = setup.populations, setup.floor
        line = line or (populations[0].line if len(populations) == 1 else "")
        self.name = f"{setup.stock.name}, {line} years" if line else setup.stock.name
        self.table = scores(futures, setup.target, setup.floor, setup.prob)
        self.converged = all(future.fit.converged for one in populations for future in one.futures)
        self.rules = {plans[0].name: self._in_words(plans) for plans in zip(*setup.plans, strict=True)}
        own = gathered({f"{one.line.title()} years": notes_on(one, setup.scenario) for one in populations})
        results = notes_on_results(futures, setup.stock, setup.floor)
        self.notes = list(ranked([*setup.notes, *own, fishery_note(setup.fishery, setup.plans[0]), *results]))

    def _in_words(self, plans: tuple[FishingPlan, ...]) -> str:
        if len({plan.description for plan in plans}) == 1:
            return plans[0].description
        pairs = zip(self.setup.populations, plans, strict=True)
        return "; ".join(f"in {one.line} years, {plan.description}" for one, plan in pairs)

    @cached_property
    def lines(self) -> "dict[str, Projection] | None":
        if len(self.futures.lines) < 2:
            return None
        columns = {line_name(self.years[line[0]]): line for line in self.futures.lines}
        return {
            name: Projection(
                self.setup.of_line(name),
                self.futures.only(columns[name]),
                partial(self._line_again, name),
                name,
            )
            for name in ("odd", "even")
        }

    @cached_property
    def draws(self) -> Any:
        """An ``xarray.Dataset``: ``run``, ``catch`` and ``spawners`` by rule, draw and year.

        It also has each draw's long-term ``S_gen`` and ``S_MSY``, which two lines have by year as well.
        """
        return self.futures.dataset(len(self.futures.lines) > 1)

    @cached_property
    def by_year(self) -> pd.DataFrame:
        """By rule and year: the median and interval of run, catch and spawners, and ``p_target``."""
        columns: dict[str, Floats] = {}
        for name, values in zip(FISH, self.futures.fish, strict=True):
            columns |= interval_columns(name, interval(values, prob=self.prob, axis=1).reshape(3, -1))
        columns["p_target"] = self.chance_above().to_numpy().T.ravel()
        return pd.DataFrame(
            columns, pd.MultiIndex.from_product([self.futures.rules, self.years], names=["rule", "year"])
        )

    def chance_above(self, target: float | str | None = None) -> pd.DataFrame:
        """The chance in each year that the geometric mean of a generation's spawners is at or above a level.

        The first years' means include the last counts. A two-year fish's generation is one year of its line.

        Parameters
        ----------
        target
            A number of spawners, or a share of a reference point such as ``"S_gen"``. By default, the
            projection's own target.

        Returns
        -------
        A row for each year and a column for each rule. ``attrs["se"]`` bounds their Monte Carlo error.
        """
        return self.futures.chances(self.futures.is_above(self._level(target)))

    def chance_reached(self, target: float | str | None = None) -> pd.DataFrame:
        """As `chance_above`, for having been at the level in that year or in any projected year before it."""
        above = self.futures.is_above(self._level(target))
        for line in self.futures.lines:
            above[..., line] = np.logical_or.accumulate(above[..., line], axis=-1)
        return self.futures.chances(above)

    def highest_rate(
        self, target: float | str | None = None, *, year: int | None = None, chance: float = 0.75
    ) -> HighestRate:
        """The highest constant harvest rate that gives a chance of being at or above a target in a year.

        Every rate meets this projection's own errors, productivity and implementation error.

        Parameters
        ----------
        target
            As for `chance_above`.
        year
            A calendar year of the projection; by default the last. With two lines, both must be at the target
            in their last run up to that year.
        chance
            The probability that is required.

        Returns
        -------
        A result whose ``rate`` is None if no rate gives that chance, and whose ``table`` has every rate
        tried.
        """
        level, futures = self._level(target), self.futures
        check_probability("chance", chance)
        year = self._year_of_target(year)
        rate, table = search(partial(self._chance_at, level=level, year=year), chance, futures.fish.shape[2])
        notes = [note for note in self.notes if as_note(note).kind != "not_advised"]
        aim, when = level_in_words(level, futures), judged_in(futures, year)
        assumed = sentences(self.scenario, self._scenario.about_covariates)
        recent = self.recent and self.recent.highest_rate(target, year=year, chance=chance)
        return HighestRate(self.name, rate, chance, year, aim, table, notes, assumed, when, recent)

    def rebuilding_table(
        self,
        covariates: Mapping[str, ArrayLike],
        harvest_rates: ArrayLike = RATES,
        *,
        target: float | str | None = None,
        year: int | None = None,
    ) -> RebuildingTable:
        """The chance of being at or above a target, by constant harvest rate and by a covariate's value.

        Every cell meets the same simulated years, and this projection's other settings.

        Parameters
        ----------
        covariates
            One covariate and the values to try, in the table's units: ``{"survival": [0.01, 0.02, 0.04]}``.
        harvest_rates
            The rates to try. By default, every 10% up to 60%.
        target, year
            As for `highest_rate`.

        Returns
        -------
        A result whose ``table`` has a row for each rate and a column for each value. ``plot()`` draws it.
        """
        level, year, rates = self._level(target), self._year_of_target(year), check_rates(harvest_rates)
        if (
            not isinstance(covariates, Mapping)
            or len(covariates) != 1
            or not all(map(np.size, covariates.values()))
        ):
            raise DataError('Give one covariate with the values to try, such as {"survival": [0.01, 0.02]}.')
        ((name, values),) = covariates.items()
        # Any other covariate stays as it was stated.
        held = {
            key: one for key, one in self._scenario.covariates.items() if key.lower() != str(name).lower()
        }
        chances, notes = {}, {}
        for value in np.atleast_1d(values).tolist():
            one = self._again(rules=0.0, with_usual=False, covariates=held | {name: value}, progress=False)
            chances[value] = [one._chance_at(rate, level, year) for rate in rates]
            notes[f"At {value:g}"] = one.notes
        table = pd.DataFrame(chances, pd.Index(rates, name="harvest_rate")).rename_axis(columns=name)
        others = replace(self._scenario, covariates=held)
        return RebuildingTable(
            self.name,
            table.sort_index().sort_index(axis=1),
            year,
            level_in_words(level, self.futures),
            self.converged,
            self.recent and self.recent.rebuilding_table(covariates, rates, target=target, year=year),
            list(ranked(gathered(notes))),
            one.scenario,
            f"{judged_in(self.futures, year)}{others.brief}",
            record_of(self.setup.stock, name).loc[self.setup.stock.broods.index[0] :],
        )

    def level(self, target: float | str | None = None) -> float:
        """A target in spawners: its median among the draws. With two lines, ask each of ``lines``."""
        sizes = median_sizes(self._level(target), self.futures)
        return float(sizes[0]) if len(sizes) == 1 else float("nan")

    def intended_rates(self, runs: ArrayLike) -> pd.DataFrame:
        """Each rule's harvest rate at these assessed runs. It is NaN for a rule that the run does not set.

        A goal range is taken at its middle. Where two lines have their own rules, ask each of ``lines``.
        """
        sizes, rates = check_counts("runs", runs), {}
        for plan, *others in zip(*self.setup.plans, strict=True):
            is_shared = all(other.description == plan.description for other in others)
            rates[plan.name] = plan.rate_at(sizes) if is_shared else np.nan * sizes
        return pd.DataFrame(rates, pd.Index(sizes, name="run"))

    @property
    def rule_sizes(self) -> list[float]:
        """The goals, and the runs beyond which a rule's rate is level."""
        return [size for plans in self.setup.plans for plan in plans for size in plan.sizes]

    @cached_property
    def history(self) -> pd.DataFrame:
        """The counted ``run``, ``catch`` and natural-origin ``spawners`` of the years before, where known."""
        stock, counted = self.setup.stock, self.futures.counted
        catch = (counted_runs(stock) - stock.first_returns).loc[lambda fish: fish >= 0]
        table = pd.DataFrame({"run": counted_runs(stock), "catch": catch, "spawners": counted})
        table = table.sort_index().loc[: counted.index[-1]].rename_axis("year")
        return table[np.isin(table.index % self.futures.spacing, self.years % self.futures.spacing)]

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Each rule's spawners and catch, as fans that continue the counts."""
        from bayes_sr.present.plots.futures import projection

        return projection(self, ax=ax)

    @property
    def scenario(self) -> str:
        """What was assumed of productivity, in a sentence."""
        models = [future.fit.sampled for one in self.setup.populations for future in one.futures]
        return self.setup.scenario.described(models)

    @property
    def target(self) -> str:
        """The target, in words."""
        return level_in_words(self.setup.target, self.futures)

    def _line_again(self, line: str, **changes: Any) -> Any:
        return (self.recent if changes == {"productivity": "recent"} else self._again(**changes)).lines[line]

    def _level(self, target: float | str | None) -> Benchmark:
        return self.setup.target if target is None else read_benchmark("target", target, self.setup.stock)

    def _year_of_target(self, year: int | None) -> int:
        futures, last = self.futures, int(self.years[-1])
        first = max(int(self.years[line[0]]) for line in futures.lines)
        year = last if year is None else check_integer("The year of the target", year)
        if not first <= year < last + futures.spacing // len(futures.lines):
            raise DataError(
                f"The year of the target must be one of the projection's, from {first} to {last}; not {year}."
            )
        return year

    def _chance_at(self, rate: float, level: Benchmark, year: int) -> float:
        populations = self.setup.populations
        plans = [[plan_for("rate", rate, one.years)] for one in populations]
        tried = combined(populations, plans, self.setup.fishery, self.futures.counted)
        return float(tried.only(np.searchsorted(tried.years, self.years)).ends_above(level, year).mean())

    def _subject(self) -> str:
        return (
            f"{self.name}, projected for "
            f"{format_years(range(self.years[0], self.years[-1] + 1))}{self.setup.scenario.brief}."
        )

    def _title(self) -> str:
        doubt = "" if self.converged else "NOT CONVERGED: do not rely on these figures. "
        if any(hides_the_present(one.result.stock) for one in self.setup.populations):
            doubt += "This holds only if the conditions before the latest zeros come back. "
        return Message(doubt, headline(self.table, self.futures, self.setup.target, self._differing))

    def _sections(self) -> list[Shown]:
        parts: list[Shown] = [*of_kind(self.notes, "unit")]
        for name, one in (self.lines or {"": self}).items():
            start = (f"{name.title()} years. " if name else "") + standing(
                one.futures, counted_runs(self.setup.stock)
            )
            parts.append(f"{start} The target is {one.target}." if name else start)
            shown = shown_table(one.table, one.futures, self.setup.floor, self.prob, one._differing)
            parts.append(Table(f"projection_{name}" if name else "projection", "", one.table, shown))
        rules = " ".join(f"“{name}”: {text}." for name, text in self.rules.items())
        goals = about_goals(self.setup.plans[0], self.level(), self.setup.fishery.forecast_cv)
        said = [*goals, self.scenario]
        if self.recent and any(one._differing is not None for one in (self, *(self.lines or {}).values())):
            said.append(self.recent.scenario.replace("Productivity", "Recent productivity", 1))
        said += filter(None, [self._scenario.about_covariates])
        return [*parts, rules, " ".join(said)]

    def _more(self) -> list[Shown]:
        chances, draws = self.chance_above(), self.futures.fish.shape[2]
        stride = max(len(self.years) // (5 * len(self.futures.lines)), 1)
        rows = np.sort(np.concatenate([line[::-stride] for line in self.futures.lines]))
        basis = self.setup.populations[0].result.decision_draws().basis
        errors = self.table.filter(regex="^(p_|below|above|closed).*_se$").max(axis=None)
        return [
            Table(
                "projection_by_year",
                "The chance of being at or above the target, by year",
                self.by_year,
                chances.iloc[rows].map(format_chance).rename_axis(columns=None),
            ),
            definitions(self.futures, basis),
            f"There are {draws:,} futures. The Monte Carlo error of a percentage is at most "
            f"{100 * errors:.1f} points.",
        ]

    def _picture(self) -> Picture:
        from bayes_sr.present.plots.futures import embedded

        caption = (
            "Spawners and catch under each rule, after the counts. The line is the median of the futures, "
            f"and the bands hold 50% and {100 * self.prob:g}% of them. Any one future swings more than the "
            "median. S_gen is the long-term one."
        )
        if self.recent:
            caption += " The dash-dotted line is the median at recent productivity."
        return Picture(caption, lambda: embedded(self))
