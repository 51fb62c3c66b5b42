from dataclasses import make_dataclass

import nutpie.compile_pymc
import pytest
from small_stocks import broods, draws, fit

from bayes_sr.engine import nuts
from bayes_sr.notes import of_kind


@pytest.mark.parametrize("change", ["release", "record"])
def test_a_changed_nutpie_gives_the_same_draws_by_its_public_route(change, monkeypatch):
    native = fit(broods())
    if change == "release":
        monkeypatch.setattr(nuts, "version", lambda _: "0.17.0")
    else:
        monkeypatch.setattr(nutpie.compile_pymc, "CompiledPyMCModel", make_dataclass("Moved", ["gradient"]))
    public = fit(broods())
    assert draws(public, "beta") == pytest.approx(draws(native, "beta"), rel=1e-9)
    assert public.idata.sample_stats["n_steps"].equals(native.idata.sample_stats["n_steps"])
    assert ["slower route" in note for note in of_kind(public.notes, "sampling")] == [True]
    assert not of_kind(native.notes, "sampling")
