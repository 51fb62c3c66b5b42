"""Named data sets, the agencies' files, and the shipped simulations."""

import hashlib
import json
import runpy
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pandas as pd
import pytest

import bayes_sr as sr
from bayes_sr.core.installed import data_folder
from bayes_sr.tables.datasets import DATASETS, Dataset

TABLE = b"year,spawners,recruits\n2001,10,30\n"


@pytest.mark.parametrize(
    ("file", "name", "expected"),
    [
        ("Sample_SR_data.csv", None, (35, 1981, 2015, 1969633, 4055156)),
        ("Sample_SR_InputFile.csv", "Stock1", (49, 1960, 2011, 771162, 1039354)),
        ("Cowichan_chinook_broodtable.csv", None, (28, 1989, 2016, 174394, 197777)),
        ("Harrison_chinook_broodtable.csv", None, (33, 1984, 2016, 3255220, 5972522)),
        ("Kenai_Brood_Table_2023.csv", None, (49, 1968, 2016, 43757113, 162538453)),
        ("Kasilof_Sockeye_BroodTable.xlsx", None, (51, 1968, 2018, 12646882, 40979594)),
        ("yukon_chum.csv", "fall", (46, 1974, 2019, 32037450, 41534008)),
        ("Pink S_R for BC_5.5.2026.csv", "Puyallup", (32, 1959, 2021, 5872620, 9221446)),
        ("ckSkeena.csv", "Kitsumkalum", (30, 1984, 2013)),
        # The return of 2018 is all zeros, which takes a main age from each of the broods of 2012-2014.
        ("Goodnews_Sockeye_Brood_Table3.2.2023.csv", None, (31, 1981, 2011)),
    ],
)
def test_agency_files(shared_data, file, name, expected):
    broods = sr.read_stock(shared_data / "agency" / file, name).broods
    found = (len(broods), broods.index[0], broods.index[-1], broods.spawners.sum(), broods.recruits.sum())
    assert found[: len(expected)] == pytest.approx(expected, abs=0.5)


def test_agency_run_table(shared_data):
    path = shared_data / "agency" / "Sample_Run_data.csv"
    stock, raw = sr.read_stock(path), pd.read_csv(path, index_col="year")
    shares = raw.filter(regex=r"^a\d")
    parts = shares.div(shares.sum(axis=1), axis=0).mul(raw.Run, axis=0)
    assert list(stock.table.index) == list(range(1976, 2020))
    assert stock.broods.recruits[1990] == pytest.approx(
        sum(parts[c][1991 + int(c[1]) + int(c[3])] for c in parts)
    )
    assert stock.table.spawners_cv.notna().all()


def test_the_compilation_reads_as_pandas_reads_it(shared_data):
    path = shared_data / "pacific_salmon.csv"
    stocks = sr.read_stocks(path)
    for name, rows in pd.read_csv(path).groupby("stock"):
        expected = rows.sort_values("broodyear")[["broodyear", "spawners", "recruits"]]
        np.testing.assert_allclose(stocks.pop(" ".join(name.split())).broods.reset_index(), expected)
    assert not stocks


@pytest.mark.parametrize(
    ("name", "broods", "lag"), [("fraser_pink", 31, 2), ("skeena_sockeye", 28, None), ("alaska_pink", 30, 2)]
)
def test_public_sets_from_a_folder(offline, name, broods, lag):
    offline(name)
    stock = sr.load_dataset(name)
    assert (stock.name, len(stock.broods), stock.lag) == (name, broods, lag)


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A local server that holds the data set ``local``, and an empty cache."""
    (tmp_path / "local.csv").write_bytes(TABLE)
    monkeypatch.setattr("pooch.os_cache", lambda _: tmp_path / "cache")
    monkeypatch.delenv("BAYES_SR_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as http:
        threading.Thread(target=http.serve_forever, args=(0.01,), daemon=True).start()
        address = f"http://127.0.0.1:{http.server_port}/"
        monkeypatch.setitem(
            DATASETS, "local", Dataset("local.csv", "A test.", address, hashlib.sha256(TABLE).hexdigest())
        )
        yield http
        http.shutdown()


def go_offline(server):
    server.shutdown()
    server.server_close()


def test_a_download_is_cached(server):
    assert sr.load_dataset("local").broods.recruits[2001] == 30
    go_offline(server)
    assert sr.load_dataset("local").broods.recruits[2001] == 30


def test_offline_says_what_to_do(server):
    go_offline(server)
    with pytest.raises(sr.DataError, match=r"local.csv in a folder and set .* BAYES_SR_DATA"):
        sr.load_dataset("local")


def test_a_changed_file_is_refused(server, tmp_path, monkeypatch):
    (tmp_path / "local.csv").write_bytes(TABLE.replace(b"30", b"31"))
    with pytest.raises(sr.DataError, match="checksum was wrong"):
        sr.load_dataset("local")
    monkeypatch.setenv("BAYES_SR_DATA", str(tmp_path))
    with pytest.raises(sr.DataError, match="checksum differs"):
        sr.load_dataset("local")
    with pytest.raises(sr.DataError, match=r"has no SockeyeSR\.csv"):
        sr.load_dataset("skeena_sockeye")


def test_the_script_makes_the_shipped_files(tmp_path):
    runpy.run_path(str(data_folder() / "make_simulated.py"))["main"](tmp_path)
    made = {path.name: path.read_text() for path in tmp_path.iterdir()}
    assert made == {path.name: path.read_text() for path in data_folder().glob("simulated_*")}


@pytest.mark.parametrize(
    ("name", "cv"), [("sockeye", 0), ("pink", 0.3), ("chinook", 0.15), ("overfished", 0.5)]
)
def test_simulated_stocks_agree_with_their_truth(name, cv):
    stock = sr.load_dataset(f"simulated_{name}")
    truth = json.loads((data_folder() / "simulated_truth.json").read_text())[stock.name]
    true = pd.DataFrame({key: truth[key] for key in ("true_spawners", "true_recruits")}, index=truth["year"])
    shocks = (
        np.log(true.true_recruits / true.true_spawners)
        - truth["log_alpha"]
        + truth["beta"] * true.true_spawners
    )
    assert abs(shocks.mean()) < 3 * truth["sigma_process"] / np.sqrt(len(true))
    assert shocks.std() == pytest.approx(truth["sigma_process"], rel=3 / np.sqrt(2 * len(true)))
    assert np.log(stock.broods.recruits / true.true_recruits).std() <= 1.3 * cv
    assert stock.lag == truth.get("lag")
    assert stock.notes[0].startswith("Simulated")
