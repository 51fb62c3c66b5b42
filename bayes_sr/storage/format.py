"""Saved fits: one netCDF file of ArviZ's groups, with everything else as JSON in its attributes."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from bayes_sr.core.curves import Curve, probe
from bayes_sr.core.messages import Message, packed, unpacked
from bayes_sr.core.notes import Note
from bayes_sr.core.priors import Prior
from bayes_sr.core.recipe import Recipe, recipe_from_record

# Raise this with any change that an earlier release could not read, and keep every earlier format loading.
FORMAT = 4
FORMAT_KEY, FIT_KEY, DIGEST_KEY = "bayes_sr_format", "bayes_sr_fit", "bayes_sr_digest"


def encode(value: Any) -> Any:
    """JSON for our plain values. Dicts are lists of pairs, so that years stay numbers and keys stay text."""
    if isinstance(value, Prior):
        return {"prior": value.distribution, "parameters": value.parameters}
    if isinstance(value, Message):
        parts = {"parts": encode(packed(value))} if value.parts != (value,) else {}
        return {"note": value, "kind": getattr(value, "kind", None), **parts}
    if isinstance(value, Recipe):
        return {"recipe": asdict(value)}
    if isinstance(value, list):
        return [encode(item) for item in value]
    if isinstance(value, pd.DataFrame):
        rows = value.astype(object).where(value.notna(), None).to_numpy().tolist()
        labels = {"index": value.index.tolist(), "columns": value.columns.tolist()}
        return {"table": rows, **labels, "names": [value.index.name, value.columns.name]}
    if isinstance(value, dict):
        return {"pairs": [[key, encode(item)] for key, item in value.items()]}
    return value.item() if isinstance(value, np.generic) else value


def decode(value: Any) -> Any:
    if isinstance(value, list):
        return [decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    if "note" in value:
        text = unpacked(decode(value["parts"])) if "parts" in value else value["note"]
        return Note(value["kind"], text) if value["kind"] else text
    if "recipe" in value:
        return recipe_from_record(value["recipe"])
    if "prior" in value:
        return Prior(value["prior"], **value["parameters"])
    if "table" in value:
        table = pd.DataFrame(value["table"], value["index"], value["columns"], dtype=float)
        return table.rename_axis(index=value["names"][0], columns=value["names"][1])
    return {key: decode(item) for key, item in value["pairs"]}


def curve_record(curve: Curve) -> dict[str, Any]:
    """Code is never saved. A few of a curve's values tell whether the one given to `load` is the same."""
    return {
        "name": curve.name,
        "values": probe(curve),
        "priors": {name: parameter.prior for name, parameter in curve.parameters.items()},
    }
