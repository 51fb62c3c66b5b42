"""A page or a Word document that a review panel can read: the goal first, then the evidence."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import pandas as pd

from bayes_sr.analysis.advice.advise import advise
from bayes_sr.analysis.advice.result import Advice
from bayes_sr.analysis.comparing.comparison import Comparison
from bayes_sr.analysis.last_review import check_last_review
from bayes_sr.analysis.reviewing.results import TITLES, Review
from bayes_sr.core.blocks import Heading, Section, Text, Warnings, as_text, tables_in, texts_in
from bayes_sr.core.display import Display, Result, Shown, arranged, as_blocks
from bayes_sr.core.errors import DataError, check_probability
from bayes_sr.core.formatting import format_number, format_share, listed
from bayes_sr.core.inputs import FilePath
from bayes_sr.core.labels import model_label
from bayes_sr.core.notes import Note, of_kind, ranked
from bayes_sr.core.options import REVIEW, documented
from bayes_sr.core.progress import step
from bayes_sr.core.stock import Stock, counted_from
from bayes_sr.decisions.goal import Standing
from bayes_sr.decisions.goal_evaluation import GoalEvaluation
from bayes_sr.decisions.ranges import EscapementRange, check_proposed
from bayes_sr.decisions.status import Benchmarks, check_benchmarks
from bayes_sr.models.classical.percentile import PercentileGoal
from bayes_sr.models.fitting.assessment import Assessment
from bayes_sr.models.fitting.result import Fit, check_fitted, members
from bayes_sr.present.plots.goal import embedded
from bayes_sr.present.proposed import proposed_risks
from bayes_sr.present.report.content import Content, numbered
from bayes_sr.present.report.current import record_section
from bayes_sr.present.report.evidence import Evidence, Request, counts_alone, evidence_by_line, evidence_for
from bayes_sr.present.report.files import DEFAULT_PAGE, check_files, write_files
from bayes_sr.present.report.opening import PageOpening, opening_of
from bayes_sr.present.report.sections import data_section
from bayes_sr.tables.goal_table import Current, current_goal

# Every table that a report can hold, so that an earlier report's can be told from the user's own files.
_NAMES = (
    *("goal_ranges", "reference_points", "proposed_range", "profiles", "data", "parameters", "comparison"),
    *("regret", "forecast", "run_forecast", "predictions", "checks", "model", "priors", "weights"),
    *("by_model", "verdict_by_model"),
    *("counts", "regimes", "next_run", "next_run_record", "next_run_accuracy", "change"),
    *("projection", "projection_odd", "projection_even", "projection_by_year"),
    *(
        "current_goal",
        "current_goal_long_term",
        "goal_record",
        "last_review",
        "estimates",
        "ages",
        "brood_table",
    ),
    *(f"check_{name}" for name in TITLES),
)
# What the analyst must check, and a panel need not read.
_MATCHING = re.compile(r"\b(was|were) (not )?(taken|read) as\b|\bnot read\b|^Ages are in \w+ notation")
_NOT_FOR_PANEL = ("Columns with no role: ", "Not used: ", "The observation model is ")
_BARE_GOAL = re.compile(r"\b[Tt]h(e|is) goal\b")
_TABLES = tuple(f"{line}{name}" for line in ("", "odd_", "even_") for name in _NAMES)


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
        The page's opening: its heading, its summary, and its warnings and other notes.
    goal, goal_range
        The recommendation, and the range by the standard asked for; None unless ``status`` is ``goal`` or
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
        return [*self.sentences, f"{', '.join(places[:-1])}{', and ' * (len(places) > 1)}{places[-1]}."]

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
) -> Report:
    """Write the goal, its range and the evidence for them as one HTML page, or as a Word document.

    Parameters
    ----------
    result
        A stock, for `advise`'s goal, or that advice itself. For a comparison or one fit, the goal is its own
        Bayes equivalent. Advice and a single fit are set beside the Ricker, power and general curves.
    path
        The file to write, ending in ``.html`` or ``.docx``, or a list of both. By default it is
        ``report.html`` in the working folder. It replaces an earlier report, unless that has been edited.
    level, prob
        The standard of the range: probability ``prob`` of at least ``level`` of MSY.
    proposed
        A range to judge as well, as (lower, upper) or as text such as ``"140,000 to 320,000"``.
    benchmarks
        The lower and upper benchmarks that divide the red, amber and green zones of Canada's Wild Salmon
        Policy, as for ``stock_status``. Without them the report shows no zones.
    review
        The result of `review` on ``result``, to use in place of the default checks.
    tables
        Also write the tables, as CSV files and as one workbook, and the figures. They go in folders named
        after the page: ``report_tables`` and ``report_figures``.
    progress
        Show each step on standard error.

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
    stock = result if isinstance(result, Stock) else result.stock
    request = Request(level, prob, check_proposed(proposed, stock), benchmarks, progress, None, last_review)
    request = check_request(stock, path, request, current, tables)
    if isinstance(result, Stock):
        result = advise(result, progress=progress)
    if review is not None and (not isinstance(review, Review) or review.reviewed is not result):
        raise DataError("review must be the result of review() on this same fit or comparison.")
    lines = result.lines if isinstance(result, Advice) and result.status == "two_lines" else None
    if lines and review is not None:
        raise DataError("Odd and even years differ, so the report checks each line itself: leave out review.")
    if isinstance(result, Advice) and not result.fits:
        evidence = counts_alone(result, request)
    else:
        evidence = evidence_by_line(lines, request) if lines else evidence_for(result, review, request)
    with step("Writing the report", progress):
        return _write(result, request, evidence, _listed(path), tables)


def _listed(path: FilePath | Sequence[FilePath]) -> list[FilePath]:
    return list(path) if isinstance(path, list | tuple) else [path]  # type: ignore[list-item]


def check_request(
    stock: Stock, path: FilePath | Sequence[FilePath], request: Request, current: Current | None, tables: bool
) -> Request:
    """Refuse, before the fitting, whatever would otherwise be refused after it."""
    check_probability("level", request.level)
    check_probability("prob", request.prob)
    if request.benchmarks is not None:
        check_benchmarks(request.benchmarks, stock)
    if request.last_review is not None:
        check_last_review(stock, request.last_review)
    # The goals may be in a file, which no output may then replace.
    request = replace(request, current=None if current is None else current_goal(current, stock))
    data = tables_in([data_section(stock)])["data"] if tables else None
    check_files(_listed(path), _TABLES if tables else (), data, stock.recipe)
    return request


def _write(
    result: Assessment, request: Request, evidence: Evidence, paths: list[FilePath], tables: bool
) -> Report:
    head = opening_of(result, request.level, request.prob)
    goal, has_curve = head.goal, head.goal.status != "no_curve"
    own = (note for note in ranked(result.notes) if note.level != "warning" or not has_curve)
    notes = ranked([*goal.notes, *evidence.notes, *own])
    # "990 spawners" must not be read as single fish.
    units, said = of_kind(notes, "unit"), [*head.sentences, *of_kind(notes, "review")]
    judged = result.evaluate_goal(request.current) if request.current else None
    verdict = Display(judged).answer if judged else []
    content = _content(result, request, head, judged, [*units, *said], notes, evidence.sections)
    shown = tables_in([*content.answer, *content.sections])
    written = write_files(paths, content, evidence.tables | shown if tables else {}, _TABLES, tables)
    value, found = (goal.value, head.ranges[0]) if goal.is_recommended else (None, None)
    rest: list[str] = [*written.notes, *(note for note in notes if note.kind != "unit")]
    sentences = [*units, *texts_in(verdict), *[f"{head.headline}."] * bool(judged), *said]
    return Report(
        path=written.paths[0],
        tables=written.tables,
        status=goal.status,
        headline=content.headline,
        sentences=sentences,
        goal=value,
        goal_range=found,
        notes=rest,
        range=goal.range,
        confidence=goal.confidence,
        s_msy=goal.s_msy if has_curve or goal.range else None,
        percentile=getattr(result, "percentile", None),
        paths=written.paths,
        workbook=written.workbook,
        figures=written.figures,
        current=judged,
    )


def _content(
    result: Assessment,
    request: Request,
    head: PageOpening,
    judged: GoalEvaluation | None,
    said: list[str],
    notes: list[Note],
    sections: list[Section],
) -> Content:
    """A review opens with the verdict on the current goal. Any other report opens with the advice."""
    opening = as_blocks(text for text in said if text != counted_from(result.stock))
    headline, picture, rest = head.headline, Display(result).picture, []
    assert picture is not None
    if judged:
        headline, (reason, *risks) = Display(judged).headline.removesuffix("."), Display(judged).answer
        units = len(of_kind(said, "unit"))
        rest = [*risks, Heading("The advice"), Text(f"{head.headline}."), *opening[units:]]
        opening = [*opening[:units], reason]
        sections = [record_section(judged), *sections]
    if request.proposed:
        risks = proposed_risks(result, request.proposed, request.level)
        sections = [Section("The proposed range", risks), *sections]
    for_panel = [note for note in notes if note not in said and not _is_for_the_analyst(note)]
    answer, folded = arranged(opening, for_panel)
    picture = replace(
        picture,
        caption=picture.caption + " The current goal is shaded." * bool(judged),
        draw=partial(embedded, result, current=request.current, proposed=request.proposed),
    )
    answer += rest
    for place, block in enumerate(answer if judged and head.goal.value else []):
        if isinstance(block, Warnings) and _BARE_GOAL.search(as_text([block])):
            text = f"In these warnings, “the goal” is the advised goal of {format_number(head.goal.value)}."
            answer.insert(place, Text(text))
            break
    name, status = result.stock.name, head.goal.status
    return numbered(Content(name, _subtitle(result), status, headline, answer, [picture, *folded], sections))


def _is_for_the_analyst(note: Note) -> bool:
    """A note on how the table's columns were matched, or one that the methods section gives in full."""
    is_matching = note.kind == "reading" and _MATCHING.search(note)
    is_in_methods = note.startswith(_NOT_FOR_PANEL) or "Prior(" in note
    return note.level != "warning" and bool(is_matching or is_in_methods)


def _subtitle(result: Assessment) -> str:
    if result.status == "no_curve":
        years = result.stock.escapements.index
        return f"Escapement goal report from {len(years)} escapements, {years[0]}-{years[-1]}, with no curve."
    years, fits = result.stock.broods.index, members(result)
    by_curve = pd.Series({name: weight for name, (weight, _) in fits.items()})
    by_curve = by_curve.groupby(lambda name: fits[name][1].sampled.spec.curve.name).sum()
    shares = [
        f"{model_label(curve)} ({format_share(weight)})"
        for curve, weight in by_curve.sort_values(ascending=False).items()
    ]
    model = (
        f"Curves and their weights: {listed(shares)}"
        if len(shares) > 1
        else f"Curve: {model_label(by_curve.index[0])}"
    )
    broods = f"{len(years)} broods, {years[0]}-{years[-1]}"
    return f"Escapement goal report from {broods}, in the table's own units. {model}."
