import csv
import io

import pandas as pd
import pytest

from bayes_sr.io.write import atomic_path, csv_text, write_text


def test_a_failed_write_leaves_the_old_file(tmp_path):
    write_text(path := tmp_path / "goal.txt", "old")

    def fail():
        with atomic_path(path) as scratch:
            scratch.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fail()
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"goal.txt": "old"}


def test_errors_name_the_users_path(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"goal\.txt"):
        write_text(tmp_path / "absent" / "goal.txt", "")
    with pytest.raises(IsADirectoryError):
        write_text(tmp_path, "")


def test_text_cannot_become_a_formula_but_numbers_stay_numbers():
    names = pd.Index(["=1+1", " @x", "a\r=b", "Taku"], name="+stock")
    text = csv_text(pd.DataFrame({"value": [-1.5, 0.1, None, 2]}, index=names))
    assert list(csv.reader(io.StringIO(text, newline=""))) == [
        ["'+stock", "value"],
        ["'=1+1", "-1.5"],
        ["' @x", "0.1"],
        ["a\r=b", ""],
        ["Taku", "2.0"],
    ]
