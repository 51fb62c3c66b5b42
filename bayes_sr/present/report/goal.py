"""The sections on the goal and the status. They show no advice that the verdict withholds."""

from collections.abc import Callable

import pandas as pd

from bayes_sr import plots
from bayes_sr.analysis.advice.result import Advice
from bayes_sr.core.blocks import Block, Bullets, Section, Table, Text
from bayes_sr.core.current_goal import CurrentGoal
from bayes_sr.core.display import Display
from bayes_sr.core.formatting import format_number
from bayes_sr.core.intervals import interval
from bayes_sr.core.labels import CURVE_BASES, glossary, labelled
from bayes_sr.core.messages import sentences
from bayes_sr.core.notes import of_kind
from bayes_sr.decisions.draws import Posterior
from bayes_sr.decisions.goal_rules import goal_of
from bayes_sr.decisions.profiles import Outcomes
from bayes_sr.decisions.status import POLICY, Benchmarks, describe_status
from bayes_sr.models.fitting.assessment import Assessment, shown_status
from bayes_sr.present.report.opening import PageOpening
from bayes_sr.present.report.page import optional_picture, picture

_POINTS = ("S_MSY", "U_MSY", "MSY", "S_max", "S_eq", "S_gen")


def goal_section(result: Assessment, head: PageOpening, current: CurrentGoal | None) -> Section:
    if head.goal.status == "recent_zeros":
        return Section(
            "Why there is no goal", [Text(sentences(*of_kind(head.goal.notes, "zero_counts", "no_goal")))]
        )
    yields = picture(
        "Expected yield on the mean curve, with and without correction for counting error. Solid lines "
        "average over what is uncertain about the curve; dashed lines take the estimates as true. The band "
        "is the 90% interval of the sustained yield.",
        plots.yield_curves,
        result,
        current=current,
        height=4,
    )
    blocks: list[Block] = [yields]
    if head.goal.value is None:
        warning = Text(sentences(*of_kind(head.goal.notes, "no_goal"), "No peak in this figure is a goal."))
        return Section("Why there is no goal", [warning, *blocks])
    firm = head.goal.is_recommended
    if not firm:
        blocks.insert(0, Text("Everything in this section rests on the curve's form, beyond the data."))
    already = {*result.escapement().notes, *head.goal.notes}

    def unsaid(notes: list[str]) -> list[str]:
        return [note for note in notes if note not in already]

    asked = head.ranges[0] if head.has_own_standard else None
    for kind, caption in (
        ("yield", "Optimal-yield profile: the chance that an escapement sustains 70, 80 or 90% of MSY."),
        (
            "overfishing",
            "Overfishing profile: the chance of under 70, 80 or 90% of MSY, from too few spawners.",
        ),
        ("recruitment", "Optimal-recruitment profile: the chance of 70, 80 or 90% of the most recruits."),
    ):
        blocks.append(
            picture(caption, plots.profiles, result, kind, goal_range=asked, current=current, height=3.2)
        )
    blocks += [
        Bullets(unsaid(result.profiles().notes)),
        *[ranges_table(head)] * head.has_own_standard,
        *_reference_points(result, unsaid),
    ]
    return Section("The goal and its range" if firm else "What the curve suggests", blocks)


def change_sections(result: Assessment) -> list[Section]:
    """Present conditions beside the long term, for advice whose models allow for a change."""
    if not isinstance(result, Advice) or not result.change or result.status == "no_yield":
        return []
    rows = {
        "At present": _conditions(result.decision_draws(None, None)),
        "Long term": _conditions(result.long_term.decision_draws()),
    }
    values = pd.DataFrame(rows).rename_axis("figure")
    shown = values.map(format_number).replace("-", "none").astype(object)
    shown.loc["U_MSY"] = values.loc["U_MSY"].map("{:.0%}".format)
    caption = "The goal, and the posterior medians of the reference points"
    text = f"{Display(result.change).title} The long term is the average of the whole record."
    blocks: list[Block] = [
        Text(text),
        Table("change", caption, values, labelled(shown, "index", basis=result.basis)),
    ]
    return [] if result.decision_draws().period else [Section("Present and long-term conditions", blocks)]


def _conditions(posterior: Posterior) -> dict[str, float]:
    outcomes = Outcomes(posterior)
    medians = {name: interval(outcomes.points[name], outcomes.weights, 0.5)[1] for name in _POINTS[:3]}
    return {"goal": goal_of(posterior).value or float("nan"), **medians}


def status_sections(
    result: Assessment, benchmarks: Benchmarks | None, current: CurrentGoal | None
) -> list[Section]:
    """The red, amber and green zones are shown only to one who has given their ``benchmarks``."""
    if (status := shown_status(result, benchmarks or POLICY)) is None:
        return []
    said = goal_of(result.decision_draws()).notes
    blocks: list[Block] = [
        *map(Text, describe_status(status, zones=benchmarks is not None)),
        Bullets([note for note in status.notes if note not in said]),
    ]
    kobe = (
        "Each year's estimated spawners and harvest rate, against the long-term S_MSY and the latest U_MSY. "
        "Top left is too few spawners and too much harvest."
    )
    return [
        Section(
            "Present status",
            [*blocks, optional_picture(kobe, plots.kobe, result, current=current)] if result.goal else blocks,
        )
    ]


def ranges_table(head: PageOpening) -> Table:
    columns = ["level", "prob", "lower", "upper", "status", "best_escapement", "best_probability"]
    values = pd.DataFrame([{name: getattr(found, name) for name in columns} for found in head.ranges])
    values["range"] = [
        "none" if found.lower is None else f"{format_number(found.lower)} to {format_number(found.upper)}"
        for found in head.ranges
    ]
    shown = values.pivot(index="level", columns="prob", values="range").fillna("")
    shown = shown.rename(index=lambda x: f"{100 * x:g}% of MSY", columns=lambda p: f"{100 * p:g}% chance")
    caption = "Ranges of spawners under other standards"
    return Table(
        "goal_ranges", caption, values[columns].set_index("level"), shown.rename_axis("Yield of at least")
    )


def _reference_points(result: Assessment, unsaid: Callable[[list[str]], list[str]]) -> list[Block]:
    points = result.reference_points()
    text = points.table.map(lambda value: "no limit" if value == float("inf") else format_number(value))
    rates = text.index.str.startswith("U_MSY")
    text.loc[rates] = points.table[rates].map("{:.0%}".format, na_action="ignore").fillna("-")
    cells = pd.concat([text["median"], text["lower"] + " to " + text["upper"]], axis=1)
    cells = cells.replace("no limit to no limit", "no limit")
    shown = pd.DataFrame(
        [(*cells.loc[f"{name}_mean"], *cells.loc[name]) for name in _POINTS],
        _POINTS,
        ["Mean curve", "90% interval", "Median curve", "90% interval"],
    )
    is_present = result.average.weight_on("trend") > 0 and not result.decision_draws().period
    when = " in present conditions" * is_present
    table = Table(
        "reference_points",
        f"Reference points{when}: posterior medians",
        points.table.rename_axis("point"),
        shown,
    )
    return [
        table,
        Text(
            f"{glossary(*_POINTS)} {CURVE_BASES} The goal, its range and the status use the "
            f"{result.decision_draws().basis} curve."
        ),
        Bullets(unsaid(points.notes)),
    ]
