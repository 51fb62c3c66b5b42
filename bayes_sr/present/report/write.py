"""A report on one stock: what was asked for, the sections in their order, and the files."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from string import ascii_uppercase
from typing import Any

import numpy as np
import pandas as pd

from bayes_sr.analysis.advice.advise import advise
from bayes_sr.analysis.advice.result import Advice
from bayes_sr.analysis.comparing.comparison import Comparison
from bayes_sr.analysis.forecast.result import RunForecast
from bayes_sr.analysis.last_review import check_last_review, since_review
from bayes_sr.analysis.projection.result import Projection
from bayes_sr.analysis.reviewing.results import TITLES, Review
from bayes_sr.analysis.reviewing.review import review as run_review
from bayes_sr.core.blocks import Section, Sheet, Table, Text, tables_in, texts_in
from bayes_sr.core.current_goal import Bounds
from bayes_sr.core.display import Result, Shown
from bayes_sr.core.errors import DataError, check_choice, check_probability
from bayes_sr.core.fish import check_size, read_bounds
from bayes_sr.core.formatting import listed
from bayes_sr.core.inputs import FilePath
from bayes_sr.core.notes import Note, of_kind, ranked
from bayes_sr.core.notes import about as note_about
from bayes_sr.core.options import REVIEW, documented
from bayes_sr.core.progress import step
from bayes_sr.core.stock import Stock
from bayes_sr.decisions.goal import Standing
from bayes_sr.decisions.goal_evaluation import GoalEvaluation
from bayes_sr.decisions.ranges import EscapementRange, check_proposed
from bayes_sr.decisions.status import Benchmarks, check_benchmarks
from bayes_sr.models.classical.percentile import PercentileGoal
from bayes_sr.models.fitting.assessment import Assessment
from bayes_sr.models.fitting.result import Fit, check_fitted
from bayes_sr.present.proposed import proposed_risks
from bayes_sr.present.report import sections as parts
from bayes_sr.present.report.appendices import appendix, parameters_table
from bayes_sr.present.report.content import SECTIONS as SECTIONS
from bayes_sr.present.report.content import Content, numbered
from bayes_sr.present.report.files import DEFAULT_PAGE, check_files, write_files
from bayes_sr.present.report.methods import methods_sections
from bayes_sr.present.report.opening import Findings, Request, findings_of, first_page
from bayes_sr.tables.goal_table import Current, current_goal

# Every table that a report can hold or once held, so that an outdated one is removed.
_NAMES = """
    ages brood_table by_model change checks comparison counts current_goal current_goal_long_term data
    estimates forecast goal_ranges goal_record last_review model next_run next_run_accuracy next_run_record
    notes parameters predictions priors profiles projection projection_by_year projection_even
    projection_odd proposed_range reference_points regimes regret risks risks_long_term run_forecast
    verdict_by_model weights yield_table
"""
_TABLES = tuple(
    f"{line}{name}"
    for line in ("", "odd_", "even_")
    for name in (*_NAMES.split(), *(f"check_{check}" for check in TITLES))
)


@dataclass(frozen=True, repr=False, eq=False)
class Report(Result):
    """A report that has been written.

    Attributes
    ----------
    path, tables
        The page or the document, and each CSV file by name.
    paths
        Every page and document, where several were asked for.
    workbook, figures
        The Excel file of all the tables, and the files of the figures, in their order.
    current
        The result of ``evaluate_goal``, if the current goal was given; otherwise None.
    status
        ``goal``; ``provisional``, if the evidence for it is weak; ``extrapolated``, if a fit's or a
        comparison's optimum is outside the observed escapements; ``no_optimum``; ``no_surplus``;
        ``no_yield``; ``no_curve``; ``not_converged``; ``recent_zeros``; or ``two_lines``.
    headline, sentences, notes
        The first page: its heading, its summary, and its warnings and other notes.
    goal, goal_range
        The result's goal, and the range by the standard asked for; None unless ``status`` is ``goal`` or
        ``provisional``.
    range, confidence, s_msy, percentile
        As for `Advice`.
    """

    path: Path
    tables: dict[str, Path]
    status: Standing
    headline: str
    sentences: list[str]
    goal: float | None
    goal_range: EscapementRange | None
    notes: list[str]
    range: tuple[float, float] | None = None
    confidence: float | None = None
    s_msy: tuple[float, float, float] | None = None
    percentile: PercentileGoal | None = None
    paths: list[Path] = field(default_factory=list)
    workbook: Path | None = None
    figures: list[Path] = field(default_factory=list)
    current: GoalEvaluation | None = None

    def _title(self) -> str:
        return f"{self.headline}."

    def _sections(self) -> list[Shown]:
        places = [f"The report is in {listed(map(str, self.paths or [self.path]))}"]
        places += [f"its tables in {table.parent}" for table in list(self.tables.values())[:1]]
        places += [f"its figures in {figure.parent}" for figure in self.figures[:1]]
        return [*self.sentences, f"{listed(places)}."]

    def _shown_notes(self) -> list[str]:
        return [note for note in self.notes if note not in self.sentences]


@documented(REVIEW)
def write_report(
    result: Stock | Advice | Fit | Comparison,
    path: FilePath | Sequence[FilePath] = DEFAULT_PAGE,
    *,
    level: float = 0.8,
    prob: float = 0.8,
    proposed: tuple[float, float] | str | None = None,
    benchmarks: Benchmarks | None = None,
    review: Review | None = None,
    tables: bool = True,
    progress: bool = True,
    current: Current | None = None,
    last_review: int | None = None,
    recommended: tuple[float, float] | float | str | None = None,
    about: Mapping[str, str] | None = None,
    projection: Projection | None = None,
    forecast: RunForecast | None = None,
    sections: Sequence[str] | str = (),
) -> Report:
    """Write the goal, its range and the evidence for them as one HTML page, or as a Word document.

    Parameters
    ----------
    result
        A stock, for `advise`'s goal, or that advice itself. For a comparison or one fit, the goal is its own
        Bayes equivalent.
    path
        The file to write, ending in ``.html`` or ``.docx``, or a list of both. By default it is
        ``report.html`` in the working folder. It replaces an earlier report, unless that has been edited.
    level, prob
        The standard of the range: probability ``prob`` of at least ``level`` of MSY.
    proposed
        A range to judge as well, as (lower, upper) or as text such as ``"140,000 to 320,000"``.
    benchmarks
        The lower and upper benchmarks that divide the red, amber and green zones of Canada's Wild Salmon
        Policy, as for ``stock_status``. They add the section on status, which otherwise shows no zones.
    review
        The result of `review` on ``result``, to use in place of the default checks.
    tables
        Also write the tables, as CSV files and as one workbook, and the figures. They go in folders named
        after the page: ``report_tables`` and ``report_figures``.
    progress
        Show each step on standard error.
    recommended
        The author's own range, or a lower bound alone. It leads the report, with its risks beside those of
        the current goal and of the advice.
    about
        Lines for the title block, by label, such as ``{"Author": "...", "Date": "..."}``. A ``Title``
        takes the place of the stock's name.
    projection, forecast
        The results of `project` and of `forecast_run` for this stock. Each is shown as it is, with its
        assumptions. The report makes neither for itself.
    sections
        The appendices to add, or ``"all"``: ``counts``, ``estimates``, ``fit``, ``curves``, ``profiles``
        and ``status``.

    Returns
    -------
    The report, with the ``path`` of the page, the paths of its ``tables``, and its ``goal`` and ``status``.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> fit = sr.fit(sr.load_dataset("simulated_pink"), progress=False)
    >>> quick = sr.review(fit, checks=["contrast"], progress=False)
    >>> report = sr.write_report(fit, "pink.html", review=quick, progress=False)
    >>> report.path.name, report.path.exists()
    ('pink.html', True)
    """
    if not isinstance(result, Stock):
        check_fitted(result)
    stock, paths = result if isinstance(result, Stock) else result.stock, _listed(path)
    asked = level, prob, proposed, benchmarks, current, last_review, recommended, about, sections
    request = replace(check_request(stock, paths, tables, *asked), progress=progress)
    _check_passed(stock, projection, forecast)
    if review is not None and (not isinstance(review, Review) or review.reviewed is not result):
        raise DataError("review must be the result of review() on this same fit or comparison.")
    if isinstance(result, Stock):
        result = advise(result, progress=progress)
    lines = result.lines if isinstance(result, Advice) and result.status == "two_lines" else None
    if lines and review is not None:
        raise DataError("Odd and even years differ, so the report checks each line itself: leave out review.")
    results: Mapping[str, Assessment] = lines or {"": result}
    reviews = {
        name: review or run_review(one, progress=progress)
        for name, one in results.items()
        if one.converged and one.status != "no_curve"
    }
    with step("Writing the report", progress):
        found = findings_of(result, request)
        content, notes = _content(found, results, reviews, projection, forecast)
        written = write_files(paths, content, tables_in(content.blocks()) if tables else {}, _TABLES, tables)
    goal = found.goal
    return Report(
        path=written.paths[0],
        tables=written.tables,
        status=goal.status,
        headline=content.headline,
        sentences=[*texts_in(content.answer), *of_kind(notes, "review")],
        goal=goal.value if goal.is_recommended else None,
        goal_range=found.ranges[0] if goal.is_recommended else None,
        notes=[*written.notes, *(note for note in notes if note.kind != "unit")],
        range=goal.range,
        confidence=goal.confidence,
        s_msy=goal.s_msy if goal.status != "no_curve" or goal.range else None,
        percentile=getattr(result, "percentile", None),
        paths=written.paths,
        workbook=written.workbook,
        figures=written.figures,
        current=found.current,
    )


def _listed(path: FilePath | Sequence[FilePath]) -> list[FilePath]:
    return list(path) if isinstance(path, list | tuple) else [path]  # type: ignore[list-item]


def check_request(
    stock: Stock,
    paths: Sequence[FilePath],
    tables: bool = True,
    level: float = 0.8,
    prob: float = 0.8,
    proposed: object = None,
    benchmarks: Benchmarks | None = None,
    current: Current | None = None,
    last_review: int | None = None,
    recommended: object = None,
    about: object = None,
    sections: Any = (),
) -> Request:
    """Refuse, before the fitting, whatever would otherwise be refused after it."""
    check_probability("level", level)
    check_probability("prob", prob)
    if last_review is not None:
        check_last_review(stock, last_review)
    own = None
    if recommended is not None:
        own = Bounds(None, *read_bounds("The recommended range", recommended))
        check_size("The recommended range", own[1:], stock.table["spawners"])
    if not isinstance(about := {} if about is None else about, Mapping):
        raise DataError(
            f"about must be a dict of lines by label, such as {{'Author': '...'}}, not {about!r}."
        )
    if isinstance(sections, str) or not isinstance(sections, Iterable):
        sections = [] if sections is None else [sections]
    names = {check_choice("section", name, ["all", *SECTIONS]) for name in sections}
    if benchmarks is not None:
        check_benchmarks(benchmarks, stock)
        names.add("status")
    # The goals may be in a file, which no output may then replace.
    goals = None if current is None else current_goal(current, stock)
    check_files(paths, _TABLES if tables else (), parts.data_table(stock) if tables else None, stock.recipe)
    lines = {str(label): str(text) for label, text in about.items()}
    chosen = SECTIONS if "all" in names else names
    return Request(
        level, prob, check_proposed(proposed, stock), benchmarks, goals, last_review, own, lines, chosen
    )


def _check_passed(stock: Stock, projection: object, forecast: object) -> None:
    for name, given, kind, maker in (
        ("projection", projection, Projection, "project"),
        ("forecast", forecast, RunForecast, "forecast_run"),
    ):
        if given is None:
            continue
        if not isinstance(given, kind):
            raise DataError(
                f"{name} must be the result of {maker} for one stock, not {type(given).__name__}."
            )
        other = given.setup.stock if isinstance(given, Projection) else given.stock
        ours, theirs = (one.table["spawners"].dropna() for one in (stock, other))
        # Two tables may have one name. A forecast's table may have a later year, or no spawners at all.
        years = ours.index.intersection(theirs.index)
        if not (np.allclose(ours[years], theirs[years]) if len(years) else other.name == stock.name):
            raise DataError(
                f"The {name} is of another stock: the spawners of {other.name} are not those of "
                f"{stock.name}, which the report is about."
            )


def _content(
    found: Findings,
    results: Mapping[str, Assessment],
    reviews: Mapping[str, Review],
    projection: Projection | None,
    forecast: RunForecast | None,
) -> tuple[Content, list[Note]]:
    """The whole report, and its notes. Odd and even years that differ each have their own sections."""
    result, request, has_curve = found.result, found.request, found.goal.status != "no_curve"
    lines = {name: findings_of(line, request) for name, line in results.items() if name}
    own = (note for note in ranked(result.notes) if note.level != "warning" or not has_curve)
    notes = ranked([*found.goal.notes, *own])
    content, is_cut = first_page(found, lines, notes, reviews.values())
    body, added = [*content.sections], []
    if request.proposed:
        body.append(Section("The proposed range", proposed_risks(result, request.proposed, request.level)))
    for line, one in (lines or {"": found}).items():
        data = parts.data_section(one, one.said[1 if line else one.leading :], is_cut)
        sections, said = _sections(one, data, reviews.get(line), bool(line))
        body += [_of_line(line, section) for section in sections if section.blocks]
        added += [_of_line(line, Section(SECTIONS[name], appendix(name, one))) for name in _appendices(one)]
        notes += [note_about(f"{line.title()} years", note) if line else note for note in said]
    if projection is not None:
        body.append(parts.projection_section(projection, result, request.current))
    if forecast is not None:
        body.append(parts.forecast_section(forecast, result))
    body += methods_sections(results)
    for letter, section in zip(ascii_uppercase, added, strict=False):
        body.append(Section(f"Appendix {letter}. {section.title}", section.blocks))
    notes = ranked(notes)
    listing = pd.DataFrame({"note": notes}, pd.Index([note.kind for note in notes], name="kind"))
    below = [*content.below, Sheet("notes", "Every warning, assumption and detail", listing)]
    return numbered(replace(content, below=below, sections=body)), notes


def _appendices(found: Findings) -> list[str]:
    """Those asked for, and any that has what the result is chiefly about."""
    result, names = found.result, {*found.request.sections}
    if not result.converged or any(model.spec.process.switching for _, model in result.average.weighted()):
        names.add("fit")
    if result.converged and isinstance(result, Comparison):
        names.add("curves")
    return [name for name in SECTIONS if name in names]


def _of_line(line: str, section: Section) -> Section:
    if not line:
        return section
    blocks = [
        replace(one, name=f"{line}_{one.name}") if isinstance(one, Table) else one for one in section.blocks
    ]
    return Section(f"{line.title()} years: {section.title[0].lower()}{section.title[1:]}", blocks)


def _sections(
    found: Findings, data: Section, review: Review | None, is_line: bool
) -> tuple[list[Section], list[Note]]:
    """One result's sections, and the notes that they add. Only a sound curve has a ``review``."""
    result, request, notes = found.result, found.request, []
    sections = [parts.recommended_section(found), data]
    if review:
        models = parts.models_section(found)
        sections.append(replace(models, blocks=[*models.blocks, Sheet(**vars(parameters_table(result)))]))
    sections += [parts.yield_section(found), parts.record_section(found)]
    if request.last_review is not None:
        try:
            if review is None:
                raise DataError("There is no sound curve to compare.")
            update = since_review(result, request.last_review)
        except DataError as reason:
            notes.append(Note("review", "The fit cannot be set beside that of the last review. ", reason))
            sections.append(Section("Since the last review", [Text(notes[-1])]))
        else:
            notes.append(Note("review", " ".join(update.sentences)))
            sections.append(parts.update_section(update, request.current))
    if review:
        sections.append(parts.checks_section(result, review, request.current, is_line))
        # Where there is no goal, the goals of hypothetical data have no place in the summary.
        concerns = [
            one for one in review.checks.values() if one.concern and (result.goal or "goal" not in one.table)
        ]
        if concerns:
            topics = "; ".join(TITLES[check.name].lower() for check in concerns)
            notes.append(Note("review", f"The report's checks raise a concern about: {topics}."))
        notes += [Note("detail", check.sentence) for check in concerns]
    return sections, notes
