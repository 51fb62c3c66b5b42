import numpy as np
import pandas as pd
import pytest
from command import run

import bayes_sr as sr

NAN = np.nan
FISH = np.array([100.0, 400, 250, 900, 640, 300, 120, 500])


def table(**more):
    """Exact counts: mr is twice the fish, and the weir, which never meets the sonar, half."""
    years = np.arange(8)
    columns = {
        "year": 2000 + years,
        "sonar": np.where(years >= 5, FISH, NAN),
        "mr": np.where((years >= 2) & (years <= 6), 2 * FISH, NAN),
        "weir": np.where(years <= 3, FISH / 2, NAN),
        "recruits": 3 * FISH[::-1],
    }
    return pd.DataFrame(columns | more)


def read(source, **columns):
    return sr.read_stock(source, columns={"spawners": "sonar", "indices": ["mr", "weir"]} | columns)


def test_an_index_is_tied_to_the_true_scale_through_another():
    stock = read(table())
    np.testing.assert_allclose(stock.table["spawners"], FISH, rtol=1e-7)
    assert stock.catchabilities == pytest.approx({"mr": 2, "weir": 0.5})
    assert list(stock.counts) == ["sonar", "mr", "weir"]
    assert stock.yield_obstacle is None
    assert stock.covariates.empty


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("mr.cv", 0.1),
        ("CV of MR", 0.1),
        ("cv_mr", "10%"),
        ("mr_se", 0.2 * FISH),
        ("mr var", (0.2 * FISH) ** 2),
    ],
)
def test_an_index_finds_its_error_by_name(header, values):
    stock = read(table(**{header: values}))
    np.testing.assert_allclose(stock.count_cvs["mr"].dropna(), [0.1] * 5)
    assert stock.count_cvs[["sonar", "weir"]].isna().all(axis=None)


def test_a_bare_cv_belongs_to_the_index_on_its_left():
    frame = table()
    frame.insert(3, "CV", 0.1)
    stock = read(frame)
    assert stock.count_cvs.count().to_dict() == {"sonar": 0, "mr": 5, "weir": 0}


def test_errors_can_be_named_or_turned_down():
    frame = table(mr_cv=0.1, doubt=0.4)
    assert read(frame, index_cvs=[None, "doubt"]).count_cvs.max().dropna().to_dict() == {"weir": 0.4}
    assert read(frame, index_cvs=None).count_cvs.isna().all(axis=None)
    with pytest.raises(sr.DataError, match=r"1 column\(s\) for 2 indices"):
        read(frame, index_cvs=["doubt"])


def test_counts_are_weighed_by_precision_and_fillers_are_ignored():
    frame = table(sonar_cv=np.where(np.arange(8) >= 5, 0.1, 0.9), mr_cv=0.2, weir_cv=0.1)
    frame.loc[5:6, "mr"] *= [1.5, 1 / 1.5]
    stock = read(frame)
    sonar, mr = 1 / np.log1p(0.1**2), 1 / np.log1p(0.2**2)
    assert stock.table["spawners"][2005] == pytest.approx(FISH[5] * 1.5 ** (mr / (sonar + mr)))
    assert stock.table["spawners_cv"][2005] == pytest.approx(np.sqrt(np.expm1(1 / (sonar + mr))))
    assert stock.count_cvs["sonar"].max() == 0.1


def test_a_run_table_builds_its_recruits_from_the_splice():
    frame = table(catch=50.0).drop(columns="recruits")
    stock = sr.read_stock(frame, columns={"spawners": "sonar", "indices": ["mr", "weir"]}, lag=2)
    np.testing.assert_allclose(stock.broods["recruits"], FISH[2:] + 50, rtol=1e-7)


@pytest.mark.parametrize(
    ("columns", "unscaled"), [({"spawners": None}, ["mr", "weir"]), ({"indices": ["weir"]}, ["weir"])]
)
def test_an_index_that_nothing_ties_to_fish_gives_no_yield(columns, unscaled):
    stock = read(table(), **columns)
    assert stock.unscaled == unscaled
    assert "is unknown" in stock.yield_obstacle
    assert sr.wood(stock).escapement().status == "no_yield"


def test_indices_come_from_another_file_and_through_the_command(tmp_path):
    frame = table(mr_cv=0.1)
    frame[["year", "sonar", "recruits"]].to_csv(tmp_path / "a.csv", index=False)
    frame[["year", "mr", "mr_cv", "weir"]].to_csv(tmp_path / "b.csv", index=False)
    roles = ["--column", "spawners=sonar", "--column", "indices=mr", "--column", "indices=weir"]
    found = run("check", tmp_path / "a.csv", tmp_path / "b.csv", *roles, "--json").json
    np.testing.assert_allclose([brood["spawners"] for brood in found["broods"]], FISH, rtol=1e-7)
    assert found["counts"][2] == {"year": 2002, "sonar": None, "mr": 500, "weir": 125}


def test_bad_indices_are_refused_or_noted():
    with pytest.raises(sr.DataError, match="cannot be spawners and indices"):
        read(table(), indices=["sonar"])
    with pytest.raises(sr.DataError, match="no column 'tower'"):
        read(table(), indices=["tower"])
    stock = read(table(tower=NAN), indices=["mr", "tower"])
    assert list(stock.catchabilities) == ["mr"]
    assert any("'tower' has no count" in note for note in stock.notes)
