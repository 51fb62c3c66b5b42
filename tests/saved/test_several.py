"""Results that hold several fits."""

import h5py
import pandas as pd
import pytest
from small_stocks import broods, fit

import bayes_sr as sr
from bayes_sr.engine import nuts

STOCK = broods(14)


@pytest.fixture
def reopened(tmp_path, monkeypatch):
    def reopen(result, **options):
        monkeypatch.setattr(nuts, "_launch", lambda *_, **__: pytest.fail("sampled again"))
        result.save(tmp_path / "first.nc")
        sr.load(tmp_path / "first.nc", **options).save(tmp_path / "second.nc")
        loaded = sr.load(tmp_path / "second.nc", **options)
        assert (type(loaded), repr(loaded), loaded.notes) == (type(result), repr(result), result.notes)
        assert [note.kind for note in loaded.notes] == [note.kind for note in result.notes]
        return loaded

    return reopen


def assert_same_models(loaded, models):
    for name in ("table", "pointwise"):
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(models, name), check_exact=True)
    pd.testing.assert_frame_equal(loaded.predict([500, 900]), models.predict([500, 900]), check_exact=True)
    assert (loaded.weights, loaded.goal_weights) == (models.weights, models.goal_weights)
    assert loaded.weighted_by("stacking").escapement() == models.weighted_by("stacking").escapement()


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{"weights": "stacking", "prior_probabilities": {"a/b": 3, "posterior": 1}}, {"method": "lfo"}]
)
def test_a_comparison_under_any_names(reopened, options):
    fits = {"a/b": fit(STOCK, errors="none"), "posterior": fit(STOCK, "power", "none")}
    models = sr.compare(fits, progress=False, **options)
    assert_same_models(reopened(models), models)


def test_a_comparison_with_no_marginal_likelihoods(reopened):
    models = sr.compare(STOCK, ["ricker", "power"], errors="none", priors="reference", progress=False)
    assert_same_models(reopened(models), models)


def test_advice_keeps_the_scores_that_it_has_and_works_out_the_others_later(reopened, monkeypatch):
    advice = sr.advise(STOCK, priors={"beta": sr.Prior("Exponential", lam=500)}, progress=False)
    unscored = reopened(advice)
    for name in ("goal", "range", "confidence", "s_msy", "bayes_equivalent", "status"):
        assert getattr(unscored, name) == getattr(advice, name)
    monkeypatch.undo()
    assert_same_models(unscored.models, advice.models)
    assert_same_models(reopened(advice).models, advice.models)


def test_advice_from_a_series_too_short_to_score(reopened):
    advice = sr.advise(broods(6), curves=["ricker"], errors="none", progress=False)
    assert reopened(advice).goal == advice.goal


def test_a_hierarchical_fit(reopened):
    together = sr.fit_hierarchical({"a": STOCK, "b": broods(seed=1)}, errors="none", progress=False)
    loaded = reopened(together)
    pd.testing.assert_frame_equal(loaded.mixed_stock(), together.mixed_stock(), check_exact=True)
    assert loaded.productivity_prior() == together.productivity_prior()
    assert not hasattr(loaded.fits["a"].idata, "log_prior")


def test_a_changed_draw_in_any_fit_is_noticed(tmp_path):
    sr.compare(STOCK, ["ricker", "power"], errors="none", progress=False).save(tmp_path / "models.nc")
    with h5py.File(tmp_path / "models.nc", "r+") as file:
        file["fit_1/posterior/gamma"][0, 0] = 0.5
    with pytest.raises(sr.DataError, match="checksum"):
        sr.load(tmp_path / "models.nc")
