"""A comparison in the form that ``arviz.plot_compare`` reads."""

from typing import Any

import pandas as pd

from bayes_sr.engine.stack import compare_table


class Ranked:
    """Stands in for the table of ``arviz.compare``, as far as its plot asks.

    `Comparison.table` cannot: its ``elpd_diff`` counts behind the best, and ArviZ 1's counts the other way,
    so the plot would show the worst model as the best.
    """

    fits: dict[str, Any]
    table: Any

    @property
    def _ranking(self) -> pd.DataFrame:
        return compare_table(self.table)

    columns = property(lambda self: self._ranking.columns)
    index = property(lambda self: self._ranking.index)
    shape = property(lambda self: self._ranking.shape)
    se = property(lambda self: self._ranking["se"])
    dse = property(lambda self: self._ranking["dse"])

    def __len__(self) -> int:
        return len(self.fits)

    def __getitem__(self, column: str) -> pd.Series:
        return self._ranking[column]

    def sort_values(self, **_: Any) -> None:
        """ArviZ 0.23 sorts by rank, which is the order already."""
