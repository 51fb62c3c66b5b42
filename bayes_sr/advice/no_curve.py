"""The advice for a stock that no curve can be fitted to."""

import math
import os
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayes_sr.advice.result import Advice
from bayes_sr.classical.percentile import percentile_goal
from bayes_sr.decisions.draws import Period, Posterior
from bayes_sr.errors import DataError
from bayes_sr.fitting.result import Fit
from bayes_sr.notes import Note, of_kind, ranked
from bayes_sr.screening import current_notes
from bayes_sr.stock import NO_CURVE, Stock

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class NoCurve(Advice):
    """It has no goal and no models, and offers ``percentile`` in their place."""

    def __init__(self, stock: Stock, reason: str, counts: str | None) -> None:
        self.stock, self._reason, self._counts = stock, reason, counts
        self.percentile = self._offered = percentile_goal(stock, counts)
        self.status, self.converged, self.s_msy = "no_curve", True, (math.nan,) * 3
        self.goal = self.range = self.confidence = self.range_confidence = self.bayes_equivalent = None
        self.models = None  # type: ignore[assignment]
        read = [
            note for note in ranked(current_notes(stock)) if note.kind not in ("no_yield", "zero_escapement")
        ]
        self.notes = list(ranked([*self._offered.notes, *read]))

    @property
    def fits(self) -> dict[str, Fit]:
        return {}

    def decision_draws(self, year: int | None = None, period: Period = None) -> Posterior:
        raise DataError(f"This needs a curve, and none could be fitted. {self._reason}")

    def spawner_cvs(self) -> None:
        return None

    def _recruits(self, *_: Any) -> Any:
        return self.decision_draws()

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """The escapements by year, with the percentile range."""
        from bayes_sr.plots._advice import escapements

        return escapements(self.stock, self._offered, ax=ax)

    def _picture(self) -> tuple[str, str]:
        from bayes_sr.plots._advice import embed

        return embed(self.plot, 3.6), "Each year's escapement, with the percentile range."

    def save(self, path: str | os.PathLike[str]) -> None:
        from bayes_sr.saved.write import save_several, stock_record

        state = {"stock": stock_record(self.stock), "reason": self._reason, "counts": self._counts}
        save_several(path, "no_curve", {}, state)

    def _model_table(self) -> pd.DataFrame:
        return pd.DataFrame()

    def _title(self) -> str:
        return f"{self.stock.name}. {self._offered._title()}"

    def _sections(self) -> list[pd.DataFrame | str]:
        # The reader's advice on finding recruits is long, and is among the notes.
        alone = self.stock.has_only_escapements
        why = f"{NO_CURVE}." if alone else f"There is no goal from a curve. {self._reason}"
        return [*of_kind(self.notes, "unit"), *self._offered._sections(), Note("detail", why)]

    def _more(self) -> list[pd.DataFrame | str]:
        return []
