"""`symepi generate`, `simulate` and `sweep`, and their plots."""

import io
import sys

import numpy as np
import pytest

import symepi
from symepi.cli import main
from symepi.simulate.phase import Motion

pytestmark = pytest.mark.slow


def table_of(capsys, *arguments):
    assert main(list(map(str, arguments))) == 0
    out, err = capsys.readouterr()
    header, _, rows = out.partition("\n")
    return header.split(","), np.genfromtxt(io.StringIO(rows), delimiter=",", ndmin=2), err


def test_simulate_writes_csv(files, capsys):
    settings = ["--set", "beta=0", "--set", "mu=1/10", "--initial", "I=4"]
    header, rows, _ = table_of(capsys, "simulate", files["sir"], "--until", 10, "--points", 11, *settings)
    assert header == ["t", "S", "I", "R"] and rows[:, 0].tolist() == list(range(11))
    np.testing.assert_allclose(rows[:, 2], 4 * np.exp(-0.2 * rows[:, 0]), rtol=1e-9)
    header, rows, _ = table_of(capsys, "simulate", files["sir"], "--until", 10, "--show", "N,I")
    assert header == ["t", "N", "I"] and rows[:, 1] == pytest.approx(1000)


def test_simulate_names_its_seed_and_writes_paths_or_bands(files, capsys):
    command = ["simulate", files["growth"], "--until", 1, "--points", 3, "--paths", 50]
    header, rows, note = table_of(capsys, *command)
    assert header == ["t", "path", "X"] and rows.shape == (150, 3)
    header, bands, _ = table_of(capsys, *command, "--bands", "--seed", note.split()[2])
    assert header == ["t", "mean(X)", "q05(X)", "q50(X)", "q95(X)"]
    assert bands[-1, [1, 3]] == pytest.approx([rows[2::3, 2].mean(), np.median(rows[2::3, 2])])


def test_a_failed_run_is_a_plain_warning(files, capsys, tmp_path):
    *_, err = table_of(
        capsys, "simulate", files["logistic"], "--until", 30, "--set", "r=9", "--plot", tmp_path / "a.png"
    )
    assert err == "warning: the run blew up\n"


def test_sweep_writes_summaries_and_an_orbit_diagram(files, capsys, tmp_path):
    plot = tmp_path / "orbits.png"
    header, rows, _ = table_of(capsys, "sweep", files["logistic"], "--vary", "r=2:16/5:4", "--plot", plot)
    assert rows[:, 0].tolist() == [2, 2.4, 2.8, 3.2] and rows[:, header.index("period")].tolist() == [1, 1, 1, 2]
    assert len(header) == 10 and plot.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["simulate", "--until", "0"], "until must be a number above 0"),
        (["simulate", "--until", "1", "--plot", "a.bmp"], "must end in .png"),
        (["simulate", "--until", "1", "--plot", "a.png", "--phase", "S,N"], "two different states"),
        (["simulate", "--until", "1", "--show", "Q"], "the model has no Q"),
        (["simulate", "--until", "1", "--points", "1000000000000"], "would take"),
        (["sweep", "--vary", "beta=1:2"], "has no count"),
        (["sweep", "--vary", "beta=a:2:3"], "'a' is not a number"),
        (["sweep", "--vary", "beta=1:2:3:4"], "name=low:high:count"),
        (["sweep", "--vary", "beta=1:2:3", "--set", "beta=1"], "both varied and set"),
    ],
)
def test_bad_commands_end_with_status_2_and_write_nothing(files, capsys, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    assert main([arguments[0], files["sir"], *arguments[1:], "-o", "out.csv"]) == 2
    assert message in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_a_time_series_shows_the_run_and_takes_any_title(sir, tmp_path):
    run = sir.run(100)
    figure = symepi.plot(run, tmp_path / "a.svg", show=["I", "N"], title=r"$\broken{ <b>")
    assert [line.get_ydata().tolist() for line in figure.axes[0].lines] == [run["I"].tolist(), run["N"].tolist()]
    symepi.plot(run, tmp_path / "b.svg", show=["I", "N"], title=r"$\broken{ <b>")
    assert (tmp_path / "a.svg").read_bytes() == (tmp_path / "b.svg").read_bytes()


def test_a_phase_portrait_has_the_equilibria_and_nullclines(sir, tmp_path):
    run = sir.run(400, 500)
    points = sorted(Motion(run).rest_points(), key=lambda point: point.state[0])
    assert [point.stable for point in points] == [True, False]
    np.testing.assert_allclose([p.state for p in points], [[220, 780 / 11, 7800 / 11], [1000, 0, 0]], atol=1e-6)
    axes = symepi.plot(run, tmp_path / "a.pdf", phase=("S", "I")).axes[0]
    S, I = axes.collections[0].get_paths()[0].vertices.T
    np.testing.assert_allclose(0.01 * (1000 - S), 0.5 * S * I / 1000, atol=0.02)


@pytest.mark.parametrize(
    ("request_", "panels"),
    [
        ({"vary": {"beta": (0.1, 1, 9)}}, 3),
        ({"vary": {"beta": (0.1, 1, 9), "mu": [0, 0.1]}}, 3),
        ({"vary": {"beta": (0.1, 1, 9), "mu": (0.01, 0.1, 8, "log")}}, 6),
        ({"vary": {"beta": (0.1, 1), "mu": (0, 0.1)}, "samples": 20, "summaries": "mean"}, 2),
        ({"vary": {"beta": (0.1, 1), "mu": (0, 0.1), "I": (1, 5)}, "samples": 20, "summaries": "peak"}, 3),
    ],
)
def test_each_design_has_a_plot(sir, tmp_path, request_, panels):
    assert len(symepi.plot(sir.sweep(50, **request_), tmp_path / "a.svg").axes) == panels
    assert "matplotlib.pyplot" not in sys.modules or not sys.modules["matplotlib.pyplot"].get_fignums()
