"""The text of options, as the values that the functions take."""

import re
from collections.abc import Iterable

from bayes_sr.core.errors import DataError
from bayes_sr.core.priors import Prior
from bayes_sr.present.typed import read_number

_PRIOR = re.compile(r"\s*(\w+)\s*\((.*)\)\s*")


def _pair(option: str, text: str, example: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals or not name.strip():
        raise DataError(f"{option} takes the form {example}, not {text!r}.")
    return name.strip(), value.strip()


def names(texts: Iterable[str]) -> list[str]:
    """The names from an option that may be repeated, or hold a list with commas."""
    return [name.strip() for text in texts for name in text.split(",") if name.strip()]


def columns(texts: Iterable[str]) -> dict[str, list[str]]:
    named: dict[str, list[str]] = {}
    for text in texts:
        role, header = _pair("--column", text, "spawners=Esc")
        named.setdefault(role, []).extend([header] if header or role == "index_cvs" else [])
    if not any(named.get("index_cvs", [True])):
        named["index_cvs"] = []
    return named


def prior(option: str, text: str) -> Prior:
    problem = DataError(f"{option} takes a prior such as 'Normal(mu=1,sigma=2)', not {text!r}.")
    if not (match := _PRIOR.fullmatch(text)):
        raise problem
    try:
        pairs = [_pair(option, part, "") for part in names([match[2]])]
        parameters = {name: float(value) for name, value in pairs}
    except ValueError:
        raise problem from None
    if len(parameters) < len(pairs) or parameters.keys() & {"self", "distribution"}:
        raise problem
    return Prior(match[1], **parameters)


def priors(texts: Iterable[str]) -> dict[str, Prior]:
    found = {}
    for text in texts:
        name, value = _pair("--prior", text, "'log_alpha=Normal(mu=1,sigma=2)'")
        if name in found:
            raise DataError(f"--prior was given twice for {name}.")
        found[name] = prior("--prior", value)
    return found


def number_or_prior(option: str, text: str) -> float | Prior:
    if "(" in text:
        return prior(option, text)
    try:
        return read_number(option, text, "0.2")
    except ValueError:
        raise DataError(
            f"{option} takes a number, or a prior such as 'LogNormal(mu=-1.6,sigma=0.3)', not {text!r}."
        ) from None
