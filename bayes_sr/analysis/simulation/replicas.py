"""Simulated data like a fit's own, and Sands's (1995) check of how each estimator does on them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayes_sr.analysis.simulation.ages import maturity_of
from bayes_sr.analysis.simulation.from_fit import check_fit, counting_history, estimated
from bayes_sr.analysis.simulation.open_loop import Simulation, play
from bayes_sr.analysis.simulation.operating_model import (
    OperatingModel,
    RandomDraws,
    draw_noise,
    new_start,
    seeded_shocks,
)
from bayes_sr.analysis.simulation.population import Counting, Population, needed_parameters, settings_by_year
from bayes_sr.core.arrays import Floats, Ints, Samples
from bayes_sr.core.curves import Curve, is_built_in, is_linear, parameter_names
from bayes_sr.core.display import Result, Shown
from bayes_sr.core.errors import DataError, check_choice, check_integer, check_probability
from bayes_sr.core.females import mean_output, relative_output, varying_columns
from bayes_sr.core.stock import NOT_RECRUITS, Stock, cv_to_sigma
from bayes_sr.decisions.draws import CurveDraws, Survival
from bayes_sr.decisions.solving import reference_point_draws
from bayes_sr.engine.workers import run_in_order
from bayes_sr.models.classical.ludwig_walters import ludwig_walters
from bayes_sr.models.classical.regression import METHODS, regression
from bayes_sr.models.fitting.fit import quick_posterior
from bayes_sr.models.fitting.result import Fit
from bayes_sr.models.history import history_before
from bayes_sr.models.process.base import Timeline

# Where every spawner was a hatchery fish, this share of them stands for the run's own.
_FEWEST = 1e-6
_DRAWS = 1000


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
        return replace(self.original, name=name, table=table, ages=ages, columns={}, notes=notes, recipe=None)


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
    draws = _draws(fit, population, samples, years, replicates, seed)
    targets = spawners.reindex(years).fillna(spawners.median())
    if stock.recruits_mismatch or not (stock.lag or spec.observation.by_age):
        cause = "Since recruits are not adults" if stock.recruits_mismatch else "With no ages and no lag"
        note = (
            f"{cause}, escapements were held at their estimates. That leaves out the bias that comes of one "
            "brood's luck setting a later escapement."
        )
        model = OperatingModel(population, spec.errors, settings, draws)
        result = play(model, lambda year, run: np.full_like(run, targets.iloc[year]), [note])
        # Such escapements are not drawn from the simulated runs, so the difference is no catch.
        result = replace(result, truth={k: v for k, v in result.truth.items() if k not in ("run", "catch")})
    else:
        others = stock.table.filter(NOT_RECRUITS).reindex(years).fillna(0.0).mul(targets, axis=0)
        draws.years.update({str(name): np.tile(fish, (replicates, 1)) for name, fish in others.items()})
        escaped = (targets - others.sum(axis=1)).clip(lower=_FEWEST * targets)
        shares = _escaped_shares(fit, escaped[escaped.index.isin(spawners.index)]).reindex(years)
        shares = shares.fillna(shares.median()).fillna(0.5).clip(upper=1)
        if population.lag:
            # Each line starts from the run that gives its first escapement.
            draws.start["recruits"][:] = (escaped / shares).iloc[:lead]
        model = OperatingModel(population, spec.errors, settings, draws)
        result = play(model, lambda year, run: run * shares.iloc[year])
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
    notes = [*posterior.convergence_failures, *posterior.warnings]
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
) -> RandomDraws:
    draws, innovations = draw_noise(population, replicates, len(years), seed)
    shocks = seeded_shocks(seed, innovations.shape)
    design, process, picks = fit.sampled.design, population._process, draws.picks
    values = {name: every[picks] for name, every in samples.items()}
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
    draws.broods.update(paths, process_error=process.errors(anew, innovations))
    start = new_start(population, draws)
    if varying_columns(fit.stock):
        draws.broods["output"] = np.tile(relative_output(fit.stock, broods), (replicates, 1))
    if population.curve.delays:
        history = history_before(population.curve, design, values, int(years[0]), np.random.default_rng(seed))
        start["earlier"] = np.column_stack(history.earlier[::-1])
    return replace(draws, start=start)


def _escaped_shares(fit: Fit, escaped: pd.Series) -> pd.Series:
    """The share of each year's run that was left to spawn."""
    if fit.sampled.spec.observation.by_age:
        return escaped / (escaped + fit.stock.table["catch"])
    runs = estimated(fit, "recruits")
    return escaped / runs.set_axis(runs.index + fit.stock.lag)


@dataclass(frozen=True, repr=False, eq=False)
class EstimatorCheck(Result):
    """Each estimator's record on data like a stock's own.

    Attributes
    ----------
    table
        By estimator and quantity: the ``truth``; the ``bias``, which is the median error; the
        ``typical_error``, the median of its size; the ``coverage`` of the intervals, with its Monte Carlo
        error; and the share of replicates that ``failed`` to give an estimate, and are not in the rest.
    estimates
        Every replicate's ``estimate``, ``lower``, ``upper`` and ``truth``.
    prob
        The coverage that the intervals claim.
    """

    table: pd.DataFrame
    estimates: pd.DataFrame
    prob: float
    notes: list[str]

    def _title(self) -> str:
        replicates = self.estimates["replicate"].nunique()
        return f"Estimators on {replicates:,} simulated replicates, with {100 * self.prob:g}% intervals"

    def _sections(self) -> list[Shown]:
        return [self.table]


@dataclass(frozen=True)
class _Setup:
    curve: Curve
    estimators: Sequence[str]
    options: Mapping[str, Any]
    error_variance: float
    ratio: float
    prob: float
    survival: Survival | None


def check_estimators(
    fit: Fit,
    *,
    estimators: Sequence[str] | None = None,
    replicates: int = 200,
    prob: float = 0.9,
    seed: int = 1,
    executor: Any = None,
    workers: int | None = None,
    progress: bool = True,
) -> EstimatorCheck:
    """The bias and coverage of each estimator, if the fit's estimates were true.

    The data are those of `simulate_like`. Estimators that need the size of the counting error are told it.
    The quantities are the curve's parameters and the median curve's S_MSY, at the last brood if they wander.

    Parameters
    ----------
    fit
        The result of `fit`, whose estimates are taken as the truth.
    estimators
        Methods of `regression`, ``ludwig_walters``, and ``state_space``, which is the fit's own model with
        short chains. By default, all that suit the curve and the stock.
    replicates
        The number of data sets to simulate.
    prob
        The probability inside each estimator's intervals.
    seed
        The same seed gives the same numbers.
    executor, workers
        As for `compare_managers`.
    progress
        Whether to show what a long call is doing, on standard error.

    Returns
    -------
    A result whose ``table`` has each estimator's bias, typical error and coverage.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> truth = sr.simulation.Population({"log_alpha": 1.5, "beta": 0.001, "sigma_process": 0.4})
    >>> stock = sr.simulation.simulate(truth).stocks[0]
    >>> fit = sr.fit(stock, progress=False)
    >>> check = sr.simulation.check_estimators(fit, estimators=["ludwig_walters"], replicates=5)
    >>> check.table.loc["ludwig_walters"].index.tolist()
    ['log_alpha', 'beta', 'S_MSY']
    """
    posterior, spec, samples = check_fit(fit).decision_draws(), fit.sampled.spec, starting_draws(fit)
    posterior.require_yield()
    curve, prob, notes = spec.curve, check_probability("prob", prob), []
    if spec.process.summed_out:
        # An average of many changes is a change of no kind that the model knows.
        notes.append("Each replicate takes one posterior draw as its truth, with that draw's own changes.")
    else:
        samples |= _centre(fit, samples)
    simulation = replicate(fit, samples, check_integer("replicates", replicates, 2), seed)
    if survival := posterior.weighted()[0][1].survival:
        survival = survival.map(lambda draws: np.median(draws, keepdims=True))
        notes.append("Every estimator's S_MSY uses the fit's median marine survival and repeat spawning.")
    variance = float(np.mean(cv_to_sigma(counting_history(fit).get("cv", 0.0)) ** 2))
    ratio = variance / simulation.parameters["sigma_process"].median() ** 2
    chosen = _choose(estimators, curve, fit.stock)
    options = fit.options if "state_space" in chosen else {}
    setup = _Setup(curve, chosen, options, variance, ratio, prob, survival)
    seeds = np.random.default_rng(seed).integers(2**31, size=replicates).tolist()
    tasks = [(setup, stock, own) for stock, own in zip(simulation.stocks, seeds, strict=True)]
    done = run_in_order(_estimate_all, tasks, executor, workers, progress)

    true = {name: simulation.parameters[name].to_numpy() for name in parameter_names(curve)}
    last = int(np.searchsorted(simulation.years, fit.sampled.years[-1]))
    true |= {name: simulation.truth[path][:, last] for name, path in spec.process.paths.items()}
    if "log_alpha" in spec.process.paths and "productivity_offset" in simulation.truth:
        true["log_alpha"] = true["log_alpha"] - simulation.truth["productivity_offset"][:, last]
    true = _with_goal(setup, true, fit.stock)
    rows = [
        (row, estimator, name, *values, true[name][row])
        for row in range(replicates)
        for (estimator, name), values in done[row].items()
    ]
    columns = ["replicate", "estimator", "quantity", "estimate", "lower", "upper", "truth"]
    estimates = pd.DataFrame(rows, columns=columns)
    scores = {key: _score(part) for key, part in estimates.groupby(columns[1:3], sort=False)}
    table = pd.DataFrame(scores.values(), pd.MultiIndex.from_tuples(scores, names=columns[1:3]))
    notes = [*simulation.notes, *notes, "The fit's own model is taken as true, which favours state_space."]
    if "nonlinear" in setup.estimators:
        notes.append("nonlinear estimates the mean curve, and is scored against the median one.")
    return EstimatorCheck(table, estimates, prob, notes)


def _centre(fit: Fit, samples: Mapping[str, Floats]) -> dict[str, Floats]:
    """Means, on the log scale where a parameter must be positive: such a curve passes through the data."""
    curve, process = fit.sampled.spec.curve, fit.sampled.spec.process
    linear = {"log_alpha", *(name for name, spec in curve.parameters.items() if spec.linear)}
    linear |= {name for name, unknown in process.unknowns.items() if unknown.domain[0] < 0}
    draws = {name: samples[name] for name in needed_parameters(curve, process)}
    return {
        name: np.full_like(v, v.mean() if name in linear else np.exp(np.log(v).mean()))
        for name, v in draws.items()
    }


def _choose(asked: Sequence[str] | None, curve: Curve, stock: Stock) -> list[str]:
    suited = [method for method, curves in METHODS.items() if curves is None or curve.name in curves]
    suited = [] if curve.delays else suited
    if stock.lag and not stock.recruits_mismatch and is_built_in(curve) and is_linear(curve):
        suited.append("ludwig_walters")
    suited.append("state_space")
    if asked is None:
        return suited
    if isinstance(asked, str) or not isinstance(asked, Sequence) or not asked:
        raise DataError(f"estimators must be a list of names, not {asked!r}.")
    return list(dict.fromkeys(check_choice("estimator for this fit", name, suited) for name in asked))


def _with_goal(setup: _Setup, parameters: Mapping[str, Floats], stock: Stock) -> dict[str, Floats]:
    zeros = np.zeros(len(parameters["log_alpha"]))
    survival = setup.survival and setup.survival.map(lambda median: median + zeros)
    draws = CurveDraws(setup.curve, parameters, zeros, survival=survival)
    return {**parameters, "S_MSY": reference_point_draws(draws, stock.broods["spawners"].max())["S_MSY"]}


def _estimate_all(task: tuple[_Setup, Stock, int]) -> dict[tuple[str, str], Floats]:
    setup, stock, seed = task
    levels = 0.5 + setup.prob * np.array([0, -0.5, 0.5])
    found: dict[tuple[str, str], Floats] = {}
    for estimator in setup.estimators:
        try:
            point, draws = _estimate(estimator, setup, stock, seed)
        except DataError:
            found |= {
                (estimator, name): np.full(3, np.nan) for name in [*parameter_names(setup.curve), "S_MSY"]
            }
            continue
        points = None if point is None else _with_goal(setup, point, stock)
        for name, values in _with_goal(setup, draws, stock).items():
            found[estimator, name] = np.quantile(values, levels, method="inverted_cdf")
            if np.isnan(draws["log_alpha"]).any():
                found[estimator, name][:] = np.nan
            if points is not None:
                found[estimator, name][0] = points[name][0]
    return found


def _estimate(
    estimator: str, setup: _Setup, stock: Stock, seed: int
) -> tuple[dict[str, Floats] | None, Mapping[str, Floats]]:
    """The point estimate, unless it is the draws' median, and draws of the uncertainty that is claimed."""
    curve, names, rng = setup.curve, parameter_names(setup.curve), np.random.default_rng(seed)
    if estimator == "state_space":
        present = quick_posterior(stock, **{**setup.options, "seed": seed}).weighted()[0][1]
        # The truth is for a spawner with the record's average eggs.
        return None, present.with_output(1 / mean_output(stock)).parameters
    if estimator == "ludwig_walters":
        normal = ludwig_walters(stock, curve.name, setup.ratio)._normal
        mean, deviations = normal.mean, normal.deviations(rng, _DRAWS)
    else:
        cv = float(np.sqrt(np.expm1(setup.error_variance))) if estimator == "consistent" else None
        line = regression(stock, curve, estimator, cv=cv)
        mean = np.array(list(line.estimates.values()))
        deviations = _student_t(line.covariance.to_numpy(), line.degrees_of_freedom, rng)
    draws = dict(zip(names, (mean + deviations).T, strict=True))
    for name, spec in curve.parameters.items():
        if not spec.linear:
            # A normal interval may cross zero, where such a curve does not exist.
            draws[name] = np.maximum(draws[name], 1e-6 * mean[names.index(name)])
    return dict(zip(names, mean[:, None], strict=True)), draws


def _student_t(covariance: Floats, degrees: float, rng: np.random.Generator) -> Floats:
    if np.isnan(covariance).any():
        return np.full((_DRAWS, len(covariance)), np.nan)
    sds = np.sqrt(np.diag(covariance))
    scores = rng.multivariate_normal(0 * sds, covariance / np.outer(sds, sds), _DRAWS)
    return np.asarray(sds * scores * np.sqrt(degrees / rng.chisquare(degrees, (_DRAWS, 1))))


def _score(part: pd.DataFrame) -> dict[str, float]:
    given = part.dropna(subset="estimate")
    # An estimate that has no optimum where the truth has none is right.
    errors = (given["estimate"] - given["truth"]).fillna(0.0)
    covered = ((given["lower"] <= given["truth"]) & (given["truth"] <= given["upper"])).astype(float)
    return {
        "truth": part["truth"].median(),
        "bias": errors.quantile(0.5, interpolation="nearest"),
        "typical_error": errors.abs().quantile(0.5, interpolation="nearest"),
        "coverage": covered.mean(),
        "coverage_se": covered.sem(),
        "failed": 1 - len(given) / len(part),
    }
