import numpy as np
import pytest
from known_draws import advice_from, draws_of, ricker_draws

from bayes_sr.decisions.regret import extrapolation_notes, regret

# Yields 60 sqrt(s) - s and 4 s / (1 + s / 500) - s peak at 900 with 900, and at 500 with 500.
POWER = draws_of("power", log_alpha=np.log(60), gamma=0.5)
SATURATING = draws_of("beverton_holt", log_alpha=np.log(4), beta=0.002)
ENDLESS = draws_of("proportional", log_alpha=np.log(3))


def test_losses_match_the_formulas():
    result = regret(advice_from(POWER, SATURATING).posterior)
    spawners = np.arange(1.0, 2000, 0.01)
    average = 30 * np.sqrt(spawners) + 2 * spawners / (1 + spawners / 500) - spawners
    goals = np.array([900, 500, spawners[average.argmax()]])
    np.testing.assert_allclose(result.table["goal"], goals, atol=0.01)
    np.testing.assert_allclose(result.table["power"], 900 - 60 * np.sqrt(goals) + goals, atol=0.01)
    lost = 500 - 4 * goals / (1 + goals / 500) + goals
    np.testing.assert_allclose(result.shares["beverton_holt"], lost / 500, atol=1e-4)
    assert result.table.loc["power", "average"] == pytest.approx(average.max() - average[89_900])
    assert "average goal has the mildest worst case" in repr(result)


def test_a_model_without_a_goal_has_no_row_or_column_and_is_named():
    result = regret(advice_from(POWER, ENDLESS, weights=[0.95, 0.05]).posterior)
    assert result.table.loc["proportional"].isna().all()
    assert result.table["proportional"].isna().all()
    assert "no goal under proportional" in result.notes[0]


@pytest.mark.parametrize(
    ("weight", "said"), [(0.001, None), (0.2, "with it, the goal is"), (0.6, "there is none")]
)
def test_a_note_names_the_model_whose_extrapolation_moves_the_goal(weight, said):
    notes = extrapolation_notes(advice_from(ricker_draws(), ENDLESS, weights=[1 - weight, weight]).posterior)
    assert [said in note and "by proportional" in note for note in notes] == ([True] if said else [])


def test_models_that_disagree_inside_the_data_raise_no_note():
    assert extrapolation_notes(advice_from(POWER, SATURATING).posterior) == []
