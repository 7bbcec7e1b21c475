"""What a local result rests on: that R0 has its meaning, that the equations are smooth, that the values qualify."""

import math
from collections.abc import Mapping

import numpy as np
import sympy as sp

from symepi.algebra.arrays import FLOATS
from symepi.algebra.charts import Chart
from symepi.algebra.evaluate import Evaluator
from symepi.algebra.exact import NumberField, Undecided
from symepi.algebra.logic import ANY, NONNEGATIVE, POSITIVE, Formula, Signs, every, has_sign, literals, truth
from symepi.algebra.polynomials import Poly, sides
from symepi.algebra.rational import Rat
from symepi.algebra.ring import Ring
from symepi.dynamics.reproduction_number import ReproductionNumber
from symepi.dynamics.system import Face, System


def point_exists(threshold: ReproductionNumber) -> Formula:
    """That the point at which R0 is taken is feasible, whichever case of the equations it falls in."""
    equilibrium = threshold.equilibrium
    if equilibrium.solution.is_closed_form:
        return every(*equilibrium.signs_wanted.values(), equilibrium.side_conditions)
    return every(
        *(
            has_sign(threshold.point[i], NONNEGATIVE if i in equilibrium.lax else POSITIVE)
            for i in equilibrium.face.support
        )
    )


def kinks(face: Face) -> list[Rat]:
    """Functions on a face, one of which is 0 wherever the equations pass from the face's case to another.

    A function that keeps its sign while all states are positive, as I does in max(I, 0), parts no two cases there.
    """
    ring = face.system.ring
    whole = ring.formula(face.piece.case)
    inside = Chart(ring.orthant).simplified(whole)
    if inside is False:  # the case holds on the edge of the orthant alone
        return [ring.zero]
    return [face.rat(ring.expanded(part.poly)) for part in literals(inside)]


def is_on_kink(face: Face, state: Mapping[sp.Symbol, float]) -> bool:
    """Whether an equilibrium at the model's values is on the border of two cases, to within rounding."""
    ring = face.system.ring
    known = {**face.system.dynamics.values, **state}
    at = Evaluator(ring, FLOATS, {ring.index[s]: np.float64(value) for s, value in known.items() if s in ring.index})
    return any(math.isclose(*(float(at(side)) for side in sides(kink.num)), rel_tol=1e-12) for kink in kinks(face))


def holds_at(ring: Ring, condition: Formula, values: Mapping[int, Rat]) -> bool | None:
    """Exactly. None where that depends on a variable with no value; False where the condition is not defined."""

    def signs(p: Poly) -> Signs:
        if not ring.depends(Rat(p)) <= ring.atoms.keys():
            return ring.orthant.signs(p)
        try:
            return frozenset({NumberField(ring).sign(Rat(p))})
        except Undecided:
            return ANY

    try:
        return truth(ring.substituted(condition, values), signs)
    except ZeroDivisionError:
        return False


def given_values(system: System) -> dict[int, Rat]:
    """The model's values, by variable."""
    values: Mapping[sp.Symbol, sp.Expr] = system.dynamics.values
    return {system.ring.index[p]: system.ring.rat(values[p]) for p in system.symbols if p in values}


def holds_at_values(system: System, condition: Formula) -> bool | None:
    """Whether the model's values meet a condition and the model's own assumptions."""
    return holds_at(system.ring, every(system.admissible.constraints, condition), given_values(system))
