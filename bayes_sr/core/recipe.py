"""Every choice that was made in reading a table, as plain data and as TOML."""

# ruff: noqa: RUF009 (_key makes a field, as dataclasses.field does)

import os
from collections.abc import Iterable
from dataclasses import MISSING, Field, dataclass, field, fields, replace
from typing import Any, Literal

from bayes_sr.core.formatting import for_stdout

EVIDENCE = {
    "named": "You named it.",
    "known": "Its header is a well-known name.",
    "sums": "The table's own sums bear it out.",
    "resemblance": "CHECK THIS: its header only resembles such a name.",
}
_PREFACE = "How bayes-sr reads this table. You may edit it. It is used as it stands, with no guessing."


def _key(comment: str, default: Any = None) -> Any:
    """A field, with the comment that explains it in the file."""
    if default in (list, dict):
        return field(default_factory=default, metadata={"comment": comment})
    return field(default=default, metadata={"comment": comment})


@dataclass(frozen=True)
class LongForm:
    """How a table with several rows for each year becomes one with a single row."""

    gather_by: str = _key("The column of the years that rows are gathered by.", "")
    counts: list[str] = _key("The columns whose values belong to one row, and not to the whole year.", list)
    stock: list[str] = _key("The columns that name a row's stock.", list)
    quantity: str | None = _key("The column that names each row's quantity. The first count is its value.")
    unit: str | None = _key("The column of each quantity's unit.")
    age: list[str] = _key("The column of ages, or those of freshwater and ocean age.", list)
    sea_winters: bool = _key("The ages are winters at sea.", False)
    both_years: list[str] = _key("Brood year and return year, whose difference is the age.", list)
    parts: list[str] = _key("Rows that differ in these are added.", list)
    totalled: list[str] = _key("The counts whose ages are added to make a year's total.", list)


@dataclass(frozen=True)
class Layout:
    """Where one table is, and how it is written."""

    file: int = _key("Which of the files, counting from 1.", 1)
    sheet: str | None = _key("The workbook's sheet.")
    encoding: str | None = _key("The text's encoding.")
    delimiter: str | None = _key("What parts the cells.")
    decimal: Literal[".", ","] = _key("The decimal mark.", ".")
    header_rows: list[int] = _key("The rows of the header. Each row below with a year is data.", list)
    years_across: bool = _key("The years run across the top.", False)
    year: str | None = _key("This table's own column of years.")
    stock: list[str] = _key("The columns that name this table's stocks.", list)
    for_every_stock: bool = _key("It names no stock, and its values hold for each.", False)
    rename: dict[str, str] = _key("What its columns are called once the tables are joined.", dict)
    long: LongForm | None = _key("The table has several rows for each year.")


@dataclass(frozen=True, repr=False)
class Recipe:
    """Every choice that the reader made. Print it, `save` it, and give it back as ``recipe``.

    Attributes
    ----------
    columns
        The headers that play each role. Several for one count are added.
    ages
        Each age column's total age, such as ``"5"``, or its European age, such as ``"1.3"``.
    evidence
        Why each role was given: ``named``, ``known``, ``sums`` or ``resemblance``.
    """

    stock: str | None = _key("The stock to read.")
    lag: int | None = _key("The age at return, or at recruitment, of every fish.")
    recruits_by: Literal["brood", "arrival"] | None = _key(
        'Recruits are in the row of their "brood", or of their "arrival".'
    )
    ages_by: Literal["brood", "return"] | None = _key('The ages are by "brood" year or by "return" year.')
    ages_are: Literal["fish", "shares", "sample"] | None = _key(
        'The ages are "fish", "shares" or a "sample" of the fish.'
    )
    exclude: list[int] = _key("The brood years to leave out.", list)
    period: list[int] = _key("The first and last brood years to use.", list)
    keep_incomplete: bool = _key("Keep the broods that have not all returned.", False)
    unit: float | None = _key("How many fish a count of 1 stands for.")
    percent: list[str] = _key("The columns in which 20 means 20%.", list)
    natural_spawners: bool = _key("The spawners' column leaves out hatchery fish.", False)
    natural_run: bool = _key("The run leaves out hatchery fish and repeat spawners.", False)
    female_spawners: bool = _key("The spawners are females alone.", False)
    expand_females: bool = _key("Divide the spawners by the female share, to get both sexes.", False)
    female_share: float | None = _key("The share of the spawners who are female, in every year.")
    fecundity: float | None = _key("The eggs of a female, in every year.")
    no_yield: str | None = _key("Why recruits less spawners is not a yield.")
    smolt_unit: float | None = _key("The recruits are smolts. This is their unit, in that of the spawners.")
    marine_survival: float | None = _key("The share of smolts that return.")
    repeat_survival: float | None = _key("The share of spawners who spawn again.")
    trusted: list[Literal["recruits", "run", "ages"]] = _key(
        "These get no warning in a year whose sums disagree.", list
    )
    unused: list[str] = _key("The columns with no role. Any other new column gets a warning.", list)
    columns: dict[str, list[str]] = _key("The column that plays each role. A list of counts is added.", dict)
    ages: dict[str, str] = _key(
        'Each column\'s total age, such as 5, or European age, such as "1.3", or "unaged".', dict
    )
    multiply: dict[str, float] = _key("What each count is multiplied by, to bring all to one unit.", dict)
    settings: dict[str, Any] = _key("The analysis uses these, unless it is given others.", dict)
    tables: list[Layout] = _key("Where the table is, and how it is written. Several are joined.", list)
    evidence: dict[str, str] = field(default_factory=dict, compare=False)

    def selected(self, period: tuple[int, int] | None, exclude: Iterable[int]) -> "Recipe":
        """The recipe with these broods left out as well."""
        periods = [span for span in (self.period, period) if span]
        span = [max(first for first, _ in periods), min(last for _, last in periods)] if periods else []
        return replace(self, period=span, exclude=sorted({*self.exclude, *exclude}))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the recipe as TOML.

        Parameters
        ----------
        path
            The file to write. It may replace an earlier recipe, unless that has been edited.
        """
        from bayes_sr.storage.own_files import write_recipe

        write_recipe(path, self.as_toml().encode())

    def __repr__(self) -> str:
        return for_stdout(self.as_toml())

    def as_toml(self) -> str:
        """The text that `save` writes, before a last line with its checksum."""
        import tomlkit

        document = tomlkit.document()
        document.add(tomlkit.comment(_PREFACE)).add(tomlkit.nl())
        _fill(document, self, self.evidence)
        return tomlkit.dumps(document)


def _is_default(key: "Field[Any]", value: Any) -> bool:
    return bool(value == key.default) if key.default is not MISSING else not value


def _fill(table: Any, values: Recipe | Layout | LongForm, evidence: dict[str, str]) -> None:
    """Add each field that says anything, with its comment."""
    import tomlkit

    for key in fields(values):
        if not key.metadata or _is_default(key, value := getattr(values, key.name)):
            continue
        comment = key.metadata["comment"]
        if key.name == "tables":
            item: Any = tomlkit.aot()
            for layout in value:
                _fill(one := tomlkit.table(), layout, {})
                item.append(one.comment(comment))
        elif isinstance(value, LongForm):
            _fill(item := tomlkit.table().comment(comment), value, {})
        elif isinstance(value, dict):
            item = tomlkit.table().comment(comment)
            if key.name == "ages" and "ages" in evidence:
                item.add(tomlkit.comment(EVIDENCE[evidence["ages"]]))
            for name, entry in value.items():
                entry = entry[0] if isinstance(entry, list) and len(entry) == 1 else entry
                item[name] = int(entry) if key.name == "ages" and entry.isdecimal() else entry
                if key.name == "columns" and name in evidence:
                    item[name].comment(EVIDENCE[evidence[name]])
        else:
            item = tomlkit.item(value).comment(comment)
        if not isinstance(value, dict | LongForm) and key.name != "tables":
            item.trivia.comment_ws = "  "
        table.add(key.name, item)


def recipe_from_record(record: dict[str, Any]) -> Recipe:
    """The inverse of ``dataclasses.asdict``."""
    tables = [
        Layout(**one | {"long": LongForm(**one["long"]) if one.get("long") else None})
        for one in record.get("tables", [])
    ]
    return replace(Recipe(**record), tables=tables)
