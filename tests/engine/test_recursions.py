"""The recursions along lines, against dense linear algebra and finite differences."""

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest

from bayes_sr.engine.recursions import BackwardSum, ConditionalPrecision, ForwardSum
from bayes_sr.models.process.parts import PARTS, Process

# Two lines with gaps
DATA = Process((PARTS["random_walk"],)).read(np.array([1, 2, 3, 6, 7, 8, 11]), 2, np.ones(7), np.ones(7))
PREVIOUS, LINKED = DATA["brood_previous"], DATA["brood_linked"]
VALUES, COUPLING = np.random.default_rng(0).uniform([[3], [-1]], [[5], [1]], (2, 7))
BELOW = np.zeros((7, 7))
BELOW[np.arange(7), PREVIOUS] = COUPLING * LINKED


def test_each_brood_follows_the_last_of_its_own_line():
    assert np.where(LINKED, PREVIOUS, -1).tolist() == [-1, -1, 0, 1, 2, 3, 4]
    assert DATA["brood_gap"].tolist() == [1, 1, 1, 2, 2, 1, 2]


@pytest.mark.parametrize(
    ("op", "expected"),
    [
        (ForwardSum, np.linalg.solve(np.eye(7) - BELOW, VALUES)),
        (BackwardSum, np.linalg.solve(np.eye(7) - BELOW.T, VALUES)),
        (
            ConditionalPrecision,
            np.diag(np.linalg.cholesky((np.diag(VALUES) - BELOW - BELOW.T)[::-1, ::-1]))[::-1] ** 2,
        ),
    ],
)
def test_values_and_gradients(op, expected):
    both = pt.dmatrix()
    result = op()(both[0], both[1] * LINKED, PREVIOUS)
    cost = pt.sum(pt.sin(result))
    function = pytensor.function([both], [result, cost, pytensor.grad(cost, both)], mode="FAST_COMPILE")
    point = np.array([VALUES, COUPLING])
    values, _, gradient = function(point)
    np.testing.assert_allclose(values, expected)
    nudges = 1e-6 * np.eye(14).reshape(14, 2, 7)
    slopes = [(function(point + nudge)[1] - function(point - nudge)[1]) / 2e-6 for nudge in nudges]
    np.testing.assert_allclose(gradient.ravel(), slopes, atol=1e-7)
