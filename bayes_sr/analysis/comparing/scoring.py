"""Several models' predictive scores on the same years, and their stacking weights."""

import os
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from bayes_sr.analysis.comparing.scores import Scores, leave_future_out, leave_one_out, scored_years
from bayes_sr.core.errors import DataError
from bayes_sr.core.formatting import format_years
from bayes_sr.core.messages import Remedy, Setting
from bayes_sr.core.notes import Note
from bayes_sr.core.progress import step
from bayes_sr.engine.stacking import stacking_weights
from bayes_sr.models.fitting.likelihood import has_pointwise_likelihood
from bayes_sr.models.fitting.result import Fit


class Scoring:
    """Scores are worked out on first use: they can take many refits, and a goal does not need them."""

    def __init__(
        self,
        fits: Mapping[str, Fit],
        method: str,
        seed: int,
        progress: bool,
        scores: dict[str, Scores] | None = None,
    ) -> None:
        linked = [name for name, fit in fits.items() if not has_pointwise_likelihood(fit.sampled.design)]
        if linked and method == "loo":
            raise DataError(
                Setting("method", "loo"),
                f" is not supported for {', '.join(linked)}: with ages or a process with memory, "
                "a brood cannot be left out alone.",
                Remedy("Use ", Setting("method", "lfo"), "."),
            )
        self.method = "lfo" if linked or method == "lfo" else "loo"
        self._fits, self._seed, self._progress = fits, seed, progress
        if scores is not None:
            self._scores = scores

    @cached_property
    def _scores(self) -> dict[str, Scores]:
        fits, seed = self._fits, self._seed
        if self.method == "loo":
            # NumPy and the sampler release the interpreter, so the models can share the cores.
            with step("Scoring the models", self._progress), ThreadPoolExecutor(os.cpu_count()) as pool:
                return dict(
                    zip(fits, pool.map(partial(leave_one_out, seed=seed), fits.values()), strict=True)
                )
        years = scored_years([fit.sampled.design for fit in fits.values()])
        with step("Refitting before each year", self._progress, len(fits) * len(years)) as advance:
            return {
                name: leave_future_out(fit.sampled.design, years, seed, advance, **fit.sampled.record.tuning)
                for name, fit in fits.items()
            }

    @cached_property
    def pointwise(self) -> pd.DataFrame:
        return pd.DataFrame({name: score.pointwise for name, score in self._scores.items()}).rename_axis(
            "year"
        )

    @cached_property
    def table(self) -> pd.DataFrame:
        """Totals of the pointwise scores, their differences from the best, and stacking weights."""
        points = self.pointwise
        behind = points.rsub(points[points.sum().idxmax()], axis=0)
        scores = {name: column.to_numpy() for name, column in points.items()}
        columns = {
            "elpd": points.sum(),
            "elpd_se": points.std(ddof=0) * np.sqrt(len(points)),
            "elpd_diff": behind.sum(),
            "elpd_diff_se": behind.std(ddof=0) * np.sqrt(len(points)),
            "stacking_weight": pd.Series(stacking_weights(scores)) if len(scores) > 1 else 1.0,
        }
        return pd.DataFrame(columns).rename_axis("model")

    def state(self, scored: bool = True) -> dict[str, Any]:
        """What a file keeps. Unless ``scored``, the scores are left to be worked out on first use."""
        if not scored:
            return {"method": self.method, "seed": self._seed, "scores": None}
        try:
            scores = {
                name: vars(score) | {"pointwise": score.pointwise.to_dict()}
                for name, score in self._scores.items()
            }
        except DataError:
            scores = None
        return {"method": self.method, "seed": self._seed, "scores": scores}

    @classmethod
    def restored(cls, fits: Mapping[str, Fit], state: Mapping[str, Any]) -> "Scoring":
        scores = state["scores"] and {
            name: Scores(**own | {"pointwise": pd.Series(own["pointwise"], dtype=float)})
            for name, own in state["scores"].items()
        }
        return cls(fits, state["method"], state["seed"], False, scores)

    def notes(self) -> list[str]:
        notes: list[str] = []
        for name, score in self._scores.items():
            if self.method == "loo" and score.refitted:
                years = format_years(score.refitted)
                notes.append(
                    Note("sampling", f"{name}: scoring {years} took an exact refit, as PSIS was unreliable.")
                )
            # A handful among a refit's thousand draws cannot move an average of densities.
            if score.divergences > 5 * len(score.refitted):
                text = f"{name}: its refits had {score.divergences} divergences, so its elpd is approximate."
                notes.append(Note("sampling", text))
        return notes
