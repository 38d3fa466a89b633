import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_and_is_stored_with_small_outputs(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)

    def shown():
        return [bool(cell.outputs) for cell in notebook.cells if cell.cell_type == "code"]

    stored = shown()
    assert path.stat().st_size < 400_000
    assert not re.search(r"site-packages|ipykernel_\d|\.py:\d", path.read_text("utf-8"))
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    assert shown() == stored, "run: make notebooks"
    assert sum(stored) >= len(stored) / 2
