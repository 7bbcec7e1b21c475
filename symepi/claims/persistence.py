"""That an endemic equilibrium exists where R0 > 1, with no equation solved.

It is Hofbauer's argument for saturated equilibria. Let the changes g be smooth on a compact convex set of states and
point into it. With a small inflow, g + e*(c - x) has a zero there by Brouwer's theorem, and as e goes to 0 these zeros
gather at an equilibrium. Were that free of infection, the infected states would give (F - V)*v <= 0 for some v >= 0
other than 0, which an irreducible F - V with R0 > 1 does not allow. So it is endemic, if no boundary point exists.
"""

from collections.abc import Iterator

import sympy as sp

from symepi.algebra.logic import NEGATIVE, NONNEGATIVE, POSITIVE, ZERO, every, has_sign
from symepi.algebra.matrices import blocks
from symepi.algebra.polynomials import factors, variables
from symepi.algebra.prover import Region
from symepi.algebra.rational import Rat
from symepi.claims.context import ClaimContext
from symepi.claims.domains import ClaimDomain
from symepi.claims.statement import Unknown
from symepi.dynamics.system import System
from symepi.model.flows import flows_of

METHOD = "Brouwer's theorem, since the only equilibrium with an infected state absent can be invaded"


def persists(context: ClaimContext, region: Region) -> list[str] | None:
    """The methods of a proof for all of a region of parameters."""
    system = context.system
    if context.general is not context or len(system.pieces) > 1:
        return None
    try:
        threshold = context.threshold
    except Unknown:
        return None
    if not threshold.radius.nonnegative or not (proof := region.proves(threshold.formula(POSITIVE))):
        return None
    if len(blocks([[region.signs(entry) == POSITIVE for entry in row] for row in threshold.growth])) > 1:
        return None
    if not _Flow(system, region).is_confined():
        return None
    for face in (face for name in ("trivial", "disease-free", "boundary") for face in context.faces(name)):
        scope = ClaimDomain(
            system, face.region, face.piece, face
        )  # with the points that `disease_free` does not name too
        solved = context.solved(scope) if face.support == threshold.equilibrium.face.support else None
        is_site = (
            solved and solved.solution and solved.solution.branch.values == threshold.equilibrium.solution.branch.values
        )
        if not is_site and not scope.region.where(region.constraints).is_empty():
            return None
    return [METHOD, proof.method]


class _Flow:
    """The changes of the states, on the closed orthant within the plane of the totals."""

    def __init__(self, system: System, region: Region) -> None:
        self.system, self.ring, self.states = system, system.ring, frozenset(range(len(system.states)))
        piece = system.pieces[0]
        self.formulas = piece.changes(piece.rhs)
        self.changes = [self.ring.rat(change) for change in self.formulas]
        self.totals = [(self.ring.rat(total.sum), self.ring.rat(total.value)) for total in system.totals]
        plane = every(region.constraints, *(has_sign(total - value, ZERO) for total, value in self.totals))
        self.region = Region(self.ring, plane, region.orthant.where(dict.fromkeys(self.states, NONNEGATIVE)))

    def is_confined(self) -> bool:
        """Whether some compact convex set holds the flow, on which it is smooth and makes no infection from none."""
        ring, infected = self.ring, self.system.infected
        atoms = {v for change in self.changes for v in ring.depends(change) if v in ring.atoms}
        if any(ring.atoms[v].kind != "exp" and self._moves(ring.gen(v)) for v in atoms):
            return False
        try:
            return (
                all(map(self._keeps_off_zero, self._denominators()))
                and all(self.region.has_sign(self._at_zero(g, [i]), NONNEGATIVE) for i, g in enumerate(self.changes))
                and not any(self._at_zero(self.changes[i], infected) for i in infected)
                and self._is_bounded()
            )
        except ZeroDivisionError:
            return False

    def _moves(self, value: Rat) -> frozenset[int]:
        return self.ring.depends(value) & self.states

    def _at_zero(self, value: Rat, states: list[int]) -> Rat:
        return self.ring.substitute(value, dict.fromkeys(states, self.ring.zero))

    def _denominators(self) -> set[Rat]:
        bases = (self.ring.rat(p.base) for formula in self.formulas for p in formula.atoms(sp.Pow) if p.exp.is_negative)
        found = (Rat(factor) for base in bases for factor, _ in factors(base.num)[1])
        return {factor for factor in found if 0 in self.region.signs(factor)}

    def _members(self, total: Rat) -> list[int] | None:
        """The states of a sum with positive numbers as weights."""
        members = sorted(variables(total.num))
        is_sum = total.den.is_constant() and {*members} <= self.states and total.num.total_degree() == 1
        return members if is_sum and len(total.num) == len(members) and min(total.num.coeffs()) > 0 else None

    def _keeps_off_zero(self, total: Rat) -> bool:
        """A sum of states that grows wherever it is 0, at a rate that is continuous there, stays above some level."""
        if (members := self._members(total)) is None:
            return False
        rate = sum((total.derivative(i) * self.changes[i] for i in members), self.ring.zero)
        empty = self.region.where(*(has_sign(self.ring.gen(i), ZERO) for i in members))
        return self._is_polynomial(rate) and bool(empty.has_sign(rate, POSITIVE))

    def _is_polynomial(self, value: Rat) -> bool:
        atoms = value.variables & self.ring.atoms.keys()
        return not self._moves(Rat(value.den)) and not any(self._moves(self.ring.gen(v)) for v in atoms)

    def _is_bounded(self) -> bool:
        """Group by group: a sum is conserved, or each member decays and all that feeds the sum is bounded."""
        bounded: set[int] = set()
        for total, value in self.totals:
            members = self._members(total)
            if members is None or bounded & {*members} or self.region.signs(value) != POSITIVE:
                return False
            bounded |= {*members}
        groups = list(self._groups())
        while group := next((g for g in groups if not g & bounded and self._decays(g, bounded)), None):
            bounded |= group
        return bounded == self.states

    def _groups(self) -> Iterator[frozenset[int]]:
        states = self.system.states
        moves = {(flow.source, flow.target) for flow in flows_of(self.system.dynamics.model)}
        yield self.states
        yield from map(frozenset, blocks([[(a, b) in moves or (b, a) in moves for b in states] for a in states]))
        yield from (frozenset({i}) for i in sorted(self.states))

    def _decays(self, group: frozenset[int], bounded: set[int]) -> bool:
        rate = sum((self.changes[i] for i in group), self.ring.zero)
        if not self._is_polynomial(rate) or not self._moves(rate) <= group | bounded:
            return False
        slopes = [rate.derivative(i) for i in group]
        return all(not self._moves(slope) and self.region.signs(slope) == NEGATIVE for slope in slopes)
