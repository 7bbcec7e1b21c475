"""Plain numerics to hold the sections against: they share nothing with the product but the model's equations."""

from functools import cached_property
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve

import symepi

EXAMPLES = Path(__file__).parents[3] / "examples"


class Numerics:
    """A model, given by the name of an example or by its equations."""

    def __init__(self, source, **keys):
        if "=" in source:
            header = "".join(f"{key} = {value!r}\n" for key, value in keys.items())
            self.model = symepi.loads(f'{header}equations = """\n{source.replace(";", chr(10))}\n"""')
        else:
            self.model = symepi.load(EXAMPLES / f"{source}.toml")
        self.states, self.parameters = self.model.states, self.model.parameters
        self.rng = np.random.default_rng(1)
        self._rhs = self.function(self.model.rhs)

    @cached_property
    def _jacobian(self):
        return self.function(sp.Matrix(self.model.rhs).jacobian(self.states).tolist())

    def function(self, formula, extra=()):
        """A function of the parameters, the states and the extra symbols, each as a sequence."""
        compiled = sp.lambdify([self.parameters, self.states, list(extra)], formula, "math", dummify=True)
        return lambda p, x=None, more=(): compiled(p, np.ones(len(self.states)) if x is None else x, more)

    def rhs(self, p, x):
        return np.array(self._rhs(p, x), float)

    def jacobian(self, p, x):
        return np.array(self._jacobian(p, x), float)

    def draws(self, condition, count, spread=1.5):
        """Admissible values of the parameters that meet a condition."""
        holds, found = self.function(sp.And(condition, *self.model.assume)), []
        for _ in range(20_000):
            if holds(p := np.exp(self.rng.uniform(-spread, spread, len(self.parameters)) - self.rng.random())):
                found.append(p)
            if len(found) == count:
                break
        assert found, f"no values meet {condition}"
        return found

    def inside(self, p, region, count):
        """States in a region that is given by linear relations, some of them near its walls."""
        parts = region.args if isinstance(region, sp.And) else [region] * (region != sp.true)
        parts = [*parts, *(sp.Eq(total.sum, total.value) for total in self.model.totals)]
        values, found = dict(zip(self.parameters, p, strict=True)), []
        rows = [(sp.sympify(part.lhs - part.rhs).xreplace(values), part.rel_op) for part in parts]
        rows = [
            (np.array([float(e.diff(s)) for s in self.states]), float(e.subs(dict.fromkeys(self.states, 0))), op)
            for e, op in rows
        ]
        for _ in range(count):
            x = np.exp(self.rng.uniform(-4, 2, len(self.states)))
            for weights, constant, operator in sorted(rows, key=lambda row: row[2] != "=="):
                if operator == "==" or (operator == "<=" and weights @ x + constant > 0):
                    x[weights != 0] *= -constant / (weights @ x) * (1 if operator == "==" else self.rng.random() ** 0.2)
            gaps = [(weights @ x + constant, operator) for weights, constant, operator in rows]
            found += [x] * all(abs(gap) < 1e-9 if op == "==" else gap <= 0 or ">" in op for gap, op in gaps)
        return found

    def orbit(self, p, x, until):
        """A row for each time."""
        if self.model.kind != "map":
            run = solve_ivp(
                lambda _, y: self.rhs(p, np.abs(y)) * np.where(y < 0, 0, 1) - np.minimum(y, 0),
                (0, until),
                x,
                "LSODA",
                rtol=1e-9,
                atol=1e-30,
            )
            return run.y.T
        rows = [np.array(x)]
        for _ in range(int(until)):
            rows.append(self.rhs(p, rows[-1]))
        return np.array(rows)

    def polished(self, p, x):
        """The equilibrium next to a point, with the same totals."""
        step = np.eye(len(x)) * (self.model.kind == "map")
        sums = [np.array([float(t.sum.diff(s)) for s in self.states]) for t in self.model.totals]

        def residual(y):
            return self.rhs(p, y) - step @ y + sum((w * (w @ (y - x)) for w in sums), np.zeros(len(x)))

        return fsolve(residual, x, xtol=1e-13, full_output=True)[0]


@pytest.fixture(scope="session")
def numerics():
    return Numerics
