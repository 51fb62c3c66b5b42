"""What the numbers in a set of age columns look like."""

import numpy as np

from bayes_sr.tables.apply.ages import AgeTable, age_table
from bayes_sr.tables.parse.age_headers import AgeBlock
from bayes_sr.tables.parse.series import Series, StockRows, ahead


def peek_ages(rows: StockRows, block: AgeBlock) -> AgeTable:
    """The ages with no note or refusal, to try a reading on."""
    values = np.column_stack([rows.peek(i) for i in [*block.ages, *block.unaged]])
    sums = np.nansum(values, axis=1)
    sums = sums[sums > 0]
    marked = block.classes & {"percent", "share"} or any(rows.percents(i).any() for i in block.ages)
    constant = sums.size and any(np.mean(np.abs(sums / whole - 1) < 0.03) >= 0.7 for whole in (1, 100))
    return age_table(block, values, bool(marked or constant))


def ends_in_steps(table: AgeTable) -> bool:
    """Whether the last rows lose their oldest ages one by one, as only brood years do."""
    fish = np.nan_to_num(table.values) > 0
    oldest = [table.ages[row].max() for row in fish if row.any()][-3:]
    usual = np.nanmean(table.shares, axis=0)
    return (
        len(oldest) == 3 and oldest[0] > oldest[1] > oldest[2] and usual[table.ages > oldest[2]].sum() > 0.5
    )


def ages_follow_diagonals(table: AgeTable, totals: Series) -> bool:
    """Whether a strong year at one age is followed by one at the next, as in rows of return years.

    In rows of broods, the two main ages are strong together.
    """
    if ends_in_steps(table):
        return False
    ages, shares = table.by_total_age()
    if len(ages) < 2:
        return False
    young, old = sorted(np.argsort(np.nanmean(shares, axis=0))[-2:])
    fish = shares * (totals if table.are_shares else table.totals)[:, None]
    logs = np.log(np.where(fish > 0, fish, np.nan))
    trio = np.array([logs[:, young], logs[:, old], ahead(logs[:, old], int(old - young))])
    trio = trio[:, ~np.isnan(trio).any(axis=0)]
    if trio.shape[1] < 10 or not (trio.std(axis=1) > 1e-9).all():
        return False
    _, along_rows, along_diagonals = np.corrcoef(trio)[0]
    return bool(along_diagonals > max(along_rows + 0.4, 0.6))
