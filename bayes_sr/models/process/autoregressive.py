"""``ar1``: each error is phi times the last in its line, plus an innovation.

error[t] ~ Normal(phi * error[t - 1], sigma_process)
"""

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.random import Generator

from bayes_sr.core.arrays import Floats, Ints, Samples, Tensor
from bayes_sr.core.priors import Prior
from bayes_sr.models.model_data import ModelData, reliability_of
from bayes_sr.models.parameters import ParameterSpec
from bayes_sr.models.process.base import Innovations, ProcessComponent
from bayes_sr.models.recruit_predictive import RecruitPredictive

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


def carried_from(counted: ModelData, year: int, size: int, rng: Generator) -> Ints:
    """For each draw, the brood whose error an ordinary brood of ``year`` carries, or -1 for none."""
    weights = reliability_of(counted.stock, counted.years)
    rows, shares = zip(*sources(counted.years, counted.step, weights, year, np.median(weights)), strict=True)
    return np.full(size, rows[0]) if len(rows) == 1 else rng.choice(rows, size, p=shares)


def transition(phi: Tensor, generations: Tensor, linked: Tensor = 1.0, xp: Any = np) -> tuple[Tensor, Tensor]:
    """The share of an error that lasts so many generations, and the sd of what is new, over sigma_process.

    Across a gap memory fades and variance builds up. An unlinked brood has the long-run variance.
    """
    carried = linked * phi**generations
    return carried, xp.sqrt((1 - carried**2) / (1 - phi**2))


class Autoregressive(ProcessComponent):
    name = "ar1"
    # As phi nears 1 the long-run variance, and with it expected recruits, grows without bound.
    unknowns = {"phi": ParameterSpec(Prior("Normal", mu=0, sigma=0.5, lower=-0.95, upper=0.95), (-1.0, 1.0))}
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

    def innovations(self, b: "Builder", errors: Innovations) -> Innovations:
        def by_link(by_brood: Tensor) -> Tensor:
            return by_brood[b["link_brood"]] if by_brood.ndim else by_brood

        phi = by_link(b.by_brood(b.values["phi"]))
        carried, widening = transition(phi, b["link_gap"], b["link_linked"], b.xp)
        new = by_link(errors.error) - carried * errors.error[b["link_previous"]]
        return Innovations(new, by_link(errors.scale) * widening, b["link_weight"], errors.law.map(by_link))

    def before_curve(self, b: "Builder") -> None:
        """Tell the sampler's coordinates, and `change_odds`, how the errors are correlated."""
        b.correlation = b.values["phi"]
        carried, widening = transition(b.by_brood(b.values["phi"]), b["brood_gap"], b["brood_linked"], b.xp)
        b.memory = carried, b.by_brood(b.values["sigma_process"]) * widening

    def long_run(self, variance: Floats, values: Samples) -> Floats:
        return variance / (1 - values["phi"] ** 2)

    def persistence(self, samples: Samples) -> Floats:
        return samples["phi"]

    def ahead(
        self,
        outlook: RecruitPredictive,
        counted: ModelData,
        samples: Samples,
        year: int | None,
        rng: Generator,
    ) -> None:
        phi = samples["phi"]
        if year is None:
            outlook.scale = outlook.scale * transition(phi, np.inf)[1]
            return
        counted.check_line(year)
        last = carried_from(counted, year, len(phi), rng)
        generations = np.maximum(year - counted.years[last], 0) // counted.step
        carried, widening = transition(phi, generations, last >= 0)
        outlook.shift = outlook.shift + carried * samples["process_error"][np.arange(len(last)), last]
        outlook.scale = outlook.scale * widening

    def replicate(self, errors: Floats, row: int, counted: ModelData, samples: Samples) -> None:
        data = counted.data
        carried, widening = transition(samples["phi"], data["brood_gap"][row], data["brood_linked"][row])
        errors[:, row] = carried * errors[:, data["brood_previous"][row]] + widening * errors[:, row]
