"""The checks that refit the model to other data or under other assumptions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayes_sr.analysis.reviewing import variants
from bayes_sr.analysis.reviewing.refits import AS_FITTED, MATERIAL, Case, Refits, Refitter, goal_row, tabulate
from bayes_sr.analysis.reviewing.results import Check, not_checked
from bayes_sr.core.formatting import format_chance, format_number, format_years, listed
from bayes_sr.core.intervals import interval
from bayes_sr.core.messages import sentences
from bayes_sr.decisions.draws import Posterior
from bayes_sr.decisions.reference_points import chance_higher, pooled_points

_CVS = (0.0, 0.1, 0.2, 0.3, 0.5)
_RATIOS = (0.0, 0.25, 0.5, 1.0, 2.0)
_PEELS = 10
_FEWEST_LEFT = 10
_LIKELY, _CLEAR = 0.9, 0.975


def outcome(row: pd.Series) -> str:
    """One case's goal, in words."""
    if row["status"] == "refused":
        return "no fit"
    if np.isnan(row["goal"]):
        return "no goal"
    remarks = [] if np.isnan(row["change"]) else [f"{round(100 * row['change']):+d}%"]
    remarks += ["extrapolated"] * (row["status"] == "extrapolated")
    return format_number(row["goal"]) + (f" ({', '.join(remarks)})" if remarks else "")


def conclude(name: str, refits: Refits, sentence: str, concern: bool | None = None) -> Check:
    """The check, with a concern if the goal is fragile unless ``concern`` says otherwise."""
    if refits.cases.empty:
        return not_checked(name, sentences(*refits.notes[:1]))
    if concern is None and refits.borderline:
        otherwise = "not raise this concern" if refits.fragile else "raise a concern"
        sentence += f" The change is so near {MATERIAL:.0%} that another seed might {otherwise}."
    return Check(name, refits.table, sentence, refits.fragile if concern is None else concern, refits.notes)


def each_case(refits: Refits) -> str:
    parts, unnamed = [], True
    for label, row in refits.table.iloc[1:].iterrows():
        first_goal = unnamed and not np.isnan(row["goal"])
        parts.append(f"{label} gives {'a goal of ' * first_goal}{outcome(row)}")
        unnamed = unnamed and not first_goal
    return "; ".join(parts)


def _series_sentence(refits: Refits, action: str, one: str) -> str:
    """What a long series of refits shows. ``one`` words a single case, given its year."""
    goals = refits.cases["goal"]
    lacking = goals.index[goals.isna()]
    if len(lacking) == len(goals):
        return f"{action} gives no goal in any of the {len(goals)} cases."
    if np.isnan(refits.goal):
        share = f"{goals.count()} of {len(goals)} cases"
        return f"There is no goal as fitted, but {action.lower()} gives one in {share}."
    year = refits.cases["change"].abs().idxmax()
    text = (
        f"{action} gives goals from {format_number(goals.min())} to {format_number(goals.max())}; the "
        f"largest change is {one.format(year)}, to {outcome(refits.cases.loc[year])}."
    )
    return text + (f" There is no goal {one.format(format_years(lacking))}." if len(lacking) else "")


def drop_one(refitter: Refitter) -> Check:
    """The goal without each brood in turn."""
    stock = refitter.stock
    cases = {int(year): Case(stock.select(exclude=[year])) for year in stock.broods.index}
    refits = refitter.refit("Dropping each brood", cases)
    return conclude(
        "drop_one", refits, _series_sentence(refits, "Dropping one brood at a time", "without {}")
    )


def retrospective(refitter: Refitter) -> Check:
    """The goal that each of the last few years' data would have given."""
    ends = refitter.stock.broods.index[_FEWEST_LEFT - 1 : -1][-_PEELS:]
    if ends.empty:
        return not_checked("retrospective", f"A retrospective series needs more than {_FEWEST_LEFT} broods.")
    cases = {int(year): Case(variants.up_to(refitter.stock, int(year))) for year in ends}
    refits = refitter.refit("Retrospective series", cases)
    action = f"Ending the data up to {len(ends)} {'broods' if len(ends) > 1 else 'brood'} earlier"
    return conclude("retrospective", refits, _series_sentence(refits, action, "with broods up to {}"))


def added_brood(refitter: Refitter, added: Sequence[tuple[float, float]] | None) -> Check:
    """Sands's fabricated point: by default a poor and a good return near the replacement level."""
    stock, baseline, notes = refitter.stock, refitter.baseline, []
    if added is None:
        largest = float(stock.broods["spawners"].max())
        replacement = interval(pooled_points(baseline, mean=False)["S_eq"], baseline.draw_weights(), 0.5)[1]
        spawners = _round(float(np.clip(replacement, largest, 2 * largest)))
        predicted = refitter.result.predict(spawners, prob=0.9).iloc[0]
        added = [(spawners, _round(predicted[end])) for end in ("lower", "upper")]
        notes.append("The added returns are the ends of the 90% predictive interval at that escapement.")
    # A brood by itself has no runs by age, so the age model cannot take it.
    changes = {"errors": "independent"} if refitter.leading.sampled.spec.observation.by_age else {}
    cases = {
        f"{format_number(r)} recruits from {format_number(s)} spawners": Case(
            variants.with_brood(stock, s, r), changes
        )
        for s, r in added
    }
    refits = refitter.refit("Adding a brood", {AS_FITTED: Case(stock, changes)} | cases if changes else cases)
    if changes:
        notes.append(
            "Every row here, the first included, is fitted to the brood table with independent errors."
        )
    refits.notes += notes
    return conclude("added_brood", refits, f"Adding a hypothetical brood of {each_case(refits)}.")


def _round(count: float) -> float:
    return float(f"{count:.3g}")


def periods(refitter: Refitter, spans: Sequence[tuple[int, int]] | None) -> Check:
    """Wood's test of stationarity: fit each period alone, and compare the first with the last."""
    stock = refitter.stock
    spans = variants.sub_periods(stock) if spans is None else spans
    if not spans:
        return not_checked("periods", f"Two periods need {2 * variants.SMALLEST_BLOCK} broods between them.")

    def describe(posterior: Posterior) -> dict[str, Any]:
        points, weights = pooled_points(posterior, mean=True), posterior.draw_weights()
        return (
            goal_row(posterior)
            | {"draws": (points, weights)}
            | {f"{n}_mean": interval(points[n], weights, 0.5)[1] for n in ("S_MSY", "U_MSY")}
        )

    cases = {f"{first}-{last} alone": Case(stock.select(period=(first, last))) for first, last in spans}
    refits = refitter.refit("Sub-periods", cases, describe)
    fitted = refits.table.pop("draws").dropna()
    sentence = f"Fitting {each_case(refits)}."
    if len(refits.cases) < 2:
        return conclude("periods", refits, sentence)
    (early, early_weights), (late, late_weights) = fitted.iloc[1], fitted.iloc[-1]
    moves = {}
    for name in ("S_MSY", "U_MSY"):
        higher = chance_higher(late[name], late_weights, early[name], early_weights)
        moves[f"{name} has {'risen' if higher > 0.5 else 'fallen'}"] = max(higher, 1 - higher)
    clear = [f"{move} (probability {format_chance(p)})" for move, p in moves.items() if p > _CLEAR]
    if clear:
        return conclude(
            "periods", refits, f"{sentence} From the first period to the last, {listed(clear)}.", True
        )
    if refits.cases["goal"].isna().all():
        return Check(
            "periods", refits.table, f"{sentence} So the periods cannot be compared.", None, refits.notes
        )
    verdict = "The first and last periods differ by no more than their uncertainty."
    move, chance = max(moves.items(), key=lambda item: item[1])
    if chance > _LIKELY:
        verdict = (
            f"The chance is {format_chance(chance)} that {move} from the first period to the last, which is "
            f"short of the {_CLEAR:.1%} that would raise a concern."
        )
    return conclude("periods", refits, f"{sentence} {verdict}", False)


def expansion(refitter: Refitter, factor: float) -> Check:
    """Sands's doubling: the goal if the counts are an index, and the catch is right as it stands."""
    stock, guessed = variants.expanded(refitter.stock, factor)

    def describe(posterior: Posterior) -> dict[str, Any]:
        rates = pooled_points(posterior, mean=True)["U_MSY"]
        return goal_row(posterior) | {"U_MSY_mean": interval(rates, posterior.draw_weights(), 0.5)[1]}

    label = f"counts are 1/{factor:g} of spawners"
    refits = refitter.refit("Expanding the counts", {label: Case(stock)}, describe)
    rows = refits.table.drop(columns="change").assign(total_spawners=refits.table["goal"])
    rows.loc[label, ["goal", "mc_error"]] /= factor
    refits.table = tabulate(rows.to_dict("index"))
    before, after = refits.table.iloc[0], refits.table.iloc[1]
    sentence = f"If there are {factor:g} spawners for each one counted, and the catch is right, "
    if np.isnan(after["goal"]):
        sentence += "there is no goal."
    else:
        sentence += (
            f"the goal is a count of {outcome(after)}, or {format_number(after['total_spawners'])} spawners"
        )
        rates = before["U_MSY_mean"], after["U_MSY_mean"]
        sentence += "." if np.isnan(rates).any() else ", and U_MSY goes from {:.0%} to {:.0%}.".format(*rates)
    if len(guessed):
        refits.notes.append(
            f"The table does not say how many recruits of {format_years(guessed)} went on to spawn. That is "
            "taken from the escapements three to five years later if no age is known, or else the median."
        )
    if isinstance(priors := refitter.leading.sampled.spec.priors, dict) and priors:
        refits.notes.append("Your priors keep their numbers, though the unit of spawners has changed.")
    # Whether the counts are an index is for the user to say: the data cannot raise the concern.
    return conclude("expansion", refits, sentence, False)


def counting_error(refitter: Refitter) -> Check:
    """The goal across the CV of the counts or, for a fit that was given one, across L&W's variance ratio."""
    sizes, word = (_RATIOS, "variance ratio") if refitter.counts_by_ratio else (_CVS, "CV")
    cases = {f"a {word} of {size:g}": Case(refitter.stock, refitter.counting_error(size)) for size in sizes}
    refits = refitter.refit("Counting error", cases)
    sentence = f"For the counts of spawners, {each_case(refits)}."
    by_year = isinstance(refitter.leading.sampled.design.counting.sigma, pd.Series)
    if by_year and refits.fragile:
        return conclude("counting_error", refits, f"{sentence} So the goal rests on the stated CVs.", False)
    return conclude(
        "counting_error", refits, sentence + " A measured counting error would settle it." * refits.fragile
    )
