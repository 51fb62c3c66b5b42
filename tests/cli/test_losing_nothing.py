"""The rule for written files, through each command and its function."""

import codecs
import errno
import itertools
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import docx
import pandas as pd
import pytest
from command import run
from held_files import contents, hold
from small_stocks import brood_frame, fit

import bayes_sr as sr
from bayes_sr.batch.folder import file_stem
from bayes_sr.core.blocks import Attachment, Section, Table, tables_in
from bayes_sr.core.notes import of_kind
from bayes_sr.engine import convergence
from bayes_sr.present.cli.common import Data
from bayes_sr.present.report.content import Content
from bayes_sr.present.report.files import DEFAULT_PAGE, check_files, write_files
from bayes_sr.present.report.sections import data_table
from bayes_sr.present.report.write import check_request

CHEAP = ("--errors", "none", "--quiet")
TABLE = pd.DataFrame({"goal": [1]}, pd.Index(["Rivière"], name="stock"))
NAMES = ("data", "goal_ranges", "checks")
CONTENT = Content("one", "", "goal", "A goal", [], [], [])
SAVE = [sys.executable, "-m", "bayes_sr", "fit", "simulated_sockeye", *CHEAP, "--out", "fit.nc"]
FIT_FILE = f"b/fits/{file_stem('one')}.nc"


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """The working folder, which is also the home folder and holds one.csv."""
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.chdir(tmp_path)
    brood_frame().to_csv("one.csv", index=False)
    return tmp_path


@pytest.fixture
def no_sampling(monkeypatch):
    monkeypatch.setattr(convergence, "run_nuts", lambda *_: pytest.fail("sampling started"))


def place(path, content=None):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_bytes(Path("one.csv").read_bytes() if content is None else content)


def batch(**options):
    return sr.fit_many("one.csv", out="b", workers=1, errors="none", progress=False, **options)


def report(*names, path=DEFAULT_PAGE):
    check_files([path], NAMES)
    return write(path, names)


def write(path, names):
    written = write_files([path], CONTENT, dict.fromkeys(names, TABLE), NAMES)
    return written.paths[0], written.tables, written.notes


@pytest.mark.usefixtures("no_sampling")
@pytest.mark.parametrize(
    ("present", "command", "cause"),
    [
        ("one.csv", "fit one.csv --out ~/one.csv", "data file"),
        ("one.csv", "fit ~/one.csv --out one.csv", "data file"),
        ("one.csv", "fit one.csv --out absent/fit.nc", "absent/fit.nc"),
        ("fit.nc/mine", "fit one.csv --out fit.nc", "folder is in the way"),
        ("b/summary.csv", "batch b/summary.csv --out b", "data file"),
        ("b/summary.csv", "batch one.csv --out b", "did not write it"),
        ("b/summary.csv", "batch one.csv --out ~/absent/../b", "did not write it"),
        ("b/fits", "batch one.csv --out b", "not a folder"),
        (FIT_FILE, "batch one.csv --out b", "did not write it"),
        ("report_tables/data.csv", "report report_tables/data.csv", "data file"),
        ("report_tables/data.csv", "report one.csv", "did not write it"),
        ("x_tables/regret.csv", "report one.csv --out x.html", "did not write it"),
        ("report_tables", "report one.csv", "not a folder"),
        ("report.html", "report one.csv", "did not write it"),
        ("mine.html", "report one.csv --out mine.html", "did not write it"),
        ("mine.docx", "report one.csv --out x.html --out mine.docx", "did not write it"),
        ("a.csv", "fit --out a.csv one.csv", "not a saved result"),
        ("paper.pdf", "advise one.csv --plot paper.pdf", "not a picture"),
        ("data.html", "report data.html --out ~/data.html", "data file"),
    ],
)
def test_a_command_that_would_lose_a_file_is_refused_before_sampling(home, present, command, cause):
    place(present)
    before = contents(home)
    done = run(*command.split(), *CHEAP, *(["--workers", 1] if command.startswith("batch") else []))
    assert (done.status, done.out) == (2, "")
    assert cause in done.err
    assert contents(home) == before


@pytest.mark.usefixtures("no_sampling")
@pytest.mark.posix("symbolic links")
def test_a_link_among_the_tables_is_not_followed(home):
    Path("report_tables").mkdir()
    Path("report_tables/data.csv").symlink_to(home / "one.csv")
    assert "data file" in run("report", "report_tables/data.csv", *CHEAP).err
    Path("one.csv").rename("two.csv")
    assert "did not write it" in run("report", "two.csv", *CHEAP).err


def test_python_has_the_same_rule(home):
    for path in ("report_tables/data.csv", "b/summary.csv", "report.html"):
        place(path)
    before, result = contents(home), fit(sr.read_stock("one.csv"), errors="none")
    for attempt, cause in (
        (lambda: result.save("~/one.csv"), "data file"),
        (lambda: sr.write_report(result, tables=False), "did not write it"),
        (lambda: sr.write_report(sr.read_stock("report_tables/data.csv"), "report.docx"), "data file"),
        (lambda: sr.fit_many(brood_frame(), out="b"), "did not write it"),
        (lambda: sr.fit_many("b/summary.csv", out="~/b"), "data file"),
    ):
        with pytest.raises(sr.DataError, match=cause):
            attempt()
    assert contents(home) == before


@pytest.mark.parametrize("name", ["review.docx", "review.html"])
def test_a_named_report_is_replaced_only_until_it_is_edited(name):
    place(name, b"")
    report(path=name)
    page, _, notes = report(path=name)
    assert (page.name, notes) == (name, [])
    if name.endswith(".docx"):
        (document := docx.Document(name)).add_paragraph("My own conclusion.")
        document.save(name)
    else:
        page.write_bytes(page.read_bytes().replace(b"A goal", b"My goal"))
    edited = page.read_bytes()
    with pytest.raises(sr.DataError, match="changed since"):
        report(path=name)
    # As when it is saved during the fitting.
    assert write(name, [])[0].stem == "review-new-1"
    assert page.read_bytes() == edited


@pytest.mark.slow
def test_a_recipe_a_saved_fit_or_a_picture_replaces_only_its_like(home):
    shutil.copy("one.csv", "a.csv")
    before = contents(home)
    done = run("check", "--save-recipe", "a.csv", "one.csv")
    assert (done.status, contents(home)) == (2, before)
    assert "a.csv is in the way" in done.err
    with pytest.raises(sr.DataError, match="not a saved result"):
        fit(sr.read_stock("one.csv"), errors="none").save("a.csv")
    for _ in range(2):
        assert run("check", "one.csv", "--save-recipe", "r.toml").status == 0
        assert run("fit", "one.csv", "--out", "fit.nc", *CHEAP).status == 0
        for name in ("run.png", "run.svg", "run.pdf"):
            assert run("forecast", "simulated_chinook", "--plot", name).status == 0
    place("r.toml", edited := b"exclude = [1705]\n" + Path("r.toml").read_bytes())
    assert "changed since" in run("check", "one.csv", "--save-recipe", "r.toml").err
    assert Path("r.toml").read_bytes() == edited


def check_review(stock, *names):
    check_request(stock, list(names))


def review(stock, *names):
    """A stock's report with only its data, which needs no fit."""
    check_review(stock, *names)
    recipe = Attachment("", "recipe.toml", stock.recipe.as_toml().encode())
    content = replace(CONTENT, sections=[Section("Data", [Table("data", "", data_table(stock)), recipe])])
    return write_files(names, content, tables_in(content.sections), NAMES, True)


def test_a_report_on_other_data_leaves_the_tables_of_the_other_document():
    one, other = sr.read_stock("one.csv"), sr.read_stock(brood_frame(seed=1))
    review(one, "z.docx")
    with pytest.raises(sr.DataError, match=r"tables of z\.docx, which is a report on other data"):
        review(other, "z.html")
    assert "z.docx was not written again" in review(one, "z.html").notes[0]
    assert review(other, "z.html", "z.docx").notes == []
    assert pd.read_csv("z_tables/data.csv")["spawners"].tolist() == pytest.approx(
        other.table["spawners"].tolist()
    )


def test_a_report_is_repeated_from_its_own_recipe_even_if_that_was_edited():
    review(sr.read_stock("one.csv"), "z.html")
    recipe = Path("z_tables/recipe.toml")
    for edit in ("", "exclude = [1705, 1702]  # floods\n"):
        recipe.write_text(text := edit + recipe.read_text("utf-8"), "utf-8")
        stock = Data(data="one.csv", recipe=str(recipe)).load()
        assert review(stock, "z.html").notes == []
        assert recipe.read_text("utf-8") == text
    assert stock.excluded == (1702, 1705)
    with pytest.raises(sr.DataError, match=r"recipe\.toml"):
        check_review(stock.select(exclude=[1710]), "z.html")


def fill_disk(monkeypatch, after):
    """So many files are written, and no more."""
    written = itertools.count()

    def flush(_):
        if next(written) >= after:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", flush)


@pytest.mark.parametrize("after", range(3))
def test_a_full_disk_leaves_the_earlier_report_whole(home, monkeypatch, after):
    report("data", "goal_ranges")
    before = contents(home)
    fill_disk(monkeypatch, after)
    with pytest.raises(OSError, match="No space"):
        write_files([DEFAULT_PAGE], CONTENT, {"data": 2 * TABLE, "checks": TABLE}, NAMES)
    assert contents(home) == before


@pytest.mark.slow
def test_a_report_or_a_batch_on_a_full_disk_still_gives_its_results(home, monkeypatch):
    before = contents(home)
    fill_disk(monkeypatch, 0)
    done = run("report", "one.csv", "--json", *CHEAP)
    assert (done.status, contents(home), Path("report_tables").exists()) == (2, before, False)
    assert "No space left" in done.err
    assert done.json["goal"] == run("advise", "one.csv", "--json", *CHEAP).json["goal"]
    done = run("batch", "one.csv", "--out", "b", "--workers", 1, "--json", *CHEAP)
    assert (done.status, done.json["converged"]) == (2, True)
    assert "summary.csv could not be written" in done.err


def test_a_report_replaces_only_its_own_unchanged_files():
    page, tables, _ = report("data", "goal_ranges")
    place("report_tables/mine.csv")
    assert report("data")[2] == []
    assert sorted(path.name for path in Path("report_tables").glob("*.csv")) == ["data.csv", "mine.csv"]
    for path in (page, tables["data"]):
        path.write_bytes(path.read_bytes() + b"my remark")
        with pytest.raises(sr.DataError, match=f"{path.name} is in the way"):
            report("data")
        path.unlink()


def test_a_file_that_appears_during_the_fitting_is_left_alone(home):
    for path in ("report.html", "report_tables/data.csv", "report_tables/checks.csv"):
        place(path, b"mine")
    before = contents(home)
    page, tables, notes = write(DEFAULT_PAGE, ["data"])
    assert (page.name, tables["data"].name, len(notes)) == ("report-new-1.html", "data-new-1.csv", 3)
    assert before.items() <= contents(home).items()


def test_a_batch_takes_over_a_folder_of_release_0_2_0_but_not_an_edited_summary():
    place("b/summary.csv", b"stock,broods,first_year,last_year,errors,converged,status,error,notes\r\n")
    place(FIT_FILE, b"\x89HDF")
    place(f"b/records/{file_stem('one')}.json", b'{"stock": "one", "fingerprint": "0", "fit_bytes": 4}')
    place("b/fits/.partial-notes.txt")
    place("b/fits/.partial-0123456789ab.nc")
    assert batch().table["file"].tolist() == [FIT_FILE[2:]]
    assert [path.name for path in Path("b/fits").glob(".*")] == [".partial-notes.txt"]
    summary = Path("b/summary.csv").read_bytes()
    assert summary.startswith(codecs.BOM_UTF8)
    place("b/summary.csv", summary + b"my remark")
    with pytest.raises(sr.DataError, match="changed since"):
        batch()


def test_a_batch_refits_a_stock_whose_file_is_damaged_but_of_the_same_size():
    batch()
    whole = Path(FIT_FILE).read_bytes()
    place(FIT_FILE, whole[:5000] + b"garbage!" + whole[5008:])
    assert "unchanged" not in repr(batch())
    assert "unchanged" in repr(batch())


def test_a_fit_whose_file_is_held_open_is_shown_and_kept(monkeypatch):
    place("fit.nc", old := b"\x89HDF bayes_sr_format")
    hold(monkeypatch, "fit.nc")
    done = run("fit", "one.csv", "--out", "fit.nc", "--json", *CHEAP)
    assert (done.status, Path("fit.nc").read_bytes()) == (2, old)
    assert "fit-new-1.nc" in done.err
    goal = sr.load("fit-new-1.nc").escapement().bayes_equivalent
    assert done.json["escapement"]["bayes_equivalent"] == goal


def test_a_batch_whose_files_are_held_open_keeps_its_results(monkeypatch):
    old = batch().table["log_alpha"].item()
    with monkeypatch.context() as patch:
        hold(patch, "summary.csv", Path(FIT_FILE).name)
        done = run("batch", "one.csv", "--out", "b", "--workers", 1, "--seed", 2, *CHEAP)
    assert done.status == 2
    assert "summary-new-1.csv" in done.err
    assert "The full table is in" not in done.err
    row = pd.read_csv("b/summary-new-1.csv").iloc[0]
    assert sr.load(Path("b", row["file"])).options["seed"] == 2
    # The old fit, which is still in its place, must not pass for the new one.
    again = batch(seed=2)
    assert again.fits["one"].options["seed"] == 2
    assert again.table["log_alpha"].item() == pytest.approx(row["log_alpha"], rel=1e-12) != old


def test_a_report_whose_files_are_held_open_says_where_its_results_are(monkeypatch):
    report("data", "goal_ranges")
    shutil.copy("report.html", "named.html")
    with monkeypatch.context() as patch:
        hold(patch, "report.html", "named.html", "data.csv", "goal_ranges.csv")
        page, tables, notes = report("data")
        assert report(path="named.html")[0].name == "named-new-1.html"
    assert (page.name, tables["data"].name) == ("report-new-1.html", "data-new-1.csv")
    said = " ".join(of_kind(notes, "not_written"))
    assert all(
        words in said for words in (page.name, "data-new-1.csv", "goal_ranges.csv could not be removed")
    )
    assert report("data")[2] == []


@pytest.mark.slow
def test_a_full_disk_costs_one_line_and_not_the_results(tmp_path):
    resource = pytest.importorskip("resource")
    done = subprocess.run(
        SAVE,
        cwd=tmp_path,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, 1 << 20)),
    )
    assert (done.returncode, done.stderr.splitlines()[-1]) == (2, "Error: fit.nc: File too large.")
    assert "Escapement goal" in done.stdout
    assert not list(tmp_path.glob("*.nc"))


def test_a_first_fit_with_no_compiler_prints_no_librarys_warning(tmp_path):
    bare = {"PATH": str(tmp_path), "BAYES_SR_CACHE": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path)}
    done = subprocess.run(
        SAVE, cwd=tmp_path, env=os.environ | bare, capture_output=True, text=True, check=True
    )
    assert [line for line in done.stderr.splitlines() if not line.startswith("Note: ")] == []
