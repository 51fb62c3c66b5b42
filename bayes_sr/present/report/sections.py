"""The sections that give the evidence: data, fit, comparison, recruits to expect and checks."""

from collections.abc import Collection

import pandas as pd

from bayes_sr import plots
from bayes_sr.analysis.advice.result import Advice, model_tables
from bayes_sr.analysis.comparing.comparison import Comparison, verdict_on
from bayes_sr.analysis.reviewing.results import TITLES, Review
from bayes_sr.core.blocks import (
    Attachment,
    Block,
    Bullets,
    Heading,
    Section,
    Table,
    Text,
    captioned,
)
from bayes_sr.core.current_goal import CurrentGoal
from bayes_sr.core.display import Display
from bayes_sr.core.formatting import are_whole, format_count, format_fish, format_number, format_years
from bayes_sr.core.intervals import interval
from bayes_sr.core.labels import model_label, parameter_label, scores_table
from bayes_sr.core.messages import sentences
from bayes_sr.core.stock import Stock, counted_from
from bayes_sr.core.zeros import failed_broods
from bayes_sr.decisions.regret import regret
from bayes_sr.models.fitting.assessment import Assessment
from bayes_sr.models.fitting.prior_share import capacity_with_prior, mostly_prior
from bayes_sr.models.fitting.result import Fit, all_fits, members
from bayes_sr.present.report.files import RECIPE
from bayes_sr.present.report.opening import PageOpening
from bayes_sr.present.report.page import optional_picture, picture


def _leading(result: Assessment) -> tuple[str, Fit]:
    name, (_, fit) = max(members(result).items(), key=lambda item: item[1][0])
    return name, fit


def _rounded(value: float) -> str:
    """Whole fish, or four figures of a rate or of a count in thousands."""
    return format_count(round(value) if value >= 1000 else float(f"{value:.4g}"))


def data_section(stock: Stock, fitted: Collection[int] = ()) -> Section:
    """``fitted`` are the brood years in the model, which may have more than the table has whole counts of."""
    shares = pd.DataFrame() if stock.ages is None else stock.ages.add_prefix("age_")
    zeros = {name: dict.fromkeys(stock.zeros.get(name, []), 0.0) for name in ("spawners", "recruits")}
    years = stock.table.index.union(pd.Index(list(zeros["spawners"]), int, name="year"))
    table = stock.table.reindex(years).fillna(zeros)
    used = pd.Series("not used", years, name="brood")
    used[used.index.isin(fitted)] = "fitted in part"
    used[used.index.isin(failed_broods(stock))] = "failed"
    used[used.index.isin(stock.excluded)], used[stock.broods.index] = "excluded", "used"
    counts = table.map(_rounded, na_action="ignore")
    counts.update(table.filter(like="_cv").map("{:.2g}".format, na_action="ignore"))
    values = table.join(shares).join(used)
    shown = counts.join(shares.map("{:.0%}".format, na_action="ignore")).join(used)
    shown = shown.rename(
        columns=lambda name: name.replace("_cv", " CV").replace("_", " ").capitalize().replace(" cv", " CV")
    )
    caption = "Counts by year. Recruits are the offspring of that year's spawners"
    caption += "; catch is by return year" * ("catch" in values)
    if stock.has_only_escapements:
        values, shown = values.drop(columns=["recruits", "brood"]), shown.drop(columns=["Recruits", "Brood"])
        caption = "Counts by year"
    read = Display(stock)
    blocks: list[Block] = [
        Text(sentences(f"{read.title}.", *filter(None, [counted_from(stock)]))),
        Table("data", caption, values, shown),
    ]
    if stock.counts is not None:
        caption = "Each count of the spawners. The table above has their splice"
        blocks.append(Table("counts", caption, stock.counts, stock.counts.map(_rounded, na_action="ignore")))
    if stock.recipe:
        text = (
            "The recipe records every choice that was made in reading the table, so that it can be repeated."
        )
        blocks.append(Attachment(text, RECIPE, stock.recipe.as_toml().encode("utf-8", "backslashreplace")))
    return Section("The data as read", blocks)


def regimes_sections(result: Assessment) -> list[Section]:
    """For the weightiest of the models that have regimes, if any has."""
    having = {name: pair for name, pair in members(result).items() if pair[1].sampled.spec.process.switching}
    if not having:
        return []
    name, (_, fit) = max(having.items(), key=lambda item: item[1][0])
    found = fit.regimes()
    blocks: list[Block] = [
        Text(f"{Display(found).title} This section is from one model alone: {model_label(name)}.")
    ]
    blocks += Display(found).answer
    blocks.append(picture("Each brood's regime, if there are two.", plots.regimes, fit, height=2.6))
    return [Section("Regimes", [*blocks, Bullets(found.notes)])]


def fit_section(result: Assessment, head: PageOpening, current: CurrentGoal | None) -> Section:
    is_present = result.average.weight_on("trend") > 0.5 and not result.decision_draws().period
    blocks: list[Block] = [
        picture(
            f"The median curve{', in the conditions that the latest brood met' * is_present}. Each brood is "
            "labelled with its year, and its count is joined to its estimate once counting error is allowed "
            "for.",
            plots.curve,
            result,
            current=current,
            height=4.6,
        ),
        picture(
            "Spawners as counted, and as the model estimates them.", plots.spawners, result, current=current
        ),
    ]
    # Otherwise the report's first figure has it.
    if not result.average.weight_on("trend"):
        caption = "Productivity over time, with the effect of crowding taken out."
        blocks.append(picture(caption, plots.productivity, result))
    if head.goal.value is not None:
        name, leading = _leading(result)
        blocks.append(
            optional_picture(
                f"The joint posterior of the model with the most weight, {model_label(name)}.",
                plots.joint_posterior,
                leading,
            )
        )
    if capacity_with_prior(fit.sampled for _, fit in members(result).values()):
        blocks.append(
            optional_picture(
                "The prior that was given, and what the counts made of it.",
                plots.prior_and_posterior,
                result,
                current=current,
            )
        )
    if isinstance(result, Advice):
        blocks[:0] = model_tables(result)
    return Section("The fit", [*blocks, *_parameters(result)])


def _parameters(result: Assessment) -> list[Block]:
    """A column for each model. The file of the table has each parameter's convergence as well."""
    fits = {name: fit.sampled for name, fit in all_fits(result).items()}
    values = pd.concat({name: fit.parameters() for name, fit in fits.items()}, names=["model", "parameter"])
    assumed = [(name, parameter) for name, fit in fits.items() for parameter in mostly_prior(fit)]
    values["mostly_prior"] = values.index.isin(assumed)
    ends = values[["median", "lower", "upper"]].map(format_number)
    cells = ends["median"] + " (" + ends["lower"] + " to " + ends["upper"] + ")"
    cells = cells.mask(values["mostly_prior"], "Mostly prior: " + cells)
    shown = cells.unstack("model", sort=False).fillna("-")
    shown = shown.rename(index=parameter_label, columns=model_label).rename_axis(
        index="Parameter", columns=None
    )
    said = [
        "A value marked “Mostly prior” is an assumption, and not an estimate: the counts have hardly moved "
        "or narrowed its prior."
    ] * bool(assumed)
    if any("change_kind" in fit.samples for fit in fits.values()):
        said.append(
            "The size of a drift or a step applies only if the stock had that history. Here ln α is the "
            "record's average, and β lies midway across any step."
        )
    return [
        Table("parameters", "Parameters: posterior medians, with 90% intervals", values, shown),
        *[Text(" ".join(said))] * bool(said),
        Text(
            f"Of the two measures of convergence, the largest R-hat of these parameters is "
            f"{values['r_hat'].max():.3f}, and the smallest number of effective draws is "
            f"{values['ess_bulk'].min():,.0f}."
        ),
    ]


def comparison_section(
    models: Comparison | str, head: PageOpening, averaged: bool, current: CurrentGoal | None
) -> Section:
    title = "The comparison of curves"
    if isinstance(models, str):
        return Section(title, [Text(models)])
    if not models.converged:
        failed = ", ".join(name for name, fit in models.fits.items() if not fit.converged)
        return Section(title, [Text(f"The curves cannot be compared: these did not converge: {failed}.")])
    has_ages = _leading(models)[1].sampled.spec.observation.by_age
    on_broods = ", on the brood table," * (models.stock.ages is not None and not has_ages)
    use = (
        f"This report averages their goals by {models.average.wording}, and their "
        f"predictions by {models.for_predictions.wording}."
        if averaged
        else f"This comparison{on_broods} is of fit alone: the curve that fits best is not "
        "always safe for a goal, and the rest of the report does not use it."
    )
    blocks: list[Block] = [
        Text(f"{verdict_on(models.table.rename(model_label))} {use}"),
        scores_table(models.table),
        Text("Stacking weights give the mixture that predicts best. Probabilities lean more on the priors."),
        picture(
            "The curves that were compared, each with its weight in their average.",
            plots.curve,
            models,
            current=current,
            goal=averaged,
            labels=False,
            height=4.4,
        ),
    ]
    if averaged and head.goal.value is not None:
        losses = Display(regret(models.decision_draws()))
        blocks += [*captioned(losses.answer, losses.title), Bullets(losses.notes)]
    return Section(title, blocks)


def _returning_broods(result: Assessment) -> list[Block]:
    stock = result.stock
    later = stock.table["spawners"].dropna().loc[stock.broods.index[-1] + 1 :]
    waiting = later[~later.index.isin(stock.excluded)]
    if waiting.empty:
        return [Text("The table has no count of spawners whose offspring are still to return.")]
    rows = [result.predict(count, year=int(year), observed=True) for year, count in waiting.items()]
    forecast = pd.concat(rows).set_axis(waiting.index.rename("brood_year"))
    # The age model has fitted the broods that have begun to return, and knows more of them than the curve.
    draws, weights = result.average.by_brood("true_recruits")
    begun = draws.columns.intersection(waiting.index)
    for year in begun:
        forecast.loc[year, ["lower", "median", "upper"]] = interval(draws[year].to_numpy(), weights, 0.9)
    basis = (
        f"The figures for {format_years(begun)} are estimates of true recruits that include the fish back so "
        "far. Any later ones come from the curve alone."
        if len(begun)
        else "These come from the curve alone. Any fish that are already back have not been used."
    )
    return [Table("forecast", "Recruits from the broods that have not fully returned", forecast), Text(basis)]


def recruits_section(result: Assessment, with_run: bool) -> Section:
    """``with_run`` adds the age model's view of the next run, for a page that has no other."""
    stock = result.stock
    text = "These 90% intervals include the uncertainty of the curve and the swings from year to year."
    if result.average.weight_on("autocorrelation", "trend") < 0.5:
        text += (
            " They take each year's luck as independent of the last, which on real stocks makes them "
            "somewhat too narrow. A model that lets the stock change forecasts better."
        )
    blocks: list[Block] = [Text(text), *_returning_broods(result)]
    name, fit = _leading(result)
    if with_run and fit.sampled.spec.observation.by_age:
        caption = (
            f"The run of {fit.sampled.design.coords['year'][-1] + 1} by age, from the model "
            f"{model_label(name)}"
        )
        blocks += [
            Table("run_forecast", caption, fit.forecast_run().drop(columns="year")),
            Text("That is the model's own view of the run, and has not been tried on earlier years."),
        ]
    places = stock.broods["spawners"].quantile([0, 0.25, 0.5, 0.75, 1]).to_numpy()
    names = pd.Index(["smallest", "lower quartile", "median", "upper quartile", "largest"], name="escapement")
    blocks += [
        Table(
            "predictions",
            "Recruits from escapements like those observed",
            predictions := result.predict(places).set_axis(names),
            predictions.map(format_fish, is_whole=are_whole(stock.escapements)),
        ),
        picture(
            "What one brood may return, from the smallest, median and largest escapements.",
            plots.predictive_density,
            result,
            height=3,
        ),
    ]
    return Section("Recruits to expect", blocks)


def checks_section(result: Assessment, review: Review, current: CurrentGoal | None) -> Section:
    blocks: list[Block] = [Text(sentences(*review.notes))]
    goals = {name: check.table["goal"] for name, check in review.checks.items() if "goal" in check.table}
    series = [name for name in ("drop_one", "retrospective") if name in goals and goals[name].count()]
    if any(column.count() for column in goals.values()):
        height = 1.2 + 0.17 * sum(
            3 if name in series else min(len(column) - 1, 12) for name, column in goals.items()
        )
        blocks.append(
            picture(
                "The goal under each change that the checks tried.",
                plots.sensitivity,
                review,
                current=current,
                height=height,
            )
        )
    for name, check in review.checks.items():
        blocks += [Heading(TITLES[name], check.verdict), Text(sentences(check.sentence, *check.notes))]
        if name == "trend":
            blocks.append(picture("Residuals by brood year.", plots.residuals, result, height=2.4))
        elif name == "predictive" and check.concern is not None:
            blocks.append(Table("check_predictive", "The data against simulations from the fit", check.table))
        elif name in series:
            blocks.append(
                picture(
                    f"{TITLES[name]}: each goal.",
                    plots.sensitivity,
                    review,
                    name,
                    current=current,
                    height=2.6,
                )
            )
    return Section("The checks", blocks)
