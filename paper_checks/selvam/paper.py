"""Selvam and Kanimozhi: an SIR map."""

import numpy as np

from paper_checks.drawing import portrait, series
from paper_checks.records import Case, Figure, Paper, Row, Table
from paper_checks.system import System
from paper_checks.tables import assignments, example, number

MAP = System(__file__, "map", "Map (1)")

CASES = {  # by what the caption prints
    "R0 > 1": Case("2", MAP, {"a": 0.23, "b": 0.99, "c": 0.12}, 60),
    "R0 < 1": Case("3", MAP, {"a": 0.03, "b": 0.09, "c": 0.2}, 200, at="disease-free"),
}
_STARTS = {"S": np.array([0.8, 0.5, 0.1]), "I": np.array([0.1, 0.5, 0.2]), "R": np.array([0.1, 0, 0.7])}


def _row(printed: str, case: Case) -> Row:
    found = example(case)
    del found["System"]
    R0 = number(MAP.value(MAP.analysis.R0, case.values))
    return {"Figure": case.label, "Values": assignments(case.values), "Printed": f"`{printed}`", "R0": R0} | found


PAPER = Paper(
    title="Dynamics in a Class of Discrete SIR Epidemic Model",
    authors="A. George Maria Selvam and J. Kanimozhi",
    systems=[MAP],
    findings=[
        "The equilibria, the Jacobians, their eigenvalues, R0 and both examples hold.",
        "The source and saddle cases of Proposition 1 can never apply: they ask for `b - c > 2 + b - c`.",
        "Proposition 2 rests on the bound `a < b/(2*(b^2 - R0))`, which is none of the Jury conditions. Points that "
        "meet it can be unstable, and the sink of Example 1 does not meet it.",
        "The source and saddle cases of Proposition 2 ask for `a > b - c`, where there is no endemic point.",
    ],
    tables=[Table("Examples 1 and 2.", lambda: [_row(printed, case) for printed, case in CASES.items()])],
    figures=[
        Figure(
            "examples.png",
            "Figures 2 and 3 as time series, and as phase portraits from three starts.",
            [
                *(series(case, f"Figure {case.label}: {printed}") for printed, case in CASES.items()),
                *(portrait(case, ("S", "I"), "", initial=_STARTS) for case in CASES.values()),
            ],
            columns=2,
        )
    ],
    assumed=[
        "The text gives no initial states or horizons, and our copy has no pictures; those of the figures are ours.",
        "The paper's lemma calls every unstable point a saddle, so its saddles are checked as `unstable`. The "
        "corrections use `saddle` in the usual sense.",
        "The non-hyperbolic cases of Proposition 2 are joined by 'and' in the statement and by 'or' in the proof. The "
        "proof is followed.",
        "The constant population of Section 2 is read as a total of 1, the only one that the map keeps.",
    ],
)
