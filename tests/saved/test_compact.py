"""Advice is saved small, and gives the very same answers when it is opened."""

import gc
import pickle
from dataclasses import replace

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from small_stocks import broods

import bayes_sr as sr
from bayes_sr.analysis.estimates import yearly_estimates
from bayes_sr.engine.memory import Compressed, rounded
from bayes_sr.engine.stack import container, groups_of


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """An age model, with one year closed to fishing."""
    stock = sr.load_dataset("simulated_chinook")
    catch = stock.table["catch"].mask(stock.table.index == stock.table.index[10], 0.0)
    advice = sr.advise(replace(stock, table=stock.table.assign(catch=catch)), progress=False)
    advice.save(path := tmp_path_factory.mktemp("advice") / "advice.nc")
    return advice, path


def test_it_is_small_and_gives_the_same_answers(saved):
    advice, loaded = saved[0], sr.load(saved[1])
    assert saved[1].stat().st_size < 8e6
    assert (loaded.goal, loaded.range, repr(loaded.details)) == (
        advice.goal,
        advice.range,
        repr(advice.details),
    )
    for table_of in (
        lambda one: one.reference_points().table,
        lambda one: one.predict([2000, 9000], year=int(one.stock.table.index[-1])),
        lambda one: one.brood_table(),
        lambda one: sr.project(one, {"half": 0.5}, progress=False).table,
        yearly_estimates,
    ):
        pd.testing.assert_frame_equal(table_of(loaded), table_of(advice), check_exact=True)


def test_what_is_left_out_of_the_file_is_worked_out_again(saved):
    fresh, loaded = (one.fits["ricker+changing"] for one in (saved[0], sr.load(saved[1])))
    groups, again = groups_of(fresh.idata), groups_of(loaded.idata)
    assert list(groups) == list(again)
    for name, group in groups.items():
        xr.testing.assert_equal(again[name], group)
    posterior, counts = again["posterior"], loaded.stock.table["spawners"]
    expected = np.log(counts[posterior["brood_year"]].to_numpy() / posterior["true_spawners"])
    np.testing.assert_allclose(posterior["observation_error"], expected, atol=1e-9)


def test_a_closed_fishery_still_has_no_harvest(saved):
    rates = yearly_estimates(saved[0]).filter(like="harvest_rate")
    assert (rates.loc[saved[0].stock.table.index[10]] == 0).all()


def test_damage_to_the_draws_is_noticed(saved, tmp_path):
    whole = saved[1].read_bytes()
    with h5py.File(saved[1]) as file:
        start = file["fit_1/posterior/true_recruits_by_age"].id.get_chunk_info(0).byte_offset + 5000
    (tmp_path / "bad.nc").write_bytes(whole[:start] + b"garbage!" + whole[start + 8 :])
    with pytest.raises(sr.DataError, match="damaged"):
        sr.load(tmp_path / "bad.nc")


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
def test_a_group_that_the_user_added_is_kept(tmp_path):
    advice = sr.advise(broods(), curves=["ricker"], processes=["iid"], errors="none", progress=False)
    fit, mine = advice.fits["ricker"], xr.Dataset({"runs": ("year", [1.0, 2.0])})
    vars(fit.sampled)["idata"] = container(groups_of(fit.idata) | {"predictions": mine})
    advice.save(tmp_path / "advice.nc")
    gc.collect()
    loaded = sr.load(tmp_path / "advice.nc")
    xr.testing.assert_equal(groups_of(loaded.fits["ricker"].idata)["predictions"], mine)
    assert "observation_error" in loaded.idata.posterior
    copy = pickle.loads(pickle.dumps(loaded.fits["ricker"].idata))
    xr.testing.assert_equal(copy["log_likelihood"]["recruits"], fit.idata["log_likelihood"]["recruits"])


def test_rounding_is_far_below_monte_carlo_error_and_spares_what_is_exact():
    rng = np.random.default_rng(0)
    draws = np.column_stack(
        [rng.lognormal(12, 1e-3, 4000), rng.lognormal(0, 5, 4000), rng.normal(0, 0.3, 4000)]
    )
    spread = np.ptp(np.quantile(draws, [0.25, 0.75], axis=0), axis=0)
    assert np.all(np.abs(rounded(draws) - draws) < np.minimum(spread, np.abs(draws)) / 1000)
    exact = np.tile([123_456_789.1, np.nan, 0.0], (4000, 1))
    np.testing.assert_array_equal(rounded(exact), exact)
    parameter = draws[:, 2]
    np.testing.assert_allclose(rounded(parameter), parameter, rtol=1e-7)
    assert np.all(rounded(np.tile(parameter[:, None], 5)) == rounded(parameter)[:, None])


def test_compressed_draws_come_back_exactly():
    values = np.random.default_rng(0).normal(size=(50, 7, 3))
    values[0, 0] = np.nan, np.inf, -0.0
    samples = {"one": values[:, 0, 0], "turned": values[:, :, 1].T, "cells": values}
    np.testing.assert_equal(dict(Compressed(samples)), samples)
