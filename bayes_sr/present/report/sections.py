"""The sections that give the evidence: data, fit, comparison, recruits to expect, checks and model."""

from collections.abc import Collection
from importlib.metadata import version
from typing import Any

import pandas as pd

from bayes_sr import __version__, plots
from bayes_sr.analysis.advice.result import Advice
from bayes_sr.analysis.advice.statement import model_table
from bayes_sr.analysis.comparing.comparison import Comparison
from bayes_sr.analysis.reviewing.results import TITLES, Review
from bayes_sr.core.blocks import Block, Bullets, Heading, Listing, Section, Table, Text, captioned, texts_in
from bayes_sr.core.display import Display
from bayes_sr.core.formatting import format_count, format_share, format_years
from bayes_sr.core.labels import scores_table
from bayes_sr.core.messages import sentences
from bayes_sr.core.notes import of_kind
from bayes_sr.core.options import OPTIONS
from bayes_sr.core.stock import Stock
from bayes_sr.core.zeros import failed_broods
from bayes_sr.decisions.reference_points import interval
from bayes_sr.decisions.regret import regret
from bayes_sr.models.fitting.members import all_fits, members, pooled_samples, weight_on
from bayes_sr.models.fitting.prediction import Predictor
from bayes_sr.models.fitting.prior_share import capacity_with_prior
from bayes_sr.models.fitting.result import Fit
from bayes_sr.present.report.opening import PageOpening
from bayes_sr.present.report.page import optional_picture, picture


def _leading(result: Predictor) -> tuple[str, Fit]:
    name, (_, fit) = max(members(result).items(), key=lambda item: item[1][0])
    return name, fit


def data_section(stock: Stock, fitted: Collection[int] = ()) -> Section:
    """``fitted`` are the brood years in the model, which may have more than the table has whole counts of."""
    shares = pd.DataFrame() if stock.ages is None else stock.ages.add_prefix("age_")
    used = pd.Series("not used", stock.table.index, name="brood")
    used[used.index.isin(fitted)] = "fitted in part"
    used[used.index.isin(failed_broods(stock))] = "failed"
    used[used.index.isin(stock.excluded)], used[stock.broods.index] = "excluded", "used"
    counts = stock.table.map(format_count, na_action="ignore")
    values = stock.table.join(shares).join(used)
    shown = counts.join(shares.map("{:.0%}".format, na_action="ignore")).join(used)
    shown = shown.rename(columns=lambda name: name.replace("_", " "))
    caption = "Counts by year. Recruits are the offspring of that year's spawners"
    caption += "; catch is by return year" * ("catch" in values)
    if stock.has_only_escapements:
        values, shown = (table.drop(columns=["recruits", "brood"]) for table in (values, shown))
        caption = "Counts by year"
    read = Display(stock)
    blocks: list[Block] = [
        Text(sentences(f"{read.title}.", *texts_in(read.answer))),
        Table("data", caption, values, shown),
    ]
    if stock.counts is not None:
        caption = "Each count of the spawners. The table above has their splice"
        blocks.append(
            Table("counts", caption, stock.counts, stock.counts.map(format_count, na_action="ignore"))
        )
    if stock.recipe:
        blocks += [
            Heading("The recipe: every choice that was made in reading the table"),
            Listing(str(stock.recipe)),
        ]
    return Section("The data as read", blocks)


def regimes_sections(result: Predictor) -> list[Section]:
    """For the weightiest of the models that have regimes, if any has."""
    having = {name: pair for name, pair in members(result).items() if pair[1].sampled.spec.process.switching}
    if not having:
        return []
    name, (_, fit) = max(having.items(), key=lambda item: item[1][0])
    found = fit.regimes()
    blocks: list[Block] = [Text(f"{Display(found).title} This section is from the {name} model alone.")]
    blocks += Display(found).answer
    blocks.append(picture("Each brood's regime, if there are two.", plots.regimes, fit, height=2.6))
    return [Section("Regimes", [*blocks, Bullets(found.notes)])]


def fit_section(result: Predictor, head: PageOpening) -> Section:
    blocks: list[Block] = [
        picture(
            "The curve. Each count is joined to its estimate once counting error is allowed for.",
            plots.curve,
            result,
            height=4.2,
        ),
        picture("Spawners as counted, and as the model estimates them.", plots.spawners, result),
        picture("Productivity over time, with the effect of crowding taken out.", plots.productivity, result),
    ]
    if head.goal.value is not None:
        name, leading = _leading(result)
        blocks.append(
            optional_picture(f"The joint posterior of the {name} model.", plots.joint_posterior, leading)
        )
    if capacity_with_prior(fit.sampled for _, fit in members(result).values()):
        blocks.append(
            optional_picture(
                "The prior that was given, and what the counts made of it.", plots.prior_and_posterior, result
            )
        )
    if isinstance(result, Advice) and head.goal.value is not None:
        blocks.insert(0, model_table(result))
    values = pd.concat(
        {name: fit.sampled.parameters() for name, fit in all_fits(result).items()},
        names=["model", "parameter"],
    )
    shown = values.set_axis([f"{model}: {name}" for model, name in values.index])
    caption = "Parameters, with 90% intervals. Convergence needs r_hat under 1.01 and each ess at least 400"
    return Section("The fit", [*blocks, Table("parameters", caption, values, shown)])


def comparison_section(models: Comparison | str, head: PageOpening, averaged: bool) -> Section:
    title = "The comparison of curves"
    if isinstance(models, str):
        return Section(title, [Text(models)])
    if not models.converged:
        failed = ", ".join(name for name, fit in models.fits.items() if not fit.converged)
        return Section(title, [Text(f"The curves cannot be compared: these did not converge: {failed}.")])
    errors = _leading(models)[1].sampled.spec.errors
    use = (
        f"This report averages their goals by {models.for_goals.wording}, and their "
        f"predictions by {models.for_predictions.wording}."
        if averaged
        else f"This comparison, with the {errors} observation model, is of fit alone: the curve "
        "that fits best is not "
        "always safe for a goal, and the rest of the report does not use it."
    )
    blocks: list[Block] = [
        Text(f"{models.verdict} {use}"),
        scores_table(models.table),
        picture(
            "Stacking weights give the mixture that predicts best. Probabilities lean more on the priors.",
            plots.model_weights,
            models,
            height=1.3 + 0.4 * len(models.table),
        ),
    ]
    if averaged and head.goal.value is not None:
        losses = Display(regret(models.decision_draws()))
        blocks += [*captioned(losses.answer, losses.title), Bullets(losses.notes)]
    return Section(title, blocks)


def _returning_broods(result: Predictor) -> list[Block]:
    stock = result.stock
    later = stock.table["spawners"].dropna().loc[stock.broods.index[-1] + 1 :]
    waiting = later[~later.index.isin(stock.excluded)]
    if waiting.empty:
        return [Text("The table has no count of spawners whose offspring are still to return.")]
    rows = [result.predict(count, year=int(year), observed=True) for year, count in waiting.items()]
    forecast = pd.concat(rows).set_axis(waiting.index.rename("brood_year"))
    # The age model has fitted the broods that have begun to return, and knows more of them than the curve.
    draws, weights = pooled_samples(result, "true_recruits")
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


def recruits_section(result: Predictor, with_run: bool) -> Section:
    """``with_run`` adds the age model's view of the next run, for a page that has no other."""
    stock = result.stock
    text = "These 90% intervals include the uncertainty of the curve and the swings from year to year."
    if weight_on(result, "autocorrelation", "trend") < 0.5:
        text += (
            " They take each year's luck as independent of the last, which on real stocks makes them "
            "somewhat too narrow. The changing process forecasts better."
        )
    blocks: list[Block] = [Text(text), *_returning_broods(result)]
    name, fit = _leading(result)
    if with_run and fit.sampled.spec.observation.by_age:
        caption = f"The run of {fit.sampled.design.coords['year'][-1] + 1} by age, from the {name} model"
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
            result.predict(places).set_axis(names),
        ),
        picture(
            "What one brood may return, from the smallest, median and largest escapements.",
            plots.predictive_density,
            result,
            height=3,
        ),
    ]
    return Section("Recruits to expect", blocks)


def checks_section(result: Predictor, review: Review) -> Section:
    blocks: list[Block] = [Text(sentences(*review.notes))]
    goals = {name: check.table["goal"] for name, check in review.checks.items() if "goal" in check.table}
    series = [name for name in ("drop_one", "retrospective") if name in goals and goals[name].count()]
    if any(column.count() for column in goals.values()):
        height = 1.2 + 0.17 * sum(
            3 if name in series else min(len(column) - 1, 12) for name, column in goals.items()
        )
        blocks.append(
            picture("The goal under each change tried below.", plots.sensitivity, review, height=height)
        )
    for name, check in review.checks.items():
        blocks += [Heading(TITLES[name], check.verdict), Text(sentences(check.sentence, *check.notes))]
        if name == "trend":
            blocks.append(picture("Residuals by brood year.", plots.residuals, result, height=2.4))
        elif name == "predictive" and check.concern is not None:
            blocks.append(Table("check_predictive", "The data against simulations from the fit", check.table))
        elif name in series:
            blocks.append(picture(f"{TITLES[name]}: each goal.", plots.sensitivity, review, name, height=2.6))
    return Section("The checks", blocks)


def model_section(result: Predictor) -> Section:
    fits = all_fits(result)
    settings = pd.DataFrame(
        {
            name: {key: _setting(value) for key, value in fit.sampled.arguments.items()}
            for name, fit in fits.items()
        }
    )
    weights = result.decision_draws().weights
    if any(added := [", ".join(fit.sampled.record.extended_with) for fit in fits.values()]):
        settings.loc["then extended with"] = added
    settings.loc["weight"] = [format_share(weights.get(name, 0.0)) for name in fits]
    priors = pd.concat(
        {name: pd.Series(fit.priors, name="prior") for name, fit in fits.items()},
        names=["model", "parameter"],
    ).to_frame()
    shown = (
        priors.reset_index()
        .groupby(["parameter", "prior"], sort=False)["model"]
        .agg(", ".join)
        .reset_index("prior")
    )
    used = next(iter(fits.values())).versions
    return Section(
        "The model, priors, seed and versions",
        [
            Table(
                "model",
                "The settings of each fit",
                settings.fillna("-").rename_axis("argument"),
                settings.fillna("-")
                .rename(lambda name: OPTIONS[name].label if name in OPTIONS else name)
                .rename_axis("Setting"),
            ),
            Table("priors", "Priors", priors, shown),
            Bullets(of_kind(result.notes, "sampling")),
            Text(f"Fitted with {', '.join(f'{name} {number}' for name, number in used.items())}."),
            Text(f"Reported with bayes_sr {__version__} and matplotlib {version('matplotlib')}."),
        ],
    )


def _setting(value: Any) -> str:
    return str(getattr(value, "name", "-" if value is None or value in ((), {}) else value))
