"""Write a result to a file."""

import io
import json
import os
from typing import Any

import xarray as xr

from bayes_sr.analysis.advice.result import Advice
from bayes_sr.engine.stack import groups_of
from bayes_sr.models.fitting.fitted_model import GROUPS, FittedModel
from bayes_sr.models.fitting.result import Fit
from bayes_sr.storage.format import DIGEST_KEY, FIT_KEY, FORMAT, FORMAT_KEY, curve_record, digest, encode
from bayes_sr.storage.safe_writing import write_bytes

# Checksums turn a damaged block into an error instead of a wrong draw.
_ENCODING = {"fletcher32": True, "shuffle": True, "zlib": True, "complevel": 4}


def save(path: str | os.PathLike[str], result: Any) -> None:
    write_bytes(path, file_content(result), "saved result")


def file_content(result: Any) -> bytes:
    """The file of a `Fit`, or of a result that holds several. Their groups go by number, not by name."""
    if isinstance(result, Fit):
        return _netcdf(_contents(result.sampled), {"": _every_group(result.sampled)})
    fits, state, groups = result.fits, result.state(), _every_group
    if isinstance(result, Advice):
        lines, groups = result.lines or {}, _needed_groups
        fits = fits | {f"{line}/{name}": fit for line, own in lines.items() for name, fit in own.fits.items()}
    contents = {"fits": {name: _contents(fit.sampled) for name, fit in fits.items()}, **state}
    return _netcdf(contents, {f"/fit_{i}": groups(fit.sampled) for i, fit in enumerate(fits.values())})


def _contents(fit: FittedModel) -> dict[str, Any]:
    return {
        "stock": fit.design.stock,
        "model": fit.spec.arguments() | {"curve": curve_record(fit.spec.curve)},
        "record": vars(fit.record),
        "variables": {"sampled": list(fit.samples), "extra": list(fit.extra)},
    }


def _every_group(fit: FittedModel) -> dict[str, Any]:
    # The posterior is saved as it was sampled, whatever was done to idata.
    return groups_of(fit.idata) | {"posterior": fit.posterior()}


def _needed_groups(fit: FittedModel) -> dict[str, Any]:
    """The draws, and any group that an older file held or the user added. The rest follow from these."""
    opened = groups_of(fit.idata) if "idata" in vars(fit) else {}
    added = {name: group for name, group in opened.items() if name not in GROUPS}
    draws = fit.dataset(fit.samples).drop_vars("true_run_by_age", errors="ignore")
    return {**fit.groups, **added, "posterior": draws, "sample_stats": fit.sample_stats()}


def _netcdf(contents: dict[str, Any], fits: dict[str, dict[str, Any]]) -> bytes:
    groups = {f"{place}/{name}": group for place, own in fits.items() for name, group in own.items()}
    text = json.dumps(encode(contents), default=int)
    attributes = {FORMAT_KEY: FORMAT, FIT_KEY: text, DIGEST_KEY: digest(text, fits.values())}
    tree = xr.DataTree.from_dict({"/": xr.Dataset(attrs=attributes), **groups})
    # The file is made in memory, since HDF5 crashes the interpreter when a write to the disk fails.
    with io.BytesIO() as file:
        tree.to_netcdf(file, engine="h5netcdf", encoding={name: _encoding(groups[name]) for name in groups})
        return file.getvalue()


def _encoding(group: Any) -> dict[str, dict[str, Any]]:
    return {
        name: _ENCODING | {"chunksizes": array.shape}
        for name, array in group.variables.items()
        if array.ndim and array.size and array.dtype.kind in "fiub" and name not in group.dims
    }
