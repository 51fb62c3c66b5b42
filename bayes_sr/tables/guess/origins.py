"""Which of a table's counts leave out hatchery fish and repeat spawners."""

from collections.abc import Mapping, Set

from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import Remedy
from bayes_sr.tables.apply.counts import Counts
from bayes_sr.tables.guess.questions import naming
from bayes_sr.tables.options import Options
from bayes_sr.tables.parse.grid import listing
from bayes_sr.tables.parse.series import Series, mostly_agree
from bayes_sr.tables.parse.table import HeadedTable

_WILD, _NATURAL = {"wild", "nor", "nos", "unmarked"}, {"natural", "nat"}


_MIXED = {"hatchery", "marked", "hos", "hor"}


def says_wild(words: Set[str]) -> bool:
    return bool(words & _WILD or (words & _NATURAL and "origin" in words)) and not words & _MIXED


def _says_natural_run(words: Set[str]) -> bool:
    """Of a run, though not of spawners, "natural" can only mean their origin."""
    return says_wild({*words, "origin"})


def spawners_are_natural(table: HeadedTable, columns: Mapping[str, list[int]], options: Options) -> bool:
    """Whether hatchery fish, of which the table has a count or a share, must be added to the spawners."""
    given = options.columns or {}
    if not columns.keys() & {"hatchery_spawners", "hatchery_share", "natural_share"}:
        return False
    if given.keys() & {"natural_spawners", "total_spawners"}:
        return "natural_spawners" in given
    if "spawners" not in columns:
        # They are the run less the catch.
        return "run" in columns and all(_says_natural_run(table.says(i).words) for i in columns["run"])
    words = frozenset().union(*(table.says(position).words for position in columns["spawners"]))
    if words & _NATURAL and not words & {"origin", *_WILD, *_MIXED}:
        headers = table.names(columns["spawners"])
        raise DataError(
            f"{table.grid.source}: {listing(headers)} could be the fish of natural origin, or all "
            "that spawn in the river.",
            Remedy(
                "If it leaves out hatchery fish, give ",
                naming("natural_spawners", headers),
                ", and otherwise ",
                naming("total_spawners", headers),
                ".",
            ),
        )
    return says_wild(words)


def run_is_natural(counts: Counts, total: Series) -> bool:
    """A run holds all the spawners, ``total``, unless its header or the sums say that it does not."""
    values, words = counts.values, counts.rows.table.says(counts.at("run")).words
    if mostly_agree(values["run"], total + values["catch"]):
        return False
    says_so = _says_natural_run(words) or "maiden" in words
    return says_so or mostly_agree(values["run"], values["spawners"] + values["catch"])
