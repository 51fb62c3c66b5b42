import calibration
import pandas as pd
import pytest
from scipy import stats


@pytest.mark.slow
@pytest.mark.parametrize("errors", calibration.ERRORS)
def test_the_truth_ranks_uniformly_among_the_draws(errors):
    count = 40 if errors == "age" else 80
    ranks = pd.DataFrame(calibration.replicate(errors, seed) for seed in range(count))
    assert calibration.uniformity(ranks).min() > 0.001
    assert stats.binomtest(int(ranks["S_MSY"].between(0.05, 0.95).sum()), count, 0.9).pvalue > 0.001
