"""A stock's spawners, recruits, run and catch in one unit."""

import numpy as np

from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import Remedy, column
from bayes_sr.tables.age_columns import AgeBlock
from bayes_sr.tables.cells import is_missing
from bayes_sr.tables.headers import COUNTS
from bayes_sr.tables.options import Options
from bayes_sr.tables.roles import Roles
from bayes_sr.tables.series import Mask, Series, StockRows
from bayes_sr.tables.uncertainty import read_cv
from bayes_sr.tables.units import match_units, unlike, yield_obstacle


class Counts:
    """``values`` and ``cvs`` have all of `COUNTS` as keys, and NaN where unknown.

    ``positions`` ends up holding the roles that were really used. ``factors`` brought the counts to one unit.
    ``worked_out`` marks the values of a `Stock`'s columns that are not counts.
    """

    def __init__(self, rows: StockRows, roles: Roles, options: Options) -> None:
        self.rows, self.roles, self.options = rows, roles, options
        self.positions = positions = dict(roles.positions)
        self.worked_out: dict[str, Mask] = {}
        if "recruits" in positions and "recruits" not in options.named:
            self._fall_back()
        self.values = values = {
            count: rows.counts(
                positions[count], zero_is_legal=count == "catch", is_escapement=count == "spawners"
            )
            if count in positions
            else self.blank()
            for count in COUNTS
        }
        if roles.more_catch:
            values["catch"] = rows.summed([positions["catch"], *roles.more_catch])
        self.factors = self._match_units()
        for count in self.factors.keys() & values.keys():
            values[count] *= self.factors[count]
        if "harvest_rate" in positions:
            self.harvest_rates = self._harvest_rate(positions["harvest_rate"])
            values["run"] = values["spawners"] / (1 - self.harvest_rates)
            rows.say("reading", "The run was worked out as spawners / (1 - harvest rate).")
            self.worked_out["catch"] = ~np.isnan(self.harvest_rates) & np.isnan(values["catch"])
        if "spawners" not in positions and {"run", "catch"} <= positions.keys():
            left = values["run"] - values["catch"]
            rows.say("reading", "Spawners were worked out as run - catch.")
            rows.note(
                "left_out", left <= 0, "Spawners were left out where the catch is the whole run or more"
            )
            values["spawners"] = np.where(left > 0, left, np.nan)
        # A CV may describe a count that the table only implies.
        implied = {"run": self.run(), "catch": values["run"] - values["spawners"]}
        self.cvs: dict[str, Series] = {}
        for count in COUNTS:
            known = np.where(np.isnan(values[count]), implied.get(count, np.nan), values[count])
            self.cvs[count] = read_cv(
                rows, positions, count, known / self.factors.get(count, 1), options.cv_unit
            )

    def _fall_back(self) -> None:
        """In a table of many stocks, some may have their recruits in another column than the rest."""
        rows, chosen = self.rows, self.positions["recruits"]
        if len(self.roles.rivals["recruits"]) < 2 or not all(map(is_missing, rows.cells(chosen))):
            return
        plain = [i for i in self.roles.rivals["recruits"] if rows.table.says(i).rank < 2]
        if len(filled := [i for i in plain if np.nansum(rows.peek(i)) > 0]) == 1:
            self.positions["recruits"] = filled[0]
            rows.say(
                "reading",
                f"{rows.header(chosen)} is empty, so {rows.header(filled[0])} was taken as recruits.",
            )

    def has(self, count: str) -> bool:
        return not np.isnan(self.values[count]).all()

    def has_returns(self) -> bool:
        return self.has("run") or self.has("catch")

    def blank(self) -> Series:
        return np.full(len(self.rows.years), np.nan)

    def run(self) -> Series:
        """The run as given, or else spawners plus catch."""
        run = self.values["run"]
        return np.where(np.isnan(run), self.values["spawners"] + self.values["catch"], run)

    def take(self, count: str, position: int, factor: float = 1) -> None:
        """Read a count from the column that the sums point to. Its old column's errors go with that."""
        if count in self.positions:
            self.drop(count)
        self.positions[count] = position
        self.values[count] = factor * self.rows.counts(position, zero_is_legal=count == "catch")

    def drop(self, count: str) -> None:
        for role in [role for role in self.positions if role.startswith(count)]:
            del self.positions[role]
        self.values[count], self.cvs[count] = self.blank(), self.blank()

    def _match_units(self) -> dict[str, float]:
        table, stated = self.rows.table, self.options.adult_recruits
        columns = {count: self.positions[count] for count in COUNTS if count in self.positions}
        first = columns.get("spawners", columns.get("run", 0))
        if "recruits" in columns and yield_obstacle(table, first, columns["recruits"], stated):
            # Thousands of smolts and tonnes of spawners have no unit in common.
            return {}
        for count in ("run", "catch"):
            for position in [columns[count], *self.roles.more_catch] if count in columns else ():
                if stated or not (difference := unlike(table, first, position)):
                    continue
                if "recruits" not in columns:
                    raise DataError(
                        f"{table.grid.source}: {difference}, so they cannot make up a run. Convert one of "
                        "them.",
                        Remedy(f"Or leave the {count} out with ", column(count, None), "."),
                    )
                columns.pop(count, None)
        if (
            len(
                {table.says(i).scale for i in [*self.roles.more_catch, columns.get("catch")] if i is not None}
            )
            > 1
        ):
            parts = table.listing([self.positions["catch"], *self.roles.more_catch])
            raise DataError(
                f"{table.grid.source}: {parts} do not state the same unit, so they cannot be added."
            )
        values = dict(self.values)
        if (block := self._only_returns()) is not None:
            columns["ages"] = max(block.ages, key=lambda position: table.says(position).scale or 0)
            values["ages"] = np.nansum([self.rows.peek(position) for position in block.ages], axis=0)
        return match_units(self.rows, columns, values)

    def _only_returns(self) -> AgeBlock | None:
        """The age columns, where nothing else gives the size of the return."""
        if self.positions.keys() & {"recruits", "run", "catch", "harvest_rate"}:
            return None
        counted = (b for b in self.roles.blocks if b.is_plain and not b.classes & {"share", "percent"})
        return next(counted, None)

    def _harvest_rate(self, position: int) -> Series:
        rate = self.rows.numbers(position)
        bare = ~self.rows.percents(position) & (rate > 0)
        if bare.any() and np.median(rate[bare]) > 1:
            rate[bare] /= 100
        self.rows.refuse((rate < 0) | (rate >= 1), position, "is not a harvest rate from 0 to under 100%.")
        return rate

    def spare(self, blocks: list[AgeBlock]) -> list[int]:
        """The columns of numbers that have no role, and are in no set of ages."""
        used = {*self.positions.values(), *self.roles.others}
        used.update(position for block in blocks for position in block.positions)
        return [i for i, is_numeric in enumerate(self.rows.table.numeric) if is_numeric and i not in used]
