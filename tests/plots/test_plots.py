from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from known_draws import advice_from, draws_of, ricker_draws
from matplotlib.figure import Figure
from matplotlib.path import Path
from reviewed import HOSTILE, average, fit_of, simulated, sound_fit, sound_review, unconverged_fit

from bayes_sr import DataError, plots, project, read_stock

OF_A_PROJECTION = ("projection", "harvest_rules", "catch_and_risk")
OF_A_FIT = [
    name
    for name in plots.__all__
    if name not in ("model_weights", "regimes", "sensitivity", *OF_A_PROJECTION)
]


def drawn(name, *arguments, size=(6.8, 4.4), **options):
    ax = Figure(size, layout="constrained").add_subplot()
    assert getattr(plots, name)(*arguments, ax=ax, **options) is ax
    return ax


def line(ax, label):
    (found,) = (line for line in ax.lines if line.get_label().startswith(label))
    return found.get_xydata()


def assert_legible(ax):
    ax.figure.draw_without_rendering()
    texts = [
        ax.xaxis.label,
        ax.yaxis.label,
        *ax.texts,
        *(ax.get_legend().get_texts() if ax.get_legend() else []),
    ]
    for axis in (ax.xaxis, ax.yaxis):
        low, high = sorted(axis.get_view_interval())
        texts += [
            tick.label1
            for tick in axis.get_major_ticks(len(axis.get_majorticklocs()))
            if low <= tick.get_loc() <= high
        ]
        assert axis.get_offset_text().get_text() == ""
    boxes = [
        (text.get_text(), text.get_window_extent())
        for text in texts
        if text.get_text() and text.get_visible()
    ]
    assert [(a, b) for (a, one), (b, other) in combinations(boxes, 2) if one.overlaps(other)] == []
    page = ax.figure.bbox.padded(1)
    assert [text for text, box in boxes if not all(page.contains(*corner) for corner in box.corners())] == []
    assert any(panel.get_xlabel() for panel in ax.get_shared_x_axes().get_siblings(ax))


@pytest.mark.parametrize("name", OF_A_FIT)
@pytest.mark.parametrize("result", [sound_fit, average])
def test_every_plot_is_legible_for_a_fit_and_an_average(name, result):
    ax = drawn(name, result())
    assert_legible(ax)
    # As mathematics, the fit's name would not parse.
    assert ax.get_title("left") == result().stock.name


@pytest.mark.parametrize("name", OF_A_PROJECTION[1:])
def test_a_projections_plots_are_legible(name):
    assert_legible(drawn(name, project(sound_fit(), {HOSTILE: 0.2, "closed": 0.0}, return_ages=4, draws=200)))


@pytest.mark.parametrize("check", [None, "drop_one", "counting_error"])
def test_sensitivity_shows_the_reviews_goals(check):
    ax = drawn("sensitivity", sound_review(), check)
    assert_legible(ax)
    goals = sound_review().checks[check or "drop_one"].table["goal"].iloc[1:]
    assert {goals.min(), goals.max()} <= set(ax.lines[0].get_xydata().ravel())


def test_the_bars_are_the_weights():
    ax = drawn("model_weights", average())
    assert_legible(ax)
    assert [bar.get_width() for bar in ax.containers[0]] == average().table["stacking_weight"].tolist()


def test_the_curve_and_its_points_are_the_fits():
    fit = sound_fit()
    ax, samples = drawn("curve", fit), fit.sampled.samples
    spawners, median = line(ax, "Median curve").T
    recruits = spawners * np.exp(samples["log_alpha"][:, None] - samples["beta"][:, None] * spawners)
    np.testing.assert_allclose(median, np.median(recruits, axis=0), rtol=1e-3)
    np.testing.assert_allclose(line(ax, "Counted"), fit.stock.broods)
    np.testing.assert_allclose(
        line(ax, "Corrected")[:, 0], np.median(samples["true_spawners"], axis=0), rtol=1e-3
    )
    assert_legible(drawn("curve", fit, log=True))


def test_the_heavy_yield_curve_peaks_at_the_goal():
    spawners, yields = line(drawn("yield_curves", sound_fit()), "Corrected, over the posterior").T
    assert spawners[yields.argmax()] == pytest.approx(sound_fit().escapement().bayes_equivalent, rel=0.03)


def test_millions_are_written_out_and_fit_a_narrow_panel():
    draws = ricker_draws()
    advice = advice_from(draws_of("ricker", log_alpha=draws.parameters["log_alpha"], beta=1e-7))
    advice.posterior = type(advice.posterior).single(advice.posterior.models["ricker"], np.array([1e6, 2e7]))
    ax = drawn("profiles", advice, size=(3.4, 4))
    assert_legible(ax)
    assert "20,000,000" in [label.get_text() for label in ax.get_xticklabels()]


@pytest.mark.parametrize("name", ["curve", "profiles", "spawners"])
def test_an_unconverged_fit_is_marked_and_shows_no_goal(name):
    ax = drawn(name, unconverged_fit())
    assert "NOT CONVERGED" in ax.get_title("left")
    assert not any("Goal" in label for label in ax.get_legend_handles_labels()[1])


def test_without_an_axes_a_new_figure_is_made():
    import matplotlib.pyplot as plt

    ax = plots.residuals(sound_fit(), against="spawners")
    plt.close(ax.figure)
    assert (ax.get_xlabel(), ax.get_title("left")) == ("Spawners", HOSTILE)


def test_what_cannot_be_plotted_is_refused_by_name():
    with pytest.raises(DataError, match="needs harvest rates"):
        plots.kobe(fit_of(replace(simulated(), table=simulated().table.drop(columns="catch"))))
    with pytest.raises(DataError, match="result of compare"):
        plots.model_weights(sound_fit())
    with pytest.raises(DataError, match="result of advise, fit or compare"):
        plots.curve(sound_fit().stock)


def test_the_kobe_plot_shows_the_estimates_with_their_counting_error():
    fit = fit_of(simulated(), cv=0.4)
    marks = plots.kobe(fit, ax=Figure().subplots()).lines
    drawn = next(line for line in marks if line.get_label() == "Each year")
    s_msy, table = fit.reference_points().draws["S_MSY_mean"], fit.stock.table
    true = fit.sampled.samples["true_spawners"]
    np.testing.assert_allclose(drawn.get_xdata()[:24], np.median(true, axis=0) / s_msy.median(), rtol=0.005)
    # The last year has no brood yet, so all that is known of it is its count.
    last = table["spawners"].iloc[-1] * np.random.default_rng(0).lognormal(
        0, np.sqrt(np.log(1.16)), len(s_msy)
    )
    np.testing.assert_allclose(marks[-3].get_xdata(), np.quantile(last / s_msy, [0.05, 0.95]), rtol=0.06)


def test_the_kobe_plot_takes_its_harvest_rates_from_returns_by_age():
    broods = simulated().broods
    by_age = {"age_4": 0.25 * broods["recruits"], "age_5": 0.75 * broods["recruits"]}
    fit = fit_of(read_stock(broods.assign(**by_age).reset_index()), errors="none")
    runs = by_age["age_4"].shift(4) + by_age["age_5"].shift(5)
    rates = (1 - broods["spawners"] / runs).dropna()
    best = fit.reference_points().draws["U_MSY_mean"].median()
    np.testing.assert_allclose(
        line(drawn("kobe", fit), "Each year")[:, 1], rates[rates >= 0] / best, rtol=1e-3
    )


def test_the_joint_regions_hold_what_they_say():
    ax = drawn("joint_posterior", sound_fit())
    points = np.column_stack([sound_fit().sampled.samples[name] for name in ("log_alpha", "beta")])
    regions = [found.get_paths()[0] for found in ax.collections if getattr(found, "filled", False)]
    held = [np.sum([Path(ring).contains_points(points) for ring in r.to_polygons()], 0) % 2 for r in regions]
    assert np.mean(held, axis=1) == pytest.approx([0.9, 0.5], abs=0.05)


def test_reference_points_that_span_orders_of_magnitude_get_a_log_axis():
    fit = fit_of(simulated(beta=3e-4), curve="power")
    ax = drawn("joint_posterior", fit, "S_MSY_mean", "U_MSY_mean")
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "linear")
    assert_legible(ax)


def test_the_predictive_density_has_unit_area_and_the_predicted_median():
    recruits, density = line(drawn("predictive_density", sound_fit(), 700, per_spawner=False), "700").T
    area = np.cumsum(density) * np.log(recruits[1] / recruits[0])
    assert area[-1] == pytest.approx(1, abs=0.02)
    assert np.interp(0.5, area, recruits) == pytest.approx(
        sound_fit().predict(700)["median"].iloc[0], rel=0.03
    )


@pytest.mark.parametrize("name", OF_A_FIT)
def test_a_plot_of_a_stock_that_was_not_fitted_says_what_it_needs(name):
    with pytest.raises(DataError, match="not Stock"):
        getattr(plots, name)(simulated())
