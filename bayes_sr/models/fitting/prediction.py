"""Predictive recruitment, alike for one fit and a model average."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_sr.core.arrays import Floats
from bayes_sr.core.display import Shown
from bayes_sr.core.errors import DataError, check_counts, check_integer, check_probability
from bayes_sr.core.notes import of_kind
from bayes_sr.core.predictions import with_warnings
from bayes_sr.decisions.escapement import Escapement
from bayes_sr.decisions.profiles import Outcomes
from bayes_sr.decisions.questions import Decisions
from bayes_sr.decisions.safe_goal import Goal, assurance, describe_assurance


def quantile_table(draws: Floats, prob: float, index: pd.Index | None = None) -> pd.DataFrame:
    """The median and the equal-tailed interval of each column of draws."""
    tail = (1 - check_probability("prob", prob)) / 2
    return pd.DataFrame(
        np.quantile(draws, [0.5, tail, 1 - tail], axis=0).T, index, ["median", "lower", "upper"]
    )


class Predictor(Decisions):
    """A posterior that has seen the stock's broods. It shows its goal, how sure that is, and a picture."""

    converged: bool

    @cached_property
    def _goal(self) -> Escapement:
        return self.escapement()

    @cached_property
    def goal(self) -> float | None:
        """The escapement to aim for, or None. That of a fit or a comparison is its Bayes equivalent."""
        return self._goal.bayes_equivalent if self.converged else None

    def _sections(self) -> list[Shown]:
        sure = assurance(Outcomes(self.decision_draws(), "mean"), Goal.of(self._goal))
        answer = " ".join([self._goal._title(), *map(str, self._goal._sections())])
        return [*of_kind(self.notes, "unit"), answer, *describe_assurance(sure)]

    def _shown_notes(self) -> list[str]:
        return list(dict.fromkeys([*self._goal.notes, *self.notes]))

    def _picture(self) -> tuple[str, str]:
        from bayes_sr.present.plots.goal import embedded

        return embedded(self)

    def _caveats(self) -> list[str]:
        return [*of_kind(self.notes, *["not_converged"] * (not self.converged), "zero_counts", "lines_apart")]

    def _recruits(
        self, spawners: Floats, year: int | None, observed: bool, covariates: Mapping[str, float] | None
    ) -> Floats:
        raise NotImplementedError

    def sample_recruits(
        self,
        spawners: ArrayLike,
        year: int | None = None,
        observed: bool = False,
        *,
        covariates: Mapping[str, float] | None = None,
    ) -> Floats:
        """The draws behind `predict`: a vector for one number of spawners, a column each for several.

        Every call on a fit meets the same luck, so scenarios compare cleanly, but the draws of two brood
        years must not be added. Those of different stocks may be.
        """
        if covariates is not None and not isinstance(covariates, Mapping):
            raise DataError(f"covariates must be a dict of values by name, not {covariates!r}.")
        year = None if year is None else check_integer("year", year)
        recruits = self._recruits(check_counts("spawners", spawners, zero=True), year, observed, covariates)
        return recruits if np.ndim(spawners) else recruits[:, 0]

    def predict(
        self,
        spawners: ArrayLike,
        prob: float = 0.9,
        year: int | None = None,
        observed: bool = False,
        *,
        covariates: Mapping[str, float] | None = None,
    ) -> pd.DataFrame:
        """Recruits from these spawners, with parameter and process uncertainty.

        Parameters
        ----------
        prob
            The probability inside the equal-tailed interval.
        year
            The brood year. A process with memory carries its last state forward to it. Without it the
            prediction is for the long run, at the latest productivity.
        observed
            Whether the spawners are a count, with the stock's usual error. The result is then the recruits
            that would be recorded.
        covariates
            Values by name, in the table's units. Those not given are the table's for ``year`` if it has
            them, and otherwise vary as they did in the fitted years.

        Returns
        -------
        A row for each number of spawners: ``spawners``, ``median``, ``lower``, ``upper``. It is displayed
        with a warning if any lies outside the observed escapements, which ``attrs["notes"]`` holds.
        """
        counts = check_counts("spawners", spawners, zero=True)
        table = quantile_table(self.sample_recruits(counts, year, observed, covariates=covariates), prob)
        table.insert(0, "spawners", counts)
        return with_warnings(table, self.stock.broods["spawners"].to_numpy(), self._caveats())
