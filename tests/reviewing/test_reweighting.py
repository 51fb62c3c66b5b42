import numpy as np
import pandas as pd
import pytest
from reviewed import fit_of, simulated, sound_fit, sound_review
from scipy import stats

import bayes_sr as sr
from bayes_sr.analysis.reviewing.refits import Refitter
from bayes_sr.core.curves import get_curve
from bayes_sr.engine.reweighting import Proposal
from bayes_sr.engine.target import Target
from bayes_sr.models.design import design_for, designs_for
from bayes_sr.models.fitting.sampling import QUICK


class Normal(Target):
    """A multivariate normal, whose outputs are its coordinates."""

    def __init__(self, mean, covariance):
        layout = {"free": [("x", "name")], "data": [], "outputs": [("x", "name")]}
        super().__init__(layout, {}, {"name": mean})
        self.law = stats.multivariate_normal(mean, covariance)

    def _evaluate(self, points, logp, outputs):
        logp[:], outputs[:] = self.law.logpdf(points), points


def proposal(covariance, draws=40_000):
    law = stats.multivariate_normal(np.zeros(len(covariance)), covariance)
    points = law.rvs(draws, random_state=1)
    return Proposal(list("abcdefgh"[: len(covariance)]), points, law.logpdf(points))


def test_draws_are_carried_to_a_normal_with_other_moments_a_lost_coordinate_and_a_new_one():
    # The lost coordinate, c, follows b so closely that weights which ignored that would degenerate.
    own = proposal([[1, 0.3, 0.3], [0.3, 1, 0.99], [0.3, 0.99, 1]])
    mean, covariance = [0.2, -0.4, 0.3], np.array([[0.6, 0.2, 0.1], [0.2, 0.8, 0], [0.1, 0, 0.7]])
    found = own.draws_for(Normal(mean, covariance), ["b", "new", "a"], 5000, 1)["x"]
    # Four standard errors of 5,000 independent draws.
    assert found.mean(axis=0) == pytest.approx(mean, abs=4 * np.sqrt(0.8 / 5000))
    assert np.cov(found.T) == pytest.approx(covariance, abs=4 * 0.8 * np.sqrt(2 / 5000))


@pytest.mark.parametrize(("mean", "variance"), [(3.0, 1.0), (0.0, 25.0), (0.0, 0.01)])
def test_a_distant_or_wider_or_much_narrower_target_is_refused(mean, variance):
    target = Normal([mean] * 3, variance * np.eye(3))
    assert proposal(np.eye(3), 4000).draws_for(target, list("abc"), 500, 1) is None


def test_too_few_draws_are_refused_however_well_they_suit():
    assert proposal(np.eye(2), 400).draws_for(Normal([0, 0], np.eye(2)), list("ab"), 500, 1) is None


def test_a_fit_reweighted_to_its_own_data_keeps_evenly_spaced_draws():
    sampled = sound_fit().sampled
    samples, reweighted = sampled.samples_for(sampled.design, QUICK)
    assert reweighted
    assert samples["beta"] == pytest.approx(sampled.samples["beta"][:: len(sampled.samples["beta"]) // 1000])


def test_reweighting_without_the_largest_escapement_gives_woods_exact_posterior():
    stock = simulated()
    rest = stock.select(exclude=[stock.broods["spawners"].idxmax()])
    sampled = fit_of(stock, errors="none", priors="reference").sampled
    samples, reweighted = sampled.samples_for(design_for(rest, **sampled.spec.arguments())[0], QUICK)
    spawners, recruits = rest.broods["spawners"], rest.broods["recruits"]
    line, freedom = stats.linregress(spawners, np.log(recruits / spawners)), len(spawners) - 2
    assert reweighted
    for name, law in {
        "beta": stats.t(freedom, -line.slope, line.stderr),
        "log_alpha": stats.t(freedom, line.intercept, line.intercept_stderr),
    }.items():
        assert samples[name].mean() == pytest.approx(law.mean(), abs=4 * law.std() / np.sqrt(500))
        assert samples[name].std() == pytest.approx(law.std(), rel=4 / np.sqrt(2 * 500))


def test_each_row_says_how_it_was_got():
    methods = sound_review().checks["drop_one"].table["method"]
    assert methods.iloc[0] == "as fitted"
    assert (methods.iloc[1:] == "reweighted").mean() > 0.8
    assert set(sound_review().checks["priors"].table["method"][1:]) == {"reweighted"}


def test_data_that_the_draws_cannot_reach_are_refitted():
    review = sr.review(sound_fit(), checks=["added_brood"], added=[(30_000, 3e6)], progress=False)
    assert review.checks["added_brood"].table["method"].iloc[1] == "refitted"


def test_a_saved_fit_gets_the_same_review(tmp_path):
    sound_fit().save(tmp_path / "fit.nc")
    again = sr.review(sr.load(tmp_path / "fit.nc"), checks=["retrospective"], progress=False)
    pd.testing.assert_frame_equal(*(r.checks["retrospective"].table for r in (again, sound_review())))


def test_reweighted_advice_about_a_stock_that_fell_agrees_with_full_fits():
    stock = simulated(np.repeat([0.4, -0.4], 12))
    options = {"curves": ["ricker"], "errors": "independent", "cv": 0.2, "progress": False}
    table = (
        sr.review(sr.advise(stock, **options), checks=["drop_one"], progress=False).checks["drop_one"].table
    )
    reweighted = table[table["method"] == "reweighted"]
    for year in reweighted["change"].abs().nlargest(2).index:
        full = Refitter(sr.advise(stock.select(exclude=[year]), **options)).baseline_row
        error = np.hypot(table.loc[year, "mc_error"], full["mc_error"])
        assert table.loc[year, "goal"] == pytest.approx(full["goal"], abs=4 * error)
    assert len(reweighted) > 12


def test_designs_that_share_a_reading_are_those_made_alone():
    names = {"ricker": "ar1", "general": "iid", "hockey_stick": "changing"}
    models = [(get_curve(name), process) for name, process in names.items()]
    options = {"default_priors": "salmon", "discount": 0.95}
    for (curve, process), shared in zip(models, designs_for(simulated(), models, **options), strict=True):
        alone = design_for(simulated(), curve=curve, process=process, **options)[0]
        assert (shared.structure, shared.spec, shared.notes) == (alone.structure, alone.spec, alone.notes)
        np.testing.assert_equal(shared.data, alone.data)
    with pytest.raises(sr.DataError, match="reference prior is not supported for the hockey_stick"):
        designs_for(simulated(), models, priors="reference")
    with pytest.raises(sr.DataError, match="reference prior is not supported for changing"):
        designs_for(simulated(), [models[0], (models[0][0], "changing")], priors="reference")
