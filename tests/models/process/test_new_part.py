"""A process is one class and one line in a table: here, a straight trend in productivity."""

import numpy as np
import pytest
from small_stocks import BETA, LOG_ALPHA, assert_recovers, broods, draws, fit

import bayes_sr as sr
from bayes_sr import simulation as sim
from bayes_sr.models.parameters import REAL, ParameterSpec
from bayes_sr.models.process.base import ProcessComponent
from bayes_sr.models.process.parts import PARTS

YEARS, SLOPE = 60, -0.015


class Trend(ProcessComponent):
    name = "trend"
    unknowns = {"slope": ParameterSpec(sr.Prior("Normal", mu=0, sigma=0.02), REAL)}
    paths = {"log_alpha": "productivity"}
    has_memory = True
    patterns = ("trend",)

    def read(self, years, step, reliability, weight):
        return {"brood_time": 1.0 * (years - years[0])}

    def after_curve(self, b):
        b.paths["log_alpha"] = b.values["log_alpha"] + b.values["slope"] * b["brood_time"]

    def carry_on(self, timeline):
        values = timeline.values

        def next_value(last, years, column):
            return last + values["slope"] * years

        return {"productivity": timeline.follow(values.get("productivity"), next_value, values["log_alpha"])}

    def assumptions(self, counted):
        return ["Productivity follows a straight line."]


@pytest.fixture(scope="module")
def trended():
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(PARTS, Trend.name, Trend())
        yield fit(broods(YEARS, shift=SLOPE * np.arange(YEARS)), errors="none", process="trend")


def test_it_is_fitted_worded_and_carried_forward(trended):
    assert_recovers(trended, log_alpha=LOG_ALPHA, beta=BETA, slope=SLOPE, sigma_process=0.3)
    assert "Productivity follows a straight line." in trended.notes
    now, later = (trended.sample_recruits(800, year) for year in (1759, 1769))
    np.testing.assert_allclose(np.log(later / now), 10 * draws(trended, "slope"))
    assert trended.escapement().bayes_equivalent < trended.escapement(year=1700).bayes_equivalent


def test_it_is_compared_reviewed_and_saved(trended, tmp_path):
    models = sr.compare([trended, fit(trended.stock, errors="none")], progress=False)
    assert models.method == "lfo"
    assert models.table["posterior_probability"]["ricker+trend"] > 0.99
    assert models.table["elpd"].idxmax() == "ricker+trend"
    assert sr.review(trended, checks=["trend"]).checks["trend"].concern is False
    trended.save(tmp_path / "trend.nc")
    assert sr.load(tmp_path / "trend.nc").escapement() == trended.escapement()


def test_it_is_simulated_and_joins_the_other_parts(trended):
    truth = {"log_alpha": 1.5, "beta": 1e-3, "sigma_process": 0.3, "slope": SLOPE, "phi": 0.5}
    result = sim.simulate(sim.Population(truth, process="ar1+trend"), years=10)
    np.testing.assert_allclose(np.diff(result.truth["productivity"]), SLOPE)
    with pytest.raises(sr.DataError, match="random_walk and trend are not supported together"):
        fit(trended.stock, process="trend+random_walk")


def test_a_part_with_no_file_is_refused(monkeypatch):
    monkeypatch.setitem(PARTS, Trend.name, type("Typed", (Trend,), {"__module__": "builtins"})())
    with pytest.raises(sr.DataError, match="Typed must be defined in a file"):
        fit(broods(), errors="none", process="trend")
