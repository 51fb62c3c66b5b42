"""The benchmarks of Canada's Wild Salmon Policy, which divide red from amber and amber from green."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import TypeAlias

import numpy as np

from bayes_sr.core.arrays import Floats
from bayes_sr.core.errors import DataError, subject
from bayes_sr.core.fish import check_size, read_fish, typed_ends
from bayes_sr.core.formatting import format_number
from bayes_sr.core.stock import Stock

Benchmarks: TypeAlias = tuple[str | float, str | float]
POLICY: Benchmarks = ("S_gen", "80% S_MSY")

_POINTS = ("S_gen", "S_MSY", "S_max", "S_eq")
_SHARE = re.compile(r"(?:(\d+\.?\d*|\.\d+)\s*(%?)\s*(?:of|\*)?\s*)?(S_\w+)", re.IGNORECASE)
# In each pair the first is the larger, on any curve.
_REVERSED = {("S_MSY", "S_gen"), *((big, small) for big in ("S_max", "S_eq") for small in ("S_gen", "S_MSY"))}
_LARGEST_SHARE = 5.0


@dataclass(frozen=True)
class Benchmark:
    """``size`` times a reference point or, without one, that many spawners."""

    size: float
    point: str | None

    def draws(self, points: Mapping[str, Floats]) -> Floats:
        return self.size * (points[self.point] if self.point else np.ones_like(points["S_MSY"]))

    def __str__(self) -> str:
        if self.point is None:
            return f"{format_number(self.size)} spawners"
        return self.point if self.size == 1 else f"{100 * self.size:g}% of {self.point}"


def check_benchmarks(given: object, stock: Stock | None = None) -> tuple[Benchmark, Benchmark]:
    """With a stock, a number of spawners must be in the unit of its counts."""
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise DataError(f"benchmarks must be (lower, upper), such as {POLICY!r}, not {given!r}.")
    lower, upper = (read_benchmark("A benchmark", one, stock) for one in given)
    is_reversed = (lower.point, upper.point) in _REVERSED and lower.size >= upper.size
    if is_reversed or (lower.point == upper.point and lower.size > upper.size):
        raise DataError(f"The lower benchmark, {lower}, is above the upper one, {upper}.")
    return lower, upper


def read_benchmark(what: str, given: object, stock: Stock | None) -> Benchmark:
    if isinstance(given, Real) or (isinstance(given, str) and typed_ends(given)):
        fish = read_fish(what, given)
        try:
            if stock is not None:
                check_size(what, [fish], stock.table["spawners"])
        except DataError as error:
            raise DataError(error, f" For a share, write '{fish:g} S_MSY'." * (fish <= 1)) from None
        return Benchmark(fish, None)
    match = _SHARE.fullmatch(given.strip()) if isinstance(given, str) else None
    point = next((name for name in _POINTS if match and name.casefold() == match[3].casefold()), None)
    share = float(match[1] or 1) / (100 if match[2] else 1) if match else 0.0
    if point is None or not 0 < share <= _LARGEST_SHARE:
        raise DataError(
            subject(what),
            f" must be a number of spawners, or a share of {', '.join(_POINTS)}, such as '80% S_MSY'; "
            f"not {given!r}.",
        )
    return Benchmark(share, point)
