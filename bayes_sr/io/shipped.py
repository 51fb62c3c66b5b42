"""Where the data that ship with the package are."""

from pathlib import Path


def data_folder() -> Path:
    """The folder of shipped tables: inside the package when installed, beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "data"
    return installed if installed.is_dir() else package.parent / "data"
