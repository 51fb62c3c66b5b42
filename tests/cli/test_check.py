import subprocess
import sys

import pytest
from command import run

import bayes_sr as sr


@pytest.fixture
def two_stocks(tmp_path):
    path = tmp_path / "two.csv"
    path.write_text("stock,year,Weir,R\n[b]A\x1b[2J,2001,12345,30\n[b]A\x1b[2J,2002,11,\nB,2001,many,5\n")
    return [path, "--column", "spawners=Weir"]


def test_json_holds_the_broods():
    done = run("check", "simulated_chinook", "--json", "--exclude", "1990,1992-1993", "--period", "1989-2010")
    stock = sr.load_dataset("simulated_chinook", exclude=[1990, 1992, 1993], period=(1989, 2010))
    assert done.status == 0
    assert done.json["broods"] == stock.broods.reset_index().to_dict("records")
    assert (done.json["notes"], done.json["columns"]["spawners"]) == (stock.notes, "Esc")
    assert "on request" in done.err


def test_the_table_shows_roles_and_exact_counts_and_names_stay_text(two_stocks):
    done = run("check", *two_stocks, "--stock", "[b]A\x1b[2J")
    lines = [line.split() for line in done.out.splitlines()]
    assert ["spawners", "Weir"] in lines
    assert ["2001", "12,345", "30", "used"] in lines
    assert ["2002", "11", "-", "not", "used"] in lines
    assert done.out.startswith(r"[b]A\x1b[2J")


def test_many_stocks_are_listed_with_their_faults(two_stocks):
    done = run("check", *two_stocks)
    assert done.status == 2
    assert r"[b]A\x1b[2J" in done.out
    assert "\x1b" not in done.out + done.err
    assert "row 4, column 'Weir'" in run("check", *two_stocks, "--json").json["errors"]["B"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nowhere"], "neither a file nor a data set"),
        (["nowhere.csv"], "Cannot read nowhere.csv"),
        (["simulated_pink", "--column", "Esc"], "spawners=Esc"),
        (["simulated_pink", "--exclude", "2001-1999"], "--exclude takes"),
        (["simulated_pink", "--period", "2001"], "--period takes"),
        (["simulated_pink", "--lag", "two"], "--lag"),
    ],
)
def test_bad_input_is_one_message(arguments, message):
    done = run("check", *arguments, "--json")
    assert (done.status, done.out, done.err.count("Error")) == (2, "", 1)
    assert message in done.err


@pytest.mark.parametrize("arguments", [["--help"], ["check", "simulated_pink"]])
def test_nothing_heavy_is_imported(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "bayes_sr", *arguments]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "typer" in imported
    assert not imported & {"pymc", "pytensor", "arviz", "matplotlib", "pooch", "openpyxl"}
