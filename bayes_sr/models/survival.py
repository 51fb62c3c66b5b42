"""Survival outside the curve: of smolts to adults, and of spawners to another spawning.

Neither depends on density. Each is a number that was given, or a parameter, with a prior and any yearly
values that the table has. Neither enters the curve's own density, only the yields that come from it.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_sr.core.arrays import Floats, Ints, Samples
from bayes_sr.core.densities import normal
from bayes_sr.core.errors import DataError
from bayes_sr.core.formatting import format_years
from bayes_sr.core.messages import Message, Remedy, code, column
from bayes_sr.core.notes import Note, as_note
from bayes_sr.core.origins import counted_shares, repeat_survivals
from bayes_sr.core.priors import Prior, support
from bayes_sr.core.stock import Stock
from bayes_sr.decisions.draws import Posterior, Survival
from bayes_sr.models.parameters import ParameterSpec, ResolvedPrior

if TYPE_CHECKING:
    from bayes_sr.models.builder import Builder

SURVIVALS = MARINE, REPEAT = "marine_survival", "repeat_survival"
UNKNOWNS = {
    MARINE: ParameterSpec(Prior("LogNormal", mu=math.log(0.05), sigma=2, upper=1), (0.0, 1.0)),
    f"{MARINE}_sd": ParameterSpec(Prior("LogNormal", mu=-0.7, sigma=0.5, lower=0.02)),
    REPEAT: ParameterSpec(Prior("Beta", alpha=1, beta=3), (0.0, 1.0)),
    f"{REPEAT}_sd": ParameterSpec(Prior("LogNormal", mu=-2.5, sigma=1, lower=0.005)),
}
_RECENT = 5
_MUCH = 1.5
_FEWEST_PAIRS = 5


def with_prior_survival(stock: Stock, priors: Mapping[str, Prior]) -> Stock:
    """The stock with a survival that only a prior gives, at that prior's median."""
    if MARINE in priors and not stock.has_marine_survival:
        if "smolt_unit" not in stock.life or stock.unscaled:
            reason = (
                stock.yield_obstacle
                if stock.unscaled
                else Message(Remedy("Name them with ", column("smolts"), "."))
            )
            raise DataError(f"A prior on {MARINE} is for a stock of smolts from counted spawners. ", reason)
        notes = [note for note in stock.notes if as_note(note).kind != "no_yield"]
        stock = replace(stock, life=stock.life | _median(MARINE, priors), yield_obstacle=None, notes=notes)
    if REPEAT in priors and not stock.has_repeat_spawners:
        if "catch" in stock.table:
            raise DataError(
                f"{stock.name}'s recruits were built from all its spawners. Read it with {REPEAT}= as "
                "well, so that the repeat spawners are taken out."
            )
        stock = replace(stock, life=stock.life | _median(REPEAT, priors))
    return stock


def _median(name: str, priors: Mapping[str, Prior]) -> dict[str, float]:
    lower, upper = np.clip(support(priors[name]), 0, 1)
    with np.errstate(all="ignore"):
        value = float(ResolvedPrior(name, UNKNOWNS[name], priors[name], lower, upper, False).quantile(0.5))
    if not 0 < value < 1:
        raise DataError(f"{priors[name]!r} has no weight on the values that {name} can take.")
    return {name: value}


def yearly(stock: Stock, name: str) -> pd.Series:
    """The table's own survivals, unless a number was given in their place."""
    table = stock.table
    if name in stock.life or (MARINE if name == MARINE else "repeat_share") not in table:
        return pd.Series(dtype=float)
    if name == MARINE:
        values = table[MARINE].dropna()
    else:
        shares = counted_shares(stock, "repeat_share")
        values = repeat_survivals(shares, table["spawners"])
        values = shares if values.empty else values
    kept = values.drop(list(stock.excluded), errors="ignore")
    return values if kept.empty else kept


def read_survival(
    stock: Stock, priors: Mapping[str, Prior]
) -> tuple[dict[str, Any], dict[str, ParameterSpec]]:
    """The data and the parameters."""
    data: dict[str, Any] = {}
    names = [name for name in SURVIVALS if name in priors]
    for name in SURVIVALS:
        if (values := yearly(stock, name)).empty:
            continue
        values = np.log(values) if name == MARINE else values
        # Good and bad years come in runs, so a series tells less of its mean than its length suggests.
        centred = values - values.mean()
        products = (centred * centred.rename(lambda year: year + 1)).sum()
        correlation = float(np.clip(products / max((centred**2).sum(), 1e-12), 0, 0.9))
        data |= {f"{name}_yearly": values.to_numpy(), f"{name}_weight": (1 - correlation) / (1 + correlation)}
        names += [name, f"{name}_sd"]
    return data, {name: UNKNOWNS[name] for name in names}


def survival_frames(data: Mapping[str, Any]) -> dict[str, tuple[float, float]]:
    frames = {}
    for name in (name for name in SURVIVALS if f"{name}_yearly" in data):
        values = data[f"{name}_yearly"]
        spread, root = max(float(values.std()), 0.03), np.sqrt(len(values) * data[f"{name}_weight"] + 1)
        mean = float(np.exp(values).mean() if name == MARINE else values.mean())
        frames[name] = (mean, spread / root * (mean if name == MARINE else 1))
        frames[f"{name}_sd"] = (spread, spread / root)
    return frames


def build_survival(b: "Builder") -> None:
    for name in (name for name in SURVIVALS if b.has(f"{name}_start")):
        mean = b.parameter(name)
        if b.has(f"{name}_yearly"):
            sd = b.parameter(f"{name}_sd")
            centre = b.xp.log(mean) - sd**2 / 2 if name == MARINE else mean
            b.term(f"{name}_yearly", b[f"{name}_weight"] * normal(b[f"{name}_yearly"] - centre, sd, b.xp))


def survival_draws(
    stock: Stock, years: Ints, samples: Samples, span: tuple[int, int] | None
) -> Survival | None:
    """In the long run or, where the table has marine survival by brood, for the broods of ``span``."""
    if not (stock.has_marine_survival or stock.has_repeat_spawners):
        return None
    ones = np.ones_like(samples["sigma_process"])

    def draws(name: str, otherwise: float) -> Floats:
        return np.asarray(samples.get(name, stock.life.get(name, otherwise) * ones))

    variance = draws(f"{MARINE}_sd", 0.0) ** 2
    log_median = np.log(draws(MARINE, 1.0)) - variance / 2
    if span and not (values := yearly(stock, MARINE)).empty:
        if (values := values.loc[span[0] : span[1]]).empty:
            raise DataError(f"The table has no marine survival for the broods of {format_years(span)}.")
        log_median = np.log(values).mean() * ones
        variance = 2 * (np.log(values.mean()) - log_median)
    if MARINE in stock.worked_out:
        variance = variance + _shared_error(stock, years, samples)
    unit = stock.life["smolt_unit"] if stock.has_marine_survival else 1.0
    return Survival(log_median + np.log(unit), variance, draws(REPEAT, 0.0))


def at_marine_survival(posterior: Posterior, adults: float) -> Posterior:
    """One model's draws, with this many adults from each recruit in every year."""
    ((name, draws),) = posterior.models.items()
    assert draws.survival is not None
    # A negative variance takes the smolts' counting error out of the curve's own, and so it stays.
    variance = np.minimum(draws.survival.variance, 0.0)
    life = Survival(np.full(len(draws), math.log(adults)), variance, draws.survival.repeat)
    return replace(posterior, models={name: replace(draws, survival=life)})


def _shared_error(stock: Stock, years: Ints, samples: Samples) -> Floats | float:
    """What to add to the variance of a survival that is adults over counted smolts.

    An overcount of smolts raises the curve's residual and lowers that survival by as much, so the error is in
    both variances and in none of the adults. The adults' own variance about the curve says how much is left.
    """
    survival, smolts = yearly(stock, MARINE).reindex(years), stock.table["recruits"].reindex(years)
    if (known := (survival.notna() & smolts.notna()).to_numpy()).sum() < _FEWEST_PAIRS:
        return 0.0
    logs, true = np.log(survival.to_numpy()[known]), samples["process_error"][:, known]
    counted = true + np.log(smolts.to_numpy()[known] / samples["true_recruits"][:, known])
    change = (counted + logs).var(axis=1) - logs.var() - true.var(axis=1)
    # The two variances together cannot fall below zero.
    least = -(samples[f"{MARINE}_sd"] ** 2) - samples["sigma_process"] ** 2
    return np.asarray(np.maximum(change, least))


def survival_notes(stock: Stock, samples: Samples) -> list[str]:
    notes: list[str] = []

    def size(name: str) -> str:
        if name in samples:
            return "{:.1%} (90% interval {:.1%} to {:.1%})".format(
                *np.quantile(samples[name], [0.5, 0.05, 0.95])
            )
        return f"{stock.life[name]:.1%}, which is taken as known"

    if stock.has_marine_survival:
        text = (
            f"The curve and its predictions are of smolts. Yields and goals are for adults, at a mean marine "
            f"survival of {size(MARINE)}, whatever the number of smolts."
        )
        notes.append(Note("model", text))
    if stock.has_repeat_spawners:
        text = (
            f"The share of spawners who spawn again the next year is {size(REPEAT)}. They need no replacing, "
            "spawn as well as the others, and are not part of the yield."
        )
        notes.append(Note("model", text))
    return notes


def survival_doubts(stock: Stock) -> list[str]:
    """A warning for a long-run goal, if the latest broods met a much worse sea."""
    values = yearly(stock, MARINE)
    if len(values) < 2 * _RECENT:
        return []
    recent, earlier = np.log(values.iloc[-_RECENT:]), np.log(values.iloc[:-_RECENT])
    error = earlier.std() * np.sqrt(1 / len(recent) + 1 / len(earlier))
    if earlier.mean() - recent.mean() < max(math.log(_MUCH), 2 * error):
        return []
    recent = np.exp(recent)
    first, last = recent.index[[0, -1]]
    text = (
        f"Marine survival was {recent.mean():.1%} for the latest broods, against {values.mean():.1%} "
        "over all, so yields may now be much lower than these."
    )
    return [
        Note("changing", text, Remedy("For those years, ask with ", code(f"period=({first}, {last})"), "."))
    ]
