"""The advice for a stock that no curve can be fitted to."""

from contextlib import suppress
from typing import TYPE_CHECKING, Any

from bayes_sr.analysis.advice.result import Advice
from bayes_sr.analysis.advice.two_lines import why_apart
from bayes_sr.core.blocks import Picture, texts_in
from bayes_sr.core.display import Display, Shown
from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import sentences
from bayes_sr.core.notes import Note, gathered, ranked
from bayes_sr.core.screening import current_notes
from bayes_sr.core.stock import NO_CURVE, Stock
from bayes_sr.decisions.draws import Period, Posterior
from bayes_sr.decisions.goal import Goal
from bayes_sr.models.classical.percentile import percentile_goal
from bayes_sr.models.fitting.prediction import describe_lines
from bayes_sr.models.fitting.result import Fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class NoCurve(Advice):
    """It has no goal and no models, and offers ``percentile`` in their place if there are counts enough."""

    def __init__(
        self, stock: Stock, reason: str, counts: str | None, lines: dict[str, Advice] | None = None
    ) -> None:
        self.stock, self._reason, self._counts, self.lines = stock, reason, counts, lines
        with suppress(DataError):
            self.percentile = percentile_goal(stock, counts)
        self.converged, self.bayes_equivalent, self._weights = True, None, {}
        self._goal = Goal("share_of_msy", None, "no_curve", None, [])
        self.models = None  # type: ignore[assignment]
        read = [
            note for note in ranked(current_notes(stock)) if note.kind not in ("no_yield", "zero_escapement")
        ]
        self.notes = list(ranked([*(self.percentile.notes if self.percentile else []), *read]))
        self._apart = why_apart(lines) if lines else None
        if self._apart and lines:
            own = gathered({f"{name.title()} years": line.notes for name, line in lines.items()})
            self.notes = list(ranked([self._apart, *own]))

    @property
    def fits(self) -> dict[str, Fit]:
        return {}

    def decision_draws(self, year: int | None = None, period: Period = None) -> Posterior:
        raise DataError("This needs a curve, and none could be fitted. ", self._reason)

    def spawner_cvs(self) -> None:
        return None

    def _recruits(self, *_: Any) -> Any:
        return self.decision_draws()

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """The escapements by year, with the percentile range."""
        from bayes_sr.present.plots.goal import escapements

        return escapements(self.stock, self.percentile, ax=ax)

    def _picture(self) -> Picture:
        def draw() -> str:
            from bayes_sr.present.plots.goal import embedded

            return embedded(self)

        return Picture("Each year's escapement, with the percentile range.", draw)

    def _state(self) -> dict[str, Any]:
        return {"kind": "no_curve", "stock": self.stock, "reason": self._reason, "counts": self._counts}

    def _heading(self, goal: Goal) -> str:
        if self._apart and self.lines:
            return "Odd and even years differ, and each has its own range"
        return (
            self.percentile._title().rstrip(".") if self.percentile else "No goal: there are too few counts"
        )

    def _sentences(self) -> list[str]:
        if self._apart:
            return self._line_by_line()
        # The reader's advice on finding recruits is long, and is among the notes.
        alone = self.stock.has_only_escapements
        why = f"{NO_CURVE}." if alone else sentences("There is no goal from a curve.", self._reason)
        offer = self.percentile
        ends = {"the range's lower end": offer.lower if offer and offer.advised else None}
        return [
            *(texts_in(Display(offer).answer) if offer else []),
            *describe_lines(self, ends),
            Note("detail", why),
        ]

    def _more(self) -> list[Shown]:
        return []
