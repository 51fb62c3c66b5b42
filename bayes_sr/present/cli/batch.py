"""``bayes-sr batch``: every stock of a file."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

import bayes_sr as sr
from bayes_sr.core.errors import DataError
from bayes_sr.core.notes import of_kind
from bayes_sr.present.cli.common import (
    BAD_INPUT,
    NOT_CONVERGED,
    Basis,
    Data,
    Form,
    Json,
    Model,
    Quiet,
    Scheduler,
    Workers,
)
from bayes_sr.present.cli.output import print_json, print_notes, print_result


def batch(
    data: Data,
    form: Form,
    model: Model,
    basis: Basis,
    out: Annotated[
        Path | None,
        Option(metavar="<folder>", help="Save summary.csv and the fits here, and resume from here."),
    ] = None,
    advise: Annotated[
        bool, Option("--advise", help="Give each stock the goal, range and confidence of advise.")
    ] = False,
    save_fits: Annotated[bool, Option(help="Save a netCDF file for each stock.")] = True,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Fit every stock of a file, and give one table.

    Exit status 3 means that some stock has no converged fit, and 2 that none could be fitted.
    """
    options = form.keywords() | model.keywords() | basis.keywords()
    if "basis" in options and not advise:
        raise DataError("--basis is for the goal of --advise. Without it, the table has both curves' S_MSY.")
    result = sr.fit_many(
        data.load_each(),
        scheduler,
        advise=advise,
        workers=workers,
        out=out,
        save_fits=save_fits and out is not None,
        progress=not quiet,
        **options,
    )
    if as_json:
        print_json({"converged": result.converged, "stocks": result.table, "notes": result.notes})
        print_notes(result.notes)
    else:
        print_result(result)
    if of_kind(result.notes, "not_written"):
        raise typer.Exit(BAD_INPUT)
    print_notes([f"The full table is in {out / 'summary.csv'}."] if out else [])
    if not result.converged:
        raise typer.Exit(NOT_CONVERGED if result.fits else BAD_INPUT)
