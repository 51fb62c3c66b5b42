"""The advice for a stock that no curve can be fitted to."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from bayes_sr.analysis.advice.result import Advice
from bayes_sr.core.blocks import Picture, texts_in
from bayes_sr.core.curves import CURVES
from bayes_sr.core.display import Display, Shown
from bayes_sr.core.errors import DataError
from bayes_sr.core.formatting import format_number
from bayes_sr.core.intervals import interval
from bayes_sr.core.messages import sentences
from bayes_sr.core.notes import Note, gathered, ranked
from bayes_sr.core.priors import by_quantity
from bayes_sr.core.screening import current_notes
from bayes_sr.core.stock import NO_CURVE, Stock, counted_from
from bayes_sr.decisions.goal import Goal
from bayes_sr.models.capacity import basis_of, beta_times, capacity_among
from bayes_sr.models.classical.percentile import percentile_goal
from bayes_sr.models.fitting.assessment import describe_lines
from bayes_sr.models.parameters import PRODUCTIVITY, SIGMA_PROCESS, ParameterSpec, choose_priors
from bayes_sr.models.process.parts import Process

_PRIOR_ALONE = Note(
    "prior_led", "This range comes from the prior alone. The stock's own counts have no part in it."
)


class NoCurve(Advice):
    """It has no goal and no models, and offers ``percentile`` in their place if there are counts enough.

    ``prior`` is the interval of S_MSY that a prior gives by itself, on the curve of ``basis``. It is then
    the ``range``.
    """

    _is_printed_briefly = False

    def __init__(
        self,
        stock: Stock,
        reason: str,
        counts: str | None,
        lines: dict[str, Advice] | None = None,
        prior: Sequence[float] | None = None,
        notes: Sequence[str] = (),
        basis: str = "median",
    ) -> None:
        super().__init__(stock, None, notes, basis if prior else "mean", lines)
        self._reason, self._counts, self._prior = reason, counts, prior
        with suppress(DataError):
            self.percentile = percentile_goal(stock, counts)

    @cached_property
    def _goal(self) -> Goal:
        goal = Goal("share_of_msy", None, "no_curve", None, [], self.basis)
        if not self._prior:
            return goal
        lower, median, upper = self._prior
        return replace(goal, s_msy=(lower, median, upper), range=(lower, upper))

    @cached_property
    def notes(self) -> list[str]:  # type: ignore[override]
        if self._apart and self.lines:
            own = gathered({f"{name.title()} years": line.notes for name, line in self.lines.items()})
            return list(ranked([self._apart, *own]))
        read = [
            note
            for note in ranked(current_notes(self.stock))
            if note.kind not in ("no_yield", "zero_escapement")
        ]
        offered = self.percentile.notes if self.percentile else []
        return list(ranked([*offered, *read, *self._given_notes, *([_PRIOR_ALONE] if self._prior else [])]))

    def _require_models(self) -> None:
        raise DataError("This needs a curve, and none could be fitted. ", self._reason)

    def _picture(self) -> Picture:
        def draw() -> str:
            from bayes_sr.present.plots.goal import embedded

            return embedded(self)

        return Picture("Each year's escapement, with the percentile range.", draw)

    def state(self) -> dict[str, Any]:
        return {
            "kind": "no_curve",
            "stock": self.stock,
            "reason": self._reason,
            "counts": self._counts,
            "prior": self._prior and list(self._prior),
            "prior_basis": self._goal.basis,
            "advice_notes": self._given_notes,
            "lines": {name: line.state() for name, line in (self.lines or {}).items()},
        }

    def _heading(self, goal: Goal) -> str:
        if goal.range:
            return "From the prior alone, S_MSY is between {} and {} spawners".format(
                *map(format_number, goal.range)
            )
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
        if self._prior:
            text = (
                f"That is a 90% interval, about a median of {format_number(self.s_msy[1])}. It takes "
                f"Ricker's {self._goal.basis} curve, with the productivity of a usual salmon stock unless "
                "you gave a prior for that."
            )
            return [text, *describe_lines(self, {"that median": self.s_msy[1]}), Note("detail", why)]
        ends = {"the range's lower end": offer.lower if offer and offer.advised else None}
        return [
            *(texts_in(Display(offer).answer) if offer else []),
            *describe_lines(self, ends),
            Note("detail", why),
        ]

    def _background(self) -> list[str]:
        return []

    def _more(self) -> list[Shown]:
        return [*filter(None, [counted_from(self.stock)])]


_DRAWS = 20_000
# A lattice with these steps covers all the priors evenly, so the answer needs no seed.
_STEPS = (1 / _DRAWS, (5**0.5 - 1) / 2, 2**0.5, 3**0.5)


def s_msy_from_prior(priors: object, basis: str) -> tuple[list[float] | None, str]:
    """The 90% interval and median on Ricker's curve, for a usual salmon stock; and that curve's basis.

    It is the mean curve only if the prior is on that too. Otherwise the answer would rest on a guess at the
    variance.
    """
    given = by_quantity(priors) if isinstance(priors, Mapping) else {}
    if (name := capacity_among(ricker := CURVES["ricker"], given)) is None:
        return None, "median"
    process = Process.parse("ar1", ricker)
    unknowns = {name: given[name], "log_alpha": PRODUCTIVITY, "sigma_process": SIGMA_PROCESS}
    defaults = {key: ParameterSpec(prior) for key, prior in unknowns.items()} | process.unknowns
    choices = choose_priors(ricker, defaults, {key: given[key] for key in given.keys() & defaults}, [])
    values = {
        key: choice.quantile((np.arange(_DRAWS) + 0.5) * step % 1)
        for (key, choice), step in zip(choices.items(), _STEPS, strict=True)
    }
    point = "S_MSY_mean" if basis == basis_of(name) == "mean" else "S_MSY"
    beta = beta_times(name, ricker, process, values) / values[name]
    s_msy = beta_times(point, ricker, process, values) / beta
    return interval(s_msy).tolist(), basis_of(point)
