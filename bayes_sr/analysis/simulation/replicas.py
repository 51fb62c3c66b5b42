"""Simulated data like a fit's own: the same years, gaps, harvests and counting errors."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayes_sr.analysis.simulation.ages import maturity_of
from bayes_sr.analysis.simulation.counting import Counting, settings_by_year
from bayes_sr.analysis.simulation.from_fit import check_fit, counting_history, estimated
from bayes_sr.analysis.simulation.open_loop import Simulation, play
from bayes_sr.analysis.simulation.population import Population, needed_parameters
from bayes_sr.analysis.simulation.world import Luck, World, draw_noise, new_start, seeded_shocks
from bayes_sr.core.arrays import Floats, Ints, Samples
from bayes_sr.core.stock import NOT_RECRUITS, Stock
from bayes_sr.models.fitting.result import Fit
from bayes_sr.models.process.timeline import Timeline

# Where every spawner was a hatchery fish, this share of them stands for the run's own.
_FEWEST = 1e-6


@dataclass(frozen=True)
class _Replica:
    """Puts simulated counts in the cells where a real stock has counts."""

    original: Stock
    ages: list[int]

    def __call__(self, name: str, years: Ints, counts: Mapping[str, Floats]) -> Stock:
        table, ages = self.original.table.copy(), None
        if "catch" not in counts:
            table = table.drop(columns=["catch", "catch_cv"], errors="ignore")
        for column in table.columns.intersection(list(counts)):
            table[column] = pd.Series(counts[column], years).reindex(table.index).where(table[column].notna())
        if "ages" in counts and self.original.ages is not None:
            ages = pd.DataFrame(counts["ages"], years, self.ages).reindex(self.original.ages.dropna().index)
            ages = ages.reindex(self.original.ages.index)
        notes = [f"These data are simulated from a fit of {self.original.name}."]
        return replace(self.original, name=name, table=table, ages=ages, columns={}, notes=notes)


def simulate_like(fit: Fit, *, replicates: int = 1, seed: int = 1) -> Simulation:
    """Simulate a fit's own record again, each replicate with one posterior draw as its truth.

    Where the ages at return are known, the stock is fished at its historical harvest rates, so one brood's
    luck sets a later escapement, as it does in real data. Otherwise, and where recruits are not adults,
    escapements stay at their estimates. Errors and random walks are drawn anew. Regimes, the changes of
    ``changing``, covariates, year effects, hatchery fish and repeat spawners are those of the record.

    Parameters
    ----------
    fit
        The result of `fit`.
    replicates
        The number of records to simulate.
    seed
        The same seed gives the same numbers.

    Returns
    -------
    A simulation, with each replicate's counts in ``stocks`` and its true numbers in ``truth``.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> truth = sr.simulation.Population({"log_alpha": 1.5, "beta": 0.001, "sigma_process": 0.4})
    >>> stock = sr.simulation.simulate(truth).stocks[0]
    >>> fit = sr.fit(stock, progress=False)
    >>> replica = sr.simulation.simulate_like(fit).stocks[0]
    >>> replica.broods.index.equals(stock.broods.index)
    True
    """
    return replicate(fit, starting_draws(check_fit(fit)), replicates, seed)


def starting_draws(fit: Fit) -> dict[str, Floats]:
    """The fit's draws, in which a path that is to be drawn anew starts where the fitted one did."""
    process, samples = fit.sampled.spec.process, dict(fit.sampled.samples)
    if process.summed_out:
        return samples
    return samples | {name: samples[path][:, 0] for name, path in process.paths.items()}


def replicate(fit: Fit, samples: Samples, replicates: int, seed: int) -> Simulation:
    stock, spec, spawners = fit.stock, fit.sampled.spec, estimated(fit, "spawners")
    population = _population(fit, samples)
    spacing, lead = population._spacing, population._lead
    # The extra years let the last broods return.
    years = np.arange(spawners.index[0], stock.table.index[-1] + lead * spacing + 1, spacing)
    history: dict[str, Any] = dict(counting_history(fit).reindex(years, method="nearest").items())
    settings = settings_by_year(Counting(spec.errors, **history), population, len(years))
    luck = _draws(fit, population, samples, years, replicates, seed)
    targets = spawners.reindex(years).fillna(spawners.median())
    if stock.recruits_mismatch or not (stock.lag or spec.observation.by_age):
        cause = "Since recruits are not adults" if stock.recruits_mismatch else "With no ages and no lag"
        note = (
            f"{cause}, escapements were held at their estimates. That leaves out the bias that comes of one "
            "brood's luck setting a later escapement."
        )
        world = World(population, spec.errors, settings, luck)
        result = play(world, lambda year, run: np.full_like(run, targets.iloc[year]), [note])
        # Such escapements are not drawn from the simulated runs, so the difference is no catch.
        result = replace(result, truth={k: v for k, v in result.truth.items() if k not in ("run", "catch")})
    else:
        others = stock.table.filter(NOT_RECRUITS).reindex(years).fillna(0.0).mul(targets, axis=0)
        luck.years.update({str(name): np.tile(fish, (replicates, 1)) for name, fish in others.items()})
        escaped = (targets - others.sum(axis=1)).clip(lower=_FEWEST * targets)
        shares = _escaped_shares(fit, escaped[escaped.index.isin(spawners.index)]).reindex(years)
        shares = shares.fillna(shares.median()).fillna(0.5).clip(upper=1)
        if population.lag:
            # Each line starts from the run that gives its first escapement.
            luck.start["recruits"][:] = (escaped / shares).iloc[:lead]
        world = World(population, spec.errors, settings, luck)
        result = play(world, lambda year, run: run * shares.iloc[year])
    if stock.counts is not None:
        # A fit would splice the real indices again, in place of the simulated counts.
        cvs = counting_history(fit).filter(["cv"]).add_prefix("spawners_")
        stock = replace(
            stock, table=stock.table.assign(**cvs), counts=None, count_cvs=None, catchabilities={}
        )
        result.notes.append("The indices are simulated as one count a year, with the CV of their splice.")
    return replace(result, years=years, _as_stock=_Replica(stock, list(population.ages)))


def _population(fit: Fit, samples: Samples) -> Population:
    stock, spec, posterior = fit.stock, fit.sampled.spec, fit.decision_draws()
    spacing = int(np.gcd.reduce(np.diff(stock.table["spawners"].dropna().index)))
    # With no lag the real spawners are kept, so it does not matter when a brood returns.
    lag = stock.lag or spacing
    returns: dict[str, Any] = {"lag": lag, "all_lines": spacing % lag != 0}
    notes = [*posterior.caveats, *posterior.doubts]
    if spec.observation.by_age:
        returns = maturity_of(fit, None).arguments()
        notes.append("The ages at return are held at their estimates.")
    population = Population(
        {name: samples[name] for name in needed_parameters(spec.curve, spec.process)},
        curve=spec.curve,
        process=spec.process.name,
        initial_run=float(stock.broods["recruits"].median()),
        **returns,
    )
    population.notes = notes
    return population


def _draws(
    fit: Fit, population: Population, samples: Samples, years: Ints, replicates: int, seed: int
) -> Luck:
    luck, innovations = draw_noise(population, replicates, len(years), seed)
    shocks = seeded_shocks(seed, innovations.shape)
    design, process, picks = fit.sampled.design, population._process, luck.picks
    values = {name: draws[picks] for name, draws in samples.items()}
    broods = years[0] + population._spacing * np.arange(-population._lead, len(years))
    anew = Timeline(population.curve, broods, design.step, values, shocks, origin=years[0])
    fitted = Timeline.of_fit(population.curve, design, values, broods, shocks)
    paths = process.carry_on(fitted if process.summed_out else anew)
    if "productivity_offset" in values:
        # A brood that was not fitted is in no replica's table, and meets average conditions.
        offsets = pd.DataFrame(values["productivity_offset"], columns=design.years)
        paths["productivity_offset"] = offsets.reindex(columns=broods, fill_value=0.0).to_numpy()
        level = paths.get("productivity", values["log_alpha"][:, None])
        paths["productivity"] = level + paths["productivity_offset"]
    luck.broods.update(paths, process_error=process.errors(anew, innovations))
    return replace(luck, start=new_start(population, luck))


def _escaped_shares(fit: Fit, escaped: pd.Series) -> pd.Series:
    """The share of each year's run that was left to spawn."""
    if fit.sampled.spec.observation.by_age:
        return escaped / (escaped + fit.stock.table["catch"])
    runs = estimated(fit, "recruits")
    return escaped / runs.set_axis(runs.index + fit.stock.lag)
