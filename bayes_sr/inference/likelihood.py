"""Each brood's likelihood with the latent counts integrated out.

Conditioning on a year's latent spawners would break PSIS-LOO, since that year alone fixes them. Here they are
summed over a grid, and along a line the grid is carried forward as a filter. Densities are of log recruits,
and under ``catch`` also of the harvest rate that they met, so they do not depend on units.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from bayes_sr.arrays import Floats, Samples
from bayes_sr.curves import parameter_names
from bayes_sr.inference.forecast import Outlook
from bayes_sr.models.counting import factor
from bayes_sr.models.densities import normal_or_t
from bayes_sr.models.design import StockDesign
from bayes_sr.models.observation.harvest import HARVEST_DATA, HARVEST_PRIORS, Harvests, true_run
from bayes_sr.models.observation.independent import spawners_given_count

# Values (draws by nodes) and their weights.
Grid: TypeAlias = tuple[Floats, Floats]

# An even grid integrates a normal to 2 exp(-2 pi^2 / spacing^2): 2e-5 at this spacing, in standard
# deviations.
_SPACING = 1.3
_REACH = 6.5
_MOST_NODES = 301
_CELLS_AT_ONCE = 1 << 16


def _normal_grid(sd: Floats, sharpness: Floats) -> Grid:
    """Nodes for a zero-mean normal, close enough for a second factor of precision ``sharpness`` squared."""
    ratio = float(np.max(sd * sharpness))
    if ratio < 0.25:
        # Over so small an error the rest of the integrand is nearly a polynomial.
        nodes, weights = np.polynomial.hermite_e.hermegauss(1 if ratio < 1e-3 else 2 if ratio < 0.12 else 3)
    else:
        count = min(int(2 * _REACH * np.hypot(1, ratio) / _SPACING) + 2, _MOST_NODES)
        nodes = np.linspace(-_REACH, _REACH, count)
        weights = np.exp(-(nodes**2) / 2)
    return sd[:, None] * nodes, np.broadcast_to(weights / weights.sum(), (len(sd), len(nodes)))


def _width(ahead: Outlook) -> Floats:
    """The detail that a grid must resolve. A t has poles near the real line, so it needs a finer one."""
    return ahead.scale if ahead.nu is None else ahead.scale / 2


def _transition(ahead: Outlook, weight: float, parents: Grid, log_recruits: Floats) -> Floats:
    """The density of each node of log recruits, summed over the nodes of log spawners."""
    columns = {name: values[:, None] for name, values in ahead.parameters.items()}
    scale = ahead.scale[:, None]
    with np.errstate(over="ignore"):
        centres = ahead.curve.log_recruits(np.exp(parents[0]), columns) / scale
    targets = log_recruits / scale
    density = np.empty_like(targets)
    rows = max(_CELLS_AT_ONCE // (centres.shape[1] * targets.shape[1]), 1)
    for start in range(0, len(density), rows):
        part = slice(start, start + rows)
        cells = centres[part, :, None] - targets[part, None, :]
        cells *= cells
        if ahead.nu is None:
            cells *= -weight / 2
        else:
            nu = ahead.nu[part, None, None]
            cells = -weight * (nu + 1) / 2 * np.log1p(cells / nu)
        # Exponentials that underflow are many times slower than the rest.
        np.exp(np.maximum(cells, -600, out=cells), out=cells)
        density[part] = (parents[1][part, None, :] @ cells)[:, 0]
    return np.asarray(density * np.exp(weight * normal_or_t(0.0, ahead.scale, ahead.nu))[:, None])


@dataclass(frozen=True)
class Scorer:
    """The counts of ``design``, scored under the draws in ``samples``."""

    design: StockDesign
    samples: Samples

    def _count(self, name: str, row: int) -> float:
        return float(self.design.data[f"brood_log_{name}"][row] + np.log(self.design.scale))

    def _sigma(self, name: str, row: int) -> Floats:
        return np.asarray(self.design.data[name][row] * factor(self.design.counting.kind, self.samples))

    def _sharpness(self, ahead: Outlook, row: int, sigma: Floats) -> Floats:
        """How tightly a brood's recruits hold its log spawners, on whichever side the curve is steeper."""
        reach = 2 * sigma + 1e-3
        points = np.exp(self._count("spawners", row) + np.array([[-1.0], [0.0], [1.0]]) * reach)
        slopes = np.diff(ahead.curve.log_recruits(points, ahead.parameters), axis=0) / reach
        return np.asarray(
            np.abs(slopes).max(axis=0) / _width(ahead) * np.sqrt(self.design.data["brood_weight"].max())
        )

    def _harvests(self, row: int, weight: float) -> Harvests:
        data = self.design.data
        run = {name: data[f"brood_{name}"][row] for name in HARVEST_DATA if f"brood_{name}" in data}
        values = {name: self.samples[name][:, None, None] for name in HARVEST_PRIORS if name in self.samples}
        return Harvests.of(run, values, weight)

    def parents(self, ahead: Outlook, row: int) -> Grid:
        """A brood's true log spawners, given their own count and no earlier one."""
        data, count = self.design.data, self._count("spawners", row)
        centre, sd = np.zeros_like(ahead.scale), np.zeros_like(ahead.scale)
        if "node_sigma" in data:
            sd = self._sigma("node_sigma", data["brood_parent"][row])
        elif "brood_sigma" in data:
            population = self.samples["log_spawners_mean"], self.samples["log_spawners_sd"]
            centre, variance = spawners_given_count(count, self._sigma("brood_sigma", row), *population)
            sd = np.sqrt(variance)
        errors, weights = _normal_grid(sd, self._sharpness(ahead, row, sd))
        return count - centre[:, None] - errors, weights

    def step(
        self, ahead: Outlook, row: int, parents: Grid, weight: float = 1.0
    ) -> tuple[Floats, Grid | None]:
        """The log density of a brood's recorded return, and the next brood's parents if it has one."""
        data, count = self.design.data, self._count("recruits", row)
        sharpness = np.sqrt(max(weight, 1.0)) / _width(ahead)
        if "brood_child" not in data:
            sd = np.full_like(
                ahead.scale, data["brood_recruits_sigma"][row] if "brood_recruits_sigma" in data else 0
            )
            errors, weights = _normal_grid(sd, sharpness)
            return np.log((weights * _transition(ahead, weight, parents, count - errors)).sum(axis=1)), None

        following = np.flatnonzero(data["brood_parent"] == data["brood_child"][row])
        sigma = self._sigma("node_sigma", data["brood_child"][row])
        onward = self._sharpness(ahead, following[0], sigma) if following.size else 0.0
        shift: Floats | float = 0.0
        if "brood_harvest_rate" in data:
            harvests, catch_sd = (
                self._harvests(row, weight),
                np.full_like(sigma, data["brood_catch_sigma"][row]),
            )
            rate, (by_spawners, by_catch) = harvests.rate, map(np.ravel, harvests.sharpness())
            errors, weights = _normal_grid(
                sigma, np.hypot(np.hypot(sharpness * min(2 * (1 - rate), 1), onward), by_spawners)
            )
            catch_errors, catch_weights = _normal_grid(catch_sd, np.hypot(sharpness * rate, by_catch))
            both = errors[:, :, None], catch_errors[:1, None, :]
            log_ratio = true_run(rate, *both)
            division = harvests.log_density(*both, log_ratio, np)
            # A rate far from the usual ones must not underflow.
            shift = division.max(axis=(1, 2))
            density = _transition(ahead, weight, parents, count + log_ratio.reshape(len(sigma), -1))
            density = density.reshape(log_ratio.shape) * np.exp(division - shift[:, None, None])
            joint = weights * (density @ catch_weights[0])
        else:
            errors, weights = _normal_grid(sigma, np.hypot(sharpness, onward))
            joint = weights * _transition(ahead, weight, parents, count - errors)
        total = joint.sum(axis=1)
        after = (
            (self._count("spawners", following[0]) - errors, joint / total[:, None])
            if following.size
            else None
        )
        return np.log(total) + shift, after


def has_pointwise_likelihood(design: StockDesign) -> bool:
    """Whether leaving one brood out means anything: not if its neighbours share its errors or its runs."""
    return not design.spec.process.has_memory and design.spec.errors != "age"


def pointwise_log_likelihood(design: StockDesign, samples: Samples) -> Floats:
    """Draws by broods. Along a line these are one-step-ahead densities, so they sum to the likelihood."""
    # Draws with little process error need a fine grid. Grouping them spares the rest that cost.
    narrowest = np.minimum(samples["sigma_process"], samples.get("harvest_logit_sd", np.inf))
    need = factor(design.counting.kind, samples) / narrowest
    order = np.argsort(need, kind="stable")
    result = np.empty((len(need), len(design.years)))
    needed = {
        name: values for name, values in samples.items() if values.ndim == 1 or name == "productivity_offset"
    }
    for rows in np.split(order, (len(order) * np.array([0.6, 0.95])).astype(int)):
        if rows.size:
            result[rows] = _filter(design, {name: values[rows] for name, values in needed.items()})
    return result


def _filter(design: StockDesign, samples: Samples) -> Floats:
    scorer, curve = Scorer(design, samples), design.spec.curve
    parameters = {name: samples[name] for name in parameter_names(curve)}
    carried: dict[int, Grid | None] = {}
    columns = []
    for row, year in enumerate(design.years):
        offset = samples["productivity_offset"][:, row] if "productivity_offset" in samples else 0.0
        shifted = parameters | {"log_alpha": parameters["log_alpha"] + offset}
        ahead = Outlook(curve, shifted, samples["sigma_process"], samples.get("nu"))
        parents = carried.pop(year, None) or scorer.parents(ahead, row)
        log_density, after = scorer.step(ahead, row, parents, design.data["brood_weight"][row])
        carried[year + (design.stock.lag or 0)] = after
        columns.append(log_density)
    return np.column_stack(columns)
