"""Options and harvest rules as a user types them, in a flag or a control."""

import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import pandas as pd

import bayes_sr as sr
from bayes_sr.core.current_goal import typed_current
from bayes_sr.core.errors import DataError
from bayes_sr.core.fish import NUMBER, read_bounds, read_fish
from bayes_sr.core.formatting import format_count, format_years
from bayes_sr.core.options import OPTIONS


class Habitat(NamedTuple):
    """The arguments of `habitat_prior`."""

    watershed_km2: float
    life_history: str

    def prior(self) -> dict[str, Any]:
        from bayes_sr.core.habitat import habitat_prior

        # The prior's notes give the same warning, beside the result.
        with warnings.catch_warnings(action="ignore"):
            return habitat_prior(*self)


def plain(value: Any) -> Any:
    """The value with 60000 for 60000.0, however deep that lies in it."""
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 1e15 else float(value)
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    return tuple(map(plain, value)) if isinstance(value, tuple) else value


def flag_of(name: str) -> str:
    own = OPTIONS[name].flag if name in OPTIONS else None
    return f"--{name.replace('_', '-')}" if own is None else own


def typed(name: str, value: Any) -> str:
    """An option's value as a user would type it."""
    if name == "exclude":
        return format_years(value)
    if name in ("current", "recommended"):
        return typed_current(value)
    if name in ("lag", "return_ages") and isinstance(value, Mapping):
        return ",".join(f"{age}:{plain(share)}" for age, share in value.items())
    if name == "period" or (name == "productivity" and isinstance(value, tuple)):
        return "{}-{}".format(*value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return (", ".join(value) or "no column") if isinstance(value, list) else str(plain(value))


def _prior(name: str, prior: Any) -> str:
    arguments = ",".join(f"{key}={value:g}" for key, value in prior.parameters.items())
    return f"{name}={prior.distribution}({arguments})"


def flag_words(arguments: Mapping[str, Any]) -> Iterator[str]:
    """The inverse of `keywords`, before any quoting."""
    for name, value in arguments.items():
        flag = flag_of(name)
        if name == "about":
            yield from (f"{flag}={label}={text}" for label, text in value.items())
        elif name == "columns":
            for role, headers in value.items():
                for header in headers if isinstance(headers, list) else [headers or ""]:
                    yield from (flag, f"{role}={header}")
        elif name == "priors" and isinstance(value, Mapping):
            yield from (word for pair in value.items() for word in ("--prior", _prior(*pair)))
        elif name in ("proposed", "habitat"):
            yield from (flag, *map(str, plain(value)))
        elif isinstance(value, bool):
            yield flag if value else f"--no-{flag[2:]}"
        else:
            for text in value if isinstance(value, list) and name != "exclude" else [typed(name, value)]:
                yield from [f"{flag}={text}"] if str(text).startswith("-") else [flag, str(text)]


_PAIR = rf"\s*({NUMBER})\s*:([^,:]+)"


def read_number(what: str, text: str, example: str) -> float:
    """A number, or a percentage as a share."""
    try:
        number = float(text.strip().removesuffix("%"))
    except ValueError:
        raise DataError(f"{what} takes a number such as {example}, not {text!r}.") from None
    # 12.3 / 100 is not quite 0.123.
    return float(f"{number / 100:.15g}") if text.strip().endswith("%") else number


def _pairs(what: str, text: str, example: str) -> list[tuple[float, float]]:
    """``A:SHARE,B:SHARE``. Only the comma after a share parts the pairs, so ``7,000:0.1`` is one."""
    if not re.fullmatch(rf"{_PAIR}(?:,{_PAIR})*", text):
        raise DataError(f"{what} takes the form {example}, not {text!r}.")
    pairs = re.findall(_PAIR, text)
    return [(read_fish(what, first, zero=True), read_number(what, share, example)) for first, share in pairs]


def read_productivity(what: str, text: str) -> str | float | tuple[int, int]:
    if years := re.fullmatch(r"\s*(\d+)\s*-\s*(\d+)\s*", text):
        return int(years[1]), int(years[2])
    return read_number(what, text, "0.5") if re.match(r"\s*[\d.]", text) else text.strip().replace("-", "_")


def read_return_ages(what: str, text: str) -> int | dict[int, float]:
    if text.strip().isdecimal() and len(text) < 9:
        return int(text)
    pairs = _pairs(what, text, "4, or 4:0.6,5:0.4")
    if not all(age.is_integer() for age, _ in pairs) or len(dict(pairs)) < len(pairs):
        raise DataError(f"{what} takes whole ages, each of them once, not {text!r}.")
    return {int(age): share for age, share in pairs}


def read_covariates(what: str, texts: Iterable[str]) -> dict[str, Any]:
    """``NAME=0.01`` is a number, ``NAME=0.01,0.02`` a list, and ``NAME=2025:0.01,2026:0.02`` a Series."""
    found: dict[str, Any] = {}
    for text in texts:
        name, values = _with_name(text)
        if not name or name in found:
            raise DataError(
                f"{what} takes each name once, with its value, as in survival=0.01; not {text!r}."
            )
        if ":" in values:
            years, numbers = zip(*_pairs(what, values, "NAME=2025:0.01,2026:0.02"), strict=True)
            found[name] = pd.Series(numbers, list(map(plain, years)))
        else:
            first, *others = (read_number(what, value, "0.01") for value in values.split(","))
            found[name] = [first, *others] if others else first
    return found


def _with_name(text: str) -> tuple[str, str]:
    name, _, rule = text.rpartition("=")
    return name.strip(), rule.strip()


def read_rate(what: str, text: str) -> tuple[str, float]:
    """``0.3``, or with a name, ``Light=30%``."""
    name, rule = _with_name(text)
    if not 0 <= (rate := read_number(what, rule, "0.3 or 30%")) <= 1:
        raise DataError(f"{what} takes a share of the run from 0 to 1, such as 0.3 or 30%, not {rule!r}.")
    return name or (f"Rate {100 * rate:.4g}%" if rate else "No fishing"), rate


def read_goal(what: str, text: str, **limits: float) -> tuple[str, Any]:
    """``45000``, or a range, ``40000-60000``."""
    name, rule = _with_name(text)
    ends = list(filter(None, read_bounds(what, rule)))
    name = name or f"Goal {'-'.join(map(format_count, ends))}"
    kind: Any = sr.simulation.GoalRange if len(ends) > 1 else sr.simulation.FixedEscapement
    return name, built(name, kind, *ends, **limits)


def read_points(what: str, text: str) -> tuple[str, Any]:
    """Runs and the rates at them: ``0:0,7e6:0.15,20e6:0.7``."""
    name, rule = _with_name(text)
    runs, rates = zip(*_pairs(what, rule, "RUN:RATE,RUN:RATE, such as 0:0,50000:0.4"), strict=True)
    return name or rule, built(name or rule, sr.HarvestRule, runs, rates)


def built(name: str, kind: Any, *arguments: Any, **keywords: Any) -> Any:
    try:
        return kind(*arguments, **keywords)
    except DataError as error:
        raise DataError(f"The rule {name!r} cannot be used. ", error) from None


def by_name(rules: Iterable[tuple[str, Any]]) -> dict[str, Any] | None:
    """None, for the usual rules, if there are none."""
    found: dict[str, Any] = {}
    for name, rule in rules:
        if name in found:
            raise DataError(f"Two rules have the name {name!r}.")
        found[name] = rule
    return found or None
