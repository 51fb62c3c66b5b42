"""The methods section, made from the models that were really fitted."""

import math
import re
from collections.abc import Iterable, Iterator
from importlib.metadata import version
from typing import Any

import pandas as pd

from bayes_sr import __version__
from bayes_sr.analysis.advice.result import Advice
from bayes_sr.analysis.advice.weights import LEAST_WEIGHT, NEAR_RICKER, SELDOM_SEEN
from bayes_sr.core.blocks import Block, Bullets, Equation, Heading, Section, Text, texts_in
from bayes_sr.core.formatting import format_share, listed
from bayes_sr.core.labels import model_label, quantity_label
from bayes_sr.core.notes import of_kind
from bayes_sr.decisions.goal_rules import unseen_below
from bayes_sr.models.fitting.assessment import Assessment
from bayes_sr.models.fitting.prior_share import capacity_with_prior
from bayes_sr.models.fitting.result import Fit, all_fits
from bayes_sr.present.report import formulas
from bayes_sr.present.report.equations import by_models, observation, recruitment
from bayes_sr.present.report.priors import priors_table


def methods_sections(result: Assessment) -> list[Section]:
    """The methods, and then the works that they cite."""
    fits = all_fits(result)
    blocks = [
        Heading("The stock-recruitment model"),
        *recruitment(fits),
        Heading("Counting error"),
        *observation(result),
        Heading("Priors"),
        priors_table(fits),
        *by_models(fits, _capacity_prior),
        Heading("Fitting"),
        *_fitting(result, fits),
        *([] if result.stock.yield_obstacle else [Heading("Yield and the goal"), *_goal(result)]),
    ]
    return [Section("Methods", blocks), _references(blocks, result.notes)]


def _capacity_prior(fit: Fit) -> Iterator[Block]:
    if name := capacity_with_prior([fit.sampled]):
        yield Text(
            f"The parameter β has no prior of its own. It follows from the prior on {quantity_label(name)}, "
            "and from the other parameters."
        )


def no_curve_sections(advice: Advice) -> list[Section]:
    """The methods of a range from a prior alone, and of a percentile range."""
    from_prior = (
        "The range is the 90% interval of S_MSY that the prior alone gives, on the "
        f"{advice.basis} curve of Ricker (1954). Parameters that were given no prior have the usual ones for "
        "salmon."
    )
    percentile = (
        "A percentile range follows Clark and others (2014): its bounds are percentiles "
        "of the past escapements, chosen by their contrast and by the precision of the counts. The "
        "rule is not advised at a mean harvest rate of 40% or more, where ADF&G asks for at least the 25th "
        "and 75th percentiles. Such a range holds escapements that the stock has sustained, and says nothing "
        "of yield."
    )
    texts = [from_prior] * math.isfinite(advice.s_msy[1]) + [percentile] * bool(advice.percentile)
    blocks: list[Block] = [*map(Text, ["No curve was fitted.", *texts])]
    return [Section("Methods", blocks), _references(blocks, advice.notes)] if texts else []


def _references(blocks: Iterable[Block], notes: Iterable[str]) -> Section:
    """The notes are on the page too, and cite the source of a prior."""
    text = " ".join([*texts_in(blocks), *notes])
    return Section(
        "References", [Text(work) for name, work in formulas.SOURCES.items() if _bare(name) in _bare(text)]
    )


def _bare(text: str) -> str:
    return re.sub("[()]", "", text)


def _fitting(result: Assessment, fits: dict[str, Fit]) -> Iterator[Block]:
    first = next(iter(fits.values()))
    record, runs = first.sampled.record, dict[str, list[str]]()
    for name, fit in fits.items():
        (chains, draws), seed = fit.sampled.shape, fit.sampled.record.seed
        runs.setdefault(f"{chains} chains of {draws:,} draws, from seed {seed}", []).append(model_label(name))
    sizes = "; ".join(run + f", for {listed(models)}" * (len(runs) > 1) for run, models in runs.items())
    yield Text(
        f"The posterior was sampled with the No-U-Turn sampler of Hoffman and Gelman (2014), from a model "
        f"written in PyMC (Abril-Pla and others 2023). There were {sizes}. "
        "A fit has converged if it has no divergence, and every parameter has an "
        "R-hat under 1.01 and effective sample sizes of at least 400."
    )
    if record.extended_with:
        yield Text(f"The analyst extended this model with {listed(record.extended_with)}.")
    if record.pooled_with:
        yield Text(f"Productivity was pooled among these stocks, in one fit: {listed(record.pooled_with)}.")
    if len(fits) > 1:
        weights = result.decision_draws().weights
        shares = listed(f"{model_label(name)} ({format_share(weights.get(name, 0.0))})" for name in fits)
        how = "the stacking weights that predict best"
        if result.average.weighting == "posterior_probability":
            how = "posterior probability, from the bridge sampling of Meng and Wong (1996)"
        yield Text(
            f"The goal and the reference points average the models by {how}.{_guard(result)} The weights "
            f"are: {shares}."
        )
    yield Bullets(of_kind(result.notes, "sampling"))
    if result.converged:
        yield Text(
            "The checks of contrast, of the residuals and of an added brood follow Sands (1995). To see how "
            "far the goal rests on a brood or an assumption, the posterior is reweighted by the importance "
            "sampling of Vehtari and others (2024), or fitted again where the weights are unreliable."
        )
    yield Text(
        f"Fitted with {', '.join(f'{name} {number}' for name, number in first.versions.items())}. Reported "
        f"with bayes_sr {__version__} and matplotlib {version('matplotlib')}."
    )


def _goal(result: Assessment) -> Iterator[Block]:
    stock, posterior = result.stock, result.decision_draws()
    is_mean, recruits, spawners, terms = posterior.basis == "mean", "f(s)", "s", []
    if is_mean:
        recruits += " exp(V / 2)"
        terms.append("V is the long-run variance of log recruits about the curve, which lifts it to the mean")
        specs = [fit.sampled.spec for fit in all_fits(result).values()]
        if any(spec.priors == "reference" for spec in specs):
            terms[-1] += " (under the reference prior, V is held at an estimate)"
        if any("student_t" in spec.process.name for spec in specs):
            terms[-1] += " (under Student's t, V comes from the scale σ)"
    if stock.has_marine_survival:
        recruits = f"M {recruits}"
        terms.append("M is the marine survival of smolts")
    if stock.has_repeat_spawners:
        spawners = "(1 − k) s"
        terms.append("k is the share of spawners who spawn again")
    yield Text(
        "Each draw from the posterior gives a sustained yield Y at every escapement, on its "
        f"{posterior.basis} curve."
    )
    yield Equation(f"Y(s) = {recruits} − {spawners}")
    rule = (
        "The advised goal is the escapement with the largest share of MSY, averaged over the draws, less a "
        "penalty of a quarter of MSY for lying under half of a draw's S_MSY."
        if posterior.advised
        else "The goal is the Bayes equivalent of Ludwig and Walters (1981): the escapement with the largest "
        "yield, averaged over the draws."
    )
    symbols = f"Here {listed(terms)}. " if terms else ""
    yield Text(
        f"{symbols}MSY is the largest yield, and S_MSY is the escapement that "
        f"gives it. A profile is the share of the draws in which an escapement meets a standard. {rule} The "
        "range holds the escapements about the goal with an 80% chance of at least 80% of MSY. If the goal's "
        "own chance is under 89%, the range asks for nine tenths of that chance instead."
    )
    if result.goal and unseen_below(posterior, result.goal):
        yield Text(
            "The goal lies below nine tenths of the escapements. So its stated chances give up to half of "
            "the say to a curve that is level down to a corner, which may lie anywhere below them."
        )


def _guard(result: Assessment) -> str:
    curves = result.decision_draws().by_curve()
    is_guarded = result.decision_draws().advised and not of_kind(result.notes, "earlier_release")
    if not is_guarded or len(curves) == 1 or "ricker" not in curves:
        return ""
    return (
        " Poor counts make returns look level (Walters and Ludwig 1981), so Ricker's curve is given at least "
        f"{LEAST_WEIGHT:.0%} of the weight. It is given more if the goal would otherwise lie below both the "
        f"{100 * SELDOM_SEEN:g}th percentile of past escapements and {NEAR_RICKER:.0%} of the goal from "
        "Ricker's curve alone."
    )


def settings_table(result: Assessment) -> pd.DataFrame:
    """The arguments that repeat each fit. They are for the analyst, so only a CSV file has them."""
    fits, weights = all_fits(result), result.decision_draws().weights
    settings = pd.DataFrame(
        {
            name: {key: _setting(value) for key, value in fit.sampled.arguments.items()}
            for name, fit in fits.items()
        }
    )
    if any(added := [", ".join(fit.sampled.record.extended_with) for fit in fits.values()]):
        settings.loc["then extended with"] = added
    settings.loc["weight"] = [format_share(weights.get(name, 0.0)) for name in fits]
    return settings.fillna("").rename_axis("argument")


def _setting(value: Any) -> str:
    return str(getattr(value, "name", "" if value is None or value in ((), {}) else value))
