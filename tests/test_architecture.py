"""The rules of docs/architecture.md."""

import ast
import re
from collections import Counter
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest

import symepi
from symepi.model.kinds import KINDS, ODE

ROOT = Path(symepi.__file__).parent
FILES = sorted(path for path in ROOT.rglob("*.py"))

# What each package may import, besides what those may.
MAY_IMPORT = {
    "budget": [],
    "certificates": [],
    "algebra": ["budget", "certificates"],
    "model": [],
    "readers": ["model"],
    "results": ["model", "certificates"],
    "dynamics": ["results", "algebra"],
    "continuation": ["dynamics"],
    "facts": ["dynamics"],
    "theorems": ["facts"],
    "analysis": ["theorems", "continuation"],
    "codegen": ["model"],
    "simulate": ["codegen"],
    "claims": ["analysis", "readers", "simulate"],
    "studies": ["analysis", "readers", "simulate"],
    "checker": [],
    "certifier": ["claims", "checker"],
    "report": ["claims", "studies"],
    "cli": ["report", "certifier"],
}


@cache
def tree(path):
    return ast.parse(path.read_text(encoding="utf-8"))


def nodes(kind, files=FILES):
    return ((path.relative_to(ROOT), node) for path in files for node in ast.walk(tree(path)) if isinstance(node, kind))


def reach(package):
    return {package}.union(*map(reach, MAY_IMPORT[package]))


@pytest.mark.slow
def test_imports_run_one_way():
    assert {path.name for path in ROOT.iterdir() if (path / "__init__.py").exists()} == MAY_IMPORT.keys()
    against = [
        f"{path}: {node.module}"
        for path, node in nodes(ast.ImportFrom)
        if path.parts[0] in MAY_IMPORT
        and (match := re.match(r"symepi\.(\w+)", node.module or ""))
        and match[1] in MAY_IMPORT.keys() - reach(path.parts[0])
    ]
    assert against == []


def test_no_class_name_is_used_twice():
    counts = Counter(node.name for _, node in nodes(ast.ClassDef))
    assert [name for name, count in counts.items() if count > 1] == []


def test_the_reasoning_reads_no_clock():
    """The two modules that wait for the worker count down the budget."""
    reasoning = [
        path
        for path in FILES
        if path.relative_to(ROOT).parts[0]
        in ("algebra", "dynamics", "continuation", "facts", "theorems", "analysis", "claims")
    ]
    timed = {path.as_posix() for path, node in nodes(ast.Import, reasoning) if node.names[0].name in ("time", "signal")}
    assert timed == {"analysis/__init__.py", "claims/__init__.py"}


def test_no_kind_of_model_is_compared_as_a_string():
    """The reader of equations has kinds of its own, those of statements."""
    compared = [
        f"{path}:{node.lineno}"
        for path, node in nodes(ast.Compare)
        if path.parts[:2] != ("readers", "equations")
        and any(isinstance(part, ast.Constant) and part.value in KINDS for part in ast.walk(node))
    ]
    assert compared == []


@pytest.mark.parametrize("use", [symepi.analyze, symepi.check, symepi.compile, symepi.bifurcations])
def test_a_new_kind_is_unsupported_until_it_is_listed(monkeypatch, use):
    monkeypatch.setitem(KINDS, "dummy", replace(ODE, name="dummy"))
    model = replace(symepi.loads("dI/dt = beta*I*(1 - I) - gamma*I"), kind="dummy")
    with pytest.raises(symepi.InputError, match="does not support models of the kind dummy"):
        use(model)
