import re
from pathlib import Path

import pytest

import bayes_sr as sr
from bayes_sr.core.messages import worded
from bayes_sr.core.options import PANEL
from bayes_sr.present.app import work
from bayes_sr.present.app.controls import CONTROLS, NO_COLUMN, choice, in_labels
from bayes_sr.present.app.reading import read
from bayes_sr.present.app.settings import Settings, Source, delete_all_but, keep_uploads, parse_controls

AWKWARD = Path(__file__).parents[1] / "tables" / "awkward"
SOCKEYE = Source(example="simulated_sockeye")


def awkward(*names):
    return Source(tuple(AWKWARD / name for name in names))


@pytest.mark.parametrize(
    ("source", "values", "control"),
    [
        (awkward("recruit_percentiles.csv"), {}, "column_recruits"),
        (awkward("recruits_by_arrival.csv"), {}, "lag"),
        (awkward("long_split_returns.csv"), {}, "column_spawners"),
        (awkward("river_and_timing.csv"), {"stock": "Gone"}, "stock"),
        (SOCKEYE, {"exclude": [1800], "lag": 4}, "exclude"),
        (SOCKEYE, {"period": (1800, 1810)}, "period"),
        (SOCKEYE, {"column_spawners": "Gone", "exclude": [1980]}, "column_spawners"),
        (SOCKEYE, {"column_spawners": "Gone", "exclude": [1800]}, "column_spawners"),
        (SOCKEYE, {"sheet": ["Gone"]}, "sheet"),
        (SOCKEYE, {"encoding": "no such code"}, "encoding"),
        (SOCKEYE, {"marine_survival": 5.0}, "marine_survival"),
    ],
)
def test_the_readers_message_goes_to_the_control_that_would_mend_it(source, values, control):
    settings = Settings(source, values)
    with pytest.raises(sr.DataError) as error:
        settings.read()
    reading = read(settings)
    assert (reading.stock, reading.controls[0]) == (None, control)
    # The page offers a question's answers itself.
    assert reading.fault == (worded(error.value, PANEL) if reading.question else in_labels(error.value))
    assert not re.search(r"--[a-z]|\w=", reading.fault)


@pytest.mark.parametrize(
    ("content", "words"),
    [(b"", "empty"), (b"PK\x03\x04", "damaged"), (b"year,spawners,recruits\n2001,5,9x9\n2002,6,7", "row 2")],
)
def test_a_fault_in_the_file_is_not_blamed_on_a_setting(tmp_path, content, words):
    (path := tmp_path / "bad.csv").write_bytes(content)
    reading = read(Settings(Source((path,)), {"stock": "Earlier", "exclude": [2002]}))
    assert reading.controls == ["files"]
    assert words in reading.fault


@pytest.mark.parametrize(
    ("text", "names_a_control"),
    [
        ("year,spawners,recruits\n2001,5,9\n2002,6,7\n2001,4,8", False),
        ("year,spawners,recruits,crew\n2001,5,9,2\n2002,6,7,2\n2001,4,8,2", True),
        ("spawners,recruits\n5,9\n6,7", False),
        ("year,catch\n2001,5\n2002,6", False),
        ("2001,500,900\n2002,600,700", False),
    ],
)
def test_where_only_the_file_can_be_mended_the_page_says_so(tmp_path, text, names_a_control):
    (path := tmp_path / "bad.csv").write_text(text)
    reading = read(Settings(Source((path,))))
    assert reading.controls == ["files"]
    assert "correct the file" in reading.fault
    assert ("Correct a column" in reading.fault) == names_a_control


def test_the_counts_show_the_recruits_of_broods_that_are_not_used(tmp_path):
    rows = [
        f"{2000 + i},{900 + 70 * (i * 7 % 11)},{1000 + 13 * i},{2000.4 + 90 * (i * 5 % 13)},1"
        for i in range(16)
    ]
    rows[3], rows[15] = "2003,950,1100,2200.4,0", "2015,990,1234,,1"
    (path := tmp_path / "a.csv").write_text("\n".join(["brood year,spawners,age 4,age 5,use", *rows]))
    counts = read(Settings(Source((path,)), {"exclude": [2000]})).counts
    assert counts.loc[[2000, 2001, 2003, 2015], ["Recruits", "Used"]].to_numpy().tolist() == [
        ["3,000", "left out"],
        ["3,463", "yes"],
        ["3,300", "left out"],
        ["1,234", "incomplete"],
    ]


def test_counts_in_thousands_keep_their_fractions(tmp_path):
    (path := tmp_path / "a.csv").write_text(
        "year,spawners (thousands),recruits (thousands)\n2001,500.5,900.25\n2002,600,700"
    )
    assert read(Settings(Source((path,)))).counts.loc[2001].tolist() == ["500.5", "900.25", "yes"]


def test_a_choice_that_the_table_lacks_is_found_unless_the_file_is_broken(tmp_path):
    values = {"sheet": ["Gone"], "stock": "Gone", "column_spawners": ["Gone"]}
    for key, value in values.items():
        assert read(Settings(SOCKEYE, {key: value})).missing == [key]
    (path := tmp_path / "bad.xlsx").write_bytes(b"PK\x03\x04")
    assert read(Settings(Source((path,)), values)).missing == []


def test_a_table_that_does_not_read_still_offers_its_choices():
    assert "recruit50" in read(Settings(awkward("recruit_percentiles.csv"))).outline.headers
    several = read(Settings(awkward("river_and_timing.csv")))
    assert (several.stock, several.controls) == (None, ["stock"])
    assert several.outline.stocks == tuple(sr.read_stocks(AWKWARD / "river_and_timing.csv"))
    sheets = read(Settings(awkward("three_sheets.xlsx"))).outline.sheets
    assert len(sheets) == 3
    assert read(Settings(awkward("three_sheets.xlsx"), {"sheet": [sheets[-1]]})).outline.sheets == sheets


def test_a_table_that_needs_a_lag_says_so_beside_that_control():
    source = awkward("three_files_escapement.csv", "three_files_catch.csv")
    assert list(read(Settings(source)).hints) == ["lag"]
    mended = read(Settings(source, {"lag": 4}))
    assert len(mended.stock.broods)
    assert not mended.hints


def test_controls_become_arguments():
    given = dict.fromkeys(CONTROLS, "") | {
        "cv": " 25% ",
        "exclude": "1990, 1980-1981",
        "adult_recruits": "no",
        "column_spawners": (choice(NO_COLUMN),),
        "column_weight": NO_COLUMN,
        "column_catch": (choice("Net"), choice("a, b")),
    }
    values, faults = parse_controls(given)
    settings = Settings(SOCKEYE, values)
    assert (faults, settings.model) == ({}, {"cv": 0.25, "seed": 1})
    assert settings.reading == {
        "exclude": [1980, 1981, 1990],
        "adult_recruits": False,
        "columns": {"spawners": [NO_COLUMN], "catch": ["Net", "a, b"], "weight": None},
    }


@pytest.mark.parametrize(
    ("key", "text"),
    [
        *(("cv", text) for text in ("20", "0,2", "nan", "-0.1", "900%")),
        *(("lag", text) for text in ("4.5", "-1", "four")),
        ("exclude", "1990 1991"),
        ("period", "1990"),
        ("seed", "-1"),
        *(("watershed_km2", text) for text in ("0", "7,611", "5%", "inf")),
        ("target_accept", "95"),
        ("column_ages", (NO_COLUMN, choice("1.2"))),
    ],
)
def test_text_that_cannot_be_understood_is_never_taken_as_blank(key, text):
    values, faults = parse_controls({key: text})
    assert (values, list(faults)) == ({}, [key])


def test_a_habitat_prior_needs_both_its_settings_and_single_fish(tmp_path):
    assert list(parse_controls({"watershed_km2": "7611"})[1]) == ["life_history"]
    values, faults = parse_controls({"watershed_km2": "7611", "life_history": "ocean"})
    assert (Settings(SOCKEYE, values).model["habitat"].prior(), faults) == (
        sr.habitat_prior(7611, "ocean"),
        {},
    )
    (path := tmp_path / "a.csv").write_text(
        "year,spawners (thousands),recruits (thousands)\n2001,5,9\n2002,6,7"
    )
    with pytest.raises(sr.DataError, match="single fish"):
        work.advise(Settings(Source((path,)), values))


def test_uploads_keep_their_names_and_stay_in_their_folder(tmp_path):
    (folder := tmp_path / "kept").mkdir()

    def upload(name, text, earlier=()):
        (path := tmp_path / "upload").write_text(text)
        source = keep_uploads([{"name": name, "datapath": path}], folder, earlier)
        delete_all_but(source, folder)
        return source

    def on_disk():
        return {path.name: path.read_text() for path in tmp_path.rglob("*") if path.is_file()}

    first = upload("../../catch (thousands).csv", "a")
    assert first.files[0].parent.parent == folder
    second = upload("ages.csv", "c", upload("ages.csv", "b", first.files).files)
    assert on_disk() == {".._.._catch (thousands).csv": "a", "ages.csv": "c"}
    for name in ("..", "x" * 300):
        with pytest.raises(sr.DataError, match="Rename it"):
            upload(name, "d", second.files).read()
        assert len(on_disk()) == 2
    upload("new.csv", "e")
    assert on_disk() == {"new.csv": "e"}
