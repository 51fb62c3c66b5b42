"""The conditions that future broods meet: as the fit says, or as a scenario holds them.

Stocks that are projected together share their shocks, so they have bad years and lasting changes together.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.cluster.hierarchy import cophenet, linkage
from scipy.spatial.distance import squareform

from bayes_sr.analysis.forecast.spread import correlation, symmetric_root
from bayes_sr.core.arrays import Floats, Ints, Samples
from bayes_sr.core.errors import SEEDS, DataError
from bayes_sr.core.formatting import listed
from bayes_sr.core.messages import named
from bayes_sr.core.stock import check_period
from bayes_sr.decisions.recent import RECENT_BROODS
from bayes_sr.models.covariates import in_words, offsets_at, standardised
from bayes_sr.models.design import StockDesign
from bayes_sr.models.fitting.assessment import Assessment
from bayes_sr.models.fitting.fitted_model import FittedModel
from bayes_sr.models.fitting.result import Fit
from bayes_sr.models.fitting.year_effect import changed_period, has_year_effect
from bayes_sr.models.process.base import SHOCKS, Timeline
from bayes_sr.models.survival import MARINE, survival_draws, yearly

# A lasting change is told from a brood's own luck by averages of this many brood years.
_LASTING = 5
Productivity: TypeAlias = str | float | tuple[int, int]
_NAMES = ("fitted", "recent", "long_term")
_FACTORS = (0.01, 10.0)
# How far a future brood's conditions may lie beyond the best and the worst of the fitted ones, as factors.
# benchmarks/projections.py has how often real stocks have gone further.
MOST_GAIN, MOST_LOSS = 2.0, 4.0


class CommonYears:
    """What several stocks meet in each brood year, from the correlations of their errors and lasting changes.

    Correlated normals would seldom give two stocks a rare step in the same year. So the stocks are clustered,
    and each year the tree is cut at a random height: those on one branch meet the very same change. The
    chance of that is their correlation, as near as a tree can hold it, and no stock's own law is altered.
    """

    def __init__(self, errors: pd.DataFrame, changes: pd.DataFrame, draws: int, seed: int) -> None:
        distances = squareform((1 - changes.to_numpy()).clip(0), checks=False)
        self._apart = (
            squareform(cophenet(linkage(distances, "average"))) if distances.size else np.zeros((1, 1))
        )
        self._root, self._draws, self._seed = symmetric_root(errors.to_numpy()), draws, seed
        self._drawn: dict[int, dict[str, Floats]] = {}

    def in_year(self, year: int) -> dict[str, Floats]:
        """Draws by stocks: a uniform ``year_effect``, and standard normals for ``errors`` and each change."""
        if year not in self._drawn:
            rng, shape = np.random.default_rng([self._seed, 9, year % SEEDS]), (self._draws, len(self._root))
            uniform, cut = rng.random((2, self._draws))
            # A branch's source is its first stock.
            sources = np.column_stack(
                [np.searchsorted(-np.minimum.accumulate(own), -cut) for own in self._apart]
            )
            normals = {kind: np.take_along_axis(rng.standard_normal(shape), sources, 1) for kind in SHOCKS}
            normals["errors"] = rng.standard_normal(shape) @ self._root
            # Single precision, since a region's would otherwise take more memory than its posteriors.
            self._drawn[year] = {kind: values.astype(np.float32) for kind, values in normals.items()}
            self._drawn[year]["year_effect"] = np.broadcast_to(uniform[:, None], shape)
        return self._drawn[year]


@dataclass(frozen=True, eq=False)
class SharedShocks:
    """One stock's part of the `CommonYears`, in some of their replicates."""

    common: CommonYears
    stock: int
    replicates: Ints | None = None

    def draws(self, kind: str, broods: Ints) -> Floats:
        values = np.column_stack([self.common.in_year(year)[kind][:, self.stock] for year in broods.tolist()])
        return (values if self.replicates is None else values[self.replicates]).astype(float)

    def arranged(self, errors: Floats, broods: Ints) -> Floats:
        """Each brood's own errors in the order of the common ones, which keeps their law whatever it is."""
        ranks = self.draws("errors", broods).argsort(axis=0).argsort(axis=0)
        return np.take_along_axis(np.sort(errors, axis=0), ranks, axis=0)


def residual_correlation(results: Mapping[str, Assessment]) -> pd.DataFrame:
    """That of the fitted process errors, shrunk as the run forecast's is."""
    if all(isinstance(one, Fit) and has_year_effect(one.sampled.samples) for one in results.values()):
        # The year effect is all that they share. Taking it out leaves residuals that seem to oppose each
        # other.
        return pd.DataFrame(np.eye(len(results)), list(results), list(results))
    return _shrunk(pd.DataFrame({name: result.average.residuals() for name, result in results.items()}))


def change_correlation(results: Mapping[str, Assessment]) -> pd.DataFrame:
    """That of the stocks' productivity, errors included, as averages of five brood years."""
    levels = {}
    for name, result in results.items():
        logs, weights = result.average.productivity()
        level = (pd.Series(weights @ logs.to_numpy(), logs.columns) + result.average.residuals()).dropna()
        levels[name] = level.groupby(level.index // _LASTING).mean()
    return _shrunk(pd.DataFrame(levels))


def _shrunk(values: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(correlation((values - values.mean()) / values.std()), values.columns, values.columns)


@dataclass(frozen=True)
class Scenario:
    """The productivity of future broods.

    Attributes
    ----------
    kind
        One of the named scenarios, ``period`` or ``factor``.
    covariates, first_year
        Stated values, each a number or a Series by brood year; and the first year of the projection.
    """

    kind: str
    period: tuple[int, int] | None = None
    factor: float = 1.0
    covariates: Mapping[str, Any] = field(default_factory=dict)
    first_year: int = 0

    @classmethod
    def of(cls, given: object) -> "Scenario":
        if isinstance(given, str) and given in _NAMES:
            return cls(given)
        if isinstance(given, tuple | list):
            return cls("period", check_period(given))
        if (
            isinstance(given, Real)
            and not isinstance(given, bool)
            and _FACTORS[0] <= float(given) <= _FACTORS[1]
        ):
            return cls("factor", factor=float(given))
        raise DataError(
            named("productivity"),
            f" must be {', '.join(_NAMES)}, the first and last brood years of a period, or a factor from "
            f"{_FACTORS[0]:g} to {_FACTORS[1]:g}; not {given!r}.",
        )

    @classmethod
    def for_result(cls, result: Any, given: object) -> "Scenario":
        """Advice for long-term conditions is projected in them."""
        scenario, has_curve = cls.of(given), getattr(result, "fits", True)
        if scenario.kind == "fitted" and has_curve and result.decision_draws().period == "long_term":
            return cls("long_term")
        return scenario

    def broods(self, years: Ints) -> Ints:
        """The positions, among the fitted years of one line, of the broods whose average is held."""
        rows = np.arange(len(years))
        if self.period:
            return rows[(years >= self.period[0]) & (years <= self.period[1])]
        return {"recent": rows[-RECENT_BROODS:], "long_term": rows}.get(self.kind, rows[-1:])

    @property
    def brief(self) -> str:
        """For a headline, which must not pass a scenario off as a forecast."""
        names = {"recent": "recent productivity", "long_term": "long-term productivity"}
        names["factor"] = f"{self.factor:.0%} of present productivity"
        level = "the productivity of {}-{}".format(*self.period) if self.period else names.get(self.kind)
        parts = [*filter(None, [level]), *in_words(self.covariates)]
        return f" at {listed(parts)}" if parts else ""

    def met_by(self, table: pd.DataFrame, years: Ints) -> pd.DataFrame:
        """These broods' covariates. One that was spawned before the projection keeps any that it has."""
        known = table.reindex(years)
        stated = pd.DataFrame(dict(self.covariates), known.index)
        return known[years < self.first_year].combine_first(stated).combine_first(known)

    @property
    def about_covariates(self) -> str:
        if not self.covariates:
            return ""
        return (
            f"Broods from {self.first_year} on meet {listed(in_words(self.covariates))}. Earlier broods keep "
            "any values that the table has, and the benchmarks stay those of the record."
        )

    def described(self, models: list[FittedModel]) -> str:
        designs = [model.design for model in models]
        if self.kind == "factor":
            return f"Productivity is held at {self.factor:.0%} of its present level."
        if self.kind != "fitted":
            years = np.concatenate([own[self.broods(own)] for one in designs for own in _lines(one).values()])
            which = {"recent": "the latest broods", "long_term": "the whole record"}.get(
                self.kind, "the broods"
            )
            return f"Productivity is held at the average of {which}, {years.min()}-{years.max()}."
        if present := changed_period(designs[0], models[0].samples):
            return "The year effect that the stocks share varies as it did in {}-{}.".format(*present)
        processes = [design.spec.process for design in designs]
        if all(process.switching for process in processes):
            return "Productivity starts in the regime of the latest brood, and switches as often as it has."
        if any(process.paths for process in processes):
            return (
                "Productivity starts from that of the latest broods, and may rise or fall from there. No "
                "return to earlier conditions is assumed."
            )
        return (
            "Productivity varies about its long-term average, since the model allows for no lasting change."
        )


@dataclass(frozen=True)
class Conditions:
    """What each brood meets, other than its own error. Arrays have a row for each replicate.

    Attributes
    ----------
    parameters
        Those of the curve that differ from the draw's, by brood. ``log_alpha`` is always there, in adults.
    log_survival
        By brood, the log of the adults that come of one recruit. It is part of ``log_alpha``.
    timeline
        For the errors: the last fitted ones are measured from the scenario's level, and ``sigma_process`` is
        that of adults.
    """

    parameters: dict[str, Floats]
    log_survival: Floats
    timeline: Timeline


def conditions_for(
    design: StockDesign,
    timeline: Timeline,
    scenario: Scenario,
    present: tuple[int, int] | None,
    rng: Generator,
    shared: SharedShocks | None = None,
) -> Conditions:
    """``present`` has the broods whose shared year effect stands for the present, if it has changed."""
    samples, years = dict(timeline.values), timeline.years
    if scenario.kind == "fitted":
        paths = _carried_on(design, timeline)
    else:
        paths, samples["process_error"] = _held(design, samples, years, scenario)
    offsets = _offsets(design, samples, years, scenario, present, rng, shared)
    survival = np.zeros_like(paths["log_alpha"])
    if design.stock.has_marine_survival:
        survival, excess = _marine_survival(design, timeline.values, years, scenario, rng)
        variance = np.maximum(design.spec.process.variance(samples), np.finfo(float).tiny)
        samples["sigma_process"] = samples["sigma_process"] * np.sqrt(
            1 - np.minimum(excess, variance) / variance
        )
    paths["log_alpha"] = paths["log_alpha"] + offsets + survival
    return Conditions(paths, survival, replace(timeline, values=samples))


def _carried_on(design: StockDesign, timeline: Timeline) -> dict[str, Floats]:
    process, samples = design.spec.process, timeline.values
    drawn = process.carry_on(timeline)
    paths = {"log_alpha": np.repeat(samples["log_alpha"][:, None], len(timeline.years), axis=1)}
    paths |= {name: drawn[path] for name, path in process.paths.items()}
    if process.switching:
        return paths
    if "log_alpha" in process.paths:
        paths["log_alpha"] = _within_reach(paths["log_alpha"], _path(design, samples, "log_alpha"))
    if "beta" in process.paths:
        # Under the reference prior beta may be negative, and a walk keeps its sign.
        future, fitted = (-np.log(np.abs(beta)) for beta in (paths["beta"], _path(design, samples, "beta")))
        paths["beta"] = np.sign(paths["beta"]) * np.exp(-_within_reach(future, fitted))
    return paths


def _within_reach(future: Floats, fitted: Floats) -> Floats:
    """The log of productivity or of capacity, held near the range of each draw's own record.

    An unbounded walk reaches absurd values within decades. Holding it at a limit leaves its median, and every
    quantile between the limits, as they were.
    """
    lowest, highest = fitted.min(axis=1, keepdims=True), fitted.max(axis=1, keepdims=True)
    return np.asarray(np.clip(future, lowest - math.log(MOST_LOSS), highest + math.log(MOST_GAIN)))


def fitted_productivity(design: StockDesign, samples: Samples) -> Floats:
    """Each fitted brood's log productivity, with its covariates and its own error."""
    level = _path(design, samples, "log_alpha") + samples.get("productivity_offset", 0.0)
    return np.asarray(level + samples["process_error"])


def _lines(design: StockDesign) -> dict[int, Ints]:
    lines = design.years % design.step
    return {int(line): design.years[lines == line] for line in np.unique(lines)}


def _path(design: StockDesign, samples: Samples, name: str) -> Floats:
    if path := design.spec.process.paths.get(name):
        return samples[path]
    return np.broadcast_to(samples[name][:, None], samples["process_error"].shape)


def _chosen(design: StockDesign, scenario: Scenario, line: int) -> Ints:
    """The positions among all the fitted broods."""
    own = _lines(design)[line]
    if not (rows := scenario.broods(own)).size:
        assert scenario.period is not None
        raise DataError(
            f"{design.stock.name} has no fitted brood in {scenario.period[0]}-{scenario.period[1]} to take "
            f"the productivity from: its broods run from {own[0]} to {own[-1]}."
        )
    return np.searchsorted(design.years, own[rows])


def _held(
    design: StockDesign, samples: Samples, years: Ints, scenario: Scenario
) -> tuple[dict[str, Floats], Floats]:
    """The scenario's level for these broods, and the fitted errors as they lie about it."""
    shape = len(samples["log_alpha"]), len(years)
    paths = {name: np.empty(shape) for name in ("log_alpha", *design.spec.process.paths)}
    errors = samples["process_error"].copy()
    for line, own in _lines(design).items():
        rows, columns = _chosen(design, scenario, line), years % design.step == line
        levels = {name: _path(design, samples, name)[:, rows].mean(axis=1) for name in paths}
        # A model with a fixed curve has all of a period's good or bad luck in its errors.
        if scenario.kind in ("recent", "period"):
            levels["log_alpha"] = levels["log_alpha"] + samples["process_error"][:, rows].mean(axis=1)
        latest = _path(design, samples, "log_alpha")[:, np.searchsorted(design.years, own[-1])]
        errors[:, design.years % design.step == line] += (latest - levels["log_alpha"])[:, None]
        levels["log_alpha"] = levels["log_alpha"] + math.log(scenario.factor)
        for name, level in levels.items():
            paths[name][:, columns] = level[:, None]
    return paths, errors


def _offsets(
    design: StockDesign,
    samples: Samples,
    years: Ints,
    scenario: Scenario,
    present: tuple[int, int] | None,
    rng: Generator,
    shared: SharedShocks | None,
) -> Floats | float:
    """Covariates and a shared year effect: those that are known, or else a random fitted brood's."""
    if "productivity_offset" not in samples:
        return 0.0
    fitted, names = samples["productivity_offset"], list(design.spec.covariates)
    rows = np.arange(len(design.years))
    if scenario.kind in ("recent", "period"):
        rows = np.concatenate([_chosen(design, scenario, line) for line in _lines(design)])
    elif present and scenario.kind != "long_term":
        rows = Scenario("period", present).broods(design.years)
    chosen = rng.choice(rows, (len(fitted), len(years)))
    if shared is not None and not names:
        # Stocks that are projected together meet their good and bad years together.
        uniform = shared.draws("year_effect", years)
        chosen = rows[fitted[:, rows].mean(axis=0).argsort()][(uniform * len(rows)).astype(int)]
    offsets = np.take_along_axis(fitted, chosen, axis=1)
    if names:
        table, replicates = design.stock.covariates, np.arange(len(fitted))
        past, future = (
            standardised(design.stock, names, design.years, values)
            for values in (table.reindex(design.years), scenario.met_by(table, years))
        )
        for column in np.flatnonzero(~np.isnan(future).all(axis=1)):
            offsets[:, column] = offsets_at(past, samples, future[column])[replicates, chosen[:, column]]
    return np.asarray(offsets)


def _marine_survival(
    design: StockDesign, samples: Samples, years: Ints, scenario: Scenario, rng: Generator
) -> tuple[Floats, Floats]:
    """Its log by brood, and the variance that the curve's errors have in excess of the adults' own."""
    stock = design.stock
    life = survival_draws(stock, design.years, samples, None)
    assert life is not None
    logs = np.log(yearly(stock, MARINE) * stock.life["smolt_unit"])
    centre, sd = life.log_median, np.sqrt(np.maximum(life.variance, 0.0))
    if len(logs) and scenario.kind in ("recent", "period"):
        if (chosen := logs.iloc[scenario.broods(logs.index.to_numpy())]).empty:
            raise DataError(f"{stock.name}'s table has no marine survival for the broods of that period.")
        centre = np.full_like(centre, chosen.mean())
    # The fit allows for runs of good and bad years at sea through this weight.
    weight = float(design.data.get(f"{MARINE}_weight", 1.0))
    correlation = (1 - weight) / (1 + weight)
    earlier: pd.Series = logs[logs.index < years[0]]
    since, last = (earlier.index[-1], earlier.iloc[-1]) if len(earlier) else (-np.inf, 0.0)
    known = scenario.met_by(yearly(stock, MARINE).to_frame(MARINE), years)[MARINE].dropna()
    path, given = np.empty((len(centre), len(years))), np.log(known * stock.life["smolt_unit"])
    for column, year in enumerate(years):
        carried = correlation ** (year - since)
        drawn = rng.normal(centre + carried * (last - centre), sd * np.sqrt(1 - carried**2))
        path[:, column] = given.get(year, drawn)
        since, last = year, path[:, column]
    return path, np.maximum(-life.variance, 0.0)
