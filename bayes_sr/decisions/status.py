"""Where the stock stands against its reference points."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr

from bayes_sr.arrays import Floats
from bayes_sr.decisions.benchmarks import POLICY, Benchmarks, check_benchmarks
from bayes_sr.decisions.draws import Posterior
from bayes_sr.decisions.profiles import Outcomes
from bayes_sr.decisions.reference_points import interval
from bayes_sr.decisions.wording import format_chance, format_share
from bayes_sr.display import Result, format_number, format_years
from bayes_sr.errors import check_integer, check_number
from bayes_sr.notes import Note
from bayes_sr.splicing import log_shift
from bayes_sr.stock import Stock, cv_to_sigma

_USUAL_GENERATION = 4


@dataclass(frozen=True, repr=False, eq=False)
class StockStatus(Result):
    """Recent spawners and harvest rate against the reference points.

    Attributes
    ----------
    years
        The years that stand for the present.
    spawners, harvest_rate
        Their geometric mean escapement and mean harvest rate; None where the table gives no rate.
    p_below_s_gen, p_below_s_msy, p_above_u_msy
        The probability of each; the last is None without a harvest rate or a U_MSY.
    history
        By year: ``spawners``, ``harvest_rate``, and their ratios to the posterior medians of S_MSY and
        U_MSY, ``spawner_ratio`` and ``harvest_ratio``.
    basis
        The curve of the reference points: ``mean`` or ``median``.
    p_red, p_amber, p_green
        The chances, under Canada's Wild Salmon Policy, that spawners are below the lower benchmark, between
        the two, and above both.
    benchmarks
        Those two, in words, with the posterior median of each in spawners.
    """

    years: tuple[int, ...]
    spawners: float
    harvest_rate: float | None
    p_below_s_gen: float
    p_below_s_msy: float
    p_above_u_msy: float | None
    history: pd.DataFrame
    basis: str
    notes: list[str]
    p_red: float
    p_amber: float
    p_green: float
    benchmarks: dict[str, tuple[str, float]]

    def _title(self) -> str:
        return f"Status in {format_years(self.years)}, against the {self.basis} curve"

    def _sections(self) -> list[pd.DataFrame | str]:
        return [describe_status(self), describe_zones(self)]


def describe_status(status: StockStatus) -> str:
    verb = "averaged" if len(status.years) > 1 else "was"
    kind = " (a geometric mean)" if len(status.years) > 1 else ""
    text = (
        f"Escapement in {format_years(status.years)} {verb} {format_number(status.spawners)}{kind}. The "
        f"chance that this is below S_MSY is {format_chance(status.p_below_s_msy)}, and below S_gen "
        f"{format_chance(status.p_below_s_gen)}."
    )
    if status.harvest_rate is not None:
        text += f" The harvest rate {verb} {status.harvest_rate:.0%}."
    if status.p_above_u_msy is not None:
        text += f" The chance that this is above U_MSY is {format_chance(status.p_above_u_msy)}."
    return text


def describe_zones(status: StockStatus) -> str:
    lower, upper = (
        name
        if name.endswith("spawners")
        else f"{name} ({format_number(size) if size < np.inf else 'no limit'})"
        for name, size in status.benchmarks.values()
    )
    both = "both that and " if status.benchmarks["lower"][1] > status.benchmarks["upper"][1] else ""
    red, amber, green = map(format_chance, (status.p_red, status.p_amber, status.p_green))
    return (
        f"In the zones of Canada's Wild Salmon Policy, the chances are: red {red}, amber {amber} and green "
        f"{green}. Red is below {lower}, and green is above {both}{upper}."
    )


def harvest_rates(stock: Stock) -> pd.Series:
    """Catch over run by return year, from the catch or else from the brood that returned; NaN if unknown."""
    table = stock.table
    rates = pd.Series(np.nan, index=table.index)
    if "catch" in table:
        rates = table["catch"] / (table["catch"] + stock.first_returns)
    if stock.lag and not stock.recruits_mismatch:
        run = table["recruits"].set_axis(table.index + stock.lag).reindex(table.index)
        rates = rates.fillna(1 - stock.first_returns / run)
    return rates


def stock_status(
    posterior: Posterior,
    said: list[str],
    stock: Stock,
    recent: int | None = None,
    cv: float | None = None,
    basis: str = "mean",
    fitted_cvs: pd.Series | None = None,
    benchmarks: Benchmarks = POLICY,
) -> StockStatus:
    """Status over the last ``recent`` years that end with a count of spawners.

    Their counting error is ``cv``, or else that of the fit by year, or else the table's.
    """
    ends = check_benchmarks(benchmarks, float(posterior.spawners.min()))
    outcomes = Outcomes(posterior, basis)
    points, weights = outcomes.points, outcomes.weights
    notes = list(said)
    history = stock.table[["spawners"]].assign(harvest_rate=harvest_rates(stock)).dropna(subset="spawners")
    if "hatchery_share" in stock.table:
        history["spawners"] *= 1 - stock.table["hatchery_share"]
        notes.append(Note("model", "Status is that of the natural-origin spawners, without hatchery fish."))
    if (impossible := history["harvest_rate"] < 0).any():
        text = f"Spawners exceed the run in {format_years(history.index[impossible])}: no harvest rate."
        notes.append(Note("left_out", text))
        history.loc[impossible, "harvest_rate"] = np.nan
    for ratio, column, point in (("spawner", "spawners", "S_MSY"), ("harvest", "harvest_rate", "U_MSY")):
        middle = interval(points[point], weights, 0.5)[1]
        history[f"{ratio}_ratio"] = history[column] / (middle if 0 < middle < np.inf else np.nan)

    span = _generation(stock, notes) if recent is None else check_integer("recent", recent, 1)
    present = history.loc[history.index[-1] - span + 1 :]
    with np.errstate(divide="ignore"):
        spawners = float(np.exp(np.log(present["spawners"]).mean()))
    known = stock.table.reindex(columns=["spawners_cv"])["spawners_cv"] if fitted_cvs is None else fitted_cvs
    error = _counting_error(known, present.index, cv, notes)
    barren = points["MSY"] == 0
    # The splice takes each catchability as known, and each draw has its own.
    shift = np.concatenate(
        [
            np.zeros(len(draws))
            if draws.catchability is None
            else log_shift(stock, present.index, draws.catchability)
            for _, draws in posterior.weighted()
        ]
    )

    def chance_below(level: Floats, is_fixed: bool = False) -> float:
        with np.errstate(divide="ignore", invalid="ignore"):
            margin = np.log(level / spawners) - shift
        return float(
            weights @ np.where(barren & (not is_fixed), 1.0, ndtr(margin / error) if error else margin > 0)
        )

    lower, upper = (end.draws(points) for end in ends)
    red = chance_below(lower, ends[0].point is None)
    # In an unproductive stock S_gen can pass 80% of S_MSY, and there is then no amber.
    green = max(1 - chance_below(np.maximum(lower, upper), not any(end.point for end in ends)), 0.0)
    named = {
        side: (str(end), float(interval(end.draws(points), weights, 0.5)[1]))
        for side, end in zip(("lower", "upper"), ends, strict=True)
    }
    if limitless := [name for name, size in named.values() if size == np.inf]:
        text = f"Most draws put no limit on {limitless[0]}, so every escapement counts as below it."
        notes.append(Note("beyond_data", text))
    rates = present["harvest_rate"].dropna()
    rate = float(rates.mean()) if len(rates) else None
    if 0 < len(rates) < len(present):
        notes.append(Note("left_out", f"The harvest rate is that of {format_years(rates.index)} only."))
    defined = ~np.isnan(points["U_MSY"])
    too_high = None
    if rate is not None and weights @ defined >= 0.5:
        too_high = float(np.average(rate > points["U_MSY"][defined], weights=weights[defined]))
    for found, text in (
        (barren, "there is no surplus: they count as below S_gen and S_MSY"),
        (~defined, "yield has no maximum: they count as below S_gen and S_MSY, and have no U_MSY"),
    ):
        if found.any():
            notes.append(Note("draws", f"In {format_share(float(weights @ found))} of draws {text}."))
    if (beyond := float(weights @ (points["S_MSY"] > posterior.spawners.max()))) > 0.05:
        text = (
            f"In {format_share(beyond)} of draws S_MSY is past the largest observed escapement, so these "
            "chances rest partly on the curve's form."
        )
        notes.append(Note("draws", text))
    if 0 < (s_gen := interval(points["S_gen"], weights, 0.5)[1]) < posterior.spawners.min() / 10:
        text = (
            f"S_gen ({format_number(s_gen)}) is far below any observed escapement, so it rests on the "
            "curve's form alone. Being above it is no reassurance."
        )
        notes.append(Note("beyond_data", text))
    years = tuple(int(year) for year in present.index)
    below = chance_below(points["S_gen"]), chance_below(points["S_MSY"])
    zones = red, max(1 - red - green, 0.0), green
    return StockStatus(years, spawners, rate, *below, too_high, history, basis, notes, *zones, named)


def _generation(stock: Stock, notes: list[str]) -> int:
    if stock.lag:
        return stock.lag
    if stock.ages is not None:
        shares = stock.ages.mean()
        return round(float(np.average(shares.index.astype(float), weights=shares)))
    text = f"Status assumes a {_USUAL_GENERATION}-year generation: no lag or run by age is known."
    notes.append(Note("model", text))
    return _USUAL_GENERATION


def _counting_error(known: pd.Series, years: pd.Index, cv: float | None, notes: list[str]) -> float:
    """The standard error of mean log spawners."""
    cvs = known.reindex(years) if cv is None else pd.Series(check_number("cv", cv, 0), index=years)
    if cvs.isna().any():
        text = f"Status takes the counts of {format_years(years[cvs.isna()])} as exact: they have no CV."
        notes.append(Note("model", text))
    return float(np.linalg.norm(cv_to_sigma(cvs.fillna(0))) / len(years))
