"""The command's form of each option: its flag, its help, and how a message names it."""

import inspect
import shlex
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from bayes_sr.core.formatting import format_years
from bayes_sr.core.messages import Dialect, Setting
from bayes_sr.core.options import OPTIONS, PANEL, Option
from bayes_sr.present.cli import parse
from bayes_sr.tables.years import read_period, read_years

_TYPES: dict[str, tuple[Any, str]] = {
    "text": (str, "text"),
    "texts": (list[str], "name"),
    "names": (list[str], "names"),
    "whole": (int, "n"),
    "number": (float, "number"),
    "share": (float, "share"),
    "switch": (bool, ""),
    "yes_no": (bool, ""),
    "years": (list[str], "1951,1960-1962"),
    "period": (str, "first-last"),
    "columns": (list[str], "role=header"),
    "prior": (str, "value"),
}
_PARSERS: dict[str, Callable[[str, Any], Any]] = {
    "names": lambda _, texts: parse.names(texts),
    "years": lambda flag, texts: read_years(flag, ",".join(texts)),
    "period": read_period,
    "columns": lambda _, texts: parse.columns(texts),
    "prior": parse.number_or_prior,
}
_ALSO = {"curves": "--curve", "processes": "--process"}


def flag_of(name: str) -> str:
    own = OPTIONS[name].flag if name in OPTIONS else None
    return f"--{name.replace('_', '-')}" if own is None else own


def parameter(option: Option, choices: Mapping[str, Iterable[str]]) -> inspect.Parameter:
    """The option as Typer takes it. One that is not given is None, and is left to the function's default."""
    (kind, metavar), flag = _TYPES[option.kind], flag_of(option.name)
    flags = [
        f"{flag}/--no-{flag[2:]}" if option.kind == "yes_no" else flag,
        *filter(None, [_ALSO.get(option.name)]),
    ]
    text = option.described(choices) + " It may be repeated." * (option.kind in ("texts", "columns"))
    declared = typer.Option(*flags, metavar=metavar and f"<{metavar}>", help=text, show_default=False)
    annotation = Annotated[kind | None, declared]
    return inspect.Parameter(option.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def keywords(given: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments that these flags stand for."""
    return {
        name: _PARSERS.get(OPTIONS[name].kind, lambda _, same: same)(flag_of(name), value)
        for name, value in given.items()
        if value is not None and value != []
    }


def typed(name: str, value: Any) -> str:
    """An option's value as a user would type it."""
    if name == "exclude":
        return format_years(value)
    if name == "period":
        return "{}-{}".format(*value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return (", ".join(value) or "no column") if isinstance(value, list) else str(value)


def words(arguments: Mapping[str, Any]) -> Iterator[str]:
    """The inverse of `keywords`, before any quoting."""
    for name, value in arguments.items():
        flag = flag_of(name)
        if name == "columns":
            for role, headers in value.items():
                for header in headers if isinstance(headers, list) else [headers or ""]:
                    yield from (flag, f"{role}={header}")
        elif name == "priors" and isinstance(value, Mapping):
            yield from (word for pair in value.items() for word in ("--prior", "{}={}".format(*pair)))
        elif name == "proposed":
            yield from (flag, *map(repr, value))
        elif isinstance(value, bool):
            yield flag if value else f"--no-{flag[2:]}"
        else:
            for text in value if isinstance(value, list) and name != "exclude" else [typed(name, value)]:
                yield from [f"{flag}={text}"] if str(text).startswith("-") else [flag, str(text)]


@dataclass(frozen=True)
class Flags(Dialect):
    """``names`` are the options of the command that is running. It suggests no others."""

    names: Collection[str]

    def offers(self, setting: Setting) -> bool:
        return setting.option in self.names

    def spell(self, setting: Setting) -> str:
        if not self.offers(setting):
            return PANEL.spell(setting)
        if setting.role:
            return shlex.join(
                words({"columns": {setting.role: "HEADER" if setting.value is ... else setting.value}})
            )
        if setting.value is ...:
            return (
                "--prior"
                if setting.option == "priors" and not setting.is_subject
                else flag_of(setting.option)
            )
        return shlex.join(words({setting.option: setting.value}))


RUNNING: ContextVar[Dialect] = ContextVar("dialect", default=PANEL)
