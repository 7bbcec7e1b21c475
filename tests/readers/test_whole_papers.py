"""Whole LaTeX papers. What each should give is worked out from its text."""

from pathlib import Path

import pytest
import sympy as sp

import symepi
from symepi import InputError
from symepi.cli import main
from symepi.readers.formula import parse_expression
from symepi.readers.paper import read_tex

PAPERS = Path(__file__).parent / "papers"
FREE, ENDEMIC = "disease-free", "endemic"
SIR = r"""\begin{align}
\dot S &= A - \beta S I - \mu S \\ \dot I &= \beta S I - (\gamma + \mu) I \\ \dot R &= \gamma I - \mu R
\end{align}"""
SIR_TYPED = "S' = A - beta*S*I - mu*S; I' = beta*S*I - (gamma + mu)*I; R' = gamma*I - mu*R"


def assert_equations(model, typed):
    expected = symepi.loads(typed)
    assert (model.kind, model.states) == (expected.kind, expected.states)
    assert {sp.cancel(a - b) for a, b in zip(model.rhs, expected.rhs, strict=True)} == {0}


def assert_claims(model, expected):
    """Each is (at, left side, right side), with every `let` written out."""
    found = []
    for claim in model.claims:
        left, right = claim.says.split(" = ")
        value = parse_expression(right)
        for name, body in (let.split(" = ") for let in claim.let[::-1]):
            value = value.subs(sp.Symbol(name), parse_expression(body))
        found.append((claim.at, left, value))
    assert [entry[:2] for entry in found] == [entry[:2] for entry in expected]
    for (_, left, value), (_, _, right) in zip(found, expected, strict=True):
        assert sp.cancel(value - parse_expression(right)) == 0, left


def free(**values):
    return [(FREE, name, str(value)) for name, value in values.items()]


def endemic(**values):
    return [(ENDEMIC, name, value) for name, value in values.items()]


def number(formula):
    return [(None, "R0", formula)]


@pytest.fixture
def paper(tmp_path):
    """A paper whose body starts on line 3."""

    def write(body, preamble="", system=None):
        path = tmp_path / "paper.tex"
        text = f"\\documentclass{{article}}{preamble}\n\\begin{{document}}\n{body}\n\\end{{document}}\n"
        path.write_text(text, encoding="utf-8")
        return read_tex(path, system)

    return write


SEIR_R0 = "(beta*sigma*Lambda/(mu*(sigma + mu)*(gamma + mu)))"
VIRUS_R0 = "(beta*lambda*k/(a*d*u))"
WATER_R0 = "(N*(beta_I + alpha*beta_W/xi)/(gamma + mu))"
WHOLE = {
    "seir.tex": (
        "S' = Lambda - beta*S*I - mu*S; E' = beta*S*I - (sigma + mu)*E; I' = sigma*E - (gamma + mu)*I;"
        "R' = gamma*I - mu*R",
        free(S="Lambda/mu", E=0, I=0, R=0)
        + number(SEIR_R0)
        + endemic(S=f"Lambda/mu/{SEIR_R0}", E="(gamma + mu)*I/sigma", I=f"mu*({SEIR_R0} - 1)/beta", R="gamma*I/mu"),
    ),
    "vectors/main.tex": (
        "S_h' = Pi_h - x*S_h + gamma*I_h - mu_h*S_h; I_h' = x*S_h - (gamma + mu_h)*I_h;"
        "S_v' = Pi_v - y*S_v - mu_v*S_v; I_v' = y*S_v - mu_v*I_v;"
        "x = b*beta_h*I_v/(S_h + I_h); y = b*beta_v*I_h/(S_h + I_h)",
        [
            *free(S_h="Pi_h/mu_h", I_h=0, S_v="Pi_v/mu_v", I_v=0),
            (None, "R0^2", "b^2*beta_h*beta_v*Pi_v*mu_h/(Pi_h*mu_v^2*(gamma + mu_h))"),
            *endemic(S_v="Pi_v/(lambda_v + mu_v)"),
        ],
    ),
    "vaccination.tex": (
        "S' = Pi - x*S - (xi + mu)*S + omega*V; V' = xi*S - (1 - epsilon)*x*V - (omega + mu)*V;"
        "I' = x*(S + (1 - epsilon)*V) - (gamma + delta + mu)*I; R' = gamma*I - mu*R; x = beta*I/(S + V + I + R)",
        free(S="Pi*(omega + mu)/(mu*(omega + xi + mu))", V="Pi*xi/(mu*(omega + xi + mu))", I=0, R=0)
        + number("beta*(omega + mu + (1 - epsilon)*xi)/((omega + xi + mu)*(gamma + delta + mu))")
        + free(N="Pi/mu")
        + number("beta/(gamma + delta + mu)")
        + endemic(**{"lambda": "beta*I/N"}, V="xi*S/((1 - epsilon)*lambda + omega + mu)", R="gamma*I/mu"),
    ),
    "virus.tex": (
        "x' = lambda - d*x - beta*x*v; y' = beta*x*v - a*y; v' = k*y - u*v",
        number(VIRUS_R0)
        + free(y=0, v=0, x="lambda/d")
        + endemic(x="a*u/(beta*k)", y=f"({VIRUS_R0} - 1)*d*u/(beta*k)", v=f"({VIRUS_R0} - 1)*d/beta"),
    ),
    "water.tex": (
        "S' = mu*N - (beta_W*W + beta_I*I + mu)*S; I' = (beta_W*W + beta_I*I)*S - (gamma + mu)*I; W' = alpha*I - xi*W",
        number(WATER_R0) * 2
        + free(S="N", I=0, W=0)
        + endemic(S=f"N/{WATER_R0}", I="mu*(N - S)/(gamma + mu)", W="alpha*I/xi"),
    ),
    "derived.tex": (
        "S' = b - f - mu*S; I' = f - (mu + q + r)*I; Q' = q*I - (mu + theta)*Q; f = beta*S*I/(1 + a*I)",
        number("beta*b/(mu*(mu + q + r))") * 2
        + free(S="b/mu", I=0, Q=0)
        + endemic(S="(mu + q + r)*(1 + a*I)/beta", Q="q*I/(mu + theta)"),
    ),
    "raised_labels.tex": (
        "S_h' = mu_h - beta_h*S_h*I_m - mu_h*S_h; I_h' = beta_h*S_h*I_m - (gamma + mu_h)*I_h;"
        "I_m' = beta_m*(1 - I_m)*I_h - mu_m*I_m",
        free(S_h=1, I_h=0, I_m=0)
        + number("sqrt(beta_h*beta_m/((gamma + mu_h)*mu_m))")
        + endemic(I_m="beta_m*I_h/(beta_m*I_h + mu_m)"),
    ),
}


@pytest.mark.parametrize("name", WHOLE)
def test_a_whole_paper(name):
    model = read_tex(PAPERS / name)
    assert_equations(model, WHOLE[name][0])
    assert_claims(model, WHOLE[name][1])


def test_each_formula_has_its_line():
    model = read_tex(PAPERS / "vectors/main.tex")
    assert [claim.where for claim in model.claims[3:]] == ["line 7", "line 10 (threshold)", "line 18"]
    assert any("line 18" in remark and "\\pm cannot be read" in remark for remark in model.remarks)
    assert "N_h(t) = S_h(t) + I_h(t) is taken from line 6 of model.tex." in model.remarks


@pytest.mark.slow
def test_the_drafts_can_be_checked(tmp_path):
    assert main(["convert", str(PAPERS / "seir.tex"), "-o", str(tmp_path / "seir.toml")]) == 0
    assert main(["check", str(tmp_path / "seir.toml"), "--strict"]) == 0


def test_several_systems_are_listed(tmp_path, capsys):
    assert main(["convert", str(PAPERS / "two_systems.tex"), "-o", str(tmp_path / "out.toml")]) == 2
    assert "  1  line 6 (ode): S, I\n  2  line 20 (map): S, I\n" in capsys.readouterr().err
    assert not [*tmp_path.iterdir()]
    assert main(["convert", str(PAPERS / "two_systems.tex"), "--system", "3"]) == 2


@pytest.mark.parametrize("choice", ["2", "map"])
def test_a_system_is_chosen(choice):
    model = read_tex(PAPERS / "two_systems.tex", choice)
    assert_equations(model, "S[n+1] = S + h*(A - beta*S*I - d*S); I[n+1] = I + h*(beta*S*I - (d + r)*I)")
    assert "follows the system of line 6" in model.claims[0].note


def test_itos_formula_is_no_equation_of_the_model():
    model = read_tex(PAPERS / "noise.tex", "sde")
    assert (model.kind, [*map(str, model.states)]) == ("sde", ["S", "I"])


def test_systems_of_two_sections_are_joined_on_request(paper):
    body = r"\[ \dot S = -b S V \] \[ \dot I = b S V - I \] \section{Virus} \[ \dot V = k I - c V \]"
    assert any("V is read as a parameter" in remark for remark in paper(body).remarks)
    assert_equations(paper(body, system="1,2"), "S' = -b*S*V; I' = b*S*V - I; V' = k*I - c*V")


@pytest.mark.parametrize("text", [SIR, "\\section{Model}\n" + SIR + "\nwhere $A = 2$.", SIR_TYPED])
def test_equations_alone_read_as_in_any_other_file(tmp_path, text):
    (tmp_path / "model.tex").write_text(text, encoding="utf-8")
    model = read_tex(tmp_path / "model.tex")
    assert (model, model.remarks) == (symepi.loads(text), symepi.loads(text).remarks)


@pytest.mark.parametrize(
    ("preamble", "formula", "meant"),
    [
        (r"\newcommand{\k}{\gamma+\mu}", r"\beta\k", "beta*gamma + mu"),
        (r"\def\two#1#2{#1#2}", r"\two\beta A", "beta*A"),
        (r"\newcommand{\q}[2][\mu]{\frac{#2}{#1}}", r"\q{A}\q[\gamma]\beta", "A*beta/(mu*gamma)"),
        (r"\def\b{\mu}\let\c\b\def\b{\beta}", r"\b/\c", "beta/mu"),
        (r"\def\b{\beta}{\def\b{\mu}}\providecommand{\b}{A}", r"\b", "beta"),
        (r"\newif\ifold\oldtrue", r"\ifold A\else\mu\fi", "A"),
        (r"\newif\ifold", r"\ifold A\else\mu\fi", "mu"),
        ("", r"\replaced[id=x]{\beta}{\mu} A \deleted{+ 1}", "beta*A"),
        ("", "\\beta % + 1\n A", "beta*A"),
        ("", r"\beta \\ & \quad + A \\ & \qquad \mu", "beta + A*mu"),
        ("", r"\left( \beta \right. \\ & \left. + A \right) \mu > 1", "(beta + A)*mu"),
        ("", r"\beta/\mu = 2.5", "beta/mu"),
    ],
)
def test_a_formula_is_read_as_it_is_printed(paper, preamble, formula, meant):
    assert_claims(paper(SIR + f"\\begin{{align}} R_0 &= {formula} \\end{{align}}", preamble), number(meant))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (r"\[ R_0 = \beta/k \]", "k is not in the model"),
        (r"\[ R_0 = \beta S/\mu \]", "depends on S"),
        (r"\[ R_0 = \beta/\gamma\mu \]", "R_0 = "),
        (r"\[ R_0 = \int_0^1 \beta \]", "\\int cannot be read"),
        (r"\[ R_0 = k \] where $k = 2 m$ and $m = k + 1$", "in terms of itself"),
        (r"\[ R_0 = g(\mu + 1) \] where $g(x) = x^2$", "R_0 = "),
        (r"\[ R_0 = \begin{cases} A, & A > 1 \\ 1, & A \le 1 \end{cases} \]", "cases"),
        (r"\[ S^* = A/\mu \]", "does not say"),
        (r"Besides the disease-free point there is one with \[ S^* = \mu/\beta \]", "does not say"),
        (r"The disease-free point gives way to \[ S^* = \mu/\beta, I^* = A, R^* = A \]", "does not say"),
        (r"The endemic equilibrium is \[ E^* = (\mu/\beta, A) \]", "2 entries for 3 states"),
        (r"The endemic equilibrium is \[ E^* = (1.5, 0.2, 3) \]", "numerical example"),
        (r"An equilibrium is $P = \langle A/\mu, 0, 0 \rangle$.", "no tuple"),
        (r"\[ R_0 = \beta \text{ divided by } \mu \]", "Not drafted"),
        (r"\[ R_0 = \beta . A/\mu \]", "Not drafted"),
        (r"\[ R_0 = \beta A \] \[ + \mu \]", "go on in the next"),
        (r"The endemic point has \[ S^* = \mu/\beta \; I^* = A \]", "another formula may start"),
        (r"Hence $R_0 - 1 = \beta A - 1$.", "No claim is drafted"),
        (r"The endemic equilibrium has \[ I^* = R_0 - 1 \]", "R_0 is not in the model"),
        (r"At the bifurcation \[ \beta = \mu (\gamma + \mu)/A \]", "beta is a name of the model"),
        (r"The disease-free point is stable if \[ R_1 = \beta/\mu \] is small.", "No claim is drafted"),
    ],
)
def test_what_is_not_drafted_is_listed(paper, text, cause):
    model = paper(SIR + "\n" + text)
    assert_equations(model, SIR_TYPED)
    assert model.claims == ()
    assert any("line 6" in remark and cause in remark for remark in model.remarks)


def test_the_recovered_at_zero_are_not_the_reproduction_number(paper):
    text = r"The DFE has \[ S^0 = A/\mu, \quad R^0 = 0 . \] So \[ R_0 = \beta (S^0 + R^0) \]"
    assert_claims(paper(SIR + text), free(S="A/mu", R=0) + number("beta*A/mu"))


def test_a_tuple_follows_the_order_of_its_names(paper):
    text = r"Write $(I, R, S)$ for the state. An equilibrium is $E_0 = (0, 0, A/\mu)$."
    assert_claims(paper(SIR + text), free(I=0, R=0, S="A/mu"))


def test_the_braces_of_an_equation_editor(paper):
    text = r"The DFE is ${E_0} = \left( {\frac{A}{\mu },0,0} \right)$."
    assert_claims(paper(SIR + text), free(S="A/mu", I=0, R=0))


def test_plain_tex(paper):
    assert_equations(paper(r"$$\eqalign{ S' &= -b S I \cr I' &= b S I - I \cr}$$"), "S' = -b*S*I; I' = b*S*I - I")


def test_a_special_case_has_a_note(paper):
    assert "'if'" in paper(SIR + r"\[ R_0 = \beta A/\mu^2 \text{ if } \gamma = 0 \]").claims[0].note


@pytest.mark.parametrize(
    ("preamble", "body", "code", "line"),
    [
        (r"\def\a{\b}\def\b{x\a}", "\n$\\a$", "circular", 4),
        (r"\def\a#1{\a{#1#1#1}}", r"$\a x$", "too-large", 3),
        (r"\def\a#1{#1#1}", r"$\a\a$", "too-large", 3),
        ("", r"\[ \dot S = A \] \[ - \mu S \]", "ambiguous", 3),
        ("", r"\input{paper}", "circular", 3),
        ("", "\n\\[ \\dot S = -S", "syntax", 4),
        (r"\def\a#1{#1}", r"\a{x", "syntax", 3),
        ("", "\\[ \\dot S = -S, \\\\\n \\dot I = \\unknown S \\]", "syntax", 4),
        ("", r"\[ \dot S = -S \input{absent} \]", "syntax", 3),
        ("", r"\begin{verbatim} \[ \dot S = -S \] \end{verbatim}", "no-equations", None),
    ],
)
def test_bad_papers(paper, preamble, body, code, line):
    with pytest.raises(InputError) as caught:
        paper(body, preamble)
    assert (caught.value.code, Path(caught.value.place.file).name, caught.value.place.line) == (code, "paper.tex", line)


def test_no_file_outside_the_folder_is_read(tmp_path):
    (tmp_path / "outside.tex").write_text(r"\[ R_0 = A \]", encoding="utf-8")
    (tmp_path / "paper").mkdir()
    (tmp_path / "paper/main.tex").write_text(SIR + r"\input{../outside}", encoding="utf-8")
    model = read_tex(tmp_path / "paper/main.tex")
    assert model.claims == ()
    assert "../outside is not in the paper's folder" in model.remarks[0]
