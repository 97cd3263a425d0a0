"""docs/tour.ipynb is stored without outputs, and runs in a real Jupyter kernel."""

import json
import os
import sysconfig
from pathlib import Path

import pytest

NOTEBOOK = Path(__file__).parents[2] / "docs" / "tour.ipynb"


def test_it_is_stored_without_outputs():
    cells = [cell for cell in json.loads(NOTEBOOK.read_bytes())["cells"] if cell["cell_type"] == "code"]
    assert cells and not any(cell["outputs"] or cell["execution_count"] for cell in cells)


@pytest.mark.slow
def test_it_runs(tmp_path, monkeypatch):
    nbformat, nbclient = (pytest.importorskip(name, reason="needs the extra `ci`") for name in ("nbformat", "nbclient"))
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)  # As activating the environment does.
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    nbclient.NotebookClient(notebook, timeout=900, resources={"metadata": {"path": tmp_path}}).execute()

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    shown = [output["data"] for output in outputs if "data" in output]
    tables = [data["text/html"] for data in shown if "<table" in data.get("text/html", "")]
    assert len(tables) == 5 and "Laplace" in tables[1] and "worst found" in tables[-1]
    assert sum("image/png" in data for data in shown) == 1
    assert "Warning" not in "".join(output.get("text", "") for output in outputs)
    assert (tmp_path / "runs/tour/figure.pdf").read_bytes().startswith(b"%PDF")
    # A shell command that fails does not stop a notebook, so look at what the last one wrote.
    report = (tmp_path / "runs/tour/report.html").read_text(encoding="utf-8")
    assert "Laplace" in report and "ftl" in report
