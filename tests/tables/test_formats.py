"""The same table, however it was saved, and clear refusals where it cannot be."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook
from table_styles import write_in_any_style, write_workbook

import bayes_sr as sr
from bayes_sr.tables.parse import grid

BROODS = [[2001, 1200, 3400.5], [2002, 850, 2100], [2003, 15300, 9000]]
HEADER = ["year", "spawners", "recruits"]
CLEAN = "year,spawners,recruits\n2001,1200,3400.5\n2002,850,2100\n2003,15300,9000\n"


def values(stock):
    return stock.broods.reset_index().to_numpy().tolist()


@pytest.mark.parametrize("seed", range(150))
def test_any_style_reads_back_the_same(seed, tmp_path):
    rng = np.random.default_rng(seed)
    years = np.sort(rng.choice(np.arange(1980, 2010), rng.integers(6, 25), replace=False))
    table = pd.DataFrame(
        {
            "spawners": np.rint(rng.lognormal(rng.uniform(6, 14), 1, len(years))) + 1,
            "recruits": np.rint(rng.lognormal(rng.uniform(6, 14), 1, len(years))) + 1,
            "spawners_cv": rng.integers(2, 60, len(years)) / 100,
        },
        index=pd.Index(years, name="year"),
    )
    table.iloc[-2:, 1] = np.nan
    path = write_in_any_style(rng, table, tmp_path)
    try:
        stock = sr.read_stock(path)
    except sr.DataError as error:
        # With CVs in percent no cell has decimals, and 1.234 is truly ambiguous; the option must settle it.
        if "decimal=" not in str(error):
            raise
        stock = sr.read_stock(path, decimal="." if "," in str(error).split("'")[1] else ",")
    pd.testing.assert_frame_equal(stock.table, table, rtol=1e-9)


def test_a_clean_table_needs_no_note(read):
    stock = read(CLEAN)
    assert (values(stock), stock.notes, stock.name, stock.lag) == (BROODS, [], "river", None)


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\nyear;spawners;recruits\n2001;1.200;3.400,5\n2002;850;2.100,0\n2003;15.300;9.000",
        '"year" "spawners" "recruits"\n"1" 2001 1200 3400.5\n"2" 2002 850 2100\n"3" 2003 15300 9000',
        "Brood year  Spawners  Total return\n2001  1200  3400.5\n2002  850  2100\n2003  15300  9000",
        "year spawners recruits\n2001    1,200  3,400.5\n2002      850    2,100\n2003   15,300    "
        "9,000\n2004      700",
        "year spawners recruits\n2000              7000\n2001     1200   3400.5\n2002      850     "
        "2100\n2003    15300     9000",
        "Brood,,Total,Return "
        "per\nYear,Escapement,Return,Spawner\n2001,1200,3400.5,3\n2002,850,2100,2\n2003,15300,9000,1",
        CLEAN.replace("recruits\n", "recruits\n,(fish),(fish)\n"),
        CLEAN + "Mean,5783,4833\n2001-2003,17350,14500\n,1,2\n1,Preliminary",
        CLEAN.replace("2003", "year,spawners,recruits\n2003"),
        CLEAN.replace("2003", "2003a").replace("2002", "2002/03").replace("850", "850*"),
        CLEAN.replace("2003", "2.003E+03").replace("850", "８５０"),
        CLEAN + "2002,850,2100\n#2004,1,2\n\x1a",
        CLEAN.replace("2100", "2100,"),
        "| year | spawners | recruits "
        "|\n|---|---|---|\n|2001|1200|3400.5|\n|2002|850|2100|\n|2003|15300|9000|",
    ],
)
def test_layouts(read, text):
    assert values(read(text)) == BROODS


def test_skipped_rows_are_noted(read):
    assert read(f"My river\n\n{CLEAN}Total,17350,14500\n").notes == [
        "Rows skipped as titles, totals or footnotes: 1, 7."
    ]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Rivière", "cp1252"), ("Озерная", "utf-8"), ("石狩川サケ", "utf-16-be"), ("Þjórsá", "utf-32")],
)
def test_encodings(save, name, encoding):
    assert sr.read_stock(save(f"stock,year,S,R\n{name},2000,1,2\n{name},2001,3,4", encoding)).name == name


@pytest.mark.parametrize("years", [2, 60])
@pytest.mark.parametrize(("name", "encoding"), [("Озерная", "cp1251"), ("石狩川サケ", "cp932")])
def test_a_code_page_of_another_alphabet_is_asked_for(save, name, encoding, years):
    rows = [f"{'' if year else name},{1950 + year},{1000 + year},{3000 + year}" for year in range(years)]
    path = save("\n".join(["stock,year,S,R", *rows]), encoding)
    with pytest.raises(sr.DataError, match="give its encoding"):
        sr.read_stock(path)
    assert sr.read_stock(path, encoding=encoding).name == name


def test_a_compressed_file_is_not_taken_for_text(tmp_path):
    (path := tmp_path / "river.csv").write_bytes(gzip.compress(CLEAN.encode(), mtime=0))
    with pytest.raises(sr.DataError, match="neither text"):
        sr.read_stock(path)


def test_a_guessed_encoding_is_noted_and_can_be_overruled(save):
    path = save("stock,year,S,R\nŁeba,2000,1,2", "cp1250")
    assert "encoding=" in sr.read_stock(path).notes[0]
    assert sr.read_stock(path, encoding="cp1250").name == "Łeba"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("year,spawners,recruits", "no row with a year"),
        ("2001,5,6\n2002,7,8", "no header row"),
        (CLEAN.replace("850", "85O"), r"river.csv, row 3, column 'spawners': '85O' is not a number"),
        (CLEAN.replace("850", "inf"), "row 3, column 'spawners'"),
        (CLEAN.replace("850", "1e300"), "too large"),
        (CLEAN.replace("850", "85%"), "is a percentage"),
        (CLEAN.replace("850", '"8,50"'), "row 3, column 'spawners'.*decimal mark"),
        (CLEAN.replace("2002", "2OO2"), "row 3, column 'year': '2OO2' is not a year"),
        (CLEAN.replace("2003", "20033"), "row 4, column 'year'"),
        (CLEAN.replace("2002", ""), "row 3, column 'year': the year is blank"),
        (CLEAN.replace("2003", "2001"), "row 4, column 'year': 2001 is repeated from row 2"),
        ("year,S,R\n98,1,2\n99,1,3\n00,2,2\n01,4,3", "Write four digits"),
        (CLEAN.replace("15300", "15,300"), "row 4 has 4 cells under 3 headers"),
        (CLEAN.replace("2001", '"2001'), "row 2: a quotation mark"),
        ("year spawners recruits\n2001 12 34\n2002 1234567\n2003 5 7\n2004 1 2", "row 3 has 2 cells"),
        (CLEAN + "year,catch,effort\n2004,1,2", "row 5: a second table"),
        ("year;S;R\n2001;1.200;3.400\n2002;850;2.100", "decimal="),
        ('year,S,R\n2001,"1,200","3,400"\n2002,"8,50","2,100"', "decimal="),
        ("year,S,R\n2001,1.200,3.400\n2002,850,2.100", "decimal="),
        ("year,S,R\n2001,1.234,3.456\n2002,850,2.123", "decimal="),
        ("year\tS\tR\n2001\t1.234\t3.456", "decimal="),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(sr.DataError, match=message):
        read(text)


@pytest.mark.parametrize(("decimal", "expected"), [(",", 1200), (".", 1.2)])
def test_decimal_settles_an_ambiguous_table(read, decimal, expected):
    assert read("year;S;R\n2001;1.200;3.400", decimal=decimal).broods.spawners[2001] == expected


@pytest.mark.parametrize(("cell", "note"), [("0", "Zero"), ("-99", "Negative"), ("#DIV/0!", "Unreadable")])
def test_unusable_values_are_left_out_with_a_note(read, cell, note):
    stock = read(CLEAN.replace("850", cell))
    assert list(stock.broods.index) == [2001, 2003]
    assert f"{note} values of 'spawners' were left out: 2002." in stock.notes


def test_data_frames():
    frame = pd.DataFrame(BROODS, columns=HEADER)
    before = frame.copy()
    dated = frame.assign(year=pd.to_datetime(frame.year.astype(str)))
    indexed = frame.set_index("year")
    for source in (
        frame,
        frame.astype(str),
        frame.convert_dtypes(),
        dated,
        indexed,
        indexed.rename_axis(None),
    ):
        assert values(sr.read_stock(source)) == BROODS
    pd.testing.assert_frame_equal(frame, before)
    assert values(sr.read_stock(sr.read_stock(frame).broods)) == BROODS


@pytest.mark.parametrize("source", [None, 3, pd.DataFrame(), "no/such/file.csv", "."])
def test_bad_sources(source):
    with pytest.raises(sr.DataError):
        sr.read_stock(source)


def test_each_sheet_is_a_stock(tmp_path):
    sheets = {"Notes": [["Read me"]], "Upper": [HEADER, *BROODS], "Lower": [HEADER, *BROODS[:2]]}
    path = write_workbook(tmp_path / "book.xlsx", sheets)
    assert {name: len(stock.broods) for name, stock in sr.read_stocks(path).items()} == {
        "Upper": 3,
        "Lower": 2,
    }
    for choice in ({"stock": "Lower"}, {"sheet": "lower"}, {"sheet": 3}):
        assert values(sr.read_stock(path, **choice)) == BROODS[:2]
    with pytest.raises(sr.DataError, match="'Upper', 'Lower'"):
        sr.read_stock(path)
    with pytest.raises(sr.DataError, match="no sheet 'Middle'"):
        sr.read_stock(path, sheet="Middle")


def test_a_formula_without_a_value_is_not_a_blank(tmp_path):
    path = write_workbook(tmp_path / "book.xlsx", {"a": [HEADER, *BROODS, [2004, 5, "=B5*2"]]})
    with pytest.raises(sr.DataError, match=r"row 5, column 'recruits': '=B5\*2' is a formula"):
        sr.read_stock(path)


def test_a_cell_shown_as_a_percentage_is_divided_once(tmp_path):
    path = write_workbook(tmp_path / "book.xlsx", {"a": [[*HEADER, "Esc CV (%)"], [2001, 5, 6, 0.07]]})
    book = load_workbook(path)
    book.active["D2"].number_format = "0%"
    book.save(path)
    assert sr.read_stock(path).table.spawners_cv[2001] == pytest.approx(0.07)


def test_damaged_and_old_workbooks(tmp_path):
    path = write_workbook(tmp_path / "book.xlsx", {"a": [HEADER, *BROODS]})
    for data, message in (
        (path.read_bytes()[:900], "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "old .xls"),
    ):
        path.write_bytes(data)
        with pytest.raises(sr.DataError, match=message):
            sr.read_stock(path)


def test_limits(tmp_path, read):
    with (big := tmp_path / "big.csv").open("wb") as file:
        file.truncate(grid.MAX_FILE_BYTES + 1)
    with zipfile.ZipFile(
        packed := tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as book:
        book.writestr("xl/sharedStrings.xml", bytes(grid.MAX_UNPACKED_BYTES + 1))
    long = pd.DataFrame(np.ones((grid.MAX_ROWS + 1, 3)), columns=HEADER)
    for source, message in ((big, "50,000,000 bytes"), (packed, "when unpacked"), (long, "200,000 rows")):
        with pytest.raises(sr.DataError, match=message):
            sr.read_stock(source)
    for text, message in (
        (CLEAN + "2004,1,2\n" * grid.MAX_ROWS, "200,000 rows"),
        (CLEAN + "9999,,", "5,000 years"),
        ("year,S,R" + ",x" * grid.MAX_COLUMNS + "\n2001,1,2", "1,000 columns"),
    ):
        with pytest.raises(sr.DataError, match=message):
            read(text)


@pytest.mark.parametrize(
    "label", ["10yr avg", "5-year mean", "Avg2001-02", "Last 10 years", "2001-2002 average"]
)
def test_a_summary_among_the_years_is_skipped(read, label):
    assert values(read(CLEAN.replace("2003", f"{label},1025,2750\n2003"))) == BROODS


@pytest.mark.parametrize("code", ["-989898", "-999", "-9999.0", "−99"])
def test_a_code_is_missing_in_every_column(read, code):
    text = "year,S,R,S cv,weight,use,SST\n2001,10,30,0.1,1,1,-1.5\n2002,20,50,_,_,_,_\n2003,_,_,0.1,1,0,2\n"
    stock = read(f"{text}_,_,_,_,_,_,_".replace("_", code))
    np.testing.assert_equal(stock.broods.to_numpy(), [[10, 30, 0.1, 1], [20, 50, np.nan, 1]])
    np.testing.assert_equal(stock.covariates.SST.to_numpy(), [-1.5, np.nan, 2])
    assert any("in 'SST' was taken to mean a missing value: 2002" in note for note in stock.notes)


def test_nines_are_a_code_only_where_they_stand_apart(read):
    assert values(read(CLEAN + "2004,999999,5")) == BROODS
    assert values(read(CLEAN + "2004,5,9999"))[-1] == [2004, 5, 9999]


@pytest.mark.parametrize("remark", ["not back yet", "due in 2008", "(incomplete)", "age 5 still at sea"])
def test_a_remark_for_fish_still_to_come(read, remark):
    stock = read(f"{CLEAN}2004,700,{remark}")
    assert (values(stock), stock.table.spawners[2004]) == (BROODS, 700)
    assert f"Remarks in 'recruits', as '{remark}', were passed over: 2004." in stock.notes


def test_words_amid_the_counts(read):
    assert list(read(CLEAN.replace("850", "no survey")).broods.index) == [2001, 2003]
    for text in (CLEAN.replace("850", "many"), CLEAN.replace("9000", "about 9000")):
        with pytest.raises(sr.DataError, match="is not a number"):
            read(text)


def test_a_row_of_units_is_heeded(read):
    stock = read("year,S,R\n,thousands,millions\n2001,700,3")
    assert stock.broods.loc[2001].tolist() == [700, 3000]
