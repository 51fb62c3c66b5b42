"""A batch's folder: a saved fit and a record for each stock, from which an interrupted run resumes."""

import hashlib
import json
import os
import re
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayes_sr import __version__
from bayes_sr.curves import Curve
from bayes_sr.errors import DataError
from bayes_sr.io.write import atomic_path, write_csv, write_text
from bayes_sr.models.identity import curve_key
from bayes_sr.priors import Prior
from bayes_sr.stock import Stock

Row = dict[str, Any]


def file_stem(name: str) -> str:
    """A name that any file system takes. The hash keeps Kenai from KENAI, and CON from Windows's device."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    words = re.sub(r"[^A-Za-z0-9]+", "_", plain)[:60].strip("_") or "stock"
    return f"{words}-{hashlib.sha256(name.encode('utf-8', 'surrogatepass')).hexdigest()[:10]}"


def fingerprint(stock: Stock, options: Mapping[str, Any]) -> str:
    """Changes if anything does that a fit depends on."""
    data = [stock.table, stock.ages, stock.lag, stock.excluded]
    if options.get("covariates"):
        data.append(stock.covariates)
    versions = [__version__, version("pymc"), version("nutpie")]
    return hashlib.sha256(json.dumps(_plain([data, options, versions])).encode()).hexdigest()


def _plain(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        return _plain([value.index, value.columns, value.to_numpy()])
    if isinstance(value, Mapping | pd.Series):
        return sorted(([str(key), _plain(item)] for key, item in value.items()), key=lambda pair: pair[0])
    if isinstance(value, np.ndarray | np.generic | pd.Index):
        return _plain(value.tolist())
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Prior):
        return _plain(vars(value))
    if isinstance(value, Curve):
        return _plain(
            [value.name, curve_key(value), {name: vars(spec) for name, spec in value.parameters.items()}]
        )
    return value if isinstance(value, str | int | float | None) else repr(value)


@dataclass(frozen=True)
class BatchFolder:
    """``summary.csv``, and for each stock ``fits/STEM.nc`` and ``records/STEM.json``."""

    path: Path

    def fit_path(self, name: str) -> Path:
        return self.path / "fits" / f"{file_stem(name)}.nc"

    def _record_path(self, name: str) -> Path:
        return self.path / "records" / f"{file_stem(name)}.json"

    def finished_row(self, name: str, key: str, needs_fit: bool) -> Row | None:
        """The stock's row from an earlier run, if that had this fingerprint and its files are whole."""
        try:
            record = json.loads(self._record_path(name).read_text(encoding="utf-8"))
            has_fit = record["fit_bytes"] is not None
            whole = self.fit_path(name).stat().st_size == record["fit_bytes"] if has_fit else not needs_fit
            return dict(record["row"]) if record["fingerprint"] == key and whole else None
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def forget(self, name: str) -> None:
        """Remove what is out of date, so that it cannot pass for a result of this run."""
        for path in (self.path / "summary.csv", self._record_path(name), self.fit_path(name)):
            path.unlink(missing_ok=True)

    def keep(self, name: str, key: str, row: Row, saved_fit: bytes | None) -> None:
        if saved_fit is not None:
            self.fit_path(name).parent.mkdir(exist_ok=True)
            with atomic_path(self.fit_path(name)) as scratch:
                scratch.write_bytes(saved_fit)
        # Last, since the record vouches for the fit.
        record = {"stock": name, "fingerprint": key, "fit_bytes": saved_fit and len(saved_fit), "row": row}
        write_text(self._record_path(name), json.dumps(record))

    def write_summary(self, table: pd.DataFrame) -> None:
        write_csv(self.path / "summary.csv", table)


@contextmanager
def open_folder(out: str | os.PathLike[str]) -> Iterator[BatchFolder]:
    """The folder, made if need be, and closed to any other batch meanwhile."""
    from filelock import FileLock, Timeout

    path = Path(os.path.expanduser(out)).absolute()
    if path.exists() and not path.is_dir():
        raise DataError(f"{out} is a file. A batch needs a folder.")
    (path / "records").mkdir(parents=True, exist_ok=True)
    lock = FileLock(path / "records" / ".lock", timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise DataError(
            f"Another batch is writing to {out}. Wait for it, or choose another folder."
        ) from None
    try:
        for part in ("fits", "records"):
            for leftover in (path / part).glob(".partial-*"):
                leftover.unlink()
        yield BatchFolder(path)
    finally:
        lock.release()
