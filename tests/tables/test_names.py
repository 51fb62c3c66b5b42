"""Which rows are of which stock."""

import pandas as pd
import pytest

import bayes_sr as sr


def stack(*stocks):
    """Six years for each dict of labels. A ``start`` moves its years, and each has its own spawners."""
    return pd.DataFrame(
        {"year": labels.get("start", 2001) + i, "spawners": 100 * number + i, "recruits": 900}
        | {header: label for header, label in labels.items() if header != "start"}
        for number, labels in enumerate(stocks, start=1)
        for i in range(6)
    )


@pytest.mark.parametrize(
    ("stocks", "names"),
    [
        ([{"CUnm": "A", "CUid": 1}, {"CUnm": "B", "CUid": 2}], ["A", "B"]),
        ([{"season": "fall"}, {"season": "spring"}], ["fall", "spring"]),
        ([{"season": "fall"}, {"season": "spring", "start": 2011}], ["fall", "spring"]),
        ([{"river": "A"}, {"river": "B", "start": 2011}], ["A", "B"]),
        (
            [
                {"Label": "Main", "Infill": False, "stock": "A"},
                {"Label": "Alt", "Infill": True, "stock": "A"},
            ],
            ["A Main", "A Alt"],
        ),
        (
            [{"stock": "A", "label": None}, {"stock": "A", "label": "new"}, {"stock": "B", "label": None}],
            ["A", "A new", "B"],
        ),
        ([{"stock": "A", "version": 1}, {"stock": "A", "version": 2}], ["A 1", "A 2"]),
        (
            [{"stock": "A", "AssessmentYear": 2020}, {"stock": "A", "AssessmentYear": 2021}],
            ["A 2020", "A 2021"],
        ),
        ([{"x": a, "z": b} for a in "AB" for b in "CD"], ["A C", "A D", "B C", "B D"]),
        ([{"stock": "A", "method": "weir"}, {"stock": "A", "method": "sonar", "start": 2011}], ["A"]),
        ([{"stock": "A", "species": "Coho"}, {"stock": "A", "species": "COHO", "start": 2011}], ["A"]),
    ],
)
def test_labels_that_tell_stocks_apart(stocks, names):
    found = sr.read_stocks(stack(*stocks))
    assert list(found) == names
    assert [stock.broods.spawners.iloc[0] for stock in found.values()] == [
        100 * (i + 1) for i in range(len(names))
    ]


def test_a_season_before_the_year(save):
    table = stack({"season": "fall"}, {"season": "spring"})[["season", "year", "spawners", "recruits"]]
    assert sr.read_stock(save(table.to_csv(index=False)), "spring").broods.spawners[2002] == 201


def test_a_timing_that_changes_by_year_is_one_stock():
    table = stack({"stock": "A"}, {"stock": "A", "start": 2007}).assign(run_timing=["early", "late"] * 6)
    assert len(sr.read_stock(table).broods) == 12


def test_several_columns_can_be_named():
    table = stack({"p": 1, "q": 7}, {"p": 1, "q": 8})
    with pytest.raises(sr.DataError, match="'stock': HEADER"):
        sr.read_stocks(table)
    assert list(sr.read_stocks(table, columns={"stock": ["p", "q"]})) == ["1 7", "1 8"]


def test_a_stray_point_in_one_part_of_a_name():
    table = stack({"river": "Taku", "timing": "Early"}, {"river": "Taku", "timing": "Late"})
    table.loc[0, "river"] = "Taku."
    assert len(sr.read_stock(table, "Taku Early").broods) == 6


def test_two_merged_columns():
    table = stack(*({"river": river, "timing": timing} for river in "AB" for timing in ("Early", "Late")))
    table["river"] = table.river.where(table.index % 12 == 0)
    table["timing"] = table.timing.where(table.index % 6 == 0)
    assert sr.read_stock(table, "B Early").broods.spawners.tolist() == list(range(300, 306))


@pytest.mark.parametrize("header", ["adults", "Total adults", "stock", "Stock size"])
def test_rounded_spawners_under_a_vague_header(header):
    counts = [200, 300, 200, 200, 500, 300, 200, 500, 300, 300, 200, 500]
    table = pd.DataFrame({"year": range(2001, 2013), header: counts, "recruits": 900})
    assert sr.read_stock(table).broods.spawners.tolist() == counts
    basins = pd.concat([table.assign(basin="North", recruits=800), table.assign(basin="South")])
    assert sr.read_stock(basins, "South").broods.spawners.tolist() == counts


def test_a_stocks_number_is_never_its_spawners():
    table = stack({"stock": 1}, {"stock": 2}).drop(columns="spawners")
    for rows in (table, table.sort_values("year")):
        with pytest.raises(sr.DataError, match="no column for spawners"):
            sr.read_stocks(rows)
