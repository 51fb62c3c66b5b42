"""One self-contained page that a review panel can read: the goal first, then the evidence."""

import os
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from bayes_sr.analysis.advice.result import Advice
from bayes_sr.analysis.comparing.comparison import Comparison
from bayes_sr.analysis.reviewing.results import TITLES, Review
from bayes_sr.core.display import Display, Result, Shown, arranged, as_blocks
from bayes_sr.core.errors import DataError, check_probability
from bayes_sr.core.formatting import format_share, listed
from bayes_sr.core.notes import of_kind, ranked
from bayes_sr.core.progress import step
from bayes_sr.core.stock import Stock
from bayes_sr.decisions.benchmarks import POLICY, Benchmarks, check_benchmarks
from bayes_sr.decisions.goal import Standing
from bayes_sr.decisions.ranges import EscapementRange, check_range
from bayes_sr.models.classical.percentile import PercentileGoal
from bayes_sr.models.fitting.members import check_fitted, members
from bayes_sr.models.fitting.prediction import Predictor
from bayes_sr.models.fitting.result import Fit
from bayes_sr.present.report.evidence import Evidence, Request, counts_alone, evidence_by_line, evidence_for
from bayes_sr.present.report.files import DEFAULT_PAGE, check_files, write_files
from bayes_sr.present.report.fitting import advise_for_report
from bayes_sr.present.report.opening import PageOpening, opening_of
from bayes_sr.present.report.page import render

# Every table that a report can hold, so that an earlier report's can be told from the user's own files.
_NAMES = (
    *("goal_ranges", "reference_points", "proposed_range", "profiles", "data", "parameters", "comparison"),
    *("regret", "forecast", "run_forecast", "predictions", "checks", "model", "priors", "weights"),
    *("counts", "regimes", "next_run", "next_run_record", "next_run_accuracy", "change"),
    *("projection", "projection_odd", "projection_even", "projection_by_year"),
    *(f"check_{name}" for name in TITLES),
)
_TABLES = tuple(f"{line}{name}" for line in ("", "odd_", "even_") for name in _NAMES)


@dataclass(frozen=True, repr=False, eq=False)
class Report(Result):
    """A report that has been written.

    Attributes
    ----------
    path, tables
        The page, and each CSV file by name.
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

    def _title(self) -> str:
        return f"{self.headline}."

    def _sections(self) -> list[Shown]:
        beside = f", and its tables in {next(iter(self.tables.values())).parent}" if self.tables else ""
        return [*self.sentences, f"The report is in {self.path}{beside}."]

    def _shown_notes(self) -> list[str]:
        return [note for note in self.notes if note not in self.sentences]


def write_report(
    result: Stock | Advice | Fit | Comparison,
    path: str | os.PathLike[str] = DEFAULT_PAGE,
    *,
    level: float = 0.8,
    prob: float = 0.8,
    proposed: tuple[float, float] | None = None,
    benchmarks: Benchmarks = POLICY,
    review: Review | None = None,
    tables: bool = True,
    progress: bool = True,
) -> Report:
    """Write the goal, its range and the evidence for them as one HTML page.

    Parameters
    ----------
    result
        A stock, for `advise`'s goal, or that advice itself. For a comparison or one fit, the goal is its own
        Bayes equivalent. Advice and a single fit are set beside the Ricker, power and general curves.
    path
        The file to write. By default it is ``report.html`` in the working folder.
    level, prob
        The standard of the range: probability ``prob`` of at least ``level`` of MSY.
    proposed
        A range to judge as well, as (lower, upper).
    benchmarks
        The lower and upper benchmarks that divide the red, amber and green zones, as for ``stock_status``.
    review
        The result of `review` on ``result``, to use in place of the default checks.
    tables
        Also write each table as CSV, in a folder named after the page: ``report_tables``.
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
    check_request(path, level, prob, proposed, tables)
    if not isinstance(result, Stock):
        check_fitted(result)
    check_benchmarks(
        benchmarks, (result if isinstance(result, Stock) else result.stock).table["spawners"].min()
    )
    if isinstance(result, Stock):
        result = advise_for_report(result, progress=progress)
    if isinstance(result, Advice) and not result.fits:
        head = opening_of(result, level, prob)
        head.sentences.extend(["With no curve, the proposed range cannot be judged."] * bool(proposed))
        return _write(result, head, counts_alone(result.stock), path, tables)
    if review is not None and (not isinstance(review, Review) or review.reviewed is not result):
        raise DataError("review must be the result of review() on this same fit or comparison.")
    lines = result.lines if isinstance(result, Advice) and result.status == "two_lines" else None
    if lines and review is not None:
        raise DataError("Odd and even years differ, so the report checks each line itself: leave out review.")
    request = Request(level, prob, proposed, benchmarks, progress)
    evidence = evidence_by_line(lines, request) if lines else evidence_for(result, review, request)
    with step("Drawing the page", progress):
        return _write(result, opening_of(result, level, prob), evidence, path, tables)


def _write(
    result: Predictor, head: PageOpening, evidence: Evidence, path: str | os.PathLike[str], tables: bool
) -> Report:
    goal, has_curve = head.goal, head.goal.status != "no_curve"
    own = (note for note in ranked(result.notes) if note.level != "warning" or not has_curve)
    notes = ranked([*goal.notes, *evidence.notes, *own])
    # "990 spawners" must not be read as single fish.
    said = [*of_kind(notes, "unit"), *head.sentences, *of_kind(notes, "review")]
    answer, folded = arranged(as_blocks(said), (note for note in notes if note not in said))
    html = render(
        name=result.stock.name,
        subtitle=_subtitle(result),
        status=goal.status,
        headline=head.headline,
        answer=answer,
        below=[Display(result).picture, *folded],
        sections=evidence.sections,
    )
    page, written, misplaced = write_files(path, html, evidence.tables if tables else {}, _TABLES)
    value, found = (goal.value, head.ranges[0]) if goal.is_recommended else (None, None)
    rest: list[str] = [*misplaced, *(note for note in notes if note.kind != "unit")]
    sure = goal.range, goal.confidence, goal.s_msy if has_curve or goal.range else None
    offer = getattr(result, "percentile", None)
    return Report(page, written, goal.status, head.headline, said, value, found, rest, *sure, offer)


def check_request(path: object, level: object, prob: object, proposed: object, tables: bool) -> None:
    """Refuse, before the fitting, whatever would otherwise be refused after it."""
    check_probability("level", level)
    check_probability("prob", prob)
    if proposed is not None:
        if not isinstance(proposed, tuple | list) or len(proposed) != 2:
            raise DataError(f"proposed must be (lower, upper), not {proposed!r}.")
        check_range(*proposed)
    if not isinstance(path, str | os.PathLike) or Path(path).suffix.lower() not in (".html", ".htm"):
        raise DataError(f"The report's file name must end in .html, not {str(path)!r}.")
    page = Path(path).expanduser()
    if not page.parent.is_dir():
        raise DataError(f"Cannot write {page}: there is no folder {page.parent}.")
    if page.is_dir():
        raise DataError(f"Cannot write {page}: it is a folder.")
    check_files(path, _TABLES if tables else ())


def _subtitle(result: Predictor) -> str:
    if result.status == "no_curve":
        years = result.stock.escapements.index
        return f"Escapement goal report from {len(years)} escapements, {years[0]}-{years[-1]}, with no curve."
    years, fits = result.stock.broods.index, members(result)
    by_curve = pd.Series({name: weight for name, (weight, _) in fits.items()})
    by_curve = by_curve.groupby(lambda name: fits[name][1].sampled.spec.curve.name).sum()
    shares = [
        f"{curve} ({format_share(weight)})" for curve, weight in by_curve.sort_values(ascending=False).items()
    ]
    model = (
        f"Curves and their weights: {listed(shares)}" if len(shares) > 1 else f"Curve: {by_curve.index[0]}"
    )
    broods = f"{len(years)} broods, {years[0]}-{years[-1]}"
    return f"Escapement goal report from {broods}, in the table's own units. {model}."
