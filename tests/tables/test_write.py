import codecs
import csv
import io
import os
from pathlib import Path

import pandas as pd
import pytest
from held_files import contents, hold
from small_stocks import brood_frame

import bayes_sr as sr
from bayes_sr.storage.safe_writing import Staged, check_outputs, csv_bytes, write_bytes


def test_a_failed_write_leaves_the_old_file(tmp_path):
    write_bytes(path := tmp_path / "goal.txt", b"old")

    def fail():
        with Staged({path: b"new", tmp_path / "more.txt": b"new"}):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fail()
    assert contents(tmp_path) == {"goal.txt": b"old"}


@pytest.mark.parametrize("attempt", [check_outputs, lambda path: write_bytes(path, b"")])
def test_errors_name_the_users_path(tmp_path, attempt):
    with pytest.raises(FileNotFoundError, match=r"goal\.txt"):
        attempt(tmp_path / "absent" / "goal.txt")
    with pytest.raises(IsADirectoryError):
        attempt(tmp_path)
    with pytest.raises(OSError, match="too long"):
        attempt(tmp_path / ("x" * 300))
    assert contents(tmp_path) == {}


def test_two_outputs_cannot_share_a_file(tmp_path):
    check_outputs(tmp_path / "a.nc", None, tmp_path / "a.png")
    with pytest.raises(sr.DataError, match="a file of its own"):
        check_outputs(tmp_path / "a.nc", f"{tmp_path}/./a.nc")


@pytest.fixture
def data(tmp_path, monkeypatch):
    """A file in the home folder, which is also the working one, that has been read."""
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.chdir(tmp_path)
    brood_frame().to_csv("one.csv", index=False)
    sr.read_stock("one.csv")
    return tmp_path / "one.csv"


@pytest.mark.parametrize(
    "spelling",
    [
        *["one.csv", "~/one.csv", "absent/../one.csv", "one.csv/", "hard.nc"],
        *[
            pytest.param(link, marks=pytest.mark.posix("symbolic links"))
            for link in ("soft.nc", "here/one.csv")
        ],
    ],
)
def test_an_input_is_never_replaced_however_it_is_spelt(data, spelling):
    if spelling in ("soft.nc", "here/one.csv"):
        Path("soft.nc").symlink_to(data)
        Path("here").symlink_to(data.parent)
    os.link(data, "hard.nc")
    before = data.read_bytes()
    with pytest.raises(sr.DataError, match="would overwrite the data file"):
        write_bytes(spelling, b"new")
    assert Path("hard.nc").read_bytes() == data.read_bytes() == before


def test_an_input_is_followed_when_it_is_moved_or_saved_again(data):
    moved = data.rename("moved.csv")
    data.write_text("as Excel saved it again")
    for path in (moved, data):
        with pytest.raises(sr.DataError, match="data file"):
            check_outputs(path)
    data.unlink()
    for content in (b"first", b"second"):
        write_bytes(data, content)
    assert data.read_bytes() == b"second"


def test_what_cannot_replace_a_file_is_kept_beside_it(tmp_path, monkeypatch):
    (path := tmp_path / "goal.txt").write_text("old")
    (tmp_path / "goal-new-1.txt").write_text("mine")
    hold(monkeypatch, "goal.txt")
    with pytest.raises(OSError, match=r"new results are in .*goal-new-2\.txt"):
        write_bytes(path, b"new")
    assert contents(tmp_path) == {"goal.txt": b"old", "goal-new-1.txt": b"mine", "goal-new-2.txt": b"new"}


def test_excel_is_told_that_the_text_is_utf_8():
    written = csv_bytes(pd.DataFrame({"goal": [1]}, pd.Index(["Rivière"], name="stock")))
    assert written == codecs.BOM_UTF8 + "stock,goal\r\nRivière,1\r\n".encode()


def test_text_cannot_become_a_formula_but_numbers_stay_numbers():
    names = pd.Index(["=1+1", " @x", "a\r=b", "Taku"], name="+stock")
    text = csv_bytes(pd.DataFrame({"value": [-1.5, 0.1, None, 2]}, index=names)).decode("utf-8-sig")
    assert list(csv.reader(io.StringIO(text, newline=""))) == [
        ["'+stock", "value"],
        ["'=1+1", "-1.5"],
        ["' @x", "0.1"],
        ["a\r=b", ""],
        ["Taku", "2.0"],
    ]
