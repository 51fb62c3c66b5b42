"""`help()` on a public name describes every parameter and the result, with an example that runs."""

import doctest
import inspect
import re
import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import bayes_sr as sr

FUNCTIONS = {
    f"{prefix}{name}": getattr(module, name)
    for prefix, module in (("", sr), ("plots.", sr.plots), ("simulation.", sr.simulation))
    for name in module.__all__
    if inspect.isfunction(getattr(module, name))
}
# The site's API reference says which methods are public.
members = runpy.run_path(str(Path(__file__).parents[1] / "docs" / "hooks" / "public.py"))["members"]
METHODS = {
    f"{result.__name__}.{name}": getattr(result, name)
    for result in (sr.Advice, sr.Comparison, sr.Fit)
    for name in members(result)
    if inspect.isfunction(getattr(result, name))
}
PUBLIC = FUNCTIONS | METHODS


def sections(function):
    _, *parts = re.split(r"\n\n(\w+)\n-{4,}\n", inspect.getdoc(function) or "")
    return dict(zip(parts[::2], parts[1::2], strict=True))


def test_the_public_names_are_found():
    assert {"fit", "plots.curve", "simulation.simulate", "Advice.predict", "Fit.summary"} <= set(PUBLIC)


@pytest.mark.parametrize("name", PUBLIC)
def test_every_parameter_is_shown_and_described(name):
    parameters = inspect.signature(PUBLIC[name]).parameters
    assert [p.name for p in parameters.values() if p.kind is p.VAR_KEYWORD] == []
    entries = re.findall(r"^(\S.*)\n    \S", sections(PUBLIC[name]).get("Parameters", ""), re.MULTILINE)
    described = [one for entry in entries for one in entry.split(", ")]
    assert sorted(described) == sorted(set(parameters) - {"self"})


@pytest.mark.parametrize("name", PUBLIC)
def test_the_result_is_described(name):
    returns_nothing = inspect.signature(PUBLIC[name]).return_annotation is None
    assert ("Returns" in sections(PUBLIC[name])) != returns_nothing


@pytest.fixture
def sandbox(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("Agg")
    yield
    plt.close("all")


@pytest.mark.slow
@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_example_runs_and_shows_what_it_gives(name, sandbox):
    text = sections(FUNCTIONS[name]).get("Examples", "")
    test = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    assert [example.source for example in test.examples[:1]] == ["import bayes_sr as sr\n"]
    assert any(example.want for example in test.examples)
    report = []
    outcome = doctest.DocTestRunner(verbose=False).run(test, out=report.append)
    assert outcome.failed == 0, "".join(report)
