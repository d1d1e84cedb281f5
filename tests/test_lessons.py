import re

import nbformat
import pytest
from nbclient import NotebookClient
from support import ROOT


def printed(notebook):
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", ()))
    return " ".join(
        output.get("text") or output.get("data", {}).get("text/plain", "") for output in outputs
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem
)
def test_a_lesson_runs_and_its_prose_agrees_with_its_outputs(path):
    """A result that the prose quotes is in bold, and must be printed just so."""
    notebook = nbformat.read(path, 4)
    prose = " ".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    quoted = set(re.findall(r"\*\*(.+?)\*\*", prose))
    assert quoted and path.stat().st_size < 1e6
    for outputs in (printed(notebook), printed(NotebookClient(notebook, timeout=300).execute())):
        assert quoted <= set(re.findall(r"[\w.+]*\w", outputs))
        assert "Warning" not in outputs
