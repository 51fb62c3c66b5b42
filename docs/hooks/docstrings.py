"""Give mkdocstrings the docstrings and signatures that `help()` shows, since many are completed on import."""

import inspect
import re
import textwrap
from typing import Any

import griffe
from public import description, everything, is_made_by_the_user, members, path_of


class AsImported(griffe.Extension):
    def on_package(self, *, pkg: griffe.Module, **_: Any) -> None:
        def find(value: Any) -> Any:
            return pkg.modules_collection[path_of(value)]

        for value in everything().values():
            _complete(find(value), value)
            for name in members(value) if inspect.isclass(value) else ():
                owner = next(base for base in value.__mro__ if name in vars(base))
                _complete(find(owner)[name], getattr(value, name))


def _complete(entry: Any, value: Any) -> None:
    text = _as_markdown(description(value))
    entry.docstring = griffe.Docstring(text, parent=entry, parser="numpy", parser_options={"warnings": False})
    if entry.is_function:
        entry.parameters = griffe.Parameters(*map(_parameter, inspect.signature(value).parameters.values()))
    elif entry.is_attribute:
        entry.annotation = None
    elif is_made_by_the_user(value):
        own = map(_parameter, inspect.signature(value).parameters.values())
        entry.set_member("__init__", griffe.Function("__init__", parameters=griffe.Parameters(*own)))


def _parameter(one: inspect.Parameter) -> griffe.Parameter:
    """The parameter without its annotation, which names private types and tells a reader little."""
    default = None if one.default is one.empty else repr(one.default)
    return griffe.Parameter(one.name, kind=griffe.ParameterKind[one.kind.name.lower()], default=default)


def _as_markdown(text: str) -> str:
    def link(code: re.Match[str]) -> str:
        return f"[{code[0]}][{path_of(everything()[code[1]])}]" if code[1] in everything() else code[0]

    def returns(section: re.Match[str]) -> str:
        """The parser needs a type's line above the description. A colon stands for the annotated type."""
        is_typed = re.match(r".*\n {4}", section[1])
        return section[0] if is_typed else f"Returns\n-------\n:\n{textwrap.indent(section[1], '    ')}"

    text = re.sub(r"(?s)Returns\n-{4,}\n(.*?)(?=\n\n|$)", returns, text)
    return re.sub(r"(?<!`)`([\w.]+)`(?!`)", link, text)
