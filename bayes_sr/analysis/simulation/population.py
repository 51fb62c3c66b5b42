"""The true dynamics of a simulated stock, and how it is counted."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayes_sr.core.arrays import Floats
from bayes_sr.core.curves import Curve, get_curve, parameter_names
from bayes_sr.core.display import Result, Shown
from bayes_sr.core.errors import DataError, check_choice, check_counts, check_integer, check_number
from bayes_sr.decisions.draws import CurveDraws, Survival
from bayes_sr.decisions.solving import reference_point_draws
from bayes_sr.models.observation.choosing import OBSERVATIONS
from bayes_sr.models.parameters import POSITIVE
from bayes_sr.models.process.parts import Process

ByYear: TypeAlias = float | Sequence[float] | Floats


class Population(Result):
    """A curve, the noise about it and the ages at which fish return.

    Parameters
    ----------
    parameters
        ``log_alpha``, the curve's other parameters, ``sigma_process`` and those of the process. Each is a
        number or a vector of draws, and a DataFrame of draws will do. A replicate takes one draw at random.
    curve
        A curve's name, or a `Curve`.
    process
        Parts joined by ``+``. ``ar1`` has correlation ``phi`` between neighbouring broods (with a lag of two,
        those of one line), and ``sigma_process`` is the sd of the innovations. ``random_walk`` moves
        ``log_alpha``, and ``random_walk_capacity`` the log of ``beta``, by steps of sd ``sigma_walk``.
        ``student_t`` gives the innovations ``nu`` degrees of freedom, with ``sigma_process`` their scale.
        The regimes and ``changing`` take the parameters of their fits, and ``regime_both`` measures its
        ``regime_gap`` at ``initial_run`` spawners.
    lag
        The age at which every fish returns; 1 unless given.
    all_lines
        With a lag of two or more, whether fish return every year. If not, there is a run each ``lag`` years.
    ages
        Instead of a lag, the mean share of a brood that returns at each age: ``{4: 0.3, 5: 0.7}``.
    age_concentration
        The Dirichlet concentration of each brood's shares. Larger is steadier.
    initial_run
        The recruits of each brood before the first year; by default the unfished equilibrium.
    """

    def __init__(
        self,
        parameters: Mapping[str, Any] | pd.DataFrame,
        *,
        curve: str | Curve = "ricker",
        process: str = "iid",
        lag: int | None = None,
        all_lines: bool = True,
        ages: Mapping[int, float] | None = None,
        age_concentration: float = 50.0,
        initial_run: float | None = None,
    ) -> None:
        self.curve, self.process = get_curve(curve), process
        self._process = Process.parse(process, self.curve)
        self.parameters = _check_parameters(parameters, self.curve, self._process)
        if lag is not None and ages is not None:
            raise DataError("Give lag or ages, not both.")
        self.lag = None if ages is not None else check_integer("lag", 1 if lag is None else lag, 1)
        self.ages = {self.lag: 1.0} if self.lag else _check_ages(ages)
        self._concentration = check_number("age_concentration", age_concentration, 1)
        self._initial_run = None if initial_run is None else check_counts("initial_run", initial_run)[0]
        # The simulation steps from one year with a run to the next. Delays are in those steps.
        self._spacing = 1 if all_lines else self.lag or 1
        self._delays = np.array(list(self.ages)) // self._spacing
        self._lead = int(self._delays.max())
        # The years between two broods of one line.
        self._step = 2 if self.lag == 2 else self._spacing
        if self.curve.delays and self._step > 1:
            raise DataError(
                "Larkin's curve needs a run in every year, of fish that are not all two years old."
            )
        self.notes = []

    def _title(self) -> str:
        ages = f"lag {self.lag}" if self.lag else f"ages {', '.join(map(str, self.ages))}"
        draws = f", medians of {len(self.parameters):,} draws" if len(self.parameters) > 1 else ""
        return f"Simulated population: {self.curve.name} curve, {self.process} process, {ages}{draws}"

    def _sections(self) -> list[Shown]:
        return [self.parameters.median().to_frame("value")]


def check_population(population: object) -> Population:
    if not isinstance(population, Population):
        raise DataError(f"Expected a Population or the result of fit, not {type(population).__name__}.")
    return population


def true_points(
    population: Population, parameters: Mapping[str, Floats], *, mean: bool = False
) -> dict[str, Floats]:
    """The reference points of each replicate's curve."""
    curve, variance = population.curve, population._process.variance(parameters)
    draws = CurveDraws(curve, {name: parameters[name] for name in parameter_names(curve)}, variance)
    if "repeat_survival" in parameters:
        draws = replace(draws, survival=Survival(0 * variance, 0 * variance, parameters["repeat_survival"]))
    # The numerical search reaches nine powers of ten either side of this.
    return reference_point_draws(draws, 1e3, mean=mean)


def needed_parameters(curve: Curve, process: Process) -> list[str]:
    return [*parameter_names(curve), "sigma_process", *process.unknowns]


def _check_parameters(parameters: Any, curve: Curve, process: Process) -> pd.DataFrame:
    names = needed_parameters(curve, process)
    given = list(parameters.keys()) if isinstance(parameters, Mapping | pd.DataFrame | pd.Series) else []
    if set(given) != set(names):
        found = ", ".join(map(str, given)) or "none by name"
        raise DataError(f"This curve and process take the parameters {', '.join(names)}; given: {found}.")
    try:
        columns = np.broadcast_arrays(*(np.atleast_1d(np.asarray(parameters[name], float)) for name in names))
        table = pd.DataFrame(dict(zip(names, columns, strict=True)))
    except (TypeError, ValueError):
        raise DataError("Each parameter must be a number, or a vector as long as the others.") from None
    if table.empty or not np.isfinite(table).all(axis=None):
        raise DataError("Each parameter must have a value, and every value must be finite.")
    # A scale of zero is a fair truth, though no fit could have it.
    scales = ["sigma_process", *(name for name, unknown in process.unknowns.items() if unknown.near_zero)]
    domains = {name: POSITIVE for name, spec in curve.parameters.items() if not spec.linear}
    domains |= {name: unknown.domain for name, unknown in process.unknowns.items() if name not in scales}
    for name in scales:
        if (table[name] < 0).any():
            raise DataError(f"{name} cannot be negative.")
    for name, (lower, upper) in domains.items():
        if not table[name].between(lower, upper, inclusive="neither").all():
            within = "be positive" if (lower, upper) == POSITIVE else f"lie between {lower:g} and {upper:g}"
            raise DataError(f"{name} must {within}.")
    return table


def _check_ages(ages: object) -> dict[int, float]:
    if not isinstance(ages, Mapping) or len(ages) < 2:
        raise DataError(f"ages must map two or more ages to their shares, not {ages!r}.")
    shares = check_counts("The shares in ages", list(ages.values()))
    if abs(shares.sum() - 1) > 1e-6:
        raise DataError(f"The shares in ages must sum to 1, not {shares.sum():g}.")
    whole = [check_integer("An age", age, 1) for age in ages]
    return dict(sorted(zip(whole, (shares / shares.sum()).tolist(), strict=True)))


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
