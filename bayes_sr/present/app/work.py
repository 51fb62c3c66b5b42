"""The calls that take time. Each has its line in `script`, which must give the same numbers."""

import io
import math
import secrets
import tempfile
import zipfile
from contextlib import suppress
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

import bayes_sr as sr
from bayes_sr.present.app.pictures import curves_picture, result_html
from bayes_sr.present.app.plans import Plans
from bayes_sr.present.app.settings import Settings

Range = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Advised:
    settings: Settings
    advice: sr.Advice
    html: str

    @property
    def first_range(self) -> Range | None:
        """Where a proposed range starts: the advised one as it is printed, cut short if it has no end."""
        if not (self.advice.goal and self.advice.range):
            return None
        lower, upper = self.advice.range
        ends = lower or self.advice.goal / 2, upper if math.isfinite(upper) else 2 * self.advice.goal
        return float(f"{ends[0]:.3g}"), float(f"{ends[1]:.3g}")

    @property
    def comparing(self) -> dict[str, Any] | None:
        """The options of `compare` that give the report's comparison of curves, if it has one."""
        if not self.advice.fits or not self.advice.converged:
            return None
        errors = next(iter(self.advice.fits.values())).options["errors"]
        model = self.settings.without("counts", "basis", "default_priors").model
        # Scoring the age model would take sixty refits, so the curves are compared on its broods.
        return {"errors": "independent" if errors == "age" else errors} | model


@dataclass(frozen=True, eq=False)
class Compared:
    verdict: str
    table: pd.DataFrame
    notes: list[str]
    picture: tuple[str, str]


@dataclass(frozen=True, eq=False)
class ShownForecast:
    options: dict[str, int]
    html: str


@dataclass(frozen=True, eq=False)
class ShownProjection:
    plans: Plans
    html: str


@dataclass(frozen=True, eq=False)
class Files:
    """Contents by name. A link holds the token, so that it cannot fetch what later settings made."""

    contents: dict[str, bytes]
    headline: str = ""
    warnings: list[str] = field(default_factory=list)
    token: str = field(default_factory=secrets.token_hex)


def read_range(lower: str, upper: str) -> Range:
    with suppress(ValueError):
        if 0 < float(lower) <= float(upper) < math.inf:
            return float(lower), float(upper)
    raise sr.DataError("Give two numbers above zero, with the lower end no larger than the upper.")


def warm_up() -> None:
    """Import while the user chooses a file."""
    for module in ("bayes_sr.analysis.advice", "openpyxl", "nutpie", "matplotlib.backends.backend_svg"):
        import_module(module)


def advise(settings: Settings) -> Advised:
    advice = sr.advise(settings.read(), **settings.model)
    return Advised(settings, advice, result_html(advice))


def compare(stock: sr.Stock, options: dict[str, Any]) -> Compared:
    models = sr.compare(stock, **options)
    if failed := [name for name, fit in models.fits.items() if not fit.converged]:
        raise sr.DataError(
            f"The curves cannot be compared, since these did not converge: {', '.join(failed)}."
        )
    # Its own goal and the warnings about that are left out: a page must not offer two goals.
    notes = [note for note in models.notes if getattr(note, "kind", None) == "sampling"]
    return Compared(models.verdict, models.table, notes, curves_picture(models))


def forecast(stock: sr.Stock, goal: float | None, seed: int, year: str) -> ShownForecast:
    if year and not (year.isdecimal() and len(year) <= 4):
        raise sr.DataError(f"The year of the run must be one such as 2030, not {year!r}.")
    options = ({"year": int(year)} if year else {}) | {"seed": seed}
    return ShownForecast(options, result_html(sr.forecast_run(stock, options.get("year"), seed, goal=goal)))


def project(done: Advised, texts: dict[str, str]) -> ShownProjection:
    plans, seed = Plans.of(texts), done.settings.model["seed"]
    future = sr.project(done.advice, plans.rules(), seed=seed, progress=False, **plans.options)
    return ShownProjection(plans, result_html(future))


def report(advice: sr.Advice, proposed: Range | None, folder: Path) -> Files:
    with tempfile.TemporaryDirectory(dir=folder) as place:
        written = sr.write_report(advice, Path(place) / "report.html", proposed=proposed)
        with zipfile.ZipFile(tables := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            for path in written.tables.values():
                archive.write(path, path.name)
        contents = {"report.html": written.path.read_bytes(), "tables.zip": tables.getvalue()}
    added = [n for n in written.notes if getattr(n, "level", None) == "warning" and n not in advice.notes]
    return Files(contents, written.headline, added)


def save(advice: sr.Advice, folder: Path) -> Files:
    with tempfile.TemporaryDirectory(dir=folder) as place:
        advice.save(path := Path(place) / "advice.nc")
        return Files({path.name: path.read_bytes()})
