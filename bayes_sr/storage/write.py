"""Write a result to a file."""

import json
import os
from collections.abc import Mapping
from typing import Any

import xarray as xr

from bayes_sr.core.stock import Stock
from bayes_sr.engine.stack import groups_of
from bayes_sr.models.fitting.fitted_model import FittedModel
from bayes_sr.storage.format import DIGEST_KEY, FIT_KEY, FORMAT, FORMAT_KEY, curve_record, digest, encode
from bayes_sr.storage.safe_writing import write_bytes


def save(path: str | os.PathLike[str], fit: FittedModel) -> None:
    _write(path, _contents(fit), {"": fit})


def save_several(
    path: str | os.PathLike[str], kind: str, fits: Mapping[str, Any], state: dict[str, Any]
) -> None:
    """A result that holds several `Fit`s. Their names are the user's, so their groups go by number."""
    contents = {"kind": kind, "fits": {name: _contents(fit.sampled) for name, fit in fits.items()}, **state}
    _write(path, contents, {f"/fit_{i}": fit.sampled for i, fit in enumerate(fits.values())})


def save_advice(path: str | os.PathLike[str], advice: Any, scored: bool = True) -> None:
    """Each line's fits follow those of both lines together, under the line's name."""

    def state(one: Any) -> dict[str, Any]:
        return {
            name: stock_record(v) if isinstance(v, Stock) else v for name, v in one._state(scored).items()
        }

    lines = advice.lines or {}
    fits = {f"{line}/{name}": fit for line, own in lines.items() for name, fit in own.fits.items()}
    whole = state(advice) | {"lines": {line: state(own) for line, own in lines.items()}}
    save_several(path, str(whole["kind"]), advice.fits | fits, whole)


def stock_record(stock: Stock) -> dict[str, Any]:
    return {name: getattr(stock, name) for name in Stock.__dataclass_fields__}


def _contents(fit: FittedModel) -> dict[str, Any]:
    return {
        "stock": stock_record(fit.design.stock),
        "model": fit.spec.arguments() | {"curve": curve_record(fit.spec.curve)},
        "record": vars(fit.record),
        "variables": {"sampled": list(fit.samples), "extra": list(fit.extra)},
    }


def _write(path: str | os.PathLike[str], contents: dict[str, Any], fits: Mapping[str, FittedModel]) -> None:
    # Each posterior is saved as it was sampled, whatever was done to idata.
    own = {place: groups_of(fit.idata) | {"posterior": fit.posterior()} for place, fit in fits.items()}
    groups = {f"{place}/{name}": group for place, part in own.items() for name, group in part.items()}
    text = json.dumps(encode(contents), default=int)
    attributes = {FORMAT_KEY: FORMAT, FIT_KEY: text, DIGEST_KEY: digest(text, own.values())}
    tree = xr.DataTree.from_dict({"/": xr.Dataset(attrs=attributes), **groups})
    # The file is made in memory, since HDF5 crashes the interpreter when a write to the disk fails.
    content = tree.to_netcdf(engine="h5netcdf", encoding={name: _checksums(groups[name]) for name in groups})
    write_bytes(path, bytes(content), "saved result")


def _checksums(group: Any) -> dict[str, dict[str, bool]]:
    """Checksums turn a damaged block into an error instead of a wrong draw."""
    numeric = (name for name, array in group.variables.items() if array.ndim and array.dtype.kind in "fiub")
    return {name: {"fletcher32": True} for name in numeric if name not in group.dims}
