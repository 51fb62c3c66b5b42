"""The review's reweighted goals, and ordinary short refits, beside long refits of the same cases.

python benchmarks/reweighting.py [STOCK ...]

The rule for accepting weights was chosen on the Fraser pinks, which are not among these stocks.
"""

import sys
import time
from dataclasses import replace
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from assessments import ASSESSMENTS
from public_data import compilation

import bayes_sr as sr
from bayes_sr.analysis.reviewing import refits
from bayes_sr.analysis.reviewing.results import Review
from bayes_sr.engine.nuts import SamplerSettings
from bayes_sr.engine.reweighting import Proposal
from bayes_sr.models.fitting.sampling import quick_share

CHECKS = ["added_brood", "drop_one", "retrospective", "periods", "expansion", "counting_error"]
SERIES = ("drop_one", "retrospective")
DECLINED = ["Birkenhead-Sockeye", "Karluk-Chinook", "Tuluksak-Chinook"]
OTHERS = ["Ayakulik-Chinook", "Berners River-Coho", "Snohomish-Pink-Odd", "Goodnews-Sockeye", "Togiak-Chum"]
BY_AGE = ["Chilkat"]


def long_share(weight: float) -> SamplerSettings:
    """Eight times the draws, after longer tuning and with smaller steps."""
    short = quick_share(weight)
    return replace(short, draws=8 * short.draws, tune=400, target_accept=0.9)


def checked(advice: sr.Advice) -> tuple[Review, float]:
    start = time.process_time()
    return sr.review(advice, checks=CHECKS, progress=False), time.process_time() - start


def long_refits(advice: sr.Advice, ours: Review, short: Review) -> Review:
    """Of a long series, only every tenth case and the three on which the verdict turns in either review."""
    wanted, refit = {}, refits.Refitter.refit
    for name in SERIES:
        tables = [found.checks[name].table.iloc[1:] for found in (ours, short)]
        if "change" in tables[0]:
            moves = sum(table["change"].abs().fillna(np.inf) for table in tables)
            wanted[tuple(moves.index)] = {*moves.nlargest(3).index, *moves.index[4::10]}

    def some(self: refits.Refitter, label: str, cases: dict[Any, refits.Case], *rest: Any) -> refits.Refits:
        kept = wanted.get(tuple(cases), cases)
        return refit(self, label, {name: case for name, case in cases.items() if name in kept}, *rest)

    with patch.object(refits, "quick_share", long_share), patch.object(refits.Refitter, "refit", some):
        return checked(advice)[0]


def assess(stock: sr.Stock) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, Any]]:
    """A row for each case, a row for each check, and the stock's other figures."""
    advice = sr.advise(stock, progress=False)
    ours, seconds = checked(advice)
    with patch.object(Proposal, "draws_for", return_value=None):
        short, refitting = checked(advice)
        long = long_refits(advice, ours, short)
    reviews = {"review": ours, "short": short, "long": long}
    tables = {
        way: pd.concat({name: check.table.iloc[1:] for name, check in found.checks.items()})
        for way, found in reviews.items()
    }
    cases = pd.DataFrame(
        {way: table["goal"].reindex(tables["review"].index) for way, table in tables.items()}
    )
    cases = cases.assign(
        has_long=cases.index.isin(tables["long"].index),
        method=tables["review"]["method"],
        error=np.hypot(*(tables[way]["mc_error"].reindex(cases.index) for way in ("review", "long"))),
    )
    verdicts = pd.DataFrame({way: found.table["concern"] for way, found in reviews.items()})
    verdicts["largest change"] = tables["long"]["change"].abs().groupby(level=0).max()
    others = {"seconds": seconds, "refitting": refitting}
    return cases, verdicts, others


def accuracy(cases: pd.DataFrame) -> dict[str, float]:
    """Over the cases in which any model was reweighted, each way's distance from the long refit."""
    used = cases[cases["method"].isin([refits.REWEIGHTED, refits.BOTH])]
    figures = {
        "cases": len(cases),
        "reweighted": (used["method"] == refits.REWEIGHTED).sum(),
        "or in part": len(used),
    }
    used = used[used["has_long"]]
    figures["beside long refits"] = len(used)
    for way in ("review", "short"):
        apart = 100 * (used[way] / used["long"] - 1)
        figures |= {f"{way}: mean %": apart.mean(), f"{way}: rms %": np.sqrt((apart**2).mean())}
        figures |= {f"{way}: most %": apart.abs().max()}
        figures[f"{way}: goal lost or gained"] = (used[way].isna() != used["long"].isna()).sum()
    errors = ((used["review"] - used["long"]) / used["error"]).abs().dropna()
    return figures | {"within two stated errors": (errors < 2).mean()}


def main(names: list[str]) -> None:
    stocks = compilation() | {name: ASSESSMENTS[name].stock() for name in BY_AGE}
    cases, verdicts, others = {}, {}, {}
    for name in names:
        cases[name], verdicts[name], others[name] = assess(stocks[name])
        print(name, pd.Series(accuracy(cases[name])).round(2).to_dict(), others[name], flush=True)
    every, checks = pd.concat(cases), pd.concat(verdicts).dropna(subset="long")
    groups = {"declined": DECLINED, "others": OTHERS, "by age": BY_AGE, "all": names}
    chosen = {label: every[every.index.isin(group, level=0)] for label, group in groups.items()}
    chosen |= {name: every[every.index.isin([name], level=1)] for name in CHECKS}
    print(pd.DataFrame({label: accuracy(rows) for label, rows in chosen.items()}).round(2).to_string())
    for way in ("review", "short"):
        differ = checks[checks[way] != checks["long"]]
        print(f"{way}: {len(checks) - len(differ)} of {len(checks)} verdicts are the long refits'\n{differ}")
    print("CPU seconds:", pd.DataFrame(others).T[["seconds", "refitting"]].sum().to_dict())


if __name__ == "__main__":
    main(sys.argv[1:] or [*DECLINED, *OTHERS, *BY_AGE])
