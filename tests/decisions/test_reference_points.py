from dataclasses import replace

import numpy as np
import pytest
from known_draws import DEPENSATORY, advice_from, draws_of, ricker_draws

from bayes_sr import DataError
from bayes_sr.core.curves import rescaled
from bayes_sr.decisions.reference_points import reference_point_draws, reference_point_rows

INF, NAN = np.inf, np.nan
rng = np.random.default_rng(4)
ALPHA, BETA = rng.uniform(0.8, 2, 12), rng.uniform(0.0007, 0.002, 12)
GAMMA = np.linspace(0.4, 1.8, 12)
HUMPED = {
    "ricker": draws_of("ricker", 0.3, log_alpha=ALPHA, beta=BETA),
    "general": draws_of("general", 0.3, log_alpha=ALPHA + 7 * (1.1 - GAMMA), beta=BETA, gamma=GAMMA),
    "shepherd": draws_of("shepherd", 0.3, log_alpha=ALPHA, beta=BETA, gamma=GAMMA + 1),
    "depensatory": draws_of(DEPENSATORY, 0.3, log_alpha=ALPHA + 0.5, beta=BETA, half=80),
}


@pytest.mark.parametrize("mean", [False, True])
@pytest.mark.parametrize("name", HUMPED)
def test_every_point_matches_a_count_fish_by_fish(name, mean):
    draws = HUMPED[name]
    spawners = np.arange(1, 150_000) / 10
    recruits = np.exp(draws.log_mean(spawners) if mean else draws.log_median(spawners))
    surplus = recruits - spawners
    goal = spawners[surplus.argmax(1)]
    counted = {
        "S_MSY": goal,
        "MSY": surplus.max(1),
        "S_max": spawners[recruits.argmax(1)],
        "R_max": recruits.max(1),
        "S_eq": [spawners[row > 0].max() for row in surplus],
        "S_gen": spawners[(recruits >= goal[:, None]).argmax(1)],
    }
    points = reference_point_draws(draws, 2000, mean=mean)
    for point, expected in counted.items():
        np.testing.assert_allclose(points[point], expected, atol=0.15, err_msg=point)
    np.testing.assert_allclose(points["U_MSY"], surplus.max(1) / (surplus.max(1) + goal), atol=1e-4)


def test_the_numerical_route_agrees_with_rickers_closed_forms_for_either_sign_of_beta():
    rng = np.random.default_rng(0)
    values = {"log_alpha": rng.normal(1, 1.5, 2000), "beta": rng.normal(0.001, 0.001, 2000)}
    exact = reference_point_draws(draws_of("ricker", **values), 2000)
    solved = reference_point_draws(draws_of("general", gamma=1, **values), 2000)
    assert np.isinf(exact["S_MSY"]).sum() > 100 < (exact["MSY"] == 0).sum()
    for point in exact:
        np.testing.assert_allclose(solved[point], exact[point], rtol=1e-5, err_msg=point)


@pytest.mark.parametrize(
    ("draws", "expected"),
    [
        # S_MSY, U_MSY, MSY, S_max, R_max, S_eq, S_gen
        (draws_of("beverton_holt", log_alpha=np.log(4), beta=0.001), [1e3, 0.5, 1e3, INF, 4e3, 3e3, 1e3 / 3]),
        (draws_of("power", log_alpha=np.log(60), gamma=0.5), [900, 0.5, 900, INF, INF, 3600, 225]),
        (draws_of("power", log_alpha=np.log(1e6), gamma=-1), [0, 1, INF, 0, INF, 1000, 0]),
        (draws_of("power", log_alpha=-1, gamma=1.2), [INF, NAN, INF, INF, INF, INF, INF]),
        (draws_of("constant", log_alpha=np.log(700)), [0, 1, 700, 0, 700, 700, 0]),
        (draws_of("proportional", log_alpha=0.5), [INF, NAN, INF, INF, INF, INF, INF]),
        (draws_of("proportional", log_alpha=-0.5), [0, 0, 0, INF, INF, 0, 0]),
        (draws_of("chapman", log_alpha=-0.5, beta=0.001), [0, 0, 0, INF, 1e3 * np.exp(-0.5), 0, 0]),
    ],
    ids=lambda value: value.curve.name if hasattr(value, "curve") else "",
)
def test_closed_forms_and_limits(draws, expected):
    points = np.concatenate(list(reference_point_draws(draws, 2000).values()))
    np.testing.assert_allclose(points, expected, rtol=1e-5)


def test_a_surplus_thinner_than_the_grid_is_found():
    # r / s = alpha s exp(-beta s) peaks at s = 1 / beta, here 0.01% above replacement.
    draws = draws_of("general", log_alpha=1 - np.log(930) + np.array([1e-4, -1e-4]), beta=1 / 930, gamma=2)
    np.testing.assert_allclose(reference_point_draws(draws, 2000)["S_MSY"], [930, 0], rtol=1e-3)


def test_the_first_peak_counts_where_yield_later_rises_again():
    draws = draws_of("general", log_alpha=np.log(60), beta=-1e-5, gamma=0.5)
    spawners = np.arange(1.0, 5000)
    expected = spawners[(np.exp(draws.log_median(spawners)) - spawners).argmax()]
    assert reference_point_draws(draws, 2000)["S_MSY"][0] == pytest.approx(expected, abs=1)


def test_units_change_nothing():
    draws = HUMPED["general"]
    larger = replace(draws, parameters=rescaled(draws.curve, draws.parameters, np.array(1e6)))
    before, after = reference_point_draws(draws, 2000), reference_point_draws(larger, 2e9)
    for point in before:
        np.testing.assert_allclose(after[point], before[point] * (1 if point == "U_MSY" else 1e6), rtol=1e-5)


def test_draws_without_a_peak_are_ranked_and_counted():
    draws = draws_of("ricker", log_alpha=[-1] + [1] * 9, beta=[0.001] * 8 + [-0.001] * 2)
    table, notes = reference_point_rows(advice_from(draws).posterior, 0.9)
    assert list(table.index) == ["S_MSY", "U_MSY", "S_max", "S_eq", "S_MSY_mean", "U_MSY_mean"]
    # W(1) is the omega constant.
    assert table.loc["S_MSY"].tolist() == pytest.approx([0, 1000 * (1 - 0.5671432904), INF])
    assert "In 10% of draws there is no surplus" in notes[0]
    assert "In 20% of draws yield has no maximum" in notes[1]


def test_an_average_weighs_models_and_not_their_numbers_of_draws():
    many = draws_of("ricker", log_alpha=np.ones(50), beta=0.001)
    one = draws_of("power", log_alpha=np.log(60), gamma=0.5)
    table = advice_from(many, one, weights=[0.3, 0.7]).reference_points().table
    assert table.loc["S_MSY"].tolist() == pytest.approx([432.857, 900, 900], rel=1e-5)


def test_hilborns_values_are_labelled_close_and_for_ricker_only():
    advice = advice_from(ricker_draws(), convergence_failures=["Did not converge."])
    exact, rough = advice.reference_points(), advice.reference_points(method="hilborn")
    assert "Hilborn" in repr(rough)
    assert "Did not converge." in repr(rough)
    ratio = (rough.table / exact.table).loc[["S_MSY", "U_MSY", "S_MSY_mean", "U_MSY_mean"]]
    assert ((abs(ratio - 1) < 0.02) & (ratio != 1)).all(axis=None)
    steep = advice_from(draws_of("ricker", log_alpha=[1, 3.5], beta=0.001))
    assert "In 50% of draws" in steep.reference_points(method="hilborn").notes[0]
    with pytest.raises(DataError, match="Ricker curve only"):
        advice_from(HUMPED["general"]).reference_points(method="hilborn")


def test_the_hockey_sticks_closed_forms_match_a_count_fish_by_fish():
    spawners = np.arange(1, 200_000) / 10
    crowding = BETA[:, None] * spawners
    recruits = np.exp(ALPHA[:, None]) * spawners / (1 + crowding**8) ** (1 / 8)
    surplus = recruits - spawners
    goal = spawners[surplus.argmax(1)]
    counted = {
        "S_MSY": goal,
        "MSY": surplus.max(1),
        "R_max": recruits.max(1),
        "S_eq": [spawners[row > 0].max() for row in surplus],
        "S_gen": spawners[(recruits >= goal[:, None]).argmax(1)],
    }
    draws = draws_of("hockey_stick", log_alpha=ALPHA, beta=BETA)
    np.testing.assert_allclose(np.exp(draws.log_median(spawners)), recruits)
    points = reference_point_draws(draws, 2000)
    for point, expected in counted.items():
        np.testing.assert_allclose(points[point], expected, atol=0.15, err_msg=point)
    np.testing.assert_allclose(points["U_MSY"], surplus.max(1) / (surplus.max(1) + goal), atol=1e-4)
