import numpy as np
import pytest
from known_draws import advice_from, draws_of, ricker_draws
from scipy.special import lambertw

from bayes_sr import DataError

FISH = np.arange(1.0, 20_001)
RICKER = ricker_draws(60)
SHEPHERD = draws_of(
    "shepherd", 0.3, log_alpha=np.linspace(1.2, 1.8, 25), beta=np.linspace(0.002, 0.001, 25), gamma=1.7
)
AVERAGE = advice_from(RICKER, SHEPHERD, weights=[0.35, 0.65])
WEIGHTS = np.r_[np.full(60, 0.35 / 60), np.full(25, 0.65 / 25)]


def tabulated(basis):
    """Every draw's recruits at every whole number of fish, from the formulas written out afresh."""
    rows = []
    for draws in (RICKER, SHEPHERD):
        for i in range(len(draws)):
            alpha = np.exp(draws.parameters["log_alpha"][i] + (basis == "mean") * draws.variance[i] / 2)
            crowding = draws.parameters["beta"][i] * FISH
            rows.append(alpha * FISH / (np.exp(crowding) if draws is RICKER else 1 + crowding**1.7))
    return np.array(rows)


def brute_profiles(level, basis="mean"):
    recruits = tabulated(basis)
    yields = recruits - FISH
    good = yields >= level * yields.max(1, keepdims=True)
    return {
        "yield": WEIGHTS @ good,
        "overfishing": WEIGHTS @ (~good & (FISH[yields.argmax(1)][:, None] > FISH)),
        "recruitment": WEIGHTS @ (recruits >= level * recruits.max(1, keepdims=True)),
    }


@pytest.mark.parametrize("basis", ["mean", "median"])
def test_profiles_match_brute_force(basis):
    table = AVERAGE.profiles(FISH[:3000:10], basis=basis).table
    for percent in (70, 80, 90):
        for kind, expected in brute_profiles(percent / 100, basis).items():
            np.testing.assert_allclose(table[f"{kind}_{percent}"], expected[:3000:10], atol=1e-12)


@pytest.mark.parametrize(("objective", "level", "prob"), [("yield", 0.9, 0.7), ("recruitment", 0.8, 0.9)])
def test_the_range_matches_brute_force(objective, level, prob):
    meeting = FISH[brute_profiles(level)[objective] >= prob]
    found = AVERAGE.goal_range(objective=objective, level=level, prob=prob)
    assert (np.ceil(found.lower), np.floor(found.upper)) == (meeting[0], meeting[-1])
    assert found.status == "interior"


def test_where_no_range_meets_the_standard_the_best_chance_is_given():
    found = AVERAGE.goal_range(level=0.99, prob=0.9)
    assert (found.lower, found.upper, found.status) == (None, None, "not_met")
    assert found.best_probability == pytest.approx(brute_profiles(0.99)["yield"].max(), abs=0.01)
    assert "No escapement has a chance of at least 90%" in repr(found)


def test_a_range_with_no_upper_end_is_not_cut_at_the_edge_of_the_search():
    advice = advice_from(draws_of("beverton_holt", log_alpha=1.5, beta=0.002))
    found = advice.goal_range(objective="recruitment")
    assert (found.lower, found.upper) == (pytest.approx(2000, rel=1e-5), np.inf)
    assert "2,000 spawners or more." in repr(found)


@pytest.mark.parametrize(("log_alpha", "status"), [(1, "no_optimum"), (-1, "no_surplus")])
def test_a_fit_without_a_goal_has_no_range_and_is_always_overfished(log_alpha, status):
    advice = advice_from(draws_of("proportional", log_alpha=log_alpha))
    assert (advice.goal_range().lower, advice.goal_range().status) == (None, status)
    assert advice.risk_averse_escapement().escapement is None
    profiles = advice.profiles()
    assert (profiles.table["overfishing_90"] == 1).all()
    assert (profiles.table["yield_70"] == 0).all()
    assert any("In 100% of draws" in note for note in profiles.notes)


def test_a_proposed_range_matches_brute_force_and_simulated_broods():
    table = AVERAGE.evaluate_range(400, 1400, level=0.9).table
    inside = slice(399, 1400)
    yields = WEIGHTS @ (tabulated("mean") - FISH)
    assert table.loc["expected_yield"].tolist() == pytest.approx(
        [yields[399], yields[899], yields[1399], np.trapezoid(yields[inside]) / 1000], rel=1e-4
    )
    for kind, chances in brute_profiles(0.9).items():
        assert table.loc[f"p_{kind}", "lower"] == pytest.approx(chances[399])
        assert table.loc[f"p_{kind}", "overall"] == pytest.approx(chances[inside].mean(), abs=0.002)
    rng = np.random.default_rng(2)
    rows = rng.choice(85, 200_000, p=WEIGHTS)
    noise = rng.lognormal(0, np.sqrt(np.r_[RICKER.variance, SHEPHERD.variance][rows]))
    short = (tabulated("median")[rows, 1399] * noise < 1400).mean()
    assert table.loc["p_below_replacement", "upper"] == pytest.approx(short, abs=0.005)
    ends = np.quantile(tabulated("mean")[rows, 899] - 900, [0.05, 0.95])
    assert table.loc[["yield_lower", "yield_upper"], "middle"].tolist() == pytest.approx(ends, rel=0.02)


def test_the_risk_averse_optimum_matches_brute_force():
    yields = tabulated("mean") - FISH
    utility = WEIGHTS @ np.log(np.maximum(yields, 0) + 0.01 * (WEIGHTS @ yields).max())
    found = AVERAGE.risk_averse_escapement()
    assert found.escapement == pytest.approx(FISH[utility.argmax()], abs=1)
    assert found.escapement < found.bayes_equivalent - 10


def test_without_uncertainty_risk_aversion_changes_nothing():
    found = advice_from(draws_of("ricker", 0.4, log_alpha=1.3, beta=0.001)).risk_averse_escapement()
    assert found.escapement == pytest.approx(1000 * (1 - lambertw(np.exp(-0.5)).real), rel=1e-6)


def test_every_answer_carries_the_fits_caveats():
    advice = advice_from(RICKER, convergence_failures=["Did not converge."])
    answers = [advice.profiles(), advice.goal_range(), advice.evaluate_range(300, 600), advice.stock_status()]
    for answer in [*answers, advice.risk_averse_escapement()]:
        assert "Did not converge." in repr(answer)
        assert "Did not converge." in answer._repr_html_()


@pytest.mark.parametrize(
    ("method", "arguments", "cause"),
    [
        ("goal_range", {"level": 90}, "level must lie between 0 and 1"),
        ("goal_range", {"objective": "catch"}, "Unknown objective"),
        ("goal_range", {"basis": "mode"}, "Unknown basis"),
        ("profiles", {"levels": []}, "levels must be"),
        ("profiles", {"escapements": [0]}, "must be positive"),
        ("evaluate_range", {"lower": 5, "upper": 2}, "above its upper bound"),
        ("risk_averse_escapement", {"floor": 0}, "floor must"),
        ("stock_status", {"recent": 0}, "recent must"),
    ],
)
def test_bad_arguments_are_named(method, arguments, cause):
    with pytest.raises(DataError, match=cause):
        getattr(AVERAGE, method)(**arguments)


def test_one_wild_draw_does_not_carry_the_average_yield():
    variance = np.r_[np.full(199, 0.3), 30.0]
    advice = advice_from(draws_of("ricker", variance, log_alpha=1.5, beta=0.001))
    usual = 300 * np.exp(1.5 + 0.15 - 0.3) - 300
    found = advice.evaluate_range(300, 600).table.loc["expected_yield", "lower"]
    assert found == pytest.approx((199 + 10) * usual / 200)
