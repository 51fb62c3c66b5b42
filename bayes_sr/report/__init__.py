"""One self-contained page that a review panel can read: the goal first, then the evidence."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from bayes_sr.decisions.escapement import escapement
from bayes_sr.decisions.ranges import GoalRange, check_range
from bayes_sr.decisions.wording import format_share, listed
from bayes_sr.display import Result, format_number
from bayes_sr.errors import DataError, check_probability
from bayes_sr.inference.comparison import WEIGHTS, Comparison
from bayes_sr.inference.result import Fit
from bayes_sr.inference.review import review as run_review
from bayes_sr.inference.review.members import Fitted, check_fitted, members
from bayes_sr.inference.review.refits import MATERIAL
from bayes_sr.inference.review.results import TITLES, Review
from bayes_sr.inference.sampling import RETRIED
from bayes_sr.report import sections
from bayes_sr.report.files import DEFAULT_PAGE, check_files, write_files
from bayes_sr.report.fitting import announce, fit_for_report, rivals
from bayes_sr.report.goal import goal_section
from bayes_sr.report.page import Section, Table, render
from bayes_sr.report.verdict import Standing, Verdict, reach_verdict
from bayes_sr.stock import UNIT_NOTES, Stock

# Every table that a report can hold, so that an earlier report's can be told from the user's own files.
_TABLES = (
    *("goal_ranges", "reference_points", "proposed_range", "profiles", "data", "parameters", "comparison"),
    *("regret", "forecast", "run_forecast", "predictions", "checks", "model", "priors"),
    *(f"check_{name}" for name in TITLES),
)


@dataclass(frozen=True, repr=False, eq=False)
class Report(Result):
    """A report that has been written.

    Attributes
    ----------
    path, tables
        The page, and each CSV file by name.
    status
        ``goal``; ``provisional``, if the evidence for it is weak; ``extrapolated``, if the optimum is
        outside the observed escapements; ``no_optimum``; ``no_surplus``; or ``not_converged``.
    headline, sentences, notes
        The page's opening: its heading, its summary and its caveats.
    goal, goal_range
        The recommendation; None unless ``status`` is ``goal`` or ``provisional``.
    """

    path: Path
    tables: dict[str, Path]
    status: Standing
    headline: str
    sentences: list[str]
    goal: float | None
    goal_range: GoalRange | None
    notes: list[str]

    def _title(self) -> str:
        return f"{self.headline}."

    def _sections(self) -> list[pd.DataFrame | str]:
        beside = f", and its tables in {next(iter(self.tables.values())).parent}" if self.tables else ""
        return [*self.sentences, f"The report is in {self.path}{beside}."]


def write_report(
    result: Stock | Fit | Comparison,
    path: str | os.PathLike[str] = DEFAULT_PAGE,
    *,
    level: float = 0.8,
    prob: float = 0.8,
    proposed: tuple[float, float] | None = None,
    review: Review | None = None,
    tables: bool = True,
    progress: bool = True,
) -> Report:
    """Write the goal, its range and the evidence for them as one HTML page.

    Parameters
    ----------
    result
        A comparison, whose average gives the goal; one fit, which gives the goal and is compared with the
        Ricker, power and general curves; or a stock, to average those curves (for an age model, to fit
        Ricker's).
    level, prob
        The standard of the range: probability ``prob`` of at least ``level`` of MSY.
    proposed
        A range to judge as well, as (lower, upper).
    review
        The result of `review` on ``result``, to use in place of the default checks.
    tables
        Also write each table as CSV, in a folder named after the page: ``report_tables``.
    progress
        Show each step on standard error.
    """
    check_request(path, level, prob, proposed, tables)
    if isinstance(result, Stock):
        result = fit_for_report(result, progress=progress)
    check_fitted(result)
    if review is None:
        announce("Checking the fit and refitting to changed data", progress)
        review = run_review(result, progress=progress)
    elif not isinstance(review, Review) or review._of is not result:
        raise DataError("review must be the result of review() on this same fit or comparison.")
    models = result if isinstance(result, Comparison) else rivals(result, progress)
    verdict = reach_verdict(result, result.converged, level, prob, _concerns(result, models, review))
    # "990 spawners" must not be read as single fish.
    unit = [note for note in result.stock.notes if note in UNIT_NOTES.values()]
    verdict = replace(verdict, sentences=[*unit, *verdict.sentences])

    announce("Drawing the page", progress)
    parts = _sections(result, models, verdict, review, proposed)
    caveats = list(dict.fromkeys(verdict.caveats))
    notes = [
        note
        for note in dict.fromkeys([*result.stock.notes, *result.notes])
        if note not in caveats + verdict.sentences and RETRIED not in note
    ]
    html = render(
        name=result.stock.name,
        subtitle=_subtitle(result),
        verdict=verdict,
        caveats=caveats,
        notes=notes,
        sections=parts,
    )
    values = _tables(result, verdict, review, parts) if tables else {}
    page, written, misplaced = write_files(path, html, values, _TABLES)
    caveats = [*misplaced, *caveats]
    goal, found = (verdict.goal, verdict.ranges[0]) if verdict.recommends else (None, None)
    return Report(
        page, written, verdict.status, verdict.headline, verdict.sentences, goal, found, caveats + notes
    )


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


def _concerns(result: Fitted, models: Comparison | str, review: Review) -> list[str]:
    """The review's concerns, and any other fair weighting of the curves that gives another goal."""
    posterior = result._posterior()
    goal = escapement(posterior).bayes_equivalent
    # Where there is no goal, the goals of hypothetical data have no place in the opening.
    concerns = [c.sentence for c in review.checks.values() if c.concern and (goal or "goal" not in c.table)]
    if goal is None or isinstance(models, str) or not models.converged:
        return concerns
    for column in WEIGHTS.values():
        if models.table[column].notna().all():
            reweighted = replace(models._posterior(), weights=models.table[column].to_dict())
            other = escapement(reweighted).bayes_equivalent
            gives = "no goal" if other is None else f"a goal of {format_number(other)}"
            said = any(f"gives {gives}" in doubt for doubt in posterior.doubts)
            if not said and (other is None or abs(other / goal - 1) > MATERIAL):
                concerns.insert(0, f"Averaging the curves by {column.replace('_', ' ')} gives {gives}.")
    return concerns


def _sections(
    result: Fitted,
    models: Comparison | str,
    verdict: Verdict,
    review: Review,
    proposed: tuple[float, float] | None,
) -> list[Section]:
    evidence = [
        sections.data_section(result.stock),
        sections.fit_section(result, verdict),
        sections.comparison_section(models, verdict, models is result),
    ]
    if verdict.status == "not_converged":
        return [*evidence, sections.model_section(result)]
    return [
        goal_section(result, verdict, proposed),
        *evidence,
        sections.forecast_section(result),
        sections.checks_section(result, review),
        sections.model_section(result),
    ]


def _subtitle(result: Fitted) -> str:
    years, fits = result.stock.broods.index, members(result)
    shares = [f"{name} ({format_share(weight)})" for name, (weight, _) in fits.items() if weight >= 0.005]
    model = (
        f"an average of {listed(shares)}" if len(shares) > 1 else max(fits, key=lambda name: fits[name][0])
    )
    if len(shares) < 2 and isinstance(result, Comparison):
        model += f", which predicts best of the {len(result.fits)} compared and gets all the weight"
    broods = f"{len(years)} broods, {years[0]}-{years[-1]}"
    return f"Escapement goal report from {broods}, in the table's own units. Model: {model}."


def _tables(
    result: Fitted, verdict: Verdict, review: Review, parts: list[Section]
) -> dict[str, pd.DataFrame]:
    """The page's tables, and the figures behind its profiles and checks."""
    found = {block.name: block.values for part in parts for block in part.blocks if isinstance(block, Table)}
    if verdict.goal is not None:
        found["profiles"] = result.profiles().table
    if verdict.status != "not_converged":
        found["checks"] = review.table
        found |= {
            f"check_{name}": check.table for name, check in review.checks.items() if not check.table.empty
        }
    return found
