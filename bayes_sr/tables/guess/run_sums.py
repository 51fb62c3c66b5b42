"""The check that run = spawners + catch."""

from itertools import product

import numpy as np

from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import Message, Remedy, column
from bayes_sr.tables.guess.draft import Draft
from bayes_sr.tables.parse.headers import is_amount
from bayes_sr.tables.parse.series import NEAR, mostly_agree, typical_ratio

FISHERIES = {"commercial", "comm", "sport", "recreational", "subsistence", "personal", "troll", "net"}
FISHERIES |= {"gillnet", "seine", "fsc", "tribal", "aboriginal"}


def reconcile_run(counts: Draft) -> None:
    """Where a run is mostly not spawners plus catch, find the columns that do add up, or refuse."""
    rows, values, named = counts.rows, counts.values, counts.options.named
    run, parts = values["run"], values["spawners"] + values["catch"]
    if "run" not in counts.columns and "catch" in counts.columns and "catch" not in named:
        _complete_catch(counts)
        return
    given = {"run", "spawners", "catch"} <= counts.columns.keys()
    if "run" in counts.columns and _run_is_vouched_for(counts):
        counts.trust("run")
    if given and mostly_agree(run, parts):
        counts.borne_out |= {"run", "spawners", "catch"}
        return
    if not given or np.count_nonzero(run + parts > 0) < 3 or "run" in counts.recipe.trusted:
        return
    names = ("run", "spawners", "catch")
    rivals = [[counts.at(c), *([] if c in named else counts.roles.rivals[c][:6])] for c in names]
    for trial in product(*rivals):
        whole, spawners, catch = (
            values[count] if position == counts.at(count) else rows.peek(position)
            for count, position in zip(names, trial, strict=True)
        )
        if mostly_agree(whole, spawners + catch):
            _take_trial(counts, dict(zip(names, trial, strict=True)))
            return
    if abs((ratio := typical_ratio(parts, run)) - 1) > NEAR and typical_ratio(run, values["spawners"]) >= 1:
        run_header, spawners_header, catch_header = (rows.header(counts.at(c)) for c in names)
        raise DataError(
            f"{rows.table.grid.source}: {spawners_header} plus {catch_header} is typically "
            f"{ratio:.0%} of {run_header}.",
            Remedy(
                "If that is the whole run, give ",
                column("run", rows.table.headers[counts.at("run")]),
                ".",
            ),
            Remedy("To use spawners plus catch, give ", column("run", None), "."),
        )


def _take_trial(counts: Draft, trial: dict[str, int]) -> None:
    for count, position in trial.items():
        if position == (old := counts.at(count)):
            continue
        counts.rows.say(
            # Other spawners would change the curve itself.
            "doubtful_reading" if count == "spawners" else "reading",
            f"{counts.rows.header(position)} was taken as {count}, rather than "
            f"{counts.rows.header(old)}, since only so does the run equal spawners plus catch.",
            Remedy("Overrule this with ", column(count, counts.rows.table.headers[old]), "."),
        )
        counts.take(count, position)
    counts.borne_out |= trial.keys()


def _run_is_vouched_for(counts: Draft) -> bool:
    """Whether the user bears out the run, or other columns make up the rest of it."""
    if "run" in counts.options.named:
        return True
    rest = counts.values["run"] - counts.values["spawners"] - counts.values["catch"]
    if mostly_agree(counts.values["run"], counts.values["run"] - rest) or np.isnan(rest).all():
        return False
    spare = [np.nan_to_num(counts.rows.peek(position)) for position in counts.spare(counts.roles.blocks)]
    known = np.count_nonzero(~np.isnan(rest))
    parts = [part for part in spare if np.count_nonzero(part <= 1.01 * rest + 1) >= 0.8 * known]
    trials = [*parts, np.sum(parts, axis=0)] if parts else []
    return any(mostly_agree(counts.values["run"], counts.values["run"] - rest + part) for part in trials)


def _complete_catch(counts: Draft) -> None:
    """Where the catch is only one fishery's, look for the total that takes in the others."""
    rows, table, catch = counts.rows, counts.rows.table, counts.at("catch")
    spare = counts.spare(counts.roles.blocks)
    parts = [i for i in spare if table.says(i).words & FISHERIES and table.says(i).role in (None, "catch")]
    parts = [
        i
        for i in parts
        if not table.says(i).classes & {"percent", "share", "derived", "rate", "exploitation"}
    ]
    says, others = table.says(catch), np.nansum([rows.peek(position) for position in parts], axis=0)
    is_part = bool(says.words & FISHERIES)
    if not parts or ("total" in says.classes and not is_part):
        return
    if mostly_agree(rows.peek(catch), others):
        counts.borne_out.add("catch")
        return
    caught = counts.values["catch"] + others
    for total in (position for position in spare if is_amount(table.labels[position])):
        for count, values in (("catch", caught), ("run", caught + counts.values["spawners"])):
            if mostly_agree(rows.peek(total), values):
                rows.say("reading", f"{rows.header(total)} takes in every fishery, and was taken as {count}.")
                counts.drop("catch")
                counts.take(count, total)
                return
    question = Message(
        f"The catch is {rows.header(catch)} alone, without {table.listing(parts)}.",
        Remedy("To add up its parts, give ", column("catch", table.names([catch, *parts])), "."),
        Remedy("If it is the whole catch, give ", column("catch", table.name(catch)), "."),
    )
    if is_part:
        raise DataError(f"{table.grid.source}: ", question)
    rows.say("doubtful_reading", question)
