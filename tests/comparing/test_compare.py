import arviz as az
import numpy as np
import pytest
from scipy import signal, stats
from small_stocks import assert_recovers, brood_frame, broods, draws, fit

import bayes_sr as sr
from bayes_sr.analysis.comparing.compare import weigh
from bayes_sr.analysis.comparing.scoring import Scoring
from bayes_sr.core.curves import CURVES


def compare(stock, **options):
    return sr.compare(stock, progress=False, **options)


def from_curve(recruits, n=60):
    frame = brood_frame(n, beta=0, shift=-1.5, sigma=0.25, spread=1.1)
    return sr.read_stock(
        frame.assign(recruits=frame["recruits"] / frame["spawners"] * recruits(frame["spawners"]))
    )


@pytest.fixture(scope="module")
def close():
    return compare(broods(16, sigma=0.5, spread=0.45))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "recruits"), [("ricker", lambda s: 5 * s * np.exp(-s / 1000)), ("power", lambda s: 60 * s**0.5)]
)
def test_the_true_curve_gets_the_most_weight(name, recruits):
    models = compare(from_curve(recruits), curves=["ricker", "power"])
    assert models.table["stacking_weight"].idxmax() == models.table["posterior_probability"].idxmax() == name
    assert f"{name} predicts clearly better" in models.verdict


# ArviZ takes the variance of every variable, and S_MSY is infinite in some of the power curve's draws.
@pytest.mark.filterwarnings("ignore:invalid value encountered in subtract")
def test_the_table_agrees_with_arviz_on_our_fits(close):
    theirs = az.compare({name: model.idata for name, model in close.fits.items()})
    np.testing.assert_allclose(
        close.table["stacking_weight"], theirs["weight"][close.table.index].astype(float), atol=0.06
    )
    for name, model in close.fits.items():
        loo = az.loo(model.idata)
        assert close.table["elpd"][name] == pytest.approx(
            loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo, abs=0.1
        )
    assert "cannot tell" in close.verdict


def test_weights_do_not_move_with_units(close):
    scaled = compare(sr.read_stock(brood_frame(16, sigma=0.5, spread=0.45) * [1, 1e-3, 1e-3]))
    np.testing.assert_allclose(scaled.table.astype(float), close.table.astype(float), atol=1e-4)


def test_prior_probabilities_multiply_the_odds(close):
    tilted = compare(close.fits, prior_probabilities={"ricker": 3, "power": 1, "general": 0}).table[
        "posterior_probability"
    ]
    even = close.table["posterior_probability"]
    assert tilted["ricker"] / tilted["power"] == pytest.approx(3 * even["ricker"] / even["power"])
    assert tilted["general"] == 0


def test_the_average_is_a_mixture_and_its_goal_maximises_the_weighted_yield():
    models, grid = (
        compare(broods(20, sigma=0.4)).weighted_by("posterior_probability"),
        np.linspace(100, 3000, 1451),
    )
    assert models.weights == models.table["posterior_probability"].to_dict()
    total = -grid
    for name, model in models.fits.items():
        beta = 0 if name == "power" else draws(model, "beta")[:, None]
        gamma = 1 if name == "ricker" else draws(model, "gamma")[:, None]
        level = draws(model, "log_alpha") + draws(model, "sigma_process") ** 2 / 2
        total = total + models.weights[name] * (grid**gamma * np.exp(level[:, None] - beta * grid)).mean(
            axis=0
        )
    assert models.escapement().bayes_equivalent == pytest.approx(grid[total.argmax()], abs=2)

    def mixture(x):
        return sum(
            w * stats.ecdf(models.fits[n].sample_recruits(4000)).cdf.evaluate(x)
            for n, w in models.weights.items()
        )

    assert stats.kstest(models.sample_recruits(4000), mixture).pvalue > 1e-3


def test_memory_is_weighed_by_leave_future_out():
    errors = signal.lfilter([1], [1, -0.85], np.random.default_rng(1).normal(0, 0.3, 50))
    stock = broods(50, sigma=0, shift=errors)
    models = compare(stock, curves="ricker", processes=["iid", "ar1"], errors="none")
    assert (models.method, list(models.pointwise.index)) == ("lfo", list(range(1730, 1750)))
    assert models.weights["ricker+ar1"] > 0.7
    with pytest.raises(sr.DataError, match=r"not supported for ricker\+ar1"):
        compare(models.fits, method="loo")


def test_overexploitation_and_independence_are_recognised():
    def hypotheses(recruits):
        stock = from_curve(recruits, 40)
        narrow = fit(stock, errors="none", priors={"beta": sr.Prior("HalfNormal", sigma=2e-3)})
        return compare({"wide": fit(stock, errors="none"), "narrow": narrow}).hypotheses()

    proportional, constant, ricker = map(
        hypotheses, (lambda s: 2 * s, lambda s: 2000, lambda s: 5 * s * np.exp(-s / 1000))
    )
    assert proportional.overexploited > 0.8 > 0.01 > proportional.independent_of_spawners
    assert constant.independent_of_spawners > 0.8 > 0.01 > constant.overexploited
    assert max(ricker.overexploited, ricker.independent_of_spawners) < 0.05


def test_the_reference_prior_has_no_model_probabilities():
    fits = {"flat": fit(broods(), errors="none", priors="reference"), "default": fit(broods(), errors="none")}
    models = compare(fits)
    assert models.table["posterior_probability"].isna().all()
    assert models.goal_weights == models.weights
    assert any("average the models by stacking" in note for note in models.escapement().notes)
    for ask in (models.hypotheses, lambda: compare(fits, weights="posterior_probability")):
        with pytest.raises(sr.DataError, match="undefined under the reference prior"):
            ask()


@pytest.mark.parametrize(
    ("stock", "options", "message"),
    [
        (broods(seed=1), {"cv": 0.2}, "different data"),
        (sr.read_stock(brood_frame() * [1, 1, 2]), {"cv": 0.2}, "different data"),
        (sr.read_stock(brood_frame() * [1, 10, 10]), {"cv": 0.2}, "different data"),
        (broods(), {"errors": "none"}, "different observation models"),
        (broods(), {"cv": 0.3}, "different counting errors"),
        (broods(), {"cv": 0.2, "discount": 0.9}, "weight the broods differently"),
    ],
)
def test_fits_that_cannot_be_compared_are_refused(stock, options, message):
    with pytest.raises(sr.DataError, match=message):
        compare({"a": fit(broods(), cv=0.2), "b": fit(stock, **options)})


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("ricker", 3 * 2 * np.exp(-0.8)),
        ("power", 3 * 2**1.5),
        ("general", 3 * 2**1.5 * np.exp(-0.8)),
        ("proportional", 6),
        ("beverton_holt", 6 / 1.8),
        ("shepherd", 6 / (1 + 0.8**1.5)),
        ("chapman", 3 / 0.4 * (1 - np.exp(-0.8))),
        ("constant", 3),
    ],
)
def test_each_curve_has_its_formula(name, expected):
    parameters = {"log_alpha": np.log(3), "beta": 0.4, "gamma": 1.5}
    assert np.exp(CURVES[name].log_recruits(2.0, parameters)) == pytest.approx(expected)


def depensatory(s, xp, beta, half):
    return 2 * xp.log(s) - xp.log(s + half) - beta * s


def test_a_users_curve_fits_saves_and_loads(tmp_path):
    parameters = {
        "beta": sr.Parameter(sr.Prior("HalfNormal", sigma=4), units=-1, linear=True),
        "half": sr.Parameter(sr.Prior("LogNormal", mu=-3, sigma=1.5), units=1),
    }
    curve = sr.Curve("depensatory", depensatory, parameters)
    result = fit(from_curve(lambda s: 8 * s**2 / (s + 400) * np.exp(-s / 1000), 150), curve, errors="none")
    assert_recovers(result, log_alpha=np.log(8), beta=1e-3, half=400)
    result.save(tmp_path / "own.nc")
    assert repr(sr.load(tmp_path / "own.nc", curve=curve)) == repr(result)
    assert sr.load(tmp_path / "own.nc", curve=[CURVES["ricker"], curve]).options == result.options
    sr.compare([result, fit(result.stock, errors="none")], progress=False).save(tmp_path / "both.nc")
    assert list(sr.load(tmp_path / "both.nc", curve=curve).fits) == ["depensatory", "ricker"]
    for other, message in [
        ([], "your own curve"),
        (None, "your own curve"),
        (CURVES["ricker"], "is not the 'depensatory' curve"),
    ]:
        with pytest.raises(sr.DataError, match=message):
            sr.load(tmp_path / "own.nc", curve=other)
    with pytest.raises(sr.DataError, match="Check each Parameter's units"):
        sr.Curve("wrong", depensatory, parameters | {"half": sr.Parameter(parameters["half"].prior)})


@pytest.mark.parametrize("name", ["phi", "nu", "sigma_process", "log_alpha", "true_spawners", "beta_start"])
def test_a_curves_parameter_cannot_take_a_name_that_the_model_uses(name):
    with pytest.raises(sr.DataError, match="rest of the model uses"):
        sr.Curve("own", lambda s, xp, **p: p[name] * xp.log(s), {name: CURVES["power"].parameters["gamma"]})


def test_a_log_alpha_prior_that_depends_on_units_is_noted():
    models = compare(
        broods(), curves=["ricker", "power"], priors={"log_alpha": sr.Prior("Normal", mu=1.5, sigma=3)}
    )
    assert [note[:6] for note in models.notes if "not recruits per spawner" in note] == ["power:"]


def test_goals_are_weighed_by_probability_and_predictions_by_stacking():
    """Stacking gives the power curve all the weight here, and its goal is a third of the true one."""
    models = compare(sr.load_dataset("simulated_pink"))
    stacked, probable = models.weighted_by("stacking"), models.weighted_by("posterior_probability")
    assert models.weights == stacked.goal_weights == models.table["stacking_weight"].to_dict()
    assert models.goal_weights == probable.weights == models.table["posterior_probability"].to_dict()
    assert models.predict(2e6).equals(stacked.predict(2e6))
    assert models.reference_points().table.equals(probable.reference_points().table)
    assert models.escapement().bayes_equivalent > 1.5 * stacked.escapement().bayes_equivalent
    for result, how in ((models, "posterior probability"), (stacked, "stacking")):
        for answer in (result.escapement(), result.reference_points(), result.goal_range()):
            assert any(f"average the models by {how}" in note for note in answer.notes)
    assert stacked.escapement().provisional
    assert any("how the models are weighted" in note for note in stacked.goal_range().notes)


def test_an_average_keeps_every_models_doubts_in_any_order():
    frame = brood_frame(40, sigma=0.2, shift=np.linspace(0, 1.5, 40) * np.tile([1, -1], 20))
    stock = sr.read_stock(frame, lag=2)
    fits = {process: fit(stock, errors="none", process=process) for process in ("iid", "random_walk")}
    said = []
    for order in (list(fits), list(fits)[::-1]):
        chosen = {name: fits[name] for name in order}
        models = sr.Comparison(
            chosen, weigh(chosen, None, 1), Scoring(chosen, "auto", 1, False), "posterior_probability"
        )
        said.append(models.escapement().notes)
    assert said[0] == said[1]
    assert "lines_apart" in [note.kind for note in said[0]]


def test_weak_density_dependence_is_flagged_under_any_prior_and_in_the_closed_forms():
    signed = {"beta": sr.Prior("Normal", mu=0, sigma=5e-3)}
    spawners = np.linspace(100, 1200, 16)
    # These residuals are orthogonal to the line, so the slope and its t statistic are as set.
    residuals = 0.3 * np.tile([1, -1, -1, 1], 4)
    error = np.sqrt(residuals @ residuals / 14 / (16 * spawners.var()))
    for t, weak in ((1.5, True), (6, False)):
        recruits = spawners * np.exp(0.3 + t * error * (800 - spawners) + residuals)
        stock = sr.read_stock(brood_frame(16).assign(spawners=spawners, recruits=recruits))
        results = [fit(stock, errors="none", priors=priors) for priors in ("reference", signed)]
        for result in (*results, sr.wood(stock)):
            goal = result.escapement()
            assert (goal.status, goal.provisional) == ("interior", weak)


def test_later_advice_uses_the_counting_error_that_was_fitted():
    models = compare(broods(16), curves=["ricker", "general"], cv=0.4)
    for result in (models, models.fits["ricker"]):
        chances = [result.stock_status(cv=cv).p_below_s_msy for cv in (None, 0.4, 0)]
        assert chances[0] == pytest.approx(chances[1])
        assert chances[0] != pytest.approx(chances[2], abs=1e-4)
        value = sr.simulation.value_of_experiment(result, generations=2, replicates=10, limit=3000)
        assert "The new counts have a CV of 0.4." in value.notes


def test_a_path_is_not_taken_for_fits():
    with pytest.raises(sr.DataError, match="Expected a Stock, not str"):
        compare("stock.csv", curves=["ricker", "power"])
