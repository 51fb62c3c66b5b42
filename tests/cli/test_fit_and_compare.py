import subprocess
import sys

import pytest
from command import run
from small_stocks import brood_frame, fit

import bayes_sr as sr


@pytest.fixture
def table(tmp_path):
    brood_frame().assign(stock="[bold]Coho[/bold]").to_csv(tmp_path / "coho.csv", index=False)
    return tmp_path / "coho.csv"


def test_fit_prints_what_python_gives_and_saves_it(table, tmp_path):
    outcome = run("fit", table, "--json", "--seed", 3, "--out", tmp_path / "fit.nc")
    expected = fit(sr.read_stock(table), seed=3)
    assert outcome.status == 0
    assert outcome.json["escapement"]["bayes_equivalent"] == expected.escapement().bayes_equivalent
    assert outcome.json["parameters"]["beta"]["mean"] == expected.summary().loc["beta", "mean"]
    assert repr(sr.load(tmp_path / "fit.nc")) == repr(expected)

    text = run("fit", table, "--details")
    assert all(part in text.out for part in ("[bold]Coho[/bold]", "S_MSY", "Escapement goal"))
    assert "assumed" in text.err


def test_a_fit_that_did_not_converge_exits_3_with_its_results(table, tmp_path):
    outcome = run("fit", table, "--draws", 15, "--json", "--out", tmp_path / "fit.nc")
    assert (outcome.status, outcome.json["converged"]) == (3, False)
    assert not sr.load(tmp_path / "fit.nc").converged


def test_bad_input_exits_2_and_loses_nothing(table):
    before = table.read_bytes()
    for arguments in (
        ["fit", table, "--out", table],
        ["fit", table, "--curve", "x"],
        ["compare", table, "--curves", "ricker"],
    ):
        outcome = run(*arguments)
        assert (outcome.status, outcome.out, outcome.err[:6]) == (2, "", "Error:")
    assert table.read_bytes() == before


def test_compare_gives_weights_and_an_averaged_goal(table):
    outcome = run(
        "compare", table, "--curves", "ricker,power", "--prior-probability", "ricker=1,power=3", "--json"
    )
    models = outcome.json["models"]
    assert (outcome.status, models["power"]["prior_probability"]) == (0, 0.75)
    assert models["ricker"]["stacking_weight"] > 0.5
    assert outcome.json["escapement"]["status"] == "interior"
    assert "ricker predicts" in run("compare", table, "--curves", "ricker,power").out


def test_compare_can_leave_out_the_goal(table):
    arguments = ["compare", table, "--curves", "ricker,power"]
    whole, alone = run(*arguments, "--json").json, run(*arguments, "--no-goal", "--json").json
    assert (alone["models"], "goal" in whole, "goal" in alone) == (whole["models"], True, False)
    printed = run(*arguments, "--no-goal")
    assert f"{whole['models']['power']['elpd']:.1f}" in printed.out
    assert "goal" not in (printed.out + printed.err).lower()


def test_a_habitat_prior_joins_the_others_and_says_where_it_came_from(table):
    made = run(
        "fit", table, "--habitat", "50", "stream", "--prior", "log_alpha=Normal(mu=1,sigma=1)", "--json"
    )
    with pytest.warns(UserWarning, match="outside those"):
        prior = sr.habitat_prior(50, "stream")
    assert made.json["priors"]["S_eq_mean"] == repr(sr.Prior("LogNormal", **prior["S_eq"].parameters))
    assert "mu=1," in made.json["priors"]["log_alpha"]
    assert set(prior.notes) <= set(made.json["notes"])
    for more in (["--priors", "reference"], ["--prior", "S_eq=LogNormal(mu=9,sigma=1)"]):
        assert run("fit", table, "--habitat", "500", "stream", *more).status == 2
    assert "life history" in run("fit", table, "--habitat", "500", "lake").err


@pytest.mark.parametrize(
    ("file", "errors"),
    [
        ("examples/fr_pk_spw_har.csv", "catch"),
        ("examples/SockeyeSR.csv", "independent"),
        ("agency/Sample_Run_data.csv", "age"),
    ],
)
def test_real_stocks_converge_with_no_options(shared_data, file, errors):
    outcome = run("fit", shared_data / file, "--json")
    assert (outcome.status, outcome.json["errors"]) == (0, errors)
    assert outcome.json["escapement"]["bayes_equivalent"] > 0


def test_the_closed_forms_import_no_pymc():
    code = (
        "import sys, bayes_sr as sr; stock = sr.load_dataset('simulated_pink');"
        "sr.wood(stock).escapement(); sr.ludwig_walters(stock).escapement();"
        "assert not {'pymc', 'pytensor', 'nutpie', 'arviz'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
