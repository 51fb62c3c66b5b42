"""What the author controls: the recommendation, the title block, and what the report adds."""

import re
from dataclasses import replace
from unittest.mock import Mock

import docx
import pandas as pd
import pytest
from command import run
from reviewed import HOSTILE, fit_of, simulated, sound_advice, sound_fit

import bayes_sr as sr
from bayes_sr.core.formatting import format_chance
from bayes_sr.present.report.write import SECTIONS


def write(result, folder, **options):
    review = sr.review(result, checks=[], progress=False)
    return sr.write_report(result, folder / "review.docx", review=review, progress=False, **options)


def read(report, name, columns=0):
    return pd.read_csv(report.tables[name], index_col=columns)


def paragraphs(report, style=None):
    return [one.text for one in docx.Document(report.path).paragraphs if style in (None, one.style.name)]


def test_the_recommendation_leads_with_its_risks_beside_the_others(tmp_path):
    advice, about = sound_advice(), {"Title": "Lake sockeye", "Author": HOSTILE, "Year": 2027}
    report = write(advice, tmp_path, current=(200, 500), recommended="450 to 900", about=about)
    assert report.headline == "Recommended goal: 450 to 900 spawners"
    assert (report.goal, report.range, report.current.verdict) == (advice.goal, advice.range, "raise")
    said, risks = paragraphs(report), read(report, "risks")
    assert said[:5] == [
        "Lake sockeye",
        "Escapement goal review",
        f"Author: {HOSTILE}",
        "Year: 2027",
        report.headline,
    ]
    chances = []
    for whose, ends in (("recommended", (450, 900)), ("current", (200, 500)), ("advised", advice.range)):
        expected = advice.evaluate_range(*ends).table[["lower", "upper", "overall"]]
        assert risks.filter(like=whose).to_numpy() == pytest.approx(expected.to_numpy())
        chances.append(format_chance(expected.loc["p_yield", "overall"]))
    assert "is {}, against {} for the current goal and {} for the advised range".format(*chances) in said[5]
    ends = map(format_chance, advice.evaluate_range(450, 900).table.loc["p_yield", ["lower", "upper"]])
    assert "It is {} at the lower bound, and {} at the upper.".format(*ends) in said[5]
    assert said[6].startswith("The data give a reason to raise")
    assert sum("Recommended goal" in text for text in said) == 1


def test_keeping_the_current_goal_shows_its_risks_once(tmp_path):
    report = write(sound_fit(), tmp_path, current={1990: 500}, recommended=500)
    assert report.headline == "Recommended goal: 500 or more spawners"
    assert report.sentences[0].startswith("The author recommends keeping the current goal. At its lower")
    assert read(report, "risks").columns.tolist()[:2] == ["recommended_lower", "advised_lower"]


def test_a_stock_with_no_curve_can_have_a_recommendation_and_any_appendix(tmp_path):
    stock = sr.read_stock(pd.DataFrame({"year": range(2000, 2020), "escapement": range(100, 2100, 100)}))
    report = sr.write_report(
        stock, tmp_path / "a.docx", recommended=(450, 1250), sections="all", progress=False
    )
    assert "No curve gives its risks" in report.sentences[0]
    assert report.sentences[1].startswith("Percentile goal: ")
    assert paragraphs(report).count("This needs a curve, and none could be fitted.") == len(SECTIONS) - 1


def test_the_default_makes_no_projection_forecast_or_fit_of_its_own(tmp_path, monkeypatch):
    fit = fit_of(replace(simulated(), lag=2, table=simulated().table.drop(columns="catch")), errors="none")
    monkeypatch.setattr("bayes_sr.engine.convergence.run_nuts", Mock(side_effect=AssertionError))
    report = write(fit, tmp_path)
    assert not {"projection", "next_run", "comparison", "estimates"} & set(report.tables)
    assert not re.search("rojection|orecast|Appendix", " ".join(paragraphs(report)))


@pytest.mark.slow
def test_every_appendix_is_added_by_name(tmp_path):
    report = write(sound_advice(), tmp_path, sections="all", current=(200, 500))
    titles = [
        f"Appendix {letter}. {title}" for letter, title in zip("ABCDEF", SECTIONS.values(), strict=True)
    ]
    assert paragraphs(report, "Heading 1")[-len(SECTIONS) :] == titles
    assert set(read(report, "comparison").index) == set(sound_advice().fits)
    assert not re.search(r"\+changing|with change|_holt", " ".join(paragraphs(report)))


def test_the_projection_and_the_forecast_are_exactly_those_passed(tmp_path):
    future = sr.project(
        sound_fit(),
        {HOSTILE: 0.2, "floor": sr.simulation.FixedEscapement(700)},
        7,
        forecast_cv=0.07,
        return_ages=4,
        draws=200,
        seed=9,
    )
    forecast = sr.forecast_run(replace(simulated(), lag=2), 2004, goal=650, prob=0.8)
    report = write(sound_fit(), tmp_path, projection=future, forecast=forecast)
    pd.testing.assert_frame_equal(
        read(report, "projection").reset_index(drop=True),
        future.table.reset_index(drop=True),
        check_dtype=False,
    )
    assert read(report, "next_run").to_numpy() == pytest.approx(forecast.table.to_numpy())
    text = " ".join(paragraphs(report))
    for words in (
        "CV of 0.07",
        future.scenario,
        "There are 200 futures",
        "The run of 2004",
        "goal of 650",
        "80% chance of",
    ):
        assert words in text


def test_what_is_not_this_stocks_projection_or_forecast_is_refused(tmp_path):
    # It has the same name.
    other = replace(simulated(broods=14), lag=2)
    future = sr.project(sound_fit(), 0.2, return_ages=4, draws=200)
    for options, cause in (
        ({"projection": future}, "projection is of another stock"),
        ({"forecast": sr.forecast_run(replace(simulated(), lag=2))}, "forecast is of another stock"),
        ({"forecast": future}, "result of forecast_run for one stock, not Projection"),
        ({"projection": True}, "result of project for one stock, not bool"),
        ({"sections": ["estimate"]}, "estimates"),
        ({"about": "Me"}, "about must be a dict"),
        ({"recommended": (900, 400)}, "recommended range has a lower bound"),
        ({"recommended": (4e5, 9e5)}, "table's unit"),
    ):
        with pytest.raises(sr.DataError, match=cause):
            sr.write_report(other, tmp_path / "a.docx", **options)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_the_command_gives_the_projection_and_forecast_of_their_own_commands(tmp_path):
    simulated().table.drop(columns="catch").to_csv(path := tmp_path / "simulated.csv")
    data, model = (
        [path, "--lag", 4, "-q", "--json"],
        ["--curves", "ricker", "--processes", "iid", "--errors", "none"],
    )
    rules = ["--rate", "0.3", "--goal", 500, 800, "--forecast-cv", 0.1, "--years", 6, "--futures", 200]
    own = [
        "--recommended",
        450,
        900,
        "--about",
        "Author=A=B",
        "--sections",
        "counts,estimates",
        "--current",
        300,
    ]
    out = ["--out", tmp_path / "a.docx", "--projection", "--forecast", "--year", 2004]
    done = run("report", *data, *model, *rules, *own, *out).json
    assert done["headline"] == "Recommended goal: 450 to 900 spawners"
    for name, column, alone in (
        ("projection", "catch", run("project", *data, *model, *rules)),
        ("next_run", "median", run("forecast", *data, "--year", 2004)),
    ):
        assert pd.read_csv(done["tables"][name])[column].tolist() == pytest.approx(
            [row[column] for row in alone.json["table"]]
        )
    text = " ".join(one.text for one in docx.Document(done["path"]).paragraphs)
    assert all(words in text for words in ("Author: A=B", "Appendix B. Estimates", "exceeds the goal of 300"))
