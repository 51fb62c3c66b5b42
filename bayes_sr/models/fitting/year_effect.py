"""The year effect of a hierarchical fit: what the stocks' broods of one year had in common."""

import numpy as np
from numpy.random import Generator

from bayes_sr.core.arrays import Floats, Samples
from bayes_sr.core.intervals import interval
from bayes_sr.core.messages import Remedy, code
from bayes_sr.core.notes import Note
from bayes_sr.decisions.recent import RECENT_BROODS
from bayes_sr.models.design import StockDesign

# The latest broods stand for the present if they differ from the record by this factor, and by more standard
# errors than a run of luck would give.
_MATERIAL, _ERRORS = 1.3, 2.0


def has_year_effect(samples: Samples) -> bool:
    return "sigma_year" in samples


def _shift(samples: Samples, latest: int) -> Floats:
    effects = samples["productivity_offset"]
    return np.asarray(effects[:, -latest:].mean(axis=1) - effects.mean(axis=1))


def changed_period(design: StockDesign, samples: Samples) -> tuple[int, int] | None:
    """The latest broods, which stand for the present if their year effects clearly differ from the rest."""
    if not has_year_effect(samples):
        return None
    latest = max(min(RECENT_BROODS, len(design.years) // 3), 1)
    luck = float(np.median(samples["sigma_year"])) * np.sqrt(1 / latest - 1 / len(design.years))
    if abs(np.median(_shift(samples, latest))) < max(np.log(_MATERIAL), _ERRORS * luck):
        return None
    return int(design.years[-latest]), int(design.years[-1])


def change_warnings(design: StockDesign, samples: Samples) -> list[Note]:
    if not (period := changed_period(design, samples)):
        return []
    lower, median, upper = np.exp(interval(_shift(samples, int((design.years >= period[0]).sum()))))
    text = (
        f"The productivity that these stocks share has {'fallen' if median < 1 else 'risen'}: in the broods "
        f"of {period[0]}-{period[1]}, the same spawners gave {median:.0%} of their long-term recruits (90% "
        f"interval {lower:.0%} to {upper:.0%}). These figures are for those present conditions."
    )
    if median < 1:
        text += " Lowering a goal after a decline is a choice of policy."
    return [
        Note("changing", text, Remedy("For the whole record, ask with ", code("period='long_term'"), "."))
    ]


def draw_year_effect(design: StockDesign, samples: Samples, year: int | None, rng: Generator) -> Floats:
    """A fitted brood's own effect. Any other brood gets a new one, about the level of present conditions."""
    effects = samples["productivity_offset"]
    if year is not None and year in design.years:
        return np.asarray(effects[:, np.searchsorted(design.years, year)])
    period = changed_period(design, samples)
    if period is None or (year is not None and year < period[0]):
        return rng.normal(0, samples["sigma_year"])
    latest = effects[:, design.years >= period[0]]
    return np.asarray(rng.normal(latest.mean(axis=1), latest.std(axis=1)))
