"""Saved fits: one netCDF file of ArviZ's groups, with everything else as JSON in its attributes."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayes_sr.curves import CURVES, Curve, get_curve, probe
from bayes_sr.errors import DataError
from bayes_sr.inference.damage import check_counts_agree, check_structure, digest
from bayes_sr.inference.idata import flattened
from bayes_sr.inference.migration import from_format_1
from bayes_sr.inference.result import Fit, Record
from bayes_sr.io.write import atomic_path
from bayes_sr.models.design import design_model
from bayes_sr.models.spec import specify
from bayes_sr.notes import Note
from bayes_sr.priors import Prior
from bayes_sr.stock import Stock

# Raise this with any change that an earlier release could not read, and keep every earlier format loading.
FORMAT = 2
_FORMAT_KEY, _FIT_KEY, _DIGEST_KEY = "bayes_sr_format", "bayes_sr_fit", "bayes_sr_digest"


def _encode(value: Any) -> Any:
    """JSON for our plain values. Dicts are lists of pairs, so that years stay numbers and keys stay text."""
    if isinstance(value, Prior):
        return {"prior": value.distribution, "parameters": value.parameters}
    if isinstance(value, Note):
        return {"note": value, "kind": value.kind}
    if isinstance(value, list):
        return [_encode(item) for item in value]
    if isinstance(value, pd.DataFrame):
        rows = value.astype(object).where(value.notna(), None).to_numpy().tolist()
        labels = {"index": value.index.tolist(), "columns": value.columns.tolist()}
        return {"table": rows, **labels, "names": [value.index.name, value.columns.name]}
    if isinstance(value, dict):
        return {"pairs": [[key, _encode(item)] for key, item in value.items()]}
    return value.item() if isinstance(value, np.generic) else value


def _decode(value: Any) -> Any:
    if isinstance(value, list):
        return [_decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    if "note" in value:
        return Note(value["kind"], value["note"])
    if "prior" in value:
        return Prior(value["prior"], **value["parameters"])
    if "table" in value:
        table = pd.DataFrame(value["table"], value["index"], value["columns"], dtype=float)
        return table.rename_axis(index=value["names"][0], columns=value["names"][1])
    return {key: _decode(item) for key, item in value["pairs"]}


def _curve_record(curve: Curve) -> dict[str, Any]:
    """Code is never saved. A few of a curve's values tell whether the one given to `load` is the same."""
    return {
        "name": curve.name,
        "values": probe(curve),
        "priors": {name: parameter.prior for name, parameter in curve.parameters.items()},
    }


def save(fit: Fit, path: str | os.PathLike[str]) -> None:
    stock = fit.stock
    contents = {
        "stock": {name: getattr(stock, name) for name in Stock.__dataclass_fields__},
        "model": fit._design.spec.arguments() | {"curve": _curve_record(fit._design.spec.curve)},
        "record": vars(fit._record),
    }
    groups = fit._groups()
    tree = xr.DataTree.from_dict(groups)
    text = json.dumps(_encode(contents), default=int)
    tree.attrs = {_FORMAT_KEY: FORMAT, _FIT_KEY: text, _DIGEST_KEY: digest(text, groups)}
    # Checksums turn a damaged block into an error instead of a wrong draw.
    encoding = {
        f"/{name}": {
            variable: {"fletcher32": True}
            for variable, array in group.data_vars.items()
            if array.ndim and array.dtype.kind in "fiub"
        }
        for name, group in groups.items()
    }
    with atomic_path(path) as scratch:
        tree.to_netcdf(scratch, engine="h5netcdf", encoding=encoding)


def load(path: str | os.PathLike[str], *, curve: Curve | None = None) -> Fit:
    """Open a fit written by `Fit.save`.

    Parameters
    ----------
    curve
        The `Curve` that was fitted, if it was the user's own. Files hold no code.
    """
    file = Path(path).expanduser()
    if not file.is_file():
        raise DataError(f"There is no file {file}.")
    try:
        check_structure(file)
        with xr.open_datatree(file, engine="h5netcdf", phony_dims="sort") as tree:
            _check_format(file, number := tree.attrs.get(_FORMAT_KEY))
            text, saved_digest = tree.attrs[_FIT_KEY], tree.attrs.get(_DIGEST_KEY)
            groups = {name: node.to_dataset().load() for name, node in tree.children.items()}
        if saved_digest != (None if number == 1 else digest(text, groups)):
            raise ValueError("its checksum does not match")
        contents = _decode(json.loads(text))
        stock = Stock(**contents["stock"] | {"excluded": tuple(contents["stock"]["excluded"])})
        if number == 1:
            check_counts_agree(stock, groups)
            from_format_1(contents, stock)
        record, saved_curve = Record(**contents["record"]), contents["model"].pop("curve")
        samples = flattened(groups["posterior"])
        statistics = {name: array.to_numpy() for name, array in groups["sample_stats"].data_vars.items()}
        spec, _ = specify(stock, _matching_curve(file, saved_curve, curve), **contents["model"])
        return Fit(design_model(stock, spec), samples, statistics, record, groups=groups)
    except DataError:
        raise
    except Exception as error:
        raise DataError(f"{file} is not a saved fit, or is damaged or cut short ({error}).") from None


def _check_format(file: Path, number: Any) -> None:
    if number is None:
        raise DataError(f"{file} is a netCDF or HDF5 file, but not a fit saved by bayes_sr.")
    if int(number) > FORMAT:
        raise DataError(
            f"{file} has format {number}, from a newer bayes_sr; this release reads up to format {FORMAT}. "
            "Upgrade to open it."
        )


def _matching_curve(file: Path, saved: dict[str, Any], given: Curve | None) -> Curve:
    if given is None and saved["name"] not in CURVES:
        raise DataError(
            f"{file} was fitted with your own curve {saved['name']!r}: pass it as load(path, curve=...)."
        )
    curve = get_curve(saved["name"] if given is None else given)
    ours = _curve_record(curve)
    if (given is not None and ours["priors"] != saved["priors"]) or not np.allclose(
        ours["values"], saved["values"]
    ):
        raise DataError(f"The curve given is not the {saved['name']!r} curve that {file} was fitted with.")
    return curve
