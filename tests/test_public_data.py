"""Finding the public data from a clone, and cutting the benchmarks' stocks from their source."""

import os
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest
import real_stocks
from public_data import VARIABLE

ROOT = Path(__file__).parents[1]


def python(folder, *arguments):
    environment = os.environ | {VARIABLE: str(folder)}
    return subprocess.run(
        [sys.executable, *arguments], cwd=ROOT, env=environment, capture_output=True, text=True
    )


def made_up():
    """Two listed stocks among the rows of a compilation, and the list."""
    source = pd.DataFrame(
        {
            "stock": ["A", "A", "unlisted", "B", "A"],
            "species": "Coho",
            "broodyear": [2001, 2002, 2001, 2001, 2003],
            "recruits": [30, 50, 9, 70, None],
            "spawners": [10.2, 20, 3, 40, 15],
        }
    )
    sums = [real_stocks.checksum(source.loc[rows]) for rows in ([0, 1], [3])]
    return source, pd.DataFrame({"stock": ["A", "B"], "region": ["North", "South"], "checksum": sums})


def test_only_the_listed_stocks_whole_broods_are_cut():
    table, differing = real_stocks.cut(*made_up())
    assert table[["region", "recruits"]].to_numpy().tolist() == [["North", 30], ["North", 50], ["South", 70]]
    assert differing == []


def test_a_revised_or_missing_stock_is_named():
    source, listed = made_up()
    assert real_stocks.cut(source.replace({50: 51}), listed)[1] == ["A"]
    assert real_stocks.cut(source.drop(3), listed)[1] == ["B"]


def test_the_list_describes_the_stocks_that_were_measured(shared_data):
    ours = pd.read_csv(shared_data / "pacific_salmon.csv")
    table, differing = real_stocks.cut(ours[::-1], pd.read_csv(real_stocks.LISTED, dtype=str))
    pd.testing.assert_frame_equal(table, ours)
    assert differing == []


def test_a_benchmark_says_what_it_lacks(tmp_path):
    outcome = python(tmp_path, "benchmarks/hindcast.py")
    assert outcome.returncode == 1
    assert f"pacific_salmon.csv is not in {tmp_path.resolve()}. Set {VARIABLE}" in outcome.stderr


def test_a_test_skips_for_a_file_that_is_not_there(shared_data):
    with pytest.raises(pytest.skip.Exception, match=rf"agency/absent\.csv is not in .* Set {VARIABLE}"):
        shared_data / "agency" / "absent.csv"


def test_every_benchmark_still_imports():
    files = Path(real_stocks.__file__).parent.glob("*.py")
    scripts = [file.stem for file in files if "__main__" in file.read_text("utf-8")]
    assert len([import_module(name) for name in scripts]) > 20
