"""A review of the current goal, from the pages to the documents."""

import html
import io
import re
import zipfile
from unittest.mock import Mock

import docx
import pandas as pd
import pytest
from app_pages import (
    FITTED,
    TROUBLED,
    UNLABELLED,
    download,
    drawing,
    get_goal,
    hidden_columns,
    move_range,
    press,
    row,
    turn_to,
    unfold,
)
from command import run
from shown_code import shell_arguments

import bayes_sr as sr
from bayes_sr.core.display import Display
from bayes_sr.core.formatting import format_chance, format_number
from bayes_sr.present.report.write import SECTIONS

pytestmark = pytest.mark.browser

# The words in tables that lie on two lines.
BROKEN_WORDS = r"""() => [...document.querySelectorAll(".tab-pane.active :is(th, td)")]
    .flatMap(({ firstChild }) => [...(firstChild?.data ?? "").matchAll(/\w+/g)].filter((word) => {
        const range = new Range();
        range.setStart(firstChild, word.index);
        range.setEnd(firstChild, word.index + word[0].length);
        return range.getClientRects().length > 1;
    }).map((word) => word[0]))"""

# Each figure of a table, with the labels of its row and its column.
CELLS = """(table) => {
    const text = ({ cells }) => [...cells].map((cell) => cell.textContent.trim().split(/\\s+/).join(" "));
    const [head, ...rows] = [table.rows[0], ...table.tBodies[0].rows].map(text);
    return rows.flatMap(([label, ...cells]) => cells.map((cell, i) => `${label} | ${head[i + 1]} | ${cell}`));
}"""


def cells_in_word(content):
    """The same for every table of a Word document."""
    found = set()
    for table in docx.Document(io.BytesIO(content)).tables:
        head, *rows = ([" ".join(cell.text.split()) for cell in line.cells] for line in table.rows)
        found |= {f"{line[0]} | {head[i]} | {line[i]}" for line in rows for i in range(1, len(line))}
    return found


def assert_written(page):
    """Fail as soon as the report does, and not when the wait for its links runs out."""
    page.locator("#report :is(.links, .fault)").wait_for(timeout=FITTED)
    assert page.locator("#report .fault").all_text_contents() == []


def words_of(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", markup)).split())


def test_the_report_and_the_pages_agree_at_another_seed(app, new_tab, expect, monkeypatch, tmp_path):
    page = new_tab()
    page.select_option("#example", "simulated_sockeye")
    page.get_by_label("Age at return").fill("4")
    page.get_by_label("Curve for the goal").select_option("median")
    unfold(page, "More about the model")
    page.get_by_label("Seed").fill("7")
    get_goal(page)
    turn_to(page, "Current goal")
    page.fill("#current", "70-150")
    expect(page.locator("#verdict")).to_contain_text("table's unit")
    for name in ("grounds", "forecast", "projection", "report", "code"):
        expect(page.locator(f"#{name}")).to_contain_text("The goal on the Current goal page cannot be used")
    expect(page.locator("#forecast .result, #projection .result")).to_have_count(0)
    page.fill("#current", "1980: 40,000; 2000: 70,000-150,000")
    expect(page.locator("#verdict")).to_contain_text("70,000 to 150,000")
    move_range(page, 61000, 131000)
    expect(row(page, "risks", "Spawners").nth(3)).to_have_text("96,000")
    picture = page.locator("#picture img[aria-busy=false][alt*='your range']")
    assert all(ends in drawing(picture) for ends in ("61,000 to 131,000", "70,000 to 150,000"))
    expect(page.locator("#with_projection")).not_to_be_checked()
    turn_to(page, "Forecast")
    page.fill("#forecast_year", "2015")
    expect(page.locator("#forecast")).to_contain_text("run of 2015")
    turn_to(page, "Projection")
    page.fill("#plan_rates", "35%")
    page.fill("#forecast_cv", "0.1")
    expect(page.locator("#projection")).to_contain_text("with a CV of 0.1. A run")
    rules = ["No fishing", "Recent harvest rate", "Advised goal", "Current goal", "Rate 35%"]
    expect(page.locator("#projection .result > div > table thead th")).to_have_text(["", *rules])
    assert hidden_columns(page) == []
    assert all(rule in drawing(page.locator("#projection img")) for rule in rules)
    chance = page.locator("#forecast p", has_text="exceeds the goal of 70,000").text_content()
    shown = {name: words_of(page.inner_html(f"#{name}")) for name in ("advice", "verdict", "forecast")}
    tables = {
        name: {
            cell
            for table in page.locator(f"#{name} table:not(details *)").all()
            for cell in table.evaluate(CELLS)
        }
        for name in ("risks", "projection")
    }
    assert all(tables.values())

    turn_to(page, "Downloads")
    page.fill("#about", "A. Name")
    expect(page.locator("#report .fault")).to_contain_text("its own label")
    page.fill("#about", "Author: <b>A. Name</b>\nDate: May 2031")
    page.fill("#recommended", "65,000 to 125,000")
    page.get_by_label(SECTIONS["estimates"]).check()
    page.fill("#last_review", "2050")
    expect(page.locator("#report")).to_contain_text("after 2050")
    press(page, "Write the report")
    expect(page.locator("#report .fault")).to_contain_text("It cannot be 2050")
    page.fill("#last_review", "2005")
    expect(page.locator("#report")).to_contain_text("after 2005")
    expect(page.locator("#report .fault")).to_have_count(0)
    python, commands = page.text_content("#python"), shell_arguments(page.text_content("#commands"))
    assert "--current '1980: 40000; 2000: 70000-150000'" in page.text_content("#powershell")
    press(page, "Write the report")
    expect(page.locator("#report_step")).not_to_be_empty()
    # The report goes on, with the projection that it was asked for.
    turn_to(page, "Projection")
    page.fill("#forecast_cv", "0.2")
    expect(page.locator("#report")).to_contain_text("out of date")
    page.fill("#forecast_cv", "0.1")
    expect(page.locator("#projection")).to_contain_text("with a CV of 0.1. A run")
    expect(page.locator("#report")).not_to_contain_text("out of date")
    turn_to(page, "Downloads")
    assert_written(page)
    labels = ("for Word", "as a web page", "for Excel", "as CSV", "Its figures")
    word, web, workbook, csv, figures = (download(page, label).read_bytes() for label in labels)
    expect(page.locator("#report")).not_to_contain_text(re.compile("cancelled|withdrawn|below"))

    stock = sr.load_dataset("simulated_sockeye", lag=4)
    advice = sr.advise(stock, basis="median", seed=7, progress=False)
    current = {1980: 40000, 2000: (70000, 150000)}
    judged, forecast = advice.evaluate_goal(current), sr.forecast_run(stock, 2015, 7, goal=70000)
    document = zipfile.ZipFile(io.BytesIO(word)).read("word/document.xml").decode()
    for report in (document, web.decode()):
        text = words_of(report)
        assert chance in text
        assert all(words in text for words in ("<b>A. Name</b>", "May 2031", "65,000 to 125,000"))
        assert f"is {format_number(advice.goal)} spawners" in text
        assert Display(advice).headline.rstrip(".") in shown["advice"]
        for name, result in (("verdict", judged), ("forecast", forecast)):
            assert (headline := Display(result).headline.rstrip(".")) in shown[name]
            assert headline in text
    in_page = page.evaluate(
        "html => [...new DOMParser().parseFromString(html, 'text/html').querySelectorAll('table')]"
        f".flatMap({CELLS})",
        web.decode(),
    )
    # A report writes the second half of a name such as S_gen as a subscript.
    on_pages = {cell.replace("S_", "S") for cells in tables.values() for cell in cells}
    assert sorted(on_pages - (set(in_page) & cells_in_word(word))) == []
    archive = zipfile.ZipFile(io.BytesIO(csv))
    written = pd.read_csv(archive.open("risks.csv"), index_col=0)[judged.table.columns]
    pd.testing.assert_frame_equal(written, judged.table, check_names=False)
    assert "risks" in pd.ExcelFile(io.BytesIO(workbook)).sheet_names
    assert len(zipfile.ZipFile(io.BytesIO(figures)).namelist()) >= document.count("<w:drawing>") > 3
    for packed in map(zipfile.ZipFile, map(io.BytesIO, (word, workbook, csv, figures))):
        assert not any(
            app.folder.name.encode() in name.encode() + packed.read(name) for name in packed.namelist()
        )
    assert app.folder.name not in web.decode() + page.content()

    monkeypatch.setattr(sr, "write_report", writer := Mock())
    monkeypatch.setattr(sr, "compare", Mock())
    exec(python, {})
    passed = dict(writer.call_args.kwargs)
    written = pd.read_csv(archive.open("projection.csv"), index_col=0)
    pd.testing.assert_frame_equal(
        written, passed.pop("projection").table, check_names=False, check_dtype=False
    )
    assert passed.pop("forecast").table.equals(forecast.table)
    assert passed == {
        "current": current,
        "proposed": (61000, 131000),
        "recommended": (65000, 125000),
        "about": {"Author": "<b>A. Name</b>", "Date": "May 2031"},
        "last_review": 2005,
        "sections": ["estimates"],
    }
    writer.side_effect = sr.DataError("The page has written this report.")
    monkeypatch.chdir(tmp_path)
    run("report", *commands["report"])
    asked = writer.call_args.kwargs
    assert asked["projection"].table["catch"].to_dict() == pytest.approx(written["catch"].to_dict())
    assert (asked["forecast"].year, asked["forecast"].surplus) == (2015, forecast.surplus)
    assert all(asked[name] == passed[name] for name in ("about", "last_review", "sections"))
    assert asked["recommended"] == "65000-125000"
    printed = run("advise", *commands["advise"], "--json").json
    assert (printed["goal"], printed["current"]["verdict"]) == (advice.goal, judged.verdict)
    assert run("forecast", *commands["forecast"], "--json").json["surplus"] == list(forecast.surplus)

    assert page.evaluate(UNLABELLED) == []
    page.set_viewport_size({"width": 375, "height": 700})
    page.evaluate("document.querySelectorAll('details').forEach((fold) => (fold.open = true))")
    for tab in page.get_by_role("tab").all():
        tab.click()
        assert page.evaluate("document.documentElement.scrollWidth") <= 375, tab.text_content()
        assert page.evaluate(BROKEN_WORDS) == hidden_columns(page) == []


@pytest.mark.parametrize(
    ("file", "status", "conditions"),
    [
        ("simulated_collapsed.csv", "no_surplus", ["In present conditions"]),
        ("simulated_no_spawners.csv", "recent_zeros", ["In long-term average conditions"]),
        ("simulated_unequal_lines.csv", "two_lines", ["Odd years", "Even years"]),
    ],
)
def test_a_range_is_judged_where_there_is_no_goal(new_tab, expect, monkeypatch, file, status, conditions):
    page = new_tab()
    page.set_input_files("#files", TROUBLED / file)
    if status == "two_lines":
        page.get_by_label("Age at return").fill("2")
    if status == "recent_zeros":
        expect(page.locator("#read .warning")).to_contain_text("No spawners were counted in 2013-2014")
    get_goal(page)
    expect(page.locator("#range")).to_contain_text("is not advice")
    move_range(page, 9000, 21000)
    for words in ("Your range goes into the report", "9,000 to 21,000", *conditions):
        expect(page.locator("#risks")).to_contain_text(words)
    expect(row(page, "risks", re.compile(r"^\s*Spawners")).last).to_have_text("15,000")

    monkeypatch.chdir(TROUBLED)
    lines = page.text_content("#python").splitlines()
    exec("\n".join(lines[: max(i for i, line in enumerate(lines) if line == "print(risks)")]), made := {})
    assert (made["advice"].status, made["advice"].goal) == (status, None)
    overall = made["risks"].table["overall"]
    expect(row(page, "risks", "too few spawners").last).to_have_text(format_chance(overall["p_overfishing"]))
    expect(row(page, "risks", "Average yield").last).to_have_text(format_number(overall["expected_yield"]))


def test_a_prior_from_habitat_gives_the_goal_that_python_does(new_tab, expect):
    page = new_tab()
    page.select_option("#example", "simulated_sockeye")
    unfold(page, "A prior from habitat")
    page.get_by_label("Area of the watershed").fill("7611")
    expect(page.locator("#life_history_said .fault")).to_contain_text("needs both")
    page.get_by_label("Life history").select_option("ocean")
    get_goal(page)
    stock, priors = sr.load_dataset("simulated_sockeye"), sr.habitat_prior(7611, "ocean")
    advice = sr.advise(stock, priors=priors, progress=False)
    expect(page.locator("#advice")).to_contain_text(Display(advice).title, timeout=FITTED)
    expect(page.locator("#advice")).to_contain_text(priors.notes[0])
    expect(page.locator("#curves")).to_contain_text("prior from habitat")
    expect(page.locator("#python")).to_contain_text(
        "sr.habitat_prior(watershed_km2=7611, life_history='ocean')"
    )
    expect(page.locator("#commands")).to_contain_text("--habitat 7611 ocean")
    turn_to(page, "Data")
    page.select_option("#example", "simulated_chinook")
    expect(page.locator("#in_force .warning")).to_contain_text("7611")
