"""Where we use a library's inner workings, a change in them costs only time."""

import subprocess
import sys

import pytest

RECURSION = """
import warnings, numpy as np, pytensor, pytensor.tensor as pt
from pytensor.link.numba.dispatch import basic
{change}
from bayes_sr.engine.recursions import ForwardSum
x = pt.dvector()
with warnings.catch_warnings(record=True) as seen, pytensor.config.change_flags(numba__cache=False):
    warnings.simplefilter("always")
    run = pytensor.function([x], ForwardSum()(x, np.array([0, 0.5, 2]), np.array([0, 0, 1])), mode="NUMBA")
    print(*run(np.ones(3)), "python" if any("object mode" in str(w.message) for w in seen) else "numba")
"""


@pytest.mark.parametrize(
    ("change", "route"),
    [
        pytest.param("", "numba", marks=pytest.mark.slow),
        ("del basic.register_funcify_default_op_cache_key", "python"),
        pytest.param(
            "basic.register_funcify_default_op_cache_key = lambda: 0", "python", marks=pytest.mark.slow
        ),
    ],
)
def test_the_recursions_run_whatever_becomes_of_pytensors_registry(change, route):
    script = RECURSION.format(change=change)
    done = subprocess.run([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True, check=True)
    assert done.stdout.split() == ["1.0", "1.5", "4.0", route]
