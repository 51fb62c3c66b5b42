"""Optimal-yield, overfishing and optimal-recruitment profiles: the chance of each, by escapement."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from bayes_sr.core.arrays import Floats
from bayes_sr.core.display import Result, Shown
from bayes_sr.core.errors import DataError, check_choice, check_probability
from bayes_sr.core.fish import read_counts
from bayes_sr.core.formatting import format_number, format_share
from bayes_sr.core.intervals import interval
from bayes_sr.core.notes import Note
from bayes_sr.decisions.draws import Posterior
from bayes_sr.decisions.reference_points import pooled_points

KINDS = ("yield", "overfishing", "recruitment")
BASES = ("mean", "median")
_WILD = 10
LEVELS = (0.7, 0.8, 0.9)
_ROWS_SHOWN = 10


def _joined(parts: list[Floats]) -> Floats:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


class Outcomes:
    """What each draw's curve gives at any escapement, beside the best that it could give."""

    def __init__(self, posterior: Posterior, basis: str | None = None) -> None:
        self.posterior = posterior
        self.basis = posterior.basis if basis is None else check_choice("basis", basis, BASES)
        self.weights = posterior.draw_weights()

    @cached_property
    def points(self) -> dict[str, Floats]:
        self.posterior.require_yield()
        return self.posterior.remembered(
            self.basis, partial(pooled_points, self.posterior, mean=self.basis == "mean")
        )

    def recruits(self, spawners: Floats) -> Floats:
        """Draws by spawners."""
        models = [draws for _, draws in self.posterior.weighted()]
        logs = [d.log_mean(spawners) if self.basis == "mean" else d.log_median(spawners) for d in models]
        with np.errstate(over="ignore"):
            return np.asarray(np.exp(_joined(logs)))

    def yields(self, spawners: Floats, recruits: Floats | None = None) -> Floats:
        """In adults, as draws by spawners."""
        models = [draws for _, draws in self.posterior.weighted()]
        recruits = self.recruits(spawners) if recruits is None else recruits
        parts = np.split(recruits, np.cumsum([len(draws) for draws in models])[:-1])
        mean = self.basis == "mean"
        return _joined([d.yields(spawners, own, mean) for d, own in zip(models, parts, strict=True)])

    def replacement(self) -> float:
        """The recruits that make good one spawner, as a posterior median."""
        one, ones = np.ones(1), np.ones((len(self.weights), 1))
        lost = -self.yields(one, 0 * ones)
        return float(interval((lost / (self.yields(one, ones) + lost))[:, 0], self.weights, 0.5)[1])

    def mean_yield(self, yields: Floats) -> float:
        """The mean of each draw's yield, where none counts for more than ten times the 95th percentile.

        Mean recruits grow as exp(variance / 2). With a short, noisy record, one draw's could otherwise carry
        the mean to a hundred times the top of its own interval.
        """
        most = _WILD * interval(yields, self.weights)[2]
        return float(self.weights @ (np.minimum(yields, most) if most > 0 else yields))

    def average(self, values: Callable[["Outcomes"], Floats], width: int) -> Floats:
        """The posterior mean of ``width`` values for each draw, a block of draws at a time."""
        if width == 1:
            return np.asarray(self.weights @ values(self))
        total = np.zeros(())
        for rows, weights, draws in self.posterior.blocks(width):
            block = Outcomes(Posterior.single(draws, self.posterior.spawners), self.basis)
            block.points = {name: points[rows] for name, points in self.points.items()}
            total = total + weights @ values(block)
        return total

    def chance(self, kind: str, level: float, spawners: Floats) -> Floats:
        """One of the profiles in `KINDS`."""
        return np.asarray(self.chances([(kind, level)], spawners)[0])

    def chances(self, standards: Sequence[tuple[str, float]], spawners: Floats) -> Floats:
        """A profile for each kind and level."""

        def met(block: Outcomes) -> Floats:
            yields = block.yields(spawners, recruits := block.recruits(spawners))
            return np.array([block._meets(*standard, spawners, recruits, yields) for standard in standards])

        compute = partial(self.average, met, len(spawners))
        key = self.basis, tuple(standards), spawners.tobytes()
        return np.minimum(self.posterior.remembered(key, compute) if len(spawners) > 1 else compute(), 1)

    def _meets(self, kind: str, level: float, spawners: Floats, recruits: Floats, yields: Floats) -> Any:
        best = self.points["R_max" if kind == "recruitment" else "MSY"][:, None]
        # Nothing reaches NaN.
        needed = np.where(np.isfinite(best) & (best > 0), level * best, np.nan)
        found = (recruits if kind == "recruitment" else yields) >= needed
        if kind == "overfishing":
            # Where there is no surplus, any harvest is too much.
            return ~found & (spawners < np.where(best == 0, np.inf, self.points["S_MSY"][:, None]))
        return found

    def notes(self, kinds: Sequence[str] = KINDS) -> list[str]:
        """How the draws with no best escapement were counted."""
        cases = {}
        if "yield" in kinds:
            missed = "they count as overfished and short of MSY at every escapement"
            cases[f"there is no surplus: {missed}"] = self.points["MSY"] == 0
            cases[f"yield has no maximum: {missed}"] = np.isinf(self.points["S_MSY"])
            cases["yield is greatest as escapement nears zero: they never count as overfished"] = (
                self.points["S_MSY"] == 0
            ) & (self.points["MSY"] > 0)
        if "recruitment" in kinds:
            cases["recruits have no ceiling: they count as short of the maximum at every escapement"] = (
                np.isinf(self.points["R_max"])
            )
        return [
            Note("draws", f"In {format_share(self.weights @ found)} of draws {text}.")
            for text, found in cases.items()
            if found.any()
        ]


@dataclass(frozen=True, repr=False, eq=False)
class Profiles(Result):
    """The chance of three outcomes at each escapement.

    Attributes
    ----------
    table
        Index ``spawners``. For each level, here 90%: ``yield_90``, the probability that sustained yield is
        at least 90% of MSY; ``overfishing_90``, that it is less because spawners are too few; and
        ``recruitment_90``, that recruits are at least 90% of their maximum.
    levels
        The shares of MSY and of maximum recruits.
    basis
        The curve that yields are taken from: ``mean`` or ``median``.
    """

    table: pd.DataFrame
    levels: tuple[float, ...]
    basis: str
    notes: list[str]

    def _title(self) -> str:
        return f"Probability profiles for the {self.basis} curve"

    def _sections(self) -> list[Shown]:
        step = -(-len(self.table) // _ROWS_SHOWN)
        shown = self.table.iloc[step - 1 :: step].map(format_share).rename(index=format_number)
        return [shown] if step == 1 else [shown, f"All {len(self.table):,} rows are in .table."]


def column_name(kind: str, level: float) -> str:
    return f"{kind}_{100 * level:g}"


def useful_extent(outcomes: Outcomes) -> float:
    """An escapement far enough out to show the data and the fall in yield, without dwarfing the data."""
    largest = float(outcomes.posterior.spawners.max())
    replacement = interval(outcomes.points["S_eq"], outcomes.weights, 0.5)[1]
    return float(np.clip(replacement, 1.05 * largest, 2.5 * largest))


def profiles(
    posterior: Posterior,
    said: list[str],
    escapements: Any = None,
    levels: Any = LEVELS,
    basis: str | None = None,
) -> Profiles:
    """Every profile at every level. ``said`` are the notes on the goal."""
    if isinstance(levels, str) or np.ndim(levels) > 1 or np.size(levels) == 0:
        raise DataError(f"levels must be one or more shares, such as (0.8, 0.9), not {levels!r}.")
    shares = tuple(sorted({check_probability("A level", level) for level in np.atleast_1d(levels).tolist()}))
    posterior.require_present()
    outcomes = Outcomes(posterior, basis)
    if escapements is None:
        escapements = np.linspace(0, useful_extent(outcomes), 201)[1:]
    spawners = read_counts("escapements", escapements)
    standards = [(kind, level) for kind in KINDS for level in shares]
    table = pd.DataFrame(
        outcomes.chances(standards, spawners).T,
        pd.Index(spawners, name="spawners"),
        [column_name(*standard) for standard in standards],
    )
    return Profiles(table, shares, outcomes.basis, [*said, *outcomes.notes()])
