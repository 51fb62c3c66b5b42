"""The advice beside each of its curves alone, and beside the analysis that agencies publish."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayes_sr.core.blocks import Table
from bayes_sr.core.errors import DataError
from bayes_sr.core.formatting import format_number, format_share
from bayes_sr.core.labels import ADVISED, CLASSIC, WHAT_IS_CLASSIC, analysis_label, quantity_label
from bayes_sr.core.stock import Stock
from bayes_sr.decisions.data_warnings import data_warnings
from bayes_sr.decisions.draws import CurveDraws, Posterior
from bayes_sr.decisions.goal_rules import goal_of, point_goal
from bayes_sr.decisions.profiles import Outcomes
from bayes_sr.decisions.solving import reference_point_draws
from bayes_sr.models.classical.wood import wood

COLUMNS = ["goal", "long_term_goal", "S_MSY", "S_MSY_lower", "S_MSY_upper", "weight"]


@dataclass(frozen=True)
class Classic:
    """Ricker's median curve, with independent errors and exact counts, over the whole record.

    ``s_msy`` is that of the least-squares line, which is the centre of Wood's posterior.
    """

    posterior: Posterior
    s_msy: float


def classic_analysis(stock: Stock) -> Classic | None:
    """None where the regression cannot be fitted, or gives no yield."""
    try:
        found = wood(stock)
    except DataError:
        return None
    posterior = found.decision_draws()
    if posterior.yield_obstacle:
        return None

    def curve(parameters: pd.DataFrame) -> CurveDraws:
        columns = {name: parameters[name].to_numpy() for name in ("log_alpha", "beta")}
        return CurveDraws(posterior.models["ricker"].curve, columns, np.zeros(len(parameters)))

    centre = reference_point_draws(curve(found.summary()[["median"]].T), posterior.spawners.max())
    posterior = replace(
        posterior,
        models={"ricker": curve(found.sample())},
        warnings=[*posterior.warnings, *data_warnings(stock)],
        advised=True,
        basis="median",
    )
    return Classic(posterior, float(centre["S_MSY"][0]))


def by_model(present: Posterior, long_term: Posterior, classic: Classic | None) -> pd.DataFrame:
    def row(now: Posterior, usual: Posterior, weight: float) -> list[float | None]:
        lower, median, upper = goal_of(now).s_msy
        return [goal_of(now).value, point_goal(Outcomes(usual)).value, median, lower, upper, weight]

    rows = {ADVISED: row(present, long_term, np.nan)}
    for curve, (weight, alone) in present.by_curve().items():
        rows[curve] = row(alone, long_term.by_curve()[curve][1], weight)
    rows[CLASSIC] = [np.nan] * len(COLUMNS)
    if classic:
        # Agencies aim at S_MSY itself.
        goal = classic.s_msy if 0 < classic.s_msy < np.inf else None
        lower, _, upper = goal_of(classic.posterior).s_msy
        rows[CLASSIC] = [goal, goal, classic.s_msy, lower, upper, np.nan]
    return pd.DataFrame.from_dict(rows, "index", float, COLUMNS).rename_axis("model")


def by_model_table(values: pd.DataFrame, basis: str, has_changed: bool) -> Table:
    """A lone curve's row would repeat the advice's, and the long term is shown only where it differs."""
    fish = values.map(lambda value: "no limit" if value == np.inf else format_number(value))
    ends = " (" + fish["S_MSY_lower"] + " to " + fish["S_MSY_upper"] + ")"
    columns: Mapping[str, pd.Series] = {
        quantity_label("goal"): fish["goal"],
        **({quantity_label("long_term_goal"): fish["long_term_goal"]} if has_changed else {}),
        "S_MSY (90% interval)": fish["S_MSY"] + ends.where(values["S_MSY_lower"] < np.inf, ""),
        quantity_label("weight"): values["weight"].map(format_share, na_action="ignore").fillna(""),
    }
    shown = pd.DataFrame(columns)
    if values["weight"].count() == 1:
        shown = shown.loc[[ADVISED, CLASSIC]].drop(columns=quantity_label("weight"))
    caption = f"By model, on {basis} curves"
    if values.loc[CLASSIC].count():
        caption += f" ({WHAT_IS_CLASSIC})"
    else:
        shown = shown.drop(CLASSIC)
    return Table("by_model", caption, values, shown.rename(analysis_label).rename_axis(None))
