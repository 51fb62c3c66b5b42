"""What an age-structured fit knows of whole broods and of next year's run."""

import numpy as np
import pandas as pd
from numpy.random import Generator

from bayes_sr.core.arrays import Floats, Samples
from bayes_sr.core.errors import DataError
from bayes_sr.core.intervals import interval_table
from bayes_sr.core.messages import Remedy, Setting
from bayes_sr.models.design import StockDesign
from bayes_sr.models.fitting.predictive import outlook
from bayes_sr.models.history import past_spawners


def _check_age_model(design: StockDesign) -> None:
    if not design.spec.observation.by_age:
        raise DataError(
            f"A run by age needs the age observation model; this fit has {design.spec.errors!r}.",
            Remedy("Fit it with ", Setting("errors", "age"), "."),
        )


def modelled_next_run(design: StockDesign, samples: Samples, rng: Generator) -> Floats:
    """Draws by ages of the run in the year after the table's last.

    The older ages come from broods that have begun to return. The youngest comes from the curve.
    """
    _check_age_model(design)
    years, ages = design.coords["year"], design.coords["age"]
    brood = int(years[-1] + 1 - ages[0])
    spawners = past_spawners(design.spec.curve, design, samples, np.array([brood]), rng)[:, 0]
    ahead = outlook(design, samples, brood, rng)
    recruits = np.exp(ahead.log_median(spawners) + ahead.noise(rng))
    youngest, total = samples["maturity"][:, 0], samples["maturity_concentration"]
    older = np.arange(1, len(ages))
    share = rng.beta(total * youngest, total * (1 - youngest))
    return np.column_stack([recruits * share, samples["true_recruits_by_age"][:, -older, older]])


def run_table(design: StockDesign, run: Floats, prob: float) -> pd.DataFrame:
    table = interval_table(np.column_stack([run, run.sum(axis=1)]), prob)
    table.insert(0, "year", str(design.coords["year"][-1] + 1))
    return table.set_axis(pd.Index([*map(str, design.coords["age"]), "total"], name="age")).astype(
        {"year": int}
    )
