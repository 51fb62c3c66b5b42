"""The methods section must state the model that was fitted."""

import re

import numpy as np
import pytest
from reviewed import average, fit_of, simulated, sound_advice, sound_fit

import bayes_sr as sr
from bayes_sr.core.blocks import Equation, Table, texts_in, unfolded
from bayes_sr.core.curves import get_curve
from bayes_sr.present.report import formulas
from bayes_sr.present.report.methods import methods_sections
from bayes_sr.present.report.priors import prior_in_words


def stated(result):
    methods, references = methods_sections(result)
    equations = [block.text for block in unfolded(methods.blocks) if isinstance(block, Equation)]
    return " ".join(texts_in(methods.blocks)), equations, texts_in(references.blocks)


@pytest.mark.parametrize("name", formulas.CURVES)
def test_a_curves_printed_equation_gives_the_curves_own_recruits(name):
    source = formulas.CURVES[name].equations[0].removeprefix("f(s) = ").replace("−", "-")
    source = re.sub(r"(?<=[\w)]) (?=[\w(])", "*", re.sub(r"\^\{(.*?)\}", r"**(\1)", source))
    spawners, curve, values = np.geomspace(10, 5000, 9), get_curve(name), {"beta": 1e-3, "gamma": 0.7}
    printed = eval(source, {"α": 3.0, "β": 1e-3, "γ": 0.7, "s": spawners, "exp": np.exp})
    own = {key: values[key] for key in curve.parameters if key != "log_alpha"}
    assert printed == pytest.approx(np.exp(curve.log_recruits(spawners, own | {"log_alpha": np.log(3)})))


def test_only_the_fitted_curves_and_processes_are_stated_and_cited():
    words, equations, works = stated(sound_fit())
    assert [text for text in equations if text.startswith("f(s)")] == ["f(s) = α s exp(−β s)"]
    assert "u_{y} ~ Normal(0, σ)" in equations
    assert not any("φ" in text for text in equations)
    assert "from seed 1" in words
    assert any(work.startswith("Ricker, W. E. 1954") for work in works)
    assert not any(work.startswith(("Beverton", "Fleischman", "Meng")) for work in works)
    assert len([text for text in stated(average())[1] if text.startswith("f(s)")]) == 2


def test_advice_states_its_autocorrelation_and_its_histories():
    words, equations, _ = stated(sound_advice())
    assert "u_{y} = φ u_{y−1} + ε_{y}" in equations
    assert all(history in words for history in formulas.HISTORIES)


def test_the_age_model_is_stated_for_a_stock_with_ages():
    _, equations, works = stated(fit_of(sr.load_dataset("simulated_chinook")))
    assert "p_{y} ~ Dirichlet(D π)" in equations
    assert any(work.startswith("Fleischman") for work in works)


def test_the_users_prior_is_the_one_in_the_table():
    fit = fit_of(simulated(), priors={"log_alpha": sr.Prior("Normal", mu=1.25, sigma=0.35)})
    (table,) = (block for block in methods_sections(fit)[0].blocks if isinstance(block, Table))
    assert any(text.startswith("Normal (mean 1.25, sd 0.35)") for text in table.cells["Prior"])


def test_a_prior_is_worded_without_code():
    prior = sr.Prior("LogNormal", mu=7.0, sigma=0.5)
    assert prior_in_words(repr(prior)) == "Lognormal (log mean 7, log sd 0.5)"
    assert prior_in_words("flat, with fish in units of 5.01612e+06").endswith(" 5,016,120")


def test_a_prior_on_the_counting_error_is_worded_without_code():
    words, _, _ = stated(fit_of(simulated(), cv=sr.Prior("LogNormal", mu=-2.0, sigma=0.25)))
    assert "the CV was estimated, with the prior Lognormal (log mean -2, log sd 0.25)" in words


def test_exact_counts_are_not_called_a_state_space_model():
    words, equations, _ = stated(fit_of(simulated(), errors="none"))
    assert "state-space" not in words
    assert formulas.COUNT.equations[0] not in equations


def test_a_two_year_fish_inherits_its_error_from_two_years_back():
    _, equations, _ = stated(fit_of(sr.load_dataset("simulated_pink"), process="ar1"))
    assert "u_{y} = φ u_{y−2} + ε_{y}" in equations


def test_a_prior_that_was_cut_is_given_in_words_and_not_as_code(tmp_path):
    fit = fit_of(simulated(), priors={"sigma_process": sr.Prior("Normal", mu=0.3, sigma=0.2)})
    assert any("Prior(" in note for note in fit.notes)
    quick = sr.review(fit, checks=["contrast"], progress=False)
    report = sr.write_report(fit, tmp_path / "report.html", review=quick, tables=False, progress=False)
    page = report.path.read_text("utf-8")
    assert "Normal (mean 0.3, sd 0.2), above 0" in page
    assert "Prior(" not in page
