"""The curves, processes and observation model that were really fitted, as words and equations."""

from collections.abc import Iterator

from bayes_sr.core.blocks import Block, Equation, Text
from bayes_sr.core.curves import is_built_in
from bayes_sr.core.formatting import listed
from bayes_sr.core.labels import model_label
from bayes_sr.core.notes import of_kind
from bayes_sr.models.fitting.result import Fit
from bayes_sr.models.fitting.year_effect import has_year_effect
from bayes_sr.models.process.parts import Process
from bayes_sr.models.survival import MARINE, REPEAT, yearly
from bayes_sr.present.report import formulas
from bayes_sr.present.report.formulas import Formula
from bayes_sr.present.report.priors import prior_in_words

_NOT_RECRUITS = {"hatchery_share": "hatchery fish", "repeat_share": "repeat spawners"}
_ERROR_SIZES = {
    "CV ~ ": "the CV was estimated, with the prior ",
    "sigma_obs ~ ": "τ was estimated, with the prior ",
    "ratio ~ ": "its variance over the process variance was estimated, with the prior ",
}


def _stated(formula: Formula) -> list[Block]:
    return [Text(formula.words), *map(Equation, formula.equations)]


def recruitment(fits: dict[str, Fit]) -> Iterator[Block]:
    specs = {name: fit.sampled.spec for name, fit in fits.items()}
    fit = next(iter(fits.values()))
    spec, is_shared = fit.sampled.spec, has_year_effect(fit.sampled.samples)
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
    terms = ["ln f(s_{y})", *["Σ_{k} c_{k} X_{k,y}"] * bool(spec.covariates), *["w_{y}"] * is_shared, "u_{y}"]
    yield Equation("ln r_{y} = " + " + ".join(terms))
    if spec.covariates:
        yield Text(
            f"The covariates X, each standardised and with an effect c, are {listed(spec.covariates)}."
        )
    if is_shared:
        yield from _stated(formulas.YEAR_EFFECT)
    for curve in {own.curve.name: own.curve for own in specs.values()}.values():
        if is_built_in(curve) and (part := formulas.CURVES.get(curve.name)):
            yield from _stated(part._replace(words=f"{part.words} is:"))
        else:
            yield Text(
                f"The curve named {curve.name} was written by the analyst, who must give its equation."
            )
    processes = {own.process.name: own.process for own in specs.values()}
    for name, process in processes.items():
        if len(processes) > 1:
            models = listed(model_label(model) for model, own in specs.items() if own.process.name == name)
            yield Text(f"The following holds for {models}.")
        yield from _process(process, fit.sampled.design.step)
    if spec.discount < 1:
        yield Text(f"Each year back from the latest brood multiplies a brood's weight by {spec.discount:g}.")
    if "weight" in fit.stock.table:
        yield Text("Each brood's process density is raised to the weight that the data give that brood.")


def _process(process: Process, step: int) -> Iterator[Block]:
    """``step`` is the number of years between neighbouring broods."""
    if not any("phi" in part.unknowns for part in process.parts):
        yield from _stated(formulas.PROCESSES["iid"])
    for part in process.parts:
        stated = formulas.PROCESSES.get(part.name, Formula(f"The process has the part {part.name}."))
        if step > 1 and any("y−1" in text for text in stated.equations):
            stated = Formula(
                f"{stated.words} The brood before is two years back, since odd and even years do not mix.",
                tuple(text.replace("y−1", f"y−{step}") for text in stated.equations),
            )
        yield from _stated(stated)
        if chances := getattr(part, "chances", None):
            histories = (f"{formulas.HISTORIES[kind]} ({chance:.0%})" for kind, chance in chances.items())
            yield Text(
                "The stock may also have changed. The fit weighs these histories, each with the prior chance "
                f"shown: {'; '.join(histories)}. A step in ln α is normal, with a mean of half its standard "
                "deviation downward. Present conditions are those that the latest brood met, and long-term "
                "conditions are the average of the whole record."
            )


def observation(fit: Fit) -> Iterator[Block]:
    stock, spec = fit.stock, fit.sampled.spec
    if not spec.observation.exact:
        yield from _stated(formulas.COUNT)
        for note in of_kind(fit.notes, "counting_error", "assumed_counting_error"):
            yield Text(_error_in_words(note))
        if stock.counts is not None:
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


def _error_in_words(note: str) -> str:
    if not (signs := [sign for sign in _ERROR_SIZES if sign in note]):
        return note
    return prior_in_words(note.replace(signs[0], _ERROR_SIZES[signs[0]]))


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
