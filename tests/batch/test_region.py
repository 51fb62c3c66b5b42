"""``bayes-sr region`` on simulated stocks: a steady one, a fallen one, and two that cannot be used."""

from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from command import run
from small_stocks import brood_frame

import bayes_sr as sr
from bayes_sr.batch import task
from bayes_sr.batch.region import assess_region
from bayes_sr.core.notes import at_level, of_kind
from bayes_sr.engine import memory

FELL = Path(__file__).parents[1] / "advice" / "troubled" / "simulated_productivity_fell.csv"
HOSTILE = "<b>simulated steady</b>"
OPTIONS = ("--workers", 1, "--curves", "ricker", "--json", "--quiet")


def rows(stock, name, last):
    table = stock.broods[["spawners", "recruits"]].reset_index()
    return table.assign(stock=name, brood_year=table["brood_year"] - table["brood_year"].max() + last)


@pytest.fixture(scope="module")
def region(tmp_path_factory):
    folder, steady = tmp_path_factory.mktemp("region"), sr.load_dataset("simulated_sockeye")
    parts = [
        rows(steady, HOSTILE, 2015),
        rows(sr.read_stock(FELL), "fell", 2015),
        rows(steady, "old", 1990),
        rows(steady, "short", 2015).tail(2),
    ]
    pd.concat(parts).to_csv(folder / "simulated.csv", index=False)
    return folder, run("region", folder / "simulated.csv", "--out", folder / "out", *OPTIONS)


def test_each_stock_has_its_own_advice_and_the_rest_are_named(region):
    folder, done = region
    alone = sr.advise(sr.read_stock(folder / "simulated.csv", "fell"), curves=["ricker"], progress=False)
    steady, fell = done.json["stocks"]
    assert done.status == 0
    assert (fell["goal"], fell["long_term_goal"], fell["change"]) == (
        alone.goal,
        alone.long_term.goal,
        "fallen",
    )
    assert (steady["stock"], steady["change"]) == (HOSTILE, None)
    assert "end in 1990" in done.json["left_out"]["old"]
    assert "too few broods" in done.json["left_out"]["short"]
    assert {row["stock"] for row in done.json["trade_off"]["by_stock"]} == {HOSTILE, "fell"}
    assert "Productivity has fallen for fell" in done.err
    page = (folder / "out" / "region.html").read_text("utf-8")
    assert (HOSTILE in page, page.count("<img")) == (False, 3)


def test_it_leads_with_the_stocks_standing(region):
    folder, done = region
    assert done.json["trade_off"]["years"] == list(range(2016, 2028))
    page = (folder / "out" / "region.html").read_text("utf-8")
    assert page.index("depleted now") < page.index("really returned") < page.index("Warnings for fell")


@pytest.mark.slow
@pytest.mark.parametrize("names", [["cyclic"], ["cyclic", "collapsed", "short"]])
def test_every_stock_keeps_its_warnings_with_or_without_a_trade_off(names):
    tables = {name: pd.read_csv(FELL.with_name(f"simulated_{name}.csv")) for name in ("cyclic", "collapsed")}
    tables["short"] = tables["cyclic"].tail(12)
    stocks = {name: sr.read_stock(tables[name].assign(stock=name)) for name in names}
    found = assess_region(stocks, None, workers=1, curves=["ricker"], progress=False)
    assert (list(found.advice), found.trade_off is None) == (names, len(names) == 1)
    assert of_kind(found.notes, "cycle")
    for name, advice in found.advice.items():
        for own in at_level(advice.notes, "warning"):
            for result in filter(None, (found, found.trade_off)):
                assert any(name in note for note in of_kind(result.notes, own.kind))


@pytest.mark.slow
def test_it_resumes_and_never_replaces_an_edited_page(region, monkeypatch):
    folder, done = region
    real = task.fit_alone
    monkeypatch.setattr(
        task, "fit_alone", lambda stock, options: real(stock, options) if stock.name == "short" else 1 / 0
    )
    again = ("region", folder / "simulated.csv", "--out", folder / "out", *OPTIONS)
    assert run(*again).json == done.json
    (folder / "out" / "region.html").write_text("mine")
    assert run(*again).status == 2
    assert (folder / "out" / "region.html").read_text() == "mine"


def test_a_stale_stock_does_not_stop_a_joint_forecast():
    pink = sr.load_dataset("simulated_pink")
    stale = replace(pink, table=pink.table.loc[:1995], returns=None)
    together = sr.forecast_run({"a": pink, "stale": stale, "b": pink}, progress=False)
    assert list(together) == ["a", "b"]
    assert together.notes[0].startswith("stale is left out")
    assert together.notes[0].level == "warning"


def test_a_region_that_the_memory_cannot_hold_is_refused(monkeypatch):
    monkeypatch.setattr(memory, "free_memory", lambda: 1e9)
    stocks = dict.fromkeys(map(str, range(600)), sr.load_dataset("simulated_sockeye"))
    with pytest.raises(sr.DataError, match=r"A region of 600 stocks would need .* about 12\d stocks"):
        assess_region(stocks, None)


@pytest.mark.slow
def test_one_late_stock_does_not_put_the_others_out_of_date():
    frames = {name: brood_frame(seed=seed) for seed, name in enumerate("abc")}
    frames["c"]["year"] += 20
    stocks = {name: sr.read_stock(frame) for name, frame in frames.items()}
    quick = {"curves": "ricker", "processes": "iid", "errors": "none", "workers": 1, "progress": False}
    assert list(assess_region(stocks, None, **quick).advice) == ["a", "b", "c"]
