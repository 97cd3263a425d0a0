"""docs/tour.ipynb is stored without outputs, and runs in a real Jupyter kernel."""

import json
import re
from pathlib import Path

import pytest

NOTEBOOK = Path(__file__).parents[2] / "docs" / "tour.ipynb"


def test_it_is_stored_without_outputs():
    cells = [cell for cell in json.loads(NOTEBOOK.read_bytes())["cells"] if cell["cell_type"] == "code"]
    assert cells and not any(cell["outputs"] or cell["execution_count"] for cell in cells)


@pytest.mark.slow
def test_it_runs(tmp_path, monkeypatch):
    nbformat, nbclient = (pytest.importorskip(name, reason="needs the extra `ci`") for name in ("nbformat", "nbclient"))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    nbclient.NotebookClient(notebook, timeout=900, resources={"metadata": {"path": tmp_path}}).execute()

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    shown = [output["data"] for output in outputs if "data" in output]
    tables = [data["text/markdown"] for data in shown if "text/markdown" in data]
    assert len(tables) == 2 and "unstable rounds" in tables[0] and "lower bound" in tables[1]
    assert sum("image/png" in data for data in shown) == 1
    assert "Warning" not in "".join(output.get("text", "") for output in outputs)

    folder = tmp_path / "runs/tour"
    assert (folder / "figure.pdf").read_bytes().startswith(b"%PDF") and (folder / "race/report.html").exists()
    rows = [line.split(" & ") for line in (folder / "table.tex").read_text("utf-8").splitlines() if " & " in line]
    assert [row[0] for row in rows[2:]] == ["Ours, $c = 1$", "Kalai and Vempala", "Context-FTPL", "Kakade and Kalai"]
    tuned, untuned = (float(re.search(r"[\d.]+", row[2])[0]) for row in rows[1:3])
    assert tuned < untuned
