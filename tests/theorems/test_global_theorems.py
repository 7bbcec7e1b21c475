"""Each theorem where it applies, held against runs, and where one of its hypotheses fails."""

import numpy as np
import pytest
import sympy as sp

from symepi.facts.propositions import Absent, DiseaseFreeAttracts, EndemicAttracts, Exists
from symepi.theorems.catalogue import THEOREMS
from symepi.theorems.cooperative_endemic import cooperative
from symepi.theorems.coppel import coppel
from symepi.theorems.hofbauer_saturated_equilibrium import saturated_equilibrium
from symepi.theorems.hofbauer_so import repelling_boundary
from symepi.theorems.invariant_basin import AttractsRegion, invariant_basin
from symepi.theorems.kamke_comparison import kamke
from symepi.theorems.lasalle import lasalle
from symepi.theorems.li_muldowney import compound_matrices
from symepi.theorems.perron_frobenius import perron_frobenius
from symepi.theorems.shuai_van_den_driessche import linear_function
from symepi.theorems.uniform_persistence import Persistent, acyclic_boundary

pytestmark = pytest.mark.slow
R0 = sp.Symbol("R0")

SEIR = "S' = A - beta*S*I - mu*S\nE' = beta*S*I - (sigma + mu)*E\nI' = sigma*E - (gamma + mu)*I"
# With a leaky vaccine, endemic points can exist below the threshold.
VACCINE = (
    "S' = A - beta*S*I - (phi + mu)*S + gamma*I\nV' = phi*S - s*beta*V*I - mu*V\nI' = beta*(S + s*V)*I - (gamma + mu)*I"
)
BACKWARD = {"A": 100, "beta": 8, "gamma": 199, "mu": 1, "phi": 18, "s": sp.Rational(1, 10)}
# Without infection, S has an Allee effect: it dies out from below `a`, and the infection with it.
ALLEE = "S' = r*S*(S - a)*(1 - S) - beta*S*I\nI' = beta*S*I - mu*I"
UNBOUNDED = "S' = A - beta*S*I - mu*S\nI' = beta*S*I + r*I^2 - gamma*I"
IMMIGRATION = "S' = A - beta*S*I - mu*S\nI' = B + beta*S*I - (gamma + mu)*I"
STRAINS = "S' = A - b*S*I - c*S*J - mu*S\nI' = b*S*I - mu*I\nJ' = c*S*J - mu*J"


def test_every_theorem_names_its_source():
    assert [theorem.name for theorem in THEOREMS if not theorem.citation] == []


class TestInvariantBasin:
    """At these values the disease-free point (100/19, 1800/19, 0) is stable, beside a stable endemic one."""

    NUMBERS = VACCINE.replace("beta", "8").replace("gamma", "199").replace("phi", "18").replace("mu", "1")
    NUMBERS = NUMBERS.replace("A", "100").replace("s*", "0.1*")

    def attracts(self, analysed, *limits):
        region = tuple(state <= sp.Rational(limit) for state, limit in zip(sp.symbols("S V I"), limits, strict=True))
        model = analysed(self.NUMBERS)
        fact = model.by(invariant_basin, AttractsRegion(region))
        return model, fact is not None and bool(model.context.names.expand(fact.condition))

    def test_a_small_box_is_drawn_to_the_point(self, analysed):
        model, is_proved = self.attracts(analysed, 7, 126, "1/10")
        assert is_proved
        assert model.end([7, 126, 0.1], {}, 100) == pytest.approx([100 / 19, 1800 / 19, 0], abs=1e-6)

    def test_not_a_box_that_solutions_leave(self, analysed):
        assert not self.attracts(analysed, 7, 20, "1/10")[1]  # V rises through 20

    def test_not_a_box_that_holds_an_endemic_point(self, analysed):
        model, is_proved = self.attracts(analysed, 2000, 36000, 100)
        assert model.end([10, 10, 80], {}, 100)[2] > 1 and not is_proved


def test_a_leaky_vaccine_without_loss_of_immunity_has_a_sharp_threshold(analysed):
    """S and V stay below their disease-free levels, and the dose response below its tangent."""
    force = "(b*B/(K + B) + h*I)"
    equations = f"S' = (1 - p)*A - {force}*S - (phi + mu)*S + c*V\nV' = p*A + phi*S - s*{force}*V - (c + mu)*V\n"
    equations += f"I' = {force}*(S + s*V) - (g + mu)*I\nT' = g*I - (r + mu)*T\nR' = r*T - mu*R\nB' = x*(I + T) - d*B"
    fact = analysed(equations, "I T B", assume=["p < 1", "s < 1"]).by(linear_function, DiseaseFreeAttracts())
    assert fact.condition == (R0 <= 1)


class TestKamkeComparison:
    def test_the_bound_keeps_clear_of_a_backward_branch(self, analysed):
        model = analysed(VACCINE, assume=["s < 1"])
        condition = model.by(kamke, DiseaseFreeAttracts()).condition
        assert model.holds(R0 < 1, BACKWARD)
        assert model.end([10, 10, 80], BACKWARD, 100)[2] > 1
        assert not model.holds(condition, BACKWARD)
        safe = BACKWARD | {"beta": sp.Rational(19, 10)}  # beta*A/mu < gamma + mu
        assert model.holds(condition, safe)
        assert model.end([10, 10, 80], safe, 100)[2] < 1e-9

    def test_patches_whose_bound_has_no_closed_form(self, analysed):
        """The infected move round a ring, so a patch may come to hold more than its own births give."""
        patch = "S{0}' = A - b{0}*S{0}*I{0} - S{0} + g*I{0}\nI{0}' = b{0}*S{0}*I{0} - (g + 1 + m)*I{0} + m*I{1}\n"
        model = analysed("".join(patch.format(k, (k + 1) % 3) for k in range(3)), "I0 I1 I2")
        condition = model.by(kamke, DiseaseFreeAttracts()).condition
        low = {"A": 1, "g": 1, "m": 1, "b0": 0.6, "b1": 0.5, "b2": 0.4}  # 3*A*b < g + 1
        assert condition.subs(model.context.names.definitions).subs(low)
        assert model.end([1, 1, 0, 3, 2, 0], low)[1::2].max() < 1e-9
        assert not condition.subs(model.context.names.definitions).subs(low | {"b0": 9})

    @pytest.mark.parametrize("equations", [UNBOUNDED, ALLEE, IMMIGRATION])
    def test_a_hypothesis_fails(self, analysed, equations):
        assert not analysed(equations, assume=["a < 1"] * (equations == ALLEE)).by(kamke, DiseaseFreeAttracts())


class TestUniformPersistence:
    def test_it_needs_no_stable_endemic_point(self, analysed):
        assert analysed(VACCINE, assume=["s < 1"]).by(acyclic_boundary, Persistent()).condition == (R0 > 1)

    def test_the_face_without_infection_has_another_attractor(self, analysed):
        model, values = analysed(ALLEE, assume=["a < 1"]), {"r": 1, "a": 0.5, "beta": 5, "mu": 1}
        assert model.end([0.4, 0.1], values)[1] < 1e-9  # although R0 = 5
        assert not model.by(acyclic_boundary, Persistent())

    def test_solutions_are_not_bounded(self, analysed):
        assert not analysed(UNBOUNDED).by(acyclic_boundary, Persistent())


class TestPersistenceInMaps:
    SIR = "S[n+1] = (1 - a)*S - b*S*I + a\nI[n+1] = (1 - a - c)*I + b*S*I\nR[n+1] = (1 - a)*R + c*I"

    def test_sir(self, analysed):
        model, values = analysed(self.SIR, assume=["a + c < 1", "a + b < 1"]), {"a": 0.1, "b": 0.5, "c": 0.1}
        assert model.holds(model.by(repelling_boundary, Persistent()).condition, values)
        assert model.end([0.5, 1e-9, 0], values)[1] > 0.1

    def test_the_infection_vanishes_in_one_step(self, analysed):
        """Where all are infected, all recover and none is left to infect."""
        model = analysed("S[n+1] = S - b*S*I + I\nI[n+1] = b*S*I", totals=["S + I = 2"], assume=["b < 1"])
        assert model.end([0, 2], {"b": 0.9}, 2)[1] == 0
        assert not model.by(repelling_boundary, Persistent())

    def test_the_face_without_infection_is_at_rest(self, analysed):
        model = analysed("S[n+1] = S - b*S*I\nI[n+1] = (1 - c)*I + b*S*I", assume=["c < 1"])
        assert not model.by(repelling_boundary, Persistent())


class TestSaturatedEquilibrium:
    def test_an_endemic_point_exists(self, analysed):
        assert analysed(SEIR, "E I").by(saturated_equilibrium, Exists("endemic")).condition == (R0 > 1)

    def test_the_infection_may_be_of_one_strain(self, analysed):
        assert not analysed(STRAINS, "I J").by(saturated_equilibrium, Exists("endemic"))

    def test_solutions_are_not_bounded(self, analysed):
        assert not analysed(UNBOUNDED).by(saturated_equilibrium, Exists("endemic"))


class TestPerronFrobenius:
    def test_no_endemic_point_below_the_threshold(self, analysed):
        assert analysed(SEIR, "E I").by(perron_frobenius, Absent("endemic")).condition == (R0 <= 1)

    def test_infection_spreads_more_at_an_endemic_point(self, analysed):
        model = analysed(VACCINE, assume=["s < 1"])
        found = model.by(perron_frobenius, Absent("endemic"))
        assert not found or not model.holds(found.condition, BACKWARD)


class TestCooperativeModels:
    TOTALS = {"totals": ["u + x = 1", "v + y = 1"]}

    @staticmethod
    def groups(first, second):
        return f"x' = {first} - g*x\nu' = g*x - ({first})\ny' = {second} - h*y\nv' = h*y - ({second})"

    def test_two_groups(self, analysed):
        model = analysed(self.groups("u*(a*x + b*y)", "v*(c*x + d*y)"), "x y", **self.TOTALS)
        values = {"a": 1, "b": 2, "c": 1, "d": 0.5, "g": 1, "h": 1}
        assert model.holds(model.by(cooperative, EndemicAttracts()).condition, values)
        assert model.end([1e-3, 0.999, 0.9, 0.1], values) == pytest.approx(model.end([0.9, 0.1, 1e-3, 0.999], values))

    def test_growth_is_not_sublinear(self, analysed):
        model = analysed(self.groups("u*(a*x + b*y + k*y^2)", "v*(c*x + k*x^2)"), "x y", **self.TOTALS)
        assert not model.by(cooperative, EndemicAttracts())

    def test_one_group_hinders_the_other(self, analysed):
        model = analysed(self.groups("u*(a*x + b*y)", "v*(c*x*(1 - x) + d*y)"), "x y", **self.TOTALS)
        assert not model.by(cooperative, EndemicAttracts())


class TestCompoundMatrices:
    SATURATED = SEIR.replace("beta*S*I", "beta*S*I/(1 + a*I)")

    def test_seir_with_saturation(self, analysed):
        """Li and Muldowney's own example is of this kind."""
        model = analysed(self.SATURATED, "E I")
        values = {"A": 1, "beta": 3, "a": 1, "mu": 0.1, "sigma": 1, "gamma": 1}
        assert model.holds(model.by(compound_matrices, EndemicAttracts(), solve=True).condition, values)
        assert model.end([1, 1e-3, 1e-3], values) == pytest.approx(model.end([0.1, 5, 3], values), rel=1e-5)

    def test_a_model_that_cycles(self, analysed):
        """Three stages of immunity give a Hopf bifurcation (Hethcote, Stech and van den Driessche 1981)."""
        equations = "S' = e*W - beta*S*I\nI' = beta*S*I - g*I\nU' = g*I - e*U\nV' = e*U - e*V\nW' = e*V - e*W"
        model = analysed(equations, totals=["S + I + U + V + W = 1"])
        assert not model.by(compound_matrices, EndemicAttracts(), solve=True)

    def test_the_endemic_point_is_not_alone(self, analysed):
        model = analysed(VACCINE, assume=["s < 1"])
        found = model.by(compound_matrices, EndemicAttracts(), solve=True)
        assert not found or not model.holds(found.condition, BACKWARD)


class TestCoppel:
    LOGISTIC = "S[n+1] = S - beta*S*I + gamma*I\nI[n+1] = I + beta*S*I - gamma*I"
    KEYS = {"totals": ["S + I = 1"], "assume": ["gamma < 1"]}

    def test_an_increasing_map(self, analysed):
        equations = "S[n+1] = S*exp(-beta*I) + gamma*I\nI[n+1] = S*(1 - exp(-beta*I)) + (1 - gamma)*I"
        model, values = analysed(equations, **self.KEYS), {"beta": 2, "gamma": 0.5}
        assert model.holds(model.by(coppel, EndemicAttracts()).condition, values)
        assert model.end([0.99, 0.01], values) == pytest.approx(model.end([0.01, 0.99], values))

    def test_the_period_doubles(self, analysed):
        model = analysed(self.LOGISTIC, **self.KEYS)
        condition = model.by(coppel, EndemicAttracts()).condition
        assert model.holds(condition, {"beta": 1.2, "gamma": 0.5})
        doubled = {"beta": 3, "gamma": 0.9}
        assert abs(model.end([0.9, 0.1], doubled, 1000) - model.end([0.9, 0.1], doubled, 1001)).max() > 0.05
        assert not model.holds(condition, doubled)

    def test_two_infected_states(self, analysed):
        equations = "S[n+1] = S - b*S*I + g*I\nE[n+1] = E + b*S*I - s*E\nI[n+1] = I + s*E - g*I"
        assert not analysed(equations, "E I", totals=["S + E + I = 1"]).by(coppel, EndemicAttracts())


def test_with_immigration_the_endemic_point_always_attracts(analysed):
    model, values = analysed(IMMIGRATION), {"A": 1, "B": 0.01, "beta": 0.1, "gamma": 1, "mu": 0.2}
    assert model.by(lasalle, EndemicAttracts(), solve=True).condition == sp.true
    assert np.allclose(model.end([9, 1e-6], values), model.end([1e-3, 5], values))
