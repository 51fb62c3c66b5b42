"""A batch's folder: a saved fit and a record for each stock, from which an interrupted run resumes."""

import codecs
import json
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayes_sr import __version__
from bayes_sr.core.curves import Curve
from bayes_sr.core.errors import DataError
from bayes_sr.core.inputs import real_path
from bayes_sr.core.notes import Note
from bayes_sr.core.priors import Prior
from bayes_sr.core.stock import Stock
from bayes_sr.models.compiled import curve_key
from bayes_sr.storage.own_files import OwnFiles, check_folder, checksum
from bayes_sr.storage.safe_writing import SCRATCH_STEM, csv_bytes

Row = dict[str, Any]

_SUMMARY_HEADER = re.compile(rb"stock,broods,first_year,last_year,errors,converged,.*,error,notes\r\n")
_NETCDF = b"\x89HDF"
_VERSIONS = [__version__, version("pymc"), version("nutpie")]


def file_stem(name: str) -> str:
    """A name that any file system takes. The hash keeps Kenai from KENAI, and CON from Windows's device."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    words = re.sub(r"[^A-Za-z0-9]+", "_", plain)[:60].strip("_") or "stock"
    return f"{words}-{checksum(name.encode('utf-8', 'surrogatepass'))[:10]}"


def fingerprint(stock: Stock, options: Mapping[str, Any]) -> str:
    """Changes if anything does that a fit depends on, other than the software."""
    data = [stock.table, stock.ages, stock.lag, stock.excluded, stock.yield_obstacle, stock.life]
    data += [stock.counts, stock.count_cvs, stock.catchabilities, stock.zeros, stock.left_out]
    if options.get("covariates"):
        data.append(stock.covariates)
    if stock.recipe and stock.recipe.settings:
        data.append(stock.recipe.settings)
    return checksum(json.dumps(_plain([data, options])).encode())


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


def _first_line(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.readline(100_000).removeprefix(codecs.BOM_UTF8)


def _is_summary(path: Path) -> bool:
    return bool(_SUMMARY_HEADER.match(_first_line(path)))


@dataclass(frozen=True)
class BatchFolder:
    """``summary.csv``, and for each stock ``fits/STEM.nc`` and ``records/STEM.json``.

    Attributes
    ----------
    notes
        What could not be replaced or removed, and where the results are.
    outdated
        The stocks whose results here came from other versions of the software.
    """

    path: Path
    notes: list[Note] = field(default_factory=list)
    outdated: set[str] = field(default_factory=set)
    # Where this run put each fit that it made; None for a stock whose old fit is out of date.
    _placed: dict[str, Path | None] = field(default_factory=dict)

    def fit_path(self, name: str) -> Path:
        return self.path / "fits" / f"{file_stem(name)}.nc"

    def _record_path(self, name: str) -> Path:
        return self.path / "records" / f"{file_stem(name)}.json"

    @property
    def _summary_path(self) -> Path:
        return self.path / "summary.csv"

    def _own_summary(self, notes: list[Note]) -> OwnFiles:
        return OwnFiles(_is_summary, self.path / "records" / ".written", notes)

    def _own_files(self, name: str) -> OwnFiles:
        """The hash in a record's name marks it as ours, and it vouches for its fit, even a damaged one."""
        record = self._record_path(name)
        return OwnFiles(
            lambda path: path.suffix == ".json" or record.exists() or _first_line(path).startswith(_NETCDF),
            notes=self.notes,
        )

    def check(self, names: Iterable[str]) -> None:
        """Refuse a folder in which a batch of these stocks would replace the user's files."""
        for folder in (self.path, self.path / "fits", self.path / "records"):
            check_folder(folder)
        self._own_summary([]).check(self._summary_path)
        for name in names:
            for path in (self.fit_path(name), self._record_path(name)):
                self._own_files(name).check(path)

    def finished_row(self, name: str, key: str, needs_fit: bool) -> Row | None:
        """The stock's row from an earlier run, if that had this fingerprint and its files are whole."""
        try:
            record = json.loads(self._record_path(name).read_text(encoding="utf-8"))
            if record.get("versions") != _VERSIONS:
                self.outdated.add(name)
                return None
            if record["fingerprint"] != key:
                return None
            saved = record["fit_checksum"]
            whole = checksum(self.fit_path(name).read_bytes()) == saved if saved else not needs_fit
            if whole and not saved:
                self._placed[name] = None
            return dict(record["row"]) if whole else None
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return None

    def saved_fit(self, name: str) -> Path | None:
        """The file that holds the fit behind the stock's row, if there is one."""
        return self._placed.get(name, self.fit_path(name))

    def forget(self, name: str) -> None:
        """Remove what is out of date, so that it cannot pass for a result of this run."""
        # A summary that remains is reported when the new one is written.
        self._own_summary([]).remove(self._summary_path)
        self._placed[name] = None
        for path in (self.fit_path(name), self._record_path(name)):
            self._own_files(name).remove(path)

    def keep(self, name: str, key: str, row: Row, saved_fit: bytes | None) -> None:
        own = self._own_files(name)
        with self._noting_failure():
            if saved_fit is not None:
                self.fit_path(name).parent.mkdir(exist_ok=True)
                self._placed[name] = own.write(self.fit_path(name), saved_fit)
            # Last, since the record vouches for the fit.
            saved = saved_fit and checksum(saved_fit)
            made_from = {"stock": name, "versions": _VERSIONS, "fingerprint": key}
            record = made_from | {"fit_checksum": saved, "row": row}
            own.write(self._record_path(name), json.dumps(record).encode())

    def write_summary(self, table: pd.DataFrame) -> None:
        with self._noting_failure():
            self._own_summary(self.notes).write(self._summary_path, csv_bytes(table))

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        """A full disk must not cost the results."""
        try:
            yield
        except OSError as error:
            text = f"{error.filename or self.path} could not be written ({error.strerror or error})."
            self.notes.append(Note("not_written", text))


@contextmanager
def open_folder(out: str | os.PathLike[str], names: Iterable[str] = ()) -> Iterator[BatchFolder]:
    """The folder, checked for these stocks, made if need be, and closed to any other batch meanwhile."""
    from filelock import FileLock, Timeout

    path = real_path(out)
    if path.exists() and not path.is_dir():
        raise DataError(f"{out} is a file. A batch needs a folder.")
    folder = BatchFolder(path)
    folder.check(names)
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
                if SCRATCH_STEM.fullmatch(leftover.stem) and leftover.suffix in (".nc", ".json"):
                    leftover.unlink()
        yield folder
    finally:
        lock.release()
