"""Each guide's lines run as they are printed, draw its picture, and give what its text says."""

import re
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

ROOT = Path(__file__).parents[1]
GUIDES = ROOT / "docs" / "guides"


def blocks(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), flags=re.DOTALL)


class Reader:
    """Runs a page's blocks in order, in one namespace, as a notebook would."""

    def __init__(self, page):
        self.blocks, self.names = blocks(page), {}

    def opening(self):
        exec(self.blocks[0], self.names)
        return dict(self.names)

    def rest(self):
        for block in self.blocks[1:]:
            exec(block, self.names)
        return self.names


@pytest.fixture
def guide(tmp_path, monkeypatch):
    """Call it with a guide's name, for the names that its opening makes and a function that runs the rest."""
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("Agg")
    plt.close("all")

    def read(name):
        reader = Reader(GUIDES / f"{name}.md")
        names = reader.opening()
        (number,) = plt.get_fignums()
        assert plt.figure(number).axes[0].has_data()
        return names, reader.rest

    yield read
    plt.close("all")


@pytest.mark.parametrize("page", sorted(GUIDES.glob("*.md")), ids=lambda page: page.stem)
def test_a_guide_opens_with_its_lines_and_their_picture_and_has_a_test(page):
    opening = page.read_text(encoding="utf-8").partition("\n## ")[0]
    assert re.search(rf"```python\n[^`]*```\n\n!\[.+\]\(\.\./images/guides/{page.stem}\.png\)", opening)
    assert f'guide("{page.stem}")' in Path(__file__).read_text(encoding="utf-8")


def test_the_readme_fits_compares_and_predicts(capsys):
    names = Reader(ROOT / "README.md").opening()
    assert [fit.converged for fit in names["fits"].values()] == [True] * 3
    printed = capsys.readouterr().out
    assert [word for word in ("elpd", "general", "upper", "Recommended goal") if word not in printed] == []


@pytest.mark.slow
def test_the_cyclic_stock_gets_larkins_curve_and_fewer_females_raise_a_goal(guide):
    names, rest = guide("spawners")
    by_model = names["advice"].by_model
    assert by_model.loc["larkin", "weight"] > 0.9
    assert by_model.loc["advised", "goal"] < by_model.loc["ricker", "goal"] / 2
    assert "raises the goal" in " ".join(repr(rest()["by_females"]).split())


@pytest.mark.slow
def test_the_goal_is_kept(guide):
    names, _ = guide("review")
    assert names["judged"].verdict == "keep"


@pytest.mark.slow
def test_the_review_is_written(guide):
    _, rest = guide("review")
    rest()
    assert Path("review.docx").is_file()
    assert "Recommended goal: 12,000 to 22,000" in Path("review.html").read_text(encoding="utf-8")


def test_the_decline_is_found_and_dated(guide):
    names, rest = guide("declining")
    advice = names["advice"]
    assert advice.change.direction == "fallen"
    assert advice.change.since == pytest.approx(2006, abs=2)
    assert advice.goal < advice.long_term.goal
    chances = rest()["future"].table["p_target"]
    assert chances["Closed"] > chances["Half"]


def test_the_harvest_rules_are_compared(guide):
    names, rest = guide("harvest-rules")
    table = names["future"].table
    assert table.index.tolist() == ["Closed", "Half of the run", "Ramp"]
    assert table["harvest_rate"].iloc[:2].tolist() == pytest.approx([0, 0.5], abs=0.01)
    rest()


@pytest.mark.slow
def test_the_best_total_yield_overfishes_the_weakest_stock(guide):
    names, rest = guide("region")
    region = names["region"]
    chances = region.by_stock["p_overfished"].loc[region.table["total_yield"].idxmax()]
    assert chances["Stock 1"] > 0.5 > chances["Stock 3"]
    assert rest()["future"].table.index.tolist() == ["Closed", "Goal"]


@pytest.mark.slow
def test_the_run_and_a_brood_are_forecast(guide):
    names, rest = guide("forecast")
    assert names["forecast"].year == 2024
    assert rest()["models"].converged


def test_the_predictive_intervals_hold_the_true_curve(guide):
    names, _ = guide("notebook")
    table = names["fits"]["ricker"].predict([100_000, 200_000])
    truth = table["spawners"] * np.exp(1.6 - 4e-6 * table["spawners"])
    assert truth.between(table["lower"], table["upper"]).all()


@pytest.mark.slow
def test_the_extended_model_comes_back_as_a_fit(guide):
    _, rest = guide("notebook")
    assert rest()["fit"].converged
