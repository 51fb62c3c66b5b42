"""A projection's rules and its quasi-extinction level must be in the unit of the counts."""

import pytest
from projected import plain_fit

import bayes_sr as sr

sim = sr.simulation


@pytest.mark.parametrize(
    "asked",
    [
        {"rules": sim.FixedEscapement(6)},
        {"rules": sim.GoalRange(4000, 9e6)},
        {"rules": sr.HarvestRule([0, 7, 20_000], [0, 0.1, 0.5])},
        {"quasi_extinction": "50,000"},
    ],
)
def test_another_unit_is_refused_for_one_stock_or_several(asked):
    for result in (plain_fit(), {"a": plain_fit(), "b": plain_fit()}):
        with pytest.raises(sr.DataError, match="table's unit"):
            sr.project(result, **asked)
