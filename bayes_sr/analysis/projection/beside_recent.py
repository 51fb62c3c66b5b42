"""What sets a projection at fitted productivity beside the same one at recent productivity."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, ClassVar

import pandas as pd

from bayes_sr.analysis.simulation.productivity import Scenario
from bayes_sr.core.display import Result

IF_RECENT = "If productivity stays as in the latest broods"
# Recent productivity differs if it lowers a chance by the first of these, or raises it by the second; or if
# it divides or multiplies a catch by these. It is held still, so it looks better for any steady stock.
_CHANCES, _CATCHES = (0.1, 0.3), (1.5, 2.0)


def differ(chances: Sequence[pd.Series], catches: Sequence[pd.Series] = ()) -> bool:
    """Each pair is at fitted and at recent productivity. The chances are those of a good outcome."""
    fitted, recent = chances
    if (fitted - recent >= _CHANCES[0]).any() or (recent - fitted >= _CHANCES[1]).any():
        return True
    if not catches:
        return False
    fitted, recent = catches
    return bool((fitted > _CATCHES[0] * recent).any() or (recent > _CATCHES[1] * fitted).any())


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
