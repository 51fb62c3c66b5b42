"""How a simulated stock is counted."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayes_sr.analysis.simulation.population import Population
from bayes_sr.core.arrays import Floats, Ints
from bayes_sr.core.errors import DataError, check_choice
from bayes_sr.core.stock import Stock
from bayes_sr.models.observation.choosing import OBSERVATIONS

ByYear: TypeAlias = float | Sequence[float] | Floats


@dataclass(frozen=True, eq=False)
class Counting:
    """An observation model. Errors are lognormal with median 1. Each setting is a number or a value a year.

    Attributes
    ----------
    errors
        ``none``; ``independent``, with separate errors in spawners and recruits; ``shared``, with one error
        in a year's run and its spawners; ``catch``, where a run is its counted spawners plus its counted
        catch; or ``age``, which also divides each run by a multinomial sample of ages.
    cv
        Of spawner counts; 0.2 unless given.
    recruits_cv, catch_cv
        Zero unless given.
    age_sample_size
        100 unless given.
    """

    errors: str = "independent"
    _: KW_ONLY
    cv: ByYear | None = None
    recruits_cv: ByYear | None = None
    catch_cv: ByYear | None = None
    age_sample_size: ByYear | None = None

    def __post_init__(self) -> None:
        used = OBSERVATIONS[check_choice("errors", self.errors, OBSERVATIONS)].settings
        for name in ("cv", "recruits_cv", "catch_cv", "age_sample_size"):
            if (value := getattr(self, name)) is None:
                object.__setattr__(self, name, used.get(name))
            elif name not in used:
                raise DataError(f"errors={self.errors!r} makes no use of {name}.")
            else:
                check_by_year(name, value, lower=1 if name == "age_sample_size" else 0)


def check_by_year(what: str, value: Any, years: int | None = None, lower: float = 0) -> Floats:
    """A number or a value a year, as a vector."""
    try:
        values = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if values.ndim > 1 or not np.all(np.isfinite(values) & (values >= lower)):
        raise DataError(f"{what} must be a number of at least {lower:g}, or a list of them; not {value!r}.")
    if years is not None and values.ndim == 1 and len(values) != years:
        raise DataError(f"{what} has {len(values)} values, but there are {years} years.")
    return values if years is None else np.broadcast_to(values, years)


def settings_by_year(counting: Counting, population: Population, years: int) -> dict[str, Floats]:
    """The settings in use, under the names of a stock's columns."""
    if not isinstance(counting, Counting):
        raise DataError(f"counting must be a Counting, such as Counting('catch', cv=0.2); not {counting!r}.")
    observation = OBSERVATIONS[counting.errors]
    if observation.by_age and population.lag:
        raise DataError(f"errors={counting.errors!r} needs a population with ages.")
    if observation.splits_run and not observation.by_age and not population.lag:
        raise DataError(f"errors={counting.errors!r} needs one age at return. With several, use 'age'.")
    return {
        "spawners_cv" if name == "cv" else name: check_by_year(name, getattr(counting, name), years)
        for name in observation.settings
    }


def as_stock(name: str, years: Ints, counts: Mapping[str, Floats], population: Population) -> Stock:
    """One replicate's counts as a stock. A CV of zero throughout is left out, as a file would leave it."""
    index = pd.Index(years, name="year")
    columns = {
        key: values
        for key, values in counts.items()
        if values.ndim == 1 and ("_cv" not in key or values.any())
    }
    ages = pd.DataFrame(counts["ages"], index, list(population.ages)) if "ages" in counts else None
    notes = ["These data are simulated."]
    return Stock(name, pd.DataFrame(columns, index), lag=population.lag, ages=ages, notes=notes)
