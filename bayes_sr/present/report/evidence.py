"""All that a report has below its opening: the checks and comparisons, and the sections in their order."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from bayes_sr.analysis.advice.result import Advice
from bayes_sr.analysis.comparing.comparison import Comparison
from bayes_sr.analysis.reviewing.refits import MATERIAL
from bayes_sr.analysis.reviewing.results import TITLES, Review
from bayes_sr.analysis.reviewing.review import review as run_review
from bayes_sr.core.blocks import Section, Table
from bayes_sr.core.formatting import format_number, listed
from bayes_sr.core.notes import Note, about
from bayes_sr.core.progress import step
from bayes_sr.core.zeros import hides_the_present
from bayes_sr.decisions.benchmarks import Benchmarks
from bayes_sr.decisions.escapement import escapement
from bayes_sr.models.fitting.members import all_fits
from bayes_sr.models.fitting.prediction import Predictor
from bayes_sr.models.fitting.result import Fit
from bayes_sr.present.report import sections
from bayes_sr.present.report.fitting import rivals
from bayes_sr.present.report.goal import change_sections, goal_section, status_sections
from bayes_sr.present.report.run import run_sections
from bayes_sr.present.report.verdict import Verdict, reach_verdict


@dataclass(frozen=True)
class Request:
    level: float
    prob: float
    proposed: tuple[float, float] | None
    benchmarks: Benchmarks
    progress: bool


@dataclass(frozen=True, eq=False)
class Evidence:
    """``tables`` are those of the sections, and the figures behind the profiles and the checks."""

    sections: list[Section]
    tables: dict[str, pd.DataFrame]
    notes: list[Note]


def evidence_for(result: Predictor, review: Review | None, request: Request) -> Evidence:
    review = review or run_review(result, progress=request.progress)
    models = result if isinstance(result, Comparison) else rivals(result, request.progress)  # type: ignore[arg-type]
    with step("Drawing the page", request.progress):
        verdict = reach_verdict(result, result.converged, request.level, request.prob)
        parts = _sections(result, models, verdict, review, request)
    tables = _tables_in(parts)
    if verdict.goal is not None:
        tables["profiles"] = result.profiles().table
    if verdict.status != "not_converged":
        tables["checks"] = review.table
        tables |= {
            f"check_{name}": check.table for name, check in review.checks.items() if not check.table.empty
        }
    return Evidence(parts, tables, _notes(result, models, verdict, review))


def evidence_by_line(lines: Mapping[str, Advice], request: Request) -> Evidence:
    """Each line's own, under its name."""
    whole = Evidence([], {}, [])
    for name, line in lines.items():
        data = [sections.data_section(line.stock)]
        own = evidence_for(line, None, request) if line.fits else Evidence(data, _tables_in(data), [])
        for part in own.sections:
            blocks = [replace(b, name=f"{name}_{b.name}") if isinstance(b, Table) else b for b in part.blocks]
            whole.sections.append(Section(f"{name.title()} years: {part.title.lower()}", blocks))
        whole.tables.update({f"{name}_{key}": table for key, table in own.tables.items()})
        whole.notes.extend(about(f"{name.title()} years", note) for note in own.notes)
    return whole


def _tables_in(parts: list[Section]) -> dict[str, pd.DataFrame]:
    return {block.name: block.values for part in parts for block in part.blocks if isinstance(block, Table)}


def _notes(result: Predictor, models: Comparison | str, verdict: Verdict, review: Review) -> list[Note]:
    """What the report's own checks add."""
    notes = []
    if isinstance(result, Fit) and verdict.goal and not isinstance(models, str) and models.converged:
        other = escapement(models.decision_draws()).bayes_equivalent
        if other is None or abs(other / verdict.goal - 1) > MATERIAL:
            gives = "no goal" if other is None else f"a goal of {format_number(other)}"
            notes.append(Note("model_dependence", f"Averaging this curve with the usual ones gives {gives}."))
    # Where there is no goal, the goals of hypothetical data have no place in the opening.
    concerns = [c for c in review.checks.values() if c.concern and (verdict.goal or "goal" not in c.table)]
    if concerns:
        topics = listed(TITLES[check.name].lower() for check in concerns)
        notes.append(Note("review", f"The checks below raise a concern about: {topics}."))
    return notes + [Note("detail", check.sentence) for check in concerns]


def _sections(
    result: Predictor, models: Comparison | str, verdict: Verdict, review: Review, request: Request
) -> list[Section]:
    fitted = [
        sections.data_section(
            result.stock, {year for fit in all_fits(result).values() for year in fit.sampled.years}
        ),
        sections.fit_section(result, verdict),
        sections.comparison_section(models, verdict, models is result),
    ]
    if verdict.status == "not_converged":
        return [*fitted, sections.model_section(result)]
    seed = next(iter(all_fits(result).values())).sampled.record.seed
    run = run_sections(result.stock, verdict.goal if verdict.recommends else None, seed)
    return [
        *([] if verdict.status == "no_yield" else [goal_section(result, verdict, request.proposed)]),
        *change_sections(result),
        *status_sections(result, verdict, request.benchmarks),
        *sections.regimes_sections(result),
        *fitted,
        *run,
        # The curve has not seen the zeros, so its forecasts would be of the stock as it used to be.
        *(
            []
            if hides_the_present(result.stock)
            else [sections.recruits_section(result, not _tables_in(run))]
        ),
        sections.checks_section(result, review),
        sections.model_section(result),
    ]
