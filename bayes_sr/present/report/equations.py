"""The curves, processes and observation model that were really fitted, as words and equations."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from bayes_sr.core.blocks import Block, Equation, Text
from bayes_sr.core.curves import is_built_in
from bayes_sr.core.formatting import listed
from bayes_sr.core.intervals import interval
from bayes_sr.core.labels import model_label
from bayes_sr.core.notes import of_kind
from bayes_sr.models.fitting.assessment import Assessment
from bayes_sr.models.fitting.result import Fit, all_fits, members
from bayes_sr.models.fitting.year_effect import has_year_effect
from bayes_sr.models.survival import MARINE, REPEAT, yearly
from bayes_sr.present.report import formulas
from bayes_sr.present.report.formulas import Formula
from bayes_sr.present.report.priors import prior_in_words

_NOT_RECRUITS = {"hatchery_share": "hatchery fish", "repeat_share": "repeat spawners"}
_ERROR_SIZES = {"cv": "the CV", "sigma_obs": "τ", "ratio": "the counting variance over the process variance"}


def _stated(formula: Formula) -> list[Block]:
    return [Text(formula.words), *map(Equation, formula.equations)]


def by_models(fits: dict[str, Fit], state: Callable[[Fit], Iterable[Block]]) -> Iterator[Block]:
    """What is true of each fit, said once. Where the fits differ, each statement names its models."""
    groups: dict[tuple[Block, ...], list[str]] = {}
    for name, fit in fits.items():
        groups.setdefault(tuple(state(fit)), []).append(model_label(name))
    for blocks, models in groups.items():
        if blocks and len(groups) > 1:
            yield Text(f"The following holds for {listed(models)}.")
        yield from blocks


def recruitment(fits: dict[str, Fit]) -> Iterator[Block]:
    # Models are averaged only if they have the same counts, weights and kind of counting error.
    fit = next(iter(fits.values()))
    spec = fit.sampled.spec
    opening = (
        "This analysis is a Bayesian regression, which takes the counts as exact."
        if spec.observation.exact
        else "So this analysis uses a Bayesian state-space model."
    )
    yield Text(
        "Errors in the counts of spawners bias an ordinary regression, and can hide overfishing, as Walters "
        f"and Ludwig (1981) showed. {opening} The true spawners s of brood year y give the true recruits r "
        "through a curve f of median recruits and a process error u. "
        + "The recruits are smolts. " * fit.stock.has_marine_survival
        + "Normal distributions are written with their standard deviation."
    )
    yield from by_models(fits, _terms)
    for curve in {own.sampled.spec.curve.name: own.sampled.spec.curve for own in fits.values()}.values():
        if is_built_in(curve) and (part := formulas.CURVES.get(curve.name)):
            yield from _stated(part._replace(words=f"{part.words} is:"))
        else:
            yield Text(
                f"The curve named {curve.name} was written by the analyst, who must give its equation."
            )
    yield from by_models(fits, _process)
    if spec.discount < 1:
        yield Text(f"Each year back from the latest brood multiplies a brood's weight by {spec.discount:g}.")
    if "weight" in fit.stock.table:
        yield Text("Each brood's process density is raised to the weight that the data give that brood.")


def _terms(fit: Fit) -> Iterator[Block]:
    spec, is_shared = fit.sampled.spec, has_year_effect(fit.sampled.samples)
    terms = ["ln f(s_{y})", *["Σ_{k} c_{k} X_{k,y}"] * bool(spec.covariates), *["w_{y}"] * is_shared, "u_{y}"]
    yield Equation("ln r_{y} = " + " + ".join(terms))
    if spec.covariates:
        yield Text(
            f"The covariates X, each standardised and with an effect c, are {listed(spec.covariates)}."
        )
    if is_shared:
        yield from _stated(formulas.YEAR_EFFECT)


def _process(fit: Fit) -> Iterator[Block]:
    process, step = fit.sampled.spec.process, fit.sampled.design.step

    def in_lines(stated: Formula) -> list[Block]:
        if step > 1 and any("y−1" in text for text in stated.equations):
            stated = Formula(
                f"{stated.words} The brood before is two years back, since odd and even years do not mix.",
                tuple(text.replace("y−1", f"y−{step}") for text in stated.equations),
            )
        return _stated(stated)

    if not any("phi" in part.unknowns for part in process.parts):
        yield from _stated(formulas.PROCESSES["iid"])
    for part in process.parts:
        unknown = Formula(f"The process has the part {part.name}.")
        yield from in_lines(formulas.PROCESSES.get(part.name, unknown))
        if chances := getattr(part, "chances", None):
            histories = (f"{formulas.HISTORIES[kind]} ({chance:.0%})" for kind, chance in chances.items())
            yield Text(
                "The stock may also have changed, so that the curve differs by brood. The fit weighs these "
                f"histories, each with the prior chance shown: {'; '.join(histories)}."
            )
            for kind in sorted(chances.keys() & formulas.CHANGES):
                yield from in_lines(formulas.CHANGES[kind])
            yield Text(
                "Present conditions are those that the latest brood met, and long-term conditions are the "
                "average of the whole record."
            )


def observation(result: Assessment) -> Iterator[Block]:
    fits = all_fits(result)
    if not (first := next(iter(fits.values()))).sampled.spec.observation.exact:
        yield from _stated(formulas.COUNT)
        yield from _size_of_error(result, first)
    yield from by_models(fits, _counts)


def _size_of_error(result: Assessment, first: Fit) -> Iterator[Block]:
    """Every model has the same prior for it, but an estimate of its own."""
    counting, stated = first.sampled.design.counting, of_kind(first.notes, "counting_error")
    if (name := counting.parameter) is None:
        yield Text(counting.note)
    else:
        parts = [fit.sampled.samples[name] for _, fit in members(result).values()]
        ends = interval(np.concatenate(parts), result.decision_draws().draw_weights(), 0.9)
        is_assumed = bool(of_kind(first.notes, "assumed_counting_error"))
        yield Text(
            "The counting error was assumed, not measured. " * is_assumed
            + f"The prior on {_ERROR_SIZES[name]} is {prior_in_words(first.priors[name])}. "
            + ("Averaged over the models, its" if len(parts) > 1 else "Its")
            + " posterior median is {1:.2g} (90% interval {0:.2g} to {2:.2g}).".format(*ends)
        )
    yield from (Text(note) for note in stated if note != counting.note)


def _counts(fit: Fit) -> Iterator[Block]:
    stock, spec = fit.stock, fit.sampled.spec
    if not spec.observation.exact and stock.counts is not None:
        yield Text(
            f"Each index I ({listed(map(str, stock.catchabilities))}) counts the spawners times its own "
            "constant catchability q, with its own lognormal error."
        )
        yield Equation("ln I_{j,y} ~ Normal(ln(q_{j} s_{y}), τ_{j,y})")
    yield from _stated(
        formulas.OBSERVATIONS.get(spec.errors, Formula(f"The observation model is {spec.errors}."))
    )
    others = [words for name, words in _NOT_RECRUITS.items() if name in stock.table]
    if stock.has_repeat_spawners and "repeat_share" not in stock.table:
        others.append(_NOT_RECRUITS["repeat_share"])
    if others:
        yield Text(
            f"The run leaves out {listed(others)}, who count as parents but not as recruits. So only the "
            "other spawners are what the fishery leaves of the run."
        )
    if spec.observation.by_age:
        yield Text(" ".join(_age_details(fit)))
    if rates := formulas.HARVEST_RATES.get(spec.harvest_rates):
        yield from _stated(rates)
        catch = stock.table.reindex(columns=["catch"])["catch"]
        if (catch == 0).any() and spec.harvest_rates != "uniform_without_closures":
            yield Text(
                "A year with no catch is a closure. Its harvest rate is zero, and is not drawn that way."
            )
    for name, words in ((MARINE, "marine survivals are lognormal"), (REPEAT, "repeat survivals are normal")):
        if not yearly(stock, name).empty:
            yield Text(
                f"The yearly {words}, with an estimated mean and spread. Their likelihood is raised to the "
                "power (1 − ρ) / (1 + ρ), where ρ is the correlation of neighbouring years."
            )


def _age_details(fit: Fit) -> Iterator[str]:
    stock, ages = fit.stock, fit.sampled.design.coords["age"]
    assert stock.ages is not None
    seen = stock.ages.columns[stock.ages.sum() > 0]
    is_pooled = bool(seen.min() < ages[0] or seen.max() > ages[-1])
    yield (
        f"The ages are {ages[0]} to {ages[-1]}"
        + ", with rarer ages pooled into the nearest" * is_pooled
        + "."
    )
    yield (
        "The recruits of broods that were spawned before the first count, or left out, follow a lognormal "
        "distribution in place of the curve. A missing count is estimated."
    )
    if stock.worked_out.get("catch"):
        yield "A catch that was worked out from a harvest rate has the error of that year's spawners."
