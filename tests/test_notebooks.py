import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

SLOW = ("extending", "comparing_curves", "forecasts")
NOTEBOOKS = [
    pytest.param(path, id=path.stem, marks=[pytest.mark.slow] * (path.stem in SLOW))
    for path in sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
]


@pytest.mark.parametrize("path", NOTEBOOKS)
def test_a_notebook_is_committed_with_outputs_and_runs(path, request, monkeypatch, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert all(cell.execution_count for cell in code)
    if any(re.search(r'load_dataset\("(?!simulated)', cell.source) for cell in code):
        monkeypatch.setenv("BAYES_SR_DATA", str(request.getfixturevalue("shared_data") / "examples"))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": str(tmp_path)}}).execute()
    assert any("image/png" in output.get("data", {}) for cell in code for output in cell.outputs)
