import csv
import sys

import numpy as np
import pytest
import sympy as sp
from scipy.optimize import brentq

import symepi
from symepi import InputError, Model

pytestmark = pytest.mark.slow


def test_a_grid_gives_the_peak_and_final_size_of_a_closed_epidemic(sir):
    calls = []
    vary = {"beta": (0.2, 0.6, 5), "I": [1, 10, 100]}
    sweep = sir.sweep(2000, vary, values={"mu": 0}, progress=lambda *counts: calls.append(counts))
    beta, infected = sweep["beta"], sweep["I"]
    assert sweep.shape == (5, 3) and beta[:, 0].tolist() == [0.2, 0.3, 0.4, 0.5, 0.6] and calls[-1] == (15, 15)
    threshold = 0.1 * (990 + infected) / beta
    np.testing.assert_allclose(
        sweep["peak", "I"], 990 + infected - threshold * (1 + np.log(990 / threshold)), rtol=1e-9
    )
    assert np.array_equal(sir.sweep(2000, vary, values={"mu": 0}, states="I")["peak", "I"], sweep["peak", "I"])
    left = brentq(lambda S: 1000 - S - threshold[2, 1] * np.log(990 / S), 1e-9, threshold[2, 1])
    assert sweep["final(S)"][2, 1] == pytest.approx(left, rel=1e-8)


def test_samples_are_stratified_and_repeatable(sir):
    vary = {"beta": (0.1, 0.9), "gamma": (0.01, 1, "log")}
    for design in ("lhs", "sobol"):
        sweep = sir.sweep(50, vary, design=design, samples=64, summaries="final")
        assert sorted(((sweep["beta"] - 0.1) / 0.8 * 64).astype(int)) == list(range(64))
        assert sorted((np.log10(sweep["gamma"] * 100) * 32).astype(int)) == list(range(64))
        again = sir.sweep(50, vary, design=design, samples=64, summaries="final", seed=sweep.seed)
        assert np.array_equal(again["final", "R"], sweep["final", "R"])
    rows = sir.sweep(50, {name: sweep[name] for name in vary}, design="rows", summaries="final")
    assert np.array_equal(rows["final", "R"], sir.run(50, 1, values={name: sweep[name] for name in vary})["R"][:, 0])


def test_an_sdes_sweep_has_the_paths_of_a_run(growth):
    sweep = growth.sweep(1, {"a": (0, 1, 3)}, paths=500, seed=3)
    run = growth.run(1, 1001, values={"a": [0, 0.5, 1]}, paths=500, seed=3)
    np.testing.assert_allclose(sweep["peak", "X"], run["X"].max(axis=-1), rtol=1e-9)
    np.testing.assert_allclose(sweep["mean", "X"], run["X"][..., 1:].mean(axis=-1), rtol=1e-9)


def test_orbits_are_kept(logistic):
    sweep = logistic.sweep(1000, {"r": [2.5, 3.2]}, keep=4)
    root = np.sqrt(0.2 * 4.2)
    np.testing.assert_allclose(np.sort(sweep["orbit", "x"]), [[0.6] * 4, np.repeat([4.2 - root, 4.2 + root], 2) / 6.4])


def test_results_leave_as_csv_npz_pandas_and_xarray(sir, tmp_path):
    sweep = sir.sweep(50, {"beta": (0.2, 0.6, 3), "mu": [0, 0.1]}, states="I", summaries=["peak", "final"])
    sweep.save(tmp_path / "a.csv")
    sweep.save(tmp_path / "a.npz")
    header, *rows = csv.reader((tmp_path / "a.csv").read_text().splitlines())
    assert header == ["beta", "mu", "peak(I)", "final(I)", "status"]
    assert rows[3] == ["0.4", "0.1", *(repr(float(sweep[name][1, 1])) for name in header[2:4]), "ok"]
    with np.load(tmp_path / "a.npz") as stored:
        assert np.array_equal(stored["peak(I)"], sweep["peak(I)"]) and stored["mu"].tolist() == [0, 0.1]
        assert stored["status"][0, 0] == "ok"
    pytest.importorskip("xarray")
    assert (
        sweep.to_pandas()["peak(I)"][3] == sweep.to_xarray()["peak(I)"].sel(beta=0.4, mu=0.1) == sweep["peak(I)"][1, 1]
    )
    assert sir.run(1, 3, values={"beta": [1, 2]}).to_xarray()["I"].dims == ("run", "t")


def test_names_stay_text_in_csv_and_never_displace_a_column(tmp_path):
    first, second, status = sp.Symbol("=1+1"), sp.Symbol('a,"b"'), sp.Symbol("status")
    simulator = symepi.compile(Model.map({first: status, second: 2}, initial={first: 0, second: 0}))
    simulator.run(1, values={status: 7}).save(tmp_path / "run.csv")
    assert (tmp_path / "run.csv").read_text() == 't,\'=1+1,"a,""b"""\n0,0.0,0.0\n1,7.0,2.0\n'
    simulator.sweep(1, {status: [7]}, summaries="final", states=[first]).save(tmp_path / "sweep.csv")
    assert (tmp_path / "sweep.csv").read_text() == "status,final(=1+1),status_\n7.0,7.0,ok\n"


def test_a_missing_extra_is_named(sir, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(InputError, match=r"needs pandas(.|\n)*\[tables\]"):
        sir.run(1).to_pandas()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"vary": {}}, "at least one"),
        ({"vary": {"bta": [1]}}, "Did you mean beta"),
        ({"vary": {"beta": (0, 1)}}, "has no count"),
        ({"vary": {"beta": (0, 1, 2.5)}}, "count of beta must be a whole number"),
        ({"vary": {"beta": (0, 1, 3, "log")}}, "must lie above 0"),
        ({"samples": 5}, "no count"),
        ({"design": "lhs"}, "need a number of samples"),
        ({"values": {"beta": 1}}, "both varied and set"),
        ({"values": {"mu": [1, 2]}}, "arrays only in"),
        ({"summaries": ["period"]}, "a summary must be one of"),
        ({"states": ["N"]}, "N is not one"),
        ({"keep": 3}, "keep is an option for a map"),
        ({"vary": {"beta": (0, 1, 10**9), "mu": (0, 1, 10**9)}}, "would take(.|\n)*fewer summaries"),
    ],
)
def test_bad_sweeps_are_explained(sir, arguments, message):
    with pytest.raises(InputError, match=message):
        sir.sweep(**{"until": 10, "vary": {"beta": (0, 1, 3)}} | arguments)
