"""A model with its draws: what the rest of the package may know of a `Fit`, as ``fit.sampled``."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from bayes_sr import __version__
from bayes_sr.core.arrays import Floats, Ints, Samples
from bayes_sr.core.curves import is_built_in
from bayes_sr.core.errors import DataError
from bayes_sr.core.formatting import format_share, listed
from bayes_sr.core.intervals import interval, interval_table
from bayes_sr.core.messages import Remedy, Setting
from bayes_sr.core.notes import Note, as_note, at_level, of_kind
from bayes_sr.core.priors import Prior
from bayes_sr.decisions.data_warnings import data_warnings
from bayes_sr.decisions.draws import Covariates, Period, Posterior
from bayes_sr.decisions.reference_points import pooled_points, summary_draws
from bayes_sr.engine.bridge import log_integral
from bayes_sr.engine.memory import rounded
from bayes_sr.engine.nuts import Chains, SamplerSettings
from bayes_sr.engine.reweighting import Proposal, coordinate_names
from bayes_sr.engine.stack import container
from bayes_sr.models.compiled import bind
from bayes_sr.models.design import StockDesign, in_user_units, observation_error
from bayes_sr.models.fitting.likelihood import filtered, has_pointwise_likelihood
from bayes_sr.models.fitting.predictive import at_covariates, decision_draws
from bayes_sr.models.fitting.sampling import parameter_draws, quick_samples, sample_design
from bayes_sr.models.fitting.year_effect import change_warnings
from bayes_sr.models.replicates import log_priors, prior_replicates, prior_samples, replicator
from bayes_sr.models.spec import Spec
from bayes_sr.models.survival import MARINE, at_marine_survival, survival_doubts


def dataset(design: StockDesign, samples: Samples, chains: int) -> Any:
    import xarray as xr

    # Copies, so that rescaling idata for a plot cannot move the fit's goal.
    arrays = {name: values.reshape(chains, -1, *values.shape[1:]).copy() for name, values in samples.items()}
    dims = {name: ("chain", "draw", *design.dims_of(name, a.ndim - 2)) for name, a in arrays.items()}
    sizes = {dim: size for name, a in arrays.items() for dim, size in zip(dims[name], a.shape, strict=True)}
    coords = {dim: design.coords.get(dim, np.arange(size)) for dim, size in sizes.items()}
    return xr.Dataset({name: (dims[name], array) for name, array in arrays.items()}, coords)


def flattened(group: Any) -> dict[str, Floats]:
    """The inverse of `dataset`."""
    return {
        name: array.to_numpy().reshape(-1, *array.shape[2:]).copy() for name, array in group.data_vars.items()
    }


def observed_data(design: StockDesign) -> Any:
    observed = design.stock.table[["spawners", "recruits"]].reindex(design.years).rename_axis("brood_year")
    # ArviZ looks for a likelihood of every observed variable, and ours is of recruits given spawners.
    return observed.to_xarray().set_coords("spawners")


# Those that `FittedModel.idata` works out.
GROUPS = (
    *("posterior", "log_prior", "sample_stats", "log_likelihood"),
    *("observed_data", "posterior_predictive", "prior", "prior_predictive"),
)
NO_EVIDENCE = (
    "Marginal likelihoods and posterior model probabilities are undefined under the reference prior."
)


@cache
def current_versions() -> dict[str, str]:
    libraries = ("pymc", "pytensor", "nutpie", "arviz", "numpy")
    return {"bayes_sr": __version__} | {name: version(name) for name in libraries}


@dataclass(frozen=True)
class FitMetadata:
    """How a posterior was obtained: what a saved fit keeps beside the data, the model and the draws.

    Attributes
    ----------
    pooled_with
        The stocks that shared a hierarchical fit, if this came from one.
    shared_priors
        The priors of the parameters that those stocks shared, which one stock's design lacks.
    tuning
        ``tune`` and ``target_accept``, where the user set them. Refits use them too.
    extended_with, informs_states
        What the user added to the model's density, and whether any of it is about true counts or walks.
    regimes_chance
        For a model with regimes, its posterior probability beside those that have none.
    """

    seed: int
    prior_predictive: bool
    diagnostics: pd.DataFrame
    misses: list[str]
    notes: list[str]
    priors: dict[str, str]
    pooled_with: list[str] = field(default_factory=list)
    shared_priors: dict[str, Prior | None] = field(default_factory=dict)
    tuning: dict[str, Any] = field(default_factory=dict)
    extended_with: list[str] = field(default_factory=list)
    informs_states: bool = False
    regimes_chance: float | None = None
    versions: dict[str, str] = field(default_factory=lambda: dict(current_versions()))


@dataclass(frozen=True, eq=False, repr=False)
class FittedModel:
    """``samples`` are in the user's units, chain after chain, and ``statistics`` are chains by draws.

    Attributes
    ----------
    points
        The sampler's own coordinates, for the marginal likelihood and reweighting. They are not saved.
    groups
        Those of ``idata`` that came from a file, other than the posterior.
    extra
        The draws of the user's own variables, as an xarray Dataset.
    """

    design: StockDesign
    samples: Samples
    statistics: Mapping[str, Any]
    record: FitMetadata
    points: Floats | None = None
    groups: Mapping[str, Any] = field(default_factory=dict)
    extra: Any = field(default_factory=dict)

    @property
    def spec(self) -> Spec:
        return self.design.spec

    @property
    def years(self) -> Ints:
        return self.design.years

    @property
    def shape(self) -> tuple[int, int]:
        """The chains, and the draws in each."""
        chains, draws = self.statistics["diverging"].shape
        return chains, draws

    @property
    def size(self) -> int:
        return len(self.samples["log_alpha"])

    @property
    def arguments(self) -> dict[str, Any]:
        """Those of `fit` for this model, before any extension."""
        arguments, (chains, draws) = self.spec.arguments(), self.shape
        if is_built_in(self.spec.curve):
            arguments["curve"] = self.spec.curve.name
        return arguments | {"seed": self.record.seed, "draws": draws, "chains": chains} | self.record.tuning

    @property
    def refit_obstacle(self) -> str | None:
        if not (added := self.record.extended_with):
            return None
        return (
            f"You extended this model with {listed(added)}. A refit or a marginal likelihood would leave "
            "that out, so neither can be given."
        )

    @property
    def convergence_failures(self) -> list[str]:
        if not self.record.misses:
            return []
        advice = ["more draws", "a simpler curve or process", "narrower priors", "a higher acceptance rate"]
        if self.spec.priors == "reference":
            advice[2] = "the default priors in place of the reference prior"
        if not self.spec.observation.exact:
            advice.append("a known cv or ratio")
        text = (
            f"The fit did not converge: {'; '.join(self.record.misses)}. Do not "
            f"rely on its numbers. Try {', '.join(advice[:-1])}, or {advice[-1]}."
        )
        return [
            Note("not_converged", text, Remedy("For that rate, give ", Setting("target_accept", 0.99), "."))
        ]

    @property
    def converged(self) -> bool:
        return not self.record.misses

    @cached_property
    def _warnings(self) -> list[str]:
        larkin = describe_larkin([(1.0, self)]) if self.spec.curve.delays else None
        return [*at_level(self.record.notes, "warning"), *data_warnings(self.design.stock, larkin)]

    @cached_property
    def notes(self) -> list[str]:
        return list(
            dict.fromkeys([*self.convergence_failures, *map(as_note, self.record.notes), *self._warnings])
        )

    def decision_draws(
        self, year: int | None = None, period: Period = None, covariates: Covariates = None
    ) -> Posterior:
        design, samples, stated = self.design, self.samples, covariates or {}
        held = at_covariates(design, samples, stated)
        posterior = decision_draws(design, held, year, period, self.convergence_failures)
        if is_held := MARINE in stated and design.stock.has_marine_survival:
            posterior = at_marine_survival(posterior, stated[MARINE] * design.stock.life["smolt_unit"])
        warnings: list[str] = [*self._warnings]
        if year is None and period is None:
            warnings += [
                doubt for part in design.spec.process.parts for doubt in part.warnings(design, samples)
            ]
            warnings += [
                *([] if is_held else survival_doubts(design.stock)),
                *change_warnings(design, samples),
            ]
        return replace(
            posterior, warnings=warnings, assumptions=of_kind(self.notes, "assumed_counting_error")
        )

    def spawner_cvs(self) -> pd.Series | None:
        if self.spec.observation.exact:
            return None
        years = self.design.stock.table.index
        sigma = np.array([np.median(self.design.counting_sigma(self.samples, year)) for year in years])
        return pd.Series(np.sqrt(np.expm1(sigma**2)).round(10), years)

    def true_over_counted(self) -> pd.DataFrame:
        """Draws of each counted year's true spawners over its count."""
        design, samples, counts = self.design, self.samples, self.design.stock.table["spawners"].dropna()
        errors = pd.DataFrame(0.0, range(self.size), counts.index)
        if not design.spec.observation.exact:
            fitted = np.log(counts / pd.DataFrame(samples["true_spawners"], columns=design.years))
            if "counting_error" in samples:
                fitted = pd.DataFrame(samples["counting_error"], columns=design.coords["year"])
            # A year that no brood has been fitted to is known only by its count.
            rng = np.random.default_rng([self.record.seed, 7])
            for year in counts.index:
                centre, sigma = design.counting_centre(samples, year), design.counting_sigma(samples, year)
                is_fitted = year in fitted and fitted[year].notna().all()
                errors[year] = fitted[year] if is_fitted else rng.normal(centre, sigma)
        return np.exp(-errors)

    def brood_draws(self) -> dict[str, pd.DataFrame]:
        """Draws by brood year of true spawners and recruits and, from an age model, of recruits by age."""
        spawners, recruits = self.samples["true_spawners"], self.samples["true_recruits"]
        draws = {"spawners": spawners, "recruits": recruits, "recruits_per_spawner": recruits / spawners}
        if self.spec.observation.by_age:
            fish = self.samples["true_recruits_by_age"][:, self.design.data["brood_cohort"]]
            draws |= {f"age_{age}": fish[:, :, i] for i, age in enumerate(self.design.coords["age"])}
        return {name: pd.DataFrame(values, columns=self.years) for name, values in draws.items()}

    def parameters(self, prob: float = 0.9) -> pd.DataFrame:
        """Each parameter's moments, interval and diagnostics."""
        draws = pd.DataFrame(parameter_draws(self.design, self.samples))
        table = interval_table(draws.to_numpy(), prob, draws.columns)[["lower", "median", "upper"]]
        moments = draws.agg(["mean", "std"]).T.rename(columns={"std": "sd"})
        return pd.concat([moments, table], axis=1).join(self.record.diagnostics)

    def compact(self) -> "FittedModel":
        """The fit with its draws rounded, and with no ``observation_error``, which `posterior` works out."""
        samples = {
            name: values if values.ndim > 1 and not self._is_yearly(name) else rounded(values)
            for name, values in self.samples.items()
            if name != "observation_error"
        }
        return replace(self, samples=samples)

    def _is_yearly(self, name: str) -> bool:
        return self.design.dims_of(name, 1)[0] in ("brood_year", "year", "cohort")

    def dataset(self, samples: Samples) -> Any:
        return dataset(self.design, samples, self.shape[0])

    def sample_stats(self) -> Any:
        return self.dataset({name: values.ravel() for name, values in self.statistics.items()})

    def posterior(self) -> Any:
        """The draws, with each reference point that any of them has."""
        points = summary_draws(draws := decision_draws(self.design, self.samples))
        if "S_eq_mean" in self.design.choices:
            points["S_eq_mean"] = pooled_points(draws, mean=True)["S_eq"]
        known = {name: values for name, values in points.items() if np.isfinite(values).any()}
        known["observation_error"] = observation_error(self.design, self.samples["true_spawners"])
        group = self.dataset({**self.samples, **known, **self.samples})
        if not self.extra:
            return group
        return group.assign(
            self.extra.copy(deep=True).assign_coords(chain=group["chain"], draw=group["draw"])
        )

    @cached_property
    def idata(self) -> Any:
        from bayes_sr.engine.deferred import deferred

        design, record, (chains, draws) = self.design, self.record, self.shape
        groups = {"posterior": self.posterior()}
        # A pooled stock's design is that of the stock alone, and lacks the priors that it shared.
        if not record.pooled_with:
            groups["log_prior"] = self.dataset(log_priors(design, self.samples))
        groups["sample_stats"] = self.sample_stats()
        # Integrating out the latent counts takes longer than sampling, so it waits until it is read.
        coords = {"chain": np.arange(chains), "draw": np.arange(draws), "brood_year": design.years.copy()}
        if is_pointwise := has_pointwise_likelihood(design) and not record.informs_states:
            groups["log_likelihood"] = deferred(
                lambda: {"recruits": self.log_likelihood}, ["recruits"], coords
            )

        def replicates() -> Samples:
            # These parents have not seen their own recruits, as a leave-one-out check of those requires.
            parents = self._filtered[1] if is_pointwise else None
            return replicator(design)(self.samples, np.random.default_rng([record.seed, 1]), parents)

        groups["observed_data"] = observed_data(design)
        # As in that group, or ArviZ would draw simulated spawners with no observed ones beside them.
        simulated = deferred(replicates, ["spawners", "recruits"], coords)
        groups["posterior_predictive"] = simulated.set_coords("spawners")
        if record.prior_predictive and "prior" not in self.groups:
            rng = np.random.default_rng([record.seed, 6])
            groups["prior"] = dataset(design, prior := prior_samples(design, draws, rng), 1)
            groups["prior_predictive"] = dataset(design, prior_replicates(design, prior, rng), 1)
        return container({**groups, **self.groups})

    @cached_property
    def _filtered(self) -> Floats:
        return filtered(self.design, self.samples)

    @property
    def log_likelihood(self) -> Floats:
        return np.asarray(self._filtered[0])

    @cached_property
    def _chains(self) -> Chains:
        """In the sampler's coordinates. A fit that came from a file is sampled again, with its seed."""
        if self.points is not None:
            return Chains(self.points, dict(self.statistics))
        settings = SamplerSettings(chains=self.shape[0], draws=self.shape[1], **self.record.tuning)
        return sample_design(self.design, settings, self.record.seed, None).chains

    @cached_property
    def proposal(self) -> Proposal:
        """The draws, ready to be reweighted."""
        names = coordinate_names(bind(self.design), self.design.coords)
        return Proposal(names, self._chains.points, self._chains.statistics["lp"])

    def samples_for(self, design: StockDesign, settings: SamplerSettings) -> tuple[Samples, bool]:
        """Draws of a design that is like this one, and whether they are this fit's own, reweighted.

        They are, if they would be worth as many as a refit with these settings has. Otherwise it is refitted.
        """
        target, seed = bind(design), self.record.seed
        names = coordinate_names(target, design.coords)
        if outputs := self.proposal.draws_for(target, names, settings.draws * settings.chains, seed):
            return in_user_units(design, outputs), True
        return quick_samples(design, seed, replace(settings, **self.record.tuning))[0], False

    @cached_property
    def log_evidence(self) -> tuple[float, float]:
        """The log marginal likelihood of the log counts, and its Monte Carlo standard error."""
        if self.spec.priors == "reference":
            raise DataError(NO_EVIDENCE)
        if obstacle := self.refit_obstacle:
            raise DataError(obstacle)
        design = self.design
        estimate, error = log_integral(bind(design), self._chains.points, self.record.seed)
        for choice in design.choices.values():
            estimate += choice.log_normaliser() * (
                len(design.coords[dim]) if (dim := choice.unknown.dim) else 1
            )
        return estimate, error


def describe_larkin(models: Sequence[tuple[float, FittedModel]], has_rivals: bool = False) -> str:
    """What the models with Larkin's curve have found, from each one's weight and draws."""
    weight = sum(own for own, _ in models)
    samples = max(models, key=lambda pair: pair[0])[1].samples
    lower, median, upper = map(format_share, interval(1 - samples["beta_0"] / samples["beta"]))
    curve = "Larkin's curve, in which a large brood holds back the next three,"
    if weight < 0.5:
        return (
            f"{curve} has only {format_share(weight)} of the weight. If it is right even so, its own goal "
            "is the one to use, and this one is too high."
        )
    standing = f" has {format_share(weight)} of the weight. It" if has_rivals else ""
    return (
        f"{curve}{standing} puts {median} of the crowding (90% interval {lower} to {upper}) down to the "
        "spawners of earlier years."
    )
