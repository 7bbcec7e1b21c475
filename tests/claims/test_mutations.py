"""Slips are put into true claims. No mutant that numerics show false may be proved, and every refutation must stand.

The numerics share nothing with the checker: the equilibria and R0 are written out here, and numpy gives the rest.
"""

import re
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp

import symepi
from symepi.model import Claim

TRUE = {
    "sir": [
        ("endemic", "S = (gamma + mu)/beta and I = A/(gamma + mu) - mu/beta"),
        ("endemic", "trace = -mu*R0 and det = beta*A - mu*(gamma + mu)"),
        ("endemic", "exists iff beta*A > mu*(gamma + mu)"),
        ("endemic", "trace^2 > 4*det if mu*R0^2 > 4*(gamma + mu)*(R0 - 1)"),
        ("disease-free", "saddle iff R0 > 1"),
    ],
    "seir": [
        ("disease-free", "stable iff beta*sigma < (sigma + mu)*(gamma + mu)"),
        ("endemic", "stable and coeff(1) = sigma + gamma + 2*mu + mu*R0"),
    ],
    "prey": [("interior", "unstable iff K > 1 + 2*x"), ("interior", "exists iff K*(e - m) > m")],
    "delayed": [("interior", "stable iff r < 2"), ("interior", "source if r - 1 > 1")],
    "vector": [("trivial", "sqrt(a*b) < (r + g)/2 if stable")],
}
POINTS = {
    ("sir", "endemic"): lambda A, beta, gamma, mu: [(gamma + mu) / beta, A / (gamma + mu) - mu / beta],
    ("sir", "disease-free"): lambda A, beta, gamma, mu: [A / mu, 0],
    ("seir", "disease-free"): lambda beta, gamma, mu, sigma: [1, 0, 0],
    ("seir", "endemic"): lambda beta, gamma, mu, sigma: [
        (S := (sigma + mu) * (gamma + mu) / (beta * sigma)),
        (E := mu * (1 - S) / (sigma + mu)),
        sigma * E / (gamma + mu),
    ],
    ("prey", "interior"): lambda K, e, m, r: [(x := m / (e - m) if e != m else -2), r * (1 - x / K) * (1 + x)],
    ("delayed", "interior"): lambda r: [1 - 1 / r] * 2,
    ("vector", "trivial"): lambda a, b, g, r: [0, 0],
}
R0 = {
    "sir": lambda A, beta, gamma, mu: beta * A / (mu * (gamma + mu)),
    "seir": lambda beta, gamma, mu, sigma: beta * sigma / ((sigma + mu) * (gamma + mu)),
}
SLIPS = [
    *((" + ", " - "), (" - ", " + "), ("*", "/"), ("/", "*"), ("= -", "= ")),  # signs and factors
    *((" + mu", ""), (" - 1", ""), ("1 + ", ""), ("2*", ""), ("4*", "3.9*"), ("^2", ""), ("gamma", "mu")),  # terms
    *((" < ", " > "), (" > ", " < "), (" < ", " <= "), (" > ", " >= "), (" if ", " iff "), (" if ", " only if ")),
    *(("unstable", "stable"), ("saddle", "source"), ("source", "saddle")),
]


def mutants(says):
    found = (says[: m.start()] + new + says[m.end() :] for old, new in SLIPS for m in re.finditer(re.escape(old), says))
    return list(dict.fromkeys(found))


def names_at(name, model, at, values):
    """Every name of the claim language, with the equilibrium's if it is feasible."""
    names = {p.name: value for p, value in zip(model.parameters, values, strict=True)}
    names |= {"R0": R0[name](*values)} if name in R0 else {}
    point = POINTS[name, at](*values)
    if at in ("endemic", "interior") and min(point) <= 0:
        return names | {"exists": False}
    at_point = dict(zip((*model.states, *model.parameters), map(sp.S, (*point, *values)), strict=True))
    roots = np.linalg.eigvals(np.array(sp.Matrix(model.rhs).jacobian(model.states).xreplace(at_point), dtype=float))
    sides = abs(roots) - 1 if model.kind == "map" else roots.real
    inside, outside = sides < -1e-9, sides > 1e-9
    words = {"exists": True, "stable": inside.all(), "unstable": outside.any(), "source": outside.all()}
    words |= {"saddle": inside.any() and outside.any() and (inside | outside).all()}
    words |= {"trace": roots.sum().real, "det": roots.prod().real, "coeff": lambda k: np.poly(roots)[k].real}
    return names | words | {s.name: value for s, value in zip(model.states, point, strict=True)}


def fails(says, names):
    def compared(match):
        left, operator, right = match.groups()
        return f" sign({left}, {right}) {operator.replace(' = ', '==')} 0 "

    def sign(a, b):
        return 0 if abs(a - b) <= 1e-10 * max(abs(a), abs(b)) + 1e-14 else 1 if a > b else -1

    def truth(text):
        parts = (re.sub(r"(.+)( [<>]=? | = )(.+)", compared, part) for part in text.replace("^", "**").split(" and "))
        return all(eval(part, {"sqrt": lambda x: float(x) ** 0.5, "sign": sign}, names) for part in parts)

    if not names["exists"] and "exists" not in says:
        return False
    left, link, right = [*re.split(r" (only if|iff|if) ", says), "", "True"][:3]
    try:
        left, right = truth(left), truth(right)
    except ZeroDivisionError:
        return False
    return {"iff": left != right, "only if": left and not right}.get(link, right and not left)


@pytest.mark.parametrize("name", TRUE)
@pytest.mark.slow
def test_no_false_mutant_is_proved(models, name):
    model, rng = models[name], np.random.default_rng(1)
    draws = [[Fraction(f"{10 ** rng.uniform(-1.3, 1.3):.2g}") for _ in model.parameters] for _ in range(120)]
    samples = {at: [names_at(name, model, at, values) for values in draws] for at, _ in TRUE[name]}
    listed = [(at, text) for at, says in TRUE[name] for text in (says, *mutants(says))]
    claims = tuple(Claim(says, id=str(k), at=at) for k, (at, says) in enumerate(listed))
    false = refuted = 0
    for (at, says), result in zip(listed, symepi.check(replace(model, claims=claims), budget=120), strict=True):
        assert not any("internal" in remark for remark in result.remarks)
        if any(fails(says, names) for names in samples[at]):
            false, refuted = false + 1, refuted + (result.verdict == "refuted")
            assert result.verdict in ("refuted", "supported"), says
        if result.verdict == "refuted":
            values = [Fraction(str(result.counterexample[p])) for p in model.parameters]
            assert fails(says, names_at(name, model, at, values)), says
        if (at, says) in TRUE[name]:
            assert result.verdict == "proved", says
    assert refuted == false >= len(TRUE[name])
