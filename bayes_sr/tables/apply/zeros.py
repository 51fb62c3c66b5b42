"""Which of a table's zeros are counts of no fish, and which only hold the place of a count to come."""

from collections.abc import Iterable

import numpy as np

from bayes_sr.tables.apply.returns import Returns
from bayes_sr.tables.parse.series import Mask, ahead

# With no ages to go by, a brood may still be at sea for this many years.
_OLDEST_AGE = 7
# Zeros that follow a certain failure this closely are taken to be failures too.
_SAME_SPELL = 5


def find_zeros(returns: Returns) -> dict[str, list[int]]:
    """`Stock.zeros`. A zero before the first count, or beside offspring, can only mean "not counted"."""
    rows, values, columns = returns.rows, returns.values, returns.counts.columns
    nowhere = np.zeros(len(rows.years), dtype=bool)

    def written(*roles: str, more: Iterable[int] = ()) -> Mask:
        """Where these roles' columns have a zero, and nothing else but blanks."""
        positions = [*more, *(position for role in roles for position in columns.get(role, []))]
        cells = np.array([rows.peek(i) for i in positions]).reshape(-1, len(nowhere))
        return np.asarray((cells == 0).any(axis=0) & ~(cells > 0).any(axis=0))

    spawned = values["spawners"] > 0
    if not spawned.any():
        return {}
    # A river that has a run only every other year has no fish to lose in the years between.
    first, step = rows.years[spawned][0], max(int(np.gcd.reduce(np.diff(rows.years[spawned]))), 1)
    has_had_fish = (rows.years > first) & ((rows.years - first) % step == 0)
    counts = ["spawners" if "spawners" in columns else "run", "indices"]
    no_spawners = written(*counts) & ~spawned & has_had_fish & ~(values["recruits"] > 0)

    ages = list(returns.block.ages) if returns.block and returns.ages_by_brood else []
    no_recruits = written("recruits", more=ages)
    if ages:
        # No jacks yet is no sign that a brood has failed, while the ages that bring most fish are blank.
        cells = np.array([rows.peek(position) for position in ages])
        usual, blank = np.nansum(cells, axis=1), np.isnan(cells)
        no_recruits &= blank.all(axis=0) | (usual @ blank <= usual.sum() / 2)
    # A brood of smolts has failed if none left the river, or if none came back.
    lost_at_sea = written("marine_survival") | (no_recruits & ("smolts" in columns))
    no_recruits |= written("smolts")
    if returns.by_arrival:
        no_recruits = ahead(no_recruits.astype(float), returns.lag or 0) == 1
    returned = (values["recruits"] > 0) & ~lost_at_sea
    failed = (no_recruits | lost_at_sea) & spawned & ~returned & np.maximum.accumulate(returned)
    if not (failed.any() or no_spawners.any() or (values["run"] == 0).any()):
        return {}

    order, last_count = np.arange(len(failed)), np.flatnonzero(spawned)[-1]
    oldest = returns.lag or (max(returns.block.ages.values()) if ages and returns.block else None)
    # A table that leaves its latest broods blank does not write zero for what is still to come.
    is_last = ~np.maximum.accumulate((spawned & ~failed)[::-1])[::-1]
    unreturned = failed & is_last & (order + (oldest or _OLDEST_AGE) >= last_count)
    if unreturned.any():
        # Known ages settle it, unless the table already has recruits that are due after its last count.
        is_settled = oldest is not None and order[returned][-1] + oldest <= last_count
        is_spell = (failed & ~unreturned)[max(unreturned.argmax() - _SAME_SPELL, 0) :].any()
        unreturned = nowhere if returns.by_arrival or (is_spell and not is_settled) else unreturned

    others = ["recruits", "catch", *(["run"] if "spawners" in columns else [])]
    unentered = no_spawners & written(*others, more=returns.block.ages if returns.block else ())
    unentered &= order > np.flatnonzero(spawned | (no_spawners & ~unentered))[-1]
    if "recruits" in columns and not (returned | failed)[last_count]:
        unentered = nowhere
    if returns.lag and "recruits" not in columns and not ages:
        # In a run table, a year with no run is its parents' failure.
        no_run = (no_spawners & ~unentered & written(*others)) | (values["run"] == 0)
        failed |= spawned & (ahead(no_run.astype(float), returns.lag) == 1)
    found = {
        "spawners": no_spawners & ~unentered,
        "recruits": failed & ~unreturned,
        "unreturned": unreturned,
        "unentered": unentered,
    }
    return {meaning: rows.years[where].tolist() for meaning, where in found.items() if where.any()}
