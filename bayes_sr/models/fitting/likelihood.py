"""Each brood's likelihood with the latent counts integrated out.

Conditioning on a year's latent spawners would break PSIS-LOO, since that year alone fixes them. Here they are
summed over a grid, and along a line the grid is carried forward as a filter. Densities are of log recruits,
and under ``catch`` also of the harvest rate that they met, so they do not depend on units.
"""

import numpy as np
from numpy.random import Generator

from bayes_sr.core.arrays import Floats, Samples
from bayes_sr.models.counting import factor
from bayes_sr.models.design import StockDesign
from bayes_sr.models.observation.grids import Brood, Grid
from bayes_sr.models.replicates import fitted_outlook

_VECTORS = ("productivity_offset", "catchability", "index_cv", "earlier_spawners")


def has_pointwise_likelihood(design: StockDesign) -> bool:
    """Whether leaving one brood out means anything: not if its neighbours share its errors or its runs.

    Nor does it if they depend on its true spawners, which could then not be summed out of its own likelihood.
    """
    spec = design.spec
    shares_spawners = spec.curve.delays and not spec.observation.exact
    return not (spec.process.has_memory or spec.observation.by_age or shares_spawners)


def pointwise_log_likelihood(design: StockDesign, samples: Samples) -> Floats:
    """Draws by broods. Along a line these are one-step-ahead densities, so they sum to the likelihood."""
    return np.asarray(filtered(design, samples)[0])


def filtered(design: StockDesign, samples: Samples) -> Floats:
    """That likelihood, and a draw of each brood's true spawners given only what that likelihood is given."""
    # Draws with little process error need a fine grid. Grouping them spares the rest that cost.
    narrowest = np.minimum(samples["sigma_process"], samples.get("harvest_logit_sd", np.inf))
    need = factor(design.counting.kind, samples) / narrowest
    order = np.argsort(need, kind="stable")
    result, rng = np.empty((2, len(need), len(design.years))), np.random.default_rng(0)
    needed = {name: values for name, values in samples.items() if values.ndim == 1 or name in _VECTORS}
    for rows in np.split(order, (len(order) * np.array([0.6, 0.95])).astype(int)):
        if rows.size:
            result[:, rows] = _filter(design, {name: values[rows] for name, values in needed.items()}, rng)
    return result


def _filter(design: StockDesign, samples: Samples, rng: Generator) -> Floats:
    observation, columns = design.spec.observation, []
    carried: dict[int, Grid | None] = {}
    for row, year in enumerate(design.years):
        brood = Brood(
            design, samples, fitted_outlook(design, samples, row), row, design.data["brood_weight"][row]
        )
        nodes, weights = parents = carried.pop(year, None) or observation.parents(brood)
        log_density, carried[year + (design.stock.lag or 0)] = observation.score(brood, parents)
        picked = (weights.cumsum(axis=1)[:, :-1] < rng.random((len(nodes), 1))).sum(axis=1)
        columns.append((log_density, np.exp(nodes[np.arange(len(nodes)), picked])))
    return np.moveaxis(np.array(columns), 0, -1)
