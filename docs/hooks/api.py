"""Write the pages of the API reference, and fail the build if a public name has no description."""

import inspect
import json
import re
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import get_plugin_logger
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page
from public import attributes, everything, is_made_by_the_user, members, path_of, results, undocumented

_log = get_plugin_logger("api")
# A search for the field's words should find the guides before the reference.
_RANK = "---\nsearch: {boost: 0.3}\n---"
_OPENINGS = {
    "functions": "# Functions\n\nAfter `import bayes_sr as sr`, call each of these as `sr.name`.",
    "classes": "# Classes\n\nAfter `import bayes_sr as sr`, each of these is `sr.Name`.",
    "results": "# Other results\n\nFunctions and methods return these results. Print one to read it. Its "
    "`notes` say what was assumed, left out or doubtful.",
    "plots": "# sr.plots\n\nEach function draws on the `ax` given, or on a new figure, and returns the axes.",
    "simulation": "# sr.simulation\n\nSimulated stocks, managers on trial, and the value of information.",
}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for name in undocumented():
        _log.warning(f"The public name {name} is not documented.")
    pages = {page: [opening] for page, opening in _OPENINGS.items()}
    for name, value in everything().items():
        pages[_page_of(name, value)].append(_entry(value))
    for page, parts in pages.items():
        files.append(File.generated(config, f"api/{page}.md", content="\n\n".join([_RANK, *parts])))
    return files


def _page_of(name: str, value: Any) -> str:
    if "." in name:
        return name.partition(".")[0]
    return "results" if name in results() else "classes" if inspect.isclass(value) else "functions"


def _entry(value: Any) -> str:
    options: dict[str, Any] = {}
    if inspect.isclass(value):
        shown = [name for name in members(value) if name not in attributes(value)]
        options["members"] = options["inherited_members"] = shown or False
        options["merge_init_into_class"] = is_made_by_the_user(value)
    return f"::: {path_of(value)}\n    options: {json.dumps(options)}"


def on_page_markdown(markdown: str, page: Page, **_: Any) -> str:
    """Link each name in the first column of the reference page's tables to its entry."""
    if page.file.src_uri != "reference.md":
        return markdown

    def link(code: re.Match[str]) -> str:
        return f"[{code[0]}][{path_of(everything()[code[1]])}]" if code[1] in everything() else code[0]

    python, heading, rest = markdown.partition("\n## The command")
    python = re.sub(r"(?m)^\|[^|]*", lambda cell: re.sub(r"(?<!\[)`(\w+)`", link, cell[0]), python)
    return python + heading + rest
