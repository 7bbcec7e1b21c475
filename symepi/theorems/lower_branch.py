"""The lower of the endemic equilibria below the threshold is unstable, by the sign of the Jacobian's determinant.

Hypotheses: the equilibria lie at roots of a polynomial P(x); at each, det(-J) is P'(x) times something of one sign,
which may be taken as positive; and P(0) > 0 where R0 < 1.
Conclusion: where R0 < 1, P falls through its least positive root, so that det(-J) <= 0 there. The characteristic
polynomial then has a real root that is not negative, and is positive unless the root of P is multiple, as at a fold.
For a map J is the Jacobian less the identity, and the eigenvalue is at least 1.
"""

from collections.abc import Iterator

from symepi.algebra.logic import NEGATIVE, POSITIVE
from symepi.algebra.matrices import determinant
from symepi.algebra.polynomials import coefficients, degree
from symepi.algebra.prover import Region
from symepi.algebra.rational import Rat, linear_solution
from symepi.budget import attempt
from symepi.dynamics.parametrisation import by_forces
from symepi.dynamics.pencil import total_rows
from symepi.dynamics.plane import Plane
from symepi.dynamics.reproduction_number import ReproductionNumber
from symepi.dynamics.symbolic_equilibrium import SymbolicEquilibrium
from symepi.dynamics.terms import features
from symepi.facts import NotApplicable, NotEstablished, Proof, checked

NAME, SOURCE = "the sign of the Jacobian's determinant", "the implicit function theorem"
_LONGEST_FACTOR = 400


def lower_branch_is_unstable(equilibrium: SymbolicEquilibrium, threshold: ReproductionNumber) -> Proof[None]:
    """Raises `NotEstablished`."""
    branch, system = equilibrium.solution.branch, equilibrium.system
    if branch.unknown is None or branch.free or branch.is_transcendental(system.ring) or len(system.pieces) > 1:
        raise NotApplicable("the equilibria are not the roots of one polynomial")
    if not threshold.radius.nonnegative or threshold.equilibrium.solution.branch.free:
        raise NotApplicable("R0 is not known to be a threshold")
    sign = _by_force(equilibrium) or _by_determinant(equilibrium)
    if not sign:
        raise NotEstablished("the determinant is not known to have the sign of the polynomial's slope")
    at_zero = sign * Rat(coefficients(branch.equation, branch.unknown)[0])
    if not (proof := system.admissible.where(threshold.formula(NEGATIVE)).has_sign(at_zero, POSITIVE)):
        raise NotEstablished("the polynomial is not known to fall through its least root where R0 < 1")
    premises = [
        checked("at each root, det(-J) has the sign of the slope of the equilibrium's polynomial", "an identity"),
        checked("where R0 < 1, that polynomial is positive at 0", proof.method),
    ]
    return Proof(None, premises, threshold.symbol < 1)


def _sign(value: Rat, region: Region) -> int:
    """0 unless the value is proved to have one sign. The prover speaks only of where a quotient has a value."""
    found = 1
    for part in (Rat(value.num), Rat(value.den)):
        signs = region.signs(part)
        if 0 in signs and part.size < _LONGEST_FACTOR:
            with attempt(share=1 / 4):
                signs = next(
                    (one for one in (POSITIVE, NEGATIVE) if one <= signs and region.has_sign(part, one)), signs
                )
        found *= {POSITIVE: 1, NEGATIVE: -1}.get(signs, 0)
    return found


def _by_force(equilibrium: SymbolicEquilibrium) -> int:
    """With one force u held fixed the equations are linear, with a matrix A, and give back a force G(u).

    Then det(-J) = det(-A)*(1 - G'(u)), and u - G(u) is a multiple of the polynomial.
    """
    face, solution, ring = equilibrium.face, equilibrium.solution, equilibrium.system.ring
    states, root = face.system.states, solution.branch.unknown
    if len(face.support) < len(states) or not (chart := by_forces(face)) or len(chart.unknowns) > 1:
        return 0
    assert root is not None
    ((law, _),), (force,) = chart.gaps, chart.unknowns
    # The root may be the force, or any other multiple of it; a force that is computed from it will not do.
    if ring.depends(scale := law / face.rat(solution.meaning)) & ring.unknowns:
        return 0
    values = {force: scale * ring.gen(root)}
    for variable, step in chart.steps:
        values[variable] = ring.substitute(step, values)
    gap = (values[force] - ring.substitute(law, values)) / scale

    totals = total_rows(face)
    rows = [features(totals.get(i, -change), states) for i, change in enumerate(chart.changes)]
    held = determinant([[ring.rat(row.get(state, 0)) for state in states] for row in rows])
    for i in totals:  # so that it is the determinant within the plane of the totals
        held /= ring.rat(rows[i][states[i]])
    admissible = equilibrium.system.admissible
    forces = {variable: value for variable, value in values.items() if variable >= len(states)}
    factors = [scale**2, ring.substitute(held, forces), gap / Rat(solution.branch.equation)]
    signs = [_sign(factor, admissible) for factor in factors]
    return signs[0] * signs[1] * signs[2]


def _by_determinant(equilibrium: SymbolicEquilibrium) -> int:
    """The polynomial is solved for a parameter. With that put in, its slope has to divide the determinant."""
    face, solution, system = equilibrium.face, equilibrium.solution, equilibrium.system
    assert solution.branch.unknown is not None
    jacobian = Plane(system, face.matrix(face.piece.simple_jacobian)).jacobian
    losses = [
        [int(system.discrete and i == j) - entry for j, entry in enumerate(row)] for i, row in enumerate(jacobian)
    ]
    value = solution.at(determinant(losses))
    slope = Rat(solution.branch.equation).derivative(solution.branch.unknown)
    for parameter, solved in _solved_for_parameters(equilibrium):
        with attempt(share=1 / 2):
            there = system.ring.substitute(slope, {parameter: solved})
            above, below = (system.ring.substitute(Rat(p), {parameter: solved}) for p in (value.num, value.den))
            region = equilibrium.by_parameters
            if there and _sign(Rat(value.den), region) and (sign := _sign(above / below / there, region)):
                return sign
    return 0


def _solved_for_parameters(equilibrium: SymbolicEquilibrium) -> Iterator[tuple[int, Rat]]:
    """Those in which the polynomial is linear, with a coefficient that is not 0. The shortest come first."""
    equation, ring = equilibrium.solution.branch.equation, equilibrium.system.ring
    inside = {v for atom in ring.atoms for v in ring.depends(ring.gen(atom))}
    linear = [v for v in equilibrium.system.parameters if degree(equation, v) == 1 and v not in inside]
    leads = sorted(((Rat(coefficients(equation, v)[1]), v) for v in linear), key=lambda pair: pair[0].size)
    for lead, parameter in leads:
        if 0 not in equilibrium.by_parameters.signs(lead):
            yield parameter, linear_solution(equation, parameter)
