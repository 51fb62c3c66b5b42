"""How recruits stray from the curve: the parts of ``process``, and their densities."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bayes_sr.arrays import Floats, Ints, Tensor
from bayes_sr.curves import Curve
from bayes_sr.errors import DataError, check_choice
from bayes_sr.models.densities import normal_or_t
from bayes_sr.priors import Prior

if TYPE_CHECKING:
    from bayes_sr.models.builder import Builder


@dataclass(frozen=True)
class Part:
    """One departure from independent normal errors, and the parameter that it adds."""

    parameter: str
    prior: Prior
    # The curve's parameter that wanders, for a random walk.
    walks: str | None = None


PARTS = {
    # As phi nears 1 the long-run variance, and with it expected recruits, grows without bound.
    "ar1": Part("phi", Prior("Normal", mu=0, sigma=0.5, lower=-0.95, upper=0.95)),
    "random_walk": Part("sigma_walk", Prior("HalfNormal", sigma=0.25), walks="log_alpha"),
    "random_walk_capacity": Part("sigma_walk", Prior("HalfNormal", sigma=0.25), walks="beta"),
    "student_t": Part("nu", Prior("Gamma", alpha=2, beta=0.1, lower=2)),
}
# The posterior's name for the path of each parameter that can wander.
PATHS = {"log_alpha": "productivity", "beta": "beta_by_year"}


@dataclass(frozen=True)
class Process:
    parts: tuple[str, ...]

    @classmethod
    def parse(cls, text: object, curve: Curve) -> "Process":
        pieces = [piece.strip() for piece in text.split("+")] if isinstance(text, str) else [text]
        chosen = {check_choice("process (join several with +)", piece, ["iid", *PARTS]) for piece in pieces}
        process = cls(tuple(part for part in PARTS if part in chosen))
        if sum(PARTS[part].walks is not None for part in process.parts) > 1:
            raise DataError("random_walk and random_walk_capacity are not supported together: choose one.")
        if process.walks == "beta" and "beta" not in curve.parameters:
            raise DataError(f"random_walk_capacity moves beta, which the {curve.name} curve does not have.")
        return process

    @property
    def name(self) -> str:
        return "+".join(self.parts) or "iid"

    @property
    def walks(self) -> str | None:
        return next((PARTS[part].walks for part in self.parts if PARTS[part].walks), None)

    @property
    def has_memory(self) -> bool:
        return "ar1" in self.parts or self.walks is not None


def moved(parameters: dict[str, Tensor], name: str, walk: Tensor, exp: Callable[..., Tensor]) -> Tensor:
    """A parameter after a walk: productivity moves by it, and beta by its exponential."""
    return parameters[name] + walk if name == "log_alpha" else parameters[name] * exp(walk)


def generation_step(years: Ints, lag: int | None) -> int:
    """Years between neighbouring broods: 2 for a two-year fish, whose lines never meet, otherwise 1."""
    return 2 if lag == 2 or (len(years) > 1 and np.all(np.diff(years) % 2 == 0)) else 1


def process_data(
    process: Process, years: Ints, step: int, reliability: Floats, weight: Floats
) -> dict[str, Floats | Ints]:
    """Each brood's neighbour in its own line, and the generations since then, or since the walk began."""
    if not process.has_memory:
        return {}
    earlier = np.full(len(years), -1)
    for line in range(step):
        rows = np.flatnonzero(years % step == line)
        earlier[rows[1:]] = rows[:-1]
    data: dict[str, Floats | Ints] = {
        "brood_previous": np.maximum(earlier, 0),
        "brood_linked": (earlier >= 0).astype(float),
        "brood_gap": np.where(
            earlier >= 0, (years - years[earlier]) / step, (years - years[0]) // step + 1.0
        ),
    }
    if "ar1" not in process.parts:
        return data
    links = [
        (row, source, share)
        for row, year in enumerate(years)
        for source, share in sources(years, step, reliability, year, reliability[row])
    ]
    brood, previous, shares = map(np.array, zip(*links, strict=True))
    return data | {
        "link_brood": brood,
        "link_previous": np.maximum(previous, 0),
        "link_linked": (previous >= 0).astype(float),
        "link_gap": np.where(previous >= 0, (years[brood] - years[previous]) / step, 1.0),
        "link_weight": weight[brood] * shares,
    }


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


def level_precision(b: "Builder") -> Tensor:
    """Roughly how well the broods fix the curve's height. It guides the sampler and no more."""
    phi = b.values.get("phi", 0.0)
    return (b["total_weight"] * (1 - phi) ** 2 + 1 - phi**2) / b.values["sigma_process"] ** 2


def memory(b: "Builder", by: str = "brood") -> tuple[Tensor | None, Tensor]:
    """By brood or link, the share of the last error carried (None without ``ar1``), and the rest's scale."""
    scale = b.by_brood(b.values["sigma_process"])
    if "phi" not in b.values:
        return None, scale
    phi = b.by_brood(b.values["phi"])
    if by == "link":
        phi, scale = _by_link(b, phi), _by_link(b, scale)
    # Across a gap memory fades and variance builds up; a line's first brood has the long-run variance.
    carried = b[f"{by}_linked"] * phi ** b[f"{by}_gap"]
    return carried, scale * b.xp.sqrt((1 - carried**2) / (1 - phi**2))


def _by_link(b: "Builder", by_brood: Tensor) -> Tensor:
    return by_brood[b["link_brood"]] if by_brood.ndim else by_brood


def build_process(b: "Builder", log_spawners: Tensor, log_recruits: Tensor) -> None:
    """Add the density of true recruits given true spawners."""
    for name, path in b.paths.items():
        b.output(PATHS[name], path, "brood_year")
    error = log_recruits - b.log_median(log_spawners)
    b.output("process_error", error, "brood_year")
    carried, scale = memory(b, "link")
    nu, weight = b.by_brood(b.values["nu"]) if "nu" in b.values else None, b["brood_weight"]
    if carried is not None:
        error, weight = error[b["link_brood"]] - carried * error[b["link_previous"]], b["link_weight"]
        nu = None if nu is None else _by_link(b, nu)
    b.term("process", weight * normal_or_t(error, scale, nu, b.xp))
