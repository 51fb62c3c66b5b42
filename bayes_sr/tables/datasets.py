"""Data sets by name: public ones that download, and simulated ones that ship with the package."""

import hashlib
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from bayes_sr.core.errors import DataError, check_choice
from bayes_sr.core.installed import data_folder
from bayes_sr.core.notes import Note
from bayes_sr.core.options import READING, documented
from bayes_sr.core.stock import UNIT_NOTES, Stock
from bayes_sr.tables.read import read_stock

_GITHUB = "https://raw.githubusercontent.com"
_FSADATA = f"{_GITHUB}/fishR-Core-Team/FSAdata/2db85a9eaed25f9d13be5a3a5fde5dce0cf125c7/data-raw/"


@dataclass(frozen=True)
class Dataset:
    """A file, and for one that does not ship, the address of its folder and its SHA-256 checksum."""

    file: str
    about: str
    address: str | None = None
    checksum: str | None = None
    unit: float = 1


def _simulated(name: str, about: str) -> Dataset:
    return Dataset(f"simulated_{name}.csv", f"Simulated data, not a real stock: {about}.")


DATASETS = {
    "fraser_pink": Dataset(
        "fr_pk_spw_har.csv",
        "Fraser River pink salmon. Data: Fisheries and Oceans Canada (MIT licence).",
        f"{_GITHUB}/Pacific-salmon-assess/fraser-pinks/0e1d314e2053c7ec4032a6e8c96d82cf76a92b8c/data/",
        "cf5d424604bc0291beda301a7fa24ef436a3b86c483ce93271399f0685e4ecff",
    ),
    "skeena_sockeye": Dataset(
        "SockeyeSR.csv",
        "Skeena River sockeye; a rockslide blocked the river in 1951. Data: Carroll and "
        "Ruppert (1988), through FSAdata (GPL-2 or later).",
        _FSADATA,
        "51e99380ae674c312a64ef705cbfe4d30d72984cc8269ec943abbedf620932c6",
        unit=1e3,
    ),
    "alaska_pink": Dataset(
        "PSalmonAK.csv",
        "Alaskan pink salmon. Data: Quinn and Deriso (1999), through FSAdata.",
        _FSADATA,
        "6ead7d5a5caf6b926816248993165de6b5dce260e4baf7521c8da8c6292c9fa5",
        unit=1e3,
    ),
    "simulated_sockeye": _simulated("sockeye", "a Ricker stock with good contrast in spawners"),
    "simulated_pink": _simulated("pink", "a Ricker stock that returns at age two"),
    "simulated_chinook": _simulated("chinook", "a Ricker stock that returns at ages four to seven"),
    "simulated_overfished": _simulated("overfished", "an overfished stock with no density dependence"),
}


@documented(READING)
def load_dataset(name: str, **options: Any) -> Stock:
    """A data set by name.

    Parameters
    ----------
    name
        ``fraser_pink``, ``skeena_sockeye`` and ``alaska_pink`` are real. They download once, or are read from
        the folder in the environment variable ``BAYES_SR_DATA`` if that is set. ``simulated_sockeye``,
        ``simulated_pink``, ``simulated_chinook`` and ``simulated_overfished`` ship with the package.

    Returns
    -------
    Stock
        Its first note says where the data come from.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> sr.load_dataset("simulated_pink").lag
    2
    """
    dataset = DATASETS[check_choice("data set", name, DATASETS)]
    stock = read_stock(_locate(name, dataset), **options)
    unit = [Note("unit", UNIT_NOTES[dataset.unit])] if dataset.unit in UNIT_NOTES else []
    return replace(stock, name=name, notes=[Note("detail", dataset.about), *unit, *stock.notes])


def _locate(name: str, dataset: Dataset) -> Path:
    if dataset.address is None:
        return data_folder() / dataset.file
    url = dataset.address + dataset.file
    if folder := os.environ.get("BAYES_SR_DATA"):
        path = Path(folder).expanduser() / dataset.file
        if not path.is_file():
            raise DataError(
                f"BAYES_SR_DATA names {folder}, which has no {dataset.file}. Save {url} there, or unset the "
                "variable to have it downloaded."
            )
        with path.open("rb") as file:
            if hashlib.file_digest(file, "sha256").hexdigest() != dataset.checksum:
                raise DataError(
                    f"{path} is not the published {name}: its checksum differs. Save {url} again, or read "
                    "your own version with read_stock."
                )
        return path

    import pooch

    try:
        return Path(
            pooch.retrieve(
                url,
                known_hash=f"sha256:{dataset.checksum}",
                fname=dataset.file,
                path=pooch.os_cache("bayes-sr") / "data",
                downloader=pooch.HTTPDownloader(timeout=15),
            )
        )
    except (OSError, ValueError) as error:
        # pooch raises a plain ValueError for a wrong checksum; errors of the network are OSErrors.
        cause = type(error).__name__ if isinstance(error, OSError) else "its checksum was wrong"
        raise DataError(
            f"Could not download {name} ({cause}). Save {url} in a folder and set the environment variable "
            "BAYES_SR_DATA to that folder, or use simulated_sockeye, which needs no network."
        ) from error
