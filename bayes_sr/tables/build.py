"""From a table to its stocks."""

from functools import lru_cache

import numpy as np
import pandas as pd

from bayes_sr.core.messages import Message, Remedy, column
from bayes_sr.core.notes import of_kind
from bayes_sr.core.screening import suspected_slips
from bayes_sr.core.splicing import unknown_scale
from bayes_sr.core.stock import Stock, without_broods
from bayes_sr.tables.cells import decimal_mark, is_missing, is_missing_code, to_number
from bayes_sr.tables.counts import Counts
from bayes_sr.tables.grid import cell_text, listing
from bayes_sr.tables.groups import group_rows
from bayes_sr.tables.indices import splice_indices
from bayes_sr.tables.life_history import Origins, read_smolts
from bayes_sr.tables.options import Options
from bayes_sr.tables.returns import Returns
from bayes_sr.tables.roles import assign_roles
from bayes_sr.tables.series import Mask, Series, StockRows
from bayes_sr.tables.table import HeadedTable
from bayes_sr.tables.units import GIVE_SURVIVAL, note_females, yield_obstacle
from bayes_sr.tables.zeros import find_zeros

_FLAGS = {
    **dict.fromkeys(("true", "t", "yes", "y", "x", "oui", "vrai"), 1.0),
    **dict.fromkeys(("false", "f", "no", "n", "non", "faux"), 0.0),
}


class TableReader:
    """Settles what holds for a whole table, then builds any of its stocks on request."""

    def __init__(self, table: HeadedTable, options: Options) -> None:
        self._table, self._options = table, options
        self._roles = assign_roles(table, options)
        self._notes = [*table.notes, *self._roles.notes]
        used = [i for role, i in self._roles.positions.items() if role != "year"]
        used += [i for block in self._roles.blocks if block.is_plain for i in block.ages]
        self._decimal = "." if table.rebuilt else options.decimal or ""
        if not self._decimal:
            self._decimal, notes = decimal_mark(table.grid, table.rows, used)
            self._notes += notes
        self.groups = group_rows(table, self._roles.names)

    def stock(self, name: str) -> Stock:
        table, roles = self._table, self._roles
        if table.rebuilt and name in table.rebuilt.faults:
            raise table.rebuilt.faults[name]
        rows = StockRows(table, self.groups[name].rows, roles.positions["year"], self._decimal)
        rows.notes += [
            *(table.rebuilt.notes.get(name, []) if table.rebuilt else []),
            *self.groups[name].notes,
        ]
        read = Counts(rows, roles, self._options)
        indices, origins = splice_indices(read), Origins(read)
        returns = Returns(read)
        origins.restore()
        survival, smolt_unit = read_smolts(read)
        positions, counts = returns.positions, returns.values
        counted = ~np.isnan([counts["spawners"], counts["recruits"], counts["catch"]]).all(axis=0)
        counted |= survival is not None and survival > 0
        series = {"spawners": counts["spawners"], "recruits": counts["recruits"]}
        optional = {f"{count}_cv": returns.cvs[count] for count in ("spawners", "recruits")}
        optional |= {"catch": counts["catch"], "catch_cv": returns.cvs["catch"]}
        optional |= origins.shares | ({} if survival is None else {"marine_survival": survival})
        if returns.ages is not None and returns.age_sample_size is not None:
            optional["age_sample_size"] = returns.age_sample_size
        else:
            positions.pop("age_sample_size", None)
        series |= {
            column: values for column, values in optional.items() if not np.isnan(values[counted]).all()
        }
        _note_gaps(rows, series)
        excluded = _apply_flags(rows, positions, series) & counted
        series["recruits"] = np.where(excluded, np.nan, series["recruits"])

        columns = {role: table.headers[position] for role, position in positions.items()}
        used = {*positions.values(), *roles.others}
        if indices:
            columns["indices"] = ", ".join(indices.catchabilities)
        if roles.names:
            columns["stock"] = ", ".join(table.headers[position] for position in roles.names)
        if "catch" in positions:
            columns["catch"] = " + ".join(table.headers[i] for i in [positions["catch"], *roles.more_catch])
        if returns.block:
            columns["ages"] = ", ".join(table.headers[position] for position in returns.block.positions)
            used.update(returns.block.positions)
        life = {name: getattr(self._options, name) for name in ("marine_survival", "repeat_survival")}
        life = {name: float(value) for name, value in (life | {"smolt_unit": smolt_unit}).items() if value}
        obstacle = (
            None if survival is not None or "marine_survival" in life else self._yield_obstacle(returns)
        )
        if indices and indices.unscaled:
            rows.say("no_yield", unknown_scale(indices.unscaled))
            obstacle = obstacle or unknown_scale(indices.unscaled)
        covariates = self._covariates(rows, used)
        age_notes = returns.block.notes if returns.block else ()
        stock = Stock(
            name,
            _frame(rows, series, np.asarray(counted), "year"),
            lag=returns.lag,
            ages=None if returns.ages is None else returns.ages[counted],
            covariates=_frame(rows, covariates, rows.listed, "brood_year"),
            excluded=tuple(rows.years[excluded].tolist()),
            columns=columns,
            notes=without_broods(
                dict.fromkeys([*self._notes, *age_notes, *rows.notes]), rows.years[excluded]
            ),
            yield_obstacle=obstacle,
            life=life,
            returns=returns.by_age,
            zeros=find_zeros(returns),
            worked_out={
                column: rows.years[where].tolist()
                for column, where in read.worked_out.items()
                if column in series and where.any()
            },
            **(vars(indices) if indices else {}),
        )
        stock.notes.extend(slip for slip in suspected_slips(stock) if slip not in stock.notes)
        return stock

    def _yield_obstacle(self, returns: Returns) -> str | None:
        positions, stated = returns.positions, self._options.adult_recruits
        if not returns.counts.has("recruits"):
            return None
        if "smolts" in positions:
            text = Message(
                "Recruits less spawners is not a yield, since the recruits are smolts.", GIVE_SURVIVAL
            )
            returns.rows.say("no_yield", text)
            return text
        spawners = positions.get("spawners", positions.get("run", 0))
        sources = [
            positions[role] for role in ("recruits", "run", "catch", "harvest_rate") if role in positions
        ]
        recruits = sources[0] if sources else returns.block.positions[-1] if returns.block else spawners
        obstacle = yield_obstacle(self._table, spawners, recruits, stated)
        if obstacle:
            returns.rows.say("no_yield", obstacle)
        elif stated is None:
            note_females(returns.rows, spawners, recruits)
        return obstacle

    def _covariates(self, rows: StockRows, used: set[int]) -> dict[str, Series]:
        headers, numeric = self._table.headers, self._table.numeric
        others = [position for position, header in enumerate(headers) if position not in used and header]
        if others:
            rows.say("detail", f"Columns with no role: {listing(headers[position] for position in others)}.")
        unnamed = [
            i + 1 for i, header in enumerate(headers) if not header and numeric[i] and i > 0 and i not in used
        ]
        if unnamed:
            numbers = ", ".join(map(str, unnamed))
            rows.say("left_out", f"Columns of numbers with no header were not read: {numbers}.")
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
