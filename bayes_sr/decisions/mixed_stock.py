"""What one harvest rate does to several stocks that are caught together."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_sr.core.errors import DataError, check_number, check_probability
from bayes_sr.decisions.draws import Posterior
from bayes_sr.decisions.reference_points import reference_point_draws


def mixed_stock_table(
    stocks: Sequence[Posterior], harvest_rates: ArrayLike | None, prob: float
) -> pd.DataFrame:
    """For joint draws of single models: at rate U a stock settles where ``(1 - U) r(s) = s``."""
    tail = (1 - check_probability("prob", prob)) / 2
    given = np.arange(0, 0.96, 0.05).round(2) if harvest_rates is None else np.atleast_1d(harvest_rates)
    rates = [check_number("A harvest rate", rate, 0, 1) for rate in given.tolist()]
    if not rates or max(rates) == 1:
        raise DataError("Give one or more harvest rates, each below 1.")
    for posterior in stocks:
        posterior.require_yield()
    curves = [(posterior.weighted()[0][1], float(posterior.spawners.max())) for posterior in stocks]
    sustainable = np.array([reference_point_draws(draws, largest)["U_MSY"] for draws, largest in curves])
    rows = []
    for rate in rates:
        equilibria = []
        for draws, largest in curves:
            escaped = {**draws.parameters, "log_alpha": draws.parameters["log_alpha"] + np.log1p(-rate)}
            equilibria.append(reference_point_draws(replace(draws, parameters=escaped), largest)["S_eq"])
        total = np.sum(equilibria, axis=0) * rate / (1 - rate) if rate else np.zeros(1)
        # Quantiles, since an equilibrium is a ratio with no mean.
        quantiles = np.quantile(total, [0.5, tail, 1 - tail], method="inverted_cdf")
        rows.append([*quantiles, np.mean(rate > sustainable), np.mean(np.array(equilibria) == 0)])
    columns = ["total_yield", "yield_lower", "yield_upper", "share_overfished", "share_lost"]
    return pd.DataFrame(rows, pd.Index(rates, name="harvest_rate"), columns)
