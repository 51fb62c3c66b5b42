"""The files of a report or a batch. One is replaced or deleted only if we wrote it."""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from bayes_sr.core.errors import DataError
from bayes_sr.core.inputs import FilePath, real_path, refuse_input
from bayes_sr.core.notes import Note
from bayes_sr.storage.safe_writing import NotReplacedError, Staged, check_outputs, keep_beside, write_bytes

_RECIPE_SEAL = b"\n# bayes_sr "


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def check_folder(folder: Path) -> None:
    """Refuse a folder that could not be written in. One that is absent is judged when it is made."""
    if folder.is_dir():
        check_outputs(folder / ".writable")
    elif os.path.lexists(folder):
        raise DataError(f"Cannot write in {folder}: it is not a folder.")


@dataclass(frozen=True)
class OwnFiles:
    """Checks, writes and removes such files.

    Attributes
    ----------
    recognise
        Whether a file that the ledger does not list is ours, such as one from an earlier release.
    ledger
        A file that lists the checksum and name of all that is written, so that an edited file is the user's.
    notes
        What could not be replaced or removed, and where the results are.
    """

    recognise: Callable[[Path], bool]
    ledger: Path | None = None
    notes: list[Note] = field(default_factory=list)

    def check(self, path: Path) -> None:
        """Raise unless the place is free, or holds a file of ours that is not an input."""
        refuse_input(path)
        if os.path.lexists(path) and (path.is_symlink() or not path.is_file() or not self._wrote(path)):
            raise DataError(
                f"{path} is in the way, and bayes_sr did not write it or it has been changed since. Move it, "
                "or choose another place for the output."
            )

    def write(self, path: Path, content: bytes) -> Path:
        """Write the file, or if its place cannot be had, one beside it. Returns the one written."""
        with Staged({path: content}) as staged:
            self.vouch(path, content)
            return self.swap(path, content, staged)

    def vouch(self, path: Path, content: bytes) -> None:
        """Enter what is about to be written in the ledger. This is the last step that needs space."""
        if self.ledger and self._claim(path):
            self._enter(path, content)

    def swap(self, path: Path, content: bytes, staged: Staged) -> Path:
        """The last step of `write`, for content that has been staged and vouched for."""
        try:
            if not self._claim(path):
                raise keep_beside(path, content, "it is not as bayes_sr wrote it")
            staged.swap(path)
        except NotReplacedError as error:
            self.notes.append(Note("not_written", str(error)))
            return error.kept
        return path

    def remove(self, path: Path) -> None:
        """Delete a file that is out of date, or say that it remains."""
        if self._claim(path):
            with suppress(OSError):
                path.unlink(missing_ok=True)
        if os.path.lexists(path):
            self.notes.append(Note("not_written", f"{path} could not be removed, and is not from this run."))

    def _claim(self, path: Path) -> bool:
        """Check again, as the fitting took time."""
        try:
            self.check(path)
            if self.ledger and path.exists():
                # If it outlasts this run, it must still be known to the next.
                self._enter(path, path.read_bytes())
        except (DataError, OSError):
            return False
        return True

    def _wrote(self, path: Path) -> bool:
        listed = self._checksums(path)
        return checksum(path.read_bytes()) in listed if listed else self.recognise(path)

    def _checksums(self, path: Path) -> set[str]:
        if self.ledger is None or not self.ledger.is_file():
            return set()
        lines = (line.partition("  ") for line in self.ledger.read_text("utf-8", "replace").splitlines())
        return {digest for digest, _, name in lines if name == path.name}

    def _enter(self, path: Path, content: bytes) -> None:
        # Only added to, and before the file is written, so that an interruption disowns nothing.
        if self.ledger and (digest := checksum(content)) not in self._checksums(path):
            with self.ledger.open("a", encoding="utf-8") as ledger:
                ledger.write(f"{digest}  {path.name}\n")


def write_recipe(path: FilePath, text: bytes) -> None:
    """A recipe is there to be edited, so its last line is a checksum, which an edit no longer fits."""

    def sealed(text: bytes) -> bytes:
        return text + _RECIPE_SEAL + f"{checksum(text)[:16]}\n".encode()

    def is_unedited(old: Path) -> bool:
        return (held := old.read_bytes()) in (b"", text, sealed(held.rpartition(_RECIPE_SEAL)[0]))

    check_outputs(path)
    OwnFiles(is_unedited).check(real_path(path))
    write_bytes(path, sealed(text))
