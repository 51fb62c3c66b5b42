import errno
import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from small_stocks import broods

import bayes_sr as sr
from bayes_sr.batch.folder import fingerprint
from bayes_sr.engine import cache, kernel
from bayes_sr.engine.cache import Blueprint
from bayes_sr.engine.compiler import machine
from bayes_sr.models.compiled import bind, curve_key, kernel_key
from bayes_sr.models.design import design_model
from bayes_sr.models.spec import specify

FIT = """
import sys, bayes_sr as sr
fit = sr.fit(sr.load_dataset("simulated_pink"), sys.argv[1], errors="none", cores=1, progress=False)
print(fit.summary().loc["log_alpha", "mean"].hex(), "compiled" if "pymc" in sys.modules else "loaded")
"""


def design(curve="ricker"):
    stock = broods()
    return design_model(stock, specify(stock, curve, errors="none")[0])


def density(curve="ricker"):
    target = bind(design(curve))
    return target.evaluate(np.full(target.size, 0.3))[0].item()


def start_fit(folder, curve="ricker", **environment):
    environment = os.environ | {"BAYES_SR_CACHE": str(folder)} | environment
    return subprocess.Popen([sys.executable, "-c", FIT, curve], env=environment, stdout=subprocess.PIPE)


def outcome(process):
    printed = process.communicate()[0]
    assert process.returncode == 0
    return tuple(printed.decode().split())


@pytest.fixture
def entry(tmp_path, monkeypatch):
    """The file of one model, in a cache of this test's own, from which nothing has been loaded yet."""
    density()
    key = kernel._cache_key(Blueprint(kernel_key(design().structure), None))
    content = cache.read(key)
    monkeypatch.setenv("BAYES_SR_CACHE", str(tmp_path))
    monkeypatch.setattr(kernel, "_LOADED", {})
    cache.write(key, content)
    return tmp_path / "kernels" / f"{key}.bin"


def test_a_damaged_entry_is_never_loaded(entry):
    whole = entry.read_bytes()
    assert pickle.loads(cache.read(entry.stem))
    at = len(whole) // 2
    for content in (b"", whole[:20], whole[:-1], whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]):
        entry.write_bytes(content)
        assert cache.read(entry.stem) is None
    entry.with_stem("another").write_bytes(whole)
    assert cache.read("another") is None


def test_a_sound_entry_that_cannot_be_loaded_is_compiled_again(entry):
    layout, _ = pickle.loads(cache.read(entry.stem))
    lacking = pickle.dumps((layout, machine.object_code("define i64 @other() { ret i64 0 }")))
    expected = density()
    for content in (b"not a pickle", lacking):
        cache.write(entry.stem, content)
        kernel._LOADED.clear()
        assert bind(design()).native
        assert density() == expected
        assert cache.read(entry.stem) != content


def test_a_cache_that_cannot_be_written_is_still_read(entry, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(errno.EACCES, "Permission denied")

    for owner, name in ((Path, "mkdir"), (Path, "write_bytes"), (cache, "FileLock")):
        monkeypatch.setattr(owner, name, refuse)
    monkeypatch.setattr(kernel, "_compile", lambda *_: pytest.fail("compiled again"))
    assert np.isfinite(density())


def test_curves_that_differ_in_any_constant_have_different_keys():
    def stepped(start, height):
        half = sr.Parameter(sr.Prior("LogNormal", mu=0, sigma=1), units=1)
        return sr.Curve(
            "mine", lambda s, xp, k: xp.log(s) - xp.where(s / k > start, height, 0.0), {"k": half}
        )

    def summed(weights):
        return sr.Curve("mine", lambda s, xp: xp.log(s) + xp.minimum(0.0, xp.sum(weights)))

    long = np.ones(2000)
    curves = [
        *(stepped(*pair) for pair in [(1e9, 1.0), (1e9, 2.0), (1e9, 1 + 1e-15), (2e9, 1.0)]),
        *(summed(weights) for weights in (long, np.where(np.arange(2000) == 999, 2.0, long))),
        *(sr.Curve("mine", lambda s, xp, p=p: xp.log(s) * (1 if xp is np else p)) for p in (0.5, 0.6)),
    ]
    assert len({kernel_key(design(curve).structure) for curve in curves}) == len(curves)
    assert len({fingerprint(broods(), {"curve": curve}) for curve in curves}) == len(curves)
    assert curve_key(stepped(1e9, 1.0)) == curve_key(curves[0])


def test_a_curve_that_pytensor_cannot_take_is_named():
    with pytest.raises(sr.DataError, match="'mine' cannot be compiled"):
        density(sr.Curve("mine", lambda s, xp: xp.log(xp.asfortranarray(s))))


@pytest.mark.slow
def test_an_edited_curve_gets_its_own_code():
    powers = [0.5]
    curve = sr.Curve("mine", lambda s, xp: xp.log(s) * (1 if xp is np else powers[0]))
    before = density(curve)
    powers[0] = 0.9
    assert density(curve) != before


@pytest.mark.slow
def test_an_entry_that_cannot_be_replaced_costs_only_time(entry):
    expected = density()
    kernel._LOADED.clear()
    entry.unlink()
    for path in (entry, entry.with_suffix(".lock")):
        path.mkdir()
    with pytest.warns(UserWarning, match="cannot be kept"):
        assert density() == expected


@pytest.fixture(scope="module")
def crowded(tmp_path_factory):
    """A cold cache that four processes met at once, one of them with another model, and what they printed."""
    folder = tmp_path_factory.mktemp("cache")
    processes = [start_fit(folder, curve) for curve in ("ricker", "ricker", "ricker", "power")]
    return folder, [outcome(process) for process in processes]


@pytest.mark.slow
def test_several_processes_on_a_cold_cache_compile_each_model_once(crowded):
    folder, (*ricker, power) = crowded
    mean = ricker[0][0]
    assert sorted(ricker) == [(mean, "compiled"), (mean, "loaded"), (mean, "loaded")]
    assert outcome(start_fit(folder, "power")) == (power[0], "loaded")


@pytest.mark.slow
def test_a_damaged_cache_is_rebuilt_whatever_pytensors_settings(crowded, tmp_path):
    folder, mean = shutil.copytree(crowded[0], tmp_path / "cache"), crowded[1][0][0]
    for path in folder.rglob("*.bin"):
        whole = path.read_bytes()
        path.write_bytes(whole[:2000] + b"\xcc" * 1000 + whole[3000:])
    flags = f"floatX=float32,base_compiledir={tmp_path / 'pytensor'}"
    assert outcome(start_fit(folder, PYTENSOR_FLAGS=flags)) == (mean, "compiled")
    assert outcome(start_fit(folder)) == (mean, "loaded")
    # PyTensor's own cache cannot be verified, so it must not be used.
    assert list((tmp_path / "pytensor").glob("numba/*")) == []


@pytest.mark.slow
def test_two_processors_keep_their_own_code_in_one_cache(crowded):
    folder, mean = crowded[0], crowded[1][0][0]
    other = [outcome(start_fit(folder, NUMBA_CPU_NAME="generic"))[1] for _ in range(2)]
    assert other == ["compiled", "loaded"]
    assert outcome(start_fit(folder)) == (mean, "loaded")


@pytest.mark.slow
def test_a_process_that_outlives_an_upgrade_keeps_out_of_the_cache(tmp_path):
    package = shutil.copytree(Path(sr.__file__).parent, tmp_path / "bayes_sr")
    script = f"""
import bayes_sr as sr, bayes_sr.core.curves
assert sr.__file__ == {str(package / "__init__.py")!r}
with open({str(package / "core" / "curves.py")!r}, "a") as file:
    file.write("# upgraded")
from small_stocks import broods
assert sr.fit(broods(), errors="none", progress=False).converged
"""
    environment = {"BAYES_SR_CACHE": str(tmp_path / "cache"), "PYTHONPATH": str(Path(__file__).parents[1])}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=os.environ | environment, check=True)
    assert not list((tmp_path / "cache").rglob("*.bin"))
