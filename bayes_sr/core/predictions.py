"""A table of predictions that shows its warnings."""

import html
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from bayes_sr.core.arrays import Floats
from bayes_sr.core.formatting import for_stdout, format_number, printable
from bayes_sr.core.notes import Note


class Predictions(pd.DataFrame):  # type: ignore[misc]
    """An ordinary DataFrame, displayed with the notes in its ``attrs``."""

    @property
    def _constructor(self) -> type["Predictions"]:
        return Predictions

    def __repr__(self) -> str:
        warnings = (printable(f"Warning: {note}") for note in self.attrs.get("notes", ()))
        return for_stdout("\n".join([super().__repr__(), *warnings]))

    def _repr_html_(self) -> str | None:
        table: str | None = super()._repr_html_()
        notes = self.attrs.get("notes", ())
        return table and table + "".join(
            f"<p><strong>Warning:</strong> {html.escape(note)}</p>" for note in notes
        )


def from_zero(spawners: Floats, bands: Callable[[Floats], dict[str, Floats]]) -> pd.DataFrame:
    """The table of a closed form that takes logs of spawners. At zero it has their limits."""
    limits = {
        name: np.where((spawners == 0) & (values < 1e-12), 0.0, values)
        for name, values in bands(np.maximum(spawners, 1e-300)).items()
    }
    return pd.DataFrame({"spawners": spawners, **limits})


def with_warnings(table: pd.DataFrame, seen: Floats | None, caveats: Iterable[str] = ()) -> pd.DataFrame:
    """The table, warning of any of its ``spawners`` that lie outside the escapements ``seen``."""
    notes = list(caveats)
    if seen is not None and not table["spawners"].between(seen.min(), seen.max()).all():
        text = (
            f"Outside the observed escapements ({format_number(seen.min())} to {format_number(seen.max())}), "
            "a prediction rests on the curve's form and not on data."
        )
        notes.append(Note("beyond_data", text))
    shown = Predictions(table)
    shown.attrs["notes"] = notes
    return shown
