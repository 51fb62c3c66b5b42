"""How recruits stray from the curve. A new part is a file here and a line in `PARTS`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_sr.core.arrays import Floats, Ints, Samples, Tensor
from bayes_sr.core.curves import Curve, parameter_names
from bayes_sr.core.densities import ErrorDistribution, Normal
from bayes_sr.core.errors import DataError, check_choice
from bayes_sr.models.parameters import ParameterSpec
from bayes_sr.models.process.autoregressive import Autoregressive, transition
from bayes_sr.models.process.base import ProcessComponent, Timeline
from bayes_sr.models.process.changing import Changing, ChangingProductivity
from bayes_sr.models.process.regimes import CapacityRegimes, JointRegimes, ProductivityRegimes
from bayes_sr.models.process.student_t import StudentT
from bayes_sr.models.process.walk import CapacityWalk, ProductivityWalk

# Parts act in this order.
PARTS: dict[str, ProcessComponent] = {
    part.name: part
    for part in (
        *(Autoregressive(), ProductivityWalk(), CapacityWalk()),
        *(ProductivityRegimes(), CapacityRegimes(), JointRegimes()),
        *(Changing(), ChangingProductivity()),
        StudentT(),
    )
}


@dataclass(frozen=True)
class Process:
    parts: tuple[ProcessComponent, ...]

    @classmethod
    def parse(cls, text: object, curve: Curve) -> "Process":
        pieces = [piece.strip() for piece in text.split("+")] if isinstance(text, str) else [text]
        chosen = {check_choice("process (join several with +)", piece, ["iid", *PARTS]) for piece in pieces}
        parts = tuple(part for name, part in PARTS.items() if name in chosen)
        if len(parts) > 1 and (alone := [part.name for part in parts if part.stands_alone]):
            raise DataError(
                f"{alone[0]} is a whole process, with AR(1) errors of its own: join nothing to it."
            )
        has_states = any(part.state_names for part in parts)
        if len(moving := [part.name for part in parts if part.paths or (has_states and part.has_memory)]) > 1:
            raise DataError(f"{' and '.join(moving)} are not supported together: choose one.")
        for part in parts:
            if lacking := set(part.paths).difference(parameter_names(curve)):
                raise DataError(
                    f"{part.name} moves {min(lacking)}, which the {curve.name} curve does not have."
                )
        return cls(parts)

    @property
    def name(self) -> str:
        return "+".join(part.name for part in self.parts) or "iid"

    @property
    def unknowns(self) -> dict[str, ParameterSpec]:
        return {name: unknown for part in self.parts for name, unknown in part.unknowns.items()}

    @property
    def paths(self) -> dict[str, str]:
        return {name: path for part in self.parts for name, path in part.paths.items()}

    @property
    def indices(self) -> dict[str, str]:
        own = {name: dim for part in self.parts for name, dim in part.indices.items()}
        return own | {"brood_previous": "brood_year"}

    @property
    def switching(self) -> ProcessComponent | None:
        """The part that has hidden states, if any does."""
        return next((part for part in self.parts if part.state_names), None)

    @property
    def summed_out(self) -> ProcessComponent | None:
        """The part whose paths are drawn after sampling, if any's are."""
        return next((part for part in self.parts if part.sums_out_paths or part.state_names), None)

    @property
    def has_memory(self) -> bool:
        return any(part.has_memory for part in self.parts)

    def law(self, values: Mapping[str, Tensor]) -> ErrorDistribution:
        return next((law for part in self.parts if (law := part.law(values))), Normal())

    def variance(self, values: Samples) -> Floats:
        """The long-run variance of log recruits about the curve."""
        variance = values["sigma_process"] ** 2
        for part in self.parts:
            variance = part.long_run(variance, values)
        return variance

    def carry_on(self, timeline: Timeline) -> dict[str, Floats]:
        """The path of each parameter that moves, as draws by broods."""
        return {name: path for part in self.parts for name, path in part.carry_on(timeline).items()}

    def errors(
        self,
        timeline: Timeline,
        innovations: Floats,
        revise: Callable[[int, Floats, Floats, Floats], Floats] | None = None,
    ) -> Floats:
        """The errors about those paths, from innovations of scale 1.

        ``revise`` may replace a brood's error before the next inherits it. It is given the brood's column,
        its error, and the mean and scale that the error was drawn with.
        """
        values = timeline.values
        phi = sum(part.persistence(values) for part in self.parts)

        def next_error(last: Floats, years: float, column: int) -> Floats:
            carried, widening = transition(phi, years / timeline.step)
            mean, scale = carried * last, values["sigma_process"] * widening
            error: Floats = mean + scale * innovations[:, column]
            return revise(column, error, mean, scale) if revise else error

        return timeline.follow(values.get("process_error"), next_error)

    def read(self, years: Ints, step: int, reliability: Floats, weight: Floats) -> dict[str, Any]:
        data = _neighbours(years, step) if self.has_memory else {}
        for part in self.parts:
            data |= part.read(years, step, reliability, weight)
        return data


def _neighbours(years: Ints, step: int) -> dict[str, Any]:
    """Each brood's neighbour in its own line, and the generations since then, or since the series began."""
    earlier = np.full(len(years), -1)
    for line in range(step):
        rows = np.flatnonzero(years % step == line)
        earlier[rows[1:]] = rows[:-1]
    gap = np.where(earlier >= 0, (years - years[earlier]) / step, (years - years[0]) // step + 1.0)
    return {"brood_previous": np.maximum(earlier, 0), "brood_linked": 1.0 * (earlier >= 0), "brood_gap": gap}
