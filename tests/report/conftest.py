import shutil
import subprocess
from types import SimpleNamespace

import pytest
import sympy as sp

import symepi
from symepi.model.records import ByName
from symepi.results.analysis import (
    Condition,
    Derivation,
    Entry,
    Factor,
    Hypothesis,
    NextGeneration,
    Numbers,
    NumericPoint,
)


@pytest.fixture
def sir():
    """SIR with births and its derivation, worked by hand."""
    S, I, A, beta, gamma, mu, R0, k1, a1, a2 = sp.symbols("S I A beta gamma mu R0 k1 a1 a2")
    values = {A: 2, beta: sp.Rational(1, 20), gamma: sp.Rational(2, 5), mu: sp.Rational(1, 10)}
    rates = {S: A - beta * S * I - mu * S, I: beta * S * I - (gamma + mu) * I}
    model = symepi.Model.ode(rates, infected=[I], values=values, initial={S: 19, I: 1}, name="SIR")
    free = Entry(
        "disease-free",
        (S,),
        ByName({S: A / mu, I: sp.S.Zero}),
        sp.true,
        factors=(Factor((sp.S.One, mu)), Factor((sp.S.One, k1 * (1 - R0)))),
        eigenvalues=(-mu, k1 * (R0 - 1)),
        conditions=(Condition(k1 * (1 - R0) > 0, "equivalent", "positive factors", R0 < 1),),
        stable=R0 < 1,
    )
    endemic = Entry(
        "endemic",
        (S, I),
        ByName({S: k1 / beta, I: mu * (R0 - 1) / beta}),
        R0 > 1,
        definitions=ByName({a1: mu + beta * I, a2: beta * k1 * I}),
        jacobian=sp.ImmutableMatrix([[-mu - beta * I, -k1], [beta * I, 0]]),
        characteristic_polynomial=(sp.S.One, a1, a2),
        criterion="Routh-Hurwitz",
        conditions=tuple(Condition(a > 0, "always", "positive coefficients") for a in (a1, a2)),
        stable=sp.true,
    )
    generation = NextGeneration(
        (I,),
        ByName({I: beta * S * I}),
        free.point,
        sp.ImmutableMatrix([[A * beta / mu]]),
        sp.ImmutableMatrix([[k1]]),
        A * beta / (mu * k1),
        hypotheses=(Hypothesis("F has no negative entry", True),),
    )
    point = NumericPoint(1, ByName({S: 10.0, I: 2.0}), (-0.1 + 0.2j, -0.1 - 0.2j), "stable focus")
    derivation = Derivation(
        (S, I),
        model.parameters,
        definitions=ByName({k1: gamma + mu}),
        jacobian=sp.ImmutableMatrix(model.rhs).jacobian([S, I]),
        next_generation=generation,
        entries=(free, endemic),
        numbers=Numbers(model.values, 2.0, (point,)),
    )
    return SimpleNamespace(model=model, _plain=derivation)


@pytest.fixture
def pdflatex(tmp_path):
    """Compiles a document and returns its log."""
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")

    def run(source):
        (tmp_path / "report.tex").write_text(source, encoding="utf-8")
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "report.tex"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120, check=False)
        log = (tmp_path / "report.log").read_text(encoding="latin-1")
        assert done.returncode == 0, log[-1500:]
        return log

    return run
