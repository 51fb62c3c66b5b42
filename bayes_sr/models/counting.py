"""Where the size of the counting error comes from. The data cannot supply it (Ludwig and Walters, eq. 3)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayes_sr.core.arrays import Floats, Ints, Tensor
from bayes_sr.core.errors import DataError, check_integer, check_number
from bayes_sr.core.formatting import format_years
from bayes_sr.core.messages import Remedy, Setting, named
from bayes_sr.core.notes import Note
from bayes_sr.core.priors import Prior
from bayes_sr.core.stock import Stock, cv_to_sigma

CV: TypeAlias = float | Prior | Mapping[int, float] | Sequence[float] | None

# A prior that rules out poor counts reads the level returns that they make as a productive stock (Walters
# and Ludwig 1981). With no upper end, level returns can be fitted by one true escapement for all years.
DEFAULT_CV = Prior("LogNormal", mu=float(np.log(0.25)), sigma=0.4, upper=1)
# An exact count is the limit of a small error, which keeps one model for both.
EXACT = 1e-6
_LARGEST_CV = 5.0


@dataclass(frozen=True)
class CountingError:
    """The spawner counts' error: a known size by year, times a factor that may be unknown.

    Attributes
    ----------
    kind
        ``known``; ``ratio`` (a multiple of sigma_process); or the unknown that has a prior: ``cv``,
        ``sigma_obs`` or ``unknown_ratio``.
    """

    kind: str
    note: Note
    sigma: float | pd.Series = 1.0
    prior: Prior | None = None

    @property
    def parameter(self) -> str | None:
        return {"cv": "cv", "sigma_obs": "sigma_obs", "unknown_ratio": "ratio"}.get(self.kind)


def factor(kind: str, values: Mapping[str, Tensor], xp: Any = np) -> Tensor:
    if kind == "cv":
        return xp.sqrt(xp.log1p(values["cv"] ** 2))
    if kind == "unknown_ratio":
        return xp.sqrt(values["ratio"]) * values["sigma_process"]
    if kind == "known":
        # A scalar needs no shape, which a model's graph would draw as an arrow from sigma_process.
        return xp.ones_like(values["sigma_process"]) if np.ndim(values["sigma_process"]) else xp.ones(())
    return values["sigma_process" if kind == "ratio" else "sigma_obs"]


def check_cv(cv: Any, stock: Stock) -> "float | Prior | dict[int, float] | None":
    """The ``cv`` argument as a number, a prior, or a value by year."""
    if cv is None or isinstance(cv, Prior):
        return cv
    if isinstance(cv, list | tuple | np.ndarray) and np.ndim(cv) == 1:
        counted = stock.table["spawners"].dropna().index
        years = next((i for i in (stock.broods.index, counted, stock.table.index) if len(i) == len(cv)), None)
        if years is None:
            raise DataError(
                f"cv has {len(cv)} values, but {stock.name} has {len(stock.broods)} broods and "
                f"{len(counted)} years of spawners. Give a dict or Series by year."
            )
        cv = dict(zip(years, cv, strict=True))
    if not isinstance(cv, Mapping | pd.Series):
        return check_number("cv (0.2 for 20%)", cv, 0, _LARGEST_CV)
    by_year = {
        check_integer("A year of cv", year): check_number(
            f"cv for {year} (0.2 for 20%)", value, 0, _LARGEST_CV
        )
        for year, value in cv.items()
        if not pd.isna(value)
    }
    if stock.broods.index.intersection(list(by_year)).empty:
        raise DataError(f"cv is given by year, but for none of the brood years of {stock.name}.")
    return by_year


def choose_counting(
    stock: Stock, cv: Any, ratio: float | Prior | None, sigma_obs: Prior | None
) -> CountingError:
    """The first there is of ``ratio``, ``cv``, the file's CVs and the default prior."""
    in_file = stock.table.get("spawners_cv", pd.Series(dtype=float)).dropna()
    if stock.count_cvs is not None:
        # The other series have errors of their own.
        in_file = stock.count_cvs.iloc[:, 0].dropna()
    unused = ["cv"] if ratio is not None and cv is not None else []
    if not in_file.empty:
        unused.append("the file's CVs")
    instead = f", in place of {' and '.join(unused)}." if unused else "."

    def stated(source: str, doubt: str = "") -> Note:
        return Note(
            "counting_error_conflict" if doubt else "counting_error",
            f"Counting error: {source}{instead}{doubt}",
        )

    if sigma_obs is not None:
        if cv is not None or ratio is not None:
            raise DataError(
                "A prior on sigma_obs cannot be combined with ",
                named("cv"),
                " or ",
                named("ratio"),
                ": give one of them.",
            )
        return CountingError("sigma_obs", stated(f"sigma_obs ~ {sigma_obs}"), prior=sigma_obs)
    if isinstance(ratio, Prior):
        return CountingError("unknown_ratio", stated(f"ratio ~ {ratio}"), prior=ratio)
    if ratio is not None:
        note = stated(f"its variance is {ratio:g} times the process variance")
        return CountingError("ratio", note, float(np.sqrt(ratio)))
    if isinstance(cv, Prior):
        return CountingError("cv", stated(f"CV ~ {cv}"), prior=cv)
    if isinstance(cv, dict):
        return CountingError("known", stated("the CVs given"), cv_to_sigma_by_year(pd.Series(cv)))
    if cv is not None:
        doubt = f" That is {cv:.0%}: for {cv:g}%, give {cv / 100:g}." if cv >= 1 else ""
        return CountingError("known", stated(f"a CV of {cv:g}", doubt), float(cv_to_sigma(cv)))
    if not in_file.empty:
        note = Note("counting_error", "Counting error: the file's spawner CVs.")
        return CountingError("known", note, cv_to_sigma_by_year(in_file))
    text = "The counting error was assumed, not measured: a CV of 0.13 to 0.48."
    remedy = Remedy("If you know better, give ", Setting("cv"), ".")
    return CountingError("cv", Note("assumed_counting_error", text, remedy), prior=DEFAULT_CV)


def cv_to_sigma_by_year(cv: pd.Series) -> pd.Series:
    return pd.Series(cv_to_sigma(cv), cv.index).dropna()


def column_sigma(stock: Stock, column: str) -> float | pd.Series:
    """The error of a column of counts by year, or zero if the file gives none."""
    sigma = cv_to_sigma_by_year(stock.table.get(column, pd.Series(dtype=float)))
    return 0.0 if sigma.empty else sigma


def by_year(sigma: float | pd.Series) -> dict[int | None, float]:
    """The errors that are known, and under None the median, for any other year."""
    return sigma.to_dict() | {None: sigma.median()} if isinstance(sigma, pd.Series) else {None: sigma}


def sigma_for(sigma: float | pd.Series, years: Ints, what: str, notes: list[str]) -> Floats:
    """The error in each of these years, with a note of any that had to be filled in."""
    if not isinstance(sigma, pd.Series):
        return np.full(len(years), max(sigma, EXACT), float)
    rows, known = sigma.index.get_indexer(years), sigma.to_numpy(float)
    if (missing := np.asarray(years)[rows < 0]).size:
        text = f"No {what} CV for {format_years(missing)}: the median of the other years is assumed."
        notes.append(Note("filled_in", text))
    return np.asarray(np.maximum(np.append(known, np.median(known))[rows], EXACT))
