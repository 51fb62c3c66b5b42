"""Made-up tables that are each awkward in one way, against their known right readings."""

import json
from pathlib import Path

import pytest

import bayes_sr as sr
from bayes_sr.core.notes import Note

FOLDER = Path(__file__).parent / "awkward"
CASES = {case["files"][0]: case for case in json.loads((FOLDER / "expected.json").read_text())}
NO_YIELD = {name for name in CASES if name.startswith(("recruits_by_arrival", "tonnes", "smolt"))}


@pytest.mark.parametrize("name", CASES)
def test_the_right_reading(name):
    case = CASES[name]
    paths = [FOLDER / file for file in case["files"]]
    stock = sr.read_stock(paths if len(paths) > 1 else paths[0], **case["options"])
    broods = stock.broods
    found = (len(broods), broods.index[0], broods.index[-1], broods.spawners.sum(), broods.recruits.sum())
    expected = [case[key] for key in ("broods", "first", "last", "spawners", "recruits")]
    assert found == pytest.approx(expected, abs=0.01)
    assert all(isinstance(note, Note) for note in stock.notes)
    warnings = [note.kind for note in stock.notes if note.level == "warning"]
    assert warnings == (["no_yield"] if name in NO_YIELD else [])
    assert (stock.yield_obstacle is not None) == (name in NO_YIELD)


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if case["options"]])
def test_the_message_names_the_option_that_is_needed(name):
    (option,) = CASES[name]["options"]
    with pytest.raises(sr.DataError, match=f"{option}="):
        sr.read_stock(FOLDER / name)


def test_percentiles_are_not_ages():
    stock = sr.read_stock(FOLDER / "recruit_percentiles.csv", columns={"recruits": "recruit50"})
    assert "ages" not in stock.columns
    assert stock.notes == ["Columns with no role: 'recruit20', 'recruit80'."]
