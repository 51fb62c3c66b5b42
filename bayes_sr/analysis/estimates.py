"""What the fit makes of each year and each brood: true escapement, run, harvest rate, ages and recruits."""

import numpy as np
import pandas as pd

from bayes_sr.analysis.forecast.history import counted_fish, counted_runs
from bayes_sr.core.stock import UNAGED, Stock, cv_to_sigma, total_age
from bayes_sr.decisions.recent import counted_spawners
from bayes_sr.models.fitting.assessment import Assessment
from bayes_sr.models.fitting.fitted_model import FittedModel

PROB = 0.9
# For each quantity, draws by years.
_Draws = dict[str, pd.DataFrame]


def yearly_estimates(result: Assessment) -> pd.DataFrame:
    """By return year: ``escapement`` and, where the table tells them, ``run`` and ``harvest_rate``.

    Each is a posterior median, with ``_lower`` and ``_upper`` columns for its interval.
    """
    return result.average.summarised(yearly_draws, PROB).rename_axis("year")


def age_estimates(result: Assessment) -> pd.DataFrame:
    """Each age's share of each year's run, in the same form.

    Where the model has no ages, these are the table's own shares, with no interval. It may have none.
    """
    shares = result.average.summarised(_shares_by_age, PROB)
    return (_counted_shares(result.stock) if shares.empty else shares).rename_axis("year")


def _counted_shares(stock: Stock) -> pd.DataFrame:
    if stock.returns is None or stock.recruits_mismatch:
        return pd.DataFrame()
    unaged = stock.returns.reindex(columns=[UNAGED]).dropna().index
    fish = counted_fish(stock).loc[counted_runs(stock).index.difference(unaged)].T.groupby(total_age).sum().T
    return fish.div(fish.sum(axis=1), axis=0).add_prefix("age_")


def brood_estimates(result: Assessment) -> pd.DataFrame:
    """By brood year, in the same form: spawners, recruits, recruits per spawner and any recruits by age."""
    table = result.brood_table(PROB)
    # The broods that are still to return have spawners too.
    parents = yearly_estimates(result).filter(like="escapement")
    parents.columns = parents.columns.str.replace("escapement", "spawners")
    return table.combine_first(parents)[table.columns].rename_axis("brood_year")


def yearly_draws(model: FittedModel) -> _Draws:
    if model.spec.observation.by_age:
        escapement, recruited, run = _from_age_model(model)
    else:
        escapement, recruited, run = _from_brood_model(model)
    if model.design.stock.yield_obstacle:
        return {"escapement": escapement}
    # Rounding can leave a closed fishery a hair from zero.
    rates, catch = (1 - recruited / run).clip(lower=0).round(9), _counted_catch(model.design.stock)
    rates.loc[:, rates.columns.isin(catch.index[catch == 0])] *= 0
    return {"escapement": escapement, "run": run, "harvest_rate": rates}


def _from_age_model(model: FittedModel) -> tuple[pd.DataFrame, ...]:
    """The spawners, those of them who are recruits, and the run."""
    design, samples = model.design, model.samples
    data, true = design.data, design.scale * np.exp(-samples["counting_error"])
    parts = (
        true * np.exp(data["node_log_spawners"]),
        true * np.exp(data["node_log_run"]) * (1 - data["node_harvest_rate"]),
        samples["true_run_by_age"].sum(axis=2),
    )
    return tuple(pd.DataFrame(part, columns=design.coords["year"]) for part in parts)


def _from_brood_model(model: FittedModel) -> tuple[pd.DataFrame, ...]:
    stock = model.design.stock
    counts = counted_spawners(stock)
    moved = model.true_over_counted().reindex(columns=counts.index, fill_value=1.0)
    first = stock.first_returns.reindex(counts.index, fill_value=0.0)
    catch = _counted_catch(stock).reindex(counts.index)
    if model.spec.errors == "shared" or "harvest_rate" in stock.columns:
        caught = moved * catch
    else:
        cvs = stock.table.reindex(counts.index, columns=["catch_cv"])["catch_cv"].fillna(0.0)
        noise = np.random.default_rng([model.record.seed, 8]).standard_normal(moved.shape)
        errors = np.exp(noise * cv_to_sigma(cvs) * (not model.spec.observation.exact))
        caught = pd.DataFrame(errors, columns=counts.index) * catch
    run = moved * first + caught
    if model.spec.errors in ("catch", "shared") and stock.lag:
        fitted = pd.DataFrame(model.samples["true_recruits"], columns=model.years + stock.lag)
        run = pd.concat([run.drop(columns=fitted.columns, errors="ignore"), fitted], axis=1)
    return moved * counts, moved * first, run


def _counted_catch(stock: Stock) -> pd.Series:
    """By return year: as counted, or else what the year's return leaves over the spawners."""
    table = stock.table
    catch = table.reindex(columns=["catch"])["catch"]
    if stock.lag and not stock.recruits_mismatch:
        catch = catch.fillna(table["recruits"].set_axis(table.index + stock.lag) - stock.first_returns)
    elif stock.returns is not None and "catch" not in table and not stock.recruits_mismatch:
        catch = counted_runs(stock) - stock.first_returns
    return catch.where(catch >= 0)


def _shares_by_age(model: FittedModel) -> _Draws:
    if not model.spec.observation.by_age:
        return {}
    fish, coords = model.samples["true_run_by_age"], model.design.coords
    shares = fish / fish.sum(axis=2, keepdims=True)
    return {
        f"age_{age}": pd.DataFrame(shares[:, :, i], columns=coords["year"])
        for i, age in enumerate(coords["age"])
    }
