from pathlib import Path

import nbclient
import nbformat
import pytest

pytestmark = pytest.mark.slow

NOTEBOOK = Path(__file__).parents[2] / "examples" / "tour.ipynb"


def test_the_notebook_runs_and_shows_mathematics(tmp_path):
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    nbclient.execute(notebook, cwd=tmp_path, timeout=300)
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    model, analysis, equilibrium, verdict = (data["text/markdown"] for data in shown if "text/markdown" in data)
    assert r"\frac{\mathrm{d}I}{\mathrm{d}t} &= \sigma E - (\gamma + \mu) I" in model
    assert all("exists iff $R_{0} > 1$, and is then always stable" in report for report in (analysis, equilibrium))
    assert "refuted" in verdict
    assert sum("image/png" in data for data in shown) == 2
