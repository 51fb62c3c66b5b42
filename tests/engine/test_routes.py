"""The route that each built-in model takes to its gradient, and whole fits by the fallback."""

import numpy as np
import pytest
from small_stocks import assert_same_posterior, broods, fit

import bayes_sr as sr
from bayes_sr.core.curves import CURVES
from bayes_sr.core.notes import of_kind
from bayes_sr.engine import kernel
from bayes_sr.engine.compiler import function
from bayes_sr.models.compiled import bind
from bayes_sr.models.design import design_model
from bayes_sr.models.observation.choosing import OBSERVATIONS, obstacle_to
from bayes_sr.models.process.parts import PARTS
from bayes_sr.models.spec import specify

# Other tests use these models too, so they add little compiling.
COMMON = {*OBSERVATIONS, "ricker", "power", "general", "beverton_holt", "ar1", "random_walk", "changing"}
BUILT_IN = [
    pytest.param({option: name}, id=name, marks=() if name in COMMON else pytest.mark.slow)
    for option, table in (("curve", CURVES), ("process", PARTS), ("errors", OBSERVATIONS))
    for name in table
]


def target_for(options):
    """The model on the first stock that has all the counts that it needs."""
    stocks = (broods(), sr.load_dataset("simulated_pink"), sr.load_dataset("simulated_chinook"))
    stock = next(one for one in stocks if not obstacle_to(options.get("errors", "none"), one))
    return bind(design_model(stock, specify(stock, **options)[0]))


def points_of(target):
    return np.random.default_rng(2).uniform(-1, 1, (3, target.size))


@pytest.mark.parametrize("options", BUILT_IN)
def test_each_built_in_part_is_compiled_and_has_the_gradient_of_its_density(options):
    target = target_for(options)
    assert target.slow_because is None
    assert target.native
    steps = 1e-5 * np.eye(target.size)
    for point in points_of(target):
        logp, gradient = target.with_gradient(point)
        slopes = (target.evaluate(point + steps)[0] - target.evaluate(point - steps)[0]) / 2e-5
        assert np.isfinite(logp)
        assert gradient == pytest.approx(slopes, rel=1e-5, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("process", ["random_walk", "regime"])
def test_the_fallback_gives_the_same_numbers_for_models_with_recursions(process, monkeypatch):
    options = {"process": process}
    compiled = target_for(options)
    monkeypatch.setenv("BAYES_SR_GRADIENT", "pytensor")
    plain, points = target_for(options), points_of(compiled)
    assert plain.native is None
    for point in points:
        assert np.hstack(plain.with_gradient(point)) == pytest.approx(
            np.hstack(compiled.with_gradient(point)), rel=1e-8, abs=1e-8
        )
    found, expected = plain.evaluate(points)[1], compiled.evaluate(points)[1]
    assert found.keys() == expected.keys()
    for name, values in expected.items():
        np.testing.assert_allclose(found[name], values, rtol=1e-8, atol=1e-8)


def test_a_fit_outlives_a_broken_compiler_and_says_so(monkeypatch, tmp_path):
    compiled = fit(broods(), errors="none", draws=4000)
    monkeypatch.setenv("BAYES_SR_CACHE", str(tmp_path))
    monkeypatch.setattr(kernel, "_LOADED", {})
    monkeypatch.setattr(function, "compile_graph", lambda _: 1 / 0)
    # Two cores, since the chains then share one PyTensor function.
    plain = fit(broods(), errors="none", draws=4000, cores=2)
    assert_same_posterior(plain, compiled.summary())
    assert ["ZeroDivisionError" in note for note in of_kind(plain.notes, "sampling")] == [True]
    assert not of_kind(compiled.notes, "sampling")


@pytest.mark.slow
def test_a_state_space_fit_by_the_selected_fallback_agrees_with_the_compiled_one(monkeypatch):
    compiled = fit(stock := sr.load_dataset("simulated_pink"), draws=4000)
    monkeypatch.setenv("BAYES_SR_GRADIENT", "pytensor")
    plain = fit(stock, draws=4000)
    assert_same_posterior(plain, compiled.summary())
    assert any("BAYES_SR_GRADIENT" in note for note in of_kind(plain.notes, "sampling"))


def test_an_unknown_route_is_refused(monkeypatch):
    monkeypatch.setenv("BAYES_SR_GRADIENT", "fast")
    with pytest.raises(sr.DataError, match=r"BAYES_SR_GRADIENT.*pytensor"):
        fit(broods())
