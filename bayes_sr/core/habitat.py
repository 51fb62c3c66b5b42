"""A prior on a Chinook stock's capacity from the area of its watershed (Parken and others 2006)."""

import math
import warnings
from dataclasses import dataclass

import numpy as np

from bayes_sr.core.display import Result
from bayes_sr.core.errors import DataError, check_choice, check_number
from bayes_sr.core.formatting import format_number
from bayes_sr.core.notes import Note
from bayes_sr.core.priors import MeanCurvePrior, Prior, untruncated


@dataclass(frozen=True)
class _Regression:
    """Of the mean curve's ln S_eq on ln area in square kilometres."""

    stocks: int
    intercept: float
    slope: float
    residual_variance: float
    mean_log_area: float
    sum_of_squares: float
    areas: tuple[int, int]


_REGRESSIONS = {
    "stream": _Regression(13, 3.895, 0.692, 0.240, 7.443, 59.24, (93, 114_434)),
    "ocean": _Regression(12, 3.518, 0.878, 0.133, 7.222, 11.79, (176, 7_611)),
}


class HabitatPrior(Result, dict[str, Prior]):
    """A dict of priors that also says where it came from. A fit repeats its ``notes``."""

    def _title(self) -> str:
        lower, median, upper = map(format_number, untruncated(self["S_eq"]).ppf(np.array([0.05, 0.5, 0.95])))
        return f"The mean curve's S_eq is about {median} fish (90% interval {lower} to {upper})."


def habitat_prior(watershed_km2: float, life_history: str) -> HabitatPrior:
    """A prior on the unfished equilibrium, S_eq, of a Chinook stock, from the area of its watershed.

    It has the spread of a new stock about the regression, and not the narrower one of the line itself.
    The regression is of the mean curve's S_eq, so a fit lists this prior under ``S_eq_mean``.

    Parameters
    ----------
    watershed_km2
        The area of the watershed that the fish can reach, in square kilometres.
    life_history
        ``stream`` if the young spend a winter in fresh water, or ``ocean`` if they go to sea in their first
        year.

    Returns
    -------
    dict
        ``{"S_eq": Prior}``, in single fish, for the ``priors`` of `advise` or `fit`.

    References
    ----------
    Parken, McNicol and Irvine (2006). Canadian Science Advisory Secretariat Research Document 2006/083.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> sr.habitat_prior(watershed_km2=7611, life_history="ocean")["S_eq"]
    MeanCurvePrior('LogNormal', mu=11.365, sigma=0.421)
    """
    line = _REGRESSIONS[check_choice("life history", life_history, _REGRESSIONS)]
    if (area := check_number("watershed_km2", watershed_km2, 0)) == 0:
        raise DataError("watershed_km2 must be above 0.")
    leverage = 1 / line.stocks + (math.log(area) - line.mean_log_area) ** 2 / line.sum_of_squares
    mu, sigma = (
        line.intercept + line.slope * math.log(area),
        math.sqrt(line.residual_variance * (1 + leverage)),
    )
    prior = HabitatPrior(S_eq=MeanCurvePrior("LogNormal", mu=round(mu, 4), sigma=round(sigma, 4)))
    text = (
        f"The prior on S_eq is for Chinook salmon only, counted in single fish. It comes from a watershed of "
        f"{area:,g} square kilometres, by the regression of Parken and others (2006) on {line.stocks} "
        f"{life_history}-type stocks."
    )
    prior.notes = [Note("model", text)]
    if not line.areas[0] <= area <= line.areas[1]:
        text = (
            f"A watershed of {area:,g} square kilometres is outside those that the habitat regression was "
            f"fitted to ({line.areas[0]:,} to {line.areas[1]:,}), so its prior may be far off."
        )
        prior.notes.append(Note("prior_conflict", text))
        warnings.warn(text, stacklevel=2)
    return prior
