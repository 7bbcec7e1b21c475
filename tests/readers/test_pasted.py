"""Equations as publishers' pages, PDFs and programs give them: the model of the clean form, or a named cause."""

import re

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symepi import Model, check, loads
from symepi.cli import main

S, I, R, N, A, h, m = sp.symbols("S I R N A h m")
beta, gamma, mu = sp.symbols("beta gamma mu")
SIS = {S: A - beta * S * I - mu * S, I: beta * S * I - (gamma + mu) * I}


ROWS = r"A - \beta SI - \mu S", r"\beta SI - (\gamma + \mu) I"
HEADS = [
    *(r"\dv{X}{t}", r"\frac{\dd X}{\dd t}", r"{dX \over dt}", r"{\frac {dX}{dt}}", r"\frac{{dX}}{{dt}}"),
    *(r"\frac{{{\text{d}}X}}{{{\text{d}}t}}", r"\frac{{\rm d}{X}(t)}{{\rm d}t}", r"{\dot X}", r"{X}^{\prime }(t)"),
    *(r"\frac{d}{dt}\left(X\right)", r"\frac{\mathrm{d}}{\mathrm{d}t}X\left( t \right)"),
]
FRAMES = [
    r"{\displaystyle {\begin{aligned}ONE\\[8pt]TWO.\end{aligned}}}",
    r"{\displaystyle \left\{{\begin{aligned}&ONE,\\[6pt]&TWO\end{aligned}}\right.}",
    r"$$\left\{ \begin{gathered} ONE \hfill \\ TWO \hfill \\ \end{gathered} \right.$$",
    r"\left\{ {\begin{array}{*{20}{l}} {ONE}\\ {TWO} \end{array}} \right.",
    r"\left. \begin{array}{l} ONE, \vspace{2mm}\\ TWO \end{array} \right\}",
    r"\left\{ \matrix{ ONE \cr TWO \cr} \right.",
    r"\begin{cases} ONE, & t > 0, \\ TWO, \quad t \ge 0, \\ S(0) > 0,\ I(0) \geq 0. \end{cases}",
]


@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize("head", HEADS)
def test_a_system_in_latex(assert_same, frame, head):
    one, two = (f"{head.replace('X', state)} = {row}" for state, row in zip("SI", ROWS, strict=True))
    assert_same(loads(frame.replace("ONE", one).replace("TWO", two)), SIS)


x, sigma_1, beta_1, I_h, p = sp.symbols("x sigma_1 beta_1 I_h p")


@pytest.mark.parametrize(
    ("right", "value"),
    [
        (r"\beta _1 I _{h}", beta_1 * I_h),
        (r"{\beta }_{1}{I}_{h}^{2}", beta_1 * I_h**2),
        (r"\sigma^2_1 I^{p}_h", sigma_1**2 * I_h**p),
        (r"I^p_h\beta _1x", I_h**p * beta_1 * x),
        (r"\beta{\rm e}^{-mx} + {e^{ - mx}} + {\text{e}}^{x}", (beta + 1) * sp.exp(-m * x) + sp.exp(x)),
        (r"A \textcolor{red}{- \mu x} {\color{blue} + m}", A - mu * x + m),
        (r"A - \underbrace{\mu x}_{\text{natural deaths}} + \overbrace{m}^{in}", A - mu * x + m),
        (r"{A + m \over 1 + x} - {A + m}^2", (A + m) / (1 + x) - (A + m) ** 2),
        (r"\beta^* x + \beta_1^{\ast} + \beta^{\star}_1", sp.Symbol("beta_star") * x + 2 * sp.Symbol("beta_1_star")),
        (r"\beta' x - \beta^{\prime}", sp.Symbol("beta_prime") * (x - 1)),
        (r"\mu x_t", mu * x),
        (r"\mu x_t x", mu * x * sp.Symbol("x_t")),
    ],
)
def test_scripts_and_braces_mean_what_they_print(assert_same, right, value):
    assert_same(loads(rf"\dot x = {right}"), {x: value})


LEAVES = st.sampled_from([x, A, m, mu, beta_1, I_h, sigma_1, sp.Integer(2), sp.Rational(3, 7)])
FORMULAS = st.recursive(
    LEAVES,
    lambda part: st.one_of(
        st.builds(sp.Add, part, part),
        st.builds(lambda a, b: a * (1 - b), part, part),
        st.builds(lambda a, b: a / (1 + b**2), part, part),
        st.builds(lambda a, b: b * sp.exp(-(a**2)), part, LEAVES),
        st.builds(lambda a, b: sp.sqrt(1 + a**2) * b**p, part, LEAVES),
    ),
    max_leaves=8,
)
HABITS = [
    lambda text: text,
    lambda text: re.sub(r"(\\[a-z]+)_", r"\1 _", text).replace("frac{", "frac {"),
    lambda text: re.sub(r"(\\[a-z]+|I)_(\{\w\})", r"{\1 }_\2", text),
    lambda text: re.sub(r"(\\[a-z]+|I)_\{(\w)\}", r"{\1_\2}", text).replace("e^", r"{\rm e}^"),
    lambda text: re.sub(r"(_\{\w\})(\^\{\w\})", r"\2\1", text),
]


@settings(max_examples=150, deadline=None, derandomize=True)
@given(FORMULAS, st.sampled_from(HABITS))
@pytest.mark.slow
def test_what_sympy_typesets_reads_back_in_each_publishers_habit(formula, habit):
    found = loads(r"\frac{dx}{dt} = " + habit(sp.latex(formula))).rhs[0]
    point = {symbol: 0.3 + k / 9 for k, symbol in enumerate([x, A, m, mu, beta_1, I_h, sigma_1, p])}
    assert float(found.subs(point)) == pytest.approx(float(formula.subs(point)))


ONE, TWO = "A - beta*S*I - mu*S", "beta*S*I - (gamma + mu)*I"
LABELS = [
    *((" (1a)", " (1b)"), ("   (2.1)", "\t(2.2)"), (" (A.1)", " (A.2)"), (" (A1)", " (A2)"), (" (i)", " (ii)")),
    *(("  [1]", "  [2]"), (" ......(1)", " …… (2)"), ("-----(1)", " ---- (2)"), (",\n(3)", ". (4)  # infected")),
]


@pytest.mark.parametrize(("first", "second"), LABELS)
def test_the_number_of_an_equation_is_no_factor(assert_same, first, second):
    model = loads(f"dS/dt = {ONE}{first}\ndI/dt = {TWO}{second}")
    assert_same(model, SIS)
    assert any("number of its equation" in remark for remark in model.remarks)


@pytest.mark.parametrize(
    ("right", "value"), [("x sqrt (2)", sp.sqrt(2) * x), ("x (2h)", 2 * h * x), ("x/ (2)", x / 2), ("x *\n (3)", 3 * x)]
)
def test_a_last_factor_is_no_number_of_an_equation(assert_same, right, value):
    assert_same(loads(f"x' = {right}"), {x: value})


@pytest.mark.parametrize(
    "text",
    [
        f"(1) dS/dt = {ONE}\n(2) dI/dt = {TWO}",
        f"Equations:\n1. dS/dt = {ONE}\n2. dI/dt = {TWO}",
        f"• dS/dt = {ONE}\n• dI/dt = {TWO}",
        f"Susceptible hosts: dS/dt = {ONE}\nInfectious: dI/dt = {TWO}",
        f"% an SIS model\ndSdt = A - beta.*S.*I ...\n  - mu*S; % births\ndIdt = {TWO};",
        f"dS <- {ONE}\ndI <- A - dS - mu*S - (gamma + mu)*I",
        f"dS = {ONE} + np.log(1)\ndI = {TWO}",
        f"deriv(S) <- {ONE}\nderiv(I) <- {TWO}",
        r"{S'[t] == A - \[Beta] S[t] I[t] - \[Mu] S[t], I'[t] == \[Beta] S[t] I[t] - (\[Gamma] + \[Mu]) I[t]}",
        "dS\ndt = A − βSI − μS,\ndI\ndt\n= βSI − (γ + μ)I.",
        "S˙ = A − βSI − μS\n(dI)/dt = βSI − 〖(γ + μ)〗I",
        "-> S: A\nS + I -> 2I: beta*S*I\nS -> : mu*S\nI -> : (gamma + mu)*I",
        "dS/dt + mu S = A - beta S I\n(1/I) dI/dt = beta S - gamma - mu",
        f"S' = {ONE}\nI' = A - S'(t) - mu*S - (gamma + mu)*I",
        r"\dot S = A - \beta SI - \mu S \\ \frac{dI}{dt} = A - \frac{dS}{dt} - \mu S - (\gamma + \mu) I",
        f"dS/dt = {ONE}\ndIdt = A - dSdt - mu*S - (gamma + mu)*I",
    ],
)
def test_lists_programs_and_derivatives_on_either_side(assert_same, text):
    assert_same(loads(text), SIS)


@pytest.mark.parametrize(
    "text",
    [
        r"\frac{S_{n+1} - S_n}{h} = A - \beta S_{n+1}I_n \\ \frac{I_{n+1} - I_n}{h} = \beta S_{n+1}I_n - \mu I_{n+1}",
        r"\frac{S^{n+1} - S^n}{h} = A - \beta S^{n+1}I^n \\ \frac{I^{n+1} - I^n}{h} = \beta S^{n+1}I^n - \mu I^{n+1}",
        "S(t+1) - S(t) = h*(A - beta*S(t+1)*I(t))\n(1 + h mu) I(t+1) = I(t) + h*beta*S(t+1)*I(t)",
    ],
)
def test_a_scheme_written_with_differences(assert_same, text):
    following = (S + h * A) / (1 + h * beta * I)
    model = loads(text)
    assert_same(model, {S: following, I: (I + h * beta * following * I) / (1 + h * mu)}, "map")
    assert model.rhs[0] == following


def test_subscripts_that_a_pdf_has_flattened(assert_same):
    Sh, Iv, Nh, Lambda_h, beta_hv, mu_h, mu_v = sp.symbols("Sh Iv Nh Lambda_h beta_hv mu_h mu_v")
    model = loads("dSh/dt = Λh − βhvShIv/Nh − μhSh\ndIv/dt = mNh − μvIv")
    assert_same(model, {Sh: Lambda_h - beta_hv * Sh * Iv / Nh - mu_h * Sh, Iv: m * Nh - mu_v * Iv})


def test_products_without_any_sign(assert_same):
    a, c, r, y, K = sp.symbols("a c r y K")
    model = loads("x' = rx(1 - x/K) - axy\ny' = caxy - my")
    assert_same(model, {x: r * x * (1 - x / K) - a * x * y, y: c * a * x * y - m * y})
    assert any("axy = a*x*y" in remark for remark in model.remarks)


@pytest.mark.parametrize("rate", ["kIR I", "I/tauIR", "I/tauR"])
def test_a_rate_named_after_states_stays_one_name(rate):
    assert len(loads(f"I' = -{rate}\nR' = {rate}").parameters) == 1


def test_what_papers_state_beside_the_equations():
    model = loads(
        "S' = -beta*S*I/N + m*I\nI' = beta*S*I/N - m*I - p*gamma*I\nR' = p*gamma*I\n"
        "S(t) + I(t) + R(t) = N, 0 < p < 1, m >= 0, S(t) >= 0\n"
        "beta = gamma = 2.5 x 10^-1\nm: 0\nS(0) = S_0 > 0, I(0) = R(0) = 1"
    )
    assert model == Model.ode(
        {S: -beta * S * I / N + m * I, I: beta * S * I / N - m * I - p * gamma * I, R: p * gamma * I},
        infected=[I],
        totals={S + I + R: N},
        assume=[p < 1],
        nonnegative=[m],
        values={beta: 0.25, gamma: 0.25, m: 0},
        initial={S: "S_0", I: 1, R: 1},
    )


def test_names_in_a_list_share_their_condition():
    model = loads("x' = A - m*h*p*x, x(0), A > 0, m, h >= 0, h, p ∈ [0, 1)")
    assert (model.assume, {*model.nonnegative}) == ((h < 1, p < 1), {m, h, p})


S_h, I_v, beta_hv, mu_v, S_1, S_2, beta_12 = sp.symbols("S_h I_v beta_hv mu_v S_1 S_2 beta_12")
HOSTS = {S_h: -beta_hv * S_h * I_v**p, I_v: I_v**2 - mu_v * I_v}


@pytest.mark.parametrize(
    ("text", "equations", "kind"),
    [
        (r"\frac{dS^h}{dt} = -\beta^{hv}S^h (I^v)^p \\ \dot{I}^v = {I^v}^2 - \mu^vI^v", HOSTS, "ode"),
        (r"\dot{S^{h}} = -\beta^{hv} S^{h}(t) (I^{v}(t))^p \\ \dot{I^v} = (I^v)^2 - \mu^v I^v", HOSTS, "ode"),
        ("dS^h/dt = -beta^hv*S^h*(I^v)^p\nI^v' = (I^v)^2 - mu^v*I^v", HOSTS, "ode"),
        (r"S^h_{n+1} = -\beta^{hv} S_n^h (I^v_n)^p \\ I_{n+1}^v = (I_n^v)^2 - \mu^v I^v_n", HOSTS, "map"),
        (r"dS^h = -\beta^{hv} S^h (I^v)^p dt \\ dI^v = I^v(I^v - \mu^v)dt + I^v dW^v", HOSTS, "sde"),
        (
            r"\frac{dS^{(1)}}{dt} = \beta^{(12)} S^{(2)} \\ \frac{dS^{(2)}}{dt} = m^2 e^{S^{(1)}}",
            {S_1: beta_12 * S_2, S_2: m**2 * sp.exp(S_1)},
            "ode",
        ),
    ],
)
def test_a_superscript_on_a_left_side_is_a_label_throughout(assert_same, text, equations, kind):
    model = loads(text)
    assert_same(model, equations, kind)
    assert any("is a label" in remark for remark in model.remarks)


def test_a_sum_that_changes_in_time_is_a_definition():
    assert dict(loads("S' = A - S*I/N\nI' = S*I/N - I\nS(t) + I(t) = N(t)").definitions) == {N: S + I}


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        (r"\frac{\partial S}{\partial t} = D \frac{\partial^2 S}{\partial x^2}", "unsupported", "partial differential"),
        (r"\frac{\partial S}{\partial t} = D \Delta S", "unsupported", "partial differential"),
        (r"\frac{dS}{dt} = \sigma S \frac{dW}{dt}", "unsupported", "white noise"),
        (r"\frac{dS}{dt} = \sigma S \dot{B}(t)", "unsupported", "white noise"),
        ("dS/dt = dN/dt - I", "unsupported", "derivative of N"),
        ("dS/dt = d(N - I)/dt", "syntax", "derivative of one state"),
        (r"{}^{CF} D_t^\alpha S = -S", "unsupported", "fractional"),
        (r"\frac{dS^2}{dt} = -S^2", "unsupported", "write S_2"),
        (r"k D^q S = -S", "unsupported", "fractional"),
        (r"\dot S^v = -S_v", "ambiguous", "the same name"),
        ("S' = -p q S, 0 < p, q < 1", "ambiguous", "both bounds"),
        (r"\dot S = -pqS \quad p, q > 0", "ambiguous", "start a list"),
        (r"\frac{dS}{dt} = -S_{t-\tau}", "unsupported", "Delays"),
        (r"\frac{dS}{dt} = (A + S)_1", "syntax", "belongs to no letter"),
        (r"\frac{dS}{dt} = A \over S", "syntax", "braces"),
        ("dS dt = -S", "syntax", "PDF"),
        ("- dS/dt = -S", "syntax", "dash"),
        ("S' = t % 365", "syntax", "percent"),
        ("S' = t // 7", "syntax", "cannot stand"),
        ("S' = -S, t > 10", "misplaced", "depends on t"),
        ("S + I -> 2R: k*S*I", "bad-flow", "one other"),
        *((f"k = {value}", "bad-value", "unit") for value in ("0.1/day", "0.1 d⁻¹", "7 days", "0.3 (assumed)")),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(assert_refused, line, code, words):
    assert_refused(f"I' = -k I\n{line}", code, words)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (r"\dot x = \rho^{k} x", "For a label, write rho_k"),
        ("x' = -mu^x*x", "For a label, write mu_x"),
        ("x' = βx/(1 + αx2)", "For a power, write x^2"),
        ("x' = βe−mx", "write exp"),
        (r"dx = -x\,dt + \sigma(x - x^*)dW", "endemic(x)"),
        (r"\dot x = x - x_\tau", "Delays"),
        ("x' = -x\nx0 = 3", "x(0)"),
        ("dx = -x", "derivative dx/dt"),
        ("x' = -axy\ny' = k*x", "write a*x*y"),
    ],
)
def test_a_doubtful_paste_is_reported(text, words):
    assert any(words in remark for remark in loads(text).remarks)


def test_a_hill_function_is_not_doubted():
    assert not loads("x' = x^n/(K^n + x^n) - x").remarks


def test_marked_names_are_the_same_in_values_assumptions_and_claims():
    model = loads(
        r"""infected = ["x"]
        equations = ''' \dot x = \beta' x (1 - x) - \gamma^* x '''
        assume = ["β' < 3"]
        values = { "β'" = 2, "gamma^*" = 1 }"""
    )
    assert {name.name: value for name, value in model.values.items()} == {"beta_prime": 2, "gamma_star": 1}
    assert check(model, r"R0 = \frac{\beta'}{\gamma^*}", budget=60).verdict == "proved"


def test_the_command_line_takes_names_as_the_file_has_them(tmp_path, capsys):
    path = tmp_path / "model.txt"
    path.write_text("x' = −βx", encoding="utf-8")
    assert main(["convert", str(path), "--set", "β=0.5", "--initial", "x(0)=2"]) == 0
    model = loads(capsys.readouterr().out)
    assert (dict(model.values), dict(model.initial)) == ({beta: sp.S.Half}, {x: 2})
