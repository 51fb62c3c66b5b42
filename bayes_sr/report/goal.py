"""The section on the goal. It shows no advice that the verdict withholds."""

from collections.abc import Callable

import pandas as pd

from bayes_sr import plots
from bayes_sr.decisions.benchmarks import Benchmarks
from bayes_sr.decisions.status import describe_status, describe_zones
from bayes_sr.display import format_number
from bayes_sr.fitting.prediction import Predictor
from bayes_sr.notes import of_kind
from bayes_sr.report.page import Block, Bullets, Heading, Section, Table, Text, optional_picture, picture
from bayes_sr.report.verdict import Verdict

_POINTS = ("S_MSY", "U_MSY", "MSY", "S_max", "S_eq", "S_gen")
_GLOSSARY = (
    "MSY is maximum sustained yield, and S_MSY and U_MSY are the spawners and harvest rate that give it. "
    "S_max spawners give the most recruits, S_eq is the equilibrium with no fishing, and S_gen spawners "
    "rebuild to S_MSY in one generation. The goal, ranges and status use the mean curve, which gives the "
    "long-run average catch."
)


def goal_section(
    result: Predictor, verdict: Verdict, proposed: tuple[float, float] | None, benchmarks: Benchmarks
) -> Section:
    yields = picture(
        "Expected yield, with and without correction for counting error. Solid lines average "
        "over what is uncertain about the curve; dashed lines take the estimates as true.",
        plots.yield_curves,
        result,
    )
    blocks: list[Block] = [yields]
    if verdict.goal is None:
        unjudged = (
            [Text("With no optimum, the proposed range cannot be judged against MSY.")] if proposed else []
        )
        warning = Text(f"{' '.join(of_kind(verdict.notes, 'no_goal'))} No peak in this figure is a goal.")
        return Section("Why there is no goal", [warning, *blocks, *unjudged])
    firm = verdict.recommends
    if not firm:
        blocks.insert(0, Text("Everything in this section rests on the curve's form, beyond the data."))
    opening = {*result.escapement().notes, *verdict.notes}

    def unsaid(notes: list[str]) -> list[str]:
        return [note for note in notes if note not in opening]

    asked = verdict.ranges[0] if firm else None
    for kind, caption in (
        ("yield", "Optimal-yield profile: the chance that an escapement sustains 70, 80 or 90% of MSY."),
        ("overfishing", "Overfishing profile: the chance of missing that yield through too few spawners."),
        ("recruitment", "Optimal-recruitment profile: the chance of 70, 80 or 90% of the most recruits."),
    ):
        blocks.append(picture(caption, plots.profiles, result, kind, goal_range=asked, height=2.9))
    blocks += [Bullets(unsaid(result.profiles().notes)), _ranges(verdict), *_reference_points(result, unsaid)]
    if proposed:
        blocks += _proposed(result, proposed, verdict.ranges[0].level)
    cautious, status = result.risk_averse_escapement(), result.stock_status(benchmarks=benchmarks)
    blocks += [
        Heading("A risk-averse choice"),
        Text(" ".join([cautious._title(), *cautious._sections(), *unsaid(cautious.notes)])),
    ]
    kobe = "Each year against today's reference points. Top left is too few spawners and too much harvest."
    blocks += [
        Heading("Present status"),
        Text(" ".join([describe_status(status), *unsaid(status.notes)])),
        Text(describe_zones(status)),
    ]
    return Section(
        "The goal and its range" if firm else "What the curve suggests",
        [*blocks, optional_picture(kobe, plots.kobe, result)],
    )


def _ranges(verdict: Verdict) -> Table:
    columns = ["level", "prob", "lower", "upper", "status", "best_escapement", "best_probability"]
    values = pd.DataFrame([{name: getattr(found, name) for name in columns} for found in verdict.ranges])
    values["range"] = [
        "none" if found.lower is None else f"{format_number(found.lower)} to {format_number(found.upper)}"
        for found in verdict.ranges
    ]
    shown = values.pivot(index="level", columns="prob", values="range").fillna("")
    shown = shown.rename(index=lambda x: f"{100 * x:g}% of MSY", columns=lambda p: f"{100 * p:g}% chance")
    caption = "Ranges of spawners under other standards"
    return Table(
        "goal_ranges", caption, values[columns].set_index("level"), shown.rename_axis("Yield of at least")
    )


def _reference_points(result: Predictor, unsaid: Callable[[list[str]], list[str]]) -> list[Block]:
    points = result.reference_points()
    text = points.table.map(lambda value: "no limit" if value == float("inf") else format_number(value))
    cells = pd.concat([text["median"], text["lower"] + " to " + text["upper"]], axis=1)
    cells = cells.replace("no limit to no limit", "no limit")
    shown = pd.DataFrame(
        [(*cells.loc[f"{name}_mean"], *cells.loc[name]) for name in _POINTS],
        _POINTS,
        ["Mean curve", "90% interval", "Median curve", "90% interval"],
    )
    table = Table(
        "reference_points", "Reference points: posterior medians", points.table.rename_axis("point"), shown
    )
    return [table, Text(_GLOSSARY), Bullets(unsaid(points.notes))]


def _proposed(result: Predictor, ends: tuple[float, float], level: float) -> list[Block]:
    judged, share = result.evaluate_range(*ends, level=level), f"{100 * level:g}%"
    shown, sentence = judged._sections()
    assert isinstance(shown, pd.DataFrame)
    names = {
        "spawners": "Spawners",
        "expected_yield": "Expected yield",
        "yield_lower": "Sustained yield, 5% quantile",
        "yield_upper": "Sustained yield, 95% quantile",
        "p_yield": f"Chance of {share} of MSY",
        "p_overfishing": "Chance of overfishing",
        "p_recruitment": f"Chance of {share} of maximum recruits",
        "p_below_replacement": "Chance that a brood does not replace itself",
    }
    table = Table("proposed_range", judged._title(), judged.table.rename_axis("figure"), shown.rename(names))
    return [Heading("The proposed range"), Text(sentence), table, Bullets(judged.notes)]
