"""The command's form of each option: its flag, its help, and how a message names it."""

import inspect
import re
import shlex
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from bayes_sr.core.fish import TO, read_fish, typed_ends
from bayes_sr.core.messages import Dialect, Setting
from bayes_sr.core.options import OPTIONS, PANEL, Option
from bayes_sr.present.cli import parse
from bayes_sr.present.typed import flag_of, flag_words, read_productivity, read_return_ages
from bayes_sr.tables.years import read_period, read_years

_TYPES: dict[str, tuple[Any, str]] = {
    "text": (str, "text"),
    "texts": (list[str], "name"),
    "names": (list[str], "names"),
    "whole": (int, "n"),
    "number": (float, "number"),
    "fish": (str, "spawners"),
    "share": (float, "share"),
    "switch": (bool, ""),
    "yes_no": (bool, ""),
    "years": (list[str], "1951,1960-1962"),
    "period": (str, "first-last"),
    "columns": (list[str], "role=header"),
    "prior": (str, "value"),
    "scenario": (str, "name, 1990-2005 or 0.5"),
    "ages": (str, "4:0.6,5:0.4"),
    "goal": (str, "lower> <upper"),
}
_PARSERS: dict[str, Callable[[str, Any], Any]] = {
    "names": lambda _, texts: parse.names(texts),
    "years": lambda flag, texts: read_years(flag, ",".join(texts)),
    "period": read_period,
    "fish": read_fish,
    "columns": lambda _, texts: parse.columns(texts),
    "prior": parse.number_or_prior,
    "scenario": read_productivity,
    "ages": read_return_ages,
}
_TAKE_A_RANGE = ("--current", "--proposed", "--recommended", "--goal", "--forecast-goal")


def parameter(option: Option, choices: Mapping[str, Iterable[str]]) -> inspect.Parameter:
    """The option as Typer takes it. One that is not given is None, and is left to the function's default."""
    (kind, metavar), flag = _TYPES[option.kind], flag_of(option.name)
    spelling = f"{flag}/--no-{flag[2:]}" if option.kind == "yes_no" else flag
    text = option.described(choices) + (" It may be repeated." if option.kind in ("texts", "columns") else "")
    if option.kind == "goal":
        text += " A file with the columns year, lower and upper will do too."
    declared = typer.Option(spelling, metavar=metavar and f"<{metavar}>", help=text, show_default=False)
    annotation = Annotated[kind | None, declared]  # type: ignore[valid-type]
    return inspect.Parameter(option.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def keywords(given: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments that these flags stand for."""
    return {
        name: _PARSERS[kind](flag_of(name), value) if (kind := OPTIONS[name].kind) in _PARSERS else value
        for name, value in given.items()
        if value is not None and value != []
    }


def with_bounds_joined(arguments: Sequence[str]) -> list[str]:
    """``--current 70000 150000``, or with ``to`` between, as one value. No Click flag takes one or two."""
    words = [
        part
        for word in arguments
        for part in (word.split("=", 1) if word.partition("=")[0] in _TAKE_A_RANGE else [word])
    ]
    for place in reversed(range(len(words) - 2)):
        last = place + 2 + bool(re.fullmatch(TO, words[place + 2]))
        ends = [words[place + 1], *words[last : last + 1]]
        if words[place] in _TAKE_A_RANGE and [len(typed_ends(end)) for end in ends] == [1, 1]:
            words[place + 1 : last + 1] = ["-".join(ends)]
    return words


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
                flag_words({"columns": {setting.role: "HEADER" if setting.value is ... else setting.value}})
            )
        if setting.value is ...:
            return (
                "--prior"
                if setting.option == "priors" and not setting.is_subject
                else flag_of(setting.option)
            )
        return shlex.join(flag_words({setting.option: setting.value}))


RUNNING: ContextVar[Dialect] = ContextVar("dialect", default=PANEL)
