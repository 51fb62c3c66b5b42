"""What a component of a process can answer for, and the broods that it is carried through."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeAlias

import numpy as np
from numpy.random import Generator

from bayes_sr.core.arrays import Floats, Ints, Samples, Tensor
from bayes_sr.core.curves import Curve
from bayes_sr.core.densities import ErrorDistribution
from bayes_sr.core.errors import DataError
from bayes_sr.core.installed import watch_source
from bayes_sr.models.model_data import ModelData
from bayes_sr.models.parameters import ParameterSpec
from bayes_sr.models.recruit_predictive import RecruitPredictive

SHOCKS = ("drift", "step", "step size")
# (the last value, the years since it, this brood's column) -> this brood's value
Transition: TypeAlias = Callable[[Floats, float, int], Floats]


def draw_shocks(rng: Generator, shape: tuple[int, int]) -> dict[str, Floats]:
    return {kind: rng.standard_normal(shape) for kind in SHOCKS}


@dataclass(frozen=True)
class Timeline:
    """Some broods, and what is known before them. Every array of values has a row for each draw.

    Attributes
    ----------
    years, step
        The brood years in order, and the years between two broods of one line.
    values
        The parameters, and the paths of any fitted broods.
    shocks
        By brood, standard normals for each of `SHOCKS`. A part draws none of its own, so that stocks which
        are projected together can meet the same changes. A positive drift is good for the stock.
    origin
        A path that wanders stays at its start up to each line's first brood from this year on.
    fitted
        The years of the fitted broods, if there are any.
    """

    curve: Curve
    years: Ints
    step: int
    values: Samples
    shocks: Mapping[str, Floats]
    origin: int
    fitted: Ints = field(default_factory=lambda: np.empty(0, int))

    @classmethod
    def of_fit(
        cls, curve: Curve, counted: ModelData, samples: Samples, years: Ints, shocks: Mapping[str, Floats]
    ) -> Self:
        return cls(curve, years, counted.step, samples, shocks, int(counted.years[0]), counted.years)

    def follow(
        self, known: Floats | None, transition: Transition, start: Floats | None = None, by_line: bool = True
    ) -> Floats:
        """A Markov process as draws by broods, each from the one before it, whether fitted or drawn.

        Parameters
        ----------
        known
            Its values at the fitted broods. Such a brood follows from its own value, after no time.
        start
            Where it begins if nothing was fitted. A stationary process has none, and began infinitely long
            ago.
        by_line
            Whether odd and even lines each have a process of their own.
        """
        step = self.step if by_line else 1
        path = np.empty((len(self.values["log_alpha"]), len(self.years)))
        first = np.zeros(len(path)) if start is None else start
        if known is not None and self.fitted.size:
            first = known[:, 0]
        latest: dict[int, tuple[float, Floats]] = {}
        for column, year in enumerate(self.years.tolist()):
            line = year % step
            since, last = latest.get(line, (-np.inf, first))
            rows = np.flatnonzero(
                (self.fitted % step == line) & (since < self.fitted) & (self.fitted <= year)
            )
            if known is not None and rows.size:
                since, last = self.fitted[rows[-1]], known[:, rows[-1]]
            began = -np.inf if start is None else self.origin + (year - self.origin) % step
            path[:, column] = transition(last, max(year, began) - max(since, began), column)
            latest[line] = year, path[:, column]
        return path


if TYPE_CHECKING:
    from bayes_sr.models.builder import Builder


@dataclass(frozen=True)
class Innovations:
    """Independent errors, whose weighted densities are the process's, unless ``log_density`` is given."""

    error: Tensor
    scale: Tensor
    weight: Tensor
    law: ErrorDistribution
    log_density: Tensor | None = None


# The parameters that differ among a few states, and each state's long-run share: all draws by states.
States = tuple[dict[str, Floats], Floats]


@dataclass(frozen=True)
class ProcessComponent:
    """One departure from independent normal errors about a fixed curve.

    Attributes
    ----------
    unknowns
        The parameters that it adds.
    has_memory
        Whether a brood tells of the next, so that none can be left out alone.
    paths
        Each parameter of the curve that it moves, and the posterior's name for its values by brood.
    patterns
        The patterns in the residuals that it allows for: ``autocorrelation``, ``trend`` or both.
    sums_out_paths
        Whether its density leaves its paths out, and `draw_states` draws them afterwards.
    stands_alone
        Whether it can be joined to no other part.
    stand_in
        The part to use for a curve that cannot have this one.
    state_names
        Those of its hidden states, if it has any. It then joins no other part that has memory.
    rivals
        The processes that it must outweigh before its states are believed.
    indices
        Those of its data that are positions, and the dimension that each points into.
    """

    name: ClassVar[str]
    unknowns: ClassVar[dict[str, ParameterSpec]] = {}
    has_memory: ClassVar[bool] = False
    paths: ClassVar[dict[str, str]] = {}
    patterns: ClassVar[tuple[str, ...]] = ()
    sums_out_paths: ClassVar[bool] = False
    stands_alone: ClassVar[bool] = False
    stand_in: ClassVar[str | None] = None
    state_names: ClassVar[tuple[str, ...]] = ()
    rivals: ClassVar[tuple[str, ...]] = ()
    indices: ClassVar[dict[str, str]] = {}

    def __init_subclass__(cls) -> None:
        watch_source(cls)

    # Data and coordinates

    def read(self, years: Ints, step: int, reliability: Floats, weight: Floats) -> dict[str, Any]:
        """The arrays that its density needs."""
        return {}

    def frame(self, spawners: Floats) -> dict[str, Any]:
        """The arrays that its sampling coordinates need."""
        return {}

    # Density, in the order of building

    def before_curve(self, b: "Builder") -> None:
        """Its own parameters exist, and the curve's do not."""

    def after_curve(self, b: "Builder") -> None:
        """The curve's parameters exist, and the true counts do not."""

    def after_counts(self, b: "Builder", error: Tensor) -> None:
        """``error`` is true log recruits less the curve so far."""

    def innovations(self, b: "Builder", errors: Innovations) -> Innovations:
        return errors

    def law(self, values: Mapping[str, Tensor]) -> ErrorDistribution | None:
        """The errors' distribution, if it sets one. Likelihoods and simulations use it too."""
        return None

    def draw_states(
        self, curve: Curve, law: ErrorDistribution, counted: ModelData, samples: Samples
    ) -> dict[str, Floats]:
        """The draws, in the user's units, with those of what its density summed out."""
        return dict(samples)

    # Predictions

    def states(self, samples: Samples) -> States:
        """Where its paths lie in the long run."""
        raise DataError(
            f"Under {self.name} the curve has no long run: give a period as (first year, last year), or "
            "'long_term' for the whole record."
        )

    def long_run(self, variance: Floats, values: Samples) -> Floats:
        """The variance of log recruits over many years, from that of one innovation."""
        return variance

    def persistence(self, samples: Samples) -> Floats | float:
        """The share of a brood's error that the next brood of its line inherits."""
        return 0.0

    def carry_on(self, timeline: Timeline) -> dict[str, Floats]:
        """Its paths through these broods. Predictions, simulations and projections all come from this."""
        if self.paths:
            raise DataError(f"The {self.name} process does not say how its curve goes on changing.")
        return {}

    def ahead(
        self,
        outlook: RecruitPredictive,
        counted: ModelData,
        samples: Samples,
        year: int | None,
        rng: Generator,
    ) -> None:
        """Carry its state to the brood of ``year``, or without one to the long run.

        A part whose change is normal overrides this to give its variance, which makes a smoother density.
        """
        if self.paths and year is not None:
            shocks = draw_shocks(rng, (len(outlook.scale), 1))
            drawn = self.carry_on(Timeline.of_fit(outlook.curve, counted, samples, np.array([year]), shocks))
            outlook.parameters |= {name: drawn[path][:, 0] for name, path in self.paths.items()}

    def prior_paths(
        self, curve: Curve, counted: ModelData, prior: Samples, rng: Generator
    ) -> dict[str, Floats]:
        """Its paths through the fitted broods, given draws of the parameters alone."""
        if not self.paths:
            return {}
        years, step = counted.years, counted.step
        shocks = draw_shocks(rng, (len(prior["log_alpha"]), len(years)))
        return self.carry_on(Timeline(curve, years, step, prior, shocks, origin=years[0] - step))

    def replicate(self, errors: Floats, row: int, counted: ModelData, samples: Samples) -> None:
        """Turn one column of fresh innovations into process errors. The earlier columns are done."""

    # Wording

    def assumptions(self, counted: ModelData) -> list[str]:
        return []

    def warnings(self, counted: ModelData, samples: Samples) -> list[str]:
        """Warnings for a goal that is asked for with no year or period."""
        return []
