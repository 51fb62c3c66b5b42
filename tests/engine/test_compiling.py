"""Compiled code gives what PyTensor's own evaluation gives, by either route."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import special

from bayes_sr.engine import kernel
from bayes_sr.engine.compiler import scalars
from bayes_sr.engine.identity import Blueprint
from bayes_sr.engine.target import Target

DATA = {"picks": np.array([2, 0, -1, 2], np.int32), "grid": np.arange(12.0).reshape(4, 3) / 7}
# Each is a function of the array library, a free vector, and the data.
EXPRESSIONS = {
    "smooth": lambda xp, x, **_: xp.tanh(x) * xp.expm1(x) + xp.log1p(x**2) / xp.sqrt(2 + x) ** -3 + 1.5**x,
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
    return Target(kernel.get_kernel(Blueprint("test", assemble)), DATA, {"n": range(size)})


def assert_computes(target, function):
    points = np.random.default_rng(1).uniform(-1, 1, (5, target.size))
    logp, outputs = target.evaluate(points)
    expected = np.array([function(point) for point in points])
    assert outputs["values"] == pytest.approx(expected, rel=1e-12)
    assert logp == pytest.approx(expected.sum(axis=1), rel=1e-12)
    steps = 1e-6 * np.eye(target.size)
    slopes = [(function(points[0] + h).sum() - function(points[0] - h).sum()) / 2e-6 for h in steps]
    assert target.with_gradient(points[0])[1] == pytest.approx(slopes, rel=1e-6, abs=1e-7)


@pytest.mark.parametrize("name", EXPRESSIONS)
def test_loops_compute_what_numpy_does_at_another_length(name, monkeypatch, tmp_path):
    target = bound(EXPRESSIONS[name], 7, monkeypatch, tmp_path)
    assert target.kernel.by_numba is None
    assert_computes(target, lambda x: EXPRESSIONS[name](np, x, **DATA))


def test_an_unknown_operation_goes_to_numba_and_is_cached(monkeypatch, tmp_path):
    assert bound(lambda _, x, **__: pt.erf(x), 4, monkeypatch, tmp_path).kernel.by_numba
    assert_computes(
        bound(lambda *_, **__: pytest.fail("compiled again"), 4, monkeypatch, tmp_path), special.erf
    )


def test_wrong_code_is_caught_before_it_is_used(monkeypatch, tmp_path):
    monkeypatch.setitem(scalars._LIBRARY, "Tanh", "sinh")
    target = bound(lambda _, x, **__: pt.tanh(x), 4, monkeypatch, tmp_path)
    assert target.kernel.by_numba
    assert_computes(target, np.tanh)


def test_a_point_with_no_density_is_a_divergence(monkeypatch, tmp_path):
    target = bound(lambda _, x, **__: pt.sqrt(x + 2), 3, monkeypatch, tmp_path)
    assert target.with_gradient(np.array([1.0, -3, 1]))[0] == -np.inf
    # Here the density is finite, but its slope is not.
    assert target.with_gradient(np.array([1.0, -2, 1]))[0] == -np.inf
    assert target.evaluate(np.array([[1.0, -3, 1], [2, 2, 2]]))[0].tolist() == [-np.inf, 6]
