"""``bayes-sr report``: the goal, its range and the evidence, as a page or a Word document."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from bayes_sr.core.notes import of_kind
from bayes_sr.core.progress import step
from bayes_sr.present.cli.advise import print_advice
from bayes_sr.present.cli.common import (
    BAD_INPUT,
    NOT_CONVERGED,
    Candidates,
    Data,
    InForce,
    Json,
    LastReview,
    Model,
    Proposed,
    Quiet,
    Zones,
)


def report(
    data: Data,
    candidates: Candidates,
    model: Model,
    in_force: InForce,
    previous: LastReview,
    out: Annotated[
        list[Path] | None,
        Option(
            metavar="<file>",
            help="The page (.html) or Word document (.docx) to write. It may be repeated.  [default: "
            "report.html]",
        ),
    ] = None,
    level: Annotated[
        float, Option(metavar="<share>", help="The share of MSY that the range aims for.")
    ] = 0.8,
    prob: Annotated[float, Option(metavar="<chance>", help="The chance of reaching that share.")] = 0.8,
    proposed: Proposed = None,
    benchmarks: Zones = None,
    tables: Annotated[
        bool, Option(help="Write the tables and the figures as files too, in folders beside the report.")
    ] = True,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Write a page or a Word document: the goal, its range, how sure it is and the evidence."""
    from bayes_sr.present.cli.output import print_json, print_notes, print_result

    stock, options = data.load(), candidates.keywords() | model.keywords()

    # These imports take long enough to count towards the wait.
    with step("Loading", not quiet):
        from bayes_sr.analysis.advice.advise import advise
        from bayes_sr.decisions.goal_evaluation import evaluation_figures
        from bayes_sr.decisions.ranges import check_proposed
        from bayes_sr.present.report.evidence import Request
        from bayes_sr.present.report.files import DEFAULT_PAGE
        from bayes_sr.present.report.write import check_request, write_report

    page = out or DEFAULT_PAGE
    current, last_review = in_force.goal(stock), previous.given["last_review"]
    ends = check_proposed(proposed, stock)
    check_request(
        stock, page, Request(level, prob, ends, benchmarks, False, None, last_review), current, tables
    )
    result = advise(stock, progress=not quiet, **options)
    try:
        written = write_report(
            result,
            page,
            level=level,
            prob=prob,
            proposed=ends,
            benchmarks=benchmarks,
            current=current,
            last_review=last_review,
            tables=tables,
            progress=not quiet,
        )
    except OSError:
        # A report that cannot be written must not cost the results.
        print_advice(result, current, ends, benchmarks, options["seed"], as_json)
        raise
    if as_json:
        print_json(
            {"stock": stock.name, "converged": result.converged}
            | vars(written)
            | {name: vars(part) for name in ("goal_range", "percentile") if (part := getattr(written, name))}
            | {"current": written.current and evaluation_figures(written.current)}
        )
        print_notes(written.notes)
    else:
        print_result(written)
    if of_kind(written.notes, "not_written"):
        raise typer.Exit(BAD_INPUT)
    if not result.converged:
        raise typer.Exit(NOT_CONVERGED)
