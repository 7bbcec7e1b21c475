"""Equations over an index give the model that a loop builds."""

import pytest
import sympy as sp

from symepi import check, loads

gamma, mu = sp.symbols("gamma mu")


def at(stem, *indices, glue=""):
    return sp.Symbol(f"{stem}_{glue.join(map(str, indices))}")


def groups(labels, glue=""):
    new = {i: at("S", i) * sum(at("beta", i, j, glue=glue) * at("I", j) for j in labels) for i in labels}
    return {at("S", i): at("A", i) - new[i] for i in labels} | {at("I", i): new[i] - mu * at("I", i) for i in labels}


@pytest.mark.parametrize(
    "stated",
    [
        *(r"\quad i = 1, 2, 3.", r"\qquad i = 1, 2, \dots, n; n = 3", r"\;(i = 1,\ldots,3)", r"\\ 1 \le i \le 3"),
        *(r"\quad \forall i \in \{1, 2, 3\}", r"\text{ for all } i, j = 1, \cdots, N \\ N = 3", "\nfor i = 1:3"),
        *("; i = 1..3", r"\quad \text{where } i \in \left\{1, \dots, n-1, n\right\}, n = 3"),
    ],
)
@pytest.mark.parametrize("sign", [r"\sum_{j=1}^{3}", r"\sum\limits^3_{j = 1}", r"\sum_j", r"\sum_{j \in \{1,2,3\}}"])
def test_forms_of_a_range_and_a_sum(assert_same, stated, sign):
    text = rf"\frac{{dS_i}}{{dt}} = A_i - {sign} \beta_{{ij}}S_iI_j \\ \dot I_i = S_i{sign} \beta_{{ij}} I_j - \mu I_i"
    assert_same(loads(text + stated), groups([1, 2, 3]))


@pytest.mark.parametrize(
    ("text", "equations"),
    [
        (
            "for i = h, v:\nS_i' = A_i - f_i*S_i\nI_i' = f_i*S_i - mu*I_i\nf_j = ∑_i beta_ji*I_i\nj = h, v",
            groups("hv"),
        ),
        ("Sᵢ' = Aᵢ − Sᵢ ∑ⱼ βᵢⱼIⱼ\nIᵢ' = Sᵢ ∑ⱼ βᵢⱼIⱼ − μIᵢ, i = 1, 2", groups([1, 2])),
        (
            "S_i' = A_i - S_i ∑_{j=1}^12 β_ij I_j\nI_i' = S_i ∑_j β_ijI_j − μI_i\ni = 1, …, 12",
            groups(range(1, 13), "_"),
        ),
        (
            r"\dot S^i = A^i - \sum_j \beta^{ij} S^i I^j \\ \dot I^i = \sum_j \beta^{ij} S^i I^j - \mu I^i, i = 1, 2",
            groups([1, 2]),
        ),
        (
            r"""\dot S_i = A_i - S_i \sum_{j=1}^2 p_{ij} \\ \dot I_i = S_i \sum_{j=1}^2 p_{ij} - \mu I_i, i = 1, 2 \\
            p_{ij} = \beta_{ij} I_j""",
            groups([1, 2]),
        ),
    ],
)
def test_groups(assert_same, text, equations):
    assert_same(loads(text), equations)


@pytest.mark.parametrize(
    "text",
    [
        r"\dot x_i = \sum_{j \ne i} (m_{ji} x_j - m_{ij} x_i), \quad i = 1, 2, 3",
        r"\dot x_i = \sum_{j=1, j \neq i}^3 m_{ji} x_j - x_i \sum_{\substack{j=1 \\ j \neq i}}^3 m_{ij}, i = 1, 2, 3",
        "x_i -> x_j: m_ij*x_i\ni, j = 1, 2, 3",
    ],
)
def test_patches(assert_same, text):
    cells = (1, 2, 3)
    moves = {at("x", i): sum(at("m", j, i) * at("x", j) - at("m", i, j) * at("x", i) for j in cells) for i in cells}
    assert_same(loads(text), moves)


def test_two_patches_as_one_and_the_other(assert_same):
    x, y, a, b = sp.symbols("x_1 x_2 m_1 m_2")
    model = loads(r"\dot x_i = m_j x_j - m_i x_i, \quad i, j = 1, 2, \ i \neq j \\ x_i(0) = 10i, m_i = 0.5")
    assert_same(model, {x: b * y - a * x, y: a * x - b * y})
    assert (dict(model.initial), dict(model.values)) == ({x: 10, y: 20}, {a: sp.S.Half, b: sp.S.Half})


STAGES = r"""
\dot S = \mu - \mu S - S \sum_{i=1}^n \beta_i I_i \\
\dot I_1 = S \sum_{i=1}^n \beta_i I_i - (n\gamma + \mu) I_1 \\
\dot I_i = n\gamma I_{i-1} - (n\gamma + \mu) I_i, \quad i = 2, \dots, n \\
\dot R = n\gamma I_n - \mu R \\
"""


@pytest.mark.parametrize("n", [1, 2, 5])
def test_stages(assert_same, n):
    S, R, stages = *sp.symbols("S R"), [at("I", i) for i in range(1, n + 1)]
    new = S * sum(at("beta", i + 1) * stage for i, stage in enumerate(stages))
    inflows = [new, *(n * gamma * stage for stage in stages)]
    chain = {stage: inflow - (n * gamma + mu) * stage for stage, inflow in zip(stages, inflows, strict=False)}
    assert_same(loads(f"{STAGES} n = {n}"), {S: mu - mu * S - new, **chain, R: inflows[-1] - mu * R})


def test_r0_of_two_stages_is_the_sum_over_the_time_spent_in_each():
    claim = "R0 = beta_1/(2*gamma + mu) + 2*gamma*beta_2/(2*gamma + mu)^2"
    assert check(loads(f"{STAGES} n = 2"), claim, budget=60).verdict == "proved"


def test_each_line_takes_the_range_that_follows_it(assert_same):
    model = loads("x_i' = i, i = 1, 2\nx_i' = ∑_{j=1}^{i-1} ∑_{k=j}^{i} x_k, i = 3, ..., 4")
    x = {i: at("x", i) for i in range(1, 5)}
    sums = {x[i]: sum(x[k] for j in range(1, i) for k in range(j, i + 1)) for i in (3, 4)}
    assert_same(model, {x[1]: 1, x[2]: 2, **sums})


@pytest.mark.parametrize(
    "text",
    [
        r"x_{i,n+1} = r_i x_{i,n}, \quad i = 1, 2, \quad n = 0, 1, 2, \ldots",
        "x_{i,k+1} = r_i x_{i,k}, i = 1, 2",
        "x_i(t+1) = r_i x_i(t), i = 1, 2, t = 0, 1, ..., T",
        "x_i[k] = r_i x_i[k-1], i = 1, 2, k = 1, 2, ...",
        r"x_{i,k} = r_i x_{i,k-1}, i = 1, 2, k = 1, \dots, K",
    ],
)
def test_the_steps_of_a_map_are_not_written_out(assert_same, text):
    assert_same(loads(text), {at("x", i): at("r", i) * at("x", i) for i in (1, 2)}, "map")


def test_the_letter_of_a_compartment_above_a_rate_is_a_label():
    model = loads(r"S_k' = -d_k^S S_k \\ I_k' = -d^I_kI_k^N \\ N_k' = 0 \\ k = 1, 2 \\ N = 1 + x; x' = 0")
    assert [*map(str, model.parameters)] == ["d_1_I", "d_1_S", "d_2_I", "d_2_S"]
    assert model.rhs[2] == -at("d", "1_I") * at("I", 1) ** (1 + sp.Symbol("x"))


def test_noises():
    model = loads(r"dx_i = -x_i\,dt + \sum_{j=1}^2 \sigma_{ij} x_i\,dW_j, \quad i = 1, 2")
    assert model.diffusion.tolist() == [[at("sigma", i, j) * at("x", i) for j in (1, 2)] for i in (1, 2)]


def test_words_and_bounds_are_no_indices():
    model = loads(r"\dot x_i = sin(t) + a_{min} + b_\pi + c_{init} + d_{hi}, i = 1, \dots, n, n = 1")
    assert [*map(str, model.parameters)] == ["a_min", "b_pi", "c_init", "d_h1"]
    assert any("c_init is one name for every i" in remark for remark in model.remarks)
    assert any("Si is one name" in remark for remark in loads("S_i' = -Si, i = 1, 2").remarks)
    assert len(loads("x' = -x^k, 1 <= k <= 5").assume) == 2


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("x_i' = x_{i-1} - x_i, i = 1, 2", "x_0"),
        ("x_1' = ∑_{j=1}^3 f_j; x_i' = -x_i; f_i = x_i^2; i = 2, 3", "f_1"),
    ],
)
def test_a_member_outside_the_range_is_reported(text, name):
    assert any(f"{name} is read as a parameter" in remark for remark in loads(text).remarks)


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        (r"\dot x_i = -x_i, i = 1, \dots, n", "unsupported", "n = 3"),
        ("x_i' = -x_i, i = 1, 2, ...", "unsupported", "no number to end at"),
        (r"\dot x = \sum_{i=1}^n a_i", "unsupported", "no number to end at"),
        (r"\dot x = \sum_{j=1}^2 a_j x + b_j", "ambiguous", "outside its sum"),
        (r"\dot x = \sum_{j=1}^2 a_j / \sum_{j=1}^2 b_j", "ambiguous", "same letter"),
        (r"\dot x_i = \sum_j x_j, i = 2, 3", "ambiguous", "how far"),
        (r"\dot x_i = \sum_{j=1}^2 x_j", "ambiguous", "index i of"),
        (r"\dot x_i = x_i/N_i, N_k = x_k + y, i = 1, 2", "ambiguous", "index k of N_k"),
        ("x_i' = Σ_j a_j, i = 1, 2", "ambiguous", "A sum is"),
        ("x_i' = a_ij*x_i, i = 1, 2", "ambiguous", "index j of a_ij"),
        (r"\dot x_i = \sum_{i \ne j} x_j, i = 1, 2", "syntax", "j has no range"),
        (r"\dot x_i = 1, i = 1, 2; \dot z_i = 1, i = 2, 3; a_i = 1", "ambiguous", "several ranges"),
        ("x_i' = beta[i]*x_i, i = 1, 2", "ambiguous", "function or a product"),
        (r"\dot x_i = 1, i = 1, 3, \dots, 9", "syntax", "steps of 1"),
        (r"\dot x_i = x_{i-1}, i = h, v", "syntax", "no index i-1"),
        (r"\dot x_i = i, i = h, v", "syntax", "no number"),
        ("∑_j x_j -> y: k, j = 1, 2", "bad-flow", "a state at one end"),
        (r"\dot x = \sum a", "syntax", "limits"),
        (r"\dot x = \sum_{j=1}^2", "syntax", "no term"),
        ("x' = ∑_{j=1}^n-1 a, n = 3", "syntax", "braces around its limits"),
        (r"\dot x = a_1 + \cdots + a_n", "unsupported", "n = 3"),
        ("x' = -k*x_k; k = 0,5", "decimal-comma", "comma"),
    ],
)
def test_faults(assert_refused, line, code, words):
    assert_refused(f"y' = -y\n{line}", code, words)
