"""The checks that refit the model to other data, or under other assumptions or priors."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayes_sr.analysis.reviewing.refits import AS_FITTED, MATERIAL, Case, Refits, Refitter, goal_row, tabulate
from bayes_sr.analysis.reviewing.results import Check, not_checked
from bayes_sr.core.curves import parameter_names
from bayes_sr.core.formatting import format_chance, format_number, format_years, listed
from bayes_sr.core.intervals import interval
from bayes_sr.core.messages import sentences
from bayes_sr.core.priors import Prior, arguments, widened
from bayes_sr.core.stock import Stock, by_brood, in_brood_years
from bayes_sr.decisions.draws import Posterior
from bayes_sr.decisions.reference_points import chance_higher, pooled_points
from bayes_sr.models.design import StockDesign, as_arrays
from bayes_sr.models.model_data import generation_step
from bayes_sr.models.parameters import CAPACITIES

# Wood (1975) cut the Skeena record into blocks of 15 broods.
_BLOCK = 15
SMALLEST_BLOCK = 8
GUESSED_AGES = (3, 4, 5)


def with_brood(stock: Stock, spawners: float, recruits: float) -> Stock:
    """The stock with one more brood, in the first year after its last brood's return."""
    years = stock.broods.index
    step = generation_step(years.to_numpy(), stock.lag)
    year = years[-1] + (stock.lag or 0) + step
    # Later counts belong to no fitted brood. Going past them would age the real broods under a discount.
    table = stock.table.loc[: year - 1]
    table = table.reindex(table.index.insert(len(table), year))
    table.loc[year, ["spawners", "recruits"]] = spawners, recruits
    return replace(stock, table=table, excluded=tuple(left for left in stock.excluded if left < year))


def up_to(stock: Stock, last: int) -> Stock:
    """The stock as it stood once the brood of ``last`` had returned."""
    oldest = stock.lag or (0 if stock.ages is None else int(max(stock.ages.columns)))
    cut = stock.select(period=(int(stock.table.index[0]), last))
    ages = None if stock.ages is None else stock.ages.loc[: last + oldest]
    return replace(cut, table=cut.table.loc[: last + oldest], ages=ages)


def sub_periods(stock: Stock) -> list[tuple[int, int]]:
    """Equal blocks of at least 15 broods, or else two halves; none if those would be too short."""
    years = stock.broods.index.to_numpy()
    if len(years) < 2 * SMALLEST_BLOCK:
        return []
    return [(int(block[0]), int(block[-1])) for block in np.array_split(years, max(2, len(years) // _BLOCK))]


def expanded(stock: Stock, factor: float) -> tuple[Stock, pd.Index]:
    """The stock if every count of spawners were an index of ``factor`` times as many, with catch unchanged.

    A brood's recruits grow by the uncounted spawners among them (Sands 1995). Also returns the brood years
    for which those had to be guessed: from the escapements of `GUESSED_AGES` years later, or else the median.
    """
    table, returned = stock.table, by_brood(stock, stock.first_returns)
    if stock.recruits_mismatch:
        return replace(stock, table=table.assign(spawners=factor * table["spawners"])), table.index[:0]
    guessed = stock.broods.index.intersection(returned.index[returned.isna()])
    spawners = stock.first_returns
    if not stock.lag and stock.ages is None:
        guess = in_brood_years(dict.fromkeys(GUESSED_AGES, spawners)).mean(axis=1).fillna(spawners.median())
    else:
        guess = spawners.median()
    recruits = table["recruits"] + (factor - 1) * returned.fillna(table["recruits"].clip(upper=guess))
    return replace(stock, table=table.assign(spawners=factor * table["spawners"], recruits=recruits)), guessed


_CVS = (0.0, 0.1, 0.2, 0.3, 0.5)
_RATIOS = (0.0, 0.25, 0.5, 1.0, 2.0)
_PEELS = 10
_FEWEST_LEFT = 10
# Dropping every brood takes time as the square of their number.
_MOST_DROPPED = 100
_LIKELY, _CLEAR = 0.9, 0.975


def outcome(row: pd.Series) -> str:
    """One case's goal, in words."""
    if row["status"] == "refused":
        return "no fit"
    if np.isnan(row["goal"]):
        return "no goal"
    remarks = [] if np.isnan(row["change"]) else [f"{round(100 * row['change']):+d}%"]
    if row["status"] == "extrapolated":
        remarks += ["extrapolated"]
    return format_number(row["goal"]) + (f" ({', '.join(remarks)})" if remarks else "")


def conclude(name: str, refits: Refits, sentence: str, concern: bool | None = None) -> Check:
    """The check, with a concern if the goal is fragile unless ``concern`` says otherwise."""
    if refits.cases.empty:
        return not_checked(name, sentences(*refits.notes[:1]))
    if concern is None and refits.borderline:
        otherwise = "not raise this concern" if refits.fragile else "raise a concern"
        goal = format_number(refits.cases["goal"][refits.cases["change"].abs().idxmax()])
        sentence += f" The change to {goal} is so near {MATERIAL:.0%} that another seed might {otherwise}."
    return Check(name, refits.table, sentence, refits.fragile if concern is None else concern, refits.notes)


def each_case(refits: Refits) -> str:
    parts, unnamed = [], True
    for label, row in refits.table.iloc[1:].iterrows():
        first_goal = unnamed and not np.isnan(row["goal"])
        parts.append(f"{label} gives {'a goal of ' if first_goal else ''}{outcome(row)}")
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
    years = influential_broods(stock)
    refits = refitter.refit("Dropping each brood", {int(y): Case(stock.select(exclude=[y])) for y in years})
    sentence = _series_sentence(refits, "Dropping one brood at a time", "without {}")
    if len(years) < len(stock.broods):
        sentence += (
            f" Of the {len(stock.broods)} broods, the last {_PEELS} were tried, and the "
            f"{len(years) - _PEELS} others with the most influence on Ricker's regression."
        )
    return conclude("drop_one", refits, sentence)


def influential_broods(stock: Stock) -> pd.Index:
    """Every brood or, in a very long record, the latest and those with the largest Cook's distance."""
    spawners, recruits = stock.broods["spawners"], stock.broods["recruits"]
    if len(spawners) <= _MOST_DROPPED:
        return spawners.index
    centred, logs = spawners - spawners.mean(), np.log(recruits / spawners)
    leverage = 1 / len(centred) + centred**2 / (centred @ centred)
    residuals = logs - np.polyval(np.polyfit(centred, logs, 1), centred)
    distance = (residuals**2 * leverage / (1 - leverage) ** 2).iloc[:-_PEELS]
    return distance.nlargest(_MOST_DROPPED - _PEELS).index.union(spawners.index[-_PEELS:])


def retrospective(refitter: Refitter) -> Check:
    """The goal that each of the last few years' data would have given."""
    ends = refitter.stock.broods.index[_FEWEST_LEFT - 1 : -1][-_PEELS:]
    if ends.empty:
        return not_checked("retrospective", f"A retrospective series needs more than {_FEWEST_LEFT} broods.")
    cases = {int(year): Case(up_to(refitter.stock, int(year))) for year in ends}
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
        # Under Larkin's curve the brood follows the real counts, and not three years like itself.
        is_delayed = any(fit.sampled.spec.curve.delays for fit in refitter.fits.values())
        year = int(with_brood(stock, spawners, spawners).table.index[-1]) if is_delayed else None
        predicted = refitter.result.predict(spawners, prob=0.9, year=year).iloc[0]
        added = [(spawners, _round(predicted[end])) for end in ("lower", "upper")]
        notes.append("The added returns are the ends of the 90% predictive interval at that escapement.")
    # A brood by itself has no runs by age, so the age model cannot take it.
    changes = {"errors": "independent"} if refitter.leading.sampled.spec.observation.by_age else {}
    cases = {
        f"{format_number(r)} recruits from {format_number(s)} spawners": Case(
            with_brood(stock, s, r), changes
        )
        for s, r in added
    }
    refits = refitter.refit("Adding a brood", {AS_FITTED: Case(stock, changes)} | cases if changes else cases)
    if changes:
        notes.append("This check starts from a fit of the brood table, with independent errors.")
    refits.notes += notes
    return conclude("added_brood", refits, f"Adding a hypothetical brood of {each_case(refits)}.")


def _round(count: float) -> float:
    return float(f"{count:.3g}")


def periods(refitter: Refitter, spans: Sequence[tuple[int, int]] | None) -> Check:
    """Wood's test of stationarity: fit each period alone, and compare the first with the last."""
    stock = refitter.stock
    spans = sub_periods(stock) if spans is None else spans
    if not spans:
        return not_checked("periods", f"Two periods need {2 * SMALLEST_BLOCK} broods between them.")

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
    if refits.cases["goal"].iloc[[0, -1]].isna().any():
        return Check(
            "periods",
            refits.table,
            f"{sentence} So the first and last cannot be compared.",
            None,
            refits.notes,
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
    stock, guessed = expanded(refitter.stock, factor)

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
        "counting_error",
        refits,
        sentence + (" A measured counting error would settle it." if refits.fragile else ""),
    )


_FACTORS = {"doubling the priors' widths": 2.0, "halving the priors' widths": 0.5}
_SIZES_OF_CHANGE = ("sigma_walk", "sigma_step", "log_capacity_step")


def _weighs_histories(design: StockDesign) -> bool:
    return "sigma_step" in design.spec.process.unknowns


def _tried(design: StockDesign) -> dict[str, Prior]:
    """The priors on the curve and the process."""
    if design.spec.priors == "reference":
        return {}
    process = design.spec.process
    names = {*parameter_names(design.spec.curve), *CAPACITIES, "sigma_process", *process.unknowns}
    if _weighs_histories(design):
        # One stock says next to nothing of how large changes usually are, so those priors would always
        # dominate.
        names -= {*_SIZES_OF_CHANGE}
    return {name: choice.prior for name, choice in design.choices.items() if choice.prior and name in names}


def with_widths(design: StockDesign, factor: float) -> StockDesign:
    """A prior's numbers are data, so the compiled model and the sampler's coordinates stay as they are."""
    priors = {name: widened(prior, factor) for name, prior in _tried(design).items()}
    numbers = {f"{name}_{key}": value for name in priors for key, value in arguments(priors[name]).items()}
    choices = {name: replace(design.choices[name], prior=prior) for name, prior in priors.items()}
    return replace(design, data={**design.data, **as_arrays(numbers)}, choices={**design.choices, **choices})


def prior_sensitivity(refitter: Refitter, alternatives: Mapping[str, Any]) -> Check:
    """The goal under wider and narrower priors, and under any others that the user names."""
    tried = [prior for fit in refitter.fits.values() for prior in _tried(fit.sampled.design).values()]
    flat = sum(prior.distribution == "Uniform" for prior in tried)
    changed = flat < len(tried)
    cases = {
        label: Case(refitter.stock, redesign=partial(with_widths, factor=factor))
        for label, factor in _FACTORS.items()
        if changed
    }
    for label, given in alternatives.items():
        cases[f"using {label}"] = Case(refitter.stock, {"priors": given})
    if not cases:
        why = "The priors are uniform" if flat else "The reference prior is flat"
        return not_checked("priors", f"{why}, so there is no width to change.")
    refits = refitter.refit("Other priors", cases)
    if changed:
        kept = []
        if any(_weighs_histories(fit.sampled.design) for fit in refitter.fits.values()):
            kept.append("those on the size of a change")
        if flat:
            kept.append("uniform ones, which keep their bounds")
        but = f", except {listed(kept)}" if kept else ""
        refits.notes.append(f"Those are the priors on the curve and the process{but}.")
    sentence = each_case(refits)
    return conclude("priors", refits, f"{sentence[0].upper()}{sentence[1:]}.")
