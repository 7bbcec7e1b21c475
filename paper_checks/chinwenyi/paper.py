"""Chinwenyi, Ibrahim and Adekunle: logistic SD and SID models."""

from dataclasses import replace

import numpy as np

from paper_checks.drawing import branches, comparison, growth_curve, series
from paper_checks.records import Case, Figure, Paper, Row, Table, Variation
from paper_checks.system import System
from paper_checks.tables import coordinates, critical_points, growth, number

SD = System(__file__, "sd", "Without incubation (1)-(2)")
SID = System(__file__, "sid", "With incubation (5)-(7)")
SD_RESCALED = System(__file__, "sd_rescaled", "Rescaled (3)-(4)")
SID_RESCALED = System(__file__, "sid_rescaled", "Rescaled (8)-(10)")

CONTACT_RATES = (0.001, 0.002, 0.003, 0.004)  # the only row in which the cases of Tables I and II differ
PRINTED_PEAKS = {SD: (380, 340, 340, 330), SID: (340, 240, 200, 180)}
PRINTED_SCALED = {"c": 0.01, "d": 0.11, "d1": 0.1, "e": 0.08}
CASES = {s: [Case(str(k), s, {"b": b}, 300) for k, b in enumerate(CONTACT_RATES, 1)] for s in (SD, SID)}
IN_B = Variation(CASES[SID][0], "b", 1e-5, 0.0042)


def _parameters(case: Case) -> dict[str, float]:
    model = case.system.model
    symbols = (*model.parameters, *model.definitions)
    return {symbol.name: case.system.value(model.expand(symbol), case.values) for symbol in symbols}


def _printed_point(case: Case) -> tuple[float, ...]:
    """By equation (11) or (12)."""
    p = _parameters(case)
    b, K, r, gamma, delta1 = (p[name] for name in ("b", "K", "r", "gamma", "delta1"))
    if case.system is SD:
        return delta1 / b, r * delta1 * (delta1 - b * K) / (b**2 * K * (gamma - delta1))
    M = delta1 + p["delta"] * delta1 / p["beta"]
    denominator = K * b**2 * M + r * M**2
    D = (gamma * b + r * M) * b * K / denominator
    return M * D / b, delta1 * b * K * (gamma * b - r * M) / (p["beta"] * denominator), D


def _case(case: Case, printed_peak: float) -> Row:
    point = case.point
    return {
        "Case": case.label,
        "`b`": number(case.values["b"]),
        "R0": number(case.system.value(case.system.analysis.R0, case.values)),
        "Endemic point by the printed formula": coordinates(_printed_point(case)),
        "Computed point": coordinates(point.state.values()),
        "Leading eigenvalue": f"{growth(point)}: {point.stability}",
        "Printed peak of `D`": number(printed_peak),
        "Computed peak": number(case.run().summary("peak", "D")),
    }


def _cases(system: System) -> list[Row]:
    return [_case(*pair) for pair in zip(CASES[system], PRINTED_PEAKS[system], strict=True)]


def _scaled() -> list[Row]:
    p = _parameters(CASES[SID][0])
    rates = {"c": "gamma", "d": "beta1", "d1": "beta", "e": "delta1"}
    return [
        {"Value": f"`{name} = {rate}/r`", "Printed": number(PRINTED_SCALED[name]), "Table II": number(p[rate] / p["r"])}
        for name, rate in rates.items()
    ]


def _overtaking(without: Case, incubated: Case) -> Row:
    """The first stretch of time in which there are more diseased with incubation than without."""
    times = np.linspace(0, 1000, 10_001)
    runs = [replace(case, until=times[-1]).run(points=len(times)) for case in (without, incubated)]
    crossings = times[1:][np.diff(runs[1]["D"] > runs[0]["D"])]
    return {"Case": without.label, "From": f"{crossings[0]:.0f}", "To": f"{crossings[1]:.0f}"}


PAPER = Paper(
    title="A Study of Two Disease Models: With and Without Incubation Period",
    authors="H. C. Chinwenyi, H. D. Ibrahim and J. O. Adekunle",
    systems=[SD, SID, SD_RESCALED, SID_RESCALED],
    findings=[
        "Without incubation, the endemic point is stable wherever it exists; the paper concludes that it is unstable. "
        "That rests on Theorem 1, whose condition `gamma > delta1` never holds.",
        "With incubation, all three coordinates of the endemic point and the condition of Theorem 2 are wrong. At the "
        "values of Table II the printed `I` is negative.",
        "The Routh-Hurwitz coefficients `A` and `B` have the wrong sign, so the printed conditions are never met. The "
        "endemic point can be stable, but is unstable in all four cases of Table II, which lie past a Hopf point.",
        "The disease-free points are stable only where R0 < 1, which no case of the tables meets. The trivial point "
        "is never stable, against Theorem 3.",
        "The simulations hold: all eight peaks are reproduced within 3%, and incubation lowers and delays each.",
    ],
    tables=[
        Table("Table I and Figures 1 to 4, without incubation. Points are `(S, D)`.", lambda: _cases(SD)),
        Table("Table II and Figures 1 to 4, with incubation. Points are `(S, I, D)`.", lambda: _cases(SID)),
        Table("The rescaled values of Section V.", _scaled),
        Table(
            "Section VI has `D` end higher with incubation than without. It is so between these times, and then the "
            "curves cross again.",
            lambda: [_overtaking(*pair) for pair in zip(CASES[SD], CASES[SID], strict=True)],
        ),
        Table("With incubation, as `b` varies at the other values of Table II.", lambda: critical_points(IN_B)),
    ],
    figures=[
        Figure(
            "time_series.png",
            "Figures 1 to 4.",
            [
                comparison(
                    {"without incubation": (CASES[SD][k], PRINTED_PEAKS[SD][k])}
                    | {"with incubation": (CASES[SID][k], PRINTED_PEAKS[SID][k])},
                    "D",
                    f"Figure {k + 1}: b = {b}",
                )
                for k, b in enumerate(CONTACT_RATES)
            ],
            columns=2,
        ),
        Figure(
            "long_run.png",
            "Not in the paper: case 1 up to t = 4000. Without incubation it settles, and with incubation it keeps "
            "oscillating.",
            [
                series(replace(CASES[SD][0], until=4000), "without incubation", show="D"),
                series(replace(CASES[SID][0], until=4000), "with incubation", show="D"),
            ],
            columns=2,
        ),
        Figure(
            "bifurcation.png",
            "Not in the paper: the model with incubation as `b` varies.",
            [branches(IN_B, "D"), growth_curve(IN_B, np.geomspace(3e-5, IN_B.high, 80), {"Table II": CONTACT_RATES})],
            columns=2,
        ),
    ],
    assumed=[
        "The paper never defines `beta1` and `delta1`. They are read as `beta + delta` and `delta + gamma + mu`, which "
        "alone fit its Jacobians and rescaled systems. The `gamma1` of Theorems 2 and 3 is read as `gamma`.",
        "Equation (4) has a `z` that its system lacks; it is read as `D/K`. Equation (8) is checked as it stands in "
        "our copy, without `c*z`, and `sid_rescaled.toml` has that term.",
        "Our copy has `c` for `M` in two places of Section III. `M` is used, and the reading with `c` fails too.",
        "Theorem 3 gives no values, so those that show a stable disease-free and a stable endemic point are ours.",
        "The text gives no horizon, and our copy has no pictures; 300 shows all that it describes. The printed peaks "
        "are round numbers, and are allowed 3%.",
    ],
)
