"""The models that docs/models.md writes in plain PyMC, and its links to the code."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from pymc.model.transform.conditioning import remove_value_transforms

import bayes_sr as sr
from bayes_sr.models.compiled import bind
from bayes_sr.models.design import design_for, in_user_units

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "models.md").read_text(encoding="utf-8")
(SOURCE,) = re.findall(r"## Two models in plain PyMC\n.*?```python\n(.*?)```", PAGE, flags=re.DOTALL)
COUNTS = sr.load_dataset("simulated_pink").broods[["spawners", "recruits"]]


@pytest.mark.parametrize("errors", ["independent", "shared"])
def test_it_has_the_log_density_that_fit_samples(errors):
    exec(SOURCE, names := {})
    plain = names[errors](*COUNTS.to_numpy(float).T)
    # A function of the variables themselves, and not of PyMC's transforms of them.
    model = remove_value_transforms(plain)
    plain_density = model.compile_logp(mode="FAST_COMPILE")
    design = design_for(sr.read_stock(COUNTS, lag=2), errors=errors)[0]
    target = bind(design)
    constant = sum(choice.log_normaliser() for choice in design.choices.values())

    def variables(points):
        """The plain model's, at each row of the sampler's coordinates."""
        named = in_user_units(design, target.evaluate(points)[1])
        named |= {"log_s": np.log(named["true_spawners"]), "v": named.get("counting_error")}
        return {value.name: named[value.name] for value in model.free_RVs}

    for point in np.random.default_rng(0).normal(size=(5, target.size)):
        steps = 1e-5 * np.eye(target.size)
        above, below = (np.column_stack(list(variables(point + step).values())) for step in (steps, -steps))
        log_jacobian = np.linalg.slogdet((above - below) / 2e-5)[1]
        expected = plain_density({name: values[0] for name, values in variables(point).items()})
        assert target.evaluate(point)[0][0] + constant - log_jacobian == pytest.approx(expected, abs=1e-6)


def test_the_notebook_shows_the_same_code():
    cells = json.loads((ROOT / "notebooks" / "extending.ipynb").read_text(encoding="utf-8"))["cells"]
    assert SOURCE[SOURCE.index("def ") :].strip() in ["".join(cell["source"]) for cell in cells]


def test_each_link_to_code_names_something_that_its_file_defines():
    links = re.findall(r"\[`([\w.]+)`\]\(\.\./(bayes_sr/.*?)\)", PAGE)
    missing = [
        (name, path)
        for names, path in links
        for name in names.split(".")
        if not re.search(rf"(?m)(^|def |class ){name}\b", (ROOT / path).read_text(encoding="utf-8"))
    ]
    assert links
    assert missing == []
