import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import symepi
from symepi.cli import clock, main

SIR = '''
name = "SIR with β"
infected = ["I"]
equations = """
dS/dt = A - beta*S*I - mu*S
dI/dt = beta*S*I - (gamma + mu)*I
"""
[values]
A = 2
beta = 0.05
gamma = 0.4
mu = 0.1
[initial]
S = 19
I = 1
'''


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sir.toml").write_text(SIR, encoding="utf-8")


def python(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, timeout=120, **options)


def libraries_loaded_by(*arguments):
    done = python("-c", f"import sys, symepi.cli; print(symepi.cli.main({arguments!r}), *sys.modules)")
    status, *modules = done.stdout.splitlines()[-1].split()
    assert status == "0"
    return {"sympy", "numba"} & {*modules}


def test_help_loads_neither_sympy_nor_numba():
    assert libraries_loaded_by("--help") == libraries_loaded_by("analyze", "--help") == set()


@pytest.mark.slow
def test_analyze_never_loads_numba():
    assert libraries_loaded_by("analyze", "sir.toml", "-o", "sir.html") == {"sympy"}
    assert "<polyline" in Path("sir.html").read_text(encoding="utf-8")


def test_version(capsys):
    assert main(["--version"]) == 0
    assert capsys.readouterr().out == f"symepi {symepi.__version__}\n"


def test_the_report_leads_with_the_answer(capsys):
    assert main(["analyze", "sir.toml"]) == 0
    assert "endemic: exists iff R0 > 1, and is then always stable." in capsys.readouterr().out[:600]


def test_set_changes_the_numbers(capsys):
    assert main(["analyze", "sir.toml", "--format", "json", "--set", "beta=1/10", "--set", "A = 3"]) == 0
    assert json.loads(capsys.readouterr().out)["numbers"]["R0"] == pytest.approx(3 * 0.1 / (0.1 * 0.5))


@pytest.mark.parametrize(
    ("name", "start"),
    [("r.md", "# SIR"), ("r.TEX", "% Written"), ("r.html", "<!DOCTYPE"), ("r.json", "{"), ("r", "SIR")],
)
@pytest.mark.slow
def test_the_format_follows_the_suffix(name, start, capsys):
    assert main(["analyze", "sir.toml", "-o", name]) == 0
    assert Path(name).read_text(encoding="utf-8").startswith(start)
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.toml"], "missing.toml"),
        (["sir.toml", "--set", "beta"], "takes name=value"),
        (["sir.toml", "--set", "beta=1,mu=2"], "Repeat --set"),
        (["sir.toml", "--set", "beta=1", "--set", "beta=2"], "two values"),
        (["sir.toml", "--set", "betta=1"], "Did you mean beta?"),
        (["sir.toml", "--set", "beta=1/"], "--set beta=1/"),
        (["sir.toml", "--budget", "0"], "above 0"),
        (["sir.toml", "--budget", "nan"], "above 0"),
        (["sir.toml", "--format", "pdf"], "pdf"),
        (["sir.toml", "-o", "report.pdf"], "pdflatex"),
        (["sir.toml", "--with", "nonsense"], "nonsense"),
        (["sir.toml", "-o", "nowhere/r.txt"], "no folder nowhere"),
        (["sir.toml", "-o", "."], "it is a folder"),
        (["sir.toml", "-o", "./sir.toml"], "would replace the model file"),
    ],
)
def test_bad_input_is_status_2_with_its_cause(arguments, message, capsys):
    assert main(["analyze", *arguments]) == 2
    printed = capsys.readouterr()
    assert message in printed.err and printed.out == ""
    assert os.listdir() == ["sir.toml"] and Path("sir.toml").read_text(encoding="utf-8") == SIR


def test_an_error_cannot_carry_terminal_escapes(capsys):
    Path("bad.txt").write_text("dS/dt = \x1b[2J S")
    assert main(["analyze", "bad.txt"]) == 2
    assert "\x1b" not in capsys.readouterr().err


def test_remarks_go_to_standard_error(capsys):
    Path("sir.toml").write_text(SIR.replace('infected = ["I"]', ""), encoding="utf-8")
    assert main(["analyze", "sir.toml", "--format", "json"]) == 0
    printed = capsys.readouterr()
    assert "infected" in printed.err and json.loads(printed.out)["R0"]


def test_a_spent_budget_is_a_result(capsys):
    assert main(["analyze", "sir.toml", "--format", "json", "--budget", "0.001"]) == 0
    assert json.loads(capsys.readouterr().out)["unfinished"]


def test_time_already_spent_comes_off_the_budget(monkeypatch):
    clock.start(with_process=False)
    monkeypatch.setattr(clock, "_started", clock._started - 20)
    assert 0 < clock.for_work(30) < 10


def test_ctrl_c_is_status_130(monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr("symepi.cli.options.load_model", interrupt)
    assert main(["analyze", "sir.toml"]) == 130


@pytest.mark.slow
def test_an_ascii_terminal():
    done = python("-m", "symepi", "analyze", "sir.toml", env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert done.returncode == 0 and done.stdout.startswith("SIR with \\u03b2")


@pytest.mark.slow
def test_a_page_is_utf8_whatever_the_terminal():
    command = [sys.executable, "-m", "symepi", "analyze", "sir.toml", "--format", "markdown"]
    output = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, timeout=120)
    assert output.decode("utf-8").startswith("# SIR with β")


@pytest.mark.skipif(os.name != "posix", reason="pipes close differently elsewhere")
def test_a_closed_pipe_is_silent():
    read, write = os.pipe()
    os.close(read)
    done = subprocess.run([sys.executable, "-m", "symepi", "--version"], stdout=write, stderr=subprocess.PIPE)
    os.close(write)
    assert (done.returncode, done.stderr) == (141, b"")
