"""A stock's spawners, recruits, run and catch in one unit, and the check that run = spawners + catch."""

from itertools import product

import numpy as np

from bayes_sr.errors import DataError
from bayes_sr.io.age_columns import AgeBlock
from bayes_sr.io.cells import is_missing
from bayes_sr.io.headers import COUNTS
from bayes_sr.io.options import Options, option_hint
from bayes_sr.io.roles import Roles
from bayes_sr.io.series import NEAR, Series, StockRows, agree, mostly_agree, typical_ratio
from bayes_sr.io.uncertainty import complete_cvs, read_cv
from bayes_sr.io.units import match_units, unlike, yield_obstacle


class Counts:
    """``values`` and ``cvs`` have all of `COUNTS` as keys, and NaN where unknown.

    ``positions`` ends up holding the roles that were really used. ``factors`` brought the counts to one unit.
    """

    def __init__(self, rows: StockRows, roles: Roles, options: Options) -> None:
        self.rows, self.roles, self.options = rows, roles, options
        self.positions = positions = dict(roles.positions)
        if "recruits" in positions and "recruits" not in options.named:
            self._fall_back()
        self.values = values = {
            count: rows.counts(positions[count], zero_is_legal=count == "catch")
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
            values["run"] = values["spawners"] / (1 - self._harvest_rate(positions["harvest_rate"]))
            rows.say("reading", "The run was worked out as spawners / (1 - harvest rate).")
        if "spawners" not in positions:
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
                        f"them, or leave it out with columns={{'{count}': None}} (--column {count}=)."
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

    def balance(self) -> None:
        """Make run = spawners + catch wherever two of them are known."""
        rows, values = self.rows, self.values
        run, spawners, catch = values["run"], values["spawners"], values["catch"]
        short = (run < spawners) & ~agree(run, spawners)
        if "run" in self.positions and 2 * short.sum() > np.count_nonzero(run > 0):
            rows.refuse(
                short, self.positions["run"], "is fewer than the spawners, as in most years. Check units."
            )
        rows.note("left_out", short, "The run was left out where it is smaller than the spawners")
        run[short] = np.nan
        differ = ~agree(run, spawners + catch) & ~np.isnan(run + spawners + catch)
        is_doubtful = (np.abs((spawners + catch) / run - 1) > NEAR).any() and not self._run_is_vouched_for()
        rows.note(
            "doubtful_reading" if is_doubtful else "filled_in",
            differ,
            "Catch was replaced by run - spawners where the three do not add up",
        )
        values["catch"] = np.where(np.isnan(catch) | differ, np.maximum(run - spawners, 0), catch)
        values["run"] = self.run()
        complete_cvs(rows, values, self.cvs)

    def _run_is_vouched_for(self) -> bool:
        """Whether the user or the recruits bear out the run, or other columns make up the rest of it."""
        if "run" in self.options.named or self.has("recruits"):
            return True
        rest = self.values["run"] - self.values["spawners"] - self.values["catch"]
        spare = [np.nan_to_num(self.rows.peek(position)) for position in self.spare(self.roles.blocks)]
        known = np.count_nonzero(~np.isnan(rest))
        parts = [part for part in spare if np.count_nonzero(part <= 1.01 * rest + 1) >= 0.8 * known]
        trials = [*parts, np.sum(parts, axis=0)] if parts else []
        return any(mostly_agree(self.values["run"], self.values["run"] - rest + part) for part in trials)

    def spare(self, blocks: list[AgeBlock]) -> list[int]:
        """The columns of numbers that have no role, and are in no set of ages."""
        roles = self.roles
        used = {*self.positions.values(), *roles.names, *roles.more_catch}
        used.update(position for block in blocks for position in block.positions)
        return [i for i, is_numeric in enumerate(self.rows.table.numeric) if is_numeric and i not in used]

    def reconcile_run(self) -> None:
        """Where a run is mostly not spawners plus catch, find the columns that do add up, or refuse."""
        rows, values, named = self.rows, self.values, self.options.named
        run, parts = values["run"], values["spawners"] + values["catch"]
        given = {"run", "spawners", "catch"} <= self.positions.keys()
        if not given or np.count_nonzero(run + parts > 0) < 3 or mostly_agree(run, parts):
            return
        if self._run_is_vouched_for():
            return
        counts = ("run", "spawners", "catch")
        rivals = [[self.positions[c], *([] if c in named else self.roles.rivals[c][:6])] for c in counts]
        for trial in product(*rivals):
            whole, spawners, catch = (
                values[count] if position == self.positions[count] else rows.peek(position)
                for count, position in zip(counts, trial, strict=True)
            )
            if mostly_agree(whole, spawners + catch):
                self._take_trial(dict(zip(counts, trial, strict=True)))
                return
        if (
            abs((ratio := typical_ratio(parts, run)) - 1) > NEAR
            and typical_ratio(run, values["spawners"]) >= 1
        ):
            run_header, spawners_header, catch_header = (rows.header(self.positions[c]) for c in counts)
            raise DataError(
                f"{rows.table.grid.source}: {spawners_header} plus {catch_header} is typically {ratio:.0%} "
                f"of {run_header}. If that is the whole run, name it with {option_hint('run')}. To use "
                f"spawners plus catch, give columns={{'run': None}} (--column run=)."
            )

    def _take_trial(self, trial: dict[str, int]) -> None:
        for count, position in trial.items():
            if position == (old := self.positions[count]):
                continue
            self.rows.say(
                # Other spawners would change the curve itself.
                "doubtful_reading" if count == "spawners" else "reading",
                f"{self.rows.header(position)} was taken as {count}, rather than {self.rows.header(old)}, "
                "since only so does the run equal spawners plus catch. Overrule this with "
                f"{option_hint(count)}.",
            )
            self.take(count, position)
