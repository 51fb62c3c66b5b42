"""The table's own arithmetic checks the reading."""

import numpy as np
import pandas as pd
import pytest
from table_styles import write_workbook

import bayes_sr as sr

AGES = ["age 3", "age 4", "age 5"]


@pytest.mark.parametrize(
    "headers",
    [
        "Ages 1.1|1.2|1.3",
        "1.1|Number of sockeye produced 1.2|1.3",
        "1.1|1.2|Total return 1.3",
        "Return 1.1|Return 1.2|Return 1.3",
        "3|Returns by age 4|5",
        "1.1|1.2|1.3 or 2.2",
        "1.1|1.2/2.1|1.3 + 2.2",
        "X1.1|X1.2|X1.3.or.2.2",
        "r1.1|r1.2+r2.1|r1.3",
        "1.1|1.2|Age 5+",
        "age 3|age 4|age 5-6",
        "age 3|age 4|ages 5 & 6",
        "age 3|age 4|age 5 and older",
        "Age 3 (jacks)|Age 4|Age 5",
        "Age.3|Age.4|Age.5",
        "rec3|rec4|rec5",
        "3.0|4.0|5.0",
        "TR3|TR4|TR5",
        "3 yr olds|4 yr olds|5 yr olds",
        "r3|R4 (prelim)|r5",
    ],
)
def test_no_age_is_dropped_for_its_header(river, headers):
    river.check(sr.read_stock(river.broods(headers.split("|"))))


@pytest.mark.parametrize("under", range(3))
def test_a_heading_over_any_age(river, tmp_path, under):
    heading = ["Brood", None, *("Age class" if i == under else None for i in range(3))]
    body = river.broods(AGES).reset_index().astype(object).replace(np.nan, None).to_numpy().tolist()
    path = write_workbook(tmp_path / "a.xlsx", {"a": [heading, ["year", "Esc", 1.1, 1.2, 1.3], *body]})
    river.check(sr.read_stock(path))


@pytest.mark.parametrize("headers", ["age 3|four|age 5", "Jacks|age 4|age 5", "age 3|age 4|age five"])
def test_a_column_among_the_ages_is_counted_or_refused(river, headers):
    headers = headers.split("|")
    (odd,) = set(headers) - set(AGES)
    with pytest.raises(sr.DataError, match=f"no age in '{odd}'.*'ages': "):
        sr.read_stock(river.broods(headers))
    for stock in (
        sr.read_stock(river.broods(headers, recruits=river.recruits)),
        sr.read_stock(river.broods(headers), columns={"ages": headers}),
    ):
        assert stock.broods.recruits.loc[:2014].tolist() == river.recruits.dropna().tolist()
        assert any(f"no stated age: '{odd}'" in note for note in stock.notes)


@pytest.mark.parametrize("header", ["Other", "Older", "unaged"])
def test_other_ages_are_added(river, header):
    table = river.broods(AGES, **{header: 100.0})
    table["age 4"] -= 100
    assert f"'{header}'" in river.check(sr.read_stock(table))


def test_errors_among_the_ages_are_not_fish(river):
    table = river.broods(AGES, **{"Mean age": 4.1})
    table.insert(2, "SE of age 3", 50.0)
    river.check(sr.read_stock(table))


@pytest.mark.parametrize("unreturned", [0, np.nan])
def test_a_bare_total_that_is_partial(river, unreturned):
    table = river.broods(["TR3", "TR4", "TR5"], Total=river.by_brood.sum(axis=1)).fillna(unreturned)
    table.insert(1, "TR2", 0)
    table.loc[2001, ["TR2", "TR3", "TR4", "TR5"]] = np.nan
    stock = sr.read_stock(table.rename(columns={"spawners": "Escape"}))
    river.check(stock)
    assert stock.columns["recruits"] == "Total"


def test_unknown_headers_that_add_up(river):
    headers = ["Q3", "Q4", "Q5"]
    river.check(sr.read_stock(river.broods(headers, recruits=river.by_brood.sum(axis=1))))
    with pytest.raises(sr.DataError, match="could be the return by age"):
        sr.read_stock(table := river.broods(headers, Total=river.by_brood.sum(axis=1)))
    river.check(sr.read_stock(table, columns={"ages": headers}))
    # Catch by age adds up to its total too.
    table = river.broods(["catch age 3", "catch age 4", "catch age 5"], Total=river.recruits)
    assert sr.read_stock(table).broods.empty


@pytest.mark.parametrize("header", ["recruits", "Total"])
@pytest.mark.parametrize("factor", [0.7, 1.5])
def test_a_total_that_is_not_the_sum_is_pointed_out(river, header, factor):
    table = river.broods(AGES, **{header: factor * river.recruits})
    if header == "Total":
        with pytest.raises(sr.DataError, match=f"'age 5' typically add up to {1 / factor:.0%} of 'Total'"):
            sr.read_stock(table)
    else:
        (warning,) = (note for note in sr.read_stock(table).notes if note.level == "warning")
        assert "not the sum of the ages in: 2000-2014" in warning
    river.check(sr.read_stock(table, columns={"recruits": None, "ages": AGES}))
    named = sr.read_stock(table, columns={"recruits": header})
    assert named.broods.recruits[2000] == pytest.approx(factor * river.recruits[2000])


def test_one_wrong_total_is_a_warning(river):
    table = river.broods(AGES, recruits=river.recruits)
    table.loc[2004, "recruits"] *= 2
    (note,) = (note for note in sr.read_stock(table).notes if note.level == "warning")
    assert (note.kind, note[-5:]) == ("doubtful_reading", "2004.")


def test_a_return_beside_recruits_is_the_run(river):
    table = river.broods(AGES, **{"Total return": river.run, "Recruits": river.recruits})
    river.check(sr.read_stock(table))


def test_a_total_without_jacks_or_in_other_units(river):
    table = river.broods(AGES, recruits=river.by_brood.sum(axis=1))
    thousands = table.assign(**{age: table[age] / 1000 for age in AGES})
    river.check(sr.read_stock(thousands))
    table.insert(1, "age 2", 3000.0)
    assert "without 'age 2'" in river.check(sr.read_stock(table))


def test_ages_in_a_stated_unit_are_converted(river):
    table = river.broods([f"{age} (thousands)" for age in AGES])
    table.iloc[:, 1:] /= 1000
    river.check(sr.read_stock(table.rename(columns={"spawners": "spawners (fish)"})), ["mixed_units"], 1000)


@pytest.mark.parametrize("headers", [("rec_2", "rec_3"), ("R2", "R3"), ("recruits4", "recruits5")])
def test_other_estimates_are_not_ages(river, headers):
    others = dict(zip(headers, [1.1 * river.recruits.loc[:2010], 0.9 * river.recruits], strict=True))
    stock = sr.read_stock(river.table(spawners=river.spawners, rec=river.recruits, **others))
    assert "left out" not in river.check(stock)
    assert set(stock.covariates) == set(headers)


def test_other_estimates_of_any_size_or_extent(river):
    table = river.table(spawners=river.spawners, rec=river.recruits)
    for second, third in ((0.3 * river.recruits, 0.4 * river.recruits), (river.recruits.fillna(5), np.nan)):
        stock = sr.read_stock(table.assign(rec_2=second, rec_3=third))
        assert "left out" not in river.check(stock)
        assert "ages" not in stock.columns


def test_estimates_with_no_total_are_refused(river):
    table = river.table(spawners=river.spawners, rec_1=river.recruits, rec_2=1.1 * river.recruits)
    with pytest.raises(sr.DataError, match="could be the return by age"):
        sr.read_stock(table.rename_axis("brood year"))
    river.check(sr.read_stock(table, columns={"recruits": "rec_1"}))


@pytest.mark.parametrize("form", ["shares", "counts"])
def test_ages_by_return_year_show_partial_totals(river, form):
    ages = (river.shares if form == "shares" else river.by_return).add_prefix("age")
    table = ages.assign(spawners=river.spawners, run=river.run, recruits=river.by_brood.sum(axis=1))
    river.check(sr.read_stock(table))


def test_diagonals_show_that_ages_are_by_brood(river):
    table = river.broods(AGES, run=river.run).rename_axis("year").loc[:2014]
    river.check(sr.read_stock(table))


@pytest.mark.parametrize("whole", [1, 100])
def test_shares_that_lack_an_age_are_refused(river, whole):
    table = (whole * river.shares[[3, 4]]).add_prefix("age ").assign(esc=river.spawners, run=river.run)
    with pytest.raises(sr.DataError, match=f"'age 3', 'age 4' typically add up to .*% of {whole}"):
        sr.read_stock(table)
    assert len(sr.read_stock(table, columns={"ages": AGES[:2]}).broods) == 16


def test_a_run_that_is_not_the_sum_of_its_ages_is_refused(river):
    table = river.by_return[[3, 4]].add_prefix("age ").assign(esc=river.spawners, run=river.run)
    with pytest.raises(sr.DataError, match=r"add up to \d\d% of the run"):
        sr.read_stock(table)


def test_the_escapements_ages_are_not_recruits(river):
    table = river.shares.mul(river.spawners, axis=0).add_prefix("age ").assign(esc=river.spawners)
    assert sr.read_stock(table.rename_axis("brood year")).broods.empty
    assert "same ages" in river.check(sr.read_stock(table.assign(catch=river.catch)))


def test_catch_and_escapement_by_age_make_up_the_run(river):
    parts = {"esc": river.by_return * [0.5, 0.3, 0.2], "catch": river.by_return * [0.5, 0.7, 0.8]}
    table = pd.concat([part.add_prefix(f"{name} age ") for name, part in parts.items()], axis=1)
    stock = sr.read_stock(table.assign(**{name: part.sum(axis=1) for name, part in parts.items()}))
    np.testing.assert_allclose(stock.broods.recruits, river.recruits.dropna())


def run_table(river, **columns):
    return river.shares.add_prefix("p").assign(escapement=river.spawners, **columns)


def test_a_run_that_is_not_catch_plus_spawners(river):
    table = run_table(river, catch=river.catch, run=river.spawners + 0.2 * river.catch)
    with pytest.raises(sr.DataError, match=r"spawners plus 'catch' is typically .* of 'run'"):
        sr.read_stock(table)
    river.check(sr.read_stock(table, columns={"run": None}))


@pytest.mark.parametrize("run", ["Inriver run", "In-river Run", "Terminal run"])
def test_a_run_that_adds_up_without_the_catch_at_sea_is_not_the_whole(river, run):
    catches = {"Marine harvest": 0.7 * river.catch, "Inriver harvest": 0.3 * river.catch}
    table = run_table(river, **catches, **{run: river.run - 0.7 * river.catch})
    with pytest.raises(sr.DataError, match="could each be the catch") as caught:
        sr.read_stock(table)
    river.check(sr.read_stock(table, columns={"catch": caught.value.settings[0].value}))
    river.check(sr.read_stock(table.assign(**{"Total run": river.run})))


def test_other_removals_make_up_the_run(river):
    table = run_table(river, catch=0.5 * river.catch, run=river.run)
    river.check(sr.read_stock(table.assign(broodstock=0.2 * river.catch, sport=0.3 * river.catch)))
    river.check(sr.read_stock(table, columns={"run": "run"}))


def test_a_blank_total_waits_for_every_age(river):
    table = river.broods(AGES, **{"age 6": 0.0}, recruits=river.recruits)
    table.loc[[2003, 2014], "recruits"] = np.nan
    table.loc[2014:, "age 6"] = np.nan
    stock = sr.read_stock(table)
    assert stock.broods.recruits.to_dict() == river.recruits.loc[:2013].to_dict()


def test_stocks_aged_in_different_notations(river):
    tables = [river.broods(["r1.1", "r1.2", "r1.3"], stock="A"), river.broods(["r3", "r4", "r5"], stock="B")]
    for stock in sr.read_stocks(pd.concat(tables)).values():
        river.check(stock)


def test_a_stock_whose_recruits_are_in_the_other_column(river):
    base = river.table(spawners=river.spawners)
    tables = [base.assign(stock="A", rec_total=river.recruits), base.assign(stock="B", rec=river.recruits)]
    with pytest.raises(sr.DataError, match="only 0 of") as caught:
        sr.read_stocks(pd.concat(tables))
    for stock in sr.read_stocks(
        pd.concat(tables), columns={"recruits": caught.value.settings[0].value}
    ).values():
        river.check(stock)


@pytest.mark.parametrize("header", ["1.3 (incl. 2.2)", "1.3,2.2", "2021-01-03", "", "big ones"])
def test_a_last_age_with_an_unreadable_header_is_refused(river, header):
    with pytest.raises(sr.DataError, match="found no age in"):
        sr.read_stock(river.broods(["1.1", "1.2", header]))


def test_other_columns_beside_the_ages_are_no_cause_to_refuse(river):
    for more in ({"Yield": river.recruits - river.spawners}, {"flow": 0.5 * river.run}, {"SST": 9.5}):
        river.check(sr.read_stock(river.broods(AGES, **more)))


def test_a_return_by_age_that_nothing_dates(river):
    table = river.by_return.add_prefix("age").assign(esc=river.spawners, Return=river.run)
    with pytest.raises(sr.DataError, match="by brood year or by return year"):
        sr.read_stock(table)
    river.check(sr.read_stock(table, columns={"return_year": "year"}))
    river.check(sr.read_stock(river.broods(AGES, Return=river.recruits).rename_axis("year")))


def test_an_age_sample_is_not_recruits(river):
    table = (250 * river.shares).round().add_prefix("age").assign(esc=river.spawners)
    assert sr.read_stock(table.rename_axis("brood year")).broods.empty
    river.check(sr.read_stock(table.assign(Total=250, recruits=river.recruits)))


def test_a_run_that_lacks_a_main_age_is_left_out(river):
    table = river.by_return.add_prefix("run age ").assign(esc=river.spawners)
    table.loc[2010, "run age 4"] = np.nan
    assert (
        sr.read_stock(table).broods.recruits.to_dict()
        == river.recruits.dropna().drop([2005, 2006, 2007]).to_dict()
    )


def test_an_old_brood_that_lacks_a_main_age_is_left_out(river):
    table = river.broods(AGES)
    table.loc[2004, "age 5"] = np.nan
    assert sr.read_stock(table).broods.recruits.to_dict() == river.recruits.dropna().drop(2004).to_dict()


def test_one_fishery_is_not_the_catch(river):
    table = run_table(river, **{"Sport catch": 0.25 * river.catch, "Commercial": 0.75 * river.catch})
    with pytest.raises(sr.DataError, match="could each be the catch") as caught:
        sr.read_stock(table)
    river.check(sr.read_stock(table, columns={"catch": caught.value.settings[0].value}))
    for total in (river.catch, river.run):
        river.check(sr.read_stock(table.assign(Total=total)))
