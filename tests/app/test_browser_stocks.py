"""What the pages keep, clear and say as the user goes from one table or stock to another."""

import re
from dataclasses import replace

import pandas as pd
import pytest
from app_pages import download, get_goal, move_range, press, row, turn_to, unfold

import bayes_sr as sr
from bayes_sr.core.display import Display

pytestmark = pytest.mark.browser

KEPT = "Some settings were kept from before"


@pytest.fixture(scope="module")
def broods():
    return sr.load_dataset("simulated_sockeye").broods[["spawners", "recruits"]]


def tick(page, control, name, checked=True):
    page.locator(f"#{control}").get_by_label(name, exact=True).set_checked(checked)


def test_every_route_to_another_stock_flags_the_settings(new_tab, expect, broods, tmp_path):
    with pd.ExcelWriter(book := tmp_path / "sheets.xlsx") as writer:
        broods.to_excel(writer, sheet_name="North")
        (2 * broods).to_excel(writer, sheet_name="South")
    pd.concat([broods.assign(stock="East"), (2 * broods).assign(stock="West")]).to_csv(tmp_path / "rows.csv")
    broods.assign(Clear=3 * broods["spawners"]).to_csv(tmp_path / "columns.csv")
    page = new_tab()
    title, said, kept = (
        page.locator("#read h3"),
        page.locator("#in_force"),
        page.locator("#in_force .warning"),
    )

    page.set_input_files("#files", book)
    page.get_by_label("Counting error").fill("12.3%")
    page.get_by_label("Brood years to leave out").fill("1980")
    tick(page, "sheet", "North")
    expect(row(page, "read", "1980")).to_have_text([*(f"{n:,.0f}" for n in broods.loc[1980]), "left out"])
    expect(said).to_contain_text("Your settings. Counting error of spawners (CV): 0.123; Brood years")
    expect(kept).to_have_count(0)
    tick(page, "sheet", "North", False)
    tick(page, "sheet", "South")
    expect(title).to_contain_text("South")
    expect(kept).to_contain_text(re.compile(f"{KEPT}.*0.123.*1980", re.DOTALL))
    press(page, "Keep them")
    expect(kept).to_have_count(0)

    # The sheet that was chosen does not block the next file, nor its stock the one after.
    page.set_input_files("#files", tmp_path / "rows.csv")
    expect(page.locator("#stock_said")).to_contain_text("2 stocks")
    expect(said).to_contain_text(re.compile("Cleared.*Sheets: South", re.DOTALL))
    page.select_option("#stock", label="East")
    expect(title).to_contain_text("East")
    press(page, "Keep them")
    page.select_option("#stock", label="West")
    expect(title).to_contain_text("West")
    page.get_by_label("Age at return").fill("4")
    expect(said).to_contain_text("Your settings. Age at return: 4.")
    press(page, "Clear them")
    expect(page.get_by_label("Counting error")).to_have_value("")
    expect(page.get_by_label("Age at return")).to_have_value("4")
    press(page, "Clear the settings")
    expect(page.get_by_label("Age at return")).to_have_value("")
    expect(row(page, "read", "1980").last).to_have_text("yes")
    expect(title).to_contain_text("West")
    page.set_input_files("#files", tmp_path / "columns.csv")
    expect(title).to_contain_text("columns")
    expect(page.locator("#stock_field")).to_be_hidden()
    expect(said).to_contain_text(re.compile("Cleared.*Stock: West", re.DOTALL))
    expect(said).not_to_contain_text("South")

    # Naming the same spawners is no change of stock, and naming others is.
    page.get_by_label("Counting error").fill("0.1")
    unfold(page, "Correct a column")
    tick(page, "column_spawners", "spawners")
    tick(page, "column_spawners", "Clear")
    expect(page.locator("#column_spawners_said")).to_contain_text("spawners + Clear")
    expect(kept).to_have_count(0)
    tick(page, "column_spawners", "spawners", False)
    expect(kept).to_contain_text("0.1.")
    page.locator("#column_ages").scroll_into_view_if_needed()
    assert page.evaluate("scrollY") > 300
    expect(page.get_by_role("button", name="Get the goal")).to_be_in_viewport(ratio=1)
    page.select_option("#example", "simulated_pink")
    expect(title).to_contain_text("simulated_pink")


def test_a_file_of_the_same_name_inherits_nothing_from_the_other_pages(new_tab, expect, broods, tmp_path):
    for folder, factor in (("a", 1), ("b", 2)):
        (tmp_path / folder).mkdir()
        (factor * broods).to_csv(tmp_path / folder / "broods.csv")
    page = new_tab()
    page.set_input_files("#files", tmp_path / "a" / "broods.csv")
    page.get_by_label("Age at return").fill("4")
    get_goal(page)
    move_range(page, 61000, 131000)
    boxes = {
        "Current goal": ("current", "50000-90000"),
        "Projection": ("plan_goals", "45000"),
        "Downloads": ("last_review", "2005"),
        "Forecast": ("forecast_year", "2004"),
    }
    for title, (name, text) in boxes.items():
        turn_to(page, title)
        page.fill(f"#{name}", text)
    came = float(f"{broods['recruits'][2000]:.3g}")
    expect(page.locator("#forecast")).to_contain_text(f"The run that came was {came:,.0f}")
    expect(page.locator("#python")).to_contain_text("(61000, 131000)")

    turn_to(page, "Data")
    page.set_input_files("#files", tmp_path / "b" / "broods.csv")
    for text in ("61000 to 131000", *(text for _, text in boxes.values())):
        expect(page.locator("#in_force")).to_contain_text(text)
    for name, _ in boxes.values():
        expect(page.locator(f"#{name}")).to_have_value("")
    get_goal(page)
    expect(page.locator("#grounds")).to_contain_text(KEPT)
    expect(page.locator("#risks")).to_contain_text("A goal range of")
    expect(page.locator("#risks")).not_to_contain_text("Your range")
    expect(page.locator("#python")).to_contain_text("sr.forecast_run")
    assert not re.search("61000|50000|45000|2005|2004", page.text_content("#python"))


def test_a_fault_in_the_file_is_shown_at_the_file(new_tab, expect, broods, tmp_path):
    pd.concat([broods, 2 * broods.loc[[1980]]]).to_csv(tmp_path / "twice.csv")
    page = new_tab()
    page.set_input_files("#files", tmp_path / "twice.csv")
    expect(page.locator("#files_said .fault")).to_contain_text(
        re.compile("1980 is repeated.*correct the file")
    )
    expect(page.locator("#read")).to_contain_text("The file cannot be read as it is")
    expect(page.locator(".message.hint, .form details[open]")).to_have_count(0)


def test_the_readers_question_is_short_and_never_adds_two_rivers(new_tab, expect, broods, tmp_path):
    with pd.ExcelWriter(book := tmp_path / "rivers.xlsx") as writer:
        for river, factor in (("North", 1), ("South", 2)):
            (factor * broods).add_prefix(f"{river} ").to_excel(writer, sheet_name=river)
    page = new_tab()
    page.set_input_files("#files", book)
    tick(page, "sheet", "North")
    tick(page, "sheet", "South")
    asked = page.locator("#read .warning")
    expect(asked).to_contain_text("For different stocks, choose one")
    expect(asked).not_to_contain_text(re.compile("Correct a column|its parts"))
    expect(row(page, "read", "South spawners").last).to_contain_text(f"{2 * broods['spawners'].iloc[0]:.0f}")
    press(page, "Spawners (column): South spawners")
    expect(page.locator("#in_force")).to_contain_text("South spawners")
    press(page, "Recruits (column): South recruits")
    expect(row(page, "read", "1980")).to_have_text([*(f"{2 * n:,.0f}" for n in broods.loc[1980]), "yes"])


def test_returns_with_no_spawners_reach_the_forecast(new_tab, expect, tmp_path):
    returns = sr.load_dataset("simulated_chinook").returns.dropna().round().add_prefix("AgeClass_")
    returns.rename_axis("ReturnYear").to_csv(file := tmp_path / "simulated_returns.csv")
    page = new_tab()
    page.set_input_files("#files", file)
    press(page, "Spawners (column): no column")
    expect(page.locator("#read")).to_contain_text("serves only to forecast runs")
    press(page, "Get the goal")
    forecast = sr.forecast_run(sr.read_stock(file, columns={"spawners": None}))
    expect(page.get_by_text(Display(forecast).headline)).to_be_visible()
    for name in ("advice", "projection", "report"):
        expect(page.locator(f"#{name}")).to_contain_text("serves only to forecast runs")
    turn_to(page, "Current goal")
    page.fill("#current", "5000")
    expect(page.locator("#forecast")).to_contain_text("exceeds the goal of 5,000")


def test_the_counts_are_whole_fish_and_show_the_recruits_that_are_not_used(new_tab, expect, broods, tmp_path):
    fractions = broods.round() + 0.3
    fractions.assign(use=(broods.index != 1981).astype(int)).to_csv(tmp_path / "flagged.csv")
    page = new_tab()
    page.set_input_files("#files", tmp_path / "flagged.csv")
    page.get_by_label("Brood years to leave out").fill("1980")
    for year, used in ((1980, "left out"), (1981, "left out"), (1982, "yes")):
        expect(row(page, "read", str(year))).to_have_text([*(f"{n:,.0f}" for n in fractions.loc[year]), used])


def test_reading_can_be_cancelled(new_tab, expect, tmp_path):
    rows = (f"River {i // 40},{1970 + i % 40},{1000 + i % 977},{3000 + i % 991}" for i in range(120_000))
    (tmp_path / "many.csv").write_text("\n".join(["stock,year,spawners,recruits", *rows]))
    page = new_tab()
    page.set_input_files("#files", tmp_path / "many.csv")
    press(page, "Cancel")
    expect(page.locator("#read")).to_contain_text("Reading was cancelled")
    press(page, "Read the table")
    press(page, "Cancel")
    expect(page.locator("#read")).to_contain_text("Reading was cancelled")
    page.select_option("#example", "simulated_pink")
    expect(page.locator("#read h3")).to_contain_text("simulated_pink")


def test_a_recipe_restores_the_data_page_for_next_years_table(app, new_tab, expect, broods, tmp_path):
    table = broods.rename(columns={"spawners": "Tower"}).assign(Escapement=broods["spawners"] // 2)
    table = pd.concat([(2 * table).assign(stock="West"), table.assign(stock="East")])
    table.iloc[:-1].to_csv(tmp_path / "this.csv")
    table.to_csv(tmp_path / "next.csv")
    typed = {"cv": "0.07", "lag": "4:0.6,5:0.4", "seed": "3"}
    page = new_tab()
    page.set_input_files("#files", tmp_path / "this.csv")
    page.select_option("#stock", label="East")
    unfold(page, "Correct a column")
    tick(page, "column_spawners", "Tower")
    unfold(page, "More about the model")
    for name, text in typed.items():
        page.fill(f"#{name}", text)
    page.select_option("#basis", "median")
    page.get_by_label("Brood years to leave out").fill("1980")
    expect(row(page, "read", "1980").last).to_have_text("left out")
    turn_to(page, "Downloads")
    recipe = download(page, "Download the recipe").rename(tmp_path / "my recipe.toml")
    expected = sr.read_stock(tmp_path / "this.csv", "East", {"spawners": "Tower"}, exclude=[1980]).recipe
    kept = {"cv": 0.07, "basis": "median", "seed": 3, "return_ages": {"4": 0.6, "5": 0.4}}
    assert sr.read_stock(tmp_path / "this.csv", recipe=recipe).recipe == replace(expected, settings=kept)

    page = new_tab()
    page.set_input_files("#files", tmp_path / "next.csv")
    page.select_option("#stock", label="West")
    page.get_by_label("Brood years to leave out").fill("1990")
    expect(row(page, "read", "1990").last).to_have_text("left out")
    unfold(page, "A saved recipe")
    page.set_input_files("#recipe", tmp_path / "next.csv")
    expect(page.locator("#recipe_said .fault")).to_contain_text("next.csv is not valid TOML")
    page.set_input_files("#recipe", recipe)
    expect(row(page, "read", "1980")).to_have_text([*(f"{n:,.0f}" for n in broods.loc[1980]), "left out"])
    expect(row(page, "read", "1990").last).to_have_text("yes")
    expect(page.locator("#in_force")).to_contain_text(re.compile("Cleared.*1990.*my recipe.toml", re.DOTALL))
    for name, text in (typed | {"basis": "median"}).items():
        expect(page.locator(f"#{name}")).to_have_value(text)
    assert str(app.folder) not in page.content()
    page.fill("#cv", "")
    expect(page.locator("#cv_said .fault")).to_contain_text("The recipe sets this to 0.07")
    page.fill("#cv", "0.07")
    expect(page.locator("#stock_said")).to_contain_text("Now: East")
    page.select_option("#stock", label="West")
    expect(page.locator("#read h3")).to_contain_text("West")

    page.select_option("#example", "simulated_pink")
    expect(page.locator("#recipe_said .fault")).to_contain_text("made for another file")
    expect(page.locator("#recipe_said .fault")).not_to_contain_text(re.compile("Edit|Correct|TOML"))
    press(page, "Clear them")
    expect(page.locator("#read h3")).to_contain_text("simulated_pink")
    assert not list(app.folder.rglob("*.toml"))
