"""Each paste against a twin that is written in the clean form, kind by kind."""

import random
from pathlib import Path

import pytest
import sympy as sp

from symepi import check, loads
from symepi.cli import main
from symepi.readers.formula import parse_expression

BLOCKS = (Path(__file__).parent / "pastes.txt").read_text(encoding="utf-8").split("\n=== ")[1:]


def numbers(model):
    """The drift and the noise at a few points. A name has the same value in every model."""
    formulas, found = [*model.rhs, *(model.diffusion or ())], []
    for trial in range(6):
        names = (*model.states, *model.parameters, sp.Symbol("t"))
        point = {name: sp.Float(random.Random(f"{name} {trial}").uniform(0.1, 0.9)) for name in names}
        found += [complex(formula.xreplace(point)) for formula in formulas]
    return found


def assert_twins(paste, clean):
    ours, theirs = loads(paste), loads(clean)
    assert (ours.kind, ours.states, ours.parameters) == (theirs.kind, theirs.states, theirs.parameters)
    assert numbers(ours) == pytest.approx(numbers(theirs))


@pytest.mark.parametrize("block", BLOCKS, ids=lambda block: block.partition("\n")[0])
@pytest.mark.slow
def test_a_block_in_the_style_of_a_paper(block):
    assert_twins(*block.partition("\n")[2].split("\n---\n"))


NUMBERS = r"""\quad (2a) | \, (3) | \qquad (2') | \qquad (3-1) | \qquad (A.1a) | \qquad (\mathrm{ii}) | \qquad (Eq.\ 2)
| \qquad \text{Eq.}(2) | \qquad \text{(Equation 2)} | \qquad \{2\} | \qquad 2.1 | \qquad (2). | \qquad {\rm (2)}
| \qquad (\mathbf{2}) | \hfill (2) | \tag*{(b)} | \quad \rightarrow (1) | \quad (\ref{a})
| \quad (1) \quad \text{prey} | \; (2a) | \quad (2,1) | \quad (E_1)"""
REMARKS = r"""\quad (\text{prey}) | \; (\text{prey}) | \text{ prey} | \quad (prey) | \; (prey) | \quad [\text{prey}]
| \quad \left(\text{prey species}\right) | \quad {\rm prey} | \quad \mathrm{(new\ cases)} | \quad (\text{class } x)
| \quad \text{(class } x\text{)} | \quad \text{rate of } x | \quad \text{(non-immune (naive) hosts)} | \quad \forall t
| \quad \leftarrow \text{prey} | \quad \text{(易感者)} | \quad \text{where } \mu \text{ is the death rate}
| \quad \text{for all } t \ge 0 | , \quad t \in [0, T] | \quad \text{(births + deaths)} | \quad prey
| \quad \text{TB} | \quad \text{HIV only} | \quad \text{young}\ \text{hosts} | \quad (\text{CD4}^+ \text{ cells})"""


@pytest.mark.parametrize("aside", [aside.strip() for aside in f"{NUMBERS}|{REMARKS}".split("|")])
def test_a_number_or_remark_is_no_factor(aside):
    assert_twins(rf"\dot x = -\mu x {aside} \\ \dot y = \frac{{x}}{{K}} {aside}", "x' = -mu*x; y' = x/K")


@pytest.mark.parametrize(
    "paste",
    [
        r"\dot x = -\mu x(1) \\ \dot y = \frac{x}{K}(2)",
        r"\dot x = -\mu x \ (I) \\ \dot y = x/K \ (II)",
        r"\dot x = -\mu x \qquad (2) \qquad \dot y = x/K \qquad (3)",
        r"(1) \frac{dx}{dt} = -\mu x \\ (2)\frac{dy}{dt} = x/K",
        r"1. \quad \dot x = -\mu x \\ 2. \quad \dot y = x/K",
        r"\text{Prey} \\ \dot x = -\mu x \\ \textbf{Predators:} \\ \dot y = x/K",
        r"(P) \left\{ \begin{array}{l} \dot x = -\mu x \\ \dot y = x/K \end{array} \right.",
        r"\dot x = -\mu x \text{ and } \dot y = r x \text{, where } r = 1/K",
        "$$\\dot x = -\\mu x$$ (1) prey\n$$\\dot y = x/K$$ (2) predators",
        "x' = -mu*x (prey)\ny' = x/N\nwhere N = K is the total population",
    ],
)
def test_what_stands_before_and_between_equations(paste):
    assert_twins(paste, "x' = -mu*x; y' = x/K")


STEP = "piecewise(1, {}, 0)".format
TWINS = {
    "factors that look like asides": [
        (r"\text{births} - \mu \, \text{cap} \, x", "births - mu*cap*x"),
        (r"\mu x \, \mathrm{cap}", "mu*x*cap"),
        (r"I_{(1,2)} x", "I_1_2*x"),
        (r"\mu x (0.5)", "mu*x/2"),
        (r"a x + \mu \quad x (1 - x)", "a*x + mu*x*(1 - x)"),
    ],
    "glyphs": [
        (r"\mathscr{B} - \mathcal{B} x - B x^2", "Bscr - Bcal*x - B*x^2"),
        (r"\boldsymbol{\varphi} - \varphi x - \phi + {\bf b} - b", "varphibf - varphi*x - phi + bbf - b"),
        (r"\varphi_1 - \phi _1 x + a_\vartheta - a_{\theta}", "varphi_1 - phi_1*x + a_vartheta - a_theta"),
        (r"\varGamma - \Gamma x + \varsigma - \sigma", "varGamma - Gamma*x + varsigma - sigma"),
        (
            "ℬ − B x + 𝐛 − b + 𝔪 − m + ϑ − θ + ϱ − ρ",
            "Bcal - B*x + bbf - b + mfrak - m + vartheta - theta + varrho - rho",
        ),
        ("β̂ − βx + N̄ − N", "betahat - beta*x + Nbar - N"),
        (r"\hat{\mathcal{B}} - \hat B + \hat{\bar\beta} - \bar\beta", "Bcalhat - Bhat + betabarhat - betabar"),
        (
            r"\mathrm{B} - B x + \mathbf{\beta x} + \mathcal{R}_0 + R + \varepsilon",
            "B - B*x + beta*x + R_0 + R + epsilon",
        ),
        (
            r"\beta^* - \beta^{**} x + \beta_* + \beta_+ + x_\infty",
            "beta_star - beta_star_star*x + beta_ast + beta_pos + x_infty",
        ),
        (
            r"mu_1 + \mu + beta_hv x + betaS + eta1x + nu_2 + u_2",
            "mu_1 + mu + beta_hv*x + beta*S + eta1*x + n*u_2 + u_2",
        ),
    ],
    "labels": [
        (r"\beta^{(2)}(t) x + \gamma_1^{(2)} + \delta^{(1,2)} + a^{(h)}", "beta_2*x + gamma_1_2 + delta_1_2 + a_h"),
        (
            r"\beta^1 x + \beta^2 + \gamma^2 + \gamma + m^{11} + m^{12}",
            "beta_1*x + beta_2 + gamma^2 + gamma + m_11 + m_12",
        ),
        (r"N^{0} + N^2 + x^0 + \beta^{1h} + \beta^{2h}", "N_0 + N^2 + x_0 + beta_1h + beta_2h"),
        ("β⁽¹⁾x − β⁽²⁾ + N⁰", "beta_1*x - beta_2 + N_0"),
        (r"\alpha^m x - \alpha^f + \mu^d + d + \kappa^H + \mu^x", "alpha_m*x - alpha_f + mu_d + d + kappa_H + mu_x"),
        (r"\beta^p x + \beta^q + \gamma^{[1]}", "beta_p*x + beta_q + gamma_1"),
        (r"x^{\max} - x + x^{\mathrm{c}}", "x_max - x + x_c"),
    ],
    "powers": [
        (r"a x^0 + b x^1 + c x^2", "a + b*x + c*x^2"),
        (
            r"p^k x + \rho^n + \beta^\alpha + a^t + x^h/(K^h + x^h)",
            "p^k*x + rho^n + beta^alpha + a^t + x^h/(K^h + x^h)",
        ),
        (r"\beta^{-1} + \beta^{1/2} + \beta^{2n} + 10^-3 x", "1/beta + sqrt(beta) + beta^(2*n) + x/1000"),
        (r"\sigma^2(t) x + x^2(t) + \frac{x}{N}(t)", "sigma^2*x + x^2 + x/N"),
    ],
    "steps": [
        (r"\theta(t - T) x + \mathcal{H}\left(t - a - b\right)", f"{STEP('t >= T')}*x + {STEP('t >= a + b')}"),
        (r"\Theta(x - 0.5) + \Theta(x_c - x) x", f"{STEP('x >= 0.5')} + {STEP('x <= x_c')}*x"),
        (r"\text{Heaviside}(x - K) + H(\cos 9t) x", f"{STEP('x >= K')} + {STEP('cos(9*t) >= 0')}*x"),
        (r"\mathcal{U}(t - T) + \theta_H(t - a) x", f"{STEP('t >= T')} + {STEP('t >= a')}*x"),
        (r"1_{\{x > K\}} + \mathbb{1}\{t \le a\} x", f"{STEP('x > K')} + {STEP('t <= a')}*x"),
        (r"\mathds{1}_{[a, \infty)}(x) + \chi_{\{t > T\}}(1 - x)", f"{STEP('x >= a')} + {STEP('t > T')}*(1 - x)"),
    ],
    "products that look like functions": [
        (r"\theta(K - x) + H(1 - x) + \beta(x/N) + \chi(1 - x)", "theta*(K - x) + H*(1 - x) + beta*x/N + chi*(1 - x)"),
        (r"\cos(\omega(t - \phi)) + k(t - T) + \beta(1 - t/T)", "cos(omega*(t - phi)) + k*(t - T) + beta*(1 - t/T)"),
    ],
    "products and dots": [
        (r"x \prod_{j=1}^2 a_j + \prod_{j=1}^2 \frac{1}{b_j} x + \prod_{j=1}^3 c", "x*a_1*a_2 + x/(b_1*b_2) + c^3"),
        (r"\sum_{i=1}^3 \prod_{j=1}^{i-1} (1 - a_j) b_i", "b_1 + (1 - a_1)*b_2 + (1 - a_1)*(1 - a_2)*b_3"),
        (r"a_1 a_2 \cdots a_n x, n = 4", "a_1*a_2*a_3*a_4*x"),
        (r"a_1 + \dots + a_{n-1} + a_n, n = 4", "a_1 + a_2 + a_3 + a_4"),
        (r"a_1 x + a_2 x^2 + \dots + a_4 x^4", "a_1*x + a_2*x^2 + a_3*x^3 + a_4*x^4"),
        (r"\beta^{(1)} + \dots + \beta^{(n)} + a_9 + \dots + a_{11}, n = 2", "beta_1 + beta_2 + a_9 + a_10 + a_11"),
        ("a_1*x + ...\n + a_3*x", "(a_1 + a_2 + a_3)*x"),
    ],
    "chains": [
        (r"a x - b x = (a - b) x = x(a - b) = 0", "(a - b)*x"),
        (r"\beta x (1 - x) - \gamma x = r x (1 - x/K)", "beta*x*(1 - x) - gamma*x"),
        (r"\lambda x = \beta x^2 \\ \lambda = \beta x", "beta*x^2"),
    ],
}


@pytest.mark.parametrize(("paste", "clean"), [pair for pairs in TWINS.values() for pair in pairs])
def test_a_right_side(paste, clean):
    assert_twins(f"x' = {paste}", f"x' = {clean}")


@pytest.mark.parametrize(
    ("first", "second"),
    [("dW^1", "dW^2"), ("dW_t^{(1)}", "dW^{(2)}_t"), (r"\mathrm{d}B^1(t)", r"\mathrm dB^2(t)"), (r"d\xi_1", r"d\xi_2")],
)
def test_numbered_noises_stay_apart(first, second):
    assert_twins(rf"dx = \mu dt + x {first} \\ dy = x dt + y {second}", "dx = mu*dt + x*dW1; dy = x*dt + y*dW2")


@pytest.mark.parametrize(
    ("right", "code", "words"),
    [
        (r"\mu x (2a)", "ambiguous", "number of the equation or a factor"),
        (r"\mu x \quad (\mu)", "ambiguous", "a remark or a factor"),
        (r"\mu x \quad \text{(after day 30)}", "ambiguous", "a remark or a condition"),
        (r"\text{birth rate} \cdot x", "ambiguous", "a part of the formula"),
        (r"\mu x, \mu = 0.1 \text{ per day}", "bad-value", "unit"),
        ("\\mu x $$ $$\nIf $\\mu = 0$ nothing happens.", "ambiguous", "belongs to the model"),
        (r"\mu x \; \dot y = x", "ambiguous", "another equation"),
        (r"\mu x \; \mu = a", "ambiguous", "another equation"),
        (r"contact \cdot x", "ambiguous", "one name or a product"),
        *((rf"\mu {power}", "ambiguous", "a label or a power") for power in ("a^b", "x^{(2)}", r"\rho^i, i = 1, 2")),
        *((step, "ambiguous", "a step function or a product") for step in (r"\Theta(K - x)", r"\theta(x - x_c)")),
        *((call, "ambiguous", "a function or a product") for call in (r"\beta\left(x\right)", "u(t - T)", "f(x/N)")),
        (r"N(t) + N(t - \tau)", "ambiguous", "a function or a product"),
        (r"\delta(t - T) x", "unsupported", "Dirac"),
        (r"h/\Gamma(\alpha + 1)", "ambiguous", "Euler"),
        *((call, "unknown-function", "no function") for call in (r"\operatorname{sat}(x + 1)", r"\mu sgn(x - 1)")),
        *((late, "unsupported", "delays") for late in (r"x\left(t - x\right)", r"x^2(t - x)", r"(xy)(t - \tau)")),
        (r"x(t/2)", "ambiguous", "another time"),
        (r"\sigma x dW(t)", "unsupported", "white noise"),
        (r"\prod_{j=1}^2 a_j x", "ambiguous", "how far this product"),
        (r"a_1 + a_3 + \dots + a_9", "syntax", "steps of 1"),
        *((dots, "ambiguous", "these dots") for dots in (r"b - a_1 + \dots + a_3", r"a_{10} + \dots + a_{30}")),
        (r"x \\ \vdots \\ \dot z = x", "ambiguous", "which equations"),
        (r"a x - b x = (a + b) x", "ambiguous", "not equal"),
        (r"\beta S x = \beta (N - x) x", "ambiguous", "not equal"),
    ],
)
def test_what_has_two_readings_is_refused_with_its_cause(assert_refused, right, code, words):
    assert_refused(f"y' = -y\nx' = {right}", code, words)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (r"\dot x = u(t) x", "u(t) is not defined, and is read as a constant parameter"),
        ("S' = -S*I/N(t); I' = S*I/N(t)", "If it is the total, add a line N = S + I."),
        (r"\dot x = \phi - \varphi x", "write varphi"),
        (r"\dot x = \Theta(t - T)", "step function"),
        (r"\dot x = \beta^{(1)} x", "a label, and no power, in beta_1"),
        (r"\dot x = -x \quad \text{(the prey)}", "remarks: (the prey)"),
        (r"\dot x = -\mu x \; \text{prey}", "prey is read as a name"),
        (r"\dot x = \text{sat}(x + 1)", "sat(...) is read as a product"),
        (r"\dot x = \beta x - \gamma x = \gamma (R_0 - 1) x", "the form with R_0 is not checked"),
    ],
)
def test_a_reading_that_is_not_certain_has_a_note(text, words):
    assert any(words in remark for remark in loads(text).remarks)


@pytest.mark.parametrize(
    ("right", "value", "clean"),
    [
        (r"\varepsilon x", "epsilon", "epsilon*x"),
        (r"\varepsilon x", "varepsilon", "varepsilon*x"),
        (r"\beta^h x", "h", "beta^h*x"),
        (r"\Theta(t - T) x", "Theta", "Theta*(t - T)*x"),
    ],
)
def test_a_name_with_a_value_settles_the_reading(right, value, clean):
    assert_twins(f"equations = '''x' = {right}'''\nvalues = {{ {value} = 1 }}", f"x' = {clean}")


def test_a_formula_follows_the_names_of_its_model():
    assert parse_expression(r"\varphi") == sp.Symbol("phi")
    assert parse_expression(r"φ/\phi", names=["phi", "varphi"]) == sp.Symbol("varphi") / sp.Symbol("phi")


@pytest.mark.parametrize(
    "text",
    [
        "x' = a*y*(1 - x) - r*x; y' = a*x*(1 - y) - r*y",
        "x' = a*y*(N - x)/N - r*x; y' = a*x*(N - y)/N - r*y",
        "x' = b*y*(1 - x - r) - g*x; r' = g*x - w*r; y' = (c*x + d*r)*(1 - y) - m*y",
        "s' = b - c*s*x - b*s + d*x*s; x' = c*s*x - (g + d + b)*x + d*x^2; y' = g*x - b*y + d*x*y; N' = (b - d*x)*N",
    ],
)
def test_a_model_in_proportions_has_no_note_on_unequal_flows(text):
    assert not loads(f"infected = x, y\n{text}").remarks


def test_a_slip_in_a_model_in_proportions_has_its_note():
    assert "be equal" in loads("infected = i\ni' = beta*(1 - i - r)*i - gamma*i; r' = delta*i - mu*r").remarks[0]


def test_twin_letters_stay_apart_in_values_claims_and_options(tmp_path, capsys):
    path = tmp_path / "model.toml"
    text = r"""infected = ["x"]
    equations = '\dot x = \varphi x (1 - x) - \phi x'
    assume = ['\varphi < 3']
    values = { '\varphi' = 2, '\phi' = 1 }"""
    path.write_text(text, encoding="utf-8")
    model = loads(text)
    assert model.assume == (sp.Symbol("varphi") < 3,)
    assert check(model, r"R0 = \varphi/\phi", budget=60).verdict == "proved"
    assert main(["convert", str(path), "--set", r"\varphi=2.5"]) == 0
    values = loads(capsys.readouterr().out).values
    assert (values["varphi"], values["phi"]) == (sp.Rational(5, 2), 1)
