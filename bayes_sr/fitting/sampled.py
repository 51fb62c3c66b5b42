"""A model with its draws: what the rest of the package may know of a `Fit`, as ``fit.sampled``."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib.metadata import version
from typing import Any

import pandas as pd

from bayes_sr import __version__
from bayes_sr.arrays import Floats, Ints, Samples
from bayes_sr.engine.bridge import log_integral
from bayes_sr.engine.nuts import Settings, run_nuts
from bayes_sr.engine.stack import container
from bayes_sr.errors import DataError
from bayes_sr.fitting.forecast import draw_recruits
from bayes_sr.fitting.idata import build_groups, dataset
from bayes_sr.fitting.likelihood import has_pointwise_likelihood, pointwise_log_likelihood
from bayes_sr.fitting.prediction import quantile_table
from bayes_sr.fitting.sampling import parameter_draws
from bayes_sr.models.compiled import bind
from bayes_sr.models.design import StockDesign
from bayes_sr.models.spec import Spec
from bayes_sr.notes import Note

NO_EVIDENCE = (
    "Marginal likelihoods and posterior model probabilities are undefined under the reference prior."
)


@cache
def current_versions() -> dict[str, str]:
    libraries = ("pymc", "pytensor", "nutpie", "arviz", "numpy")
    return {"bayes_sr": __version__} | {name: version(name) for name in libraries}


@dataclass(frozen=True)
class Record:
    """How a posterior was obtained: what a saved fit keeps beside the data, the model and the draws.

    Attributes
    ----------
    pooled_with
        The stocks that shared a hierarchical fit, if this came from one.
    """

    seed: int
    prior_predictive: bool
    diagnostics: pd.DataFrame
    misses: list[str]
    notes: list[str]
    priors: dict[str, str]
    pooled_with: list[str] = field(default_factory=list)
    versions: dict[str, str] = field(default_factory=lambda: dict(current_versions()))


@dataclass(frozen=True, eq=False, repr=False)
class Sampled:
    """``samples`` are in the user's units, chain after chain, and ``statistics`` are chains by draws.

    Attributes
    ----------
    points
        The sampler's own coordinates, which serve the marginal likelihood. They are not saved.
    groups
        Those of ``idata``, if they came from a file.
    """

    design: StockDesign
    samples: Samples
    statistics: Mapping[str, Any]
    record: Record
    points: Floats | None = None
    groups: Mapping[str, Any] | None = None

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
    def caveats(self) -> list[str]:
        if not self.record.misses:
            return []
        advice = ["more draws", "a simpler curve or process", "narrower priors"]
        if self.spec.priors == "reference":
            advice[2] = "the default priors in place of the reference prior"
        if not self.spec.observation.exact:
            advice.append("a known cv or ratio")
        text = (
            f"The fit did not converge, even with safer settings: {'; '.join(self.record.misses)}. Do not "
            f"rely on its numbers. Try {', '.join(advice[:-1])}, or {advice[-1]}."
        )
        return [Note("not_converged", text)]

    def parameters(self, prob: float = 0.9) -> pd.DataFrame:
        """Each parameter's moments, interval and diagnostics."""
        draws = pd.DataFrame(parameter_draws(self.design, self.samples))
        table = quantile_table(draws.to_numpy(), prob, draws.columns)[["lower", "median", "upper"]]
        moments = draws.agg(["mean", "std"]).T.rename(columns={"std": "sd"})
        return pd.concat([moments, table], axis=1).join(self.record.diagnostics)

    def recruits(
        self, spawners: Floats, year: int | None, observed: bool, covariates: Mapping[str, float] | None
    ) -> Floats:
        return draw_recruits(
            self.design, self.samples, spawners, year, observed, covariates, self.record.seed
        )

    @cached_property
    def idata(self) -> Any:
        if self.groups is not None:
            return container(self.groups)
        design, record = self.design, self.record
        groups = build_groups(design, self.samples, self.statistics, record.seed, record.prior_predictive)
        if has_pointwise_likelihood(design):
            groups["log_likelihood"] = dataset(design, {"recruits": self.log_likelihood}, self.shape[0])
        return container(groups)

    @cached_property
    def log_likelihood(self) -> Floats:
        return pointwise_log_likelihood(self.design, self.samples)

    @cached_property
    def log_evidence(self) -> tuple[float, float]:
        """The log marginal likelihood of the log counts, and its Monte Carlo standard error."""
        if self.spec.priors == "reference":
            raise DataError(NO_EVIDENCE)
        design, points, seed = self.design, self.points, self.record.seed
        if points is None:
            settings = Settings(chains=self.shape[0], draws=self.shape[1], target_accept=0.95)
            points = run_nuts(bind(design), settings, seed, None, False).points
        estimate, error = log_integral(bind(design), points, seed)
        for choice in design.choices.values():
            estimate += choice.log_normaliser() * (
                len(design.coords[dim]) if (dim := choice.unknown.dim) else 1
            )
        return estimate, error
