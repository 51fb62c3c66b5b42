"""A stock's sets of age columns, and the spare columns around them, read on trial."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bayes_sr.core.messages import Setting, column
from bayes_sr.tables.apply.ages import AgeTable
from bayes_sr.tables.guess.age_columns import blocks_among
from bayes_sr.tables.guess.age_patterns import ends_in_steps, peek_ages
from bayes_sr.tables.guess.draft import Draft
from bayes_sr.tables.parse.age_headers import AgeBlock, age_header, are_plain
from bayes_sr.tables.parse.cells import is_missing
from bayes_sr.tables.parse.headers import meaning
from bayes_sr.tables.parse.series import NEAR, Series, adds_up, typical_ratio

_LARGEST_SAMPLE = 10_000
OTHERS = {"other", "others", "unknown", "unk", "unaged", "misc", "remainder", "rest", "older"}
_TWO_DIGITS = re.compile(r"(?<!\d)\d[.,_]\d")
# Columns with these words describe the ages, and are no part of their sum.
_ABOUT = {"cv", "se", "variance", "derived", "rate", "exploitation", "weight", "sample", "year", "id"}
_ABOUT |= {"use", "omit", "flag", "total"}
# Two columns that are each this much of a total cannot both be parts of it.
_MOST_OF = 0.6


def is_sample(ages: AgeTable, fish: Series) -> bool:
    """Whether the ages could be the fish that were aged, out of ``fish``."""
    whole = not (np.nan_to_num(ages.values) % 1).any()
    few = not typical_ratio(ages.totals, fish) > 1 - NEAR
    return bool(whole and few and np.nanmax(ages.totals) <= _LARGEST_SAMPLE and not ages.are_shares)


def is_power_of_ten(ratio: float) -> bool:
    return any(abs(ratio / 10.0**power - 1) < NEAR for power in (-6, -3, 3, 6))


def are_estimates(ages: AgeTable, total: Series) -> bool:
    """Whether numbered columns each come so near a total that they cannot be its parts."""
    is_open = not (ages.block.is_explicit or ages.are_shares)
    return is_open and sum(typical_ratio(column, total) > _MOST_OF for column in ages.values.T) > 1


class AgeTrials:
    """``tables`` are the sets that hold any fish, and ``spare`` the columns of numbers with no role."""

    def __init__(self, counts: Draft) -> None:
        self.counts, self.rows, self.table = counts, counts.rows, counts.rows.table
        self.is_named = "ages" in counts.options.named
        blocks = self._blocks()
        self.spare = [i for i in counts.spare(blocks) if np.nansum(self.rows.peek(i)) > 0]
        tables = [peek_ages(self.rows, block) for block in blocks]
        self.tables = [ages for ages in tables if not np.isnan(ages.totals).all()]

    def _blocks(self) -> list[AgeBlock]:
        blocks = self.counts.roles.blocks
        if self.is_named:
            return blocks
        plain = [block for block in blocks if block.is_plain]
        headers = {i: header for b in plain for i in b.ages if (header := age_header(self.table.labels[i]))}
        if len(plain) > 1 and len({header.family for header in headers.values()}) == 1:
            # Where stocks are aged in different notations, each leaves the others' columns empty.
            used = {i: header for i, header in headers.items() if np.nansum(self.rows.peek(i)) > 0}
            if len(used) < len(headers):
                blocks = [*blocks_among(self.table, used), *(b for b in blocks if not b.is_plain)]
        parts = [
            [b for b in blocks if count in b.classes and are_plain(b.classes - {count})]
            for count in ("spawners", "catch")
        ]
        if all(len(found) == 1 for found in parts):
            (spawners,), (catch,) = parts
            if not any(peek_ages(self.rows, block).are_shares for block in (spawners, catch)):
                classes = (spawners.classes | catch.classes | {"run"}) - {"spawners", "catch"}
                both = replace(spawners, ages=spawners.ages | catch.ages, classes=classes)
                if adds_up(self.counts.run(), peek_ages(self.rows, both).totals):
                    blocks = [both, *blocks]
        return blocks

    def naming(self, positions: list[int]) -> Setting:
        """The option that makes these columns the ages."""
        return column("ages", [self.table.headers[position] for position in positions])

    def strays(self, block: AgeBlock) -> list[int]:
        """Columns of numbers with no role that lie among the ages, or have a header like theirs."""
        found = []
        first, last = min(block.ages), max(block.ages)
        for position in [] if self.is_named else self.spare:
            label = self.table.labels[position]
            says, header = meaning(label), age_header(label)
            is_share = bool(says.classes & {"percent", "share"} or self.rows.percents(position).any())
            if (says.classes & _ABOUT and not is_missing(label)) or says.words & {
                "mean",
                "average",
                "avg",
                "yield",
                "surplus",
            }:
                continue
            if is_share and not peek_ages(self.rows, block).are_shares:
                continue
            is_like = bool("age" in says.classes or says.words & {*OTHERS, "jack", "jacks"})
            is_like = is_like or bool(_TWO_DIGITS.search(label)) or (not label and position > last)
            is_beside = position in (first - 1, last + 1) or position - 1 in found
            # An age that matches no set, as "r4" does not match "r1.2" and "r1.3".
            is_lost = (
                header is not None and header.classes <= block.classes | {"age"} and bool(header.classes)
            )
            if (
                first < position < last
                or (is_beside and (is_like or self._is_next_step(block, position)))
                or is_lost
            ):
                found.append(position)
        return found

    def _is_next_step(self, block: AgeBlock, position: int) -> bool:
        """Whether a column holds a share of the fish, and ends where a further age of the broods would."""
        ages, values = peek_ages(self.rows, block), self.rows.peek(position)
        if not 0.005 < typical_ratio(values, ages.totals) < 3:
            return False
        ends = [np.flatnonzero(column > 0).max(initial=-1) for column in (values, *ages.values.T)]
        own, *others = ends
        returns = {end + age for end, age in zip(others, ages.ages, strict=True) if end >= 0}
        steps = {end for end in others if end >= 0}
        # The last return year is the same for each main age.
        beside = (
            (ages.ages.max() + 1, ages.ages.max()) if position > max(block.ages) else (ages.ages.min() - 1,)
        )
        return len(steps) > 1 and any(own + age == max(returns) for age in beside)

    def variants(self, ages: AgeTable) -> Iterator[AgeTable]:
        # rec_2 may equal the total while rec_3 is empty, which shows nothing.
        parts = np.count_nonzero(ages.values > 0, axis=1)
        if not ages.block.is_explicit and ages.ages.max() <= 3 and np.median(parts[parts > 0]) < 2:
            return
        yield ages
        if strays := self.strays(ages.block):
            for unaged in [strays, *([stray] for stray in strays[:5] if len(strays) > 1)]:
                yield peek_ages(self.rows, replace(ages.block, unaged=tuple(unaged)))

    def possible_totals(self, ages: AgeTable) -> list[int]:
        return [
            i
            for i in self.spare
            if i not in ages.block.unaged and not self.table.says(i).classes & _ABOUT - {"total"}
        ]

    def _are_rivals(self, ages: AgeTable, total: Series) -> bool:
        """Whether numbered columns that do not add up to a total, such as rec_2 and rec_3, are its rivals."""
        if ages.block.is_explicit or ages.are_shares:
            return False
        if ages.ages.max() <= 3 and self.counts.has("recruits") and not ends_in_steps(ages):
            return True
        return are_estimates(ages, total)

    def candidates(self, total: Series) -> list[AgeTable]:
        if self.is_named:
            return self.tables
        found = []
        for ages in (ages for ages in self.tables if ages.block.is_plain):
            if self._are_rivals(ages, total):
                columns = self.table.listing(ages.block.positions)
                self.rows.say(
                    "reading", f"{columns} were not taken as ages, since they do not add up to the total."
                )
            else:
                found.append(ages)
        return found
