"""The current goal, an earlier fit, labels and bands, as the plots draw them."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from reviewed import average, fit_of, simulated, sound_fit, sound_review

import bayes_sr as sr
from bayes_sr import plots


def drawn(name, *arguments, **options):
    return getattr(plots, name)(*arguments, ax=Figure(layout="constrained").add_subplot(), **options)


def labelled(artists, start):
    (found,) = (artist for artist in artists if artist.get_label().startswith(start))
    return found


def shaded(ax, axis):
    """The ends of the current goal's shading along this axis, and the axis's own."""
    patch = labelled(ax.patches, "Current goal")
    box = patch.get_bbox()
    return getattr(box, f"interval{axis}").tolist(), getattr(patch.axes, f"get_{axis}lim")()


@pytest.mark.parametrize(
    ("name", "axis"),
    [("advice", "x"), ("curve", "x"), ("yield_curves", "x"), ("profiles", "x"), ("spawners", "y")],
)
def test_the_goal_is_shaded_and_in_view_even_beyond_the_data(name, axis):
    ends, (low, high) = shaded(drawn(name, sound_fit(), current=(2500, 4000)), axis)
    assert ends == pytest.approx([2500, 4000])
    assert low < 2500 < 4000 < high


def test_the_checks_and_the_projection_shade_the_goal_too():
    future = sr.project(sound_fit(), return_ages={4: 1.0}, progress=False)
    assert shaded(drawn("sensitivity", sound_review(), current=(400, 900)), "x")[0] == [400, 900]
    assert shaded(drawn("projection", future, current=(400, 900)), "y")[0] == [400, 900]


def test_a_lower_bound_alone_is_shaded_to_the_edge():
    (lower, upper), (_, edge) = shaded(drawn("curve", sound_fit(), current=700), "x")
    assert (lower, upper >= edge) == (700, True)


def test_each_year_is_shaded_with_its_own_goal():
    ax = sound_fit().evaluate_goal({1985: (300, 600), 1995: (500, 900)}).plot(ax=Figure().add_subplot())

    def is_shaded(*point):
        return any(path.contains_point(point) for own in ax.collections for path in own.get_paths())

    years = (1984, 1985, 1994, 1995, 2005)
    assert [is_shaded(year, 400) for year in years] == [False, True, True, False, False]
    assert [is_shaded(year, 800) for year in years] == [False, False, False, True, True]


def test_each_brood_is_labelled_with_its_year():
    broods = sound_fit().stock.broods
    labels = {text.get_text(): text.xy for text in drawn("curve", sound_fit()).texts}
    assert labels == {f"{year % 100:02}": (row.spawners, row.recruits) for year, row in broods.iterrows()}
    assert not drawn("curve", sound_fit(), labels=False).texts


def test_a_comparisons_curves_are_drawn_together():
    lines = drawn("curve", average()).lines
    for name, fit in average().fits.items():
        spawners, recruits = labelled(lines, name.title()).get_xydata().T
        draws = {key: values[:, None] for key, values in fit.sampled.samples.items() if values.ndim == 1}
        own = np.exp(draws["log_alpha"] - draws["beta"] * spawners) * spawners ** draws.get("gamma", 1)
        assert recruits == pytest.approx(np.median(own, axis=0), rel=2e-3)


def test_an_earlier_fit_is_dashed_and_the_added_broods_are_marked():
    stock = simulated()
    earlier = fit_of(sr.Stock("simulated", stock.table.loc[:1997]))
    lines = drawn("curve", sound_fit(), earlier=earlier).lines
    assert labelled(lines, "Median curve, broods to 1997").is_dashed()
    added = stock.broods.loc[1998:, ["spawners", "recruits"]].to_numpy()
    assert labelled(lines, "Added since").get_xydata() == pytest.approx(added)


def test_the_band_of_yield_holds_nine_draws_in_ten():
    ax = drawn("yield_curves", sound_fit())
    band = labelled(ax.collections, "90%").get_paths()[0].vertices
    spawners = band[np.abs(band[:, 0] - 600).argmin(), 0]
    lower, upper = np.sort(band[band[:, 0] == spawners, 1])[[0, -1]]
    draws = sound_fit().sampled.samples
    mean = draws["log_alpha"] + draws["sigma_process"] ** 2 / 2 - draws["beta"] * spawners
    yields = spawners * np.expm1(mean)
    assert [np.mean(yields < lower), np.mean(yields > upper)] == pytest.approx([0.05, 0.05], abs=2e-3)
