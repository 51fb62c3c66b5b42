from types import SimpleNamespace

import pytest
from small_stocks import broods, draws, fit

from bayes_sr.core.notes import of_kind
from bayes_sr.engine import nuts

SETTINGS = {"tune": 333, "chains": 3, "target_accept": 0.93}


@pytest.mark.parametrize("change", ["release", "place", "name", "arguments"])
def test_a_changed_nutpie_gives_the_same_draws_by_its_public_route(change, monkeypatch):
    native, lib = fit(broods(), **SETTINGS), vars(nuts._extension())
    changes = {
        "release": ("_release", lambda: "0.17.0"),
        "place": ("_EXTENSION", "nutpie._moved"),
        "name": ("_extension", lambda: SimpleNamespace(**{k: v for k, v in lib.items() if k != "LogpFunc"})),
        "arguments": ("_extension", lambda: SimpleNamespace(**lib | {"PyMcModel": lambda one: one})),
    }
    monkeypatch.setattr(nuts, *changes[change])
    public = fit(broods(), **SETTINGS)
    assert draws(public, "beta") == pytest.approx(draws(native, "beta"), rel=1e-9)
    assert public.idata.sample_stats["n_steps"].equals(native.idata.sample_stats["n_steps"])
    assert ["slower route" in note for note in of_kind(public.notes, "sampling")] == [True]
    assert not of_kind(native.notes, "sampling")
