import pandas as pd
import pytest

from bayes_sr import DataError
from bayes_sr.core.current_goal import typed_current
from bayes_sr.tables.goal_table import current_goal

BY_YEAR = ((1990, 52_000, 106_000), (2009, 70_000, None))


@pytest.mark.parametrize(
    ("given", "goals"),
    [
        (70_000, ((None, 70_000, None),)),
        ((70_000, None), ((None, 70_000, None),)),
        ([70_000, 150_000], ((None, 70_000, 150_000),)),
        ("70,000 to 150,000", ((None, 70_000, 150_000),)),
        ("0.5–1.25", ((None, 0.5, 1.25),)),
        ("2009: 70000; 1990: 52000-106000", BY_YEAR),
        ({2009: 70_000, 1990: (52_000, 106_000)}, BY_YEAR),
        (pd.DataFrame({"year": [1990, 2009], "lower": [52e3, 70e3], "upper": [106e3, None]}), BY_YEAR),
    ],
)
def test_a_goal_is_read_in_each_form_and_can_be_typed_again(given, goals):
    assert current_goal(given).goals == goals
    assert current_goal(typed_current(current_goal(given))).goals == goals


@pytest.mark.parametrize(
    "text",
    [
        "year,lower,upper\n1990,52000,106000\n2009,70000,\n",
        '\ufeffUpper bound,Year adopted,Lower bound\r\n,2009,"70,000"\r\n"106,000",1990,"52,000"\r\n',
        "Since;Min;Max\n1990;52000;106000\n2009;70000\n",
    ],
)
def test_a_file_of_goals_is_read_by_its_headers(tmp_path, text):
    (path := tmp_path / "goals.csv").write_bytes(text.encode())
    assert current_goal(path).goals == current_goal(str(path)).goals == BY_YEAR


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ((900, 400), "lower bound, 900, above its upper bound, 400"),
        ((0, 400), "positive number"),
        (float("nan"), "positive number"),
        ((1, 2, 3), "a lower and an upper bound"),
        (True, "a lower and an upper bound"),
        ({}, "holds no goal"),
        ({90: 400}, "year that it took effect"),
        ("400-900; 500-1000", "needs the year"),
        ("2009: 400; 2009: 500", "two goals for 2009"),
        ("70,00", "takes a range"),
        ("", "takes a range"),
    ],
)
def test_a_bad_goal_is_refused_with_its_cause(given, cause):
    with pytest.raises(DataError, match=cause):
        current_goal(given)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("year,goal,note\n1990,5,a\n", "needs the columns year, lower and upper"),
        ("year,lower,upper\n1990,52,000,106,000\n", "more cells than headers"),
        ("year,lower,upper\n1990,5,9\n1990,6,9\n", "row 3: each goal needs its own first year"),
        ("year,lower,upper\n1990,5,many\n", "row 2: a bound must be a number of spawners, not 'many'"),
        ("year,lower,upper\n1990,,9\n", "row 2: a bound must be"),
    ],
)
def test_a_bad_file_of_goals_is_refused_with_its_row(tmp_path, text, cause):
    (path := tmp_path / "goals.csv").write_text(text, encoding="utf-8")
    with pytest.raises(DataError, match=cause):
        current_goal(path)


def test_an_unclear_mark_in_a_file_of_goals_points_to_no_option(tmp_path):
    (path := tmp_path / "goals.csv").write_text("year;lower;upper\n1990;52.000;106.000\n")
    with pytest.raises(DataError, match=r"thousands separator\. Write the goals with no thousands"):
        current_goal(path)
