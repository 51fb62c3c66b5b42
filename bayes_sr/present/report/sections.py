"""The sections that every report has, as far as its stock allows, and those that its arguments call for."""

from collections.abc import Collection, Iterable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from bayes_sr import plots
from bayes_sr.analysis.advice.result import Advice, model_tables
from bayes_sr.analysis.forecast.result import RunForecast
from bayes_sr.analysis.last_review import Update
from bayes_sr.analysis.projection.result import Projection
from bayes_sr.analysis.reviewing.results import TITLES, Review
from bayes_sr.analysis.yield_table import yield_obstacle, yield_table
from bayes_sr.core.blocks import (
    Attachment,
    Block,
    Bullets,
    Section,
    Sheet,
    Table,
    Text,
    Warnings,
    captioned,
    texts_in,
)
from bayes_sr.core.current_goal import CurrentGoal
from bayes_sr.core.display import Display
from bayes_sr.core.formatting import (
    are_whole,
    format_chance,
    format_count,
    format_fish,
    format_number,
    format_share,
    listed,
)
from bayes_sr.core.intervals import interval
from bayes_sr.core.labels import CURVE_BASES, analysis_label, glossary, labelled
from bayes_sr.core.messages import Message, sentences
from bayes_sr.core.notes import at_level, of_kind
from bayes_sr.core.stock import Stock
from bayes_sr.core.zeros import failed_broods
from bayes_sr.decisions.goal import GOOD_YIELD
from bayes_sr.decisions.goal_evaluation import LONG_TERM, PRESENT, describe_record, record_table
from bayes_sr.decisions.goal_rules import describe_yield
from bayes_sr.decisions.profiles import Outcomes
from bayes_sr.models.fitting.assessment import Assessment, shows_both_goals
from bayes_sr.models.fitting.prior_share import capacity_with_prior
from bayes_sr.present.plots.futures import height as projection_height
from bayes_sr.present.plots.style import model_names
from bayes_sr.present.report.content import heading
from bayes_sr.present.report.files import RECIPE
from bayes_sr.present.report.methods import assumptions
from bayes_sr.present.report.opening import Findings, bounded
from bayes_sr.present.report.page import picture

# The notes that tell a panel which counts were used. Those on how the file was read are for the analyst.
_ON_THE_DATA = ("requested", "splice", "zero_escapement", "left_out", "filled_in")
_POINTS = ("S_MSY", "U_MSY", "MSY", "S_max", "S_eq", "S_gen")
_ERROR_SIZES = {"cv": "CV", "sigma_obs": "log-scale error", "ratio": "variance over the process variance"}
_PLACES = {"lower": "lower bound", "upper": "upper bound", "overall": "average"}
_RISKS = {
    "p_yield": f"Chance of {GOOD_YIELD:.0%} of MSY or more",
    "p_overfishing": "Chance of overfishing",
    "p_below_replacement": "Chance of not replacing itself",
}
_SERIES = {
    "drop_one": "The goal with each brood left out in turn.",
    "retrospective": "The goal as it would have been with fewer broods.",
}
_SINCE_REVIEW = {
    "broods": "Broods",
    "goal": "goal",
    "long_term_goal": "long_term_goal",
    "range_lower": f"Lowest escapement with an 80% chance of {GOOD_YIELD:.0%} of MSY",
    "range_upper": "Highest escapement with that chance",
}


def with_intervals(ends: pd.DataFrame) -> pd.Series:
    """From text in the order median, lower, upper. A number that is exact or unknown has no interval."""
    cells = [mid if low == high else f"{mid} ({low} to {high})" for mid, low, high in ends.to_numpy()]
    return pd.Series(cells, ends.index, object)


def data_table(stock: Stock, fitted: Collection[int] = ()) -> pd.DataFrame:
    """``fitted`` are the brood years in the model, which may have more than the table has whole counts of."""
    zeros = {name: dict.fromkeys(stock.zeros.get(name, []), 0.0) for name in ("spawners", "recruits")}
    years = stock.table.index.union(pd.Index(list(zeros["spawners"]), int, name="year"))
    table = stock.table.reindex(years).fillna(zeros)
    if stock.ages is not None:
        table = table.join(stock.ages.add_prefix("age_"))
    if stock.has_only_escapements:
        return table.drop(columns="recruits")
    used = pd.Series("not used", years, name="brood")
    used[used.index.isin(fitted)] = "fitted in part"
    used[used.index.isin(failed_broods(stock))] = "failed"
    used[used.index.isin(stock.excluded)], used[stock.broods.index] = "excluded", "used"
    return table.join(used)


def fitted_data(result: Assessment) -> pd.DataFrame:
    years = {year for model in result.average.models.values() for year in model.years}
    return data_table(result.stock, years)


def data_section(found: Findings, recent: Iterable[str], with_productivity: bool) -> Section:
    """The first page had no room for the ``recent`` sentences, and may have had none for productivity."""
    result, stock = found.result, found.result.stock
    counts, broods = stock.escapements, stock.broods.index
    said = [
        f"The data have {len(counts)} escapements, {counts.index[0]}-{counts.index[-1]}, which range from "
        f"{format_number(counts.min())} to {format_number(counts.max())}."
    ]
    if len(broods):
        said.append(f"Recruits are known for {len(broods)} broods, {broods[0]}-{broods[-1]}.")
    blocks: list[Block] = [Sheet("data", "The counts by year", fitted_data(result))]
    if stock.counts is not None:
        blocks.append(Sheet("counts", "Each series of counts", stock.counts))
    if stock.recipe:
        recipe = stock.recipe.as_toml().encode("utf-8", "backslashreplace")
        blocks.append(Attachment("Every choice that was made in reading the table", RECIPE, recipe))
    if result.spawner_cvs() is not None:
        said += _counting_error(result)
    blocks += [Text(sentences(*said)), Bullets(of_kind(result.notes, *_ON_THE_DATA))]
    if recent := sentences(*recent):
        blocks.append(Text(recent))
    if found.goal.status == "no_curve":
        blocks.append(assumptions(result.notes))
    elif result.spawner_cvs() is not None or not found.current:
        caption = "Spawners as counted, and as the model estimates them."
        blocks.append(picture(caption, plots.spawners, result, height=2.7))
    if with_productivity and found.goal.status != "no_curve":
        caption = "Productivity by brood year, with the effect of crowding taken out."
        blocks.append(picture(caption, plots.productivity, result, height=2.5))
    return Section("The stock and its data", blocks)


def _counting_error(result: Assessment) -> list[str]:
    """Every model has the same prior for it, but an estimate of its own."""
    models = [model for _, model in result.average.weighted()]
    counting = models[0].design.counting
    said: list[str] = list(dict.fromkeys([counting.note, *of_kind(result.notes, "assumed_counting_error")]))
    if name := counting.parameter:
        ends = interval(np.concatenate([one.samples[name] for one in models]), result.average.draw_weights())
        estimate = "{1:.2g} (90% interval {0:.2g} to {2:.2g})".format(*ends)
        said.append(f"After fitting, the counts' {_ERROR_SIZES[name]} is {estimate}.")
    return said


def models_section(found: Findings) -> Section:
    result, current, names = found.result, found.request.current, model_names(found.result)
    blocks: list[Block] = []
    if isinstance(result, Advice) and (tables := model_tables(result)):
        values, shown, caption = tables[0].values, tables[0].cells, tables[0].caption
        if found.current and found.current.by_model is not None:
            verdicts = found.current.by_model["verdict"]
            values = values.join(verdicts)
            shown["Verdict"] = verdicts.rename(analysis_label)
            caption += ". The verdict is on the current goal"
        blocks.append(Table("by_model", caption, values, shown))
    elif len(names) > 1:
        weights = (f"{names[name]} ({format_share(share)})" for name, share in result.average.weights.items())
        blocks.append(Text(f"The models and their weights are {listed(weights)}."))
    else:
        blocks.append(Text(f"This report rests on one model, {listed(names.values())}, and tries no other."))
    blocks.append(assumptions(result.notes))
    if isinstance(result, Advice) and result.change and not result.change.direction:
        blocks.append(Text(Display(result.change).title))
    if found.goal.value is not None:
        blocks += _reference_points(found)
    if capacity_with_prior(model for _, model in result.average.weighted()):
        caption = "The prior that was given, and what the counts made of it."
        blocks.append(picture(caption, plots.prior_and_posterior, result, current=current, height=2.8))
    return Section("The goal under each model" if len(names) > 1 else "The model", blocks)


def _reference_points(found: Findings) -> list[Block]:
    def cells(table: pd.DataFrame, basis: str) -> list[str]:
        table = table[["median", "lower", "upper"]]
        text, rates = table.map(bounded), table.index.str.startswith("U_MSY")
        text.loc[rates] = table[rates].map("{:.0%}".format, na_action="ignore").fillna("-")
        return list(with_intervals(text)[[f"{name}_mean" if basis == "mean" else name for name in _POINTS]])

    result, basis = found.result, found.goal.basis
    points = result.reference_points()
    columns = {f"{curve.title()} curve": cells(points.table, curve) for curve in ("mean", "median")}
    is_present = result.average.weight_on("trend") > 0 and not result.decision_draws().period
    if isinstance(result, Advice) and shows_both_goals(result):
        columns[f"Long term, {basis} curve"] = cells(result.long_term.reference_points().table, basis)
    when = f" in {PRESENT}" if is_present else ""
    caption = f"Reference points{when}: posterior medians, with 90% intervals"
    shown = pd.DataFrame(columns, _POINTS)
    already = {*result.escapement().notes, *found.goal.notes, *result.notes}
    return [
        Table("reference_points", caption, points.table.rename_axis("point"), shown),
        Text(
            sentences(
                glossary(*_POINTS), CURVE_BASES, *(note for note in points.notes if note not in already)
            )
        ),
    ]


def yield_section(found: Findings) -> Section:
    result, request, goal = found.result, found.request, found.goal
    blocks: list[Block] = []
    if goal.value is not None:
        if not goal.is_recommended:
            blocks.append(Text("The profile rests on the curve's form, beyond the data."))
        elif not (found.current or found.recommended):
            blocks.append(Text(describe_yield(Outcomes(result.decision_draws()), goal.value)))
        figure = picture(
            "The optimal-yield profile: the chance that an escapement sustains 70, 80 or 90% of MSY.",
            plots.profiles,
            result,
            goal_range=found.ranges[0] if found.has_own_standard else None,
            current=request.current,
            recommended=request.recommended and request.recommended[1:],
            height=3.1,
        )
        columns = ["level", "prob", "lower", "upper", "status", "best_escapement", "best_probability"]
        ranges = pd.DataFrame([vars(one) for one in found.ranges])[columns].set_index("level")
        blocks += [
            figure,
            Sheet("profiles", "The profiles of yield, overfishing and recruitment", result.profiles().table),
            Sheet("goal_ranges", "Ranges of spawners under other standards", ranges),
        ]
    elif goal.status in ("no_optimum", "no_surplus"):
        caption = "Expected yield on the mean curve. No peak in this figure is a goal."
        draw = partial(plots.yield_curves, uncorrected=False, current=request.current)
        blocks.append(picture(caption, draw, result))
    if not found.recommended:
        blocks += _risk_tables(found)
    if not yield_obstacle(result.stock):
        blocks.append(_past_yields(result.stock))
    return Section("The yield profile and past yields" if goal.value else "Yield", blocks)


def _past_yields(stock: Stock) -> Table:
    values = yield_table(stock)
    fish = values.map(format_fish, is_whole=are_whole(stock.escapements))
    shown = fish.assign(broods=values["broods"]).rename(columns=heading)
    bins = pd.Index([" to ".join(map(format_count, ends)) for ends in values.index], name="Escapement")
    caption = (
        "Markov yield table: recruits less spawners, as counted, in overlapping bins of escapement. It uses "
        "no curve, and allows for neither counting error nor a change in productivity"
    )
    return Table("yield_table", caption, values, shown.set_axis(bins))


def recommended_section(found: Findings) -> Section:
    blocks: list[Block] = []
    if found.recommended:
        blocks += [Text(found.current.reason)] if found.current else []
        blocks += _risk_tables(found)
    return Section("The recommended goal and its risks", blocks)


def _risk_tables(found: Findings) -> Iterator[Table]:
    """The author's range, the current goal and the advised range, as many as there are, on the same risks."""
    judged = {"recommended": found.recommended, "current": found.current}
    if found.current and found.request.recommended == (None, *found.current.current.latest[1:]):
        del judged["current"]
    both = [(whose, one.table, one.long_term_table) for whose, one in judged.items() if one]
    has_two = any(long_term is not None for *_, long_term in both)
    for place, name, when in ((0, "risks", PRESENT), (1, "risks_long_term", LONG_TERM)):
        tables = {whose: table for whose, *own in both if (table := own[place]) is not None}
        if not tables:
            continue
        columns = [
            table.filter(like="current_").rename(columns=lambda name, to=whose: name.replace("current", to))
            for whose, table in tables.items()
        ]
        values = pd.concat([*columns, next(iter(tables.values())).filter(like="advised_")], axis=1)
        rows = values.T.rename(lambda name: "{}: {}".format(*_whose_place(name)))
        shown = pd.DataFrame(
            {
                "Spawners": rows["spawners"],
                "Average yield of a brood (90% interval)": with_intervals(
                    rows[["expected_yield", "yield_lower", "yield_upper"]].map(format_number)
                ),
                **{label: rows[risk].map(format_chance) for risk, label in _RISKS.items()},
            }
        )
        caption = "Yield and risk at each bound, and averaged across each range"
        caption += f", in {when}" if has_two else ""
        caption += f" ({found.goal.basis} curve)."
        if name == "risks" or found.goal.status == "recent_zeros":
            caption += f" Overfishing is a yield under {GOOD_YIELD:.0%} of MSY, from too few spawners."
        if (rows["yield_lower"] < 0).any():
            caption += " A negative yield means that even an unfished stock would shrink."
        yield Table(name, caption, values, shown)


def _whose_place(column: str) -> tuple[str, str]:
    whose, _, place = column.partition("_")
    return whose.title(), _PLACES[place]


def record_section(found: Findings) -> Section:
    blocks: list[Block] = []
    if judged := found.current:
        table = record_table(judged.years, judged.stock)
        # Otherwise the first figure shows this.
        if found.goal.status != "no_curve":
            caption = "Each year's escapement against the goal of that year, which is shaded."
            blocks.append(picture(caption, judged.plot, height=2.7))
        blocks += [Text(describe_record(judged.years, judged.current)), Sheet(**vars(table))]
    return Section("Escapements against the goal", blocks)


def update_section(update: Update, current: CurrentGoal | None) -> Section:
    earlier, now = update.earlier, update.now
    rows = update.table.reindex([name for name in _SINCE_REVIEW if name in update.table.index])
    shown = rows.map(bounded).set_axis(
        [f"Broods to {one.stock.broods.index[-1]}" for one in (earlier, now)], axis=1
    )
    shown.loc["broods"] = [str(len(one.stock.broods)) for one in (earlier, now)]
    caption = (
        "This report's own models, fitted to the broods of the last review and to today's. That review's "
        "published figures may differ, since they came from its own model and counts"
    )
    blocks: list[Block] = [
        Text(" ".join(update.sentences)),
        Table(
            "last_review",
            caption,
            update.table,
            labelled(shown.rename(_SINCE_REVIEW), "index").rename_axis(None),
        ),
    ]
    caption = "The curve now (solid) and at the last review (dashed). Squares are the broods added since."
    blocks.append(picture(caption, plots.curve, now, earlier=earlier, current=current, height=4))
    if earlier.goal and now.goal:
        caption = "The yield profile now (solid) and at the last review (dashed)."
        blocks.append(picture(caption, plots.profiles, now, earlier=earlier, current=current, height=3))
    return Section("Since the last review", blocks)


def checks_section(
    result: Assessment, review: Review, current: CurrentGoal | None, is_brief: bool
) -> Section:
    """A brief section has one figure, as each of two lines does."""
    blocks: list[Block] = [Sheet("checks", "What each check found", review.table)]
    blocks += [
        Sheet(f"check_{name}", TITLES[name], check.table)
        for name, check in review.checks.items()
        if not check.table.empty
    ]
    goals = {name: check.table["goal"] for name, check in review.checks.items() if "goal" in check.table}
    if any(column.count() for column in goals.values()):
        # A long series is shown by its extremes.
        rows = sum(3 if name in _SERIES else len(own) - 1 for name, own in goals.items())
        caption = "The goal under each change that the checks tried."
        height = min(1.1 + 0.15 * rows, 8)
        blocks.append(picture(caption, plots.sensitivity, review, current=current, height=height))
    # Checks that could not be made for one reason share a paragraph.
    findings: dict[tuple[str, Message], list[str]] = {}
    for name, check in sorted(review.checks.items(), key=lambda item: not item[1].concern):
        # That check's note is on its table, which only the files have.
        said = sentences(check.sentence, *([] if name == "predictive" else check.notes))
        findings.setdefault((check.verdict, said), []).append(name)
    for (verdict, said), names in findings.items():
        blocks.append(Text(said, f"{'; '.join(TITLES[name] for name in names)}: {verdict}."))
        if is_brief:
            continue
        if (name := names[0]) == "trend":
            blocks.append(picture("Residuals by brood year.", plots.residuals, result, height=2.1))
        elif name in _SERIES and name in goals and goals[name].count():
            blocks.append(picture(_SERIES[name], plots.sensitivity, review, name, height=2.2))
    if review.notes:
        blocks.append(Text(sentences(*review.notes)))
    return Section("What the answer depends on", blocks if review.checks else [])


def projection_section(future: Projection, result: Assessment, current: CurrentGoal | None) -> Section:
    shown = Display(future)
    assert shown.picture is not None
    own = [note for note in shown.notes if note not in result.notes]
    sources = dict.fromkeys(
        f"{listed(model_names(one.result).values())}, fitted to {len(one.result.stock.broods)} broods"
        for one in future.setup.populations
    )
    figure = partial(plots.projection, current=current)
    blocks: list[Block] = [
        Text(shown.title),
        Warnings(at_level(own, "warning")),
        *captioned(shown.answer, "What each harvest rule brings"),
        picture(shown.picture.caption, figure, future, height=projection_height(future)),
        *shown.more,
        Text(f"The futures are drawn from {'; and '.join(sources)}.", "Assumptions."),
        Bullets(at_level(own, "assumption")),
    ]
    return Section("The projection", blocks)


def forecast_section(forecast: RunForecast, result: Assessment) -> Section:
    shown = Display(forecast)
    assert shown.picture is not None
    own = [note for note in forecast.notes if note not in result.notes]
    table, total = forecast.table, forecast.table.loc["total", "median"]
    main = table.loc[table["median"] >= 0.01 * total, ["median", "lower", "upper"]]
    fish = with_intervals(main.map(format_fish, is_whole=are_whole(result.stock.escapements)))
    caption = f"The run of {forecast.year} by age. Medians need not add up"
    if len(main) < len(table):
        caption += ", and an age with under 1% of the run is only in the total"
    by_age = fish.to_frame(f"Median ({100 * forecast.prob:g}% interval)").rename(str.title).rename_axis("Age")
    blocks: list[Block] = [
        Text(sentences(shown.headline, *texts_in(shown.answer))),
        Warnings(at_level(own, "warning")),
        picture(shown.picture.caption, forecast.plot, height=3.2),
        Table("next_run", caption, table, by_age),
        Sheet(
            "next_run_accuracy",
            "Each method's forecast, and its mean error of the log run",
            forecast.accuracy,
        ),
        Sheet("next_run_record", "The earlier forecasts", forecast.record),
        Text(
            "The forecast mixes simple predictions of each age from earlier returns and spawners, by how "
            "well each has done. It does not use this report's fit, and is of the run before any catch.",
            "Assumptions.",
        ),
        Bullets([note for note in at_level(own, "assumption") if note.kind not in ("reading", "unit")]),
    ]
    return Section("The coming run", blocks)
