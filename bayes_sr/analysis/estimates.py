"""What the fit makes of each year and each brood: true escapement, run, harvest rate, ages and recruits."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from bayes_sr.analysis.forecast.history import counted_fish, counted_runs
from bayes_sr.core.arrays import Floats, Ints
from bayes_sr.core.stock import UNAGED, Stock, cv_to_sigma, total_age
from bayes_sr.decisions.recent import counted_spawners
from bayes_sr.models.fitting.members import members, pooled_samples, spawner_draws
from bayes_sr.models.fitting.prediction import Predictor
from bayes_sr.models.fitting.result import Fit

PROB = 0.9
_LEVELS = [0.5, (1 - PROB) / 2, (1 + PROB) / 2]
# For each quantity, draws by years.
_Draws = dict[str, pd.DataFrame]


def yearly_estimates(result: Predictor) -> pd.DataFrame:
    """By return year: ``escapement`` and, where the table tells them, ``run`` and ``harvest_rate``.

    Each is a posterior median, with ``_lower`` and ``_upper`` columns for its interval.
    """
    return _pooled(result, _by_year).rename_axis("year")


def age_estimates(result: Predictor) -> pd.DataFrame:
    """Each age's share of each year's run, in the same form.

    Where the model has no ages, these are the table's own shares, with no interval. It may have none.
    """
    shares = _pooled(result, _shares_by_age)
    return (_counted_shares(result.stock) if shares.empty else shares).rename_axis("year")


def _counted_shares(stock: Stock) -> pd.DataFrame:
    if stock.returns is None or stock.recruits_mismatch:
        return pd.DataFrame()
    unaged = stock.returns.reindex(columns=[UNAGED]).dropna().index
    fish = counted_fish(stock).loc[counted_runs(stock).index.difference(unaged)].T.groupby(total_age).sum().T
    return fish.div(fish.sum(axis=1), axis=0).add_prefix("age_")


def brood_estimates(result: Predictor) -> pd.DataFrame:
    """By brood year, in the same form: spawners, recruits, recruits per spawner and any recruits by age."""
    (spawners, weights), (recruits, _) = (
        pooled_samples(result, f"true_{n}") for n in ("spawners", "recruits")
    )
    draws = {"spawners": spawners, "recruits": recruits, "recruits_per_spawner": recruits / spawners}
    table = _summarised(draws, weights).join(_pooled(result, _recruits_by_age))
    # The broods that are still to return have spawners too.
    parents = yearly_estimates(result).filter(like="escapement")
    parents.columns = parents.columns.str.replace("escapement", "spawners")
    return table.combine_first(parents)[table.columns].rename_axis("brood_year")


def _pooled(result: Predictor, draw: Callable[[Fit], _Draws]) -> pd.DataFrame:
    parts = [draw(fit) for _, fit in members(result).values()]
    draws = {name: pd.concat([part[name] for part in parts], ignore_index=True) for name in parts[0]}
    return _summarised(draws, result.decision_draws().draw_weights())


def _summarised(draws: _Draws, weights: Floats) -> pd.DataFrame:
    tables = [pd.DataFrame(index=pd.Index([], dtype=int))]
    for name, values in draws.items():
        if (known := values.dropna(axis=1)).shape[1]:
            ends = np.quantile(known.to_numpy(float), _LEVELS, axis=0, weights=weights, method="inverted_cdf")
            tables.append(pd.DataFrame(ends.T, known.columns, [name, f"{name}_lower", f"{name}_upper"]))
    return pd.concat(tables, axis=1).sort_index()


def _by_year(fit: Fit) -> _Draws:
    if fit.sampled.spec.observation.by_age:
        escapement, recruited, run = _from_age_model(fit)
    else:
        escapement, recruited, run = _from_brood_model(fit)
    if fit.stock.yield_obstacle:
        return {"escapement": escapement}
    # Rounding can leave a closed fishery a hair under zero.
    return {
        "escapement": escapement,
        "run": run,
        "harvest_rate": (1 - recruited / run).clip(lower=0).round(9),
    }


def _from_age_model(fit: Fit) -> tuple[pd.DataFrame, ...]:
    """The spawners, those of them who are recruits, and the run."""
    design, samples = fit.sampled.design, fit.sampled.samples
    data, true = design.data, design.scale * np.exp(-samples["counting_error"])
    parts = (
        true * np.exp(data["node_log_spawners"]),
        true * np.exp(data["node_log_run"]) * (1 - data["node_harvest_rate"]),
        samples["true_run_by_age"].sum(axis=2),
    )
    return tuple(pd.DataFrame(part, columns=design.coords["year"]) for part in parts)


def _from_brood_model(fit: Fit) -> tuple[pd.DataFrame, ...]:
    stock, sampled, counts = fit.stock, fit.sampled, counted_spawners(fit.stock)
    moved = spawner_draws(fit).reindex(columns=counts.index, fill_value=1.0)
    first = stock.first_returns.reindex(counts.index, fill_value=0.0)
    catch = _counted_catch(stock).reindex(counts.index)
    if sampled.spec.errors == "shared" or "harvest_rate" in stock.columns:
        caught = moved * catch
    else:
        cvs = stock.table.reindex(counts.index, columns=["catch_cv"])["catch_cv"].fillna(0.0)
        noise = np.random.default_rng([sampled.record.seed, 8]).standard_normal(moved.shape)
        errors = np.exp(noise * cv_to_sigma(cvs) * (not sampled.spec.observation.exact))
        caught = pd.DataFrame(errors, columns=counts.index) * catch
    run = moved * first + caught
    if sampled.spec.errors in ("catch", "shared") and stock.lag:
        fitted = pd.DataFrame(sampled.samples["true_recruits"], columns=sampled.years + stock.lag)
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


def _shares_by_age(fit: Fit) -> _Draws:
    if not fit.sampled.spec.observation.by_age:
        return {}
    fish, coords = fit.sampled.samples["true_run_by_age"], fit.sampled.design.coords
    return _by_age(fish / fish.sum(axis=2, keepdims=True), coords["year"], coords["age"])


def _recruits_by_age(fit: Fit) -> _Draws:
    design = fit.sampled.design
    if not design.spec.observation.by_age:
        return {}
    fish = fit.sampled.samples["true_recruits_by_age"][:, design.data["brood_cohort"]]
    return _by_age(fish, design.years, design.coords["age"])


def _by_age(values: Floats, years: Ints, ages: Ints) -> _Draws:
    return {f"age_{age}": pd.DataFrame(values[:, :, i], columns=years) for i, age in enumerate(ages)}
