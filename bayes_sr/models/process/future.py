"""What the parts share in carrying a fitted path on to broods that are still to come."""

import math
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from bayes_sr.core.arrays import Floats, Ints
from bayes_sr.models.counted import Counted

# How far a future brood's conditions may lie beyond the best and the worst of the fitted ones, as factors.
# benchmarks/projections.py has how often real stocks have gone further.
MOST_GAIN, MOST_LOSS = 2.0, 4.0
# Standard normals for each of these kinds of change, as draws by brood years. A part draws none of its own,
# so that stocks which are projected together can meet the same changes.
SHOCKS = ("drift", "step", "step size")
Shocks: TypeAlias = Mapping[str, Floats]


def latest_values(counted: Counted, path: Floats, years: Ints) -> Floats:
    """For each draw and year, the value of the last fitted brood in that year's line."""
    return path[:, [counted.latest_brood(year) or 0 for year in years]]


def random_steps(counted: Counted, years: Ints, sd: Floats, shocks: Shocks) -> Floats:
    """For each draw and year, how far a walk has gone since the last fitted brood of that year's line."""
    walk = np.zeros((len(sd), len(years)))
    for line in np.unique(years % counted.step):
        last = counted.years[counted.years % counted.step == line][-1]
        columns = np.flatnonzero((years % counted.step == line) & (years > last))
        generations = np.diff(years[columns], prepend=last) / counted.step
        walk[:, columns] = (sd[:, None] * np.sqrt(generations) * shocks["drift"][:, columns]).cumsum(axis=1)
    return walk


def within_reach(future: Floats, fitted: Floats) -> Floats:
    """The log of productivity or of capacity, held near the range of each draw's own record.

    An unbounded walk reaches absurd values within decades. Holding it at a limit leaves its median, and every
    quantile between the limits, as they were.
    """
    lowest, highest = fitted.min(axis=1, keepdims=True), fitted.max(axis=1, keepdims=True)
    return np.asarray(np.clip(future, lowest - math.log(MOST_LOSS), highest + math.log(MOST_GAIN)))
