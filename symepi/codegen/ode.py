"""The formulas that only an ODE needs: its series, its switches, and what holds its steps back."""

import sympy as sp

from symepi.codegen import pulses
from symepi.codegen.constants import Constants
from symepi.codegen.dependence import symbols_of
from symepi.codegen.derivatives import jacobian
from symepi.codegen.names import CodeNames
from symepi.codegen.printer import block, matrix_block
from symepi.codegen.rounding import magnitude
from symepi.codegen.series import along, series
from symepi.codegen.switches import Switches
from symepi.model import TIME, Model

_STEPS_WHEN_FORCED = 1000


def parts(model: Model, rates: list[sp.Expr], constants: Constants, names: CodeNames) -> dict[str, object]:
    states, switches = model.states, Switches(model.states)
    sided = [switches.sided(rate) for rate in rates]
    conditions = [switches.sided(event.when, is_rate=False) for event in model.events if event.when is not None]
    for j, switch in enumerate(switches.found):
        constants.add_variable(switch.side, f"c[{-1 - j}]")
    gaps = [switch.gap for switch in switches.found]
    paces = pulses.paces([*sided, *gaps], states)
    # The kernel crosses a switch by itself if no gap or event depends on it, and no slide can begin there at once.
    alone = {j: s for j, s in enumerate(switches.found) if not any(f.has(s.side) for f in (*gaps, *conditions))}
    speeds = {j: speed for j, switch in alone.items() if (speed := switches.speed(switch, sided)) is not None}
    free = [j for j, switch in alone.items() if j in speeds or not switch.gap.has(*states)]
    # Taylor's method loads only the constants that its own formulas use, so those come first.
    found: dict[str, object] = {
        "series": series(sided, states, constants, names),
        "paces": along(paces, states, constants, names),
        "gap_series": along([gaps], states, constants, names),
    }
    sided, gaps = ([constants.hoisted(formula) for formula in formulas] for formulas in (sided, gaps))
    found["taylor_constants"] = len(constants.formulas)
    held_at_0 = [constants.hoisted(speeds[j]) if j in speeds else gap for j, gap in enumerate(gaps)]
    return found | {
        "rough_series": not pulses.series_is_safe(sided, states),
        "least_steps": _STEPS_WHEN_FORCED if any(TIME in symbols_of(rate) for rate in sided) else 1,
        "field": block([constants.hoisted(switches.between_breaks(rate)) for rate in rates], names),
        "sided_field": block(sided, names),
        "partial": [i for i, rate in enumerate(sided) if gaps and _is_partial(rate, constants)],
        "sizes": block([magnitude(rate) for rate in sided], names),
        "differentiated": sided,
        "breaks": block(list(switches.breaks), names),
        "switches": len(gaps),
        "jumps": [j for j, switch in enumerate(switches.found) if switch.jumps],
        "levels": {j: i for j, switch in enumerate(switches.found) if (i := switches.level(switch)) is not None},
        "gaps": block(gaps, names),
        "gap_sizes": block([magnitude(gap) for gap in gaps], names),
        "gap_slopes": matrix_block(jacobian(gaps, [*states, TIME]), names),
        "free": [j in free for j in range(len(gaps))],
        "second_order": list(speeds),
        "normals": matrix_block(jacobian(held_at_0, [*states, TIME]), names),
        "conditions": block([constants.hoisted(condition) for condition in conditions], names),
    }


def _is_partial(rate: sp.Expr, constants: Constants) -> bool:
    """Whether a case of the rate may have no value beyond its switch, as in sqrt(max(x, 0))."""
    roots = [power for power in rate.atoms(sp.Pow) if not power.exp.is_Integer]
    return rate.has(sp.Piecewise) and any(constants.varies(part) for part in (*roots, *rate.atoms(sp.log)))
