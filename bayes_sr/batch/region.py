"""A region at a glance: each stock's advice, and the trade-off in a fishery on them all."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, cast

import pandas as pd

from bayes_sr.analysis.advice.result import Advice
from bayes_sr.analysis.mixed_stock import MixedStock, describe_depleted, mixed_stock, standing_of
from bayes_sr.batch.fit_many import fit_many
from bayes_sr.core.blocks import Table
from bayes_sr.core.display import Display, Result, Shown
from bayes_sr.core.errors import DataError, check_run
from bayes_sr.core.formatting import format_chance, format_number
from bayes_sr.core.labels import labelled
from bayes_sr.core.messages import sentences
from bayes_sr.core.notes import Note, at_level, of_kind, ranked
from bayes_sr.core.progress import step
from bayes_sr.core.stock import Stock
from bayes_sr.decisions.mixed_stock import stock_warnings
from bayes_sr.decisions.recent import counted_spawners
from bayes_sr.engine.memory import check_memory

# A stock whose counts end this many years before the region's says nothing of the present fishery.
_OUT_OF_DATE = 10
# What advice and the trade-off hold for each draw of each year, as measured.
_BYTES = 50
_NOT_IN_TRADE_OFF = {
    "no_curve": "it has no curve",
    "no_yield": "its recruits give no yield",
    "two_lines": "its odd and even years differ, and never meet in one fishery",
}


@dataclass(frozen=True, repr=False, eq=False)
class Region(Result):
    """``advice`` has the stocks that are in ``table``, and ``left_out`` the reason for each of the others."""

    table: pd.DataFrame
    advice: dict[str, Advice]
    left_out: dict[str, str]
    trade_off: MixedStock | None
    notes: list[str]

    def _title(self) -> str:
        return sentences(describe_depleted(self.table), self.trade_off.outlook if self.trade_off else "")

    def _sections(self) -> list[Shown]:
        table = self.table
        shown = labelled(table[["goal", "long_term_goal"]].map(format_number).replace("-", "none")).assign(
            Status=table["status"].str.replace("_", " ").replace("goal", "firm"),
            Escapement=table["spawners"],
            Zone=[
                f"{zone} ({format_chance(p)})" if zone else "-"
                for zone, p in zip(table["zone"].fillna(""), table["p_zone"], strict=True)
            ],
            Productivity=[
                "-" if pd.isna(ratio) else f"{change or 'no clear change'} ({ratio:.0%})"
                for change, ratio in zip(table["change"].fillna(""), table["productivity_ratio"], strict=True)
            ],
        )
        key = (
            "The goal is for present conditions. Escapement is the geometric mean of the last generation. "
            "Its zone is the likeliest one under Canada's Wild Salmon Policy, by the long-term benchmarks. "
            "A stock in the red zone is called depleted. "
            "Productivity is the present as a share of the long term."
        )
        parts: list[Shown] = [Table("stocks", "Each stock's goal, status and change", table, shown), key]
        return [*Display(self.trade_off).answer, *parts] if self.trade_off else parts

    def _more(self) -> list[Shown]:
        return [*Display(self.trade_off).more] if self.trade_off else []


def assess_region(stocks: Mapping[str, Stock | DataError], executor: Any, **options: Any) -> Region:
    """``options`` are those of `fit_many`."""
    ends = {
        name: int(counted_spawners(stock).index[-1])
        for name, stock in stocks.items()
        if isinstance(stock, Stock) and len(counted_spawners(stock))
    }
    # One stock's last year may be mistyped, and must not put all the others out of date.
    latest = sorted(ends.values())[-2 if len(ends) > 2 else -1] if ends else 0
    left_out: dict[str, str] = {
        name: f"Its counts end in {end}, and the region's in {latest}."
        for name, end in ends.items()
        if end <= latest - _OUT_OF_DATE
    }
    kept = [one for name, one in stocks.items() if isinstance(one, Stock) and name not in left_out]
    draws = math.prod(check_run(draws=options.get("draws", 1000), chains=options.get("chains", 4)))
    need = _BYTES * draws * sum(len(one.table) for one in kept)
    check_memory(f"A region of {len(kept)} stocks", need, len(kept), "stocks")
    batch = fit_many(
        {name: stock for name, stock in stocks.items() if name not in left_out},
        executor,
        advise=True,
        **options,
    )
    advice: dict[str, Advice] = {}
    with step("Reading each stock's advice", options.get("progress", True), len(batch.table)) as advance:
        for name, row in batch.table.iterrows():
            if name not in batch.fits:
                left_out[name] = row["error"]
            elif not row["converged"]:
                left_out[name] = "Its fit did not converge."
            else:
                advice[name] = cast(Advice, batch.fits[name])
            advance()
    notes: list[str] = [
        Note("stock_left_out", f"{name} is left out. ", why) for name, why in left_out.items()
    ]
    if not advice:
        raise DataError(sentences("No stock could be assessed.", *notes))
    table = pd.DataFrame([_row(one) for one in advice.values()], pd.Index(list(advice), name="stock"))
    found, warnings = _trade_off(advice, notes), stock_warnings(advice)
    if found:
        # The region's warnings name every stock, and the trade-off's only its own.
        fewer = stock_warnings({name: advice[name] for name in found.standing.index})
        notes += [note for note in found.notes if note not in fewer]
    notes += [*warnings, *of_kind(batch.notes, "not_written"), *at_level(batch.notes, "assumption")]
    return Region(table, advice, left_out, found, list(ranked(notes)))


def _row(advice: Advice) -> dict[str, Any]:
    return {
        "goal": advice.goal,
        **dict(zip(("range_lower", "range_upper"), advice.range or (None, None), strict=True)),
        "long_term_goal": advice.long_term.goal,
        "status": advice.status,
        **standing_of(advice),
        "change": advice.change and advice.change.direction,
        "productivity_ratio": advice.change and advice.change.ratio[1],
    }


def _trade_off(advice: Mapping[str, Advice], notes: list[str]) -> MixedStock | None:
    for name, one in advice.items():
        if one.status in _NOT_IN_TRADE_OFF:
            notes.append(
                Note(
                    "stock_left_out",
                    f"{name} is not in the trade-off, since {_NOT_IN_TRADE_OFF[one.status]}.",
                )
            )
    try:
        return mixed_stock({name: one for name, one in advice.items() if one.status not in _NOT_IN_TRADE_OFF})
    except DataError as reason:
        notes.append(Note("stock_left_out", "There is no trade-off. ", reason))
        return None
