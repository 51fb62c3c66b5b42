"""The settings of an analysis that a recipe keeps, and how they reach the functions that fit."""

import inspect
from collections.abc import Collection, Iterator, Mapping
from functools import wraps
from typing import Any, cast

from bayes_sr.core.errors import DataError
from bayes_sr.core.habitat import habitat_prior
from bayes_sr.core.messages import named
from bayes_sr.core.options import Function
from bayes_sr.core.stock import Stock

# What a recipe may have under [settings], and the type of each.
SETTINGS: dict[str, Any] = {
    "cv": float,
    "basis": str,
    "counts": str,
    "default_priors": str,
    "watershed_km2": float,
    "life_history": str,
    "seed": int,
    "draws": int,
    "target_accept": float,
    "return_ages": dict[str, float],
}
# These describe one river.
HABITAT = ("watershed_km2", "life_history")


def follows_recipe(function: Function) -> Function:
    """Give the function its stocks' recipes' settings, for the arguments that a call leaves out."""
    parameters = list(inspect.signature(function).parameters)

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        if arguments and isinstance(arguments[0], Iterator):
            arguments = (list(arguments[0]), *arguments[1:])
        given = dict(zip(parameters, arguments, strict=False)) | keywords
        each = [_arguments(stock, given) for stock in _stocks(given.get(parameters[0]))]
        for name in (name for name in parameters if name not in given and any(name in one for one in each)):
            if any(one.get(name) != each[0].get(name) for one in each):
                raise DataError("The stocks' recipes differ in ", named(name), ". Give one for them all.")
            keywords[name] = each[0][name]
        return function(*arguments, **keywords)

    return cast(Function, call)


def _stocks(given: object) -> list[Stock]:
    several = given.values() if isinstance(given, Mapping) else given
    return [
        one for one in (several if isinstance(several, Collection) else [given]) if isinstance(one, Stock)
    ]


def _arguments(stock: Stock, given: Mapping[str, Any]) -> dict[str, Any]:
    settings = dict(stock.recipe.settings) if stock.recipe else {}
    if "life_history" in settings and "priors" not in given:
        settings["priors"] = habitat_prior(settings["watershed_km2"], settings["life_history"])
    # Each of these is another way to state the counting error.
    priors = given.get("priors")
    if (
        given.get("ratio") is not None
        or given.get("errors") == "none"
        or (isinstance(priors, Mapping) and "cv" in priors)
    ):
        settings.pop("cv", None)
    return settings
