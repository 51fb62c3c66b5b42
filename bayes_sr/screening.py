"""Signs of a slip in a table, which would give a plausible but wrong goal."""

import numpy as np

from bayes_sr.arrays import Floats, Ints
from bayes_sr.display import format_number

# Among 179 real stocks no count is over 4.1 times the next largest.
_STANDS_APART = 5.0
_ENOUGH_TO_JUDGE = 8


def in_one_unit(productivity: float) -> bool:
    """Whether a stock could really have this median of recruits per spawner."""
    return 0.05 <= productivity <= 200


def suspected_slips(years: Ints, spawners: Floats, recruits: Floats) -> list[str]:
    """A sentence for each sign. Years without both counts are not fitted, and are ignored."""
    used = ~np.isnan(spawners + recruits)
    years, spawners, recruits = years[used], spawners[used], recruits[used]
    slips = []
    if used.any() and not in_one_unit(median := float(np.median(recruits / spawners))):
        slips.append(
            f"The median of recruits per spawner is {median:.3g}: they are probably in different units. "
            "Yields and escapement goals need both in the same one."
        )
    for name, counts in (("spawners", spawners), ("recruits", recruits)):
        if len(counts) >= _ENOUGH_TO_JUDGE and (times := counts.max() / np.sort(counts)[-2]) > _STANDS_APART:
            slips.append(
                f"The {name} of {years[counts.argmax()]} ({format_number(counts.max())}) are {times:.1f} "
                "times the next largest count. Check for a typing slip: that brood can move the goal far."
            )
    return slips
