"""All that a report has below its opening: the checks and comparisons, and the sections in their order."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from bayes_sr.analysis.advice.result import Advice
from bayes_sr.analysis.comparing.comparison import Comparison
from bayes_sr.analysis.last_review import since_review
from bayes_sr.analysis.reviewing.refits import MATERIAL
from bayes_sr.analysis.reviewing.results import TITLES, Review
from bayes_sr.analysis.reviewing.review import review as run_review
from bayes_sr.core.blocks import Section, Table, Text, tables_in, texts_in
from bayes_sr.core.current_goal import CurrentGoal
from bayes_sr.core.errors import DataError
from bayes_sr.core.notes import Note, about
from bayes_sr.core.progress import step
from bayes_sr.core.zeros import hides_the_present
from bayes_sr.decisions.escapement import escapement
from bayes_sr.decisions.status import POLICY, Benchmarks
from bayes_sr.models.fitting.assessment import Assessment
from bayes_sr.models.fitting.result import Fit, all_fits
from bayes_sr.present.report import sections
from bayes_sr.present.report.current import update_section
from bayes_sr.present.report.estimates import estimates_section
from bayes_sr.present.report.fitting import rivals
from bayes_sr.present.report.future import future_section, no_future
from bayes_sr.present.report.goal import change_sections, goal_section, ranges_table, status_sections
from bayes_sr.present.report.methods import methods_sections, no_curve_sections, settings_table
from bayes_sr.present.report.opening import PageOpening, opening_of
from bayes_sr.present.report.run import run_sections


@dataclass(frozen=True)
class Request:
    level: float
    prob: float
    proposed: tuple[float, float] | None
    benchmarks: Benchmarks | None
    progress: bool
    current: CurrentGoal | None = None
    last_review: int | None = None


@dataclass(frozen=True, eq=False)
class Evidence:
    """``tables`` are those of the sections, and the figures behind the profiles and the checks."""

    sections: list[Section]
    tables: dict[str, pd.DataFrame]
    notes: list[Note]


def evidence_for(result: Assessment, review: Review | None, request: Request) -> Evidence:
    review = review or run_review(result, progress=request.progress)
    models = result if isinstance(result, Comparison) else rivals(result, request.progress)  # type: ignore[arg-type]
    with step("Working out the evidence", request.progress):
        head = opening_of(result, request.level, request.prob)
        parts = _sections(result, models, head, review, request)
    update, said = _since_review(result, request)
    parts = [*update, *parts]
    tables = tables_in(parts) | {"model": settings_table(result)}
    if head.goal.value is not None:
        tables |= {"profiles": result.profiles().table, "goal_ranges": ranges_table(head).values}
    if head.goal.status != "not_converged":
        tables["checks"] = review.table
        tables |= {
            f"check_{name}": check.table for name, check in review.checks.items() if not check.table.empty
        }
    return Evidence(parts, tables, [*said, *_notes(result, models, head, review)])


def evidence_by_line(lines: Mapping[str, Advice], request: Request) -> Evidence:
    """Each line's own, under its name."""
    whole = Evidence([], {}, [])
    cited: list[str] = []
    for name, line in lines.items():
        own = evidence_for(line, None, request) if line.fits else counts_alone(line, request)
        for part in own.sections:
            if part.title == "References":
                cited += texts_in(part.blocks)
                continue
            blocks = [replace(b, name=f"{name}_{b.name}") if isinstance(b, Table) else b for b in part.blocks]
            whole.sections.append(Section(f"{name.title()} years: {part.title.lower()}", blocks))
        whole.tables.update({f"{name}_{key}": table for key, table in own.tables.items()})
        whole.notes.extend(about(f"{name.title()} years", note) for note in own.notes)
    whole.sections.extend([Section("References", [*map(Text, sorted(set(cited)))])] * bool(cited))
    return whole


def counts_alone(advice: Advice, request: Request) -> Evidence:
    """All that there is to show of a stock with no curve."""
    parts = [sections.data_section(advice.stock), no_future("It needs a curve, and none could be fitted.")]
    parts += no_curve_sections(advice)
    return Evidence(parts, tables_in(parts), _since_review(advice, request)[1])


def _since_review(result: Assessment, request: Request) -> tuple[list[Section], list[Note]]:
    """The section on what has moved, and the sentences that the opening has of it; or why there is none."""
    if request.last_review is None:
        return [], []
    try:
        if result.status in ("not_converged", "no_curve"):
            raise DataError("There is no sound curve to compare.")
        with step("Fitting the broods of the last review", request.progress):
            update = since_review(result, request.last_review)
    except DataError as reason:
        return [], [Note("review", "The fit cannot be set beside that of the last review. ", reason)]
    return [update_section(update, request.current)], [Note("review", " ".join(update.sentences))]


def _notes(result: Assessment, models: Comparison | str, head: PageOpening, review: Review) -> list[Note]:
    """What the report's own checks add."""
    notes = []
    if isinstance(result, Fit) and head.goal.value and not isinstance(models, str) and models.converged:
        other = escapement(models.decision_draws()).bayes_equivalent
        if other is None or abs(other / head.goal.value - 1) > MATERIAL:
            # The other curves' goal is not given, since the report does not stand behind it.
            gives = (
                "no goal"
                if other is None
                else f"a much {'higher' if other > head.goal.value else 'lower'} one"
            )
            text = (
                "The goal depends on the choice of curve: averaging this curve with the usual ones gives "
                f"{gives}."
            )
            notes.append(Note("model_dependence", text))
    # Where there is no goal, the goals of hypothetical data have no place in the opening.
    concerns = [c for c in review.checks.values() if c.concern and (head.goal.value or "goal" not in c.table)]
    if concerns:
        topics = "; ".join(TITLES[check.name].lower() for check in concerns)
        notes.append(Note("review", f"The report's checks raise a concern about: {topics}."))
    return notes + [Note("detail", check.sentence) for check in concerns]


def _sections(
    result: Assessment, models: Comparison | str, head: PageOpening, review: Review, request: Request
) -> list[Section]:
    fitted = [
        sections.data_section(
            result.stock, {year for fit in all_fits(result).values() for year in fit.sampled.years}
        ),
        sections.fit_section(result, head, request.current),
        sections.comparison_section(models, head, models is result, request.current),
    ]
    if head.goal.status == "not_converged":
        return [*fitted, *methods_sections(result)]
    seed = next(iter(all_fits(result).values())).sampled.record.seed
    advised = head.goal.value if head.goal.is_recommended else None
    run = run_sections(result.stock, advised, seed, request.current)
    return [
        *([] if head.goal.status == "no_yield" else [goal_section(result, head, request.current)]),
        *change_sections(result),
        *status_sections(result, request.benchmarks, request.current),
        future_section(result, (request.benchmarks or POLICY)[1], seed, request.current),
        *sections.regimes_sections(result),
        *fitted,
        estimates_section(result),
        *run,
        # The curve has not seen the zeros, so its forecasts would be of the stock as it used to be.
        *([] if hides_the_present(result.stock) else [sections.recruits_section(result, not tables_in(run))]),
        sections.checks_section(result, review, request.current),
        *methods_sections(result),
    ]
