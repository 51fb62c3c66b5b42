import gc
import json
import os

import pytest
from platformdirs import user_cache_path
from public_data import FOLDER, how_to_get

# Test processes already fill the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# As in the command: most objects last, and looking for cycles among them is wasted time.
gc.set_threshold(50_000)
# Fixed now, so that a test which moves the home folder does not move the cache with it.
os.environ.setdefault("BAYES_SR_CACHE", str(user_cache_path("bayes_sr")))


def pytest_collection_modifyitems(items):
    for item in items:
        if os.name == "nt" and (marker := item.get_closest_marker("posix")):
            item.add_marker(pytest.mark.skip(reason=f"It needs {marker.args[0]}, which Windows lacks."))


class PublicFolder:
    """Joins like a path, and skips the test that asks for a file which is not there."""

    def __init__(self, path):
        self.path = path

    def __fspath__(self):
        return str(self.path)

    __str__ = __fspath__

    def __truediv__(self, name):
        path = self.path / name
        if not path.suffix:
            return PublicFolder(path)
        if not path.is_file():
            pytest.skip(how_to_get(path.relative_to(FOLDER).as_posix()))
        return path


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public data, which is not ours to redistribute. Someone may have only a part of it."""
    return PublicFolder(FOLDER)


@pytest.fixture
def offline(shared_data, monkeypatch):
    """Call it with a public data set's name, and `load_dataset` reads that from the folder."""
    from bayes_sr.tables.datasets import DATASETS

    def use(name):
        monkeypatch.setenv("BAYES_SR_DATA", str((shared_data / "examples" / DATASETS[name].file).parent))

    return use


@pytest.fixture(scope="session")
def reference(shared_data):
    """Answers computed without this package."""
    return json.loads((shared_data / "reference.json").read_text())
