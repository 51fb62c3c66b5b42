"""The calls that take time. Each has its line in `script`, which must give the same numbers."""

import io
import math
import secrets
import tempfile
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import bayes_sr as sr
from bayes_sr.core.blocks import as_html
from bayes_sr.core.formatting import are_whole
from bayes_sr.core.notes import at_level
from bayes_sr.core.stock import UNIT_NOTES
from bayes_sr.present.app.controls import CONTROLS, LABELS, Plans, read_year
from bayes_sr.present.app.pictures import advice_picture, around_picture, result_html
from bayes_sr.present.app.settings import Settings
from bayes_sr.present.proposed import proposed_risks
from bayes_sr.present.typed import Habitat

Range = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Advised:
    settings: Settings
    advice: sr.Advice
    html: tuple[str, str]
    picture: tuple[str, str] | None

    @property
    def unused(self) -> list[str]:
        """The model's settings that had no part in this advice."""
        given = [key for key in self.settings.values if CONTROLS[key].target == "model"]
        every = [self.advice, *(self.advice.lines or {}).values()]
        used = {"counts"} if any(one.percentile for one in every) else set()
        if any(one.fits for one in every):
            used |= set(given) - {"counts"}
        elif self.advice.range:
            used |= set(Habitat._fields)
        return [key for key in given if key not in used]

    @property
    def why_no_curves(self) -> str | None:
        if not self.advice.fits:
            return "none can be fitted to this table"
        if not self.advice.converged:
            return "the fit did not converge"
        return "the prior from habitat does not suit them all" if "habitat" in self.settings.model else None

    @property
    def comparing(self) -> dict[str, Any] | None:
        """The options of `compare`, if there are curves to compare."""
        if self.why_no_curves:
            return None
        errors = next(iter(self.advice.fits.values())).options["errors"]
        model = self.settings.without("counts", "basis", "default_priors").model
        # Scoring the age model would take sixty refits, so the curves are compared on its broods.
        return {"errors": "independent" if errors == "age" else errors} | model


@dataclass(frozen=True)
class Shown:
    """A forecast or a projection on its page. Two are equal if they were asked for in the same way."""

    asked: Any
    result: Any = field(compare=False)
    html: str = field(compare=False)


@dataclass(frozen=True, eq=False)
class Files:
    """Contents by name. A link holds the token, so that it cannot fetch what later settings made."""

    contents: dict[str, bytes]
    headline: str = ""
    warnings: list[str] = field(default_factory=list)
    token: str = field(default_factory=secrets.token_hex)


def advise(settings: Settings) -> Advised:
    stock, options = settings.read(), settings.model
    if habitat := options.pop("habitat", None):
        if stock.recipe and stock.recipe.unit in UNIT_NOTES:
            unit = UNIT_NOTES[stock.recipe.unit]
            raise sr.DataError(f"A prior from habitat is in single fish, so it cannot be used here. {unit}")
        options["priors"] = habitat.prior()
    advice = sr.advise(stock, **options)
    return Advised(settings, advice, around_picture(advice), advice_picture(advice))


def compare(stock: sr.Stock, options: dict[str, Any]) -> sr.Comparison:
    models = sr.compare(stock, **options)
    if failed := [name for name, fit in models.fits.items() if not fit.converged]:
        raise sr.DataError(
            f"The curves cannot be compared, since these did not converge: {', '.join(failed)}."
        )
    return models


def forecast(stock: sr.Stock, goal: Any, seed: int, year: str) -> Shown:
    # As a user would type it. A small goal keeps its fraction, which could move a chance.
    goal = round(goal) if isinstance(goal, float) and goal >= 1000 else goal
    asked = {"goal": goal, "year": read_year("year", year), "seed": seed}
    made = sr.forecast_run(stock, **asked)
    return Shown({name: value for name, value in asked.items() if value is not None}, made, result_html(made))


def project(done: Advised, texts: dict[str, str], current: Any) -> Shown:
    plans = Plans.of(texts, current, **done.settings.projecting)
    future = sr.project(done.advice, plans.rules(), progress=False, **plans.options)
    return Shown(plans, future, result_html(future, current))


def report(advice: sr.Advice, options: dict[str, Any], folder: Path) -> Files:
    options = {name: value.result if isinstance(value, Shown) else value for name, value in options.items()}
    with tempfile.TemporaryDirectory(dir=folder) as place:
        pages = [Path(place) / name for name in ("report.docx", "report.html")]
        written = sr.write_report(advice, pages, **options)
        contents = {path.name: path.read_bytes() for path in pages}
        if written.workbook:
            contents["tables.xlsx"] = written.workbook.read_bytes()
        contents |= {"tables.zip": _zipped(written.tables.values()), "figures.zip": _zipped(written.figures)}
    added: list[str] = [note for note in at_level(written.notes, "warning") if note not in advice.notes]
    return Files(contents, written.headline, added)


def _zipped(paths: Iterable[Path]) -> bytes:
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for path in paths:
            archive.write(path, path.name)
    return content.getvalue()


def save(advice: sr.Advice, folder: Path) -> Files:
    with tempfile.TemporaryDirectory(dir=folder) as place:
        advice.save(path := Path(place) / "advice.nc")
        return Files({path.name: path.read_bytes()})


# By the advice's status, why it may be unable to judge a range.
NO_JUDGE = {
    "no_curve": "no curve can be fitted",
    "not_converged": "the fit did not converge",
    "no_yield": "recruits and spawners cannot be compared as a yield",
    "two_lines": "neither line has a curve that can be trusted",
}


def judges(advice: sr.Advice) -> dict[str, sr.Advice]:
    """What can judge a range, by its name on the Code page. That takes a sound curve and a yield."""
    found = {"advice": advice}
    if advice.status == "two_lines":
        found = {f"advice.lines[{name!r}]": line for name, line in (advice.lines or {}).items()}
    return dict(
        (f"{name}.long_term", one.long_term) if one.status == "recent_zeros" else (name, one)
        for name, one in found.items()
        if one.status not in NO_JUDGE
    )


def first_range(advice: sr.Advice) -> Range | None:
    """Where a range starts: as advised now or for the long term, or else at the middle half of the counts."""
    if not (judge := next(iter(judges(advice).values()), None)):
        return None
    counts = judge.stock.escapements
    lower, upper = counts.quantile([0.25, 0.75])
    for one in (judge.long_term, judge):
        if one.goal and one.range:
            lower, upper = (
                one.range[0] or one.goal / 2,
                one.range[1] if math.isfinite(one.range[1]) else 2 * one.goal,
            )
    ends = [float(f"{end:.3g}") for end in (lower, upper)]
    lower, upper = (float(max(round(end), 1)) for end in ends) if are_whole(counts) else ends
    return lower, upper


def judge_range(done: Advised, ends: Range) -> str:
    return as_html(proposed_risks(done.advice, ends), LABELS)
