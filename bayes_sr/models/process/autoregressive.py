"""``ar1``: each error is phi times the last in its line, plus an innovation."""

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.random import Generator

from bayes_sr.core.arrays import Floats, Ints, Samples, Tensor
from bayes_sr.core.priors import Prior
from bayes_sr.models.counted import Counted, reliability_of
from bayes_sr.models.outlook import Outlook
from bayes_sr.models.parameters import Unknown
from bayes_sr.models.process.base import Continue, Innovations, Part, Simulated

if TYPE_CHECKING:
    from bayes_sr.models.builder import Builder


def sources(years: Ints, step: int, weights: Floats, year: int, weight: float) -> list[tuple[int, float]]:
    """The earlier broods whose error the brood of ``year`` carries (-1 for none), and each one's share.

    A brood passes its error on only as far as its own weight goes, and the rest looks past it, as across a
    gap. So the log likelihood is the integral, over u, of that of the broods that weigh more than u: equal
    weights only temper it, and a brood of no weight is left out.
    """
    found, covered = [], 0.0
    for row in np.flatnonzero((years < year) & ((year - years) % step == 0))[::-1].tolist():
        if (reach := min(weights[row] / weight, 1.0)) > covered:
            found.append((row, reach - covered))
            if (covered := reach) == 1:
                return found
    return [*found, (-1, 1 - covered)]


def carried_from(counted: Counted, year: int, size: int, rng: Generator) -> Ints:
    """For each draw, the brood whose error an ordinary brood of ``year`` carries, or -1 for none."""
    weights = reliability_of(counted.stock, counted.years)
    rows, shares = zip(*sources(counted.years, counted.step, weights, year, np.median(weights)), strict=True)
    return np.full(size, rows[0]) if len(rows) == 1 else rng.choice(rows, size, p=shares)


def _widening(carried: Tensor, phi: Tensor, xp: Any = np) -> Tensor:
    """Across a gap memory fades and variance builds up; a line's first brood has the long-run variance."""
    return xp.sqrt((1 - carried**2) / (1 - phi**2))


class Autoregressive(Part):
    name = "ar1"
    # As phi nears 1 the long-run variance, and with it expected recruits, grows without bound.
    unknowns = {"phi": Unknown(Prior("Normal", mu=0, sigma=0.5, lower=-0.95, upper=0.95), (-1.0, 1.0))}
    has_memory = True
    patterns: ClassVar[tuple[str, ...]] = ("autocorrelation",)
    indices = {"link_brood": "brood_year", "link_previous": "brood_year"}

    def read(self, years: Ints, step: int, reliability: Floats, weight: Floats) -> dict[str, Any]:
        links = [
            (row, source, share)
            for row, year in enumerate(years)
            for source, share in sources(years, step, reliability, year, reliability[row])
        ]
        brood, previous, shares = map(np.array, zip(*links, strict=True))
        return {
            "link_brood": brood,
            "link_previous": np.maximum(previous, 0),
            "link_linked": (previous >= 0).astype(float),
            "link_gap": np.where(previous >= 0, (years[brood] - years[previous]) / step, 1.0),
            "link_weight": weight[brood] * shares,
        }

    def before_curve(self, b: "Builder") -> None:
        b.correlation = b.values["phi"]
        phi = b.by_brood(b.values["phi"])
        carried = b["brood_linked"] * phi ** b["brood_gap"]
        b.memory = carried, b.by_brood(b.values["sigma_process"]) * _widening(carried, phi, b.xp)

    def innovations(self, b: "Builder", errors: Innovations) -> Innovations:
        def by_link(by_brood: Tensor) -> Tensor:
            return by_brood[b["link_brood"]] if by_brood.ndim else by_brood

        phi = by_link(b.by_brood(b.values["phi"]))
        carried = b["link_linked"] * phi ** b["link_gap"]
        new = by_link(errors.error) - carried * errors.error[b["link_previous"]]
        scale = by_link(errors.scale) * _widening(carried, phi, b.xp)
        return Innovations(new, scale, b["link_weight"], errors.law.map(by_link))

    def long_run(self, variance: Floats, values: Samples) -> Floats:
        return variance / (1 - values["phi"] ** 2)

    def ahead(
        self, outlook: Outlook, counted: Counted, samples: Samples, year: int | None, rng: Generator
    ) -> None:
        phi, carried = samples["phi"], 0.0
        if year is not None:
            counted.check_line(year)
            last = carried_from(counted, year, len(phi), rng)
            carried = (last >= 0) * phi ** (np.maximum(year - counted.years[last], 0) // counted.step)
            outlook.shift = outlook.shift + carried * samples["process_error"][np.arange(len(last)), last]
        outlook.scale = outlook.scale * _widening(carried, phi)

    def replicate(self, errors: Floats, row: int, counted: Counted, samples: Samples) -> None:
        carried = counted.data["brood_linked"][row] * samples["phi"] ** counted.data["brood_gap"][row]
        errors[:, row] *= _widening(carried, samples["phi"])
        errors[:, row] += carried * errors[:, counted.data["brood_previous"][row]]

    def simulate(self, broods: Simulated, first_step: int, rng: Generator) -> None:
        errors, phi = broods.paths["process_error"], broods.parameters["phi"]
        errors[:, : broods.memory] /= np.sqrt(1 - phi[:, None] ** 2)
        for column in range(broods.memory, errors.shape[1]):
            errors[:, column] += phi * errors[:, column - broods.memory]

    def persistence(self, samples: Samples) -> Floats:
        return samples["phi"]

    def resume(self, broods: Simulated, fitted: Samples, continued: Continue) -> dict[str, Floats]:
        fresh, phi = broods.paths["process_error"], broods.parameters["phi"]
        errors = continued(fresh, fitted["process_error"], phi, lambda gap: np.sqrt(1 - phi ** (2 * gap)))
        return {"process_error": errors}
