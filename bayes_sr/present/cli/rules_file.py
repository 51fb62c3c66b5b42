"""Harvest rules from a small CSV file, with one or more rows for each."""

import csv
from pathlib import Path
from typing import Any

import pandas as pd

from bayes_sr.core.errors import DataError
from bayes_sr.core.fish import read_fish
from bayes_sr.present.typed import built, read_number

_COLUMNS = ("rule", "rate", "run", "year", "goal", "goal_upper", "min_rate", "max_rate")
_FORMS = (
    "A rule is one row with a rate; rows of run and rate; rows of year and rate; or one row with a goal, "
    "which may have goal_upper, min_rate and max_rate."
)


def read_rules(path: Path) -> list[tuple[str, Any]]:
    rows: dict[str, list[dict[str, float]]] = {}
    header, *lines = _lines(path) or [[]]
    names = [name.strip().lower() for name in header]
    if "rule" not in names or len(set(names)) < len(names) or not set(names) <= set(_COLUMNS):
        raise DataError(
            f"{path}: the first row must have the header 'rule', and any of {', '.join(_COLUMNS[1:])}, each "
            f"once and with commas between them. It has {', '.join(map(repr, header)) or 'none'}."
        )
    for number, line in enumerate(lines, 2):
        cells = {name: cell.strip() for name, cell in zip(names, line, strict=False) if cell.strip()}
        if any(cell.strip() for cell in line[len(names) :]):
            raise DataError(f"{path}: row {number} has more cells than there are headers.")
        if cells and "rule" not in cells:
            raise DataError(f"{path}: row {number} does not name its rule.")
        if cells:
            name = cells.pop("rule")
            numbers = {
                key: _number(f"{path}: {key} in row {number}", key, text) for key, text in cells.items()
            }
            rows.setdefault(name, []).append(numbers)
    if not rows:
        raise DataError(f"{path} has no rule. {_FORMS}")
    return [(name, _rule(path, name, own)) for name, own in rows.items()]


def _number(what: str, column: str, text: str) -> float:
    if column in ("run", "goal", "goal_upper"):
        return read_fish(what, text, zero=column == "run")
    return read_number(what, text, "2030" if column == "year" else "0.3")


def _lines(path: Path) -> list[list[str]]:
    try:
        with path.expanduser().open(encoding="utf-8-sig", newline="") as file:
            return list(csv.reader(file))
    except (UnicodeDecodeError, csv.Error):
        raise DataError(f"{path} cannot be read. Save the rules as CSV, in UTF-8.") from None


def _rule(path: Path, name: str, rows: list[dict[str, float]]) -> Any:
    import bayes_sr as sr

    first, given = rows[0], set(rows[0])
    if all(set(row) == given for row in rows):
        if given == {"run", "rate"}:
            return built(name, sr.HarvestRule, [row["run"] for row in rows], [row["rate"] for row in rows])
        if given == {"year", "rate"}:
            return pd.Series([row["rate"] for row in rows], [row["year"] for row in rows])
        if len(rows) == 1 and given == {"rate"}:
            return first["rate"]
        if len(rows) == 1 and "goal" in given and not given & {"rate", "run", "year"}:
            limits = {key: first[key] for key in ("min_rate", "max_rate") if key in first}
            return built(
                name, sr.simulation.GoalRange, first["goal"], first.get("goal_upper", first["goal"]), **limits
            )
    raise DataError(f"{path}: the rows of the rule {name!r} make no rule. {_FORMS}")
