"""Each kind of model that needs handling of its own. Expected values are derived by hand."""

import pytest
import sympy as sp

import symepi

S, I, R, N, A, beta, gamma, mu, R0 = sp.symbols("S I R N A beta gamma mu R0")
SIR = "dS/dt = A - beta*S*I - mu*S; dI/dt = beta*S*I - (gamma + mu)*I"


def same(a, b):
    return sp.simplify(a - b) == 0


def test_results_are_in_the_callers_own_symbols():
    S, I, A, beta, gamma, mu = sp.symbols("S I A beta gamma mu", positive=True)
    model = symepi.Model.ode({S: A - beta * S * I - mu * S, I: beta * S * I - (gamma + mu) * I}, infected=[I])
    analysis = symepi.analyze(model, budget=120)
    endemic = analysis.equilibrium("endemic")
    assert same(analysis.R0, beta * A / (mu * (gamma + mu)))
    assert same(endemic.point[S], (gamma + mu) / beta) and endemic.point["S"] == endemic.point[S]
    assert endemic.feasible == (analysis.R0 > 1) and endemic.stable == sp.true
    assert same(endemic.characteristic_polynomial.all_coeffs()[1], beta * A / (gamma + mu))
    assert same(analysis.jacobian[1, 1], beta * S - gamma - mu)
    with pytest.raises(symepi.InputError, match="Did you mean endemic"):
        analysis.equilibrium("endemik")


def test_a_conserved_total_is_found_and_takes_the_users_name(analysed):
    analysis = analysed("dS/dt = -beta*S*I/N + gamma*I; dI/dt = beta*S*I/N - gamma*I; N = S + I", "I")
    endemic = analysis.equilibrium("endemic")
    assert [(t.sum, t.value) for t in analysis.derivation.totals] == [(S + I, N)]
    assert same(endemic.point[S], N * gamma / beta)
    assert endemic.stable == sp.true and endemic.characteristic_polynomial.degree() == 1


def test_a_continuum_is_one_entry_and_R0_is_given_on_it(analysed):
    analysis = analysed("dS/dt = -beta*S*I; dI/dt = beta*S*I - gamma*I; dR/dt = gamma*I", "I")
    (free,) = analysis.equilibria
    assert free.entry.free == (S,) and same(free.point[R], N - S) and free.stable == sp.false
    assert same(analysis.R0, beta * S / gamma)


def test_states_that_only_accumulate_are_set_aside(analysed):
    analysis = analysed(SIR + "; dC/dt = beta*S*I; dD/dt = mu*I", "I")
    assert [s.name for s in analysis.derivation.set_aside] == ["C", "D"]
    assert analysis.equilibrium("endemic").entry.feasible == (R0 > 1)


def test_a_model_that_depends_on_time_is_told_so(analysed):
    analysis = analysed(SIR.replace("beta", "beta*(2 + cos(t))"), "I")
    assert analysis.equilibria == () and "depend on time" in analysis.derivation.remarks[0]


def test_no_equilibrium_where_the_equations_are_not_defined(analysed):
    (only,) = analysed("dx/dt = r*x*log(K/x)").equilibria
    assert only.point["x"] == sp.Symbol("K")


def test_a_parameter_that_may_be_zero_does_not_spoil_the_threshold(analysed):
    analysis = analysed(SIR.replace("mu*S", "(mu + v)*S") + "; dV/dt = v*S - mu*V", "I", 'nonnegative = ["v"]')
    assert [e.entry.feasible for e in analysis.equilibria] == [sp.true, R0 > 1]


def test_the_models_own_R0_and_k1_stay_its_own(analysed, against_numerics):
    analysis = analysed(SIR.replace("beta", "R0*k1").replace("gamma", "x"), "I")
    assert same(analysis.R0, R0 * sp.Symbol("k1") * A / (mu * (sp.Symbol("x") + mu)))
    assert against_numerics(analysis)


def test_a_hypothesis_of_the_theorem_that_can_fail_is_said(analysed, against_numerics):
    analysis = analysed(SIR.replace("beta", "beta*(1 - e)"), "I")
    first = analysis.derivation.next_generation.hypotheses[0]
    assert not first.holds and first.requires == (sp.Symbol("e") <= 1)
    assert against_numerics(analysis, draws=6)


@pytest.mark.slow
def test_R0_with_no_closed_form_is_the_largest_root_of_a_polynomial(analysed):
    rows = [("x", "x + 2*y"), ("y", "3*x + y + z"), ("z", "y + 2*z")]
    analysis = analysed(";".join(f"d{s}/dt = ({force})*(1 - {s}) - g*{s}" for s, force in rows), "x y z")
    polynomial = [c.subs("g", 1) for c in analysis.derivation.next_generation.polynomial]
    assert analysis.R0 is None and polynomial == sp.Matrix([[1, 2, 0], [3, 1, 1], [0, 1, 2]]).charpoly().all_coeffs()
    largest = max(sp.Poly(polynomial, S).nroots())
    stable = analysis.equilibrium("trivial").stable
    assert stable.subs("g", largest + 0.01) and not stable.subs("g", largest - 0.01)


@pytest.mark.parametrize(
    ("equations", "infected", "more"),
    [
        ("dS/dt = A - b*exp(-m*I)*S*I - mu*S; dI/dt = b*exp(-m*I)*S*I - (mu + g)*I", "I", ""),
        ("dS/dt = A - mu*S - b*S*I/(1 + c*I^5) + g*I; dI/dt = b*S*I/(1 + c*I^5) - (mu + g)*I", "I", ""),
        ("dT/dt = s - d*T + r*T*(1 - T/K) - k*V*T; dI/dt = k*V*T - a*I; dV/dt = p*I - c*V", "I V", ""),
        ("dx/dt = s - d*x - b*x*v; dy/dt = b*x*v - a*y - p*y*z; dv/dt = k*y - u*v; dz/dt = c*y*z - h*z", "y v", ""),
        ("dX/dt = a*(1 - X)*Z - g*X; dY/dt = b*(1 - Y)*X - g*Y; dZ/dt = c*(1 - Z)*Y - g*Z", "X Y Z", ""),
        ("dx/dt = r*x*(1 - (x + a*y)/K); dy/dt = s*y*(1 - (y + b*x)/L)", "", ""),
        ("dS/dt = A - b*S*I - mu*S; dI/dt = b*S*I - mu*I - max(0, r*(I - c))", "I", ""),
        ("H[n+1] = l*H*exp(-a*P); P[n+1] = c*H*(1 - exp(-a*P))", "", ""),
        ("x[n+1] = r*x/(1 + x/K)^b", "", ""),
        ("S[n+1] = A + p*S*exp(-b*I); I[n+1] = p*S - p*S*exp(-b*I) + p*q*I", "I", 'assume = ["p < 1", "q < 1"]'),
    ],
)
@pytest.mark.exhaustive
def test_further_models_against_numerics(equations, infected, more, analysed, against_numerics):
    analysis = analysed(equations, infected, more)
    assert analysis.unfinished == () and against_numerics(analysis) >= 3


def test_an_incidence_that_is_multiplied_out_gives_the_usual_R0(analysed):
    assert same(analysed("dI/dt = beta*N*I - beta*I^2 - gamma*I", "I").R0, beta * N / gamma)


def test_values_on_the_border_are_typed_exactly(analysed):
    analysis = analysed("x[n+1] = r*x*(1 - x)", more="[values]\nr = 3")
    assert [point.type for point in analysis.derivation.numbers.points] == ["source", "non-hyperbolic"]


@pytest.mark.exhaustive
def test_a_long_chain_gets_R0_and_its_endemic_point():
    stages, betas, gammas = (sp.symbols(f"{name}1:30") for name in ("I", "beta", "gamma"))
    flows = [(None, S, A), (S, stages[0], S * sum(b * i for b, i in zip(betas, stages, strict=True)))]
    flows += [(a, b, g * a) for a, b, g in zip(stages, [*stages[1:], None], gammas, strict=True)]
    flows += [(state, None, mu * state) for state in (S, *stages)]
    analysis = symepi.analyze(symepi.Model.from_flows(flows, infected=stages), budget=60)
    assert analysis.R0.xreplace(dict.fromkeys(analysis.model.parameters, sp.S.One)) == 1 - sp.Rational(1, 2**29)
    assert analysis.equilibrium("disease-free").entry.stable == (R0 < 1)
    assert analysis.equilibrium("endemic").entry.feasible == (R0 > 1)


def test_with_no_time_nothing_is_claimed(analysed):
    analysis = analysed(SIR, "I", budget=0)
    assert analysis.unfinished and analysis.R0 is None and analysis.equilibria == ()


def test_an_R0_that_differs_between_cases_is_not_given_for_one_of_them(analysed, against_numerics):
    analysis = analysed(SIR.replace("beta*S", "beta*min(S, c)"), "I")
    assert analysis.R0 is None and "differs from one case" in analysis.unfinished[0]
    assert against_numerics(analysis, draws=6)


def test_a_population_that_breeds_by_itself_is_solved_first(analysed, against_numerics):
    equations = "S[n+1] = a*N/(1 + N) + g*S*exp(-b*I/N); I[n+1] = g*S*(1 - exp(-b*I/N)) + g*I; N = S + I"
    analysis = analysed(equations, "I", 'assume = ["g < 1", "a > 1 - g"]')
    assert analysis.unfinished == () and against_numerics(analysis)


def test_breeding_vectors_are_not_taken_for_the_infected():
    model = symepi.loads(
        """
        Sv' = r*(Sv + Iv)*(1 - Sv - Iv) - c*Sv*(Ih + q*R) - m*Sv
        Iv' = c*Sv*(Ih + q*R) - m*Iv
        Sh' = A - b*Sh*Iv - mu*Sh
        Ih' = b*Sh*Iv - (g + mu)*Ih
        R' = g*Ih - mu*R
        """
    )
    assert [state.name for state in model.infected] == ["Iv", "Ih", "R"]


def test_a_root_on_the_border_of_its_face_does_not_hide_the_others(analysed):
    equations = "H[n+1] = H*exp(1 - H/10 - P); P[n+1] = c*H*(1 - exp(-P))"
    interior = analysed(equations, more="[values]\nc = 1").derivation.numbers.points[-1]
    P = float(sp.nsolve(10 * (1 - S) * (1 - sp.exp(-S)) - S, S, 0.8))
    assert list(interior.state.values()) == pytest.approx([10 * (1 - P), P])


def test_a_class_that_none_leave_is_not_inferred_to_be_infected():
    model = symepi.loads("R' = g*I\nS' = -b*S*I\nI' = p*b*S*I - g*I\nAsymptomatic' = (1 - p)*b*S*I")
    assert [state.name for state in model.infected] == ["I"]
    assert S in symepi.analyze(model, budget=120).R0.free_symbols


def test_a_kink_in_the_parameters_alone_is_a_constant(analysed, against_numerics):
    analysis = analysed(SIR.replace("beta", "max(a, b)"), "I")
    assert same(analysis.R0, sp.Max(*sp.symbols("a b")) * A / (mu * (gamma + mu)))
    assert analysis.unfinished == () and against_numerics(analysis)


def test_no_point_is_written_in_an_R0_that_holds_a_state():
    """Without births the disease-free states form a continuum, and R0 holds S. At rest with I > 0, beta*S = gamma."""
    text = "infected = ['I']\nequations = '''\nS' = gamma*I - beta*S*I\nI' = beta*S*I - gamma*I - d*max(0, I - 9)\n'''"
    point = symepi.analyze(symepi.loads(text)).equilibrium("endemic").point
    assert point["S"] == sp.Symbol("gamma") / sp.Symbol("beta")
