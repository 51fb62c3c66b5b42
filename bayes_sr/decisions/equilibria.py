"""Where a stock settles at each harvest rate U: at the spawners where ``(1 - U) r(s) = s``.

At a fixed rate a stock grows by its mean log return, so r is the median curve unless the other is asked for.
"""

from dataclasses import dataclass, replace

import numpy as np

from bayes_sr.core.arrays import Floats, Ints
from bayes_sr.decisions.profiles import Outcomes

# Shares of the largest escapement. Between them, log recruits per spawner are taken as straight, as Ricker's
# are.
_GRID = np.concatenate([[1e-9], np.geomspace(1e-3, 30, 150), np.geomspace(40, 1e6, 10)])


@dataclass(frozen=True, eq=False)
class Equilibria:
    """Equally likely draws of one stock.

    Attributes
    ----------
    log_per_spawner
        Draws by ``grid``: the most that any escapement from there up gives.
    dying
        The share of spawners who do not spawn again.
    u_msy, s_gen
        The first is for the conditions asked about, and the second for the long term.
    """

    grid: Floats
    log_per_spawner: Floats
    dying: Floats
    u_msy: Floats
    s_gen: Floats

    @classmethod
    def of(cls, present: Outcomes, long_term: Outcomes, rows: Ints) -> "Equilibria":
        """``rows`` picks among the draws of all the models."""
        grid, logs, dying, start = _GRID * present.posterior.spawners.max(), [], [], 0
        order = np.argsort(rows, kind="stable")
        for _, draws in present.posterior.weighted():
            own = draws.subset(
                rows[order][(rows[order] >= start) & (rows[order] < start + len(draws))] - start
            )
            lifetime, start = own.in_spawners(), start + len(draws)
            if len(own):
                logs.append(
                    (lifetime.log_mean if present.basis == "mean" else lifetime.log_median)(grid)
                    - np.log(grid)
                )
                dying.append(np.ones(len(own)) if own.survival is None else 1 - own.survival.repeat)
        back = np.argsort(order)
        # Under depensation there are two equilibria, and the upper one is the stable one.
        falling = np.maximum.accumulate(np.concatenate(logs)[back, ::-1], axis=1)[:, ::-1]
        return cls(
            grid,
            falling,
            np.concatenate(dying)[back],
            present.points["U_MSY"][rows],
            long_term.points["S_gen"][rows],
        )

    def lost(self) -> "Equilibria":
        """The stock with no equilibrium at any rate."""
        return replace(
            self, log_per_spawner=np.full_like(self.log_per_spawner, -1.0), u_msy=np.zeros_like(self.u_msy)
        )

    def spawners(self, rate: float) -> Floats:
        """Zero where the stock is lost, and infinite where nothing limits it."""
        needed, rows = -np.log1p(-rate), np.arange(len(self.dying))
        count = (self.log_per_spawner > needed).sum(axis=1)
        right = np.clip(count, 1, len(self.grid) - 1)
        above, below = self.log_per_spawner[rows, right - 1], self.log_per_spawner[rows, right]
        with np.errstate(all="ignore"):
            found = self.grid[right - 1] + np.diff(self.grid)[right - 1] * (above - needed) / (above - below)
        return np.where(count == 0, 0.0, np.where(count == len(self.grid), np.inf, found))
