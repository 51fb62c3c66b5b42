"""Fit a state-space stock-recruitment model."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import expit, logsumexp

from bayes_sr.core.arrays import Floats, Samples
from bayes_sr.core.curves import Curve
from bayes_sr.core.errors import check_run, check_tuning
from bayes_sr.core.formatting import format_number
from bayes_sr.core.intervals import interval
from bayes_sr.core.messages import Message, Remedy, Setting
from bayes_sr.core.notes import Note
from bayes_sr.core.options import documented
from bayes_sr.core.priors import Prior
from bayes_sr.core.progress import step
from bayes_sr.core.recipe_settings import follows_recipe
from bayes_sr.core.screening import current_notes
from bayes_sr.core.stock import Stock
from bayes_sr.decisions.draws import Posterior
from bayes_sr.engine.convergence import check_sampling, shortfalls
from bayes_sr.engine.nuts import SamplerSettings
from bayes_sr.models.capacity import with_capacity
from bayes_sr.models.catalog import CHOICES
from bayes_sr.models.counting import CV, factor
from bayes_sr.models.design import StockDesign, design_for
from bayes_sr.models.fitting.fitted_model import FitMetadata, FittedModel
from bayes_sr.models.fitting.predictive import decision_draws
from bayes_sr.models.fitting.result import Fit
from bayes_sr.models.fitting.sampling import QUICK, quick_samples, sample_design
from bayes_sr.models.indices import index_doubts
from bayes_sr.models.parameters import CAPACITIES, ResolvedPrior, knows_salmon
from bayes_sr.models.replicates import check_proper
from bayes_sr.models.spec import MODEL_OPTIONS, Priors
from bayes_sr.models.survival import survival_notes

# A true value lies this far into a tail of a sound prior once in 500, and a posterior median less often.
_CONFLICT = 0.001
_OTHER_UNITS = 100.0
# An assumed CV is quoted again if the data move it by this factor.
_MOVED = 1.25


@follows_recipe
@documented(choices=CHOICES)
def fit(
    stock: Stock,
    curve: str | Curve = "ricker",
    errors: str = "auto",
    cv: CV = None,
    ratio: float | Prior | None = None,
    process: str = "iid",
    priors: Priors = None,
    seed: int = 1,
    progress: bool = True,
    *,
    covariates: Iterable[str] = (),
    discount: float = 1.0,
    harvest_rates: str = "auto",
    default_priors: str = "wide",
    pool_ages: bool = True,
    draws: int = 1000,
    chains: int = 4,
    tune: int | None = None,
    target_accept: float | None = None,
    cores: int | None = None,
    prior_predictive: bool = False,
) -> Fit:
    """Sample the posterior of a stock's curve, with true spawners and recruits as latent states.

    Parameters
    ----------
    stock
        The counts, from `read_stock` or `load_dataset`.

    Returns
    -------
    Fit
        The posterior, with its Bayes-equivalent ``goal``, its predictions and ``idata`` for ArviZ.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> stock = sr.load_dataset("simulated_pink")
    >>> fit = sr.fit(stock, errors="none", progress=False)
    >>> fit.converged, fit.rule
    (True, 'bayes_equivalent')
    """
    model = (curve, errors, cv, ratio, process, priors, covariates, discount, harvest_rates, default_priors)
    tuning = check_tuning(tune, target_accept)
    settings = check_sampling(seed, draws, chains, cores, tuning)
    design, notes = design_for(stock, **dict(zip(MODEL_OPTIONS, (*model, pool_ages), strict=True)))
    if prior_predictive:
        check_proper(design)
    with step("Fitting", progress):
        return _fit(design, notes, settings, int(seed), cores, tuning, bool(prior_predictive))


def _fit(
    design: StockDesign,
    notes: list[str],
    settings: SamplerSettings,
    seed: int,
    cores: int | None,
    tuning: dict[str, Any],
    prior_predictive: bool,
) -> Fit:
    run = sample_design(design, settings, seed, cores)
    # Copies, since a view of one column would keep all of the outputs in memory.
    samples = {name: values.copy() for name, values in run.outputs.items()}
    record = FitMetadata(
        seed=seed,
        prior_predictive=prior_predictive,
        diagnostics=run.diagnostics,
        misses=shortfalls(run.diagnostics, run.divergences),
        notes=[*current_notes(design.stock), *notes, *model_notes(design, samples), *run.notes],
        priors=describe_priors(design),
        tuning=tuning,
    )
    sampled = FittedModel(design, samples, run.chains.statistics, record, run.chains.points)
    return Fit(_weighed(sampled, cores) if design.spec.process.switching and not record.misses else sampled)


def _weighed(sampled: FittedModel, cores: int | None) -> FittedModel:
    """The fit with the chance that there are regimes at all, since the model finds two in any series."""
    process, arguments = sampled.spec.process, sampled.arguments
    part = process.switching
    assert part is not None
    others = [other.name for other in process.parts if other is not part]
    arguments["priors"] = {name: p for name, p in arguments["priors"].items() if name not in part.unknowns}
    rivals = []
    for name in part.rivals:
        arguments["process"] = "+".join([name, *others])
        rivals.append(fit(sampled.design.stock, progress=False, cores=cores, **arguments))
    # Even odds beforehand, with the rivals sharing theirs equally.
    against = logsumexp([rival.sampled.log_evidence[0] for rival in rivals]) - np.log(len(rivals))
    chance = float(expit(sampled.log_evidence[0] - against))
    return replace(sampled, record=replace(sampled.record, regimes_chance=chance))


def quick_fit(
    stock: Stock, seed: int = 1, settings: SamplerSettings = QUICK, **options: Any
) -> tuple[StockDesign, Samples]:
    """Short chains, unchecked, for the checks and simulations that refit thousands of times."""
    tuning = check_tuning(options.pop("tune", None), options.pop("target_accept", None))
    chains = check_run(chains=options.pop("chains"))[1] if "chains" in options else settings.chains
    design = design_for(stock, **options)[0]
    return design, quick_samples(design, seed, replace(settings, chains=chains, **tuning))[0]


def quick_posterior(stock: Stock, **options: Any) -> Posterior:
    """Decision draws from a refit with a fit's ``options``, but few and short chains."""
    kept = {name: value for name, value in options.items() if name not in ("draws", "chains")}
    return decision_draws(*quick_fit(stock, **kept))


def model_notes(design: StockDesign, samples: Samples) -> list[str]:
    spec, notes = design.spec, [*design.notes, *_prior_conflicts(design, samples)]
    assumed: list[str] = []
    notes += survival_notes(design.stock, samples)
    if "index" in design.coords:
        size = factor(design.counting.kind, samples)
        notes += index_doubts(design.data, size, samples, design.coords["index"])
    name = design.counting.parameter
    if name and (size := np.median(samples[name])) > design.choices[name].quantile(0.995):
        text = (
            f"The fit puts {name} at {size:.2g}, far above its prior: it is blaming the counts for what the "
            "curve cannot explain. Try another curve, or fix the counting error at a known value."
        )
        notes.append(Note("counting_error_conflict", text))
    if design.counting.note.kind == "assumed_counting_error":
        lower, median, upper = interval(samples["cv"])
        if abs(math.log(median / design.choices["cv"].quantile(0.5))) > math.log(_MOVED):
            text = f"The data move the counts' CV to {median:.2f} (90% interval {lower:.2f} to {upper:.2f})."
            notes.append(Note("counting_error", text))
    if spec.priors == "reference":
        assumed.append(
            "Under the reference prior recruits have no mean, so yields fix sigma_process at its estimate."
        )
    elif knows_salmon(spec.curve, spec.default_priors, design.stock) and "log_alpha" not in spec.priors:
        assumed.append(
            Message(
                "Until the data say otherwise, productivity is taken to be like other salmon stocks': "
                "about 4 adults for each spawner at low numbers.",
                Remedy("For another kind of fish, give ", Setting("default_priors", "wide"), "."),
            )
        )
    elif spec.default_priors == "salmon" and design.stock.recruits_mismatch:
        assumed.append("The salmon priors are about adults for each spawner, so the wide priors were used.")
    if design.choices["log_alpha"].user_units:
        assumed.append(
            f"The {spec.curve.name} curve's alpha is not recruits per spawner: your prior on log_alpha "
            f"means something else in other units, and it is not a prior on productivity."
        )
    assumed += [text for part in spec.process.parts for text in part.assumptions(design)]
    return [*notes, *(Note("model", text) for text in assumed)]


def _prior_conflicts(design: StockDesign, samples: Samples) -> list[str]:
    """A warning for each of the user's priors that the data pull far from, or that is in other units."""
    values, notes = with_capacity(design.spec, samples), []
    given = {} if isinstance(design.spec.priors, str) else design.spec.priors
    for name, choice in design.choices.items():
        if name not in given or name == design.counting.parameter:
            continue
        low, middle, high = choice.quantile([_CONFLICT, 0.5, 1 - _CONFLICT])
        found, seen = np.ravel(np.median(values[name], axis=0)), design.observed_spawners
        if name in CAPACITIES and not seen.min() / _OTHER_UNITS < middle < seen.max() * _OTHER_UNITS:
            sign = f"the escapements run from {format_number(seen.min())} to {format_number(seen.max())}"
        elif (outside := found[((found < low) | (found > high)) & ~_is_free_of_flat_end(choice, found)]).size:
            sign = f"the data pull it to {format_number(outside[0])}"
        else:
            continue
        text = (
            f"Your prior puts {name} near {format_number(middle)}, but {sign}. Check the prior and its units."
        )
        notes.append(Note("prior_conflict", text))
    return [*notes]


def _is_free_of_flat_end(choice: ResolvedPrior, values: Floats) -> Any:
    """Near the end of a flat prior, but not pressed against it: as with a small beta under Uniform(0, 10)."""
    end = np.where(values < choice.quantile(0.5), choice.lower, choice.upper)
    with np.errstate(all="ignore"):
        is_flat = choice.log_density(end) >= choice.log_density(choice.quantile(0.5)) - 1
    return is_flat & (np.abs(values - end) > 0.05 * np.abs(values))


def describe_priors(design: StockDesign) -> dict[str, str]:
    unit = f", with fish in units of {design.scale:,.6g}"
    described = {
        name: choice.describe() + (unit if choice.scaled else "") for name, choice in design.choices.items()
    }
    for name, prior in design.other_priors.items():
        where = " at each age but the last" if name == "maturity" else ""
        described[name] = f"{prior!r}{where}" if prior else "uniform"
    return described
