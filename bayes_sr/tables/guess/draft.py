"""One stock's recipe while it is being worked out, with the counts that it gives so far."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, Literal

from bayes_sr.core.recipe import Recipe
from bayes_sr.tables.apply.counts import Counts
from bayes_sr.tables.apply.indices import splice_indices
from bayes_sr.tables.apply.life_history import Origins
from bayes_sr.tables.apply.uncertainty import MEASURES, errors_of, read_cv
from bayes_sr.tables.guess.origins import run_is_natural, spawners_are_natural
from bayes_sr.tables.guess.percents import SHARES, percent_columns
from bayes_sr.tables.guess.roles import Roles
from bayes_sr.tables.guess.units import common_unit, unit_ratio
from bayes_sr.tables.options import Options
from bayes_sr.tables.parse.age_headers import AgeBlock
from bayes_sr.tables.parse.series import StockRows

_ORIGINS = ("hatchery_spawners", "repeat_spawners")


class Draft(Counts):
    """The counts as the headers propose them. The sums then change ``columns`` and ``recipe``.

    Attributes
    ----------
    borne_out
        The roles that the table's own sums agree with.
    total
        All the spawners. ``values`` has only those who are recruits.
    """

    def __init__(
        self, rows: StockRows, roles: Roles, options: Options, given: Mapping[str, list[int]]
    ) -> None:
        """``given`` is each role's columns."""
        self.roles, self.options, table = roles, options, rows.table
        self.borne_out: set[str] = set()
        unit, self.factors = common_unit(rows, given, roles.blocks, options.adult_recruits)
        self.factors |= {
            role: unit_ratio(table, given, self.factors, given[role][0]) for role in _ORIGINS if role in given
        }
        self.index_errors = {
            f"index_{measure}s": [
                table.name(e[1]) if e and e[0] == measure else "" for e in roles.index_errors
            ]
            for measure in MEASURES
            if any(error and error[0] == measure for error in roles.index_errors)
        }
        # The splice of indices needs their errors now. Other errors wait until their counts are sure to be
        # used.
        needed = {
            role: given[role]
            for role in given
            if role in SHARES or ("indices" in given and role == "spawners_cv")
        }
        needed["index_cvs"] = [error[1] for error in roles.index_errors if error and error[0] == "cv"]
        recipe = Recipe(
            columns={role: table.names(positions) for role, positions in given.items()} | self.index_errors,
            lag=None if options.lag is None else int(options.lag),
            keep_incomplete=bool(options.keep_incomplete),
            unit=unit and int(unit),
            multiply=self.factors,
            percent=percent_columns(rows, needed, options.cv_unit),
            natural_spawners=spawners_are_natural(table, given, options),
            natural_run=True,
            marine_survival=options.marine_survival and float(options.marine_survival),
            repeat_survival=options.repeat_survival and float(options.repeat_survival),
        )
        with rows.quietly():
            super().__init__(rows, recipe)
            if "indices" in given:
                self.cvs["spawners"] = read_cv(
                    self,
                    errors_of(self, "spawners"),
                    "spawners",
                    self.values["spawners"] / self.factors.get("spawners", 1),
                )
                splice_indices(self)
            origins = Origins(self)
        self.total = origins.total
        has_others = bool(origins.shares) and "run" in given and "harvest_rate" not in given
        self.choose(natural_run=has_others and run_is_natural(self, self.total))
        if has_others and not self.recipe.natural_run:
            self.values["run"] -= self.total - self.values["spawners"]

    def choose(self, **choices: Any) -> None:
        self.recipe = replace(self.recipe, **choices)

    def trust(self, role: Literal["recruits", "run", "ages"]) -> None:
        self.choose(trusted=list(dict.fromkeys([*self.recipe.trusted, role])))

    def take(self, count: str, position: int, factor: float = 1) -> None:
        """Read a count from the column that the sums point to. Its old column's errors go with that."""
        if count in self.columns:
            self.drop(count)
        self.columns[count], self.factors[count] = [position], factor
        self.borne_out.add(count)
        with self.rows.quietly():
            self.values[count] = self.read(count)

    def names(self, role: str) -> list[str]:
        return self.rows.table.names(self.columns[role])

    def spare(self, blocks: Iterable[AgeBlock]) -> list[int]:
        """The columns of numbers that have no role, and are in none of these sets of ages."""
        used = {position for positions in self.columns.values() for position in positions}
        used.update(position for block in blocks for position in block.positions)
        return [i for i, is_numeric in enumerate(self.rows.table.numeric) if is_numeric and i not in used]
