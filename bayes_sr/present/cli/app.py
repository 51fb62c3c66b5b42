"""``bayes-sr app``: the same answers in a browser."""

from importlib.util import find_spec
from typing import Annotated

from typer import Option

from bayes_sr.core.errors import DataError


def app(
    port: Annotated[
        int, Option(min=0, max=65535, metavar="<n>", help="By default, any free one.", show_default=False)
    ] = 0,
    browser: Annotated[bool, Option(help="Open the app in your browser.")] = True,
) -> None:
    """Start the web app, for this machine only. Ctrl-C stops it."""
    if find_spec("shiny") is None:
        raise DataError(
            "The app needs Shiny, which is not installed. In your clone of bayes_sr, with this environment "
            'active, run: pip install ".[app]"'
        )
    from bayes_sr.present.app.serve import serve

    serve(port, browser)
