"""Damaged saved fits, and absurd settings for the sampler."""

import subprocess
import sys
from pathlib import Path

import pytest
from small_stocks import broods, fit

import bayes_sr as sr
from bayes_sr.models.fitting.sampling import quick_samples

WHOLE = (Path(__file__).parents[1] / "inference" / "saved" / "format_1_pymc6.nc").read_bytes()


def test_a_file_cut_anywhere_is_refused(tmp_path):
    for length in (0, 4, 60, 2070, 5000, len(WHOLE) // 2, len(WHOLE) - 1):
        (path := tmp_path / "cut.nc").write_bytes(WHOLE[:length])
        with pytest.raises(sr.DataError, match=r"cut\.nc .* damaged or cut short"):
            sr.load(path)


def test_damage_that_would_hang_hdf5_or_trip_h5netcdf_gives_only_an_error(tmp_path):
    """In another process, since a hang inside HDF5 could not be interrupted."""
    for name, at in (("heap", WHOLE.index(b"GCOL") + 16), ("root", WHOLE.index(b"OHDR") + 16)):
        (tmp_path / f"{name}.nc").write_bytes(WHOLE[:at] + bytes(64) + WHOLE[at + 64 :])
    code = (
        "import bayes_sr as sr\nfor name in ('heap.nc', 'root.nc'):\n"
        "    try: sr.load(name)\n    except sr.DataError as error: print(error)"
    )
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, timeout=300)
    assert done.stdout.count(b"damaged or cut short") == 2
    assert b"Traceback" not in done.stderr


def test_a_changed_digit_in_a_count_is_found(tmp_path):
    count = str(sr.load_dataset("simulated_sockeye").broods["spawners"].iloc[3]).encode()
    (path := tmp_path / "fit.nc").write_bytes(WHOLE.replace(count, count[:-1] + b"7", 1))
    with pytest.raises(sr.DataError, match="two copies of the spawners differ"):
        sr.load(path)


def test_rescaling_idata_before_saving_is_not_damage(tmp_path):
    result = fit(broods(), errors="none")
    result.idata.observed_data["spawners"] = result.idata.observed_data["spawners"] / 1000
    result.save(tmp_path / "fit.nc")
    assert sr.load(tmp_path / "fit.nc").stock.table.equals(result.stock.table)


@pytest.mark.parametrize(
    "options", [{"seed": 2**64}, {"draws": 10**11}, {"draws": 10**5, "chains": 100}, {"chains": 10**30}]
)
def test_absurd_settings_are_refused(options):
    stock, cause = broods(), f"^{next(iter(options))} must be at most"
    for attempt in (sr.fit, sr.compare, sr.fit_many):
        with pytest.raises(sr.DataError, match=cause):
            attempt(stock, progress=False, **options)


def test_the_largest_seed_works_even_where_a_refit_adds_to_it(tmp_path):
    result = fit(broods(), errors="none", seed=2**64 - 1)
    result.save(tmp_path / "fit.nc")
    assert sr.load(tmp_path / "fit.nc").options["seed"] == 2**64 - 1
    assert quick_samples(result.sampled.design, 2**64 + 1729)[0]["beta"].mean() > 0
