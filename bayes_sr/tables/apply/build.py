"""From a table and a recipe to a stock."""

import datetime
from functools import lru_cache

import numpy as np
import pandas as pd

from bayes_sr.core.messages import Message, Remedy, Setting, column
from bayes_sr.core.notes import of_kind
from bayes_sr.core.recipe import Recipe
from bayes_sr.core.screening import suspected_slips
from bayes_sr.core.splicing import unknown_scale
from bayes_sr.core.stock import UNIT_NOTES, Stock, without_broods
from bayes_sr.tables.apply.ages import read_ages
from bayes_sr.tables.apply.biology import check_recruits
from bayes_sr.tables.apply.counts import Counts, read_errors
from bayes_sr.tables.apply.females import expand_females, read_females
from bayes_sr.tables.apply.indices import Indices, splice_indices
from bayes_sr.tables.apply.life_history import Origins, read_smolts
from bayes_sr.tables.apply.returns import Returns
from bayes_sr.tables.apply.zeros import find_zeros
from bayes_sr.tables.options import ROLES
from bayes_sr.tables.parse.age_headers import AgeBlock
from bayes_sr.tables.parse.cells import is_missing, is_missing_code, to_number
from bayes_sr.tables.parse.grid import cell_text
from bayes_sr.tables.parse.groups import Group
from bayes_sr.tables.parse.headers import COUNTS
from bayes_sr.tables.parse.series import Mask, Series, StockRows
from bayes_sr.tables.parse.table import HeadedTable, same_header

_GIVE_SURVIVAL = Remedy(
    "For a goal, give their survival as ",
    Setting("marine_survival"),
    ", or name its column with ",
    column("marine_survival"),
    ".",
)
_FLAGS = {
    **dict.fromkeys(("true", "t", "yes", "y", "x", "oui", "vrai"), 1.0),
    **dict.fromkeys(("false", "f", "no", "n", "non", "faux"), 0.0),
}


def stock_rows(table: HeadedTable, name: str, group: Group, year: int) -> StockRows:
    """One stock's rows, with what has been noted of them so far."""
    if table.rebuilt and name in table.rebuilt.faults:
        raise table.rebuilt.faults[name]
    rows = StockRows(table, group.rows, year)
    rows.notes += [*(table.rebuilt.notes.get(name, []) if table.rebuilt else []), *group.notes]
    return rows


def build_stock(name: str, rows: StockRows, recipe: Recipe) -> Stock:
    """The stock that the recipe makes of these rows, before any brood is left out on request."""
    counts = Counts(rows, recipe)
    _note_units(counts)
    read_errors(counts)
    if recipe.expand_females:
        expand_females(counts)
    indices, origins = splice_indices(counts), Origins(counts)
    returns = Returns(counts, read_ages(rows, recipe))
    origins.restore()
    survival, smolt_unit = read_smolts(counts)
    values, cvs = counts.values, counts.cvs
    counted = ~np.isnan([values["spawners"], values["recruits"], values["catch"]]).all(axis=0)
    counted |= survival is not None and survival > 0
    series = {"spawners": values["spawners"], "recruits": values["recruits"]}
    optional = {f"{count}_cv": cvs[count] for count in ("spawners", "recruits")}
    optional |= {"catch": values["catch"], "catch_cv": cvs["catch"]}
    optional |= read_females(counts)
    optional |= origins.shares | ({} if survival is None else {"marine_survival": survival})
    for role in [role for role in counts.columns if role in ROLES and ROLES[role].is_kept]:
        optional[role] = counts.shares(role) if ROLES[role].holds == "share" else counts.read(role)
    if returns.ages is not None and returns.age_sample_size is not None:
        optional["age_sample_size"] = returns.age_sample_size
    else:
        counts.columns.pop("age_sample_size", None)
    series |= {role: found for role, found in optional.items() if not np.isnan(found[counted]).all()}
    if counts.has("spawners") or counts.columns.keys() & {"spawners", "indices"}:
        _note_gaps(rows, series)
    is_future = (rows.years > datetime.date.today().year) & (series["spawners"] > 0)
    rows.note(
        "reading", is_future, "Years in the future have spawners, so the table was taken to be simulated"
    )
    excluded = (
        _apply_flags(rows, {role: found[0] for role, found in counts.columns.items() if found}, series)
        & counted
    )
    series["recruits"] = np.where(excluded, np.nan, series["recruits"])

    life = {
        "marine_survival": recipe.marine_survival,
        "repeat_survival": recipe.repeat_survival,
        "smolt_unit": smolt_unit,
    }
    obstacle = _yield_obstacle(counts, survival is not None or recipe.marine_survival is not None)
    check_recruits(
        counts,
        returns.lag,
        not (
            recipe.no_yield or smolt_unit or recipe.recruits_by == "arrival" or (indices and indices.unscaled)
        ),
    )
    if indices and indices.unscaled:
        rows.say("no_yield", unknown_scale(indices.unscaled))
        obstacle = obstacle or unknown_scale(indices.unscaled)
    columns, used = _columns_used(counts, returns.block, indices)
    covariates = _covariates(rows, recipe, used)
    stock = Stock(
        name,
        _frame(rows, series, np.asarray(counted), "year"),
        # Recruits of age 0 are in their parents' row, and that is no generation.
        lag=returns.lag or None,
        ages=None if returns.ages is None else returns.ages[counted],
        covariates=_frame(rows, covariates, rows.listed, "brood_year"),
        excluded=tuple(rows.years[excluded].tolist()),
        columns=columns,
        notes=without_broods(dict.fromkeys([*rows.table.notes, *rows.notes]), rows.years[excluded]),
        yield_obstacle=obstacle,
        life={key: float(value) for key, value in life.items() if value},
        returns=returns.by_age,
        zeros=find_zeros(returns),
        worked_out={
            role: rows.years[where].tolist()
            for role, where in counts.worked_out.items()
            if role in series and where.any()
        },
        recipe=recipe,
        **(vars(indices) if indices else {}),
    )
    stock.notes.extend(slip for slip in suspected_slips(stock) if slip not in stock.notes)
    return stock


def _note_units(counts: Counts) -> None:
    for count, factor in counts.recipe.multiply.items():
        name = "Each age" if count == "ages" else counts.header(count)
        counts.rows.say("reading", f"{name} was multiplied by {factor:g}, to match units.")
    if counts.recipe.unit in UNIT_NOTES:
        counts.rows.say("unit", UNIT_NOTES[counts.recipe.unit])


def _yield_obstacle(counts: Counts, has_survival: bool) -> str | None:
    recipe, rows = counts.recipe, counts.rows
    if has_survival or not counts.has("recruits"):
        return None
    are_smolts = "smolts" in counts.columns or recipe.smolt_unit is not None
    if not (are_smolts or recipe.no_yield):
        if recipe.female_spawners and not recipe.expand_females:
            rows.say(
                "doubtful_reading",
                "The spawners seem to be females alone. If the recruits are of both sexes, yields and "
                "harvest rates will be too high.",
                Remedy(
                    "To convert them, name them as ",
                    column("female_spawners"),
                    " and give ",
                    Setting("female_share", 0.5),
                    ".",
                ),
            )
        return None
    remedies = [_GIVE_SURVIVAL] if are_smolts else []
    if "smolts" not in counts.columns:
        remedies.append(
            Remedy(
                "If the recruits are adults in the spawners' unit, give ",
                Setting("adult_recruits", True),
                ".",
            )
        )
    cause = recipe.no_yield or "the recruits are smolts"
    rows.say("no_yield", text := Message(f"Recruits less spawners is not a yield, since {cause}.", *remedies))
    return text


def _columns_used(
    counts: Counts, block: AgeBlock | None, indices: Indices | None
) -> tuple[dict[str, str], set[int]]:
    """`Stock.columns`, and the positions of those columns."""
    table, found = counts.rows.table, dict(counts.columns)
    if table.rebuilt and table.rebuilt.names:
        found["stock"] = table.rebuilt.names
    if block:
        found["ages"] = block.positions
    columns = {
        role: (" + " if role in COUNTS else ", ").join(table.names(positions))
        for role, positions in found.items()
        if not role.startswith(("index_", "indices"))
    }
    if indices:
        columns["indices"] = ", ".join(indices.catchabilities)
    return columns, {position for positions in found.values() for position in positions}


def _covariates(rows: StockRows, recipe: Recipe, used: set[int]) -> dict[str, Series]:
    table = rows.table
    headers, numeric = table.headers, table.numeric
    others = [position for position, header in enumerate(headers) if position not in used and header]
    if others:
        rows.say("detail", f"Columns with no role: {table.listing(others)}.")
    known = {*recipe.unused, *recipe.ages}.union(*recipe.columns.values())
    if new := [
        i
        for i in others
        if numeric[i] and headers[i] not in known and not any(same_header(headers[i], name) for name in known)
    ]:
        rows.say(
            "doubtful_reading",
            f"The recipe does not know of {table.listing(new)}, which was not used. Give each a role or an "
            "age there, or list it as unused.",
        )
    if unnamed := [
        i + 1 for i, header in enumerate(headers) if not header and numeric[i] and i > 0 and i not in used
    ]:
        rows.say(
            "left_out", f"Columns of numbers with no header were not read: {', '.join(map(str, unnamed))}."
        )
    return {headers[i]: rows.numbers(i, strict=False) for i in others if numeric[i]}


def _frame(rows: StockRows, series: dict[str, Series], kept: Mask, index: str) -> pd.DataFrame:
    values = np.array(list(series.values())).reshape(len(series), len(kept)).T[kept]
    years = pd.Index(rows.years[kept], name=index, copy=False)
    return pd.DataFrame(values, index=years, columns=_labels(*series).view(), copy=False)


@lru_cache(maxsize=16)
def _labels(*names: str) -> pd.Index:
    # An index of text costs more to make than the rest of a small table.
    return pd.Index(names)


def _note_gaps(rows: StockRows, series: dict[str, Series]) -> None:
    has_spawners, has_recruits = series["spawners"] > 0, series["recruits"] > 0
    rows.note(
        "detail",
        has_spawners & ~has_recruits & has_recruits.any(),
        "Years with spawners but no count of their recruits",
    )
    rows.note(
        "detail",
        has_recruits & ~has_spawners,
        "Years with recruits but no spawners, which make no complete brood",
    )
    for count in ("spawners", "recruits", "catch"):
        if f"{count}_cv" in series and count in series:
            rows.note(
                "detail",
                (series[count] > 0) & np.isnan(series[f"{count}_cv"]),
                f"The CV of {count} is missing in",
            )
    if not (has_spawners & has_recruits).any() and not of_kind(rows.notes, "no_recruits"):
        rows.say("detail", "No year has both spawners and recruits.")


def _apply_flags(rows: StockRows, positions: dict[str, int], series: dict[str, Series]) -> Mask:
    """The broods that the table's own flags or weights leave out. Adds ``weight`` to the series."""
    usable = (series["spawners"] > 0) & (series["recruits"] > 0)
    excluded = np.zeros(len(usable), dtype=bool)
    for role in ("use", "omit"):
        if (position := positions.get(role)) is None:
            continue
        cells = rows.cells(position)
        read = [_FLAGS.get(cell_text(cell).casefold(), to_number(cell, rows.decimal)) for cell in cells]
        flags, blank = np.array(read, dtype=float), np.array([is_missing(cell) for cell in cells])
        blank |= np.array([is_missing_code(flag) for flag in read])
        rows.refuse(
            ~blank & (flags != 0) & (flags != 1), position, "is not a flag: write 1 or 0, or yes or no."
        )
        out = flags == (0 if role == "use" else 1)
        if role == "use" and (flags == 1).any() and not out.any():
            # Where only the good years are ticked, a blank means no.
            out = blank & usable
        elif role == "use":
            rows.note_used(
                "reading", blank & usable, f"Broods with a blank {rows.header(position)} were used"
            )
        rows.note("left_out", out & usable, f"Broods left out by the flag {rows.header(position)}")
        excluded |= out
    if (position := positions.get("weight")) is not None:
        weight = rows.numbers(position)
        rows.refuse(weight < 0, position, "is negative, which a weight cannot be.")
        if not np.isnan(weight).all():
            rows.say(
                "reading",
                f"{rows.header(position)} weights each brood in the fit.",
                Remedy("If it is something else, such as body weight, give ", column("weight", None), "."),
            )
            rows.note_used("filled_in", np.isnan(weight) & usable, "Broods with no weight were given 1")
            rows.note("left_out", (weight == 0) & usable, "Broods left out for a weight of 0")
            excluded |= weight == 0
            series["weight"] = np.where(weight > 0, weight, 1.0)
    return excluded
