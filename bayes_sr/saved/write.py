"""Write a result to a file."""

import json
import os

import xarray as xr

from bayes_sr.engine.stack import groups_of
from bayes_sr.fitting.idata import dataset
from bayes_sr.fitting.sampled import Sampled
from bayes_sr.io.write import atomic_path
from bayes_sr.saved.damage import digest
from bayes_sr.saved.format import DIGEST_KEY, FIT_KEY, FORMAT, FORMAT_KEY, curve_record, encode
from bayes_sr.stock import Stock


def save(path: str | os.PathLike[str], fit: Sampled) -> None:
    stock = fit.design.stock
    contents = {
        "stock": {name: getattr(stock, name) for name in Stock.__dataclass_fields__},
        "model": fit.spec.arguments() | {"curve": curve_record(fit.spec.curve)},
        "record": vars(fit.record),
    }
    # The posterior is saved as it was sampled, whatever was done to idata.
    groups = groups_of(fit.idata) | {"posterior": dataset(fit.design, fit.samples, fit.shape[0])}
    tree = xr.DataTree.from_dict(groups)
    text = json.dumps(encode(contents), default=int)
    tree.attrs = {FORMAT_KEY: FORMAT, FIT_KEY: text, DIGEST_KEY: digest(text, groups)}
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
