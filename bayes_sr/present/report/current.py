"""What a review has that a first assessment lacks: the goal in force, and the fit of the last review."""

import numpy as np

from bayes_sr import plots
from bayes_sr.analysis.last_review import Update
from bayes_sr.core.blocks import Block, Section, Table, Text
from bayes_sr.core.current_goal import CurrentGoal
from bayes_sr.core.display import Display
from bayes_sr.core.formatting import format_chance, format_number
from bayes_sr.core.labels import labelled
from bayes_sr.decisions.goal import GOOD_YIELD
from bayes_sr.decisions.goal_evaluation import GoalEvaluation
from bayes_sr.present.report.page import picture

_ROWS = {
    "broods": "Broods",
    "S_MSY": "S_MSY",
    "S_MSY_lower": "Lower end of its 90% interval",
    "S_MSY_upper": "Upper end of its 90% interval",
    "goal": "goal",
    "long_term_goal": "long_term_goal",
    "peak": "Escapement at the peak of the yield profile",
    "peak_chance": f"Chance of {GOOD_YIELD:.0%} of MSY at that peak",
    "range_lower": "Lowest escapement with an 80% chance of that yield",
    "range_upper": "Highest escapement with an 80% chance of that yield",
}


def record_section(judged: GoalEvaluation) -> Section:
    shown = Display(judged)
    assert shown.picture is not None
    return Section("Escapements against the goal", [shown.picture, *shown.more])


def update_section(update: Update, current: CurrentGoal | None) -> Section:
    earlier, now = update.earlier, update.now
    values = update.table.reindex([name for name in _ROWS if name in update.table.index])
    shown = values.map(lambda value: "no limit" if value == np.inf else format_number(value)).astype(object)
    shown.loc["broods"] = values.loc["broods"].map("{:.0f}".format)
    if "peak_chance" in values.index:
        shown.loc["peak_chance"] = values.loc["peak_chance"].map(format_chance, na_action="ignore")
    shown.columns = [f"Broods to {side.stock.broods.index[-1]}" for side in (earlier, now)]
    shown = labelled(shown.rename(_ROWS), "index", basis=now.decision_draws().basis).rename_axis(None)
    blocks: list[Block] = [
        Text(" ".join(update.sentences)),
        Text(
            "The earlier fit is this report's own model, fitted to the broods that the last review had. Its "
            "figures may differ from those that the last review published, which came from that review's own "
            "model and counts. Where the model lets the stock change, each fit is for the conditions that "
            "its own latest brood met."
        ),
        Table("last_review", "The fit as it stood at the last review, and now", values, shown),
        picture(
            "The curve now (solid) and at the last review (dashed). Squares are the broods added since.",
            plots.curve,
            now,
            earlier=earlier,
            current=current,
            height=4.4,
        ),
    ]
    if earlier.goal and now.goal:
        caption = "The yield profile now (solid) and at the last review (dashed)."
        blocks.append(picture(caption, plots.profiles, now, earlier=earlier, current=current, height=3.1))
    return Section("Since the last review", blocks)
