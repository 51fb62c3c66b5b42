"""``bayes-sr region``: every stock's goal, status and change, and the trade-off in a fishery on them all."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from bayes_sr.core.notes import Note, of_kind
from bayes_sr.core.progress import step
from bayes_sr.present.cli.common import BAD_INPUT, Candidates, Data, Json, Model, Quiet, Scheduler, Workers
from bayes_sr.present.cli.output import print_json, print_notes, print_result


def region(
    data: Data,
    candidates: Candidates,
    model: Model,
    out: Annotated[
        Path,
        Option(
            metavar="<folder>",
            help="The folder for region.html and each stock's advice. A later run resumes from it.",
        ),
    ] = Path("region"),
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Assess every stock of a file, and show what one harvest rate does to them all.

    A stock that cannot be fitted, or is out of date, is named and left out.
    """
    from bayes_sr.batch.region import assess_region
    from bayes_sr.present.report.region import page_in, write_region

    stocks, page = data.load_each(), page_in(out.expanduser())
    options = candidates.keywords() | model.keywords()
    found = assess_region(stocks, scheduler, workers=workers, out=out, progress=not quiet, **options)
    try:
        with step("Drawing the page", not quiet):
            path, misplaced = write_region(found, Path(data.given["data"]).stem, page)
    except OSError as error:
        # A page that cannot be written must not cost the results.
        path, misplaced = None, [Note("not_written", f"{page} could not be written ({error.strerror}).")]
    if as_json:
        trade = found.trade_off
        figures = trade and {
            "years": list(trade.years),
            "table": trade.table,
            "by_stock": trade.by_stock,
            "highest_rate": trade.highest_rate(),
        }
        print_json(
            {
                "stocks": found.table,
                "left_out": found.left_out,
                "trade_off": figures,
                "path": path,
                "notes": found.notes,
            }
        )
        print_notes(found.notes)
    else:
        print_result(found)
    print_notes([*misplaced, *([f"The page is {path}."] if path else [])])
    if of_kind([*found.notes, *misplaced], "not_written"):
        raise typer.Exit(BAD_INPUT)
