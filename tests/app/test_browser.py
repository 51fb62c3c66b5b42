"""The app's main paths, in chromium."""

import io
import os
import re
import time
import zipfile
from unittest.mock import Mock

import pandas as pd
import pytest
from app_pages import (
    AWKWARD,
    FITTED,
    SOON,
    TROUBLED,
    UNLABELLED,
    download,
    get_goal,
    hidden_columns,
    press,
    row,
    tab_to,
    turn_to,
)
from command import run
from shown_code import AWKWARD_NAME, shell_arguments

import bayes_sr as sr
from bayes_sr.core.display import Display
from bayes_sr.core.formatting import format_chance, format_number, format_share
from bayes_sr.present.app.pictures import result_html
from bayes_sr.tables.parse.grid import MAX_FILE_BYTES

pytestmark = pytest.mark.browser


def test_from_a_workbook_to_a_report_that_the_shown_code_repeats(new_tab, expect, tmp_path, monkeypatch):
    broods = sr.load_dataset("simulated_sockeye").broods
    header, book = f"Weir {AWKWARD_NAME}", tmp_path / "-simulated 'stocks' $(touch ran) <img src=x>.xlsx"
    # The column that the reader will take for the spawners is the wrong one.
    table = pd.DataFrame({"Escapement": broods["spawners"] // 2, header: broods["spawners"]})
    table = table.assign(Recruits=broods["recruits"])
    with pd.ExcelWriter(book) as writer:
        pd.DataFrame({"About": ["Simulated data"]}).to_excel(writer, sheet_name="Notes", index=False)
        both = pd.concat([table.assign(Stock=AWKWARD_NAME), (2 * table).assign(Stock="Other")])
        both.to_excel(writer, sheet_name="Broods")

    page = new_tab()
    page.set_input_files("#files", book)
    expect(page.locator("#stock_said")).to_contain_text("2 stocks")
    page.select_option("#stock", label=AWKWARD_NAME)
    expect(row(page, "read", "1978").first).to_have_text(f"{broods['spawners'][1978] // 2:,.0f}")
    page.get_by_text("Correct a column").click()
    page.locator("#column_spawners").get_by_label(header, exact=True).check()
    expect(row(page, "read", "1978").first).to_have_text(f"{broods['spawners'][1978]:,.0f}")
    page.get_by_text("More about the model").click()
    page.get_by_label("Seed").fill("3")
    page.get_by_label("Counting error").fill("25%")
    # With no pause, so that the goal must be that of what was just typed.
    page.get_by_label("Brood years to leave out").fill("1980-1981")
    press(page, "Get the goal")
    expect(page.locator("#advice")).to_contain_text(f"{AWKWARD_NAME}. Recommended goal", timeout=FITTED)
    page.get_by_label("Lower end", exact=True).fill("60000")
    page.get_by_label("Upper end", exact=True).fill("130000")
    expect(row(page, "risks", "Spawners").nth(3)).to_have_text("95,000")
    turn_to(page, "Curves")
    press(page, "Compare the curves")
    expect(page.locator("#curves img")).to_be_visible(timeout=FITTED)

    # Cancelling loses neither the advice nor the range.
    turn_to(page, "Downloads")
    press(page, "Write the report")
    expect(page.locator("#report_step")).not_to_be_empty()
    press(page, "Cancel")
    expect(page.locator("#report")).to_contain_text("cancelled")
    press(page, "Write the report")
    report = download(page, "The report as a web page").read_text()
    tables = zipfile.ZipFile(download(page, "Its tables as CSV"))

    monkeypatch.chdir(tmp_path)
    # The page has written the report of this same advice, and a second would take as long again.
    monkeypatch.setattr(sr, "write_report", writer := Mock())
    monkeypatch.setattr(sr.Advice, "save", Mock())
    exec(page.text_content("#python"), made := {})
    advice, risks, curves = made["advice"], made["risks"].table, made["curves"].table
    stock = sr.load_dataset("simulated_sockeye", exclude=[1980, 1981])
    assert advice.stock.broods.equals(stock.broods[["spawners", "recruits"]])
    assert advice.fits["ricker+changing"].options.items() >= {"cv": 0.25, "seed": 3}.items()
    words = page.evaluate(
        "html => new DOMParser().parseFromString(html, 'text/html').body.textContent", result_html(advice)
    )
    assert "".join(page.text_content("#advice").split()) == "".join(words.split())
    expect(row(page, "risks", "too few spawners")).to_have_text(
        [format_chance(risks.loc["p_overfishing", end]) for end in ("lower", "middle", "upper", "overall")]
    )
    for name, scores in curves.iterrows():
        shown = row(page, "curves", name).all_text_contents()
        assert (shown[0], shown[-1]) == (
            f"{scores['elpd']:.1f}",
            format_share(scores["posterior_probability"]),
        )
    assert f"Recommended goal: {format_number(advice.goal)} spawners" in report
    written = pd.read_csv(io.BytesIO(tables.read("proposed_range.csv")), index_col=0)
    pd.testing.assert_frame_equal(written, risks, check_names=False, check_dtype=False)

    commands = shell_arguments(page.text_content("#commands"))
    printed = run("advise", *commands["advise"], "--json").json
    assert (printed["goal"], printed["range"]) == (advice.goal, list(advice.range))
    compared = run("compare", *commands["compare"], "--json").json
    models = compared["models"]
    assert {name: model["elpd"] for name, model in models.items()} == curves["elpd"].to_dict()
    assert commands["report"] == commands["advise"]
    assert commands["advise"][-3:] == ["--proposed", "60000", "130000"]
    overall = {line["figure"]: line["overall"] for line in printed["proposed"]["proposed_range"]}
    assert overall == risks["overall"].to_dict()
    writer.assert_called_once_with(advice, proposed=(60000, 130000))
    assert [path.name for path in tmp_path.iterdir()] == [book.name]
    assert page.evaluate("window.ran") is None
    assert page.evaluate(UNLABELLED) == []

    page.set_viewport_size({"width": 375, "height": 700})
    for tab in page.get_by_role("tab").all():
        tab.click()
        assert page.evaluate("document.documentElement.scrollWidth") <= 375, tab.text_content()

    # A new range marks the report as earlier, and a new setting withdraws everything.
    link = page.url + page.locator("#report a[download]").first.get_attribute("href")
    assert page.request.get(link).status == 200
    turn_to(page, "Advice")
    page.get_by_label("Upper end", exact=True).fill("50000")
    expect(page.locator("#risks")).to_contain_text("above its upper bound")
    page.get_by_label("Upper end", exact=True).fill("140000")
    expect(page.locator("#report")).to_contain_text(
        re.compile("60,000 to 130,000.*Write it again", re.DOTALL)
    )
    assert page.request.get(link).status == 200
    expect(page.locator("#curves img")).to_have_count(1)
    turn_to(page, "Data")
    page.get_by_label("Counting error").fill("0.3")
    expect(page.locator("#advice")).to_contain_text("withdrawn")
    assert page.request.get(link).status == 410
    expect(
        page.locator(".result, #risks table, #range input, #curves img, #report a[download], pre")
    ).to_have_count(0)


def test_a_bad_file_loses_no_setting_and_tabs_share_nothing(app, new_tab, expect, tmp_path):
    page, other = new_tab(), new_tab()
    good = AWKWARD / "recruit_percentiles.csv"
    page.set_input_files("#files", good)
    expect(page.locator("#column_recruits_said .fault")).to_contain_text("See the question")
    page.locator("#column_recruits").get_by_label("recruit50", exact=True).check()
    page.get_by_label("Counting error").fill("0.15")
    expect(page.locator("#in_force")).to_contain_text("0.15")
    title = page.text_content("#read h3")

    (bad := tmp_path / "bad.xlsx").write_bytes(b"PK\x03\x04 and no more")
    with (large := tmp_path / "large.csv").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    for path in (bad, large):
        with pytest.raises(sr.DataError) as error:
            sr.read_stock(path)
        page.set_input_files("#files", path)
        expect(page.locator("#files_said .fault")).to_have_text(str(error.value))
        expect(page.locator("#read h3")).to_have_count(0)
    assert not list(app.folder.rglob("*.csv"))
    page.set_input_files("#files", good)
    expect(page.locator("#read h3")).to_have_text(title)
    expect(page.locator("#in_force")).to_contain_text(
        re.compile("kept from before.*0.15.*recruit50", re.DOTALL)
    )

    expect(other.locator("#read")).to_contain_text("Choose your table")
    other.set_input_files("#files", AWKWARD / "three_files_escapement.csv")
    other.get_by_label("Add the next files").check()
    other.set_input_files("#files", AWKWARD / "three_files_catch.csv")
    expect(other.locator("#lag_said")).to_contain_text("If every fish returns at one age")
    other.get_by_label("Age at return").fill("4")
    expect(other.locator("#read h3")).to_contain_text("broods")
    expect(other.locator("#in_force")).not_to_contain_text("0.15")
    expect(page.locator("#read h3")).to_have_text(title)

    page.close()
    deadline = time.monotonic() + SOON / 1000
    while (kept := {file for *_, files in os.walk(app.folder) for file in files}) & {good.name}:
        assert time.monotonic() < deadline, "The closed tab's upload is still on disk."
        time.sleep(0.1)
    assert "three_files_catch.csv" in kept
    press(other, "Remove three_files_catch.csv")
    expect(other.locator("#read h3")).to_contain_text("escapements")


def test_the_keyboard_alone_gets_a_goal_and_moves_its_range(new_tab, expect):
    page = new_tab()
    tab_to(page, "#files")
    tab_to(page, "#example")
    page.keyboard.press("ArrowDown")
    expect(page.locator("#read h3")).to_contain_text("simulated_sockeye")
    tab_to(page, "[data-action=go]")
    page.keyboard.press("Enter")
    expect(page.locator("#advice")).to_contain_text("Recommended goal", timeout=FITTED)
    tab_to(page, "[type=range]")
    before = page.input_value("#lower_end")
    page.keyboard.press("PageDown")
    after = int(page.input_value("#lower_end"))
    assert after < int(before)
    expect(row(page, "risks", "Spawners").first).to_have_text(f"{after:,}")
    tab_to(page, "[data-action=first_range]")
    page.keyboard.press("Space")
    expect(row(page, "risks", "Spawners").first).to_have_text(f"{int(before):,}")
    tab_to(page, "[role=tab]")
    page.keyboard.press("ArrowRight")
    page.keyboard.press("ArrowRight")
    tab_to(page, "[data-action=start_curves]")
    page.keyboard.press("Enter")
    expect(page.locator("#curves")).to_be_focused()


def test_a_stock_with_no_sound_curve_gets_no_range_and_says_why(new_tab, expect):
    page = new_tab()
    page.set_input_files("#files", AWKWARD / "spawners_only.csv")
    expect(page.locator("#read")).to_contain_text("add recruits or the catch to the file")
    expect(page.locator("#read")).not_to_contain_text("Correct a column")
    page.get_by_label("Counting error").fill("12.3%")
    press(page, "Get the goal")
    expect(page.locator("#advice")).to_contain_text("percentiles")
    expect(page.locator("#grounds")).to_contain_text(
        "Not used, since no curve was fitted. Counting error of spawners (CV): 0.123."
    )
    expect(page.locator("#grounds")).not_to_contain_text("Your settings")
    expect(page.locator("#range")).to_contain_text("no curve can be fitted")
    expect(page.locator("#curves")).to_contain_text("none can be fitted")
    expect(page.locator("#forecast")).to_contain_text("There is no forecast")
    expect(page.locator("#range input")).to_have_count(0)
    turn_to(page, "Downloads")
    press(page, "Save the result")
    saved = sr.load(download(page, "Download the saved result"))
    expect(page.locator("#advice")).to_contain_text(format_number(saved.percentile.lower))

    turn_to(page, "Data")
    page.select_option("#example", "simulated_sockeye")
    page.get_by_text("More about the model").click()
    page.get_by_label("Draws for each chain").fill("10")
    press(page, "Get the goal")
    expect(page.locator("#advice")).to_contain_text("No goal: the fit did not converge", timeout=FITTED)
    expect(page.locator("#curves")).to_contain_text("did not converge")
    expect(page.locator("#range")).to_contain_text("did not converge")
    expect(page.locator("#range input, #risks table")).to_have_count(0)


def test_a_stock_with_no_ages_is_projected_once_it_is_given_them(new_tab, expect):
    page, file = new_tab(), TROUBLED / "simulated_collapsed.csv"
    page.set_input_files("#files", file)
    press(page, "Get the goal")
    expect(page.locator("#advice")).to_contain_text("Productivity has fallen", timeout=FITTED)
    turn_to(page, "Projection")
    expect(page.locator("#projection")).to_contain_text("“4:0.6,5:0.4” for “Age at return”")
    expect(page.get_by_label(re.compile("Ages? at return"))).to_have_count(1)
    turn_to(page, "Downloads")
    expect(page.locator("#report")).to_contain_text("The report has no projection")
    turn_to(page, "Data")
    page.get_by_label("Age at return").fill("4:0.6,5:0.3")
    expect(page.locator("#lag_said .fault")).to_contain_text("add up to 1")
    page.get_by_label("Age at return").fill("4:0.6,5:0.4")
    expect(page.locator("#in_force")).to_contain_text("4:0.6,5:0.4")
    get_goal(page)
    turn_to(page, "Projection")
    expect(page.locator("#projection")).to_contain_text("60% at age 4")
    expect(page.locator("#report")).to_contain_text("has your projection")
    expect(page.locator("#python")).to_contain_text("return_ages={4: 0.6, 5: 0.4}")
    # This stock dwindles to a few dozen, and those are whole fish.
    figures = row(page, "projection", re.compile("median|interval")).all_text_contents()
    assert any(re.fullmatch(r"\d\d", text) for text in figures)
    assert not re.search(r"\d\.\d", " ".join(figures))
    page.get_by_label("Harvest rates to compare").fill("0; 30")
    expect(page.locator("#projection")).to_contain_text("takes a share of the run")
    page.get_by_label("Harvest rates to compare").fill("0; 30%")
    page.get_by_label("Future productivity").select_option(label="The long-term average")
    expect(page.locator("#projection")).to_contain_text("counts on better conditions")
    expect(page.locator("#projection th", has_text="Rate 30%").first).to_be_visible()
    expect(page.locator("#projection img")).to_be_visible()
    assert page.evaluate(UNLABELLED) == []


def test_an_agencys_workbook_gets_a_goal_and_a_forecast(new_tab, expect, shared_data):
    page, book = new_tab(), shared_data / "agency" / "Kasilof_Sockeye_BroodTable.xlsx"
    page.set_input_files("#files", book)
    expect(page.locator("#read h3")).to_contain_text("51 broods, 1968-2018")
    page.get_by_text("Correct a column").click()
    page.locator("#column_recruits").get_by_label("Total Run", exact=True).check()
    expect(page.locator("#read dd", has_text="Total Return")).to_have_count(0)
    page.locator("#column_recruits").get_by_label("Total Run", exact=True).uncheck()
    page.locator("#column_recruits").get_by_label("Total Return", exact=True).check()
    page.get_by_label("Counting error").fill("0.1")
    press(page, "Get the goal")
    expect(page.locator("#advice")).to_contain_text("Recommended goal", timeout=FITTED)
    goal = re.search(r"goal: ([\d,]+)", page.text_content("#advice"))[1]
    # The escapement of 2025 is in the file, though its run is not.
    turn_to(page, "Forecast")
    expect(page.locator("#forecast")).to_contain_text(
        Display(sr.forecast_run(sr.read_stock(book), 2026)).title
    )
    expect(page.locator("#forecast")).to_contain_text(f"exceeds the goal of {goal}")
    turn_to(page, "Current goal")
    page.fill("#current", "140000-320000")
    expect(page.locator("#verdict")).to_contain_text("140,000 to 320,000")
    page.set_viewport_size({"width": 390, "height": 800})
    assert hidden_columns(page) == []
