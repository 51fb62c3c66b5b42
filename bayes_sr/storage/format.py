"""Saved fits: one netCDF file of ArviZ's groups, with the rest as JSON; and the checks for damage to it."""

import hashlib
import mmap
import struct
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from itertools import product
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd

from bayes_sr.core.curves import Curve, probe
from bayes_sr.core.messages import Message, packed, unpacked
from bayes_sr.core.notes import Note
from bayes_sr.core.priors import Prior
from bayes_sr.core.recipe import Recipe, recipe_from_record
from bayes_sr.core.stock import Stock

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
    if isinstance(value, Stock):
        return encode({name: getattr(value, name) for name in Stock.__dataclass_fields__})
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


_HEAP = b"GCOL\x01\x00\x00\x00"
_HEADER = 16  # bytes, of a heap and of each object in it


def check_structure(file: Path) -> None:
    """Raise ValueError or OSError for a file that would hang HDF5, or trip h5netcdf as it opens."""
    with file.open("rb") as opened, mmap.mmap(opened.fileno(), 0, access=mmap.ACCESS_READ) as content:
        start = content.find(_HEAP)
        while start >= 0:
            start = content.find(_HEAP, _end_of_heap(content, start))
    with h5py.File(file) as root:
        list(root.attrs)


def _end_of_heap(content: mmap.mmap, start: int) -> int:
    """Walk a global heap, which holds text with no checksum, and give the position of its end.

    This is parsed by hand because HDF5 cannot be asked: on a heap with an empty object it never returns, as
    measured with HDF5 2.0.0 in h5py 3.16.0.
    """
    end, at = start + struct.unpack_from("<Q", content, start + 8)[0], start + _HEADER
    while at + _HEADER <= end <= len(content):
        index, size = struct.unpack_from("<H6xQ", content, at)
        # Object 0 is the free space, whose size includes its header. The others are padded to eight bytes.
        step = _HEADER + size + -size % 8 if index else size
        if step < _HEADER:
            break
        at += step
    if not 0 <= end - at < _HEADER or end > len(content):
        raise ValueError("its text is corrupt")
    return int(end)


def digest(text: str, fits: Iterable[Mapping[str, Any]]) -> str:
    """A checksum of all that a loaded result's answers rest on: its JSON, each fit's draws and labels."""
    total = hashlib.sha256(text.encode())
    for groups, group in product(fits, ("posterior", "sample_stats")):
        for name, array in sorted(groups[group].variables.items()):
            values = array.to_numpy()
            if values.dtype.kind in "Mm":
                # A file need not keep the resolution of the user's dates.
                values = values.astype(f"{values.dtype.kind}8[ns]")
            is_text = values.dtype.kind in "OUST"
            # NaN has many spellings, and a file need not keep ours.
            content = (
                str(values.tolist()).encode() if is_text else np.nan_to_num(values.astype("<f8")).tobytes()
            )
            total.update(f"{name}{array.dims}".encode() + content)
    return total.hexdigest()
