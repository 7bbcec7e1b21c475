import json

import numpy as np
import pytest

import symepi
from symepi.cli import main

pytestmark = pytest.mark.slow

CONTROL = "[control]\nbounds = { u = [0, 0.2] }\ncost = 'I + 4000*u^2'\nuntil = 50\n"
FIT = ["fit", "sir.toml", "data.csv", "--estimate", "c,p,γ", "--observe", "new <b>=increase(C)", "--no-R0"]
COMMANDS = {
    "uncertainty": ["uncertainty", "sir.toml", "--of", "c*p/gamma", "--vary", "c=1:10:log", "--vary", "p=0:1/10"],
    "fit": [*FIT, "--noise", "poisson"],
    "control": ["control", "sir.toml"],
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, sir_text, sir_run):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sir.toml").write_text(sir_text + CONTROL)
    counts = np.diff(sir_run(np.arange(1, 31), 0.5, 0.2)[2]).round()
    rows = (f"{day:02}.03.2020;{count:g}" for day, count in enumerate(counts, 2))
    (tmp_path / "data.csv").write_text("\n".join(["date;new <b>", "01.03.2020;4", *rows]))
    return tmp_path


@pytest.mark.parametrize("name", COMMANDS)
def test_each_format_and_the_plot(name, folder):
    assert main([*COMMANDS[name], "-o", "report.txt", "--plot", "plot.svg"]) == 0
    assert "An outbreak" in (folder / "plot.svg").read_text("utf-8")
    marks = {"md": "$", "tex": r"\end{tikzpicture}", "html": "<svg", "json": '"format": 1'}
    for suffix, mark in marks.items():
        assert main([*COMMANDS[name], "-o", f"report.{suffix}"]) == 0
        assert mark in (folder / f"report.{suffix}").read_text("utf-8")
    assert "<b>" not in (folder / "report.html").read_text("utf-8")


def test_a_fit_is_saved_as_a_model(capsys):
    assert main([*COMMANDS["fit"], "--format", "json", "--save", "fitted.toml"]) == 0
    printed = capsys.readouterr()
    found, values = json.loads(printed.out), symepi.load("fitted.toml").values
    assert found["unidentifiable"] == ["c", "p"] and found["estimates"]["c"]["low"] is None
    assert [found["combinations"]["c*p"]["value"], found["estimates"]["gamma"]["value"]] == pytest.approx(
        [0.5, 0.2], 0.02
    )
    assert float(values["c"] * values["p"]) == pytest.approx(0.5, 0.02)
    assert "the saved value of c is one of many" in printed.err
    assert "first value of new <b> is left out" in " ".join(found["remarks"])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([*FIT, "--save", "data.csv"], "would replace the data file"),
        ([*FIT, "--save", "a.json", "-o", "a.json"], "name the same file"),
        ([*FIT, "--noise", "poison"], "Did you mean poisson?"),
        ([*FIT, "--bounds", "N=1:2"], "N has bounds, but is not estimated"),
        ([*FIT, "--observe", "I"], "takes column=formula"),
        ([*COMMANDS["uncertainty"], "--vary", "N=1:2:3"], "--vary takes name=low:high"),
        ([*COMMANDS["uncertainty"], "--set", "c=1"], "both varied and set"),
        (["control", "sir.toml", "--tolerance", "1"], "tolerance must lie between"),
    ],
)
def test_bad_options(words, message, capsys):
    assert main(words) == 2
    assert message in capsys.readouterr().err
