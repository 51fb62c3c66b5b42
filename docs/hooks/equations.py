"""Turn `$...$` and `$$...$$` into MathML, which a browser draws with no script."""

import html
import re
from typing import Any

from math_core import LatexError, LatexToMathML
from mkdocs.plugins import get_plugin_logger
from mkdocs.structure.pages import Page

_log = get_plugin_logger("equations")
_MARKED = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
_CODE = re.compile(r"<code.*?</code>", re.DOTALL)


def on_page_content(content: str, page: Page, **_: Any) -> str:
    def typeset(found: re.Match[str]) -> str:
        tag, latex = found[1], html.unescape(found[2])
        try:
            mathml = LatexToMathML(fancy_error=False).convert_with_local_state(
                latex, displaystyle=tag == "div"
            )
        except LatexError as error:
            _log.warning(f"{page.file.src_uri} has an equation that cannot be typeset, {latex!r}: {error}")
            return found[0]
        return f'<{tag} class="equation">{mathml}</{tag}>'

    content = _MARKED.sub(typeset, content)
    if "$$" in _CODE.sub("", content):
        _log.warning(f"{page.file.src_uri} has a $$ equation without a blank line before and after it.")
    return content
