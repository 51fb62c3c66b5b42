"""An ordinary PyMC model for the user to extend and sample, and the way back to a `Fit`."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor
from pytensor.graph.replace import clone_replace

from bayes_sr.core.arrays import Samples
from bayes_sr.core.curves import Curve, parameter_names
from bayes_sr.core.errors import DataError, check_run
from bayes_sr.core.formatting import listed
from bayes_sr.core.notes import Note
from bayes_sr.core.options import documented
from bayes_sr.core.priors import Prior
from bayes_sr.core.recipe_settings import follows_recipe
from bayes_sr.core.screening import current_notes
from bayes_sr.core.stock import Stock
from bayes_sr.engine.convergence import diagnostics, shortfalls
from bayes_sr.engine.stack import groups_of
from bayes_sr.models.capacity import capacity_among
from bayes_sr.models.catalog import CHOICES
from bayes_sr.models.counting import CV
from bayes_sr.models.design import StockDesign, design_for, with_states
from bayes_sr.models.fitting.fit import describe_priors, model_notes
from bayes_sr.models.fitting.fitted_model import FitMetadata, FittedModel, flattened
from bayes_sr.models.fitting.result import Fit
from bayes_sr.models.fitting.sampling import parameter_draws
from bayes_sr.models.replicates import fitted_outlook
from bayes_sr.models.spec import MODEL_OPTIONS, Priors

_CHECKED = 8
# With these steps beside it, a sampler's record is from before the rest of the draw was made.
_OTHER_STEPS = ("accepted", "p_jump", "nstep_in")


def gives_recorded_density(model: Any, posterior: Any, statistics: Any) -> bool | None:
    """None if the sampler kept no such record."""
    name = next((name for name in ("lp", "logp") if name in statistics), None)
    if (
        name is None
        or statistics[name].ndim != 2
        or model.discrete_value_vars
        or any(step in statistics for step in _OTHER_STEPS)
    ):
        return None
    slots = [value.type() for value in model.free_RVs]
    coordinates = [
        transform.forward(value, *value.owner.inputs)
        if (transform := model.rvs_to_transforms[value])
        else value
        for value in model.free_RVs
    ]
    coordinates = clone_replace(coordinates, dict(zip(model.free_RVs, slots, strict=True)))
    options = {"mode": "FAST_COMPILE", "on_unused_input": "ignore"}
    locate = pytensor.function(slots, coordinates, allow_input_downcast=True, **options)
    density = model.compile_fn(model.logp(), inputs=model.value_vars, point_fn=False, **options)
    gaps = []
    for i, draw in enumerate(np.linspace(0, posterior.sizes["draw"] - 1, _CHECKED, dtype=int)):
        at = {"chain": i % posterior.sizes["chain"], "draw": draw}
        point = locate(*(posterior[value.name].isel(at).to_numpy() for value in model.free_RVs))
        gaps.append(density(*point) - statistics[name].isel(at).item())
    # Samplers may differ by a constant, which does not change the posterior.
    return bool(np.ptp(gaps) < 1e-3)


@dataclass(frozen=True)
class _Origin:
    """What `build_model` made, before the user added to it.

    Attributes
    ----------
    reported, states
        The variables that a `Fit` keeps, and the free ones that are not parameters.
    """

    design: StockDesign
    notes: list[str]
    names: list[str]
    reported: list[str]
    states: list[str]


@follows_recipe
@documented(choices=CHOICES)
def build_model(
    stock: Stock,
    curve: str | Curve = "ricker",
    errors: str = "auto",
    cv: CV = None,
    ratio: float | Prior | None = None,
    process: str = "iid",
    priors: Priors = None,
    *,
    covariates: Iterable[str] = (),
    discount: float = 1.0,
    harvest_rates: str = "auto",
    default_priors: str = "wide",
    pool_ages: bool = True,
) -> Any:
    """The posterior that `fit` samples for the same arguments, as an ordinary ``pymc.Model``.

    It has the posterior's names (``log_alpha``, ``beta``, ``true_spawners`` and so on), in the user's units,
    and observes ``spawners`` and ``recruits``. Add variables or potentials to extend it, sample it, and give
    both to `as_fit`.

    Parameters
    ----------
    stock
        The counts, from `read_stock` or `load_dataset`.

    Returns
    -------
    pymc.Model
        The model, not yet sampled.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> stock = sr.load_dataset("simulated_pink")
    >>> "log_alpha" in sr.build_model(stock, errors="none").named_vars
    True
    """
    from bayes_sr.models.pymc_model import pymc_model

    choices = (curve, errors, cv, ratio, process, priors, covariates, discount, harvest_rates, default_priors)
    design, notes = design_for(stock, **dict(zip(MODEL_OPTIONS, (*choices, pool_ages), strict=True)))
    spec = design.spec
    model = pymc_model(design)
    parameters = [name for name in design.choices if name != capacity_among(spec.curve, design.choices)]
    reported = list(
        dict.fromkeys([*parameter_names(spec.curve), *parameters, *(v.name for v in model.deterministics)])
    )
    states = [value.name for value in model.free_RVs if value.name not in design.choices]
    model.bayes_sr_origin = _Origin(design, notes, list(model.named_vars), reported, states)
    return model


def as_fit(model: Any, idata: Any, *, seed: int = 1) -> Fit:
    """A `Fit`, with its goals, predictions and plots, from the user's own draws of a `build_model`.

    If the model was extended, what would need a refit or a marginal likelihood is refused.

    Parameters
    ----------
    model
        The model that `build_model` returned, with anything that you added to it.
    idata
        The result of ``pymc.sample`` on that model. It is held to the same standard of convergence.
    seed
        For predictions.

    Returns
    -------
    A `Fit`, whose ``converged`` and ``notes`` judge your draws.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> import pymc as pm
    >>> with sr.build_model(sr.load_dataset("simulated_pink"), errors="none") as model:
    ...     study = pm.Normal("other_study", model["log_alpha"], 0.3, observed=1.4)
    ...     idata = pm.sample(chains=2, cores=1, random_seed=1, progressbar=False)
    >>> fit = sr.as_fit(model, idata)
    >>> fit.goal > 0
    True
    """
    from pytensor.graph.traversal import ancestors

    check_run(seed)
    if not isinstance(origin := getattr(model, "bayes_sr_origin", None), _Origin):
        raise DataError(
            "as_fit takes the very model that build_model returned, with anything added to it. A copy, as "
            "from pm.do or pm.observe, may have another curve."
        )
    design, groups = origin.design, _groups(idata)
    added = [v for v in (*model.basic_RVs, *model.potentials) if v.name not in origin.names]
    own = [v.name for v in (*model.free_RVs, *model.deterministics) if v.name not in origin.names]
    if groups["posterior"].sizes.get("chain", 1) < 2 or "draw" not in groups["posterior"].sizes:
        raise DataError("idata must have two or more chains of draws, or convergence cannot be judged.")
    posterior = groups["posterior"].transpose("chain", "draw", ...)
    if lacking := [
        name for name in (*origin.reported, *(v.name for v in model.free_RVs)) if name not in posterior
    ]:
        raise DataError(
            f"idata has no draws of {lacking[0]!r}. Sample this model as it stands, keeping every variable."
        )
    samples = flattened(posterior[origin.reported])
    stats = (
        groups["sample_stats"].sel(chain=posterior["chain"], draw=posterior["draw"])
        if "sample_stats" in groups
        else {}
    )
    fits_density = (
        gives_recorded_density(model, posterior, stats) if _has_these_counts(design, samples) else False
    )
    if fits_density is False:
        raise DataError(
            "idata was not sampled from this model as it stands: the counts, the curve, the priors or what "
            "you added differ. Sample it again."
        )

    samples = with_states(design, samples)
    shape = posterior.sizes["chain"], posterior.sizes["draw"]
    statistics = {"diverging": np.zeros(shape, bool)} | {
        name: values.to_numpy()
        for name, values in stats.items()
        if values.dims == ("chain", "draw") and values.dtype.kind in "fiub"
    }
    judged = parameter_draws(design, samples)
    for name, values in flattened(posterior[[v.name for v in added if v in model.free_RVs]]).items():
        columns = values.reshape(len(values), -1).T
        judged |= {f"{name}[{i}]" if values.ndim > 1 else name: column for i, column in enumerate(columns)}
    table = diagnostics(judged, shape[0])
    names = [v.name for v in added]
    said = [Note("model", f"You extended this model with {listed(names)}.")] if added else []
    if fits_density is None:
        text = "With no density on record, your draws are taken on trust to be of this model as it stands."
        said.append(Note("model", text))
    # Frames make parameters depend on states, so the search stops at each parameter.
    reached = {v.name for v in ancestors(added, blockers=[model[name] for name in design.choices])}
    record = FitMetadata(
        seed=int(seed),
        prior_predictive=False,
        diagnostics=table,
        misses=shortfalls(table, int(statistics["diverging"].sum())),
        notes=[*current_notes(design.stock), *said, *origin.notes, *model_notes(design, samples)],
        priors=describe_priors(design),
        extended_with=names,
        informs_states=bool(reached.intersection(origin.states)),
    )
    extra = posterior[[name for name in own if name in posterior]].copy(deep=True)
    return Fit(FittedModel(design, samples, statistics, record, extra=extra))


def _groups(idata: Any) -> dict[str, Any]:
    try:
        groups = groups_of(idata)
    except (AttributeError, TypeError):
        groups = {}
    if "posterior" not in groups:
        raise DataError(
            f"idata must be the result of pymc.sample, with a posterior; not {type(idata).__name__}."
        )
    return groups


def _has_these_counts(design: StockDesign, samples: Samples) -> bool:
    """Draws of another stock or curve have the same names, and would give a plausible wrong goal."""
    spawners = samples["true_spawners"]
    if spawners.shape[1] == len(design.years):
        counts = design.stock.table["spawners"].reindex(design.years).to_numpy()
        curves = [fitted_outlook(design, samples, row) for row in range(len(counts))]
        medians = [o.log_median(s) for o, s in zip(curves, spawners.T, strict=True)]
        gaps = (
            np.log(spawners / counts) + samples["observation_error"],
            np.log(samples["true_recruits"]) - np.transpose(medians) - samples["process_error"],
        )
        return bool(np.nanmax(np.abs(gaps)) < 1e-3)
    return False
