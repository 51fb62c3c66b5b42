"""Simulated data like a fit's own: the same years, gaps, harvests and counting errors."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_sr.analysis.simulation.counting import Counting
from bayes_sr.analysis.simulation.from_fit import check_fit, counting_history, estimated, population_of
from bayes_sr.analysis.simulation.open_loop import Simulation, new_world, play
from bayes_sr.analysis.simulation.population import Population
from bayes_sr.core.arrays import Floats, Ints
from bayes_sr.core.stock import Stock

if TYPE_CHECKING:
    from bayes_sr.models.fitting.result import Fit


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


def simulate_like(fit: "Fit", *, replicates: int = 1, seed: int = 1) -> Simulation:
    """Simulate a fit's own record again, each replicate with one posterior draw as its truth.

    Where the ages at return are known, the stock is fished at its historical harvest rates, so one brood's
    luck sets a later escapement, as it does in real data. Otherwise escapements stay at their estimates.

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
    return replicate(fit, population_of(check_fit(fit), at_start=True), replicates, seed)


def replicate(fit: "Fit", population: Population, replicates: int, seed: int) -> Simulation:
    stock, spacing, lead = fit.stock, population._spacing, int(population._delays.max())
    spawners = estimated(fit, "spawners")
    # The extra years let the last broods return.
    years = np.arange(spawners.index[0], stock.table.index[-1] + lead * spacing + 1, spacing)
    history = counting_history(fit).reindex(years, method="nearest")
    settings: dict[str, Any] = dict(history.items())
    world = new_world(population, Counting(fit.sampled.spec.errors, **settings), len(years), replicates, seed)
    targets = spawners.reindex(years).fillna(spawners.median()).to_numpy()
    if stock.lag is None and population.lag is not None:
        note = (
            "With no ages and no lag, escapements were held at their estimates. That leaves out the bias "
            "that comes of one brood's luck setting a later escapement."
        )
        result = play(world, lambda year, run: np.full_like(run, targets[year]))
        # Such escapements are not drawn from the simulated runs, so the difference is no catch.
        truth = {name: values for name, values in result.truth.items() if name not in ("run", "catch")}
        result = replace(result, truth=truth, notes=[*fit.decision_draws().caveats, note])
    else:
        escaped = _escaped_shares(fit, spawners).reindex(years)
        shares = escaped.fillna(escaped.median()).fillna(0.5).clip(upper=1).to_numpy()
        if population.lag:
            # Each line starts from the run that gives its first escapement.
            world.recruits[:, :lead] = (targets / shares)[:lead]
        result = play(world, lambda year, run: run * shares[year])
    return replace(result, years=years, _as_stock=_Replica(stock, list(population.ages)))


def _escaped_shares(fit: "Fit", spawners: pd.Series) -> pd.Series:
    """The share of each year's run that was left to spawn."""
    if fit.sampled.spec.observation.by_age:
        return spawners / (spawners + fit.stock.table["catch"])
    runs = estimated(fit, "recruits")
    return spawners / runs.set_axis(runs.index + fit.stock.lag)
