"""The methods section, made from the models that were really fitted."""

import re
from collections.abc import Iterable, Iterator
from importlib.metadata import version
from typing import Any

import pandas as pd

from bayes_sr import __version__
from bayes_sr.core.blocks import Block, Bullets, Equation, Heading, Section, Table, Text, texts_in
from bayes_sr.core.curves import is_built_in
from bayes_sr.core.formatting import format_share, listed
from bayes_sr.core.labels import model_label, parameter_label
from bayes_sr.core.notes import of_kind
from bayes_sr.core.stock import Stock
from bayes_sr.models.fitting.members import all_fits
from bayes_sr.models.fitting.prediction import Predictor
from bayes_sr.models.fitting.result import Fit
from bayes_sr.present.report import formulas
from bayes_sr.present.report.formulas import Part

_PRIOR = re.compile(r"Prior\('(\w+)', ([^)]*)\)")
_ARGUMENTS = {"mu": "mean", "sigma": "sd", "nu": "degrees of freedom", "lam": "rate"}
_OWN_ARGUMENTS = {
    "LogNormal": {"mu": "log mean", "sigma": "log sd"},
    "HalfNormal": {"sigma": "scale"},
    "StudentT": {"mu": "centre", "sigma": "scale"},
    "Gamma": {"alpha": "shape", "beta": "rate"},
    "InverseGamma": {"alpha": "shape", "beta": "scale"},
    "Beta": {"alpha": "first shape", "beta": "second shape"},
}
_FAMILIES = {"LogNormal": "Lognormal", "HalfNormal": "Half-normal", "StudentT": "Student's t"}


def methods_sections(result: Predictor) -> list[Section]:
    """The methods, and then the works that they cite."""
    fits = all_fits(result)
    blocks = [
        Heading("The stock-recruitment model"),
        *_recruitment(fits),
        Heading("Counting error"),
        *_observation(result.stock, next(iter(fits.values()))),
        Heading("Priors"),
        *_priors(fits),
        Heading("Fitting"),
        *_fitting(result, fits),
        *([] if result.stock.yield_obstacle else [Heading("Yield and the goal"), *_goal(result)]),
    ]
    return [Section("Methods", blocks), _references(blocks)]


def percentile_sections() -> list[Section]:
    text = (
        "No curve was fitted. A percentile range follows Clark and others (2014): its bounds are percentiles "
        "of the past escapements, chosen by their contrast and by the precision of the counts. Such a range "
        "holds escapements that the stock has sustained, and says nothing of yield."
    )
    return [Section("Methods", [Text(text)]), _references([Text(text)])]


def _references(blocks: Iterable[Block]) -> Section:
    text = " ".join(texts_in(blocks))
    return Section(
        "References", [Text(work) for name, work in formulas.SOURCES.items() if _bare(name) in _bare(text)]
    )


def _bare(text: str) -> str:
    return re.sub("[()]", "", text)


def _stated(part: Part) -> list[Block]:
    return [Text(part.words), *map(Equation, part.equations)]


def _recruitment(fits: dict[str, Fit]) -> Iterator[Block]:
    specs = {name: fit.sampled.spec for name, fit in fits.items()}
    first = next(iter(specs.values()))
    yield Text(
        "Errors in the counts of spawners bias an ordinary regression, and can hide overfishing, as Walters "
        "and Ludwig (1981) showed. So this analysis uses a Bayesian state-space model. The true spawners s "
        "of brood year y give the true recruits r through a curve f of median recruits and a process error "
        "u. Normal distributions are written with their standard deviation."
    )
    yield Equation("ln r_{y} = ln f(s_{y}) + " + "Σ_{k} c_{k} X_{k,y} + " * bool(first.covariates) + "u_{y}")
    if first.covariates:
        yield Text(
            f"The covariates X, each standardised and with an effect c, are {listed(first.covariates)}."
        )
    for curve in {spec.curve.name: spec.curve for spec in specs.values()}.values():
        if is_built_in(curve) and (part := formulas.CURVES.get(curve.name)):
            yield from _stated(part._replace(words=f"{part.words} is:"))
        else:
            yield Text(
                f"The curve named {curve.name} was written by the analyst, who must give its equation."
            )
    processes = {spec.process.name: spec.process for spec in specs.values()}
    for name, process in processes.items():
        own = listed(model_label(model) for model, spec in specs.items() if spec.process.name == name)
        if len(processes) > 1:
            yield Text(f"The following holds for {own}.")
        yield from _process(process)
    if first.discount < 1:
        yield Text(f"Each year back from the latest brood multiplies a brood's weight by {first.discount:g}.")
    if "weight" in next(iter(fits.values())).stock.table:
        yield Text("Each brood's process density is raised to the weight that the data give that brood.")


def _process(process: Any) -> Iterator[Block]:
    has_memory = any("autocorrelation" in part.patterns and "phi" in part.unknowns for part in process.parts)
    if not has_memory:
        yield from _stated(formulas.PROCESSES["iid"])
    for part in process.parts:
        yield from _stated(formulas.PROCESSES.get(part.name, Part(f"The process has the part {part.name}.")))
        if chances := getattr(part, "chances", None):
            histories = (f"{formulas.HISTORIES[kind]} ({chance:.0%})" for kind, chance in chances.items())
            yield Text(
                "The stock may also have changed. The fit weighs these histories, each with the prior chance "
                f"shown: {'; '.join(histories)}. A step in ln α is normal, with a mean of half its standard "
                "deviation downward. Present conditions are those that the latest brood met, and long-term "
                "conditions are the average of the whole record."
            )


def _observation(stock: Stock, fit: Fit) -> Iterator[Block]:
    spec = fit.sampled.spec
    if not spec.observation.exact:
        source = of_kind(fit.notes, "counting_error", "assumed_counting_error")
        yield Text("Each count S of the spawners has a lognormal error τ, where τ² = ln(1 + CV²).")
        yield Equation(formulas.COUNT)
        yield from map(Text, source)
        if stock.counts is not None:
            yield Text(
                f"Each index I ({listed(map(str, stock.catchabilities))}) counts the spawners times its own "
                "constant catchability q, with its own lognormal error."
            )
            yield Equation("ln I_{j,y} ~ Normal(ln(q_{j} s_{y}), τ_{j,y})")
    yield from _stated(
        formulas.OBSERVATIONS.get(spec.errors, Part(f"The observation model is {spec.errors}."))
    )
    if rates := formulas.HARVEST_RATES.get(spec.harvest_rates):
        yield from _stated(rates)
    if others := [words for name, words in _NOT_RECRUITS.items() if name in stock.table]:
        yield Text(f"The run leaves out {listed(others)}, who count as parents but not as recruits.")


_NOT_RECRUITS = {"hatchery_share": "hatchery fish", "repeat_share": "repeat spawners"}


def prior_in_words(text: str) -> str:
    """A fit's record of a prior, without Python's syntax."""

    def words(match: re.Match[str]) -> str:
        family, names = match[1], _ARGUMENTS | _OWN_ARGUMENTS.get(match[1], {})
        pairs = [pair.split("=") for pair in match[2].split(", ")]
        own = ", ".join(
            f"{names.get(name, name)} {float(value):.4g}" for name, value in pairs if name not in _CUTS
        )
        cuts = "".join(f", {_CUTS[name]} {float(value):.4g}" for name, value in pairs if name in _CUTS)
        return _FAMILIES.get(family, family) + f" ({own})" * bool(own) + cuts

    text = re.sub(r" cut to \((\S+), (\S+)\)", _cut_in_words, _PRIOR.sub(words, text))
    return text.replace(
        "Normal(log_alpha_mean, log_alpha_sd)", "Normal, with a mean and sd that the stocks share"
    )


_CUTS = {"lower": "above", "upper": "below"}


def _cut_in_words(match: re.Match[str]) -> str:
    return "".join(
        f", {side} {end}"
        for side, end in zip(_CUTS.values(), match.groups(), strict=True)
        if "inf" not in end
    )


def _priors(fits: dict[str, Fit]) -> Iterator[Block]:
    priors = pd.concat(
        {name: pd.Series(fit.priors, name="prior") for name, fit in fits.items()},
        names=["model", "parameter"],
    ).to_frame()
    rows = priors.reset_index().groupby(["parameter", "prior"], sort=False)["model"].agg(list).reset_index()
    rows = rows.sort_values("parameter", key=lambda names: names.map(list(names).index), kind="stable")
    shown = pd.DataFrame({"Prior": rows["prior"].map(prior_in_words)})
    if len(fits) > 1:
        shown["Models"] = [
            "All" if len(own) == len(fits) else listed(map(model_label, own)) for own in rows["model"]
        ]
    shown.index = pd.Index(rows["parameter"].map(parameter_label), name="Parameter")
    yield Table("priors", "The priors", priors, shown)


def _fitting(result: Predictor, fits: dict[str, Fit]) -> Iterator[Block]:
    first = next(iter(fits.values()))
    (chains, draws), record = first.sampled.shape, first.sampled.record
    yield Text(
        f"The posterior was sampled with the No-U-Turn sampler of Hoffman and Gelman (2014), from a model "
        f"written in PyMC (Abril-Pla and others 2023). There were {chains} chains of {draws:,} draws, "
        f"from seed {record.seed}. A fit has converged if it has no divergence, and every parameter has an "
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
        if getattr(result, "models", result).for_goals.weighting == "posterior_probability":  # type: ignore[union-attr]
            how = "posterior probability, from the bridge sampling of Meng and Wong (1996)"
        yield Text(
            f"The goal and the reference points average the models by {how}. The weights are: {shares}."
        )
    yield Bullets(of_kind(result.notes, "sampling"))
    if result.converged:
        yield Text("The checks of the data and of the goal's sensitivity follow Sands (1995).")
    yield Text(
        f"Fitted with {', '.join(f'{name} {number}' for name, number in first.versions.items())}. Reported "
        f"with bayes_sr {__version__} and matplotlib {version('matplotlib')}."
    )


def _goal(result: Predictor) -> Iterator[Block]:
    stock, posterior = result.stock, result.decision_draws()
    is_mean, recruits, spawners, terms = posterior.basis == "mean", "f(s)", "s", []
    if is_mean:
        recruits += " exp(V / 2)"
        terms.append("V is the long-run variance of log recruits about the curve, which lifts it to the mean")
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
        "penalty for lying under half of a draw's S_MSY."
        if posterior.advised
        else "The goal is the Bayes equivalent of Ludwig and Walters (1981): the escapement with the largest "
        "yield, averaged over the draws."
    )
    yield Text(
        f"Here {listed(terms)}. "
        * bool(terms)
        + f"MSY is the largest yield, and S_MSY is the escapement that "
        f"gives it. A profile is the share of the draws in which an escapement meets a standard. {rule} The "
        "range holds the escapements about the goal with an 80% chance of at least 80% of MSY. If the goal "
        "itself has little more than that chance, the range asks for nine tenths of the goal's chance."
    )


def settings_table(result: Predictor) -> pd.DataFrame:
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
    return settings.fillna("-").rename_axis("argument")


def _setting(value: Any) -> str:
    return str(getattr(value, "name", "-" if value is None or value in ((), {}) else value))
