"""``age``: each brood returns over several years, and each run is sampled for age.

The sampler moves in what is counted: each year's spawners, catch and shares by age. Those fix the fish of
each brood at each age (a cell), and the cells carry the densities of recruits and of maturity. Sampling
recruits and maturity directly would leave it on a thin curved ridge wherever counts are good.
"""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import betaln

from bayes_sr.core.arrays import Floats, Ints, Tensor
from bayes_sr.core.densities import log_gamma
from bayes_sr.core.errors import DataError
from bayes_sr.core.formatting import format_years
from bayes_sr.core.messages import Remedy, Setting
from bayes_sr.core.notes import Note
from bayes_sr.core.priors import Prior
from bayes_sr.core.stock import Stock
from bayes_sr.models.counting import CountingError, sigma_for
from bayes_sr.models.model_data import ModelData
from bayes_sr.models.observation.base import (
    Observation,
    ObservationOptions,
    ObservedCounts,
    RecruitsError,
    log_share,
)
from bayes_sr.models.observation.harvest import (
    ESTIMATED,
    build_harvests,
    catch_sigma,
    harvest_data,
    missing_catch_notes,
    run_error,
    true_run,
)
from bayes_sr.models.observation.reparameterization import free_age_logits, free_edge_cells, free_run_errors
from bayes_sr.models.parameters import REAL, ParameterSpec

if TYPE_CHECKING:
    from bayes_sr.models.builder import Builder, Forward

RARE = 0.05
DEFAULT_SAMPLE_SIZE = 100


def pooled_ages(shares: pd.DataFrame, rare: float = RARE) -> pd.DataFrame:
    """The shares with ``rare`` youngest and oldest ages added to their neighbours."""
    pooled = shares.dropna(how="all").fillna(0.0)
    pooled = pooled.reindex(columns=range(min(pooled.columns), max(pooled.columns) + 1), fill_value=0.0)
    while pooled.shape[1] > 2 and (ends := pooled.iloc[:, [0, -1]].mean()).min() < rare:
        age = ends.idxmin()
        pooled[age + 1 if age == pooled.columns[0] else age - 1] += pooled.pop(age)
    return pooled.round(10)


def _sample_sizes(stock: Stock, sampled: pd.Index, notes: list[str]) -> pd.Series:
    sizes = stock.table.get("age_sample_size", pd.Series(dtype=float)).reindex(sampled)
    assumed = float(sizes[sizes > 0].median()) if (sizes > 0).any() else DEFAULT_SAMPLE_SIZE
    if sizes.isna().any():
        years = format_years(sampled[sizes.isna()])
        text = f"No effective sample size for ages in {years}: {assumed:g} fish a year is assumed."
        notes.append(Note("filled_in", text))
    return sizes.fillna(assumed)


def _uniform_logits(rng: Generator, like: Floats) -> Floats:
    """Of shares that are uniform on the simplex, each against one more."""
    return np.log(rng.exponential(size=like.shape) / rng.exponential())


def _beta_logits(rng: Generator, free: Ints, alpha: Floats, beta: Floats) -> Floats:
    """The same, where the chance of returning at each age, if not before, has a beta distribution."""
    chances = rng.beta(alpha, beta)
    logs = np.log(np.append(chances, 1.0)) + np.append(0.0, np.log1p(-chances).cumsum())
    return np.asarray(logs[free] - np.delete(logs, free))


def _mean_maturity(b: "Builder") -> Tensor:
    """Add the mean shares by age, pi, with their prior as a density of log ratios."""
    xp, has_beta_prior = b.xp, b.has("age_power")
    forward: Forward = (_uniform_logits, b["age_logit"])
    if has_beta_prior:
        forward = (_beta_logits, b["age_free"], b["age_power"][0], b["age_power"][-1])
    logits = b.latent("maturity_logit", b["age_logit"], 0.1, "free_age", forward)
    odds = xp.exp(xp.set_subtensor(b["age_zeros"][b["age_free"]], logits))
    pi = odds / odds.sum()
    b.output("maturity", pi, "age")
    if has_beta_prior:
        powers = b["age_power"] * xp.log(pi) + b["age_tail_power"] * xp.log(xp.cumsum(pi[::-1])[::-1])
        b.term("maturity_prior", powers.sum() + b["age_constant"])
    else:
        b.term("maturity_prior", xp.log(pi).sum() + log_gamma(1.0 * pi.shape[0], xp))
    return pi


def _log_totals(logs: Tensor, groups: Tensor, like: Tensor, xp: Any) -> Tensor:
    """The log of each group's sum. ``like`` has an entry for each group."""
    return xp.log(xp.inc_subtensor(xp.zeros_like(like)[groups], xp.exp(logs)))


class AgeStructured(Observation):
    name = "age"
    splits_run = by_age = True
    without_rates = "independent"
    settings = {"cv": 0.2, "catch_cv": 0.0, "age_sample_size": DEFAULT_SAMPLE_SIZE}
    dims = {
        "counting_error": ("year",),
        "maturity": ("age",),
        "true_run_by_age": ("year", "age"),
        "true_recruits_by_age": ("cohort", "age"),
    }

    def build(self, b: "Builder") -> tuple[Tensor, Tensor]:
        xp, year, cohort = b.xp, b["sample_year"], b["cell_cohort"]
        log_s, log_run = self._build_runs(b)

        # x ~ Multinomial(m, the run's shares by age)
        logits = free_age_logits(b)
        log_shares = logits - _log_totals(logits, year, log_run, xp)[year]
        b.term("age_samples", b["sample"] * log_shares)

        # n = r p in each cell, so a brood's cells add up to its recruits.
        log_n = xp.concatenate([log_run[year] + log_shares, free_edge_cells(b)])
        log_r = _log_totals(log_n, cohort, b["cohort_early"], xp)
        b.output("log_cells", log_n, "cell")
        self._build_maturity(b, log_n - log_r[cohort])

        # Broods spawned before the counts began, or left out, are not on the curve.
        mean, sd = b.parameter("log_early_recruits_mean"), b.parameter("log_early_recruits_sd")
        b.term("early_recruits", b["cohort_early"] * b.normal(log_r, mean, sd))
        return log_s[b["brood_parent"]], log_r[b["brood_cohort"]]

    @staticmethod
    def _build_runs(b: "Builder") -> tuple[Tensor, Tensor]:
        """Each year's true log spawners and log run."""
        counted, (bias, tau) = b["node_has_spawners"], b.counting_error("node")
        # A year with no count has no density, so its sd of one is only the sampler's step.
        bias, tau = counted * bias, counted * tau + 1 - counted
        harvests = build_harvests(b, "node")
        v, w = free_run_errors(b, bias, tau, harvests)  # S = s exp(v), and C = c exp(w)

        spawners = counted * b.normal(v, bias, tau)
        catch = b["node_has_catch"] * b.normal(w, 0, b["node_catch_sigma"])
        w = w + b["node_catch_follows"] * v  # A catch worked out from the spawners has their error too.
        log_ratio = true_run(harvests.rate, v, w, b.xp)  # ln(n / N), where n = s + c
        b.term("runs", spawners + catch + harvests.log_density(v, w, log_ratio, b.xp))
        b.output("counting_error", v, "year")
        return b["node_log_spawners"] - v, b["node_log_run"] + log_ratio

    @staticmethod
    def _build_maturity(b: "Builder", log_p: Tensor) -> None:
        """p ~ Dirichlet(D pi). On the log scale, the Jacobian turns each exponent alpha - 1 into alpha."""
        pi, D = _mean_maturity(b), b.parameter("maturity_concentration")
        alpha, broods = D * pi, b["cohort_early"].shape[0]
        b.term("maturity_by_brood", alpha[b["cell_age"]] * log_p)
        b.term("maturity_constant", broods * (log_gamma(D, b.xp) - log_gamma(alpha, b.xp).sum()))

    def suggested_by(self, stock: Stock) -> bool:
        return stock.ages is not None

    def unknowns(self, harvest_rates: str) -> dict[str, ParameterSpec]:
        return ESTIMATED.get(harvest_rates, {}) | {
            "maturity_concentration": ParameterSpec(Prior("LogNormal", mu=3, sigma=1)),
            "log_early_recruits_mean": ParameterSpec(Prior("Normal", mu=0, sigma=2.5), REAL, log_count=True),
            "log_early_recruits_sd": ParameterSpec(Prior("LogNormal", mu=-0.5, sigma=0.5)),
        }

    def unsupported_reason(self, stock: Stock) -> str | None:
        if stock.ages is None or "catch" not in stock.table:
            return "it needs a run table: spawners, catch or run, and ages, by return year"
        sampled = stock.ages.dropna(how="all")
        if not (_sample_sizes(stock, sampled.index, []) > 0).any():
            return "no year has an age sample"
        return None if (sampled.sum() > 0).sum() > 1 else "every fish has the same age"

    def counted_rates(self, stock: Stock) -> pd.Series:
        return (stock.table["catch"] / (stock.table["catch"] + stock.first_returns)).dropna()

    def read(self, stock: Stock, counting: CountingError, given: ObservationOptions) -> ObservedCounts:
        assert stock.ages is not None
        counted = stock.table[["spawners", "catch"]].dropna(how="all").index
        years = np.arange(counted.min(), counted.max() + 1)
        table = stock.table.assign(first_returns=stock.first_returns).reindex(years)
        # An end age that was never seen has no share to estimate.
        shares = pooled_ages(stock.ages, RARE if given.pool_ages else 1e-12)
        ages = shares.columns.to_numpy(np.int64)
        broods = np.arange(years[0] - ages[-1], years[-1] - ages[0] + 1)
        on_curve = (broods >= years[0]) & ~np.isin(broods, stock.excluded)
        scale = float(table["spawners"].reindex(broods[on_curve]).max())
        counts = ObservedCounts(broods[on_curve], scale, {}, {"year": years, "age": ages, "cohort": broods})
        if rare := [age for age in stock.ages if age not in ages and stock.ages[age].sum() > 0]:
            text = (
                f"Rare ages ({format_years(rare)}) are pooled with their neighbours, leaving ages "
                f"{ages[0]} to {ages[-1]}."
            )
            remedy = Remedy("To keep them apart, give ", Setting("pool_ages", False), ".")
            counts.notes.append(Note("model", text, remedy))
        if partial := sorted(set(counts.years) - set(stock.broods.index)):
            text = (
                "The age model also fits the broods that the table has no whole count of, from what is "
                f"known of them: {format_years(partial)}."
            )
            counts.notes.append(Note("model", text))
        sizes = _sample_sizes(stock, shares.index, counts.notes).reindex(years, fill_value=0.0).to_numpy()
        samples = shares.reindex(years, fill_value=0.0).to_numpy() * sizes[:, None]
        self._read_runs(stock, table, counting, given.harvest_rates, counts)
        self._read_maturity_prior(given.priors.get("maturity"), counts)
        self._read_cells(samples, counts)
        counts.data |= {
            "brood_cohort": np.flatnonzero(on_curve),
            "brood_parent": counts.years - years[0],
            "cohort_early": (~on_curve).astype(float),
        }
        counts.data["brood_log_spawners"] = counts.data["node_log_spawners"][counts.data["brood_parent"]]
        counts.data["brood_log_recruits"] = counts.data.pop("cohort_guess")[on_curve]
        return counts

    @staticmethod
    def _read_runs(
        stock: Stock, table: pd.DataFrame, counting: CountingError, harvest_rates: str, counts: ObservedCounts
    ) -> None:
        """A missing count is a latent value like any other: it starts from a guess and has no density."""
        years = counts.coords["year"]
        has = table[["spawners", "catch"]].notna()
        if not has["spawners"].all():
            text = f"Estimated for want of a count: spawners in {format_years(years[~has['spawners']])}."
            counts.notes.append(Note("filled_in", text))
        counts.notes += missing_catch_notes(years[~has["catch"]], len(years))
        parents = table["spawners"].fillna(table["spawners"].median())
        spawners = parents * (table["first_returns"] / table["spawners"]).interpolate(limit_direction="both")
        catch = table["catch"].fillna(max(table["catch"].mean(), 0.05 * spawners.median()))
        sigma, catch_sd = np.ones(len(years)), np.ones(len(years))
        sigma[has["spawners"]] = sigma_for(counting.sigma, years[has["spawners"]], "spawner", counts.notes)
        catch_sd[has["catch"]] = catch_sigma(stock, years[has["catch"]], counts.notes)
        log_runs, rates = (
            log_share(spawners + catch, counts.scale),
            (catch / (spawners + catch)).to_numpy(float),
        )
        if (follows := np.isin(years, stock.worked_out.get("catch", []))).any():
            text = "A catch that comes from a harvest rate is given the error of that year's spawners."
            counts.notes.append(Note("model", text))
        # A missing count is estimated, so its year's rate comes from the distribution like any other.
        harvests = harvest_data(rates, log_runs, True, years, harvest_rates, counts.notes)
        counts.data |= {f"node_{name}": values for name, values in harvests.items()}
        counts.data |= {
            "node_log_spawners": log_share(parents, counts.scale),
            "node_log_run": log_runs,
            "node_has_spawners": has["spawners"].to_numpy(float),
            "node_has_catch": has["catch"].to_numpy(float),
            "node_sigma": sigma,
            "node_catch_sigma": catch_sd,
            "node_catch_follows": follows.astype(float),
        }

    @staticmethod
    def _read_maturity_prior(prior: Prior | None, counts: ObservedCounts) -> None:
        """Uniform shares, or else a beta prior on the chance of returning at each age if not before."""
        later = np.arange(len(counts.coords["age"]))[::-1]
        if prior is not None and (prior.distribution != "Beta" or len(prior.parameters) > 2):
            raise DataError(
                "The prior on maturity must be a Beta with no bounds: that of the chance of returning "
                f"at each age, for a fish that has not yet returned. It cannot be {prior!r}."
            )
        counts.priors["maturity"] = prior
        if prior is not None:
            # On the scale of log ratios: a power of each share, and one of the share that is still to come.
            alpha, beta = prior.parameters.values()
            counts.data |= {
                "age_power": np.where(later > 0, alpha, beta),
                "age_tail_power": np.where((later > 0) & (later < later[0]), -alpha, 0.0),
                "age_constant": -later[0] * betaln(alpha, beta),
            }

    @staticmethod
    def _read_cells(samples: Any, counts: ObservedCounts) -> None:
        """Cells run year by year through the ages, then on to those outside the table's years."""
        n_years, n_ages = samples.shape
        usual = (samples.sum(0) + 1) / (samples.sum() + n_ages)
        smoothed = samples + 20 * usual
        free = np.arange(n_ages) != usual.argmax()
        year, age = np.divmod(np.arange(samples.size), n_ages)
        outside = [
            (cohort, a)
            for cohort in range(n_years + n_ages - 1)
            for a in range(n_ages)
            if not 0 <= cohort + a - (n_ages - 1) < n_years
        ]
        outside_cohort, outside_age = np.array(outside).T
        log_run = counts.data["node_log_run"]
        edge = log_run[np.minimum(outside_cohort, n_years - 1)] + np.log(usual[outside_age])
        cohort = np.concatenate([year + n_ages - 1 - age, outside_cohort])
        guess = np.concatenate(
            [(np.exp(log_run)[:, None] * smoothed / smoothed.sum(1)[:, None]).ravel(), np.exp(edge)]
        )
        counts.coords |= {
            "free_age": np.flatnonzero(free),
            "free_cell": np.flatnonzero(free[age]),
            "edge_cell": np.arange(len(edge)),
            "cell": np.arange(len(cohort)),
        }
        counts.data |= {
            "sample": samples.ravel(),
            "sample_year": year,
            "sample_free": counts.coords["free_cell"],
            "sample_logit": np.log(smoothed / smoothed[:, ~free])[:, free].ravel(),
            "sample_step": np.sqrt(1 / smoothed + 1 / smoothed[:, ~free])[:, free].ravel(),
            "age_free": counts.coords["free_age"],
            "age_logit": np.log(usual / usual.max())[free],
            "age_zeros": np.zeros(n_ages),
            "edge_guess": edge,
            "cell_cohort": cohort,
            "cell_age": np.concatenate([age, outside_age]),
            "cohort_guess": np.log(np.bincount(cohort, guess)),
        }

    def in_fish(self, counted: ModelData, named: dict[str, Tensor], xp: Any) -> dict[str, Tensor]:
        data, n_ages = counted.data, len(counted.coords["age"])
        cells = counted.scale * xp.exp(named.pop("log_cells"))
        return named | {
            "true_run_by_age": cells[..., np.arange(len(data["sample"])).reshape(-1, n_ages)],
            "true_recruits_by_age": cells[
                ..., np.lexsort((data["cell_age"], data["cell_cohort"])).reshape(-1, n_ages)
            ],
        }

    def recruits_error(self, counted: ModelData) -> RecruitsError:
        # A brood is counted over several runs, so their errors partly cancel.
        shares = pooled_ages(counted.stock.ages).mean().to_numpy()
        # Where the catch follows the spawners, the whole run has their error, as if none were caught.
        rates = counted.data["node_harvest_rate"] * (1 - counted.data["node_catch_follows"])
        one_run = run_error(counted.stock, rates)
        return lambda *arguments: np.log(shares @ np.exp([one_run(*arguments) for _ in shares]))
