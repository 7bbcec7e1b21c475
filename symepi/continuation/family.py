"""Every branch of equilibria, with all parameters but one or two at their values."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from symepi.algebra.solve import Unsolved
from symepi.budget import attempt
from symepi.continuation.curves import Curve, SolvedCurve
from symepi.continuation.implicit import ImplicitCurve
from symepi.dynamics.disease_free import infection_free
from symepi.dynamics.equations import Dynamics
from symepi.dynamics.equilibria import Solution, solutions
from symepi.dynamics.provisos import kinks
from symepi.dynamics.smoothness import is_exceptional, rough_part
from symepi.dynamics.symbolic_equilibrium import SymbolicEquilibrium
from symepi.dynamics.system import Face, System

_LARGEST_SOLVED = 3000  # terms in a solution; a longer one loses its digits in floating point


class Family:
    """The isolated equilibria. `remarks` say what is left out."""

    def __init__(self, dynamics: Dynamics, varied: Sequence[sp.Symbol]) -> None:
        values = {p: value for p, value in dynamics.values.items() if p not in varied and p in dynamics.parameters}
        # A range may run past the model's assumptions, so the solver must not lean on them.
        self.system = System(replace(dynamics, model=replace(dynamics.model, assume=())), values)
        self.variables = [self.system.ring.index[p] for p in varied]
        self.curves: list[Curve] = []
        self.remarks: list[str] = []
        solved = {face: _solutions(face) for face in self.system.faces()}
        for support, reason in self.system.doubtful.items():
            self.remarks.append(f"The {self.system.name(support)} equilibria are left out of the diagram: {reason}.")
        for solution in infection_free([s for found in solved.values() for s in found or ()]).listed:
            self._add(solution.face, solution)
        for face in (face for face, found in solved.items() if found is None):
            self._add(face, None)
        for curve in self.curves:
            supports = {other.face.support for other in self.curves if other.face.name == curve.face.name}
            if len(supports) > 1 or curve.face.name == "boundary":
                curve.label += f" ({', '.join(str(self.system.states[i]) for i in curve.face.support)})"

    def _add(self, face: Face, solution: Solution | None) -> None:
        if solution and solution.branch.free:
            self.remarks.append(f"The continuum of {face.name} equilibria is left out of the diagram.")
            return
        with suppress(ZeroDivisionError):
            if not (solution and _is_rough(SymbolicEquilibrium(solution))):
                self.curves.append(SolvedCurve(solution) if solution else ImplicitCurve(face))
                return
        self.remarks.append(f"The {face.name} equilibrium is left out of the diagram: it has no Jacobian.")

    @property
    def is_solved(self) -> bool:
        return all(isinstance(curve, SolvedCurve) for curve in self.curves)


def _is_rough(equilibrium: SymbolicEquilibrium) -> bool:
    """Whether a whole stretch of the branch may lie on the border of two cases whose slopes differ."""
    return (
        bool(kinks(equilibrium.face))
        and (rough := rough_part(equilibrium)) is not False
        and not is_exceptional(equilibrium, rough)
    )


def _solutions(face: Face) -> list[Solution] | None:
    with attempt(3000, share=1 / 4), suppress(Unsolved):
        found = solutions(face, choosy=False)
        if all(s.branch.free or sum(v.size for v in s.branch.values.values()) < _LARGEST_SOLVED for s in found):
            return found
    return None
