"""Read a tab's table: its counts, or the controls that would mend what is wrong with it."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field, replace

import pandas as pd

import bayes_sr as sr
from bayes_sr.core.errors import Question
from bayes_sr.core.formatting import are_whole, format_count
from bayes_sr.core.labels import role_label
from bayes_sr.core.messages import Message, RowPlace, worded
from bayes_sr.core.notes import of_kind
from bayes_sr.core.options import PANEL
from bayes_sr.core.stock import with_every_brood
from bayes_sr.present.app.controls import CONTROLS, control_id, in_labels
from bayes_sr.present.app.pictures import stock_picture
from bayes_sr.present.app.settings import Settings, Source
from bayes_sr.tables.outline import Outline, outline
from bayes_sr.tables.parse.headers import meaning

FILES = "files"
_FLAGS = ("use", "omit", "weight")
_NO_SPARE = "The table has no other column to choose, so correct the file and choose it again."
_OTHERWISE = "Otherwise correct the file and choose it again."


@dataclass(frozen=True)
class Reading:
    """A stock, its picture and its counts; or a fault and the ids of its controls, the likeliest first.

    ``missing`` has the controls whose sheet, stock or column this table lacks. Where the fault is the
    reader's ``question``, its answers are left out of the text, for the page to offer.
    """

    outline: Outline
    stock: sr.Stock | None = None
    picture: tuple[str, str] | None = None
    counts: pd.DataFrame | None = None
    fault: str | None = None
    controls: list[str] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    question: Question | None = None

    @property
    def label(self) -> str:
        """That of the control which the fault is shown beside."""
        return CONTROLS[self.controls[0]].label if self.controls[0] in CONTROLS else "Your table"

    @property
    def hints(self) -> dict[str, str]:
        """The reader's notes on why the stock can have no goal, by the control that could give it one."""
        notes = of_kind(self.stock.notes if self.stock else [], "no_recruits", "no_yield")
        useful = [note for note in notes if not _is_futile(note, self.outline)]
        return {key: note for note in useful for key in _named_controls(note)[:1]}

    def worded(self, message: str) -> str:
        """The message with the controls that it names, unless none of them could help."""
        return worded(message, PANEL) if _is_futile(message, self.outline) else in_labels(message)


def _is_futile(message: str, offered: Outline) -> bool:
    """Whether all that the message offers is to name a column, where there is none left to name."""
    settings = Message(message).settings
    if not settings or not all(setting.role and setting.value is ... for setting in settings):
        return False
    # A first row of numbers is no header.
    roles = Counter(meaning(name).role for name in offered.headers if any(map(str.isalpha, name)))
    return all(role not in (None, "stock") and uses == 1 for role, uses in roles.items())


def read(settings: Settings) -> Reading:
    if settings.source.refusal:
        return Reading(Outline(), fault=settings.source.refusal, controls=[FILES])
    options = settings.without("stock", "exclude", "period").reading
    offered = outline(settings.source.paths, **options)
    try:
        stock = settings.read()
    except sr.DataError as error:
        if len(offered.stocks) > 1 and "stock" not in settings.values:
            fault = f"This table has {len(offered.stocks):,} stocks. Choose one."
            return Reading(offered, fault=fault, controls=["stock"])
        # A fault in the file itself comes before a choice of stock that was made for another.
        is_alone = len(offered.stocks) == 1 and "stock" in settings.values
        if is_alone and (bare := read(settings.without("stock"))).controls[:1] == [FILES]:
            return bare
        fault, controls = _to_mend(settings, Message(error), offered)
        reading = Reading(offered, fault=fault, controls=controls, missing=_missing(settings, offered))
        if isinstance(error, Question) and controls != [FILES]:
            return replace(reading, fault=worded(error, PANEL), question=error)
        return reading
    if stock.has_only_returns:
        returns = stock.table[["recruits"]] if stock.returns is None else stock.returns
        return Reading(offered, stock, counts=returns.map(format_count).rename_axis("Year"))
    return Reading(offered, stock, stock_picture(stock), counts_table(stock, settings.source))


def _named_controls(message: str) -> list[str]:
    return [key for key in dict.fromkeys(map(control_id, Message(message).settings)) if key in CONTROLS]


def _missing(settings: Settings, offered: Outline) -> list[str]:
    """A file that cannot be opened lacks nothing, so that it loses no setting."""
    missing = []
    for key, value in settings.values.items():
        if (part := CONTROLS[key].offers) and (offered.stocks if key == "stock" else offered.headers):
            chosen = value if isinstance(value, list) else [value]
            if set(chosen).difference(getattr(offered, part)):
                missing.append(key)
    # The stocks and the columns on offer depend on the sheets.
    return ["sheet"] if "sheet" in missing else missing


def _to_mend(settings: Settings, fault: Message, offered: Outline) -> tuple[str, list[str]]:
    """The message and its place: settings without which the table reads, those it names, or the file."""
    culprits = [key for key in settings.values if _reads(settings.without(key))] or _missing(
        settings, offered
    )
    optional = [key for key in settings.values if key != "stock"]
    if not culprits and optional and _reads(settings.without(*optional)):
        culprits = optional
    # Nothing could be chosen from an empty list.
    named = [key for key in _named_controls(fault) if offered.headers or not CONTROLS[key].offers]
    if not culprits and _is_futile(fault, offered):
        return f"{worded(fault, PANEL)} {_NO_SPARE}", [FILES]
    if not culprits and named and any(isinstance(part, RowPlace) for part in fault.parts):
        return f"{in_labels(fault)} {_OTHERWISE}", [FILES]
    return in_labels(fault), list(dict.fromkeys([*culprits, *named])) or [FILES]


def _reads(settings: Settings) -> bool:
    with suppress(sr.DataError):
        settings.read()
        return True
    return False


def counts_table(stock: sr.Stock, source: Source) -> pd.DataFrame:
    """Each year's counts as text, whether they are used or not, and why any is not."""
    zeros = {name: stock.zeros.get(name, []) for name in ("spawners", "recruits")}
    table = stock.table.assign(
        recruits=stock.table["recruits"].fillna(pd.Series(stock.left_out, dtype=float))
    )
    every = _unused_recruits(stock, source)
    table = table.reindex(table.index.union(every.index).union(zeros["spawners"]))
    is_incomplete = table["recruits"].isna() & every.reindex(table.index).notna()
    table["recruits"] = table["recruits"].fillna(every)
    for name, years in zeros.items():
        table.loc[table.index.isin(years) & table[name].isna(), name] = 0.0
    if not of_kind(stock.notes, "unit") and are_whole(table["spawners"]):
        fish = table.columns.intersection(
            ["spawners", "catch", *([] if stock.recruits_mismatch else ["recruits"])]
        )
        table[fish] = table[fish].round()
    used = (stock.escapements if stock.has_only_escapements else stock.broods).index
    cells = table.map(format_count).rename(columns=role_label).rename_axis("Year")
    cells["Used"] = [
        "yes" if year in used else "left out" if year in stock.excluded else "incomplete" if partial else "no"
        for year, partial in is_incomplete.items()
    ]
    return cells.drop(columns="Recruits") if stock.has_only_escapements else cells


def _unused_recruits(stock: sr.Stock, source: Source) -> "pd.Series[float]":
    """A stock lacks the recruits of incomplete or flagged broods, so the table is read again for them."""
    named = {setting.option for note in stock.notes for setting in Message(note).settings}
    if stock.recipe and ("keep_incomplete" in named or with_every_brood(stock).excluded):
        columns = {role: headers for role, headers in stock.recipe.columns.items() if role not in _FLAGS}
        recipe = replace(stock.recipe, keep_incomplete=True, exclude=[], period=[], columns=columns)
        with suppress(sr.DataError):
            return source.read(recipe=recipe).table["recruits"].dropna()
    return stock.table["recruits"].dropna()
