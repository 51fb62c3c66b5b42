"""The check that run = spawners + catch."""

from itertools import product

import numpy as np

from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import Remedy, column
from bayes_sr.tables.counts import Counts
from bayes_sr.tables.headers import is_amount
from bayes_sr.tables.series import NEAR, agree, mostly_agree, typical_ratio
from bayes_sr.tables.uncertainty import complete_cvs

_FISHERIES = {"commercial", "comm", "sport", "recreational", "subsistence", "personal", "troll", "net"}
_FISHERIES |= {"gillnet", "seine", "fsc", "tribal", "aboriginal"}


def reconcile_run(counts: Counts) -> None:
    """Where a run is mostly not spawners plus catch, find the columns that do add up, or refuse."""
    rows, values, named = counts.rows, counts.values, counts.options.named
    run, parts = values["run"], values["spawners"] + values["catch"]
    if "run" not in counts.positions and "catch" in counts.positions and "catch" not in named:
        _complete_catch(counts)
        return
    given = {"run", "spawners", "catch"} <= counts.positions.keys()
    if not given or np.count_nonzero(run + parts > 0) < 3 or mostly_agree(run, parts):
        return
    if _run_is_vouched_for(counts):
        return
    names = ("run", "spawners", "catch")
    rivals = [[counts.positions[c], *([] if c in named else counts.roles.rivals[c][:6])] for c in names]
    for trial in product(*rivals):
        whole, spawners, catch = (
            values[count] if position == counts.positions[count] else rows.peek(position)
            for count, position in zip(names, trial, strict=True)
        )
        if mostly_agree(whole, spawners + catch):
            _take_trial(counts, dict(zip(names, trial, strict=True)))
            return
    if abs((ratio := typical_ratio(parts, run)) - 1) > NEAR and typical_ratio(run, values["spawners"]) >= 1:
        run_header, spawners_header, catch_header = (rows.header(counts.positions[c]) for c in names)
        raise DataError(
            f"{rows.table.grid.source}: {spawners_header} plus {catch_header} is typically "
            f"{ratio:.0%} of {run_header}.",
            Remedy(
                "If that is the whole run, give ",
                column("run", rows.table.headers[counts.positions["run"]]),
                ".",
            ),
            Remedy("To use spawners plus catch, give ", column("run", None), "."),
        )


def _take_trial(counts: Counts, trial: dict[str, int]) -> None:
    for count, position in trial.items():
        if position == (old := counts.positions[count]):
            continue
        counts.rows.say(
            # Other spawners would change the curve itself.
            "doubtful_reading" if count == "spawners" else "reading",
            f"{counts.rows.header(position)} was taken as {count}, rather than "
            f"{counts.rows.header(old)}, since only so does the run equal spawners plus catch.",
            Remedy("Overrule this with ", column(count, counts.rows.table.headers[old]), "."),
        )
        counts.take(count, position)


def balance(counts: Counts) -> None:
    """Make run = spawners + catch wherever two of them are known."""
    rows, values = counts.rows, counts.values
    run, spawners, catch = values["run"], values["spawners"], values["catch"]
    short = (run < spawners) & ~agree(run, spawners)
    if "run" in counts.positions and 2 * short.sum() > np.count_nonzero(run > 0):
        rows.refuse(
            short, counts.positions["run"], "is fewer than the spawners, as in most years. Check units."
        )
    rows.note("left_out", short, "The run was left out where it is smaller than the spawners")
    run[short] = np.nan
    differ = ~agree(run, spawners + catch) & ~np.isnan(run + spawners + catch)
    is_doubtful = (np.abs((spawners + catch) / run - 1) > NEAR).any() and not _run_is_vouched_for(counts)
    rows.note(
        "doubtful_reading" if is_doubtful else "filled_in",
        differ,
        "Catch was replaced by run - spawners where the three do not add up",
    )
    values["catch"] = np.where(np.isnan(catch) | differ, np.maximum(run - spawners, 0), catch)
    values["run"] = counts.run()
    complete_cvs(rows, values, counts.cvs)


def _run_is_vouched_for(counts: Counts) -> bool:
    """Whether the user or the recruits bear out the run, or other columns make up the rest of it."""
    if "run" in counts.options.named or counts.has("recruits"):
        return True
    rest = counts.values["run"] - counts.values["spawners"] - counts.values["catch"]
    spare = [np.nan_to_num(counts.rows.peek(position)) for position in counts.spare(counts.roles.blocks)]
    known = np.count_nonzero(~np.isnan(rest))
    parts = [part for part in spare if np.count_nonzero(part <= 1.01 * rest + 1) >= 0.8 * known]
    trials = [*parts, np.sum(parts, axis=0)] if parts else []
    return any(mostly_agree(counts.values["run"], counts.values["run"] - rest + part) for part in trials)


def _complete_catch(counts: Counts) -> None:
    """Where the catch is only one fishery's, look for the total that takes in the others."""
    rows, table, catch = counts.rows, counts.rows.table, counts.positions["catch"]
    spare = counts.spare(counts.roles.blocks)
    parts = [i for i in spare if table.says(i).words & _FISHERIES and table.says(i).role in (None, "catch")]
    parts = [
        i
        for i in parts
        if not table.says(i).classes & {"percent", "share", "derived", "rate", "exploitation"}
    ]
    is_join = table.rebuilt is not None and table.rebuilt.is_join
    says = table.says(catch)
    if not parts or not (says.words & _FISHERIES or (is_join and "total" not in says.classes)):
        return
    caught = counts.values["catch"] + np.nansum([rows.peek(position) for position in parts], axis=0)
    for total in (position for position in spare if is_amount(table.labels[position])):
        for count, values in (("catch", caught), ("run", caught + counts.values["spawners"])):
            if mostly_agree(rows.peek(total), values):
                rows.say("reading", f"{rows.header(total)} takes in every fishery, and was taken as {count}.")
                counts.drop("catch")
                counts.take(count, total)
                return
    rows.say(
        "doubtful_reading",
        f"The catch is {rows.header(catch)} alone, without {table.listing(parts)}.",
        Remedy(
            "To add up its parts, give ", column("catch", [table.headers[i] for i in (catch, *parts)]), "."
        ),
    )
