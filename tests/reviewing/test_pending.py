import pandas as pd
import pytest
from reviewed import sound_advice

import bayes_sr as sr
from bayes_sr.analysis.reviewing import pending
from bayes_sr.engine import second_process


def test_a_review_made_in_a_second_process_is_the_one_made_here(monkeypatch):
    monkeypatch.setattr(second_process, "local_cores", lambda: 2)
    monkeypatch.setattr(pending, "review", lambda *_, **__: pytest.fail("the review was made here"))
    with (
        second_process.SecondProcess(pending.__name__) as second,
        pending.pending_review(sound_advice(), second, False) as there,
    ):
        here = sr.review(sound_advice(), progress=False)
        assert str(there) == str(here)
    assert there.reviewed is sound_advice()
    assert (there.name, there.converged, there.notes) == (here.name, here.converged, here.notes)
    for name, check in here.checks.items():
        pd.testing.assert_frame_equal(there.checks[name].table, check.table)
        assert there.checks[name].notes == check.notes
