"""Open a saved result."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from bayes_sr.curves import CURVES, Curve, get_curve
from bayes_sr.errors import DataError
from bayes_sr.fitting.idata import flattened
from bayes_sr.fitting.result import Fit
from bayes_sr.fitting.sampled import Record, Sampled
from bayes_sr.models.design import design_model
from bayes_sr.models.spec import specify
from bayes_sr.saved.damage import check_counts_agree, check_structure, digest
from bayes_sr.saved.format import DIGEST_KEY, FIT_KEY, FORMAT, FORMAT_KEY, curve_record, decode
from bayes_sr.saved.migration import from_format_1
from bayes_sr.stock import Stock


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
            _check_format(file, number := tree.attrs.get(FORMAT_KEY))
            text, saved_digest = tree.attrs[FIT_KEY], tree.attrs.get(DIGEST_KEY)
            groups = {name: node.to_dataset().load() for name, node in tree.children.items()}
        if saved_digest != (None if number == 1 else digest(text, groups)):
            raise ValueError("its checksum does not match")
        contents = decode(json.loads(text))
        stock = Stock(**contents["stock"] | {"excluded": tuple(contents["stock"]["excluded"])})
        if number == 1:
            check_counts_agree(stock, groups)
            from_format_1(contents, stock)
        record, saved_curve = Record(**contents["record"]), contents["model"].pop("curve")
        samples = flattened(groups["posterior"])
        statistics = {name: array.to_numpy() for name, array in groups["sample_stats"].data_vars.items()}
        spec, _ = specify(stock, _matching_curve(file, saved_curve, curve), **contents["model"])
        return Fit(Sampled(design_model(stock, spec), samples, statistics, record, groups=groups))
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
    ours = curve_record(curve)
    if (given is not None and ours["priors"] != saved["priors"]) or not np.allclose(
        ours["values"], saved["values"]
    ):
        raise DataError(f"The curve given is not the {saved['name']!r} curve that {file} was fitted with.")
    return curve
