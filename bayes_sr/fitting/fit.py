"""Fit a state-space stock-recruitment model."""

from collections.abc import Iterable
from copy import deepcopy
from typing import Any

import numpy as np

from bayes_sr.arrays import Samples
from bayes_sr.curves import Curve
from bayes_sr.decisions.draws import Posterior
from bayes_sr.engine.convergence import check_sampling, sample_until_converged, shortfalls
from bayes_sr.fitting.forecast import decision_draws
from bayes_sr.fitting.replicates import check_proper
from bayes_sr.fitting.result import Fit
from bayes_sr.fitting.sampled import Record, Sampled
from bayes_sr.fitting.sampling import parameter_draws, quick_samples
from bayes_sr.models.compiled import bind
from bayes_sr.models.counting import CV
from bayes_sr.models.defaults import knows_salmon
from bayes_sr.models.design import StockDesign, design_model
from bayes_sr.models.spec import Priors, specify
from bayes_sr.models.units import in_user_units
from bayes_sr.notes import Note
from bayes_sr.priors import Prior
from bayes_sr.screening import current_notes, without_weightless
from bayes_sr.stock import Stock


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
    draws: int = 1000,
    chains: int = 4,
    cores: int | None = None,
    prior_predictive: bool = False,
) -> Fit:
    """Sample the posterior of a stock's curve, with true spawners and recruits as latent states.

    Parameters
    ----------
    curve
        ``ricker``, ``power``, ``general``, ``proportional``, ``beverton_holt``, ``shepherd``, ``chapman``,
        ``constant``, or a `Curve`.
    errors
        The observation model: ``none``, ``independent``, ``shared``, ``catch`` or ``age``. ``auto`` takes the
        richest of ``age``, ``catch`` and ``independent`` that the table supports.
    cv
        The CV of the spawner counts: a number, a value for each year, or a `Prior`.
    ratio
        Counting variance over process variance (Ludwig and Walters's lambda): a number or a `Prior`. The
        counting error comes from ``ratio``, else ``cv``, else the file's CVs, else a prior around a CV of
        0.2.
    process
        ``iid``, ``ar1``, ``random_walk``, ``random_walk_capacity`` or ``student_t``; join several with ``+``.
    priors
        A `Prior` for any parameter, in the user's units, or ``"reference"``: flat on the curve's parameters,
        and 1/sigma.
    seed
        The same seed gives the same draws, on any number of cores.
    covariates
        Columns of the table that shift log productivity.
    discount
        Each year back from the latest brood multiplies a brood's weight by this.
    harvest_rates
        Their distribution under ``catch`` and ``age``: ``estimated`` or ``uniform``. ``auto`` estimates it,
        except under the reference prior.
    default_priors
        The curve's priors where ``priors`` has none: ``wide``, or ``salmon``, which `advise` uses.
    draws, chains
        The draws kept from each chain, and the number of chains.
    cores
        How many chains run at once. By default, as many as there are cores.
    prior_predictive
        Whether ``idata`` also gets ``prior`` and ``prior_predictive`` groups.
    """
    model = (curve, errors, cv, ratio, process, priors, covariates, discount, harvest_rates, default_priors)
    spec, notes = specify(stock, *model)
    settings = check_sampling(seed, draws, chains, cores)
    # The fit keeps its own copy, so that later edits to the table cannot come between its data and draws.
    design = design_model(without_weightless(deepcopy(stock)), spec)
    if prior_predictive:
        check_proper(design)
    run = sample_until_converged(
        bind(design, progress),
        settings,
        int(seed),
        cores,
        progress,
        lambda outputs: parameter_draws(design, in_user_units(design, outputs)),
    )
    samples = in_user_units(design, run.outputs)
    record = Record(
        seed=int(seed),
        prior_predictive=bool(prior_predictive),
        diagnostics=run.diagnostics,
        misses=shortfalls(run.diagnostics, run.divergences),
        notes=[*current_notes(design.stock), *notes, *model_notes(design, samples), *run.notes],
        priors=describe_priors(design),
    )
    return Fit(Sampled(design, samples, run.chains.statistics, record, run.chains.points))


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
) -> Any:
    """The ``pymc.Model`` that `fit` samples for the same arguments.

    The posterior's names (``log_alpha``, ``beta``, ``true_spawners`` and so on) are its deterministics, in
    the user's units. Add a ``pymc.Potential`` or an observed variable on them to extend it.
    """
    from bayes_sr.models.graph import user_model

    model = (curve, errors, cv, ratio, process, priors, covariates, discount, harvest_rates, default_priors)
    spec = specify(stock, *model)[0]
    return user_model(design_model(without_weightless(stock), spec))


def quick_posterior(stock: Stock, seed: int = 1, **options: Any) -> Posterior:
    """Decision draws from short chains, unchecked, for simulations that refit thousands of times."""
    model = {
        name: value for name, value in options.items() if name not in ("draws", "chains", "cores", "progress")
    }
    design = design_model(without_weightless(stock), specify(stock, **model)[0])
    return decision_draws(design, quick_samples(design, seed)[0])


def model_notes(design: StockDesign, samples: Samples) -> list[str]:
    spec, notes, assumed = design.spec, list(design.notes), []
    name = design.counting.parameter
    if name and (size := np.median(samples[name])) > design.choices[name].quantile(0.995):
        text = (
            f"The fit puts {name} at {size:.2g}, far above its prior: it is blaming the counts for what the "
            "curve cannot explain. Try another curve, or fix the counting error at a known value."
        )
        notes.append(Note("counting_error_conflict", text))
    if spec.priors == "reference":
        assumed.append(
            "Under the reference prior recruits have no mean, so yields fix sigma_process at its estimate."
        )
    elif knows_salmon(spec.curve, spec.default_priors, design.stock) and "log_alpha" not in spec.priors:
        assumed.append(
            "Until the data say otherwise, productivity is taken to be like other salmon stocks': about 4 "
            "recruits for each spawner at low numbers. For another kind of fish give default_priors='wide'."
        )
    if design.choices["log_alpha"].user_units:
        assumed.append(
            f"The {spec.curve.name} curve's alpha is not recruits per spawner: your prior on log_alpha "
            f"means something else in other units, and it is not a prior on productivity."
        )
    assumed += [text for part in spec.process.parts for text in part.assumptions(design)]
    return [*notes, *(Note("model", text) for text in assumed)]


def describe_priors(design: StockDesign) -> dict[str, str]:
    unit = f", with fish in units of {design.scale:,.6g}"
    return {name: choice.describe() + unit * choice.scaled for name, choice in design.choices.items()}
