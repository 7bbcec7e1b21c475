"""Models that are built to break a hypothesis. Each right value is derived by hand, in the comment beside it."""

import json
import math
from dataclasses import replace
from pathlib import Path

import pytest
import sympy as sp

import symepi
from symepi import transforms

A, K, N, beta, c, e, gamma, mu, p, q, tau = sp.symbols("A K N beta c e gamma mu p q tau")
S, I, R0 = sp.symbols("S I R0")
SUSCEPTIBLES = "dS/dt = A - mu*S - beta*S*I"


def model(*equations, infected=("I",), **keys):
    lines = [f"infected = {json.dumps(list(infected))}", *(f"{key} = {value}" for key, value in keys.items())]
    return symepi.loads("\n".join([*lines, 'equations = """', *equations, '"""']))


def analysed(*equations, **keys):
    return symepi.analyze(model(*equations, **keys), budget=90)


def words(result):
    return " ".join(result.report().split())


def hypothesis(analysis, start):
    return next(h for h in analysis.derivation.next_generation.hypotheses if h.statement.startswith(start))


class TestTotals:
    def test_noise_that_moves_the_sum_leaves_no_total(self):
        found = analysed("dS = (gamma*I - beta*S*I)*dt", "dI = (beta*S*I - gamma*I)*dt + sigma*I*dW1")
        assert found.derivation.totals == ()
        assert "The drift conserves I + S, but the noise does not" in words(found)

    def test_noise_that_only_transfers_keeps_it(self):
        found = analysed("dS = (gamma*I - beta*S*I)*dt - sigma*S*I*dW1", "dI = (beta*S*I - gamma*I)*dt + sigma*S*I*dW1")
        assert [total.sum for total in found.derivation.totals] == [S + I]

    def test_a_counter_that_the_noise_depends_on_is_not_set_aside(self):
        assert analysed("dI = I*(1 - I)*dt + s*I*C*dW1", "dC = I*dt").derivation.set_aside == ()

    @pytest.mark.parametrize("leak", ["d*max(0, I - 100)", "I/10^15", "piecewise(d, N > 50, 0)*I"])
    def test_a_declared_total_with_a_leak_far_from_the_samples_is_not_used(self, leak):
        equations = "dS/dt = gamma*I - beta*S*I/N", f"dI/dt = beta*S*I/N - gamma*I - {leak}"
        leaking = model(*equations, totals='["S + I = N"]')
        found = symepi.analyze(leaking, budget=90)
        assert found.derivation.totals == ()
        assert "I + S = N is not used" in words(found)
        with pytest.raises(symepi.InputError, match="not shown to be conserved"):
            transforms.remove_total(leaking)

    def test_a_leak_that_the_plane_never_reaches_is_none(self):
        equations = "dS/dt = gamma*I - beta*S*I", "dI/dt = beta*S*I - gamma*I - d*max(0, I - 2*N)"
        assert len(analysed(*equations, totals='["S + I = N"]').derivation.totals) == 1


class TestBorders:
    @pytest.mark.parametrize("guard", ["I > 0", "beta*S*I > 0", "I != 0", "0 < I/2"])
    def test_a_guard_takes_the_jacobian_of_the_side_with_solutions(self, guard):
        incidence = f"piecewise(beta*S*I, {guard}, 0)"
        found = analysed(f"dS/dt = A - mu*S - {incidence}", f"dI/dt = {incidence} - gamma*I")
        assert sp.cancel(found.R0 - A * beta / (mu * gamma)) == 0
        assert found.equilibrium("disease-free").stable.subs({A: 1, mu: 1, gamma: 1, beta: 3}) == sp.false

    def test_a_jump_at_the_point_leaves_its_stability_unknown(self):
        """Constant treatment ends every small infection, whatever beta is. The side I <= 0 does not show that."""
        found = analysed(SUSCEPTIBLES, "dI/dt = beta*S*I - gamma*I - piecewise(h, I > 0, 0)")
        assert found.equilibrium("disease-free").stable is None and found.R0 is None
        assert "border of two cases" in words(found) and "come to rest on such a border" in words(found)

    def test_slopes_that_differ_at_the_point_leave_it_unknown(self):
        """Below K the susceptibles move away from it if c > mu; above K they always return."""
        found = analysed("dS/dt = mu*(K - S) - c*max(K - S, 0) - beta*S*I", "dI/dt = beta*S*I - gamma*I")
        assert found.equilibrium("disease-free").stable is None
        assert sp.cancel(found.R0 - beta * K / gamma) == 0  # the infected equation is smooth

    def test_a_kink_that_the_jacobian_does_not_feel_is_harmless(self):
        found = analysed("dS/dt = mu*(K - S) - beta*S*I", "dI/dt = beta*I*(S + c*max(K - S, 0)) - gamma*I")
        free = found.equilibrium("disease-free")
        assert not free.entry.meets_border
        assert [free.stable.subs({K: 1, gamma: 1, beta: b}) for b in (0.5, 2)] == [True, False]

    @pytest.mark.slow
    def test_special_values_on_a_border_are_excepted(self):
        """At these values I = 1 and S = 2, where r*I = cap."""
        values = "{ A = 4, mu = 1, beta = 1, gamma = 1, r = 1, cap = 1 }"
        found = analysed(SUSCEPTIBLES, "dI/dt = beta*S*I - gamma*I - min(r*I, cap)", values=values)
        assert any(point.entry.meets_border for point in found.equilibria)
        (on_border,) = (point for point in found.derivation.numbers.points if point.state["I"] == 1)
        assert on_border.type == "type unknown" and on_border.eigenvalues == ()


class TestPowersOfZero:
    EQUATIONS = "dS/dt = A - mu*S - beta*S*I^p", "dI/dt = beta*S*I^p - gamma*I"

    def test_a_slope_that_depends_on_the_power_is_not_called_undefined(self):
        text = words(analysed(*self.EQUATIONS))
        assert "0 is raised to the power p - 1" in text and "have no derivative" not in text

    def test_an_assumption_settles_it(self):
        assert analysed(*self.EQUATIONS, assume='["p > 1"]').equilibrium("disease-free").stable == sp.true

    def test_a_face_that_depends_on_the_power_is_not_dropped(self):
        found = analysed(*self.EQUATIONS, nonnegative='["p"]')
        assert any(line.startswith("the disease-free equilibria: 0 is raised") for line in found.unfinished)
        assert "no equilibrium without infection" not in words(found)


class TestInvariance:
    RELAPSE = SUSCEPTIBLES, "dI/dt = beta*S*I - (mu + gamma)*I + e*R", "dR/dt = gamma*I - (mu + e)*R"

    def test_relapse_from_an_uninfected_state_breaks_it(self):
        found = analysed(*self.RELAPSE)
        assert hypothesis(found, "where there is no infection").holds is False
        assert "[caution]" in words(found).partition("Equilibria")[0]

    def test_it_is_conditional_where_the_relapse_may_be_0(self):
        found = analysed(*self.RELAPSE, nonnegative='["e"]', values="{ A = 1, mu = 1, beta = 1, gamma = 1, e = 1 }")
        assert hypothesis(found, "where there is no infection").requires.subs(e, 0) == sp.true
        assert any("break the hypothesis" in line for line in found.derivation.numbers.provisos)

    def test_it_holds_once_that_state_is_infected(self):
        assert hypothesis(analysed(*self.RELAPSE, infected="IR"), "where there is no infection").holds


class TestEdges:
    @pytest.mark.parametrize(
        ("inflow", "keys", "where"),
        [("p", {"nonnegative": '["p"]'}, {p: 0}), ("(1 - p)*c", {"assume": '["p <= 1"]'}, {p: 1})],
    )
    def test_a_disease_free_point_without_immigration(self, inflow, keys, where):
        found = analysed(SUSCEPTIBLES, f"dI/dt = {inflow} + beta*S*I - gamma*I", **keys)
        (edge,) = found.derivation.edges
        assert (edge.name, dict(edge.where), dict(edge.point)) == ("disease-free", where, {S: A / mu, I: 0})
        assert sp.cancel(edge.R0 - A * beta / (mu * gamma)) == 0
        assert "has no equilibrium without infection" not in words(found)

    def test_immigration_that_is_always_there_leaves_none(self):
        found = analysed(SUSCEPTIBLES, "dI/dt = p + beta*S*I - gamma*I")
        assert "has no equilibrium without infection" in words(found) and not found.derivation.edges

    def test_a_formula_that_divides_by_the_parameter_does_not_cover_its_0(self):
        """Without deaths the endemic point is S = gamma/beta, I = A/gamma, and the susceptibles never rest."""
        found = analysed(SUSCEPTIBLES, "dI/dt = beta*S*I - gamma*I", nonnegative='["mu"]')
        values = {A: 1, beta: 1, gamma: 1, mu: 0}
        assert found.equilibrium("disease-free").feasible.subs(values) == sp.false
        assert found.equilibrium("endemic").feasible.subs(values) == sp.true

    @pytest.mark.parametrize(
        ("name", "zero"), [("ross_macdonald", "g"), ("cholera", "kappa_L"), ("sis_vaccine", "phi")]
    )
    @pytest.mark.slow
    def test_every_result_holds_where_a_parameter_is_0(self, against_numerics, name, zero):
        example = symepi.load(Path(__file__).parents[2] / "examples" / f"{name}.toml")
        zeros = (example.symbol(zero),)
        assert against_numerics(symepi.analyze(replace(example, nonnegative=zeros), budget=120), 2, zeros)

    def test_an_infinite_R0_is_not_above_1(self):
        """With no way out of I, it grows for ever."""
        found = analysed(SUSCEPTIBLES, "dI/dt = beta*S*I - (gamma + c)*I", nonnegative='["gamma", "c"]')
        conditions = sp.And.make_args(found.equilibrium("endemic").entry.feasible)
        assert sp.false in [found._in_full(part).subs({gamma: 0, c: 0}) for part in conditions if not part.has(R0)]

    def test_an_endemic_point_that_loses_a_state(self):
        equations = SUSCEPTIBLES, "dI/dt = beta*S*I - (gamma + q)*I", "dQ/dt = q*I - mu*Q"
        (edge,) = analysed(*equations, infected="IQ", nonnegative='["q"]').derivation.edges
        assert (edge.name, edge.point["Q"], edge.point["S"]) == ("boundary", 0, gamma / beta)

    def test_what_the_formulas_cover_is_not_repeated(self):
        incidence = "beta*S*I/(1 + c*I)"
        found = analysed(f"dS/dt = A - mu*S - {incidence}", f"dI/dt = {incidence} - gamma*I", nonnegative='["c"]')
        assert found.derivation.edges == () and not found.unfinished


class TestPointOfR0:
    GROUPS = (
        "S_1 -> I_1: S_1*(a*I_1/N_1 + b*I_2/N_2)",
        "S_2 -> I_2: S_2*(b*I_1/N_1 + a*I_2/N_2)",
        "I_1 -> R_1: gamma*I_1",
        "I_2 -> R_2: gamma*I_2",
    )
    KEYS = {
        "infected": ("I_1", "I_2"),
        "values": "{ a = 0.08, b = 0.06, gamma = 0.1, N_1 = 1000, N_2 = 1000 }",
        "initial": "{ S_1 = 699, I_1 = 1, R_1 = 300, S_2 = 1000, I_2 = 0, R_2 = 0 }",
    }

    @pytest.mark.parametrize(
        ("point", "expected"),
        [
            ('{ S_1 = "N_1", S_2 = "N_2", R_1 = 0, R_2 = 0 }', 1.4),  # (a + b)/gamma
            ('{ S_1 = "N_1", S_2 = "N_2" }', 1.4),
            ("{ R_1 = 0, R_2 = 0 }", 1.4),
            ("{ S_1 = 500, S_2 = 500, R_1 = 500, R_2 = 500 }", 0.7),
        ],
    )
    @pytest.mark.slow
    def test_the_named_point_of_a_closed_model_is_honoured(self, point, expected):
        numbers = analysed(*self.GROUPS, disease_free=point, **self.KEYS).derivation.numbers
        assert pytest.approx(expected) == numbers.R0

    @pytest.mark.parametrize(("low", "high"), [("A", "K"), ("K", "A")])
    def test_of_an_allee_threshold_and_a_capacity_it_is_the_capacity(self, low, high):
        equations = "dS/dt = r*S*(S/A - 1)*(1 - S/K) - beta*S*I", "dI/dt = beta*S*I - gamma*I"
        assert beta * sp.Symbol(high) / gamma == analysed(*equations, assume=f'["{low} < {high}"]').R0

    def test_without_it_everybody_is_susceptible(self):
        found = analysed(*self.GROUPS, **self.KEYS)
        assert pytest.approx(1.4) == found.derivation.numbers.R0
        assert "everybody is susceptible" in words(found)
        assert found.R0.free_symbols & {*found.model.states}  # the formula stays general

    def test_so_too_with_no_equation_for_the_recovered(self):
        keys = {"values": "{ beta = 0.002, gamma = 0.5 }", "initial": "{ S = 990, I = 10 }"}
        found = analysed("dS/dt = -beta*S*I", "dI/dt = beta*S*I - gamma*I", **keys)
        assert pytest.approx(4) == found.derivation.numbers.R0

    def test_a_named_point_that_is_no_equilibrium_is_honoured_with_a_caution(self):
        flows = "S -> I: beta*S*I/N", "S -> R: v*S", "I -> R: gamma*I"
        found = analysed(*flows, disease_free='{ S = "N", R = 0 }', values="{ beta = 3, gamma = 1, v = 1, N = 9 }")
        assert (beta / gamma, pytest.approx(3)) == (found.R0, found.derivation.numbers.R0)
        assert hypothesis(found, "the point that `disease_free` names").holds is False
        assert "stable iff R0" not in words(found)

    def test_a_survival_factor_is_a_positive_constant(self):
        found = analysed(
            SUSCEPTIBLES,
            "dE/dt = beta*S*I - exp(-mu*tau)*beta*S*I - mu*E",
            "dI/dt = exp(-mu*tau)*beta*S*I - gamma*I",
            infected="EI",
            values="{ A = 10, beta = 0.001, mu = 0.01, tau = 5, gamma = 0.2 }",
        )
        assert sp.simplify(found.R0 - A * beta * sp.exp(-mu * tau) / (mu * gamma)) == 0 and not found.unfinished
        endemic = found.derivation.numbers.points[-1].state
        assert endemic["S"] == pytest.approx(200 * math.exp(0.05))

    def test_it_stays_outside_an_absolute_value(self):
        found = analysed(SUSCEPTIBLES, "dI/dt = exp(-mu*tau)*beta*S*I + (q - gamma)*I")
        assert not found.R0.has(sp.re) and "error in symepi" not in words(found)
        assert found.R0.subs({A: 1, beta: 1, mu: 1, tau: 1, gamma: 3, q: 1}) == sp.exp(-1) / 2


class TestCallersSymbols:
    @staticmethod
    def declared(**assumptions):
        S, I, A, beta, gamma, mu, p = sp.symbols("S I A beta gamma mu p", **assumptions)
        rates = {S: A - mu * S - beta * S * I, I: p + beta * S * I - gamma * I}
        return symepi.Model.ode(rates, infected=[I], nonnegative=[p])

    def test_reports_do_not_depend_on_them(self):
        plain, positive = (symepi.analyze(self.declared(**kind), budget=90) for kind in ({}, {"positive": True}))
        derived = [json.loads(found.report("json")) | {"remarks": []} for found in (plain, positive)]
        assert derived[0] == derived[1]

    def test_conditions_keep_their_form(self):
        S, I, A, beta, gamma, mu = sp.symbols("S I A beta gamma mu", positive=True)
        sir = symepi.Model.ode({S: A - mu * S - beta * S * I, I: beta * S * I - gamma * I}, infected=[I])
        theorem = symepi.global_stability(sir, budget=90)
        assert theorem.endemic.start.free_symbols >= {I}
        assert "every non-negative solution." not in words(theorem).partition("ndemic")[2]

    def test_a_claim_that_sympy_has_decided_is_not_proved(self):
        declared = self.declared(positive=True)
        verdict = symepi.check(declared, declared.symbol("I") > 0, at="disease-free")
        assert verdict.undecided and "Pass it as text" in verdict.reason
