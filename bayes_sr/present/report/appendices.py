"""The sections that an author adds by name. Each gives its blocks, or the reason that it has none."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import pandas as pd

from bayes_sr import plots
from bayes_sr.analysis.advice.result import Advice
from bayes_sr.analysis.comparing.comparison import Comparison, verdict_on
from bayes_sr.analysis.estimates import PROB, age_estimates, brood_estimates, yearly_estimates
from bayes_sr.core.blocks import Block, Bullets, Table, Text, captioned
from bayes_sr.core.display import Display
from bayes_sr.core.formatting import are_whole, format_count, format_fish, format_number, format_years
from bayes_sr.core.labels import parameter_label, scores_table
from bayes_sr.core.notes import about, of_kind
from bayes_sr.core.stock import Stock, counted_from
from bayes_sr.decisions.goal import why_none
from bayes_sr.decisions.goal_evaluation import record_table
from bayes_sr.decisions.status import POLICY, describe_status
from bayes_sr.models.fitting.assessment import Assessment, shown_status
from bayes_sr.models.fitting.prior_share import mostly_prior
from bayes_sr.models.fitting.result import members
from bayes_sr.present.plots.style import model_names
from bayes_sr.present.report.content import heading
from bayes_sr.present.report.opening import Findings
from bayes_sr.present.report.page import picture
from bayes_sr.present.report.sections import fitted_data, with_intervals

_INTERVALS = f"posterior medians, with {PROB:.0%} intervals"
_Format = Callable[[float], str]
_percent: _Format = "{:.0%}".format
_PROFILES = {
    "overfishing": "Overfishing profile: the chance of under 70, 80 or 90% of MSY, from too few spawners.",
    "recruitment": "Optimal-recruitment profile: the chance of 70, 80 or 90% of the most recruits.",
}


def appendix(name: str, found: Findings) -> list[Block]:
    if name != "counts" and found.goal.status == "no_curve":
        return [Text("This needs a curve, and none could be fitted.")]
    if name not in ("counts", "fit") and not found.result.converged:
        return [Text("This needs a fit that has converged.")]
    return list(_APPENDICES[name](found))


def _rounded(value: float) -> str:
    """Whole fish, or four figures of a rate or of a count in thousands."""
    return format_count(round(value) if value >= 1000 else float(f"{value:.4g}"))


def _counts(found: Findings) -> Iterator[Block]:
    stock, values = found.result.stock, fitted_data(found.result)
    shown = values.select_dtypes("number").map(_rounded, na_action="ignore")
    shown.update(values.filter(like="_cv").map("{:.2g}".format, na_action="ignore"))
    shown.update(values.filter(regex="^age_").map(_percent, na_action="ignore"))
    shown = shown.join(values.filter(["brood"])).rename(columns=heading)
    caption = "Counts by year"
    if "recruits" in values:
        caption += ". Recruits are the offspring of that year's spawners, and any catch is by return year"
    read = [*filter(None, [counted_from(stock)]), *of_kind(stock.notes, "reading", "no_recruits", "detail")]
    yield Bullets(read)
    yield Table("data", caption, values, shown)
    if stock.counts is not None:
        caption = "Each count of the spawners. The table above has their splice"
        yield Table("counts", caption, stock.counts, stock.counts.map(_rounded, na_action="ignore"))
    if found.current:
        yield record_table(found.current.years, stock)


def _cells(values: pd.DataFrame, columns: Mapping[str, tuple[str, _Format]]) -> pd.DataFrame:
    """Each quantity with its interval, under its label."""
    cells = {
        label: with_intervals(values[[name, f"{name}_lower", f"{name}_upper"]].dropna().map(written))
        for name, (label, written) in columns.items()
        if name in values
    }
    return pd.DataFrame(cells, values.index)


def _age_labels(values: pd.DataFrame, stock: Stock) -> dict[str, str]:
    """An end age says so if rare ages were pooled with it."""
    ages = [int(name[4:]) for name in values if name.startswith("age_") and name[4:].isdigit()]
    labels = {f"age_{age}": f"Age {age}" for age in ages}
    if ages and stock.ages is not None:
        seen = stock.ages.columns[stock.ages.sum() > 0]
        if seen.min() < ages[0]:
            labels[f"age_{ages[0]}"] += " or younger"
        if seen.max() > ages[-1]:
            labels[f"age_{ages[-1]}"] += " or older"
    return labels


def _estimates(found: Findings) -> Iterator[Block]:
    result, stock = found.result, found.result.stock
    years, ages, broods = yearly_estimates(result), age_estimates(result), brood_estimates(result)
    fish: _Format = partial(format_fish, is_whole=are_whole(stock.escapements))
    columns = {
        "escapement": ("Escapement", fish),
        "run": ("Run", fish),
        "harvest_rate": ("Harvest rate", _percent),
    }
    caption = f"Estimates by year, which allow for counting error: {_INTERVALS}"
    if "run" in years and "catch" not in stock.table:
        caption += (
            ". The catch is taken as the year's counted return less its counted spawners. A dash marks a "
            "year whose return is not wholly counted, or is under its spawners"
        )
    yield Table("estimates", caption, years, _cells(years, columns))
    if not ages.filter(like="_lower").empty:
        shown = _cells(ages, {name: (label, _percent) for name, label in _age_labels(ages, stock).items()})
        yield Table("ages", f"Each age's share of the run: {_INTERVALS}", ages, shown)
    elif not ages.empty:
        caption = "Each age's share of the run, as counted. The model has no ages, so it gives no intervals"
        yield Table("ages", caption, ages, ages.map(_percent).rename(columns=heading))
    columns = {"spawners": ("Spawners", fish), "recruits": ("Recruits", fish)}
    columns["recruits_per_spawner"] = "Recruits per spawner", format_number
    labels = _age_labels(broods, stock)
    shown = _cells(broods, columns).join(broods[list(labels)].map(fish).rename(columns=labels))
    caption = f"The estimated brood table: {_INTERVALS}"
    if len(begun := broods["recruits"].dropna().index.difference(stock.broods.index)):
        caption += f". The recruits of {format_years(begun)} were only partly counted"
    if broods["recruits"].isna().any():
        caption += ". A dash marks a brood that was not fitted, such as one that has yet to return"
    yield Table("brood_table", caption, broods, shown)


def _fit(found: Findings) -> Iterator[Block]:
    result, names = found.result, model_names(found.result)
    is_present = result.average.weight_on("trend") > 0.5 and not result.decision_draws().period
    caption = (
        f"The median curve{', in present conditions' if is_present else ''}. Each brood is labelled with its "
        "year, and its count is joined to its estimate once counting error is allowed for."
    )
    yield picture(caption, plots.curve, result, current=found.request.current, height=4.6)
    # Otherwise the report has it already.
    if not result.average.weight_on("trend"):
        caption = "Productivity over time, with the effect of crowding taken out."
        yield picture(caption, plots.productivity, result)
    yield parameters_table(result)
    models = result.average.models
    yield Bullets(
        [
            about(names[name], note)
            for name in models
            for note in of_kind(models[name].record.notes, "sampling")
        ]
    )
    switching = {
        name: pair for name, pair in members(result).items() if pair[1].sampled.spec.process.switching
    }
    if switching:
        name, (_, fit) = max(switching.items(), key=lambda item: item[1][0])
        shown = Display(fit.regimes())
        yield Text(f"{shown.title} This is from one model alone: {names[name]}.", "Regimes.")
        yield from captioned(shown.answer, "The goal in each regime")
        yield picture("Each brood's regime, if there are two.", plots.regimes, fit, height=2.6)
        yield Bullets(shown.notes)


def parameters_table(result: Assessment) -> Table:
    """A column for each model. The file of the table has each parameter's convergence as well."""
    models = result.average.models
    values = pd.concat(
        {name: model.parameters() for name, model in models.items()}, names=["model", "parameter"]
    )
    assumed = [(name, parameter) for name, model in models.items() for parameter in mostly_prior(model)]
    values["mostly_prior"] = values.index.isin(assumed)
    cells = with_intervals(values[["median", "lower", "upper"]].map(format_number))
    shown = cells.mask(values["mostly_prior"], cells + " *").unstack("model", sort=False).fillna("-")
    shown = shown.rename(index=parameter_label, columns=model_names(result))
    caption = "Parameters: posterior medians, with 90% intervals"
    if assumed:
        caption += (
            ". A star marks an assumption, and not an estimate: the counts have hardly changed its prior"
        )
    if any("change_kind" in model.samples for model in models.values()):
        caption += (
            ". The size of a drift or a step applies only if the stock had that history. Here ln α is the "
            "record's average, and β lies midway across any step"
        )
    return Table("parameters", caption, values, shown.rename_axis(index="Parameter", columns=None))


def _curves(found: Findings) -> Iterator[Block]:
    result, names = found.result, model_names(found.result)
    models = result.models if isinstance(result, Advice) else result
    if len(names) == 1 or not isinstance(models, Comparison):
        yield Text("Only one curve was fitted, so there is none to compare it with.")
        return
    caption = "Each model's median curve, with its weight in the goal."
    draw = partial(plots.curve, each=True, labels=False, current=found.request.current)
    yield picture(caption, draw, result, height=4.4)
    if not models.converged:
        yield Text("The models cannot be scored, since not all of them converged.")
        return
    scores = scores_table(models.table.rename(names))
    yield Text(
        f"{verdict_on(scores.values)} Stacking weights give the mixture that predicts best. Probabilities "
        "lean more on the priors."
    )
    yield Table(scores.name, scores.caption, models.table, scores.shown)
    if models is result and found.goal.value is not None:
        losses = models.regret()
        shown = losses.table.rename(index=names, columns=names | {"goal": "Goal"})
        yield Table("regret", Display(losses).title, losses.table, shown)
        yield Bullets(losses.notes)


def _profiles(found: Findings) -> Iterator[Block]:
    result, current = found.result, found.request.current
    if found.goal.value is None:
        yield Text(f"There are no profiles, because {why_none(found.goal.status)}.")
        return
    caption = (
        "Expected yield on the mean curve, with and without correction for counting error. Solid lines "
        "average over what is uncertain about the curve; dashed lines take the estimates as true."
    )
    yield picture(caption, plots.yield_curves, result, current=current, height=4)
    for kind, caption in _PROFILES.items():
        yield picture(caption, plots.profiles, result, kind, current=current, height=3.1)


def _status(found: Findings) -> Iterator[Block]:
    """The red, amber and green zones are shown only to one who has given their benchmarks."""
    result, benchmarks = found.result, found.request.benchmarks
    if (status := shown_status(result, benchmarks or POLICY)) is None:
        yield Text(f"There are no benchmarks to judge the stock by, because {why_none(found.goal.status)}.")
        return
    yield from map(Text, describe_status(status, zones=benchmarks is not None))
    yield Bullets([note for note in status.notes if note not in (*found.goal.notes, *result.notes)])
    if result.goal and "harvest_rate" in yearly_estimates(result):
        caption = (
            "Each year's estimated spawners and harvest rate, against the long-term S_MSY and the latest "
            "U_MSY. Top left is too few spawners and too much harvest."
        )
        yield picture(caption, plots.kobe, result, current=found.request.current)


_APPENDICES = {
    "counts": _counts,
    "estimates": _estimates,
    "fit": _fit,
    "curves": _curves,
    "profiles": _profiles,
    "status": _status,
}
