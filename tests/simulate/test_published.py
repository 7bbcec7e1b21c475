"""Published SBML models against their reference trajectories, where that outside data is present."""

import io
from pathlib import Path

import numpy as np
import pytest

from symepi.cli import main

pytestmark = pytest.mark.slow

FOLDER = Path(__file__).parents[3] / "shared" / "reference" / "sbml"
HARDEST = ["716", "955", "960", "988"]  # stiff; six events; 90 parameters; piecewise in the states


@pytest.mark.skipif(not FOLDER.is_dir(), reason="the outside data is absent")
@pytest.mark.parametrize("number", HARDEST)
def test_the_command_reproduces_the_reference(number, capsys):
    pytest.importorskip("libsbml")
    path = FOLDER / f"BIOMD0000000{number}.xml"
    wanted = np.genfromtxt(path.with_suffix(".csv"), delimiter=",", names=True)
    assert main(["simulate", str(path), "--until", str(wanted["t"][-1]), "--points", "21"]) == 0
    found = np.genfromtxt(io.StringIO(capsys.readouterr().out), delimiter=",", names=True)
    for name in wanted.dtype.names:
        np.testing.assert_allclose(found[name], wanted[name], 0, 1e-6 * np.nanmax(np.abs(wanted[name])), err_msg=name)
