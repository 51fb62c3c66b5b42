import base64
import re
import shutil
from html.parser import HTMLParser

import pandas as pd
import pytest
from command import run
from known_draws import advice_from, draws_of, ricker_draws
from reviewed import (
    HOSTILE,
    average,
    fit_of,
    simulated,
    sound_advice,
    sound_fit,
    sound_review,
    unconverged_fit,
)

import bayes_sr as sr
from bayes_sr.core.blocks import Table
from bayes_sr.core.formatting import format_number
from bayes_sr.core.notes import Note
from bayes_sr.present.report.content import Content
from bayes_sr.present.report.opening import Request, findings_of
from bayes_sr.present.report.page import render
from bayes_sr.present.report.sections import data_table

ADVICE = (
    "(Bayes equivalent)",
    "Provisional",
    "across the range",
    "Reference points:",
)


class Page(HTMLParser):
    """A page's tags, the addresses that it names, its words and its pictures."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.headings, self.text = [], [], [], ""
        self.feed(path.read_text(encoding="utf-8"))
        images = (address for address in self.addresses if address.startswith("data:image"))
        self.pictures = [base64.b64decode(address.split(",")[1]).decode() for address in images]

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data
        if self.lasttag == "h2" and data.strip():
            self.headings.append(data)


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "goal.html"
    return sr.write_report(sound_fit(), path, review=sound_review(), proposed=(400, 900), progress=False)


def test_the_page_opens_with_the_goal_and_its_range(report):
    page, found = Page(report.path), sound_fit().goal_range()
    assert (report.goal, report.goal_range) == (sound_fit().escapement().bayes_equivalent, found)
    assert page.headings == [
        f"Escapement goal (Bayes equivalent): {format_number(report.goal)} spawners",
        "The proposed range",
        "The stock and its data",
        "The model",
        "The yield profile and past yields",
        "What the answer depends on",
        "Methods",
        "References",
    ]
    opening = page.text.split("The proposed range")[0]
    assert f"The range is {format_number(found.lower)} to {format_number(found.upper)}." in opening
    assert page.text.count("counting error was assumed") == 1
    assert all(
        check.sentence.replace("_", "") in page.text.replace("−", "-")
        for check in sound_review().checks.values()
    )
    assert all(phrase in page.text for phrase in ADVICE[2:])


def test_the_page_needs_no_other_file_and_the_users_text_stays_text(report):
    page = Page(report.path)
    assert all(address.startswith(("data:", "#")) for address in page.addresses)
    assert not {"script", "link", "iframe"} & set(page.tags)
    assert page.text.count(HOSTILE) >= 2
    assert len(page.pictures) == 7
    table = Table("names", "", pd.DataFrame({"value": [-1.0]}, [HOSTILE]))
    drawn = render(Content("", "", "", "", [table], [], []))
    assert f"'{HOSTILE},-1.0" in base64.b64decode(re.search('base64,(.*?)"', drawn)[1]).decode()


def test_the_tables_hold_the_numbers_in_full(report):
    def read(name):
        assert report.tables[name].parent.name == "goal_tables"
        return pd.read_csv(report.tables[name], index_col=0)

    fit = sound_fit()
    assert read("reference_points").to_numpy() == pytest.approx(fit.reference_points().table.to_numpy())
    assert read("data")["spawners"].tolist() == pytest.approx(fit.stock.table["spawners"].tolist())
    assert read("yield_table")["broods"].tolist() == sr.yield_table(fit.stock)["broods"].tolist()
    assert HOSTILE in " ".join(read("notes")["note"])
    assert read("proposed_range").loc["spawners"].tolist() == pytest.approx([400, 650, 900, 650])
    assert read("model").loc["seed"].tolist() == ["1"]


def assert_gives_no_goal(report):
    page = Page(report.path)
    assert page.headings[0].startswith("No goal")
    assert [phrase for phrase in ADVICE if phrase in page.text] == []
    assert not any(re.search("<!-- (Goal|Range), ", picture) for picture in page.pictures)
    assert (report.goal, report.goal_range) == (None, None)
    assert not {"goal_ranges", "reference_points", "profiles", "regret"} & set(report.tables)
    return page


def test_an_unconverged_fit_gives_no_goal_and_leaves_no_old_one_behind(tmp_path, report):
    assert any("<!-- Goal, " in picture for picture in Page(report.path).pictures)
    folder = shutil.copytree(report.tables["goal_ranges"].parent, tmp_path / "report_tables")
    (folder / "mine.csv").write_text("1")
    failed = sr.write_report(unconverged_fit(), tmp_path / "report.html", progress=False)
    page = assert_gives_no_goal(failed)
    assert failed.status == "not_converged"
    assert all("NOT CONVERGED" in picture for picture in page.pictures)
    assert "Appendix A. The fit and its parameters" in page.headings
    assert [(folder / name).exists() for name in ("goal_ranges.csv", "mine.csv")] == [False, True]


def test_a_fit_with_no_optimum_gives_no_goal(tmp_path):
    fit = fit_of(simulated(beta=-1e-3, broods=12), curve="power")
    written = sr.write_report(fit, tmp_path / "report.html", proposed=(400, 900), progress=False)
    assert written.status == "no_optimum"
    assert "Try larger escapements" in assert_gives_no_goal(written).text


@pytest.mark.parametrize(
    ("draws", "status", "said"),
    [
        (draws_of("ricker", log_alpha=1.5, beta=1e-4), "extrapolated", "larger than any yet seen"),
        (draws_of("ricker", log_alpha=1.5, beta=1e-2), "extrapolated", "smaller than any yet seen"),
        (draws_of("ricker", log_alpha=-1, beta=1e-3), "no_surplus", "no surplus"),
    ],
)
def test_an_optimum_outside_the_data_is_not_recommended(draws, status, said):
    verdict = findings_of(advice_from(draws), Request())
    assert (verdict.goal.status, verdict.headline[:3]) == (status, "No ")
    assert said in verdict.headline


def test_where_no_range_meets_the_standard_the_opening_warns_of_it():
    verdict = findings_of(advice_from(ricker_draws()), Request(0.99, 0.9))
    assert verdict.goal.notes[-1].startswith("No escapement has a chance of at least 90% of giving 99%")
    assert (verdict.goal.status, verdict.goal.notes[-1].level) == ("provisional", "warning")
    assert "Recommended" not in verdict.headline


@pytest.mark.slow
@pytest.mark.parametrize(
    ("count", "is_whole", "fits"), [(1, True, True), (5, False, True), (12, False, False)]
)
def test_the_figure_gives_way_to_the_warnings_and_none_is_lost(tmp_path, count, is_whole, fits):
    doubts = [Note("few_broods", f"Doubt {number}{', and more' * 20}.") for number in range(count)]
    advice = sr.Advice(sound_advice().stock, sound_advice().models, doubts)
    review = sr.review(advice, checks=["contrast"])
    written = sr.write_report(advice, tmp_path / "report.html", review=review, progress=False)
    for name in ("status", "goal", "range", "confidence", "s_msy"):
        assert getattr(written, name) == getattr(advice, name)
    first, _, rest = written.path.read_text(encoding="utf-8").partition("<nav")
    assert f"Provisional goal: {format_number(advice.goal)} spawners" in first
    assert all(format_number(value) in first for value in advice.range)
    assert [first.count(doubt) + rest.count(doubt) for doubt in doubts] == [1] * count
    assert (doubts[0] in first, doubts[-1] in first, "More warnings" not in first) == (True, fits, fits)
    has_years = ["Recruits per spawner" in picture for picture in Page(written.path).pictures]
    assert (first.count("<img"), has_years[0], sum(has_years)) == (1, is_whole, 1)


def test_a_comparison_shows_its_scores(tmp_path):
    review = sr.review(average(), checks=[])
    written = sr.write_report(average(), tmp_path / "report.html", review=review, progress=False)
    assert written.goal == average().goal
    assert "The models and their weights are Ricker" in Page(written.path).text
    assert set(pd.read_csv(written.tables["comparison"])["model"]) == {"ricker", "general"}


def test_another_fits_review_is_refused(tmp_path):
    with pytest.raises(sr.DataError, match="same fit"):
        sr.write_report(unconverged_fit(), tmp_path / "report.html", review=sound_review())


@pytest.fixture
def brood_table(tmp_path):
    simulated(broods=10).table.to_csv(path := tmp_path / "simulated.csv")
    return path


def test_the_command_leads_with_the_advice_and_shows_progress(brood_table, tmp_path, monkeypatch):
    # A step that ends within a second is not shown.
    monkeypatch.setattr("bayes_sr.core.progress._PATIENCE", 0.0)
    done = run("report", brood_table, "--out", tmp_path / "page.html", "--json", "--no-tables")
    assert (done.status, done.json["status"], done.json["tables"]) == (0, "provisional", {})
    assert done.json["goal"] == sr.advise(sr.read_stock(brood_table), progress=False).goal
    assert "Checking the fit" in done.err
    assert not (tmp_path / "page_tables").exists()


def test_the_recipe_goes_beside_the_page_and_the_matching_of_columns_stays_off_it(brood_table, tmp_path):
    advice = sr.advise(sr.read_stock(brood_table), progress=False)
    review = sr.review(advice, checks=["contrast"])
    written = sr.write_report(advice, tmp_path / "report.html", review=review, progress=False)
    line = "Spawners are 'spawners', and recruits are 'recruits'."
    assert line in advice.details
    assert not re.search("Spawners are '|observation model|Columns with", Page(written.path).text)
    written = sr.write_report(advice, written.path, review=review, sections="counts", progress=False)
    assert line in Page(written.path).text.rpartition("The counts by year")[2]
    assert (tmp_path / "report_tables/recipe.toml").read_text("utf-8") == advice.stock.recipe.as_toml()


@pytest.mark.slow
def test_the_command_exits_3_but_writes_the_page_when_a_fit_does_not_converge(brood_table, tmp_path):
    done = run(
        "report",
        brood_table,
        "--out",
        tmp_path / "page.html",
        "--curves",
        "ricker,power",
        "--draws",
        "20",
        "-q",
    )
    assert done.status == 3
    assert done.out.startswith("No goal: the fit did not converge")
    assert Page(tmp_path / "page.html").headings[0].startswith("No goal")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--out", "simulated.csv"], "must end in .html"),
        (["--out", "missing/page.html"], "no folder"),
        (["--goal", "500"], "--goal is for the report's projection, so it needs --projection"),
        (["--year", "2004"], "needs --forecast"),
        (["--projection", "--rate", "30"], "--rate takes a share"),
        (["--forecast"], "age"),
        (["--about", "Me"], "LABEL=TEXT"),
        (["--sections", "recruits"], "estimates"),
        (["--level", "80"], "level must lie between"),
        (["--proposed", "9", "1"], "above its upper bound"),
    ],
)
def test_a_bad_request_is_refused_before_any_fitting(brood_table, monkeypatch, options, cause):
    monkeypatch.chdir(brood_table.parent)
    done = run("report", brood_table, *options)
    assert (done.status, done.out) == (2, "")
    assert cause in done.err
    assert "Fitting" not in done.err


def test_broods_that_the_age_model_fits_are_not_marked_unused():
    stock = sr.load_dataset("simulated_chinook")
    years = sr.build_model(stock).coords["brood_year"]
    marks = data_table(stock, years)["brood"]
    assert marks[marks != "not used"].index.tolist() == list(years)
    assert "fitted in part" in set(marks)
