"""Das, Mukherjee, Das and Sabarmathi: an SID model as an ODE and as a map."""

from dataclasses import replace

import numpy as np

from paper_checks.drawing import series
from paper_checks.records import Case, Figure, Paper, Row, Table
from paper_checks.system import System
from paper_checks.tables import example, number

ODE, MAP = System(__file__, "ode", "ODE (1)"), System(__file__, "map", "Map (2)")

_VALUES = [
    {"b": 0.4, "d": 0.05, "alpha": 0.02, "gamma": 0.01, "beta": 0.02, "beta1": 0.01, "delta": 0.02},
    {"b": 0.25, "d": 1, "alpha": 0.5, "gamma": 0.5, "beta": 0.1, "beta1": 0.3, "delta": 1},
    {"b": 0.25, "d": 1, "alpha": 1, "gamma": 0.5, "beta": 0.3, "beta1": 1, "delta": 1},
]
_EXAMPLES = [
    Case("1", ODE, _VALUES[0], 1500, {"S": 5, "I": 1, "D": 1}, "endemic", "stable", (2, 20, 10)),
    Case("2", ODE, _VALUES[1], 150, {"S": 0.5, "I": 0.2, "D": 0.1}, "disease-free", "stable", (0.25, 0, 0)),
    Case("3", ODE, _VALUES[2], 100, {"S": 0.3, "I": 0.26, "D": 0.26}, "endemic", "unstable", (0.3, 0.25, 0.25)),
]
CASES = [
    replace(case, label=f"{case.label}({part})", system=system)
    for part, system in (("a", ODE), ("b", MAP))
    for case in _EXAMPLES
]


def _theorem_3(case: Case) -> Row:
    """The printed p3 is the constant term a3 of the ODE's polynomial; p1 and p2 are printed rightly."""
    point = MAP.point("endemic", case.values)
    _, p1, p2, p3 = np.poly(point.jacobian)
    a3 = np.poly(ODE.point("endemic", case.values).jacobian)[3]
    return {
        "Example": case.label,
        "`p3` as printed": number(a3),
        "`p3` computed": number(p3),
        "`abs(p2 - p1*p3)` as printed": number(abs(p2 - p1 * a3)),
        "`1 - p3^2` as printed": number(1 - a3**2),
        "Theorem 3 gives": "stable" if abs(p2 - p1 * a3) < 1 - a3**2 else "nothing",
        "Computed": point.stability,
    }


PAPER = Paper(
    title="Fluctuating Role of Parameters in the Analysis of the Continues and Discrete Version of a "
    "Susceptible-Incubated-Infected Model",
    authors="P. Das, D. Mukherjee, K. Das and A. Sabarmathi (2012)",
    systems=[ODE, MAP],
    findings=[
        "The equilibria, Theorem 1 and all three numerical examples hold.",
        "The Jacobian printed for the map is that of the ODE: each diagonal entry lacks a 1. So Theorem 2 gives the "
        "ODE's condition and misses eigenvalues below -1. It does hold where `d < 2` and `beta + delta < 2`.",
        "Theorem 3 is false: the paper's own third example meets its inequality and is unstable. Its `p3` is wrong, "
        "and it leaves out the Schur-Cohn conditions at 1 and -1; mending `p3` alone does not save it.",
    ],
    tables=[
        Table("The examples of Section 5.", lambda: [example(case) for case in sorted(CASES, key=lambda c: c.label)]),
        Table(
            "Theorem 3 at the endemic point of each example.",
            lambda: [_theorem_3(case) for case in _EXAMPLES],
        ),
    ],
    figures=[
        Figure(
            "time_series.png",
            "Figures 1 to 3: the ODE above and the map below. In Figure 3 the run starts just above the unstable "
            "endemic point and leaves it.",
            [series(case, f"{case.label}: {case.at} point {case.printed}") for case in CASES],
            columns=3,
        )
    ],
    assumed=[
        "The text gives no initial states or horizons, and our copy has no pictures; those of the figures are ours.",
        "Figures are numbered as in the running text. The captions are numbered 1, 1 and 2.",
        "Our copy ends `a1` with `alpha` where `delta` belongs, which may not be the authors' doing. That line is "
        "checked as it stands, and every other claim reads `a1` with `delta`.",
        "Two subscripts of `beta1` and the wording of the Schur-Cohn criterion are garbled in our copy; the usual "
        "forms are used.",
        "Section 6 speaks of a threshold of `beta` without naming it. It is read as that of Theorem 1.",
    ],
)
