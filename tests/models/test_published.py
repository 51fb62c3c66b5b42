"""ADF&G's own figures from its own files. The models are in benchmarks/assessments.py."""

import numpy as np
import pytest
from assessments import ASSESSMENTS, s_msy
from rivers import river
from scipy import special, stats
from small_stocks import fit

import bayes_sr as sr
from bayes_sr.core.notes import of_kind
from bayes_sr.models.design import design_for


@pytest.mark.slow
@pytest.mark.parametrize("name", ASSESSMENTS)
def test_the_published_median_is_reproduced(name, shared_data):
    case = ASSESSMENTS[name]
    stock = sr.read_stock(shared_data / "assessments" / case.file, columns=case.columns)
    result = fit(stock, **case.options)
    assert result.converged
    assert s_msy(result)[0] == pytest.approx(case.s_msy[0], rel=0.05)
    assert not of_kind(result.notes, "prior_conflict")
    if name == "Chilkat":
        found = result.idata.posterior["catchability"].median(("chain", "draw"))
        assert 1.48 < found.sel(index="mr") < 1.73
        assert 0.65 < found.sel(index="weir") < 0.84


def aged():
    return sr.read_stock(
        river(30, maturity={3: 0.03, 4: 0.5, 5: 0.37, 6: 0.1}).drop(columns=["recruits", "kelts"])
    )


def test_rare_ages_can_be_kept_apart():
    assert design_for(aged())[0].coords["age"].tolist() == [4, 5, 6]
    assert design_for(aged(), pool_ages=False)[0].coords["age"].tolist() == [3, 4, 5, 6]


def test_the_age_model_names_the_broods_that_it_fits_beyond_the_tables():
    stock = aged()
    design = design_for(stock)[0]
    last = stock.table.index[-1] - 4
    assert design.coords["brood_year"][-1] == last > stock.broods.index[-1]
    (note,) = (note for note in design.notes if "also fits" in note)
    assert note.endswith(f"known of them: {stock.broods.index[-1] + 1}-{last}.")


def test_the_prior_on_maturity_is_a_beta_at_each_age():
    data = design_for(aged(), pool_ages=False, priors={"maturity": sr.Prior("Beta", alpha=2, beta=5)})[0].data
    shares = np.array([0.1, 0.4, 0.3, 0.2])
    to_come = np.cumsum(shares[::-1])[::-1]
    ours = (
        data["age_power"] @ np.log(shares) + data["age_tail_power"] @ np.log(to_come) + data["age_constant"]
    )
    chances = (shares / to_come)[:-1]
    assert ours == pytest.approx(
        np.sum(stats.beta.logpdf(chances, 2, 5) + special.xlogy(1, chances * (1 - chances)))
    )
    with pytest.raises(sr.DataError, match="must be a Beta"):
        sr.fit(aged(), priors={"maturity": sr.Prior("Normal", mu=0, sigma=1)})
