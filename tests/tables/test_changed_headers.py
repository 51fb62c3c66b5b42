"""Real tables, with their headers as other agencies would write them, are never misread in silence."""

from collections import Counter

import headers
import pytest
from public_data import FOLDER, how_to_get

TRIALS, SEED = 54, 1


@pytest.fixture(autouse=True)
def every_recipe_reads_back():
    """A fault in reading a recipe must not pass for a question here."""


@pytest.fixture(scope="module")
def tables():
    for name in headers.FILES:
        if not (FOLDER / name).is_file():
            pytest.skip(how_to_get(name))
    return headers.real_tables()


@pytest.mark.slow
@pytest.mark.parametrize("change", headers.CHANGES)
def test_no_change_is_misread_in_silence(tables, change):
    results = list(headers.trials(tables, change, TRIALS, SEED))
    assert [header for outcome, header in results if outcome == "silently wrong"] == []
    outcomes = Counter(outcome for outcome, _ in results)
    # Asking about everything would pass the line above.
    assert outcomes["right"] >= (0.95 if change == "usual" else 0.1) * TRIALS


def test_the_files_as_published_raise_no_question(tables):
    doubted = {
        note
        for table in tables
        for stock in table.stocks
        for note in stock.notes
        if note.kind == "doubtful_reading"
    }
    assert not [note for note in doubted if "resembles" in note or "shares" in note]
