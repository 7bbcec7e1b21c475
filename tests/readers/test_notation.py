"""Equations as people type or paste them give the model that is declared here with sympy."""

import pytest
import sympy as sp

from symepi import InputError, Model
from symepi.readers import loads
from symepi.readers.formula import parse_expression

S, I, R, N, A, t, h = sp.symbols("S I R N A t h")
Lambda, beta, gamma, mu, sigma = sp.symbols("Lambda beta gamma mu sigma")
SIR = {S: Lambda - beta * S * I / N - mu * S, I: beta * S * I / N - (gamma + mu) * I, R: gamma * I - mu * R}
STEP = {S: S + A - beta * S * I, I: I + beta * S * I - gamma * I}


def sir(head, state="{}"):
    lines = ["Lambda - beta*{S}*{I}/N - mu*{S}", "beta*{S}*{I}/N - (gamma + mu)*{I}", "gamma*{I} - mu*{R}"]
    names = {name: state.format(name) for name in "SIR"}
    return "\n".join(f"{head.format(name)} = {line.format(**names)}" for name, line in zip("SIR", lines, strict=True))


ALIGN = r"""
\begin{align}  % the model
  \frac{dS}{dt} &= \Lambda - \frac{\beta S I}{N} - \mu S, \label{eq:s} \\
  \frac{\mathrm{d}I}{\mathrm{d}t} &= \dfrac{\beta SI}{N} \nonumber \\
     &\quad - \left(\gamma + \mu\right) I, \\[2mm]
  \frac{d}{dt} R(t)
     &= \gamma \cdot I(t) - \mu\,R(t).
\end{align}
"""
ODE_FORMS = [
    *(sir(head) for head in ("d{}/dt", "{}'", "{}′", "d{}dt", "d{}_dt", "d/dt {}", "d{} / dt", "∂{}/∂t", "{}\u0307")),
    *(sir(head, "{}(t)") for head in ("{}'(t)", "d{}/dt", "d{}(t)/dt", "diff({}(t), t)", "{}(t)'")),
    sir("d{}/dtau", "{}(tau)"),
    "S' = Λ − β·S×I/N − μS\nI' = βSI/N – (γ+µ)I\nṘ = γ\u00a0I − μR",
    "𝑑𝑆/𝑑𝑡 = Λ − 𝛽𝑆𝐼/𝑁 − 𝜇𝑆\nI' = 𝛽𝑆𝐼/𝑁 − (𝛾 + 𝜇)𝐼\nR' = 𝛾𝐼 − 𝜇𝑅",
    "S' = Lambda - beta S I/N - mu S; I' = beta S I N^-1 - I(gamma + mu); R' = gamma I - 2mu R + mu R",
    "S' = Lambda\n  - beta*S*I/N -\n  mu*S  # births\nI' = (beta*S/N\n - gamma - mu)*I\n\nR' = gamma*I - mu*R",
    "S' = Lambda - beta*S*I/N - mu*S,   (1)\nI' = [beta*S/N - (gamma + mu)]*I    (2)\nR' = gamma*I - mu*R.",
    "-> S: Lambda\nS -> I: beta*S*I/N\nI → R: gamma I\nS -> : mu*S\nI -> 0: mu*I\nR --> ∅: mu*R",
    "f(x, y) = beta*x*y/N\nS' = Lambda - f(S, I) - mu*S\nI' = f(I, S) - k*I\nR' = gamma*I - mu*R\nwhere k = gamma + mu",
    "lambda(t) = beta*I(t)/N\nS' = Lambda - lambda(t)*S - mu*S\nI' = lambda S - (gamma + mu)*I\nR' = gamma*I - mu*R",
    ALIGN,
    r"$$\begin{cases}\dot{S} = \Lambda-\beta\frac{SI}{N}-\mu S\\ \dot I = \beta S\frac IN-(\gamma+\mu)I\\"
    r"R^{\prime} = \gamma{I}-\mu R\end{cases}$$",
    r"\[\left\{\begin{array}{lcl} S' &=& \Lambda-\beta SI/N-\mu S\\ I' &=& \beta SI/N-\gamma I-\mu I\\"
    r"R' &=& \gamma I-\mu R \end{array}\right.\]",
    f'equations = """{ALIGN}"""',
    f"equations = '''{ALIGN}'''",
    'equations = """' + ALIGN.replace("\\", "\\\\") + '"""',
]


@pytest.mark.parametrize("text", ODE_FORMS)
def test_forms_of_an_ode(assert_same, text):
    model = loads(text)
    assert_same(model, SIR)
    assert model.infected == (I,)


@pytest.mark.parametrize(
    ("following", "current"),
    [
        *(("{}[n+1]", "{}"), ("{}[n + 1]", "{}[n]"), ("{}(n+1)", "{}(n)"), ("{}[t+1]", "{}[t]"), ("{}(t+1)", "{}(t)")),
        *(("{}_{{n+1}}", "{}_n"), ("{}_{{t+1}}", "{}_{{t}}"), ("{}_(k+1)", "{}_k"), ("{}ₙ₊₁", "{}ₙ")),
        *(("{}^{{n+1}}", "{}^n"), ("{}^{{(n+1)}}", "{}^{{(n)}}")),
    ],
)
@pytest.mark.parametrize("product", ["beta*{s}*{i}", "β{s}{i}", r"\beta {s}{i}"])
def test_forms_of_a_map(assert_same, following, current, product):
    s, i = current.format("S"), current.format("I")
    new = product.format(s=s, i=i) if current != "{}_k" or product[0] != "b" else "beta*S_k*I_k"
    text = f"{following.format('S')} = {s} + A - {new}\n{following.format('I')} = {i} + {new} - gamma {i}"
    assert_same(loads(text), STEP, "map")


@pytest.mark.parametrize(
    "text",
    [
        "dI = (beta*I - I^2)*dt + (sigma*I)*dW1",
        "dI(t) = (beta I(t) - I(t)²) dt + sigma I(t) dW1(t)",
        "dI_t = beta*I_t*dt - I_t^2*dt + sigma*I_t*dW_t",
        r"\mathrm{d}I = I\left[(\beta - I)\,\mathrm{d}t + \sigma\,\mathrm{d}B_1(t)\right]",
        r"dI = (\beta I - I^2)dt + \sigma IdW",
    ],
)
def test_forms_of_an_sde(assert_same, text):
    model = loads(text)
    assert_same(model, {I: beta * I - I**2}, "sde")
    assert model.diffusion.tolist() == [[sigma * I]]


a, b, c, e, m, p, x = sp.symbols("a b c e m p x")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2mu", 2 * mu),
        ("mu(1 - p)^2", mu * (1 - p) ** 2),
        ("e^(-m I)", sp.exp(-m * I)),
        (r"a e^{-m\tau} b", a * b * sp.exp(-m * sp.Symbol("tau"))),
        ("e*a + e^2", e * a + e**2),
        ("-x^2", -(x**2)),
        ("a^b^c", a ** (b**c)),
        ("a/b/c - a/b*c", a / (b * c) - a * c / b),
        ("2^-1 x", x / 2),
        ("0.1 + 3e-3 + .5", sp.Rational(603, 1000)),
        ("3×10⁻³ x", 3 * x / 1000),
        ("|x - a| + ln(x)", abs(x - a) + sp.log(x)),
        (r"\sqrt{x} + \sqrt[3]{a} + \frac12 b", sp.sqrt(x) + sp.cbrt(a) + b / 2),
        (r"\min\{a, b\}", sp.Min(a, b)),
        (r"\beta_{hv} \tilde{\mu}_1 N_{\text{tot}}", sp.Mul(*sp.symbols("beta_hv mutilde_1 N_tot"))),
        ("β₁ + lambda + E + oo", sp.Add(*sp.symbols("beta1 lambda E oo"))),
        ("piecewise(a, t < 1, b, 1 <= t < 2, c)", sp.Piecewise((a, t < 1), (b, (t >= 1) & (t < 2)), (c, True))),
    ],
)
def test_expressions(text, value):
    found = parse_expression(text)
    assert found == value or all(found.subs(t, k) == value.subs(t, k) for k in range(4))


def test_tanh_is_written_with_exp():
    assert parse_expression("tanh(x)").subs(x, 0.3) == pytest.approx(0.2913126124515909)


@pytest.mark.parametrize(
    ("right", "code", "words"),
    [
        ("-beta*SI", "ambiguous", "product of S and I"),
        ("beta/N S", "ambiguous", "a/b c"),
        ("e^-m I", "ambiguous", "exponent"),
        ("-f(I)*S", "ambiguous", "function or a product"),
        ("-f(I/2)*S", "ambiguous", "function or a product"),
        ("-g(S, I)", "unknown-function", "no function g"),
        ("sqr(S + 1)", "unknown-function", "Did you mean sqrt"),
        ("erf(S + 1)", "unknown-function", "erf"),
        ("sin t", "syntax", "brackets"),
        ("-I(t - S)", "unsupported", "delays"),
        ("0,5*S", "decimal-comma", "comma"),
        ("(0,5*S)", "decimal-comma", "comma"),
        ("1 000", "syntax", "operator is missing"),
        ("(S + I", "syntax", "never closed"),
        ("S +", "syntax", "breaks off"),
        ("S < I", "syntax", "condition"),
        ("S $ I", "syntax", "no '='"),
        ("S @ I", "syntax", "commercial at"),
        (r"\bta S", "syntax", "Did you mean beta"),
        ("S/(I - I)", "not-finite", "divides by 0"),
        ("sqrt(-2)*S", "not-finite", "imaginary"),
        ("endemic(S)", "misplaced", "noise"),
        ("__import__('os')", "syntax", "derivative of one state"),
    ],
)
def test_what_is_ambiguous_or_wrong_names_its_cause_and_line(assert_refused, right, code, words):
    assert_refused(f"I' = -I\n\nS' = {right}", code, words)


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("S' = 1\nI[n+1] = I", "mixed-kinds"),
        ("S' = 1\nS' = 2", "duplicate"),
        ("S' = a\na = b\nb = a", "circular"),
        ("f(x) = f(x)\nS' = f(S)", "circular"),
        ("S'' = -S", "unsupported"),
        ("S[n+1] = S[n-1]", "unsupported"),
        ("S_{n+1} = S_{n-1}", "unsupported"),
        ("S[n+1] = exp(S[n+1])", "circular"),
        ("dS = S + S*dW1", "syntax"),
        ("dS = S*dt*dW1", "syntax"),
        ("dS/dt + dI/dt = 0", "syntax"),
        ("dS/dt = exp(dS/dt)", "circular"),
        ("S -> I", "bad-flow"),
        ("S -> E -> I: k", "bad-flow"),
        ("ΔS = -S", "no-equations"),
        ("", "no-equations"),
        ("t' = 1", "misplaced"),
        ("S' = -S\nmu*S", "syntax"),
    ],
)
def test_faulty_systems(text, code):
    with pytest.raises(InputError) as caught:
        loads(text)
    assert caught.value.code == code


def test_the_caret_points_at_the_fault_in_a_toml_string():
    with pytest.raises(InputError) as caught:
        loads('equations = "S\' = -p*S"\nassume = ["p < 1", "p ? 2"]')
    place = caught.value.place
    assert (place.line, place.text[place.column - 1]) == (2, "?")


def test_latex_letters_are_factors_and_the_reading_is_reported(assert_same):
    model = loads(r"\dot S_h = rS_h - \beta_hS_hI_{hv} - abS_h \\ \dot{I_{hv}} = -dI_{hv}")
    s, i, r, d, beta_h = sp.symbols("S_h I_hv r d beta_h")
    assert_same(model, {s: r * s - beta_h * s * i - a * b * s, i: -d * i})
    assert any("abS_h = a*b*S_h" in remark for remark in model.remarks)


@pytest.mark.parametrize("spelling", ["beta1", "beta_1"])
@pytest.mark.parametrize("written", ["β₁", r"\beta_1", r"\beta_{1}"])
def test_subscripts_follow_the_spelling_of_the_values(spelling, written):
    model = loads(f"equations = '''x' = -{written} x'''\n[values]\n{spelling} = 2")
    assert dict(model.values) == {sp.Symbol(spelling): 2}


def test_two_subscripts_do_not_run_together():
    assert len(loads(r"\dot x = m_{1,12} + m_{11,2} + m_{112}").parameters) == 3


def test_a_name_with_a_value_is_never_taken_apart():
    model = loads("equations = '''S' = -SI*S\nI' = -I'''\n[values]\nSI = 2")
    assert model.parameters == (sp.Symbol("SI"),)
    assert any("write S*I" in remark for remark in model.remarks)


def test_next_values_on_the_right_are_solved_for(assert_same):
    model = loads("S[n+1] = S + h*(A - beta*S[n+1]*I)\nI[n+1] = I + h*beta*S[n+1]*I")
    following = (S + h * A) / (1 + h * beta * I)
    assert_same(model, {S: following, I: I + h * beta * following * I}, "map")


def test_a_step_size_is_not_a_product_with_time():
    assert loads("x[n+1] = x - Δt x").autonomous


@pytest.mark.parametrize(
    ("text", "parameters"),
    [
        ("x' = cos(2*pi*t)", ()),
        ("x' = cos(w*t)\nw = 2π/365", ()),
        ("x' = pi - cos(pi*t)", ("pi",)),
        ("x' = pi", ("pi",)),
    ],
)
def test_pi_is_the_constant_only_inside_waves(text, parameters):
    assert tuple(map(str, loads(text).parameters)) == parameters


def test_plain_text_gives_values_and_initial_states():
    model = loads("infected: I\nS' = -beta*S*I\nI' = beta*S*I - I/5\nbeta = 0.3\nS(0) = 0.99, I(0) = 0.01")
    equations = {S: -beta * S * I, I: beta * S * I - I / 5}
    assert model == Model.ode(equations, infected=[I], values={beta: 0.3}, initial={S: 0.99, I: 0.01})
    assert not model.remarks


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x' = rx(1 - x)", "write r*x"),
        ("x_{n+1} = rx_n(1 - x_n)", "rx_n is read as one parameter"),
        ("x' = f(x + 2)", "is read as a product"),
        ("x' = -a x (3)", "number of its equation"),
        ("x' = e^2*x", "e is read as a parameter"),
        ("e' = e^(-e)", "e is also a name"),
        ("x[n+1] = x/n", "n is read as a parameter"),
    ],
)
def test_a_doubtful_reading_is_reported(text, words):
    assert any(words in remark for remark in loads(text).remarks)


def test_a_state_e_inside_a_number_is_ambiguous():
    with pytest.raises(InputError, match="may be a number"):
        loads("E' = 1\nI' = 2E-3I")


def test_an_escaped_new_line_before_u_is_not_the_letter_nu():
    assert len(loads(r'''equations = "x' = -x\nu' = x"''').states) == 2
