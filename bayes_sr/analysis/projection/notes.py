"""What a projection must say about its start, its assumptions, and any reason to distrust it."""

import numpy as np

from bayes_sr.analysis.projection.populations import MOST_CAUGHT, Fishery, Prospects
from bayes_sr.analysis.projection.rules import FishingPlan
from bayes_sr.analysis.projection.trajectories import Trajectories
from bayes_sr.analysis.simulation.ages import largest_return
from bayes_sr.analysis.simulation.conditions import MOST_GAIN, MOST_LOSS, Scenario, fitted_productivity
from bayes_sr.analysis.simulation.from_fit import MOST_TIMES_RECORD, about_the_life
from bayes_sr.core.formatting import format_number, format_share, format_years, listed
from bayes_sr.core.lines import is_two_year_fish
from bayes_sr.core.messages import Remedy, Setting, code
from bayes_sr.core.notes import Note, as_note, of_kind
from bayes_sr.core.stock import Stock, line_name
from bayes_sr.core.zeros import failed_broods, hides_the_present
from bayes_sr.decisions.recent import RECENT_BROODS, counted_spawners, geometric_mean, recent_broods
from bayes_sr.models.covariates import headers_of

# Warnings about where a goal lies, which say nothing of the future.
_ABOUT_THE_GOAL = ("no_goal", "not_advised", "beyond_data", "weak_evidence")
# Recent broods are said to fall short if they gave under this share of what the future assumes.
_FAR_SHORT = 2 / 3
# Runs this many times the largest on record are beyond what any count supports.
_FAR_BEYOND = 3.0
_UNEQUAL_LINES = 2.0


def notes_on(population: Prospects, scenario: Scenario) -> list[Note]:
    result, stock = population.result, population.result.stock
    posterior = result.decision_draws()
    inherited = [
        as_note(note)
        for note in (*posterior.convergence_failures, *posterior.warnings, *posterior.assumptions)
    ]
    notes = [note for note in inherited if note.kind not in _ABOUT_THE_GOAL and note.kind != "model"]
    notes += [*of_kind(result.notes, "unit"), population.maturity.note, *about_the_start(population)]
    notes += [*_recent_shortfall(population, scenario), *_about_lines(population), *about_the_life(stock)]
    if hides_the_present(stock):
        text = (
            "This is not a forecast. It shows what would happen if the conditions of the years that had fish "
            "came back, and the latest zeros give no sign that they will."
        )
        notes.insert(0, Note("zero_counts", text))
    if len(population.futures) > 1:
        notes.append(Note("model", "The futures are shared among the models by their weights in the goal."))
    designs = [future.fit.sampled.design for future in population.futures]
    if scenario.covariates:
        notes += result.average.warnings_at(scenario.covariates)
    headers = headers_of(stock, (term for design in designs for term in design.spec.covariates))
    if names := [name for name in dict.fromkeys(headers) if not np.isscalar(scenario.covariates.get(name))]:
        text = (
            f"Where a brood has no value of {listed(names)}, that of a fitted brood is drawn "
            "at random. No trend is carried on."
        )
        notes.append(Note("model", text))
    processes = [design.spec.process for design in designs]
    if scenario.kind == "fitted" and any(one.paths and not one.switching for one in processes):
        text = (
            f"A changing productivity or capacity is held to between 1/{MOST_LOSS:g} of the worst on record "
            f"and {MOST_GAIN:g} times the best."
        )
        if any("sigma_step" in one.unknowns for one in processes):
            text += " A sudden change is more often down than up, as in real stocks."
        notes.append(Note("model", text))
    ceiling = population.futures[0].draws.ceiling
    text = (
        f"No brood returns more than {format_number(ceiling)} fish, which is at least "
        f"{MOST_TIMES_RECORD:g} times the largest return on record. Every fish that is not caught spawns."
    )
    notes.append(Note("model", text))
    if (lacking := np.isinf(population.points["S_MSY"]).mean()) > 0:
        text = (
            f"In {format_share(lacking)} of the futures the long-term curve has no surplus or no S_MSY. They "
            "count as below S_gen and short of S_MSY in every year."
        )
        notes.append(Note("weak_evidence" if lacking > 0.1 else "draws", text))
    return notes


def about_the_start(population: Prospects) -> list[Note]:
    stock, years, future = population.result.stock, population.years, population.futures[0]
    counts, notes = counted_spawners(stock), []
    parents = years[0] - population.maturity.spacing * np.arange(future.population._lead, 0, -1)
    if missing := [year for year in parents if year not in counts.index]:
        text = (
            f"The spawners of {format_years(missing)} were not counted, so the first runs rest on numbers "
            "drawn from the nearest counts."
        )
        notes.append(Note("weak_evidence" if 2 * len(missing) > len(parents) else "filled_in", text))
    lost = [year for year in parents if counts.get(year) == 0 or year in failed_broods(stock)]
    if lost and len(population.maturity.shares) == 1:
        broods = "broods" if len(lost) > 1 else "brood"
        text = (
            f"The {broods} of {format_years(lost)} had no fish. With one age at return "
            "and no strays, such a line of the cycle never comes back."
        )
        notes.append(Note("zero_counts", text))
    return notes


def _recent_shortfall(population: Prospects, scenario: Scenario) -> list[Note]:
    """A warning if the future is much better than the latest broods were, and by more than their luck."""
    if scenario.kind not in ("fitted", "long_term") or scenario.covariates:
        return []
    gaps, spreads = [], []
    for future in population.futures:
        sampled, draws = future.fit.sampled, future.draws
        recent = fitted_productivity(sampled.design, sampled.samples)[draws.picks, -RECENT_BROODS:].mean(
            axis=1
        )
        if (stock := future.fit.stock).has_marine_survival:
            broods = recent_broods(stock)
            survival = broods["returned"] / stock.table["recruits"][broods.index]
            recent = recent + np.log(survival.dropna()).mean()
        gaps.append(recent - draws.broods["productivity"][:, -len(future.years) :].mean(axis=1))
        spreads.append(np.sqrt(sampled.spec.process.variance(draws.parameters)))
    gap, error = np.median(np.concatenate(gaps)), np.median(np.concatenate(spreads)) / np.sqrt(RECENT_BROODS)
    if gap > min(np.log(_FAR_SHORT), -1.5 * error):
        return []
    years = population.futures[0].fit.sampled.years[-RECENT_BROODS:]
    text = (
        f"This projection counts on better conditions than the latest broods met. Those of "
        f"{years[0]}-{years[-1]} gave about {np.exp(gap):.0%} of the recruits that it expects from the same "
        "spawners."
    )
    remedy = Remedy("To see what happens if that lasts, give ", Setting("productivity", "recent"), ".")
    if hides_the_present(population.result.stock):
        return [Note("changing", text)]
    return [Note("changing", text, remedy)]


def _about_lines(population: Prospects) -> list[Note]:
    stock = population.result.stock
    if population.line or not is_two_year_fish(stock):
        return []
    if population.maturity.spacing == 2:
        other = line_name(population.years[0] + 1)
        text = f"The {other} years are left out, since none of their broods was fitted."
        has_other = (counted_spawners(stock).index % 2 != population.years[0] % 2).any()
        return [Note("lines_apart", text)] if has_other else []
    recruits = stock.broods["recruits"]
    small, large = sorted(recruits.groupby(recruits.index % 2).agg(geometric_mean))
    text = (
        f"One curve is used for odd and even years, though one line's returns are {large / small:,.1f} times "
        "the other's, so the weaker line's future is too bright."
    )
    remedy = Remedy("Project the result of ", code("sr.advise"), ", which fits each line by itself.")
    return [Note("lines_apart", text, remedy)] if large >= _UNEQUAL_LINES * small else []


def notes_on_results(futures: Trajectories, stock: Stock, floor: float | None) -> list[Note]:
    notes, largest = [], largest_return(stock)
    if (share := (futures.fish[0] > _FAR_BEYOND * largest).mean(axis=1).max()) > 0.1:
        text = (
            f"In up to {format_share(share)} of the futures a run is over {_FAR_BEYOND:g} times the largest "
            "return on record. Such runs rest on the form of the curve and not on any count, so do not "
            "rely on the catches."
        )
        notes.append(Note("beyond_data", text))
    if floor is None:
        notes.append(
            Note(
                "left_out",
                "The chance of quasi-extinction is not given, since the counts may not be in single fish.",
                Remedy("Give its level with ", Setting("quasi_extinction"), "."),
            )
        )
    else:
        text = (
            "The curve gives its most recruits for each spawner when spawners are fewest. A very small stock "
            "may do worse than that, so the chance of quasi-extinction may be too low."
        )
        notes.append(Note("model", text))
    return notes


def fishery_note(fishery: Fishery, plans: list[FishingPlan]) -> Note:
    text = f"The fishing mortality misses its aim with a CV of {fishery.implementation_cv:g}."
    if any(plan.sees_run for plan in plans):
        text += (
            f" A rule that depends on the run sees it with a CV of {fishery.forecast_cv:g}, and aims at no "
            f"more than {MOST_CAUGHT:.0%} of the true run."
        )
    else:
        text += " No rule here depends on an assessed run, so the error of a forecast plays no part."
    return Note("model", f"{text} All rules are tested on the same simulated years.")
