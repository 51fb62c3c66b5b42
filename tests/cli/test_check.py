import subprocess
import sys
from pathlib import Path

import pytest
from command import in_flags, run

import bayes_sr as sr

AWKWARD = Path(__file__).parents[1] / "tables" / "awkward"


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
    assert (done.json["notes"], done.json["columns"]["spawners"]) == (in_flags(stock.notes), "Esc")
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
        (["a.csv", "simulated_pink"], "only files can be joined"),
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


def test_files_and_sheets_are_joined():
    paths = [AWKWARD / f"three_files_{name}.csv" for name in ("escapement", "catch", "ages")]
    done = run("check", paths[0], "--json", *paths[1:])
    assert sum(brood["recruits"] for brood in done.json["broods"]) == pytest.approx(267827.31)
    sheets = ["--sheet", "Escapement", "--sheet", "Catch"]
    done = run("check", AWKWARD / "three_sheets.xlsx", *sheets, "--lag", 4, "--json")
    assert done.json["broods"][0] == {"brood_year": 2002, "spawners": 3712, "recruits": 5269 + 10823}


def test_escapements_alone_are_summarised(tmp_path):
    done = run("check", AWKWARD / "spawners_only.csv")
    assert done.status == 0
    assert ["escapement", "22", "946", "2,659", "5,878", "6.21"] in map(str.split, done.out.splitlines())
    assert "No curve can be fitted" in done.err
    described = run("check", AWKWARD / "spawners_only.csv", "--json").json
    assert (described["broods"], described["escapements"]["years"], len(described["years"])) == ([], 22, 22)
    (path := tmp_path / "two.csv").write_text("stock,year,esc\nA,2001,5\nA,2002,6\nB,2001,7\n")
    assert ["A", "2", "2001-2002"] in map(str.split, run("check", path).out.splitlines())


def test_the_reading_of_recruits_can_be_stated():
    arguments = ["check", AWKWARD / "recruits_by_arrival.csv", "--lag", 2, "--json"]
    plain, stated = run(*arguments).json, run(*arguments, "--recruits-by", "brood", "--adult-recruits").json
    assert (len(plain["broods"]), len(stated["broods"]), stated["yield_obstacle"]) == (16, 18, None)
    assert plain["yield_obstacle"] in plain["notes"]
    assert run("check", "simulated_pink", "--no-adult-recruits", "--json").json["yield_obstacle"]
