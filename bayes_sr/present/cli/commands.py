"""The ``bayes-sr`` command."""

import io
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from bayes_sr import __version__
from bayes_sr.present.cli.common import as_command
from bayes_sr.present.cli.flags import with_bounds_joined

# Each is a function of that name in the module of that name, which imports PyMC only when it is called.
COMMANDS = ["advise", "forecast", "project", "fit", "compare", "check", "report", "batch", "region", "app"]


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"bayes-sr {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Bayesian stock-recruitment models and escapement goals for salmon.

    Exit status: 0, 2 for bad input or usage, 3 for a fit that did not converge.
    """


def make_app() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    for name in COMMANDS:
        app.command(name)(as_command(getattr(import_module(f"{__package__}.{name}"), name)))
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command, and exit with its status."""
    arguments = sys.argv[1:] if arguments is None else arguments
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A stock's name may hold letters that the terminal's encoding lacks.
            stream.reconfigure(errors="backslashreplace")
    make_app()(with_bounds_joined(arguments), prog_name="bayes-sr")
