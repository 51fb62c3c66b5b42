"""Options as a user would type them, for the command and for the app that shows its commands."""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from bayes_sr.core.current_goal import typed_current
from bayes_sr.core.formatting import format_years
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
    if name == "current":
        return typed_current(value)
    if name == "return_ages" and isinstance(value, Mapping):
        return ",".join(f"{age}:{share:g}" for age, share in value.items())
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
        if name == "columns":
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
