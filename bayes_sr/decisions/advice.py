"""The questions that one fit and a model average answer alike."""

from bayes_sr.decisions.draws import Posterior
from bayes_sr.decisions.escapement import Escapement, escapement
from bayes_sr.decisions.reference_points import ReferencePoints, reference_points
from bayes_sr.display import Result
from bayes_sr.stock import Stock


class Advice(Result):
    """Goals and reference points from a posterior.

    Where productivity changes over time, ``year`` takes the curve of one brood year and ``period`` the
    average over (first year, last year).
    """

    stock: Stock

    def _posterior(self, year: int | None = None, period: tuple[int, int] | None = None) -> Posterior:
        raise NotImplementedError

    def escapement(self, *, year: int | None = None, period: tuple[int, int] | None = None) -> Escapement:
        """The escapement that maximises yield averaged over the posterior (Ludwig and Walters 1981)."""
        return escapement(self._posterior(year, period))

    def reference_points(
        self,
        *,
        prob: float = 0.9,
        method: str = "exact",
        year: int | None = None,
        period: tuple[int, int] | None = None,
    ) -> ReferencePoints:
        """S_MSY, U_MSY, MSY, S_max, R_max, S_eq and S_gen, for the median curve and the mean curve.

        Parameters
        ----------
        prob
            The probability inside each equal-tailed interval.
        method
            ``exact``, or ``hilborn`` for Ricker's ``U_MSY = 0.5 a - 0.07 a^2`` and ``S_MSY = U_MSY / beta``,
            where ``a = ln alpha`` (Hilborn 1985, as given by Sands 1995).
        """
        return reference_points(self._posterior(year, period), prob, method)
