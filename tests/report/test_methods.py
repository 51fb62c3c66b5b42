"""The methods section must state the model that was fitted."""

import lzma
import re
from pathlib import Path

import numpy as np
import pytest
from reviewed import average, fit_of, simulated, sound_advice, sound_fit
from scipy import stats
from small_stocks import brood_frame

import bayes_sr as sr
from bayes_sr.core import priors
from bayes_sr.core.blocks import Equation, Table, texts_in
from bayes_sr.core.curves import get_curve
from bayes_sr.models.fitting.prior_share import mostly_prior
from bayes_sr.present.report import methods
from bayes_sr.present.report.appendices import parameters_table
from bayes_sr.present.report.methods import methods_sections, prior_in_words, priors_of
from bayes_sr.present.report.sections import _counting_error

TESTS = Path(__file__).parents[1]


def stated(result):
    section, references = methods_sections({"": result})
    equations = [block.text for block in section.blocks if isinstance(block, Equation)]
    return " ".join(texts_in(section.blocks)), equations, texts_in(references.blocks)


@pytest.mark.parametrize("name", [name for name in methods.CURVES if name != "larkin"])
def test_a_curves_printed_equation_gives_the_curves_own_recruits(name):
    source = methods.CURVES[name][1].removeprefix("f(s) = ").replace("−", "-")
    source = re.sub(r"(?<=[\w)]) (?=[\w(])", "*", re.sub(r"\^\{(.*?)\}", r"**(\1)", source))
    spawners, curve, values = np.geomspace(10, 5000, 9), get_curve(name), {"beta": 1e-3, "gamma": 0.7}
    printed = eval(source, {"α": 3.0, "β": 1e-3, "γ": 0.7, "s": spawners, "exp": np.exp})
    own = {key: values[key] for key in curve.parameters if key != "log_alpha"}
    assert printed == pytest.approx(np.exp(curve.log_recruits(spawners, own | {"log_alpha": np.log(3)})))


def test_only_the_fitted_curves_and_processes_are_stated_and_cited():
    words, equations, works = stated(sound_fit())
    assert [text for text in equations if text.startswith("f(s)")] == ["f(s) = α s exp(−β s)"]
    assert "u_{y} ∼ Normal(0, σ)" in equations
    assert not any("φ" in text for text in equations)
    assert "from seed 1" in words
    assert any(work.startswith("Ricker, W. E. 1954") for work in works)
    assert not any(work.startswith(("Beverton", "Fleischman", "Meng")) for work in works)
    assert len([text for text in stated(average())[1] if text.startswith("f(s)")]) == 2


def test_advice_states_its_autocorrelation_and_its_histories():
    words, equations, _ = stated(sound_advice())
    assert "u_{y} = φ u_{y−1} + ε_{y}" in equations
    assert all(history in words for history in methods.HISTORIES)


def test_the_equations_of_a_drift_and_of_the_steps_are_the_models():
    equations = stated(sound_advice())[1]
    assert {text for formula in methods.CHANGES.values() for text in formula} <= {*equations}
    design, size = next(iter(sound_advice().fits.values())).sampled.design, 20_000
    values = {"log_alpha": 1.0, "beta": 2.0, "sigma_walk": 0.2, "sigma_step": 0.8, "log_capacity_step": 0.6}
    paths = design.spec.process.summed_out.prior_paths(
        design.spec.curve,
        design,
        {name: np.full(size, x) for name, x in values.items()},
        np.random.default_rng(0),
    )
    kind, later = paths["change_kind"][:, -1], 1.0 * (paths["change_kind"] > 0)

    def printed(kind, **symbols):
        source = methods.CHANGES[kind][0].split(" = ")[1].replace("_{y}", "").replace("−", "-")
        source = re.sub(r"(?<=[δg]) \(", " * (", re.sub("ln (.)", r"log(\1)", source)).replace("±", "+")
        return eval(
            source, {"α": np.e, "β": 2.0, "log": np.log, "mean": lambda x: x.mean(1)[:, None]} | symbols
        )

    drifted, stepped = (paths["productivity"][kind == own] for own in (1, 2))
    walk, step = drifted - drifted[:, :1], stepped[:, -1:] - stepped[:, :1]
    np.testing.assert_allclose(printed(1, d=walk), drifted)
    np.testing.assert_allclose(printed(2, δ=step, H=later[kind == 2]), stepped)
    for own, gap in (3, 0.6), (4, -0.6):
        np.testing.assert_allclose(
            np.exp(printed(3, g=gap, H=later[kind == own])), paths["beta_by_year"][kind == own]
        )
    assert stats.kstest(np.diff(walk).ravel(), stats.norm(0, 0.2).cdf).pvalue > 0.001
    assert stats.kstest(step.ravel(), stats.norm(-0.8 / 2, 0.8).cdf).pvalue > 0.001
    assert later[kind == 2].sum(1).min() == (1 - later[kind == 2]).sum(1).min() == 3


def test_the_counting_error_is_that_of_the_average_and_not_of_its_first_model():
    """A curve with no density dependence blames the counts, and has next to no weight."""
    cv = sr.Prior("LogNormal", mu=-1.3, sigma=0.6)
    models = sr.compare(simulated(), curves=["proportional", "ricker"], cv=cv, progress=False)
    weights, draws = (
        models.decision_draws().weights,
        {n: f.sampled.samples["cv"] for n, f in models.fits.items()},
    )
    rng = np.random.default_rng(0)
    mixed = np.concatenate([rng.choice(draws[name], round(1e5 * weight)) for name, weight in weights.items()])
    quoted = re.search(r"CV is (\S+) \(90% interval (\S+) to (\S+)\)", _counting_error(models)[1])
    assert [*map(float, quoted.groups())] == pytest.approx(np.quantile(mixed, [0.5, 0.05, 0.95]), abs=0.006)
    assert abs(np.median(draws["proportional"]) - np.median(mixed)) > 0.03


def test_what_holds_for_only_some_models_names_them():
    stock = sr.read_stock(brood_frame().assign(SST=np.sin(np.arange(30))))
    fits = {
        "plain": fit_of(stock, errors="none", draws=800),
        "warm": fit_of(stock, errors="none", covariates=["SST"], seed=2),
    }
    words, equations, _ = stated(sr.compare(fits, progress=False))
    assert "The following holds for warm." in words
    assert "are SST" in words
    assert len([text for text in equations if text.startswith("ln r_{y}")]) == 2
    assert "800 draws, from seed 1, for plain; 4 chains of 1,000 draws, from seed 2, for warm" in words


def test_a_parameter_that_is_only_its_prior_is_not_shown_as_an_estimate():
    table = parameters_table(sound_advice())
    marked = table.cells.iloc[:, 0].str.endswith("*")
    assert marked.filter(regex="σ_walk|σ_step|capacity, g").tolist() == [True] * 3
    assert not marked.filter(regex="dependence|Process error|Mean of log").any()
    assert table.values["mostly_prior"].xs("sigma_step", level="parameter").all()
    assert "not an estimate" in table.caption


@pytest.mark.parametrize(("share", "shift", "marked"), [(0.9, 0, True), (0.3, 0, False), (0.9, 12, False)])
def test_a_prior_leads_if_it_gives_most_of_the_precision_and_the_counts_leave_it_in_place(
    share, shift, marked
):
    """With sigma known, the proportional curve's log_alpha is a normal mean."""
    stock, error = simulated(beta=0), 0.3 / np.sqrt(24)
    mean = np.log(stock.broods["recruits"] / stock.broods["spawners"]).mean()
    priors = {
        "log_alpha": sr.Prior("Normal", mu=mean + shift * error, sigma=error * np.sqrt(1 / share - 1)),
        "sigma_process": sr.Prior("LogNormal", mu=np.log(0.3), sigma=1e-3),
    }
    found = mostly_prior(fit_of(stock, curve="proportional", errors="none", priors=priors).sampled)
    assert sorted(found) == ["log_alpha"] * marked + ["sigma_process"]


def test_a_prior_from_habitat_is_cited_and_its_curve_named():
    words, _, works = stated(fit_of(simulated(), errors="none", priors=sr.habitat_prior(100, "stream")))
    assert "the prior on S_eq (mean curve)" in words
    assert any(work.startswith("Parken, C. K.") for work in works)
    assert not any(work.startswith("Parken") for work in stated(sound_fit())[2])


def test_the_age_model_is_stated_for_a_stock_with_ages():
    _, equations, works = stated(fit_of(sr.load_dataset("simulated_chinook")))
    assert "p_{y} ∼ Dirichlet(D π)" in equations
    assert any(work.startswith("Fleischman") for work in works)


def test_the_users_prior_is_the_one_in_the_table():
    fit = fit_of(simulated(), priors={"log_alpha": sr.Prior("Normal", mu=1.25, sigma=0.35)})
    (table,) = (block for block in methods_sections({"": fit})[0].blocks if type(block) is Table)
    assert any(text.startswith("Normal (mean 1.25, sd 0.35)") for text in table.cells["Prior"])


def test_a_prior_is_worded_without_code():
    prior = sr.Prior("LogNormal", mu=7.0, sigma=0.5)
    assert prior_in_words(prior) == "Lognormal (log mean 7, log sd 0.5)"
    assert prior_in_words(sr.Prior("StudentT", sigma=3, mu=2, nu=4, upper=5e6)) == (
        "Student's t (degrees of freedom 4, centre 2, scale 3), below 5,000,000"
    )
    assert methods._FAMILIES.keys() == priors._FAMILIES.keys()


@pytest.mark.parametrize(
    "saved",
    [*TESTS.glob("inference/saved/format_*.nc"), *TESTS.glob("releases/*/*.nc.xz")],
    ids=lambda path: f"{path.parent.name}-{path.name}",
)
def test_a_fit_of_an_earlier_format_states_the_priors_that_it_recorded(saved, tmp_path):
    content = saved.read_bytes()
    (tmp_path / "old.nc").write_bytes(lzma.decompress(content) if saved.suffix == ".xz" else content)
    loaded = sr.load(tmp_path / "old.nc")
    for fit in getattr(loaded, "fits", {"": loaded}).values():
        said = priors_of(fit.sampled)
        assert not any("Prior(" in text for text in said.values())
        for name, recorded in fit.priors.items():
            numbers = re.findall(r"=(-?[\d.e+-]+)", recorded)
            assert all(f" {float(number):.4g}" in said[name] for number in numbers), (recorded, said[name])


def test_a_pooled_fit_states_the_priors_that_the_stocks_shared(tmp_path):
    stocks = {name: sr.read_stock(brood_frame(seed=seed)) for seed, name in enumerate("ab")}
    given = {"log_alpha_sd": sr.Prior("Normal", mu=0.25, sigma=0.125)}
    sr.fit_hierarchical(stocks, errors="none", priors=given, progress=False).fits["a"].save(tmp_path / "a.nc")
    said = priors_of(sr.load(tmp_path / "a.nc").sampled)
    assert said["log_alpha_sd"] == "Normal (mean 0.25, sd 0.125), above 0"
    assert said["log_alpha"] == "Normal, with a mean and sd that the stocks share"


def test_a_prior_on_the_counting_error_is_worded_without_code():
    fit = fit_of(simulated(), cv=sr.Prior("LogNormal", mu=-2.0, sigma=0.25))
    assert priors_of(fit.sampled)["cv"].startswith("Lognormal (log mean -2, log sd 0.25)")


def test_exact_counts_are_not_called_a_state_space_model():
    words, equations, _ = stated(fit_of(simulated(), errors="none"))
    assert "state-space" not in words
    assert methods.COUNT[1] not in equations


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
