"""A recipe as the user gives it back: read from TOML, and checked."""

import os
import re
from dataclasses import asdict, fields, is_dataclass, replace
from pathlib import Path
from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin

from bayes_sr.core.errors import DataError, check_choice, check_counts
from bayes_sr.core.messages import named
from bayes_sr.core.recipe import Layout, Recipe, recipe_from_record
from bayes_sr.core.recipe_settings import SETTINGS
from bayes_sr.core.stock import UNAGED, UNIT_NOTES, check_period
from bayes_sr.tables.options import LIST_ROLES, LONG_FORM_ROLES, ROLES, Options
from bayes_sr.tables.parse.grid import check_limit
from bayes_sr.tables.parse.text import DELIMITERS, decode

_LARGEST_FILE = 1_000_000
_INDEX_ERRORS = ("index_cvs", "index_ses", "index_variances")
_ELSEWHERE = {"ages", "brood_year", "return_year", "natural_spawners", "total_spawners", *LONG_FORM_ROLES}
_ROLES = [*(role for role in ROLES if role not in _ELSEWHERE), *_INDEX_ERRORS[1:]]
_MULTIPLIED = ("ages", *(name for name, role in ROLES.items() if role.holds == "fish"))
_KINDS = {str: "text in quotes", int: "a whole number", float: "a number", bool: "true or false"}
# Any other option bears on several of a recipe's choices at once.
_OVERRULING = ("lag", "keep_incomplete", "marine_survival", "repeat_survival")


def given_recipe(options: Options) -> Recipe:
    """The user's recipe, with any options that overrule it."""
    given = options.recipe
    for name in (key.name for key in fields(options) if key.name not in ("recipe", *_OVERRULING)):
        if getattr(options, name) not in (None, {}, [], ()):
            raise DataError(
                named(name), " cannot be given beside a recipe, which settles it. Remove one of the two."
            )
    if isinstance(given, Recipe):
        source, record = "The recipe", asdict(given)
    elif isinstance(given, str) and "\n" in given:
        source, record = "The recipe", _parsed("The recipe", given)
    elif isinstance(given, str | os.PathLike):
        source, record = Path(given).name, _parsed(Path(given).name, _text(Path(given).expanduser()))
    else:
        raise DataError(
            named("recipe"), f" must be a stock's recipe or a TOML file, not {type(given).__name__}."
        )
    try:
        _check_type("", record, Recipe)
        changes = {name: getattr(options, name) for name in _OVERRULING}
        recipe = replace(
            recipe_from_record(record),
            **{n: v for n, v in changes.items() if v is not None and v is not False},
        )
        _check_columns(recipe)
        _check_choices(recipe)
        _check_settings(recipe.settings)
    except DataError as error:
        raise DataError(f"{source}: ", error) from None
    evidence = recipe.evidence or dict.fromkeys(
        [*recipe.columns, *(["ages"] if recipe.ages else [])], "named"
    )
    return replace(recipe, evidence=evidence, tables=recipe.tables or [Layout()])


def settings_in(path: str | os.PathLike[str]) -> dict[str, Any]:
    """What a recipe's file sets for the analysis."""
    return given_recipe(Options(recipe=path)).settings


def _text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_FILE + 1)
    except (OSError, ValueError) as error:
        raise DataError(
            f"Cannot read the recipe {path}: {getattr(error, 'strerror', None) or error}."
        ) from None
    check_limit(path.name, len(data), _LARGEST_FILE, "bytes for a recipe")
    return decode(path.name, data, None)[0]


def _parsed(source: str, text: str) -> dict[str, Any]:
    import tomlkit

    try:
        record = tomlkit.parse(text).unwrap()
    except tomlkit.exceptions.TOMLKitError as error:
        raise DataError(f"{source} is not valid TOML: {error}") from None
    if "evidence" in record:
        raise DataError(f"{source}: Unknown key 'evidence'. Delete it.")
    if isinstance(columns := record.get("columns"), dict):
        record["columns"] = {role: one if isinstance(one, list) else [one] for role, one in columns.items()}
    if isinstance(ages := record.get("ages"), dict):
        record["ages"] = {header: str(age) for header, age in ages.items()}
    return record


def _check_type(key: str, value: Any, kind: Any) -> None:
    origin, inner = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        if value is not None:
            _check_type(key, value, inner[0])
    elif origin is Literal:
        check_choice(f"value of {key},", value, inner)
    elif origin is list and isinstance(value, list):
        for entry in value:
            _check_type(key, entry, inner[0])
    elif origin is dict and isinstance(value, dict):
        for name, entry in value.items():
            _check_type(f"{key}.{name}", entry, inner[1])
    elif is_dataclass(kind) and isinstance(value, dict):
        kinds = {known.name: known.type for known in fields(kind)}
        for name, entry in value.items():
            check_choice(f"key under [{key}]" if key else "key", name, kinds)
            _check_type(f"{key}.{name}".lstrip("."), entry, kinds[name])
    elif kind is not Any and type(value) is not kind and (type(value), kind) != (int, float):
        wanted = _KINDS.get(kind, "a list in square brackets" if origin is list else "a section")
        raise DataError(f"{key} must be {wanted}, not {value!r}.")


def _check_columns(recipe: Recipe) -> None:
    columns, roles = recipe.columns, dict.fromkeys(recipe.ages, "an age")
    for role, headers in columns.items():
        check_choice("role under [columns]", role, _ROLES)
        if role in _INDEX_ERRORS:
            if len(headers) != len(columns.get("indices", [])):
                raise DataError(f'{role} needs an entry for each index, with "" for one that has none.')
            continue
        if not headers or (len(headers) > 1 and role not in LIST_ROLES):
            raise DataError(f"{role} was given {len(headers)} columns. Give it one, or delete its line.")
        for header in headers:
            if header in roles:
                raise DataError(f"Column {header!r} cannot be {roles[header]} and {role}.")
            roles[header] = role
    if "year" not in columns or not (
        columns.keys() & {"spawners", "indices"}
        or {"run", "catch"} <= columns.keys()
        or recipe.ages
        or recipe.lag
    ):
        raise DataError("[columns] must name the year and the spawners.")
    if "harvest_rate" in columns and "run" in columns:
        raise DataError("Name only one of run and harvest_rate.")
    for header in set(recipe.percent).difference(*columns.values()):
        raise DataError(f"percent lists {header!r}, which has no role under [columns].")
    for role, factor in recipe.multiply.items():
        check_choice(
            "count under [multiply]",
            role,
            [n for n in _MULTIPLIED if n in columns or (n == "ages" and recipe.ages)],
        )
        check_counts(f"multiply.{role}", factor)
    for header, age in recipe.ages.items():
        if age != UNAGED and not re.fullmatch(r"[1-9]\d?|\d\.\d", age, re.ASCII):
            raise DataError(f'The age of {header!r} must be like 5, "1.3" or "{UNAGED}", not {age!r}.')


def _check_settings(settings: dict[str, Any]) -> None:
    """Only their form. The function that takes a value checks its range."""
    for name, value in settings.items():
        _check_type(f"settings.{name}", value, SETTINGS[check_choice("key under [settings]", name, SETTINGS)])
    if ("watershed_km2" in settings) != ("life_history" in settings):
        raise DataError("watershed_km2 and life_history go together. Give both, or neither.")
    if not all(map(str.isdecimal, settings.get("return_ages", ()))):
        raise DataError("Each key of return_ages must be a whole age.")


def _check_choices(recipe: Recipe) -> None:
    survival = {"marine_survival": recipe.columns.get("marine_survival")}
    females = {"female_share": recipe.columns.get("female_share"), "fecundity": recipe.fecundity}
    numbers = {name: getattr(recipe, name) for name in ("marine_survival", "repeat_survival", "female_share")}
    Options({**survival, **females}, recipe.lag, **numbers)
    has_share = recipe.female_share or females["female_share"]
    if recipe.expand_females and not has_share:
        raise DataError("expand_females needs a female_share, as a number or under [columns].")
    if has_share and "female_spawners" in recipe.columns:
        raise DataError("Name only two of spawners, female_spawners and female_share.")
    has_ages = bool(set(recipe.ages.values()) - {UNAGED})
    if {has_ages} != {bool(recipe.ages), bool(recipe.ages_by), bool(recipe.ages_are)}:
        raise DataError("[ages], ages_by and ages_are go together. Give all three, or none.")
    if recipe.ages_are == "sample" and recipe.ages_by == "brood":
        raise DataError('A "sample" of ages must be by "return" year.')
    if recipe.recruits_by == "arrival" and (
        recipe.lag is None or "recruits" not in recipe.columns or has_ages
    ):
        raise DataError('recruits_by = "arrival" needs a column of recruits and a lag, and no ages.')
    if recipe.unit not in (None, 1, *UNIT_NOTES):
        raise DataError(f"unit must be 1, 1000 or 1000000, not {recipe.unit!r}.")
    if recipe.smolt_unit is not None:
        check_counts("smolt_unit", recipe.smolt_unit)
    if recipe.period:
        check_period(recipe.period)
    for layout in recipe.tables:
        if layout.delimiter is not None:
            check_choice("delimiter", layout.delimiter, DELIMITERS)
        if (long := layout.long) and (
            len(long.both_years) not in (0, 2) or (long.quantity and not long.counts)
        ):
            raise DataError("Under [tables.long], both_years needs two columns, and quantity needs counts.")
