import copy
import json
import pickle

import pandas as pd
from small_stocks import brood_frame

import bayes_sr as sr
from bayes_sr.core.notes import Note, about, ranked
from bayes_sr.core.screening import current_notes


def test_a_note_is_text_that_keeps_its_kind():
    note = Note("overfishing", "Too few.")
    assert (note, json.dumps([note]), note.level) == ("Too few.", '["Too few."]', "warning")
    for same in (pickle.loads(pickle.dumps(note)), copy.deepcopy(note), about("ricker", note)):
        assert (same.kind, same.level, same.endswith("Too few.")) == ("overfishing", "warning", True)


def test_warnings_come_first_worst_first_and_a_users_own_note_is_a_detail():
    notes = ["mine", Note("model", "a"), Note("few_broods", "b"), Note("not_converged", "c"), "mine"]
    assert ranked(notes) == ["c", "b", "a", "mine"]
    stock = sr.Stock("s", pd.DataFrame({"spawners": [1.0], "recruits": [2.0]}), notes=notes[:4])
    assert stock.notes[0].level == "detail"
    assert repr(stock).split("\n\n")[1:] == ["Warnings\n- c\n- b", "Assumed (1)\n- a", "Details (1)\n- mine"]


def test_a_suspect_count_that_is_left_out_is_no_longer_warned_of():
    frame = brood_frame()
    frame.loc[4, "recruits"] *= 100
    stock = sr.read_stock(frame)
    for chosen, expected in ((stock, True), (stock.select(exclude=[1704]), False)):
        assert any(note.kind == "suspect_count" for note in current_notes(chosen)) == expected
