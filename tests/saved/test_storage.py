import json
import shutil
from pathlib import Path

import arviz as az
import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from small_stocks import brood_frame, fit

import bayes_sr as sr

FIXTURES = Path(__file__).parents[1] / "inference" / "saved"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    frame = brood_frame().assign(stock="Rivière <1>", SST=np.linspace(9, 11, 30))
    stock = sr.read_stock(frame, exclude=[1705])
    options = {
        "cv": dict.fromkeys(range(1700, 1730), 0.2),
        "priors": {"beta": sr.Prior("HalfNormal", sigma=0.01)},
    }
    result, path = (
        fit(stock, seed=7, prior_predictive=True, **options),
        tmp_path_factory.mktemp("fits") / "fit.nc",
    )
    result.save(path)
    return result, path


def test_a_loaded_fit_does_all_that_a_fresh_one_does(saved, tmp_path):
    fresh, path = saved
    sr.load(path).save(tmp_path / "again.nc")
    loaded = sr.load(tmp_path / "again.nc")
    assert repr(loaded) == repr(fresh)
    for name in ("options", "notes", "priors", "versions", "converged"):
        assert getattr(loaded, name) == getattr(fresh, name)
    assert [note.kind for note in loaded.notes] == [note.kind for note in fresh.notes]
    for name in ("table", "covariates"):
        pd.testing.assert_frame_equal(getattr(loaded.stock, name), getattr(fresh.stock, name))
    assert (loaded.stock.excluded, loaded.stock.columns) == (fresh.stock.excluded, fresh.stock.columns)
    assert (loaded.stock.recipe, loaded.stock.recipe.exclude) == (fresh.stock.recipe, [1705])
    pd.testing.assert_frame_equal(loaded.predict(900, observed=True), fresh.predict(900, observed=True))
    assert vars(loaded.escapement()) == vars(fresh.escapement())
    xr.testing.assert_equal(loaded.idata.prior["beta"], fresh.idata.prior["beta"])
    table = sr.compare({"loaded": loaded, "fresh": fresh}, progress=False).table
    assert np.ptp(table["elpd"]) < 1e-9
    assert np.ptp(table["log_marginal_likelihood"]) < 0.1


def test_plain_arviz_opens_it(saved):
    fresh, path = saved
    np.testing.assert_array_equal(az.from_netcdf(path).posterior["beta"], fresh.idata.posterior["beta"])


@pytest.mark.parametrize("name", ["format_1_pymc5.nc", "format_1_pymc6.nc"])
def test_format_1_opens_whichever_stack_wrote_it(name):
    """Both are short fits of the first 12 broods of simulated_sockeye. Never write them again."""
    loaded = sr.load(FIXTURES / name)
    expected = sr.load_dataset("simulated_sockeye").broods[:12]
    pd.testing.assert_frame_equal(loaded.stock.broods, expected)
    with h5py.File(FIXTURES / name) as file:
        assert loaded.summary().loc["beta", "mean"] == pytest.approx(file["posterior/beta"][()].mean())
    assert list(loaded.idata.observed_data.data_vars) == ["recruits"]
    assert "S_MSY" in loaded.idata.posterior
    assert loaded.versions["pymc"][0] == name[-4]
    assert loaded.predict(2e5)["median"][0] > 2e5


def test_a_run_table_saved_in_format_1_keeps_its_uniform_harvest_rates(tmp_path):
    """A short fit of the first 12 broods of simulated_pink, with no catch in 1961. Never write it again."""
    loaded = sr.load(FIXTURES / "format_1_catch.nc")
    assert (loaded.options["harvest_rates"], loaded.options["default_priors"]) == (
        "uniform_without_closures",
        "wide",
    )
    assert "harvest_logit_sd" not in loaded.priors
    assert {"model", "counting_error"} <= {note.kind for note in loaded.notes}
    # As release 0.2.0 gave them, from the same file.
    assert loaded.sampled.log_likelihood.mean() == pytest.approx(
        loaded.idata.log_likelihood["recruits"].mean().item()
    )
    loaded.save(tmp_path / "again.nc")
    assert sr.load(tmp_path / "again.nc").options == loaded.options


def test_format_2_opens():
    """A short fit of the first 12 broods of simulated_pink, with salmon priors. Never write it again."""
    loaded = sr.load(FIXTURES / "format_2.nc")
    assert (loaded.options["harvest_rates"], loaded.options["default_priors"]) == ("estimated", "salmon")
    assert loaded.priors["log_alpha"] == loaded.sampled.design.choices["log_alpha"].describe()
    assert loaded.priors["harvest_logit_sd"] == loaded.sampled.design.choices["harvest_logit_sd"].describe()
    assert {"model", "counting_error"} <= {note.kind for note in loaded.notes}
    assert loaded.sampled.log_likelihood.mean() == pytest.approx(
        loaded.idata.log_likelihood["recruits"].mean().item()
    )


def test_advice_saved_in_format_2_opens():
    """Short Ricker fits of the same broods, taken as exact. Never write it again."""
    loaded = sr.load(FIXTURES / "format_2_advice.nc")
    assert (list(loaded.fits), loaded.status, loaded.models.method) == (
        ["ricker", "ricker+ar1"],
        "not_converged",
        "lfo",
    )
    assert sum(loaded.models.goal_weights.values()) == pytest.approx(1)
    with h5py.File(FIXTURES / "format_2_advice.nc") as file:
        saved = file["fit_1/posterior/phi"][()].mean()
    assert loaded.fits["ricker+ar1"].summary().loc["phi", "mean"] == pytest.approx(saved)


def test_advice_saved_in_format_2_keeps_its_numbers():
    """A simulated stock whose productivity fell, with the figures of 0.3.0. Never write it again."""
    loaded = sr.load(FIXTURES / "format_2_goal.nc")
    expected = json.loads((FIXTURES / "format_2_goal.json").read_text())
    # Today's rules warn of so short a record, and do not round the range's standard down.
    assert (expected.pop("status"), loaded.status, loaded.notes[0].kind) == (
        "goal",
        "provisional",
        "prior_led",
    )
    assert loaded.range_confidence == pytest.approx(0.9 * expected["confidence"])
    then = loaded.goal_range(prob=expected.pop("range_confidence"))
    assert [then.lower, then.upper] == pytest.approx(expected.pop("range"), rel=1e-3)
    for name, value in expected.items():
        assert getattr(loaded.stock_status() if name.startswith("p_") else loaded, name) == pytest.approx(
            value
        )
    assert (loaded.change, loaded.lines) == (None, None)
    assert "earlier_release" in {note.kind for note in loaded.notes}


def test_advice_saved_in_format_3_opens():
    """Short fits of two simulated lines, on the median basis, with a failed brood. Never write it again."""
    loaded = sr.load(FIXTURES / "format_3_advice.nc")
    assert (loaded.basis, loaded.stock.zeros, list(loaded.lines)) == (
        "median",
        {"recruits": [1703]},
        ["odd", "even"],
    )
    with h5py.File(FIXTURES / "format_3_advice.nc") as file:
        saved = file["fit_2/posterior/productivity"][()]
    fit = loaded.lines["even"].fits["ricker+changing"]
    assert fit.sampled.samples["productivity"].mean() == pytest.approx(saved.mean())
    assert fit.priors == {name: choice.describe() for name, choice in fit.sampled.design.choices.items()} | {
        "beta": fit.priors["beta"]
    }


def test_one_changed_digit_in_the_text_is_noticed(saved, tmp_path):
    with h5py.File(shutil.copy(saved[1], tmp_path / "edited.nc"), "r+") as file:
        assert '["seed", 7]' in file.attrs["bayes_sr_fit"]
        file.attrs["bayes_sr_fit"] = file.attrs["bayes_sr_fit"].replace('["seed", 7]', '["seed", 8]')
    with pytest.raises(sr.DataError, match="checksum"):
        sr.load(tmp_path / "edited.nc")


def test_bad_files_get_clear_errors(saved, tmp_path):
    whole, path = saved[1].read_bytes(), tmp_path / "bad.nc"
    with h5py.File(saved[1]) as file:
        start = file["posterior/beta"].id.get_chunk_info(0).byte_offset
    for content in (
        whole[: len(whole) // 2],
        b"",
        b"year,spawners\n",
        whole[:start] + b"garbage!" + whole[start + 8 :],
    ):
        path.write_bytes(content)
        with pytest.raises(sr.DataError, match="damaged or cut short"):
            sr.load(path)
    xr.Dataset({"sst": ("year", [1.0])}).to_netcdf(tmp_path / "foreign.nc", engine="h5netcdf")
    with pytest.raises(sr.DataError, match="not a fit saved by bayes_sr"):
        sr.load(tmp_path / "foreign.nc")
    with h5py.File(shutil.copy(saved[1], tmp_path / "newer.nc"), "r+") as file:
        file.attrs["bayes_sr_format"] = 5
    with pytest.raises(sr.DataError, match="newer bayes_sr"):
        sr.load(tmp_path / "newer.nc")
    with pytest.raises(sr.DataError, match="no file"):
        sr.load(tmp_path / "absent.nc")


def test_a_failed_save_leaves_the_old_file(saved, tmp_path, monkeypatch):
    def fail(_):
        raise OSError("disk full")

    (tmp_path / "fit.nc").write_bytes(b"\x89HDF bayes_sr_format")
    monkeypatch.setattr("os.fsync", fail)
    with pytest.raises(OSError, match="disk full"):
        saved[0].save(tmp_path / "fit.nc")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"\x89HDF bayes_sr_format"]


def test_editing_idata_or_the_table_changes_neither_the_goal_nor_the_file(tmp_path):
    stock = sr.read_stock(brood_frame())
    result = fit(stock)
    goal, recruits = result.escapement().bayes_equivalent, stock.broods["recruits"][1700]
    result.idata.posterior["beta"] *= 1000
    stock.table.loc[1700, "recruits"] = 5.0
    assert stock.broods["recruits"][1700] == 5
    result.save(tmp_path / "fit.nc")
    loaded = sr.load(tmp_path / "fit.nc")
    assert result.escapement().bayes_equivalent == loaded.escapement().bayes_equivalent == goal
    assert loaded.stock.broods["recruits"][1700] == recruits
