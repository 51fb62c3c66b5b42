"""``bayes-sr report``: the goal, its range and the evidence, as a page or a Word document."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from bayes_sr.core.errors import DataError
from bayes_sr.core.notes import of_kind
from bayes_sr.core.progress import step
from bayes_sr.present.cli import parse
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
from bayes_sr.present.cli.project import Projecting
from bayes_sr.present.report.content import SECTIONS
from bayes_sr.present.typed import flag_of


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
    recommended: Annotated[
        str | None,
        Option(
            metavar="<lower> <upper>", help="Your own range, or a lower bound alone. It leads the report."
        ),
    ] = None,
    about: Annotated[
        list[str] | None,
        Option(
            metavar="<label=text>", help="A line of the title block, such as 'Date=May 2027'. Repeatable."
        ),
    ] = None,
    sections: Annotated[
        list[str] | None,
        Option(metavar="<names>", help=f"Appendices to add: all, or any of {', '.join(SECTIONS)}."),
    ] = None,
    forecast: Annotated[bool, Option("--forecast", help="Add the forecast of a run.")] = False,
    year: Annotated[
        int | None, Option(metavar="<year>", help="The year of that run: by default, the next.")
    ] = None,
    forecast_goal: Annotated[
        str | None,
        Option(metavar="<spawners>", help="The goal to set that run against: by default, --current."),
    ] = None,
    forecast_covariate: Annotated[
        list[str] | None, Option(metavar="<header>", help="A column to predict that run from. Repeatable.")
    ] = None,
    projection: Annotated[
        bool, Option("--projection", help="Add a projection. It takes the rules and options of `project`.")
    ] = False,
    *,
    projecting: Projecting,
    benchmarks: Zones = None,
    tables: Annotated[
        bool, Option(help="Write the tables and the figures as files too, in folders beside the report.")
    ] = True,
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Write a page or a Word document: the goal, its range, how sure it is and the evidence."""
    from bayes_sr.present.cli.output import print_json, print_notes, print_result

    _need("--projection", projection, projecting.given)
    _need(
        "--forecast",
        forecast,
        {"year": year, "forecast_goal": forecast_goal, "forecast_covariate": forecast_covariate},
    )
    stock, options = data.load(), candidates.keywords() | model.keywords()

    # These imports take long enough to count towards the wait.
    with step("Loading", not quiet):
        import bayes_sr as sr
        from bayes_sr.decisions.goal_evaluation import evaluation_figures
        from bayes_sr.present.report.files import DEFAULT_PAGE
        from bayes_sr.present.report.write import check_request

    pages, current, seed = out or [Path(DEFAULT_PAGE)], in_force.goal(stock), options["seed"]
    asked: dict[str, Any] = {
        "level": level,
        "prob": prob,
        "proposed": proposed,
        "benchmarks": benchmarks,
        "current": current,
        "last_review": previous.given["last_review"],
        "recommended": recommended,
        "about": _lines(about or []),
        "sections": parse.names(sections or []),
        "tables": tables,
    }
    if projecting.covariates()[1]:
        raise DataError("A report's projection takes one value for each --at. `project` compares several.")
    plans = projecting.arguments(stock, options) if projection else None
    run = None
    if forecast:
        run = sr.forecast_run(
            stock, year, seed, goal=forecast_goal or current, covariates=forecast_covariate or ()
        )
    ends = check_request(stock, pages, **asked).proposed
    result = sr.advise(stock, progress=not quiet, **options)
    try:
        future = sr.project(result, progress=not quiet, **plans) if plans else None
        written = sr.write_report(result, pages, projection=future, forecast=run, progress=not quiet, **asked)
    except (OSError, DataError):
        # A report that cannot be written must not cost the results.
        print_advice(result, current, ends, benchmarks, seed, as_json)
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


def _need(switch: str, is_on: bool, given: dict[str, Any]) -> None:
    if not is_on and (unused := [name for name, value in given.items() if value not in (None, [])]):
        raise DataError(f"{flag_of(unused[0])} is for the report's {switch[2:]}, so it needs {switch}.")


def _lines(texts: list[str]) -> dict[str, str]:
    lines: dict[str, str] = {}
    for text in texts:
        label, sign, line = (part.strip() for part in text.partition("="))
        if not (label and sign) or label in lines:
            raise DataError(f"--about takes LABEL=TEXT, with each label once; not {text!r}.")
        lines[label] = line
    return lines
