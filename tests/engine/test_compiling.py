"""Compiled code gives what PyTensor's own evaluation gives, by either route."""

import sys

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import special

from bayes_sr.engine import kernel
from bayes_sr.engine.cache import Blueprint
from bayes_sr.engine.compiler import function, machine, scalars
from bayes_sr.engine.recursions import ConditionalPrecision

DATA = {"picks": np.array([2, 0, -1, 2], np.int32), "grid": np.arange(12.0).reshape(4, 3) / 7}
# Each is a function of the array library, a free vector, and the data.
EXPRESSIONS = {
    "smooth": lambda xp, x, **_: xp.tanh(x) * xp.expm1(x) + xp.log1p(x**2) / xp.sqrt(2 + x) ** -3 + 1.5**x,
    "powers": lambda xp, x, grid, **_: ((x[:, None] + 2) ** (7 * grid[0])).sum(axis=1),
    "short counts": lambda xp, x, **_: x * xp.exp(xp.arange(x.shape[0] - 8) * x.sum() / 50).sum(),
    "damped": lambda xp, x, **_: xp.arcsinh(40 * x),
    "corners": lambda xp, x, **_: (
        xp.where((x > 0.1) & ~(x >= 0.6), xp.abs(x), xp.sign(x) * x**2) + xp.minimum(xp.maximum(x, -0.3), 0.4)
    ),
    "slices": lambda xp, x, **_: xp.concatenate([x[1:] * x[:-1], x[-2:-1] * x[0]]) * xp.cumsum(x[::-1]),
    "repeats": lambda xp, x, picks, **_: x * xp.exp(x[picks]).sum() + xp.arange(x.shape[0]) * x.max(),
    "matrices": lambda xp, x, picks, grid: x * (xp.exp(grid * x[picks][:, None]).sum(axis=0) ** 2).mean(),
}


def bound(expression, size, monkeypatch, tmp_path):
    def assemble():
        with pm.Model(coords={"n": range(3)}, check_bounds=False) as model:
            x = pm.Flat("x", dims="n")
            values = expression(pt, x, **{name: pm.Data(name, value) for name, value in DATA.items()})
            pm.Potential("density", values.sum())
        return model, {"values": (values, "n")}

    monkeypatch.setenv("BAYES_SR_CACHE", str(tmp_path))
    monkeypatch.setattr(kernel, "_LOADED", {})
    return kernel.get_kernel(Blueprint("test", assemble)).bind(DATA, {"n": range(size)})


def assert_computes(target, formula):
    points = np.random.default_rng(1).uniform(-1, 1, (5, target.size))
    logp, outputs = target.evaluate(points)
    expected = np.array([formula(point) for point in points])
    assert outputs["values"] == pytest.approx(expected, rel=1e-12)
    assert logp == pytest.approx(expected.sum(axis=1), rel=1e-12)
    steps = 1e-6 * np.eye(target.size)
    slopes = [(formula(points[0] + h).sum() - formula(points[0] - h).sum()) / 2e-6 for h in steps]
    assert target.with_gradient(points[0])[1] == pytest.approx(slopes, rel=1e-6, abs=1e-7)


@pytest.mark.parametrize("name", EXPRESSIONS)
def test_loops_compute_what_numpy_does_at_other_lengths(name, monkeypatch, tmp_path):
    bound(EXPRESSIONS[name], 3, monkeypatch, tmp_path)
    (compiled,) = kernel._LOADED.values()
    for size in (3, machine.LANES - 1, machine.LANES, machine.LANES + 1, 3 * machine.LANES + 2):
        target = compiled.bind(DATA, {"n": range(size)})
        assert target.native
        assert_computes(target, lambda x: EXPRESSIONS[name](np, x, **DATA))


@pytest.mark.parametrize("name", ["exp", "log", "log1p"])
def test_exp_and_log_are_numpys_over_every_size_of_number(name, monkeypatch, tmp_path):
    rng = np.random.default_rng(0)
    edges = [0, -0.0, 1, -1, np.inf, -np.inf, np.nan, 1e300, -1e300, 710, -750]
    x = np.r_[edges, rng.uniform(-708, 709, 5000), np.geomspace(1e-307, 1e307, 5000), rng.normal(0, 1, 5000)]
    x = np.r_[x, 1 + np.geomspace(1e-16, 1, 99), 1 - np.geomspace(1e-16, 1, 99), -np.geomspace(1e-20, 1, 99)]
    monkeypatch.setitem(DATA, "given", np.ones(3))
    bound(lambda xp, x, given, **_: getattr(xp, name)(given * xp.exp(x)), 3, monkeypatch, tmp_path)
    (compiled,) = kernel._LOADED.values()
    target = compiled.bind({"given": x}, {"n": range(len(x))})
    assert target.native
    with np.errstate(all="ignore"):
        expected = getattr(np, name)(x)
    np.testing.assert_allclose(target.evaluate(np.zeros(len(x)))[1]["values"][0], expected, rtol=1e-15)


def test_an_unknown_operation_falls_back(monkeypatch, tmp_path):
    target = bound(lambda _, x, **__: pt.erf(x), 4, monkeypatch, tmp_path)
    assert "UnsupportedError" in target.slow_because
    assert_computes(target, special.erf)


def fail(*_):
    raise LookupError("out of the blue")


# Each way to break the compiler, and what the note then says.
FAILURES = {
    "import": (
        lambda patch: [
            patch.setitem(sys.modules, f"bayes_sr.engine.compiler.{name}", None)
            for name in ("machine", "native")
        ],
        "ModuleNotFoundError",
    ),
    "exception": (
        lambda patch: patch.setattr(function, "compile_graph", fail),
        "LookupError: out of the blue",
    ),
    "wrong code": (lambda patch: patch.setitem(scalars._LIBRARY, "Tanh", "sinh"), "differs from PyTensor's"),
    "loading": (lambda patch: patch.setattr(machine, "load", fail), "LookupError: out of the blue"),
}


def tanh(_, x, **__):
    return pt.tanh(x)


@pytest.mark.parametrize("failure", FAILURES)
def test_any_failure_of_the_compiler_falls_back_and_leaves_nothing_in_the_cache(
    failure, monkeypatch, tmp_path
):
    spoil, reason = FAILURES[failure]
    spoil(monkeypatch)
    target = bound(tanh, 4, monkeypatch, tmp_path)
    assert target.native is None
    assert reason in target.slow_because
    assert_computes(target, np.tanh)
    assert not list(tmp_path.rglob("*.bin"))


def test_cached_code_that_cannot_be_loaded_falls_back(monkeypatch, tmp_path):
    assert bound(tanh, 4, monkeypatch, tmp_path).native
    assert list(tmp_path.rglob("*.bin"))
    monkeypatch.setattr(machine, "load", fail)
    target = bound(tanh, 4, monkeypatch, tmp_path)
    assert "out of the blue" in target.slow_because
    assert_computes(target, np.tanh)


def test_the_variable_selects_the_fallback_even_for_a_model_in_the_cache(monkeypatch, tmp_path):
    assert bound(tanh, 4, monkeypatch, tmp_path).native
    monkeypatch.setenv("BAYES_SR_GRADIENT", "pytensor")
    target = bound(tanh, 4, monkeypatch, tmp_path)
    assert target.native is None
    assert "BAYES_SR_GRADIENT" in target.slow_because
    assert_computes(target, np.tanh)


@pytest.mark.parametrize("route", ["llvm", "pytensor"])
def test_a_point_with_no_density_is_a_divergence(route, monkeypatch, tmp_path):
    monkeypatch.setenv("BAYES_SR_GRADIENT", route)
    target = bound(lambda _, x, **__: pt.sqrt(x + 2), 3, monkeypatch, tmp_path)
    assert target.with_gradient(np.array([1.0, -3, 1]))[0] == -np.inf
    # Here the density is finite, but its slope is not.
    assert target.with_gradient(np.array([1.0, -2, 1]))[0] == -np.inf
    assert target.evaluate(np.array([[1.0, -3, 1], [2, 2, 2]]))[0].tolist() == [-np.inf, 6]


@pytest.mark.parametrize("route", ["llvm", "pytensor"])
def test_a_division_by_zero_in_a_recursion_is_a_divergence(route, monkeypatch, tmp_path):
    def precision(_, x, **__):
        rows = pt.arange(x.shape[0])
        return ConditionalPrecision()(x, 0.1 * pt.minimum(rows, 1).astype("float64"), pt.maximum(rows - 1, 0))

    monkeypatch.setenv("BAYES_SR_GRADIENT", route)
    target = bound(precision, 3, monkeypatch, tmp_path)
    assert bool(target.native) == (route == "llvm")
    assert np.isfinite(target.with_gradient(np.ones(3))[0])
    assert target.with_gradient(np.array([1.0, 1, 0]))[0] == -np.inf
