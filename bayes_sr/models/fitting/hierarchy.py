"""Wood's hyper-model: several stocks in one fit, with productivity partly pooled."""

import os
from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_sr.core.arrays import Floats, Samples
from bayes_sr.core.curves import Curve
from bayes_sr.core.display import Result, Shown, with_warnings
from bayes_sr.core.errors import DataError, check_tuning
from bayes_sr.core.formatting import listed
from bayes_sr.core.labels import labelled
from bayes_sr.core.messages import Remedy, Setting
from bayes_sr.core.notes import Note, at_level
from bayes_sr.core.options import documented
from bayes_sr.core.priors import Prior, by_quantity
from bayes_sr.core.progress import step
from bayes_sr.core.recipe_settings import follows_recipe
from bayes_sr.core.screening import current_notes, without_weightless
from bayes_sr.core.stock import Stock, check_stock
from bayes_sr.decisions.draws import Period
from bayes_sr.decisions.mixed_stock import trade_off
from bayes_sr.engine.convergence import check_sampling, sample_until_converged, shortfalls
from bayes_sr.models.catalog import CHOICES
from bayes_sr.models.compiled import bind
from bayes_sr.models.counting import CV
from bayes_sr.models.design import design_model, in_user_units
from bayes_sr.models.fitting.fit import describe_priors, model_notes
from bayes_sr.models.fitting.fitted_model import FitMetadata, FittedModel
from bayes_sr.models.fitting.result import Fit
from bayes_sr.models.fitting.sampling import parameter_draws
from bayes_sr.models.fitting.year_effect import change_warnings
from bayes_sr.models.observation.choosing import obstacle_to
from bayes_sr.models.parameters import CAPACITIES
from bayes_sr.models.pooling import by_stock, pool, shared_unknowns
from bayes_sr.models.spec import Priors, specify

_SHARED = ("log_alpha_mean", "log_alpha_sd", "sigma_year")


@dataclass(frozen=True, repr=False, eq=False)
class Hierarchy(Result):
    """Several stocks fitted together.

    Attributes
    ----------
    fits
        An ordinary `Fit` for each stock, by name. Their draws are joint: row i of each is the same draw.
    converged
        Whether every parameter of every stock did.
    """

    fits: dict[str, Fit]
    converged: bool
    notes: list[str]

    def summary(self, prob: float = 0.9) -> pd.DataFrame:
        """The parameters that the stocks share."""
        table = next(iter(self.fits.values())).sampled.parameters(prob)
        return table[table.index.isin(_SHARED)]

    def goals(self) -> pd.DataFrame:
        """Each stock's escapement goal, with its status and expected yield."""
        columns = ["bayes_equivalent", "certainty_equivalent", "status", "expected_yield", "provisional"]
        goals = {name: vars(fit.escapement()) for name, fit in self.fits.items()}
        return pd.DataFrame.from_dict(goals, orient="index")[columns].rename_axis("stock")

    def productivity_prior(self) -> Prior:
        """The prior on ``log_alpha`` for another stock of the same kind, matched in mean and variance."""
        samples = next(iter(self.fits.values())).sampled.samples
        mean, sd = samples["log_alpha_mean"], samples["log_alpha_sd"]
        return Prior("Normal", mu=float(mean.mean()), sigma=float(np.sqrt(mean.var() + np.mean(sd**2))))

    def mixed_stock(
        self,
        harvest_rates: ArrayLike | None = None,
        *,
        prob: float = 0.9,
        basis: str | None = None,
        period: Period = None,
    ) -> pd.DataFrame:
        """The long-run columns of the ``table`` of `bayes_sr.mixed_stock`, displayed with its warnings."""
        found = trade_off(self.fits, harvest_rates, basis, period, prob, are_joint=True)
        return with_warnings(found.table, None, at_level(found.notes, "warning"))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write every stock's fit as one netCDF file that `load` opens."""
        from bayes_sr.storage.write import save

        save(path, self)

    def state(self) -> dict[str, Any]:
        """What a file keeps beside the fits."""
        return {"kind": "hierarchy", "converged": self.converged, "notes": self.notes}

    def _title(self) -> str:
        return f"{len(self.fits)} stocks in one fit; {'converged' if self.converged else 'NOT CONVERGED'}."

    def _sections(self) -> list[Shown]:
        return [self.summary(), labelled(self.goals().drop(columns=["certainty_equivalent", "status"]))]


@follows_recipe
@documented(choices=CHOICES)
def fit_hierarchical(
    stocks: Mapping[str, Stock] | Iterable[Stock],
    curve: str | Curve = "ricker",
    errors: str = "auto",
    cv: CV = None,
    ratio: float | Prior | None = None,
    process: str = "iid",
    priors: Priors = None,
    seed: int = 1,
    progress: bool = True,
    *,
    year_effect: bool = False,
    stock_priors: Mapping[str, Mapping[str, Prior]] | None = None,
    discount: float = 1.0,
    harvest_rates: str = "auto",
    draws: int = 1000,
    chains: int = 4,
    tune: int | None = None,
    target_accept: float | None = None,
    cores: int | None = None,
) -> Hierarchy:
    """Fit stocks together, with ``log_alpha ~ Normal(log_alpha_mean, log_alpha_sd)`` and all else their own.

    Parameters
    ----------
    year_effect
        Whether the broods of one year share a departure in log productivity, with sd ``sigma_year``.
    stock_priors
        By stock, a prior on its own ``S_eq``, ``S_max`` or ``S_MSY``, such as `habitat_prior` gives. A stock
        with none gets a vague one.
    stocks
        Two or more stocks, as a list or by name.

    Returns
    -------
    Hierarchy
        Its ``fits`` have a `Fit` for each stock, and its ``summary()`` the parameters that they share.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> stocks = [sr.load_dataset(name) for name in ("simulated_sockeye", "simulated_pink")]
    >>> list(sr.fit_hierarchical(stocks, errors="none", progress=False).fits)
    ['simulated_sockeye', 'simulated_pink']
    """
    named = deepcopy(_named(stocks))
    if 0 < len(odd := [name for name, stock in named.items() if stock.yield_obstacle]) < len(named):
        raise DataError(
            f"{odd[0]}'s productivity cannot be pooled with the rest. ", named[odd[0]].yield_obstacle
        )
    tuning = check_tuning(tune, target_accept)
    settings = check_sampling(seed, draws, chains, cores, tuning)
    notes: list[str] = []
    if errors == "auto":
        errors = "independent" if any(obstacle_to("catch", stock) for stock in named.values()) else "catch"
        text = f"The observation model is {errors!r}, the richest one that all the tables support."
        notes.append(Note("model", text, Remedy("For another, give ", Setting("errors"), ".")))
    model = (curve, errors, cv, ratio, process, priors, (), discount, harvest_rates)
    specs, said = zip(*(specify(stock, *model) for stock in named.values()), strict=True)
    shared = shared_unknowns(specs[0], year_effect)
    own_priors = _capacity_priors(named, stock_priors, notes)
    specs = tuple(
        replace(spec, priors={**cast(dict[str, Prior], spec.priors), **by_quantity(own_priors.get(name, {}))})
        for name, spec in zip(named, specs, strict=True)
    )
    designs = [
        design_model(without_weightless(stock), spec, shared)
        for stock, spec in zip(named.values(), specs, strict=True)
    ]
    pooled = pool(designs, shared)
    with step("Fitting", progress):
        target = bind(pooled)

    def split(outputs: Samples) -> list[dict[str, Floats]]:
        parts = by_stock(pooled, designs, outputs, dict(target.layout["outputs"]))
        return [in_user_units(design, part) for design, part in zip(designs, parts, strict=True)]

    def labelled(name: str, samples: Samples) -> dict[str, str]:
        return {
            key: key if key in _SHARED else f"{key} of {name}" for key in parameter_draws(designs[0], samples)
        }

    def report(outputs: Samples) -> Samples:
        pairs = zip(named, split(outputs), strict=True)
        return {
            label: samples[key] for name, samples in pairs for key, label in labelled(name, samples).items()
        }

    with step("Fitting", progress):
        run = sample_until_converged(target, settings, int(seed), cores, report)
    misses = shortfalls(run.diagnostics, run.divergences)
    notes += [Note("model", f"Productivity is partly pooled over {len(named)} stocks."), *run.notes]
    fits = {}
    for name, design, samples, chosen in zip(named, designs, split(run.outputs), said, strict=True):
        labels = labelled(name, samples)
        record = FitMetadata(
            seed=int(seed),
            prior_predictive=False,
            diagnostics=run.diagnostics.loc[list(labels.values())].set_axis(list(labels)),
            misses=misses,
            notes=[
                *current_notes(design.stock),
                *chosen,
                *getattr(own_priors.get(name), "notes", []),
                *model_notes(design, samples),
                *notes,
            ],
            priors=describe_priors(design) | {"log_alpha": "Normal(log_alpha_mean, log_alpha_sd)"},
            pooled_with=list(named),
            shared_priors={key: design.choices[key].truncated for key in shared},
            tuning=tuning,
        )
        own = design.spec.priors if isinstance(design.spec.priors, dict) else {}
        alone = replace(design.spec, priors={key: prior for key, prior in own.items() if key not in shared})
        fits[name] = Fit(
            FittedModel(design_model(design.stock, alone), samples, run.chains.statistics, record)
        )
    common = [note for note in fits[name].notes if all(note in fit.notes for fit in fits.values())]
    latest = max(fits.values(), key=lambda fit: (fit.sampled.years[-1], len(fit.sampled.years))).sampled
    common += change_warnings(latest.design, latest.samples)
    return Hierarchy(fits, not misses, [*common, "Notes on single stocks are in each one's fit."])


def _capacity_priors(
    named: Mapping[str, Stock], given: object, notes: list[str]
) -> dict[str, Mapping[str, Prior]]:
    if not given:
        return {}
    if not isinstance(given, Mapping) or not all(
        isinstance(own, Mapping)
        and len(own) == 1
        and {*own} <= {*CAPACITIES}
        and isinstance(*own.values(), Prior)  # type: ignore[call-arg]
        for own in given.values()
    ):
        raise DataError(
            f"stock_priors maps a stock's name to one Prior on {' or '.join(CAPACITIES)}, not {given!r}."
        )
    if unknown := [name for name in given if name not in named]:
        raise DataError(f"stock_priors names {unknown[0]!r}, which is not one of the stocks.")
    (quantity,) = by_quantity(next(iter(given.values())))
    vague = {
        name: {quantity: Prior("LogNormal", mu=float(np.log(stock.escapements.max())), sigma=1.5)}
        for name, stock in named.items()
        if name not in given
    }
    if vague:
        notes.append(
            Note(
                "model",
                f"{listed(vague)} had no prior on {quantity}, and got a vague one about the largest "
                "escapement.",
            )
        )
    return {**vague, **given}


def _named(stocks: object) -> dict[str, Stock]:
    if isinstance(stocks, Mapping):
        pairs = [(str(name), check_stock(stock)) for name, stock in stocks.items()]
    else:
        pairs = [(check_stock(stock).name, stock) for stock in stocks] if isinstance(stocks, Iterable) else []
    if len(pairs) < 2 or len(dict(pairs)) < len(pairs):
        raise DataError("A hierarchical fit needs two or more stocks, each with a name of its own.")
    return dict(pairs)
