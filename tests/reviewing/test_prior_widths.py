"""The check of the priors, against fits whose priors were written out twice or half as wide."""

from dataclasses import replace

import numpy as np
import pytest
from reviewed import fit_of, simulated

import bayes_sr as sr
from bayes_sr.analysis.reviewing.refits import goal_row
from bayes_sr.core.priors import untruncated, widened

CASES = {"doubling the priors' widths": 2.0, "halving the priors' widths": 0.5}


def check_of(result):
    return sr.review(result, checks=["priors"], progress=False).checks["priors"]


def assert_same_goal(row, other):
    assert row["goal"] == pytest.approx(other["goal"], abs=4 * np.hypot(row["mc_error"], other["mc_error"]))


@pytest.mark.parametrize(
    ("prior", "scale"),
    [
        (sr.Prior("Normal", mu=1, sigma=2), np.asarray),
        (sr.Prior("TruncatedNormal", mu=1, sigma=2, lower=0), np.asarray),
        (sr.Prior("HalfNormal", sigma=2), np.asarray),
        (sr.Prior("StudentT", nu=4, mu=1, sigma=2), np.asarray),
        (sr.Prior("Cauchy", alpha=1, beta=2), np.asarray),
        (sr.Prior("HalfCauchy", beta=2), np.asarray),
        (sr.Prior("Exponential", lam=0.1), np.asarray),
        (sr.Prior("LogNormal", mu=1, sigma=0.5), np.log),
        (sr.Prior("Pareto", alpha=3, m=2), np.log),
        (sr.Prior("Gamma", alpha=200, beta=2), np.asarray),
        (sr.Prior("InverseGamma", alpha=200, beta=2), np.reciprocal),
        (sr.Prior("Beta", alpha=300, beta=200), np.asarray),
    ],
)
def test_every_family_gets_twice_its_width(prior, scale):
    wide = widened(prior, 2)
    before, after = (np.ptp(scale(untruncated(own).ppf(np.array([0.25, 0.75])))) for own in (prior, wide))
    assert after / before == pytest.approx(2, rel=0.01)
    assert wide.parameters.get("lower") == prior.parameters.get("lower")


def test_where_the_priors_matter_the_goals_are_those_of_a_fit_with_other_widths():
    """The salmon priors are a Student's t and an exponential, which no power makes twice as wide."""
    stock = simulated(np.random.default_rng(1).normal(0, 0.7, 9), broods=9)
    table = check_of(fit_of(stock, errors="none", default_priors="salmon")).table
    for label, factor in CASES.items():
        priors = {
            "log_alpha": sr.Prior("StudentT", nu=4, mu=1.4, sigma=0.6 * factor),
            "beta": sr.Prior("Exponential", lam=0.5 * stock.broods["spawners"].max() / factor),
            "sigma_process": sr.Prior("LogNormal", mu=-0.5, sigma=0.75 * factor),
        }
        assert_same_goal(
            table.loc[label], goal_row(fit_of(stock, errors="none", priors=priors).decision_draws())
        )


def test_priors_that_the_draws_cannot_stand_in_for_are_refitted():
    """This prior is far from what the counts say, so a change of its width moves the whole posterior."""

    def fitted(factor):
        priors = {
            "log_alpha": sr.Prior("Normal", mu=3, sigma=0.05 * factor),
            "beta": sr.Prior("Normal", mu=1e-3, sigma=1e-3 * factor),
            "sigma_process": sr.Prior("LogNormal", mu=-1.2, sigma=0.05 * factor),
        }
        return fit_of(simulated(), errors="none", priors=priors)

    table = check_of(fitted(1)).table
    for label, factor in CASES.items():
        assert table.loc[label, "method"] == "refitted"
        assert_same_goal(table.loc[label], goal_row(fitted(factor).decision_draws()))


def test_priors_with_no_width_to_change_are_named():
    flat = {"log_alpha": sr.Prior("Uniform", lower=0, upper=4)}
    assert "except uniform ones" in check_of(fit_of(simulated(), errors="none", priors=flat)).notes[0]
    assert check_of(fit_of(simulated(), errors="none", priors="reference")).concern is None


@pytest.mark.slow
def test_birkenheads_goal_moves_as_it_does_in_full_refits(shared_data):
    stock = sr.read_stock(shared_data / "pacific_salmon.csv", stock="Birkenhead-Sockeye")
    advice = sr.advise(stock, progress=False)
    table = check_of(advice).table
    for label, factor in CASES.items():
        models = {}
        for name, fit in advice.fits.items():
            design = fit.sampled.design
            own = {key: design.choices[key].prior for key in ("log_alpha", "sigma_process", "phi")}
            priors = {
                key: sr.Prior(p.distribution, **p.parameters | {"sigma": factor * p.parameters["sigma"]})
                for key, p in own.items()
            }
            rate = design.choices["beta"].prior.parameters["lam"] * design.scale
            priors["beta"] = sr.Prior("Exponential", lam=rate / factor)
            models[name] = fit_of(stock, **fit.options | {"priors": priors}).decision_draws().weighted()[0][1]
        assert_same_goal(table.loc[label], goal_row(replace(advice.decision_draws(), models=models)))
