"""A projection's pictures, its command, its section of the report and its page of the app."""

import shlex
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
from command import run
from matplotlib.figure import Figure
from projected import TROUBLED, broods, plain_fit, troubled

import bayes_sr as sr
from bayes_sr import simulation as sim
from bayes_sr.core.display import Display

COLLAPSED = (TROUBLED / "simulated_collapsed.csv", "--lag", 4, "-q")
NAME = r"_<b>$\frac$</b>"


def drawn(plot, *arguments):
    figure = Figure(layout="constrained", figsize=(7, 8))
    plot(*arguments, ax=figure.add_subplot())
    figure.draw_without_rendering()
    return figure.axes


def lines_of(ax):
    return {line.get_label().strip(): line.get_xydata() for line in ax.lines}


def test_the_pictures_show_the_results_own_numbers():
    rules = {NAME: sr.HarvestRule([5000, 15_000], [0, 0.5]), "naive": sim.NaiveManager()}
    future = sr.project(plain_fit(), rules, 8, draws=200)
    spawners, catch, *others = drawn(sr.plots.projection, future)
    assert len(others) == 2
    np.testing.assert_allclose(lines_of(spawners)["Counted"], broods()[["year", "spawners"]].tail(30))
    np.testing.assert_allclose(lines_of(catch)["Median"][:, 1], future.draws.catch[0].median("draw"))
    (ax,) = drawn(sr.plots.harvest_rules, future)
    runs, rates = lines_of(ax)[NAME].T
    np.testing.assert_allclose(rates, np.clip((runs - 5000) / 20_000, 0, 0.5))
    assert [text.get_text().strip() for text in ax.get_legend().get_texts()][:2] == [
        NAME,
        "naive (not set by the run)",
    ]
    (ax,) = drawn(sr.plots.catch_and_risk, future)
    np.testing.assert_allclose(lines_of(ax)["naive"][0], future.table.loc["naive", ["below_S_gen", "catch"]])
    assert "<b>" not in future._repr_html_()


@pytest.mark.slow
def test_two_lines_are_drawn_apart():
    future = sr.project(troubled("unequal_lines", lag=2), 0.2, draws=200)
    assert [set(lines_of(ax)["Median"][:, 0] % 2) for ax in drawn(future.plot)] == [{1}, {1}, {0}, {0}]
    assert len(drawn(sr.plots.catch_and_risk, future)) == 2


@pytest.fixture
def advised(monkeypatch):
    """The command's fit, made once."""
    advice = troubled("collapsed", lag=4)
    monkeypatch.setitem(vars(sr), "advise", Mock(return_value=advice))
    return advice


def test_with_no_rule_the_command_gives_the_usual_three(tmp_path):
    printed = run("project", *COLLAPSED, "--json", "--plot", tmp_path / "fans.png").json
    expected = sr.project(troubled("collapsed", lag=4)).table
    assert [row["rule"] for row in printed["table"]] == ["No fishing", "Recent harvest rate", "Advised goal"]
    assert [row["below_S_gen"] for row in printed["table"]] == expected.below_S_gen.tolist()
    assert (tmp_path / "fans.png").read_bytes().startswith(b"\x89PNG")


def test_flags_and_a_file_give_the_rules_that_python_does(advised, tmp_path):
    rows = [
        "rule,rate,run,year,goal,goal_upper,max_rate",
        "flat,10%",
        "range,,,,300,600,0.4",
        "ramp,0,100",
        "ramp,0.5,900",
    ]
    (tmp_path / "rules.csv").write_text(
        "\n".join([*rows, *(f"plan,0.{y % 10},,{y}" for y in range(2020, 2026))])
    )
    flags = (
        "--rate Light=5% --goal 200-400 --min-rate 0.02 --rule 0:0,1e3:0.3 --years 6 --productivity 1990-2000"
    )
    more = [
        "--rules",
        tmp_path / "rules.csv",
        "--target",
        2000,
        "--futures",
        300,
        "--chance",
        0.5,
        "--by",
        2025,
    ]
    printed = run("project", *COLLAPSED, *flags.split(), *more, "--json").json
    rules = {
        "Light": 0.05,
        "Goal 200-400": sim.GoalRange(200, 400, min_rate=0.02),
        "0:0,1e3:0.3": sr.HarvestRule([0, 1000], [0, 0.3]),
        "flat": 0.1,
        "range": sim.GoalRange(300, 600, max_rate=0.4),
        "ramp": sr.HarvestRule([100, 900], [0, 0.5]),
        "plan": pd.Series(np.arange(6) / 10, range(2020, 2026)),
    }
    future = sr.project(advised, rules, 6, productivity=(1990, 2000), target=2000, draws=300)
    assert {row["rule"]: row["catch"] for row in printed["table"]} == future.table.catch.to_dict()
    assert printed["highest_rate"]["table"][0]["chance"] == future.highest_rate().table.chance[0]
    assert "Even with no fishing" in run("project", *COLLAPSED).out


@pytest.mark.parametrize(
    ("flags", "rows", "message"),
    [
        ("--rate 30", "", "--rate takes a share of the run"),
        ("--rule mine=5:0.1,2:0.3", "", "'mine' cannot be used. A harvest rule's runs must be in increasing"),
        ("--min-rate 0.1", "", "limits of a --goal"),
        ("--by 2030", "", "--by is the year for --chance"),
        ("--years 9999", "", "--years must be at most 500"),
        ("--rate a=0.1 --goal a=500", "", "Two rules have the name 'a'"),
        ("", "rule,harvest\na,0.2", "'harvest'"),
        ("", "rule,rate,goal\na,0.2,500", "rule 'a' make no rule"),
        ("", "rule,rate\na,high", "rate in row 2 takes a number"),
    ],
)
def test_the_command_refuses_a_bad_rule_before_it_fits(advised, tmp_path, flags, rows, message):
    (tmp_path / "rules.csv").write_text(rows)
    outcome = run("project", *COLLAPSED, *flags.split(), *["--rules", tmp_path / "rules.csv"] * bool(rows))
    assert (outcome.status, sr.advise.called) == (2, False)
    assert message in outcome.err


def test_the_command_asks_for_the_age_with_its_own_flags():
    error = run("project", COLLAPSED[0]).err
    assert "--lag" in error
    assert "--return-ages 4:0.6,5:0.4" in error


def test_the_apps_page_is_repeated_by_its_script(advised, monkeypatch):
    pytest.importorskip("shiny")
    from bayes_sr.present.app import work
    from bayes_sr.present.app.script import Script
    from bayes_sr.present.app.settings import Settings, Source

    settings = Settings(Source((COLLAPSED[0],)), {"lag": 4, "seed": 3})
    texts = {
        "plan_rates": "0; 20%",
        "plan_goals": "300-500",
        "years": "8",
        "productivity": "long_term",
        "target": "",
    }
    shown = work.project(work.Advised(settings, advised, ("", ""), None), texts, None)
    script = Script(settings, plans=shown.asked)
    monkeypatch.chdir(TROUBLED)
    monkeypatch.setitem(vars(sr), "write_report", Mock())
    exec(script.python(), made := {})
    assert list(made["projection"].rules) == [
        "No fishing",
        "Recent harvest rate",
        "Advised goal",
        "Goal 300-500",
        "Rate 20%",
    ]
    assert all(cell in shown.html for cell in Display(made["projection"]).answer[1].cells.to_numpy().ravel())
    command = next(shlex.split(line) for line in script.commands() if line.startswith("bayes-sr project"))
    printed = run(*command[1:], "--json").json["table"]
    assert {row["rule"]: row["catch"] for row in printed} == made["projection"].table["catch"].to_dict()
