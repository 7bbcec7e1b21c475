import json
import os
import signal
import sys

import pytest

import symepi
from symepi.budget import worker
from symepi.cli import main

CLAIMS = """
[[claims]]
id = "threshold"
at = "endemic"
says = "exists iff R0 > 1"

[[claims]]
id = "<b>point_1"
where = "Eq. (3) & 100%"
at = "endemic"
says = "S = gamma/beta"
"""


@pytest.fixture
def path(tmp_path, texts):
    (path := tmp_path / "sir.toml").write_text(texts["sir"] + CLAIMS)
    return path


def test_json_and_exit_status(path, capsys):
    assert main(["check", str(path), "--format", "json"]) == 1
    first, second = json.loads(capsys.readouterr().out)["claims"]
    assert (first["id"], first["verdict"], first["counterexample"]) == ("threshold", "proved", None)
    assert second["verdict"] == "refuted"
    assert set(second["counterexample"]) == {"A", "beta", "gamma", "mu"}
    assert second["correction"]["formula"] == "(gamma + mu)/beta"


@pytest.mark.parametrize(("expect", "status"), [("refuted", 0), ("proved", 1)])
def test_expect_decides_the_status(path, capsys, expect, status):
    path.write_text(path.read_text() + f'expect = "{expect}"\n')
    assert main(["check", str(path)]) == status
    report = capsys.readouterr().out
    assert ("(expected: proved)" in report) == bool(status)
    assert "point_1" in report[report.index("Refuted: ") :].splitlines()[0]


def test_several_files(path, capsys):
    assert main(["check", str(path), str(path), "--format", "json"]) == 1
    assert [len(file["claims"]) for file in json.loads(capsys.readouterr().out)["files"]] == [2, 2]


def test_a_misspelt_name_is_shown_in_its_line(path, capsys):
    path.write_text(path.read_text().replace("gamma/beta", "gama/beta"))
    assert main(["check", str(path)]) == 2
    error = capsys.readouterr().err
    assert f"line {path.read_text().count(chr(10))}" in error
    assert "Did you mean gamma?" in error


def test_a_users_text_stays_text_in_each_format(path):
    verdicts = symepi.check(symepi.load(path))
    assert verdicts["threshold"].verdict == "proved"
    assert "1 proved, 1 refuted" in str(verdicts)
    assert "&lt;b&gt;point_1" in verdicts.report("html")
    assert r"\& 100\%" in verdicts.report("latex")
    assert "<b>" not in verdicts.report("markdown").replace("\\<", "").replace("`<b>point_1`", "")


def test_with_no_time_every_claim_is_listed_as_unfinished(path):
    verdicts = symepi.check(symepi.load(path), budget=0)
    assert [(verdict.verdict, verdict.unfinished) for verdict in verdicts] == [("supported", True)] * 2


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="it blocks a POSIX signal")
def test_a_claim_that_hangs_costs_the_others_nothing(path, tmp_path, monkeypatch):
    """The first claim's first step stands for a call into flint, which pays nothing while it runs."""
    (tmp_path / "sitecustomize.py").write_text(
        "from symepi.budget import watchdog\n"
        "from symepi.claims import passes\n"
        "def hang(claim):\n"
        "    while True: pass\n"
        "watchdog._GRACE_SECONDS = 1\n"
        "hanging = passes.CheckStep('hanging', lambda claim: claim.verdict.id == 'threshold', hang, 1)\n"
        "passes.STEPS = (hanging, *passes.STEPS[1:])\n"
    )
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(tmp_path), *sys.path]))
    monkeypatch.setattr(worker, "_idle", [])
    first, second = symepi.check(symepi.load(path), budget=90)
    worker.stop_idle()
    assert (first.verdict, second.verdict) == ("proved", "refuted") and "got stuck" in first.remarks[0]


def test_a_claim_that_the_time_left_open_is_undecided(path, capsys):
    """The second claim is false, and no budget this small can show it."""
    command = ["check", str(path), "--budget", "0.001"]
    assert main(command) == 0
    report = " ".join(capsys.readouterr().out.split())
    assert "[undecided] The time ended" in report and "supported" not in report and "was found" not in report
    assert main([*command, "--strict", "--format", "json"]) == 1
    claim = json.loads(capsys.readouterr().out)["claims"][1]
    assert (claim["verdict"], claim["undecided"], claim["unfinished"]) == ("supported", True, True)


def test_strict_accepts_decided_claims(path):
    path.write_text(path.read_text() + 'expect = "refuted"\n')
    assert main(["check", str(path), "--strict"]) == 0
