import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

import symepi
from symepi.analysis.context import ModelContext
from symepi.analysis.goals import reach_equilibria
from symepi.budget import attempt, meter
from symepi.facts import Fact
from symepi.theorems.catalogue import THEOREMS


class Analysed:
    """A model, and what one theorem alone concludes of it. Any theorem may give the premises."""

    def __init__(self, equations, infected="I", **keys):
        lines = "".join(f"{key} = {value!r}\n" for key, value in keys.items())
        self.model = symepi.loads(f"infected = {infected.split()!r}\n{lines}equations = '''\n{equations}\n'''")
        meter.start_job()
        self.context = ModelContext(self.model)

    def by(self, theorem, goal, solve=False):
        """The fact, or None."""
        with attempt(30_000):
            self.context.threshold_alone()
            if solve:
                reach_equilibria(self.context)
            facts = self.context.facts
            facts.theorems = [t for t in THEOREMS if t is theorem or not isinstance(goal, t.concludes)]
            print(facts.prove(goal, thoroughly=True))  # why not, if the test fails
        found: list[Fact] = [fact for fact in facts.known(goal) if fact.tree.by == theorem.name]
        return found[0] if found else None

    def holds(self, condition, values):
        names = self.context.names
        R0 = {self.context.R0_symbol: names.expand(self.context.threshold.value)}
        return bool(names.expand(condition.xreplace(R0)).subs({sp.Symbol(k): v for k, v in values.items()}))

    def end(self, start, values, until=3000):
        """By scipy, or by iteration."""
        rates = sp.lambdify([self.model.states], [f.subs(values) for f in self.model.rhs])
        if self.model.traits.discrete_time:
            for _ in range(until):
                start = rates(start)
            return np.array(start)
        return solve_ivp(lambda _, x: rates(x), (0, until), start, "LSODA", rtol=1e-9, atol=1e-12).y[:, -1]


@pytest.fixture(scope="session")
def analysed():
    return Analysed
