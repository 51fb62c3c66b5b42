"""The methods and references, made from the models that were really fitted.

In an equation, ``_{...}`` is a subscript and ``^{...}`` a superscript.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from bayes_sr import __version__
from bayes_sr.analysis.advice.weights import LEAST_WEIGHT, RICKERS, guarded_name
from bayes_sr.core.blocks import Block, Bullets, Equation, Heading, Section, Sheet, Table, Text, texts_in
from bayes_sr.core.curves import is_built_in
from bayes_sr.core.females import output_name, recent_years, varying_columns
from bayes_sr.core.formatting import format_count, format_years, listed
from bayes_sr.core.labels import parameter_label, quantity_label
from bayes_sr.core.notes import of_kind
from bayes_sr.core.priors import Prior, arguments
from bayes_sr.decisions.goal_rules import unseen_below
from bayes_sr.models.fitting.assessment import Assessment
from bayes_sr.models.fitting.fitted_model import FittedModel
from bayes_sr.models.fitting.prior_share import capacity_with_prior
from bayes_sr.models.fitting.year_effect import has_year_effect
from bayes_sr.models.survival import MARINE, REPEAT, yearly
from bayes_sr.present.plots.style import model_names

SOURCES = {
    "Abril-Pla and others (2023)": "Abril-Pla, O., and others. 2023. PyMC: a modern, and comprehensive "
    "probabilistic programming framework in Python. PeerJ Computer Science 9: e1516.",
    "Barrowman and Myers (2000)": "Barrowman, N. J., and R. A. Myers. 2000. Still more spawner-recruitment "
    "curves: the hockey stick and its generalizations. Canadian Journal of Fisheries and Aquatic Sciences "
    "57: 665–676.",
    "Beverton and Holt (1957)": "Beverton, R. J. H., and S. J. Holt. 1957. On the dynamics of exploited fish "
    "populations. Fishery Investigations, Series II, 19. Her Majesty's Stationery Office, London.",
    "Clark and others (2014)": "Clark, R. A., and others. 2014. An evaluation of the percentile approach for "
    "establishing sustainable escapement goals in lieu of stock productivity information. Alaska Department "
    "of Fish and Game, Fishery Manuscript 14-06.",
    "Fleischman and others (2013)": "Fleischman, S. J., M. J. Catalano, R. A. Clark, and D. R. Bernard. "
    "2013. An age-structured state-space stock-recruit model for Pacific salmon (Oncorhynchus spp.). "
    "Canadian Journal of Fisheries and Aquatic Sciences 70: 401–414.",
    "Hoffman and Gelman (2014)": "Hoffman, M. D., and A. Gelman. 2014. The No-U-Turn sampler: adaptively "
    "setting path lengths in Hamiltonian Monte Carlo. Journal of Machine Learning Research 15: 1593–1623.",
    "Larkin (1971)": "Larkin, P. A. 1971. Simulation studies of the Adams River sockeye salmon (Oncorhynchus "
    "nerka). Journal of the Fisheries Research Board of Canada 28: 1493–1502.",
    "Ludwig and Walters (1981)": "Ludwig, D., and C. J. Walters. 1981. Measurement errors and uncertainty in "
    "parameter estimates for stock and recruitment. Canadian Journal of Fisheries and Aquatic Sciences 38: "
    "711–720.",
    "Meng and Wong (1996)": "Meng, X.-L., and W. H. Wong. 1996. Simulating ratios of normalizing constants "
    "via a simple identity: a theoretical exploration. Statistica Sinica 6: 831–860.",
    "Parken and others (2006)": "Parken, C. K., R. E. McNicol, and J. R. Irvine. 2006. Habitat-based methods "
    "to estimate escapement goals for data limited Chinook salmon stocks in British Columbia, 2004. Canadian "
    "Science Advisory Secretariat Research Document 2006/083.",
    "Ricker (1954)": "Ricker, W. E. 1954. Stock and recruitment. Journal of the Fisheries Research Board of "
    "Canada 11: 559–623.",
    "Sands (1995)": "Sands, N. J. 1995. Spawner-recruit analysis and evaluation of escapement goals. Alaska "
    "Department of Fish and Game, Regional Information Report 1J95-21.",
    "Shepherd (1982)": "Shepherd, J. G. 1982. A versatile new stock-recruitment relationship for fisheries, "
    "and the construction of sustainable yield curves. Journal du Conseil 40: 67–75.",
    "Vehtari and others (2024)": "Vehtari, A., D. Simpson, A. Gelman, Y. Yao, and J. Gabry. 2024. Pareto "
    "smoothed importance sampling. Journal of Machine Learning Research 25(72): 1–58.",
    "Walters and Ludwig (1981)": "Walters, C. J., and D. Ludwig. 1981. Effects of measurement errors on the "
    "assessment of stock-recruitment relationships. Canadian Journal of Fisheries and Aquatic Sciences 38: "
    "704–710.",
}

# Each part of a model is stated by its words, and then its equations.
CURVES = {
    "ricker": ("the curve of Ricker (1954)", "f(s) = α s exp(−β s)"),
    "larkin": (
        "the curve of Larkin (1971)",
        "f(s_{y}) = α s_{y} exp(−β_{0} s_{y} − β_{1} s_{y−1} − β_{2} s_{y−2} − β_{3} s_{y−3})",
    ),
    "power": ("the power curve of Ludwig and Walters (1981)", "f(s) = α s^{γ}"),
    "general": ("the general curve of Ludwig and Walters (1981)", "f(s) = α s^{γ} exp(−β s)"),
    "proportional": ("the proportional curve", "f(s) = α s"),
    "constant": ("the constant curve", "f(s) = α"),
    "beverton_holt": ("the curve of Beverton and Holt (1957)", "f(s) = α s / (1 + β s)"),
    "shepherd": ("the curve of Shepherd (1982)", "f(s) = α s / (1 + (β s)^{γ})"),
    "chapman": ("Chapman's curve", "f(s) = (α / β) (1 − exp(−β s))"),
    "hockey_stick": (
        "the hockey stick of Barrowman and Myers (2000), with a rounded corner",
        "f(s) = α s / (1 + (β s)^{8})^{1/8}",
    ),
}
_AR1 = ("Process errors are autocorrelated.", "u_{y} = φ u_{y−1} + ε_{y}", "ε_{y} ∼ Normal(0, σ)")
_REGIMES = (
    "switches between a low regime (H = 0) and a high one (H = 1), in a Markov chain. Each regime has its "
    "own chance of lasting to the next brood."
)
_CAPACITY_REGIMES = "ln β_{y} = ln β − g (H_{y} − 1/2)"
PROCESSES = {
    "iid": ("The process errors of different broods are independent.", "u_{y} ∼ Normal(0, σ)"),
    **dict.fromkeys(("ar1", "changing", "changing_productivity"), _AR1),
    "random_walk": ("Productivity drifts from brood to brood.", "ln α_{y} ∼ Normal(ln α_{y−1}, σ_{walk})"),
    "random_walk_capacity": (
        "Capacity drifts from brood to brood.",
        "ln β_{y} ∼ Normal(ln β_{y−1}, σ_{walk})",
    ),
    "regime": (f"Productivity, α, {_REGIMES}", "ln α_{y} = ln α + G (H_{y} − 1/2)"),
    "regime_capacity": (f"Capacity, 1/β, {_REGIMES}", _CAPACITY_REGIMES),
    "regime_both": (
        f"The curve, in both productivity and capacity, {_REGIMES} The two values of ln α lie equally far "
        "either side of their middle, and give a gap G at the geometric mean escapement s₀.",
        _CAPACITY_REGIMES,
        "ln f_{high}(s_{0}) − ln f_{low}(s_{0}) = G",
    ),
    "student_t": ("The shocks follow Student's t, with ν degrees of freedom and scale σ, not the normal.",),
}
# In the order of the kinds of change in models/process/changing.py.
HISTORIES = (
    "no change",
    "a drift d in ln α",
    "a step δ in ln α",
    "a step g down in capacity, 1/β",
    "such a step up",
)
# By the first kind of change that each states.
CHANGES = {
    1: ("ln α_{y} = ln α + d_{y} − mean(d)", "d_{y} ∼ Normal(d_{y−1}, σ_{walk})"),
    2: ("ln α_{y} = ln α + δ (H_{y} − mean(H))", "δ ∼ Normal(−σ_{step} / 2, σ_{step})"),
    3: ("ln β_{y} = ln β ± g (H_{y} − 1/2)",),
}
COUNT = (
    "Each count S of the spawners has a lognormal error τ, where τ² = ln(1 + CV²).",
    "ln S_{y} ∼ Normal(ln s_{y}, τ_{y})",
)
_FISHERY = (
    "The harvest rate U divides the run into catch and spawners. The counted catch C has an error κ from its "
    "CV, if it has one.",
    "s_{y} = (1 − U_{y}) n_{y}",
    "ln C_{y} ∼ Normal(ln(U_{y} n_{y}), κ_{y})",
)
OBSERVATIONS = {
    "independent": (
        "The true log spawners are normal, with an estimated mean and standard deviation. Recruits have a "
        "separate lognormal error if the data give their CV, and are otherwise taken as counted.",
    ),
    "shared": (
        "The spawners of a year are part of that year's run, so one error multiplies the counts of both, as "
        "in Ludwig and Walters (1981).",
    ),
    "catch": ("The run n of a year is the recruits of one brood.",),
    "age": (
        "As in Fleischman and others (2013), a brood returns at ages a in shares p, which vary about π with "
        "concentration D. A year's run n is the sum of its ages, and its age sample x has effective size m. "
        "The recruits of broods that were left out, or spawned before the first count, are lognormal.",
        "p_{y} ∼ Dirichlet(D π)",
        "n_{y,a} = r_{y−a} p_{y−a,a}",
        "x_{y} ∼ Multinomial(m_{y}, n_{y,a} / n_{y})",
    ),
}
HARVEST_RATES = {
    "estimated": (
        "Harvest rates may rise with z, the log of the run less its mean.",
        "logit U_{y} ∼ Normal(μ_{U} + b z_{y}, σ_{U})",
    ),
    "beta": ("Harvest rates follow a beta distribution, with an estimated mean and concentration.",),
    **dict.fromkeys(("uniform", "uniform_without_closures"), ("Harvest rates are uniform from 0 to 1.",)),
}
# The name of each family of priors that PyMC spells otherwise, and of its arguments in their order.
_FAMILIES = {
    "Normal": ("Normal", "mean", "sd"),
    "TruncatedNormal": ("Normal", "mean", "sd"),
    "LogNormal": ("Lognormal", "log mean", "log sd"),
    "HalfNormal": ("Half-normal", "scale"),
    "StudentT": ("Student's t", "degrees of freedom", "centre", "scale"),
    "Cauchy": ("Cauchy", "centre", "scale"),
    "HalfCauchy": ("Half-Cauchy", "scale"),
    "Exponential": ("Exponential", "rate"),
    "Gamma": ("Gamma", "shape", "rate"),
    "InverseGamma": ("Inverse gamma", "shape", "scale"),
    "Beta": ("Beta", "first shape", "second shape"),
    "Pareto": ("Pareto", "shape", "scale"),
    "Uniform": ("Uniform",),
}


def methods_sections(results: Mapping[str, Assessment]) -> list[Section]:
    """The methods, and then the works that they cite. Odd and even years may each have a result, by name."""
    fitted = {line: result for line, result in results.items() if result.status != "no_curve"}
    models = {
        f"{label} in {line} years" if line else label: result.average.models[name]
        for line, result in fitted.items()
        for name, label in model_names(result).items()
    }
    blocks: list[Block] = []
    if fitted:
        blocks += [Heading("The stock-recruitment model"), *_recruitment(models)]
        blocks += [Heading("The counts"), *_by_models(models, _counts)]
        if not next(iter(fitted.values())).stock.yield_obstacle:
            blocks += [Heading("Yield and the goal"), *_goal(list(fitted.values()))]
        blocks += [Heading("Priors and fitting"), *_fitting(models, list(fitted.values()))]
        blocks += [_priors_table(models), _settings(models)]
    blocks += dict.fromkeys(
        Text(text) for result in results.values() if result.status == "no_curve" for text in _no_curve(result)
    )
    notes = [note for result in results.values() for note in result.notes]
    cited = " ".join([*texts_in(blocks), *notes]).replace("(", "")
    works = [Text(work) for name, work in SOURCES.items() if name.replace("(", "").rstrip(")") in cited]
    return [Section(title, own) for title, own in (("Methods", blocks), ("References", works)) if own]


def assumptions(notes: Iterable[str]) -> Bullets:
    """Those about the model, less the choice of observation model and priors, which the methods state."""
    return Bullets(
        [
            note
            for note in of_kind(notes, "earlier_release", "model")
            if not any(setting.option in ("errors", "priors") for setting in note.settings)
        ]
    )


def _no_curve(advice: Any) -> Iterator[str]:
    if advice.range:
        yield (
            f"The range is the 90% interval of S_MSY that the prior alone gives, on the {advice.basis} curve "
            "of Ricker (1954). Parameters that were given no prior have the usual ones for salmon."
        )
    if advice.percentile:
        yield (
            "A percentile range follows Clark and others (2014): its bounds are percentiles of the past "
            "escapements, chosen by their contrast and by the precision of the counts. The rule is not "
            "advised at a mean harvest rate of 40% or more, where ADF&G asks for at least the 25th and 75th "
            "percentiles."
        )


def _stated(words: str, *equations: str) -> list[Block]:
    return [Text(words), *map(Equation, equations)]


def _by_models(
    models: Mapping[str, FittedModel], state: Callable[[FittedModel], Iterable[Block]]
) -> Iterator[Block]:
    """What is true of each model, said once. Where the models differ, each statement names its own."""
    groups: dict[tuple[Block, ...], list[str]] = {}
    for label, model in models.items():
        groups.setdefault(tuple(state(model)), []).append(label)
    for blocks, labels in groups.items():
        if blocks and len(groups) > 1:
            yield Text(f"The following holds for {listed(labels)}.")
        yield from blocks


def _recruitment(models: Mapping[str, FittedModel]) -> Iterator[Block]:
    # Models are averaged only if they have the same counts, weights and kind of counting error.
    first = next(iter(models.values()))
    spec, stock = first.spec, first.design.stock
    kind = "regression" if spec.observation.exact else "state-space model"
    recruits = "smolts" if stock.has_marine_survival else "recruits"
    yield Text(
        "Errors in counting spawners bias an ordinary regression, and can hide overfishing (Walters and "
        f"Ludwig 1981). In this Bayesian {kind}, the true spawners s of brood year y give the true "
        f"{recruits} r through a curve f of median recruits and a process error u. Normal distributions are "
        "written with their standard deviation."
    )
    yield from _by_models(models, _terms)
    curves = {model.spec.curve.name: model.spec.curve for model in models.values()}
    known = [CURVES[name] for name, curve in curves.items() if is_built_in(curve) and name in CURVES]
    if known:
        words, equations = zip(*known, strict=True)
        yield from _stated(f"Here f is {', or '.join(words)}.", *equations)
    for name, curve in curves.items():
        if not (is_built_in(curve) and name in CURVES):
            yield Text(f"The curve named {name} was written by the analyst, who must give its equation.")
    if any(curve.delays for curve in curves.values()):
        yield Text(
            "In Larkin's curve the earlier spawners are the true ones, and any with no count are estimated. "
            "Yields are for a constant escapement, at which it is Ricker's curve with β the sum of the four."
        )
    if varying_columns(stock):
        yield from _stated(
            f"The curve acts on {output_name(stock)}, in place of s. Here e is their number for each "
            "spawner, and ē is its mean over the broods. Yields are in all spawners, at the mean e of "
            f"{format_years(recent_years(stock))}, or of the record for the long term.",
            "s_{y} e_{y} / ē",
        )
    yield from _by_models(models, _process)
    if spec.discount < 1:
        yield Text(f"Each year back from the latest brood multiplies a brood's weight by {spec.discount:g}.")
    if "weight" in stock.table:
        yield Text("Each brood's process density is raised to the weight that the data give that brood.")


def _terms(model: FittedModel) -> Iterator[Block]:
    covariates, is_shared = model.spec.covariates, has_year_effect(model.samples)
    terms = {"ln f(s_{y})": True, "Σ_{k} c_{k} X_{k,y}": covariates, "w_{y}": is_shared, "u_{y}": True}
    yield Equation("ln r_{y} = " + " + ".join(term for term, is_there in terms.items() if is_there))
    if covariates:
        yield Text(f"The covariates X, each standardised and with an effect c, are {listed(covariates)}.")
    if is_shared:
        words = "All the stocks share w, a yearly departure in productivity."
        yield from _stated(words, "w_{y} ∼ Normal(0, σ_{year})")


def _process(model: FittedModel) -> Iterator[Block]:
    parts, step = model.spec.process.parts, model.design.step
    stated = [] if any("phi" in part.unknowns for part in parts) else [PROCESSES["iid"]]
    for part in parts:
        stated.append(PROCESSES.get(part.name, (f"The process has the part {part.name}.",)))
        if chances := getattr(part, "chances", None):
            histories = "; ".join(f"{HISTORIES[kind]} ({chance:.0%})" for kind, chance in chances.items())
            words = (
                f"The fit weighs these histories, from the prior chances shown: {histories}. At a step, H "
                "goes from 0 to 1, in any year that leaves three broods on each side. Long-term conditions "
                "are the average of the whole record."
            )
            stated.append((words, *(text for kind in sorted(chances) for text in CHANGES.get(kind, ()))))
    for words, *equations in stated:
        yield from _stated(words, *(text.replace("y−1", f"y−{step}") for text in equations))
    if step > 1 and parts:
        yield Text("The brood before is two years back, since odd and even years do not mix.")


def _counts(model: FittedModel) -> Iterator[Block]:
    stock, spec = model.design.stock, model.spec
    if spec.observation.exact:
        yield Text("The counts of spawners and of recruits were taken as exact.")
    else:
        yield from _stated(*COUNT)
        if stock.counts is not None:
            words = f"Each index I ({listed(map(str, stock.catchabilities))}) has its own catchability q."
            yield from _stated(words, "ln I_{j,y} ∼ Normal(ln(q_{j} s_{y}), τ_{j,y})")
    if spec.errors != "none":
        yield from _stated(*OBSERVATIONS.get(spec.errors, (f"The observation model is {spec.errors}.",)))
    if spec.errors in ("catch", "age"):
        yield from _stated(*_FISHERY)
    if rates := HARVEST_RATES.get(spec.harvest_rates):
        yield from _stated(*rates)
    if spec.observation.by_age and stock.worked_out.get("catch"):
        yield Text("A catch that was worked out from a harvest rate has the error of that year's spawners.")
    others = {"hatchery fish": "hatchery_share" in stock.table, "repeat spawners": stock.has_repeat_spawners}
    if names := [name for name, is_there in others.items() if is_there]:
        yield Text(f"The run leaves out {listed(names)}, who count as parents but not as recruits.")
    for name, words in ((MARINE, "marine survivals are lognormal"), (REPEAT, "repeat survivals are normal")):
        if not yearly(stock, name).empty:
            yield Text(
                f"The yearly {words}, with an estimated mean and spread. Their likelihood is raised to the "
                "power (1 − ρ) / (1 + ρ), where ρ is the correlation of neighbouring years."
            )


def _goal(results: Sequence[Assessment]) -> Iterator[Block]:
    stock, posterior = results[0].stock, results[0].decision_draws()
    recruits, spawners, terms = "f(s)", "s", []
    if posterior.basis == "mean":
        recruits += " exp(V / 2)"
        terms.append("V is the long-run variance of log recruits about the curve")
        specs = [model.spec for model in results[0].average.models.values()]
        if any(spec.priors == "reference" for spec in specs):
            terms[-1] += " (under the reference prior, V is held at an estimate)"
        if any(part.name == "student_t" for spec in specs for part in spec.process.parts):
            terms[-1] += " (under Student's t, V comes from the scale σ)"
    if stock.has_marine_survival:
        recruits = f"M {recruits}"
        terms.append("M is the marine survival of smolts")
    if stock.has_repeat_spawners:
        spawners = "(1 − k) s"
        terms.append("k is the share of spawners who spawn again")
    words = f"Each draw from the posterior gives a sustained yield Y on its {posterior.basis} curve."
    if terms:
        words += f" Here {listed(terms)}."
    yield from _stated(words, f"Y(s) = {recruits} − {spawners}")
    rule = (
        "The advised goal is the escapement with the largest share of MSY, averaged over the draws, less a "
        "penalty of a quarter of MSY for lying under half of a draw's S_MSY."
        if posterior.advised
        else "The goal is the Bayes equivalent of Ludwig and Walters (1981): the escapement with the largest "
        "yield, averaged over the draws."
    )
    rule += (
        " Its range holds the escapements with an 80% chance of at least 80% of MSY. If the goal's own "
        "chance is under 89%, the range asks for nine tenths of that chance instead."
    )
    if any(result.goal and unseen_below(result.decision_draws(), result.goal) for result in results):
        rule += (
            " The goal lies below nine tenths of the escapements. So its stated chances give up to half of "
            "the say to a curve that is level down to a corner, which may lie anywhere below them."
        )
    yield Text(rule)


def _fitting(models: Mapping[str, FittedModel], results: Sequence[Assessment]) -> Iterator[Block]:
    record, runs = next(iter(models.values())).record, dict[str, list[str]]()
    for label, model in models.items():
        run = "{} chains of {:,} draws, from seed {}".format(*model.shape, model.record.seed)
        runs.setdefault(run, []).append(label)
    sizes = [f"{run}, for {listed(labels)}" if len(runs) > 1 else run for run, labels in runs.items()]
    parameters = pd.concat([model.record.diagnostics for model in models.values()])
    said = [
        "The posterior was sampled with the No-U-Turn sampler (Hoffman and Gelman 2014) in "
        f"{'; '.join(sizes)}. The largest R-hat of any parameter was {parameters['r_hat'].max():.3f}, and "
        f"the fewest effective draws {parameters['ess_bulk'].min():,.0f}."
    ]
    average, posterior = results[0].average, results[0].decision_draws()
    if len(average.models) > 1 and average.weighting == "posterior_probability":
        said.append("The models' probabilities come from bridge sampling (Meng and Wong 1996).")
    is_guarded = posterior.advised and not of_kind(results[0].notes, "earlier_release")
    curves = set(posterior.by_curve())
    if is_guarded and curves.intersection(RICKERS) and curves.difference(RICKERS):
        said.append(f"At least {LEAST_WEIGHT:.0%} of the weight always goes to {guarded_name(curves)}.")
    if record.extended_with:
        said.append(f"The analyst extended this model with {listed(record.extended_with)}.")
    if record.pooled_with:
        said.append(f"Productivity was pooled among these stocks, in one fit: {listed(record.pooled_with)}.")
    if name := capacity_with_prior(models.values()):
        said.append(f"The prior on β follows from the prior on {quantity_label(name)}.")
    if all(result.converged for result in results):
        said.append(
            "The checks follow Sands (1995), and reweight the posterior where they can (Vehtari and others "
            "2024)."
        )
    said.append(
        "The fit was made with bayes_sr {bayes_sr} and PyMC {pymc} (Abril-Pla and others 2023).".format(
            **record.versions
        )
    )
    if record.versions["bayes_sr"] != __version__:
        said.append(f"This report was written with bayes_sr {__version__}.")
    yield Text(" ".join(said))


def prior_in_words(prior: Prior) -> str:
    family, *names = _FAMILIES[prior.distribution]
    own = [f"{name} {value:.4g}" for name, value in zip(names, arguments(prior).values(), strict=True)]
    cuts = [
        f"{side} {format_count(prior.parameters[end])}"
        for end, side in (("lower", "above"), ("upper", "below"))
        if end in prior.parameters
    ]
    return ", ".join([f"{family} ({', '.join(own)})" if own else family, *cuts])


def priors_of(model: FittedModel) -> dict[str, str]:
    """Each parameter's prior, in words."""
    design, record = model.design, model.record
    # A pooled fit from an earlier release kept its shared priors only as text.
    said = dict(record.priors)
    for name, choice in design.choices.items():
        said[name] = prior_in_words(choice.truncated) if choice.truncated else choice.describe()
        if choice.scaled:
            said[name] += f", with fish in units of {format_count(design.scale)}"
    for name, prior in {**design.other_priors, **record.shared_priors}.items():
        said[name] = prior_in_words(prior) if prior else "Uniform"
    if design.other_priors.get("maturity"):
        said["maturity"] += ", for the chance of returning at each age but the last"
    if record.pooled_with:
        said["log_alpha"] = "Normal, with a mean and sd that the stocks share"
    return said


def _priors_table(models: Mapping[str, FittedModel]) -> Table:
    priors = {label: pd.Series(priors_of(model), name="prior") for label, model in models.items()}
    values = pd.concat(priors, names=["model", "parameter"]).to_frame()
    cells = {}
    for parameter, rows in values.reset_index().groupby("parameter", sort=False):
        cells[parameter_label(str(parameter))] = "; ".join(
            str(prior) if len(labels) == len(models) else f"{listed(labels)}: {prior}"
            for prior, labels in rows.groupby("prior", sort=False)["model"]
        )
    return Table("priors", "The priors", values, pd.DataFrame({"Prior": cells}).rename_axis("Parameter"))


def _settings(models: Mapping[str, FittedModel]) -> Sheet:
    def written(value: Any) -> str:
        return str(getattr(value, "name", "" if value is None or value in ((), {}) else value))

    columns = {
        label: {name: written(value) for name, value in model.arguments.items()}
        | {"then extended with": ", ".join(model.record.extended_with)}
        | model.record.versions
        for label, model in models.items()
    }
    caption = "The arguments and versions that repeat each fit"
    return Sheet("model", caption, pd.DataFrame(columns).fillna("").rename_axis("argument"))
