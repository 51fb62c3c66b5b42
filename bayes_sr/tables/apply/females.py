"""The spawners' sex ratio and fecundity."""

import numpy as np

from bayes_sr.core.errors import DataError
from bayes_sr.tables.apply.counts import Counts
from bayes_sr.tables.parse.series import Series


def _share(counts: Counts) -> Series | None:
    if "female_share" in counts.columns:
        role, share = "female_share", counts.shares("female_share")
    elif "female_spawners" in counts.columns:
        role, share = "female_spawners", counts.read("female_spawners") / counts.values["spawners"]
        counts.rows.refuse(share > 1, counts.at(role), "is more than all the spawners of that year.")
    else:
        return None
    counts.rows.refuse(share == 0, counts.at(role), "leaves no females. With no sample, leave it blank.")
    return _sampled(counts, role, share)


def _sampled(counts: Counts, role: str, values: Series) -> Series:
    if np.isnan(values).all():
        raise DataError(f"{counts.rows.table.grid.source}: {counts.header(role)} has no usable value.")
    return values


def expand_females(counts: Counts) -> None:
    """Turn a count of females into spawners of both sexes, before any run is built from them."""
    rows, share, females = counts.rows, _share(counts), counts.values["spawners"]
    if share is None:
        share = np.full(len(females), counts.recipe.female_share)
    known = ~np.isnan(share)
    if counts.has_returns():
        # The total would enter the run as a count.
        rows.note("left_out", ~known & (females > 0), "With no female share, the spawners are unknown in")
    else:
        share = np.interp(rows.years, rows.years[known], share[known])
    counts.values["spawners"] = females / share
    if "harvest_rate" in counts.columns:
        counts.values["run"] = counts.values["run"] / share
    by = f"{counts.recipe.female_share:g}" if counts.recipe.female_share else counts.header("female_share")
    rows.say("reading", f"Spawners of both sexes were worked out as {counts.header('spawners')} over {by}.")


def read_females(counts: Counts) -> dict[str, Series]:
    """The columns that a `Stock` gets. A year with no sample stays blank there."""
    rows, recipe, found = counts.rows, counts.recipe, {"female_share": _share(counts)}
    if "fecundity" in counts.columns:
        found["fecundity"] = eggs = _sampled(counts, "fecundity", rows.numbers(counts.at("fecundity")))
        rows.refuse(eggs <= 0, counts.at("fecundity"), "is no fecundity. With no sample, leave it blank.")
    if recipe.fecundity:
        rows.say("reading", "One fecundity for every year changes no result: only a change in it would.")
    if recipe.female_share and not recipe.expand_females:
        rows.say(
            "reading",
            "One female share for every year changes no result, since the spawners are of both sexes.",
        )
    columns = {name: values for name, values in found.items() if values is not None}
    for name, values in columns.items():
        text = f"With no sample, the {name.replace('_', ' ')} is interpolated from the nearest years in"
        rows.note("filled_in", np.isnan(values) & (counts.values["spawners"] > 0), text)
    return columns
