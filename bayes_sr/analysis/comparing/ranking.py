"""A comparison in the form that ``arviz.plot_compare`` reads."""

from typing import Any

import pandas as pd

from bayes_sr.engine.stack import compare_table


class Ranked:
    """Hands the plot's questions on to a DataFrame in the form of ``arviz.compare``'s.

    `Comparison.table` cannot: its ``elpd_diff`` counts behind the best, and ArviZ 1's counts the other way,
    so the plot would show the worst model as the best.
    """

    fits: dict[str, Any]
    table: Any

    def __getattr__(self, name: str) -> Any:
        if name not in ("columns", "index", "shape", "se", "dse", "sort_values"):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        return getattr(compare_table(self.table), name)

    def __len__(self) -> int:
        return len(self.fits)

    def __getitem__(self, column: str) -> pd.Series:
        return compare_table(self.table)[column]
