from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bayes_sr import DataError, Prior
from bayes_sr.present.cli.common import Data, Model
from bayes_sr.present.cli.output import to_json


def test_model_options_become_keywords():
    model = Model(cv="20%", ratio="LogNormal(mu=0, sigma=.5)", prior=["log_alpha=Normal(mu=-1,sigma=2e0)"])
    assert model.keywords() == {
        "cv": 0.2,
        "ratio": Prior("LogNormal", mu=0, sigma=0.5),
        "priors": {"log_alpha": Prior("Normal", mu=-1, sigma=2)},
        "seed": 1,
    }


@pytest.mark.parametrize(
    "options",
    [
        {"cv": "low"},
        {"prior": ["Normal(mu=1,sigma=2)"]},
        {"prior": ["beta=Normal(1,2)"]},
        {"prior": ["beta=Normal(mu=1+1,sigma=2)"]},
        {"prior": ["beta=Normal(mu=nan,sigma=2)"]},
        {"prior": ["beta=Normal(mu=1,mu=2,sigma=2)"]},
        {"prior": ["beta=HalfNormal(sigma=1)"] * 2},
        {"prior": ["beta=HalfNormal(sigma=1)"], "priors": "reference"},
    ],
)
def test_bad_model_options(options):
    with pytest.raises(DataError):
        Model(**options).keywords()


def test_json_has_no_nan():
    table = pd.DataFrame({"mean": [np.nan, np.inf], "ok": [True, False]}, index=pd.Index([3, 5], name="age"))
    assert to_json({"table": table, "n": np.int64(2)}) == {
        "table": [{"age": 3, "mean": None, "ok": True}, {"age": 5, "mean": None, "ok": False}],
        "n": 2,
    }


def test_the_paths_of_the_inputs():
    assert Data(data="~/a.csv", more=["b.csv"]).paths() == [Path.home() / "a.csv", Path("b.csv")]
    assert Data(data="simulated_pink").paths() == []
