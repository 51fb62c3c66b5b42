"""What sets a projection at fitted productivity beside the same one at recent productivity."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_sr.analysis.projection.productivity import Scenario
from bayes_sr.core.display import Result

IF_RECENT = "If productivity stays as in the latest broods"
# Two projections differ if a chance does by this much, or a catch by this factor.
_OTHER_CHANCE, _OTHER_CATCH = 0.1, 1.5


def differ(chances: tuple[ArrayLike, ArrayLike], catches: tuple[ArrayLike, ArrayLike] = (0, 0)) -> bool:
    return bool(
        np.any(np.abs(np.subtract(*chances)) >= _OTHER_CHANCE)
        or np.any(np.maximum(*catches) > _OTHER_CATCH * np.minimum(*catches))
    )


class BesideRecent(Result):
    """``_chance`` is the column of ``table`` that the headline gives."""

    _chance: ClassVar[str]
    table: pd.DataFrame
    _scenario: Scenario
    _at_recent: Callable[[], Any]

    @cached_property
    def recent(self) -> Any:
        """The same projection at recent productivity. None unless this one is at fitted productivity."""
        return self._at_recent() if self._scenario.kind == "fitted" else None

    @property
    def _differing(self) -> pd.DataFrame | None:
        """The table at recent productivity, if it tells another story."""
        if self.recent is None:
            return None
        own, other = self.table, self.recent.table
        chances, catches = ((own[name], other[name]) for name in (self._chance, "catch"))
        return other if differ(chances, catches) else None
