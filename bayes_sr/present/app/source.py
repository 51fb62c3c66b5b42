"""Where a tab's table comes from: its uploads, or an example."""

import re
import shutil
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import bayes_sr as sr
from bayes_sr.core.installed import data_folder
from bayes_sr.tables.datasets import DATASETS
from bayes_sr.tables.parse.grid import MAX_FILE_BYTES, Budget

# The other data sets would need the network.
EXAMPLES = {name: data.about for name, data in DATASETS.items() if data.address is None}


@dataclass(frozen=True)
class Source:
    """Files, or an example's name, or why an upload was refused. No two uploads share a path."""

    files: tuple[Path, ...] = ()
    example: str | None = None
    refusal: str | None = None

    @property
    def paths(self) -> list[Path]:
        return [data_folder() / DATASETS[self.example].file] if self.example else list(self.files)

    def read(self, **options: Any) -> sr.Stock:
        if self.refusal:
            raise sr.DataError(self.refusal)
        return (
            sr.load_dataset(self.example, **options) if self.example else sr.read_stock(self.paths, **options)
        )


def check_sizes(files: Iterable[tuple[str, int]]) -> None:
    """The reader's own refusal of too many bytes, from names and sizes alone."""
    budget = Budget()
    for name, size in files:
        budget.spend(name, size, MAX_FILE_BYTES, "bytes")


def keep_uploads(uploads: Sequence[Any], folder: Path, earlier: tuple[Path, ...] = ()) -> Source:
    """Give Shiny's uploads their own names back, since the reader takes a stock's name and unit from those.

    They follow the earlier files, and replace any of the same name.
    """
    files = {path.name: path for path in earlier}
    for upload in uploads:
        # The browser says what the name is, so it must not be able to name a folder.
        name = re.sub(r"[/\\\0]", "_", upload["name"])
        path = Path(tempfile.mkdtemp(dir=folder)) / name
        try:
            if Path(name).name != name or name in ("", ".."):
                raise ValueError(name)
            shutil.move(upload["datapath"], path)
        except (OSError, ValueError):
            Path(upload["datapath"]).unlink(missing_ok=True)
            return Source(earlier, refusal=f"A file cannot be kept under the name {name!r}. Rename it.")
        files[name] = path
    return Source(tuple(files.values()))


def delete_all_but(source: Source | None, folder: Path) -> None:
    for place in set(folder.iterdir()).difference(path.parent for path in (source.files if source else ())):
        shutil.rmtree(place, ignore_errors=True)
