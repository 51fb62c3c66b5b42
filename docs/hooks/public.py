"""Which names are public, beside those that the package exports, and which of them lack a description."""

import dataclasses
import inspect
import pkgutil
import re
from collections.abc import Iterator
from functools import cache, cached_property
from importlib import import_module
from types import FunctionType, ModuleType
from typing import Any

import bayes_sr as sr
from bayes_sr.core.display import Result

# The results that a function returns, and that the user never makes by name.
_RESULTS = """
    Batch BesideRecent Change Check ClosedLoop Escapement EscapementRange EstimatorCheck GoalAt
    GoalEvaluation RebuildingTable
    HabitatPrior Hierarchy HighestRate Hypotheses InformationValue JointProjection LikelihoodRatios
    LudwigWaltersFit MixedStock OverexploitationTest PercentileGoal Profiles Projection RangeEvaluation
    ReferencePoints Regimes Regression Regret Report Review RiskAverseEscapement RunForecast RunForecasts
    Simulation StockStatus WoodPosterior
    """
# The public methods and properties of any public class.
_MEMBERS = """
    accuracy bayes_equivalent brood_table broods by_model by_year chance_above chance_above_goal
    chance_reached confidence converged corrected covariance coverage details draws equilibrium escapement
    escapement_for_all escapements estimates evaluate_goal evaluate_range expected_yield fits forecast_run
    goal_at rebuilding_table
    goal goal_range goals has_absolute_count has_marine_survival has_only_escapements has_repeat_spawners
    highest_rate history hypotheses idata intended_rates level lines log_recruits long_term mixed_stock
    notes options outlook plot pointwise predict productivity_prior profiles range range_confidence rate_at
    recent recruit_moments recruits reference_points regimes regret risk_averse_escapement rule s_msy sample
    sample_recruits save scenario select settings status stock stock_status stocks summary surplus table
    target verdict weighted_by
    """
_KINDS = (FunctionType, classmethod, staticmethod, property, cached_property)


def exported(module: ModuleType) -> dict[str, Any]:
    found = {name: getattr(module, name) for name in module.__all__}
    return {name: value for name, value in found.items() if not inspect.ismodule(value)}


@cache
def results() -> dict[str, type]:
    found = {}
    for module in pkgutil.walk_packages(sr.__path__, "bayes_sr."):
        # The app needs an extra, and defines no result.
        if not module.name.startswith("bayes_sr.present.app."):
            found |= vars(import_module(module.name))
    return {name: found[name] for name in _RESULTS.split()}


@cache
def everything() -> dict[str, Any]:
    """Each function and class, by the name that the manual gives it."""
    inner = {
        f"{module}.{name}": value
        for module in ("plots", "simulation")
        for name, value in exported(getattr(sr, module)).items()
    }
    return exported(sr) | inner | results()


def members(owner: type) -> list[str]:
    """The class's public methods and properties, with those that it inherits from within the package."""
    found = [
        name
        for base in owner.__mro__
        if base.__module__.startswith("bayes_sr")
        for name, value in vars(base).items()
        if isinstance(value, _KINDS) and name in _MEMBERS.split()
    ]
    return sorted(set(found))


def description(value: Any) -> str:
    """The docstring. A class must have its own, and not the signature that a dataclass is given for one."""
    if inspect.isclass(value):
        text = inspect.cleandoc(value.__doc__ or "")
        return "" if text.startswith(f"{value.__name__}(") else text
    return inspect.getdoc(value) or ""


def attributes(owner: type) -> list[str]:
    """The names that the class's docstring describes, and `notes`, which the reference describes once."""
    return ["notes", *", ".join(re.findall(r"^(\w.*)\n    \S", description(owner), re.MULTILINE)).split(", ")]


def is_made_by_the_user(owner: type) -> bool:
    is_returned = issubclass(owner, Result | Exception) or owner in results().values()
    return "\nParameters\n" in description(owner) or not is_returned


def undocumented() -> Iterator[str]:
    for name, value in everything().items():
        if not description(value):
            yield name
        if inspect.isclass(value):
            fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
            bare = [one for one in members(value) if not description(getattr(value, one))]
            bare += [field.name for field in fields if field.name[0] != "_"]
            yield from (f"{name}.{one}" for one in bare if one not in attributes(value))


def path_of(value: Any) -> str:
    return f"{value.__module__}.{value.__qualname__}"
