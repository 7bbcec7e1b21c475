"""Das, Mukherjee and Hsieh: an SI model with saturation as an ODE, a map and an SDE."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import brentq

from paper_checks.drawing import branches, growth_curve, orbit_diagram, portrait, series
from paper_checks.records import Case, Figure, Panel, Paper, Row, Table, Variation
from paper_checks.system import System
from paper_checks.tables import assignments, critical_points, example, number

ODE = System(__file__, "ode", "ODE (1.1)")
MAP = System(__file__, "map", "Map (1.2)")
SDE = System(__file__, "sde", "SDE (4.1)")

SIGMA = 0.5
_SETS = [  # alpha = r, alpha1, alpha2; the figures of the ODE, the map and the SDE; the printed word for the map
    (0.6, 0.01, 0.01, ("1a", "1b", "1c"), "unstable"),
    (0.5, 0.01, 0.01, ("2a", "2b", "2c"), "stable"),
    (0.5, 0, 0, ("5a", "3a", "4a"), "unstable"),
    (0.5, 0.01, 0, ("5b", "3b", "4b"), "unstable"),
    (0.5, 0, 0.01, ("5c", "3c", "4c"), "stable"),
]
CASES = {
    label: Case(
        label,
        system,
        {"alpha": rate, "r": rate, "alpha1": alpha1, "alpha2": alpha2},
        until=500 if system is MAP else 100,
        printed=word if system is MAP else "stable",
    )
    for rate, alpha1, alpha2, labels, word in _SETS
    for system, label in zip((ODE, MAP, SDE), labels, strict=True)
}
IN_ALPHA1 = Variation(CASES["1b"], "alpha1", 0, 0.1)
_PATHS = {"dt": 0.01, "seed": 1, "negative": "allow"}
_ALPHA1 = np.linspace(0, 0.06, 481)


def _example(case: Case) -> Row:
    found = example(case)
    del found["Equilibrium"]
    shown = {name: value for name, value in case.values.items() if name != "r"}
    return {"Figure": case.label, "Values": assignments(shown)} | found


def second_moment_rate(jacobian: np.ndarray, sigma: float) -> float:
    """The growth rate of E[u u^T] under du = J u dt + sigma diag(u) dW."""
    one = np.eye(len(jacobian))
    moments = np.kron(jacobian, one) + np.kron(one, jacobian) + sigma**2 * np.diag(one.ravel())
    return float(np.linalg.eigvals(moments).real.max())


def _noise(case: Case) -> Row:
    """The bounds of Theorem 4.2 are sigma_i^2 < -2 J[i,i]."""
    jacobian = case.point.jacobian
    bounds = np.sqrt(np.round(-2 * np.diag(jacobian), 12))
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of the very paths that are counted
        run = case.run(paths=2000, points=2, **_PATHS)
    return {
        "Figure": case.label,
        "Theorem 4.2: `sigma1` below": number(bounds[0]),
        "`sigma2` below": number(bounds[1]),
        "Exact bound on `sigma1 = sigma2`": number(brentq(lambda s: second_moment_rate(jacobian, s), 0, SIGMA)),
        "Growth rate of second moments": number(second_moment_rate(jacobian, SIGMA)),
        "Paths that turn negative": f"{np.mean(run.status != 'ok'):.0%}",
    }


def _border(case: Case) -> Row:
    rate = MAP.border(lambda level: {**case.values, "alpha": level, "r": level}, 0.5, 0.6)
    saturation = {name: case.values[name] for name in ("alpha1", "alpha2")}
    return {"Figure": case.label, "Saturation": assignments(saturation), "Critical `alpha = r`": number(rate, 6)}


def _panels(*labels: str) -> list[Panel]:
    cases = [CASES[label] for label in labels]
    options: dict[System, dict[str, Any]] = {SDE: {"paths": 3, **_PATHS}}
    return [series(c, f"{c.label}: {c.system.label}, printed {c.printed}", **options.get(c.system, {})) for c in cases]


PAPER = Paper(
    title="An S-I Epidemic Model with Saturation Incidence: Discrete and Stochastic Version",
    authors="P. Das, D. Mukherjee and Y.-H. Hsieh",
    systems=[ODE, MAP, SDE],
    findings=[
        "The fixed points, Theorem 3.1 with its corollary, Theorem 4.2, and all that is said of the ODE hold.",
        "Theorem 2.1 (iv) calls the disease-free point a saddle in two cases where it is a source or non-hyperbolic.",
        "Figures 3a and 3b are reported as unstable, the first with a limit cycle. Both points are stable, with "
        "spirals so slow that a short run looks like a cycle. The first also refutes Section 6, where the map "
        "without saturation is always unstable.",
        "Theorem 3.2 holds, and so does the crossing condition that it does not check. Its hypotheses do not rule out "
        "a strong resonance. At the values of Example 1 the bifurcation is subcritical, so no stable cycle is born.",
        "The noise bounds of Theorem 4.2 are those that `symepi analyze --with global` derives. They are sufficient "
        "only, and cannot be met where `alpha2 = 0`.",
        "The stochastic examples lie outside those bounds and are not mean-square stable, which the paper does not "
        "claim. Single paths can settle all the same. The noise does not vanish at `I = 0`, so some turn negative.",
        "The paper's `R0` is not the next-generation number unless `alpha1 = 0`, but the two cross 1 together.",
    ],
    tables=[
        Table(
            "The endemic points of Examples 1 to 5, with `r = alpha`. For the SDE, stability is that of the drift.",
            lambda: [_example(CASES[label]) for label in sorted(CASES)],
        ),
        Table("Theorem 3.2: the map as `alpha1` varies in Example 1.", lambda: critical_points(IN_ALPHA1)),
        Table(
            "Section 6 has larger `alpha` and `r` destabilise the map. Stability is lost at these values; Example 1 "
            "has 0.6 and the others 0.5.",
            lambda: [_border(CASES[label]) for label in ("2b", "3a", "3b", "3c")],
        ),
        Table(
            f"Mean-square stability of the linearised SDE. The last two columns are at the paper's `sigma1 = sigma2 = "
            f"{SIGMA}`; the last is of 2,000 paths of the full SDE up to t = 100.",
            lambda: [_noise(case) for case in CASES.values() if case.system is SDE],
        ),
    ],
    figures=[
        Figure(
            "examples_1_2.png",
            "Figures 1 and 2. The SDE is shown by three sample paths.",
            _panels("1a", "1b", "1c", "2a", "2b", "2c"),
            columns=3,
        ),
        Figure(
            "examples_3_5.png",
            "Figures 3 to 5: no saturation, `alpha1` alone, and `alpha2` alone.",
            _panels("3a", "3b", "3c", "4a", "4b", "4c", "5a", "5b", "5c"),
            columns=3,
        ),
        Figure(
            "slow_spiral.png",
            "Figure 3a again: what looks like a limit cycle over 500 steps dies away over 100,000.",
            [
                portrait(CASES["3a"], ("S", "I"), "500 steps"),
                portrait(replace(CASES["3a"], until=100_000), ("S", "I"), "every 25th of 100,000 steps", points=4001),
            ],
            columns=2,
        ),
        Figure(
            "bifurcation.png",
            "The bifurcation in `alpha1`, at the other values of Example 1. The runs of the orbit diagram "
            "start with `I` a tenth above the endemic point. Below the critical value they spiral out until a state is "
            "negative.",
            [
                branches(IN_ALPHA1, "I"),
                growth_curve(IN_ALPHA1, np.linspace(0, 0.083, 84), {"Example 1": [0.01]}),
                orbit_diagram(replace(CASES["1b"], until=5000), "alpha1", _ALPHA1, "I", keep=200),
            ],
            columns=3,
        ),
    ],
    assumed=[
        "The text gives no initial states or horizons, and our copy has no pictures; runs start from `S = 12, I = 1`.",
        "The abstract mentions a bifurcation diagram that no example describes; its values and range are ours.",
        "Where an example calls a system stable or unstable, that is read of its endemic point.",
        "Example 4 gives no noise strengths; those of Examples 1 and 2 are used.",
        "Our copy has unpaired brackets in `S*` and in the trace, a garbled third Jury condition, and damaged "
        "equations (4.6) and (4.7). Each is mended from the lines around it, as the claims' notes say.",
        "Theorem 4.1 is a general result quoted from a book, and is not checked.",
    ],
)
