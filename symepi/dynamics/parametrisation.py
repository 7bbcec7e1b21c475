"""The equilibria of a face in terms of a few positive unknowns, for an evaluation over ranges of values."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import sympy as sp

from symepi.algebra.calculus import derivative
from symepi.algebra.logic import NONZERO, POSITIVE, Formula, every, has_sign
from symepi.algebra.matrices import blocks, determinant, submatrix
from symepi.algebra.rational import Rat
from symepi.dynamics.equilibria import SolvedFace
from symepi.dynamics.pencil import total_rows
from symepi.dynamics.populations import populations
from symepi.dynamics.system import Face
from symepi.dynamics.terms import features, is_linear

MOST_UNKNOWNS = 2


@dataclass(frozen=True)
class Parametrisation:
    """At each equilibrium the `steps` give variables from the `unknowns` and from earlier ones, and the `gaps` are 0.

    That is so wherever no divisor is 0. Conversely such a point is an equilibrium if all its steps are positive and
    `conditions` holds. `changes` are the model's, in the symbols of `forces`.
    """

    unknowns: tuple[int, ...]
    steps: tuple[tuple[int, Rat], ...]
    gaps: tuple[tuple[Rat, Rat], ...]  # each as its two sides
    conditions: Formula
    changes: Sequence[sp.Expr]
    forces: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    divisors: Mapping[int, Rat] = field(default_factory=dict)  # by step; some may have cancelled in it
    slope: Rat | None = None  # of the one gap; without it, its sign goes with that of the Jacobian's determinant


def by_forces(face: Face) -> Parametrisation | None:
    """With the forces of infection held fixed a compartment model is linear, and is solved without subtraction.

    A force that follows from the others, as that on a vector does from that on its host, is not an unknown.
    """
    system, ring = face.system, face.system.ring
    forces, changes = _with_forces(face)
    equations = [(dict(enumerate(changes)) | total_rows(face))[i] for i in face.support]
    outside = (change.xreplace(face.zeros) for i, change in enumerate(changes) if i not in face.support)
    equations = [equation.xreplace(face.zeros) for equation in equations]
    if not forces or not all(is_linear(e, system.states) for e in equations) or any(e != 0 for e in outside):
        return None
    laws = {ring.variable(name, POSITIVE): face.rat(force) for name, force in forces.items()}
    steps, divisors = _solved_in_turn(face, dict(zip(face.support, equations, strict=True)))
    if not all(divisors.values()) or not all(steps.values()):
        return None
    for count in range(1, MOST_UNKNOWNS + 1):
        for unknowns in itertools.combinations(laws, count):
            if ordered := _in_order(face, steps | {v: law for v, law in laws.items() if v not in unknowns}, divisors):
                gaps = tuple((laws[v], ring.gen(v)) for v in unknowns)
                return Parametrisation(unknowns, ordered, gaps, _defined(face), changes, forces, divisors)
    return None


def _with_forces(face: Face) -> tuple[dict[sp.Symbol, sp.Expr], list[sp.Expr]]:
    """Positive rates per head, each with a symbol, and the changes written with those symbols.

    The nonlinear losses of a state that lead to the same places in the same shares are one force.
    """
    system, ring, states = face.system, face.system.ring, face.system.states
    forces = {sp.Dummy("size"): total for total in _free_sizes(face)}
    for name in forces:
        ring.variable(name, POSITIVE)
    sizes = {total: name for name, total in forces.items()}
    rows = [features(change.xreplace(sizes), states) for change in face.piece.changes(face.piece.simple)]
    groups: dict[tuple[int, tuple[Rat, ...]], list[sp.Expr]] = {}
    for feature in dict.fromkeys(f for row in rows for f in row if f != 1 and not f.is_Symbol):
        column = [ring.rat(row.get(feature, sp.S.Zero)) for row in rows]
        held = (i for i in face.support if feature.as_powers_dict().get(states[i], sp.S.Zero).is_positive)
        losing = [i for i in held if column[i] and 1 not in system.admissible.signs(column[i])]
        if losing:
            source = min(losing, key=lambda i: i in system.infected)
            groups.setdefault((source, tuple(rate / -column[source] for rate in column)), []).append(feature)
    for (source, shares), members in groups.items():
        loss = sp.Add(*(-rows[source][feature] * feature / states[source] for feature in members))
        if not (force := _as_force(face, loss, forces)):
            continue
        for row, share in zip(rows, shares, strict=True):
            for feature in members:
                row.pop(feature, None)
            row[force[0] * states[source]] = row.get(force[0] * states[source], 0) + ring.expr(share * force[1])
    return forces, [sp.Add(*(rate * feature for feature, rate in row.items())) for row in rows]


def _as_force(face: Face, rate: sp.Expr, forces: dict[sp.Symbol, sp.Expr]) -> tuple[sp.Symbol, Rat] | None:
    """The rate as a multiple of one of the forces, which may be a new one."""
    system, ring = face.system, face.system.ring
    if not (exact := face.rat(rate := rate.xreplace(forces))):
        return None
    for name, law in forces.items():
        if not ring.depends(ratio := exact / face.rat(law)) & ring.unknowns:
            return name, ratio
    # Without its constant factor, the force stays positive where that is 0, as for a perfect vaccine.
    shape = sp.factor_terms(rate).as_independent(*system.states, as_Add=False)[1]
    for law in (law for law in (shape, -shape) if system.admissible.signs(face.rat(law)) == POSITIVE):
        forces[name := sp.Dummy("force")] = law
        return name, exact / face.rat(law)
    return None


def _free_sizes(face: Face) -> list[sp.Expr]:
    """Of the populations that breed. Unless such a size is held fixed too, the linear equations have no scale."""
    system, states = face.system, face.system.states
    changes, counted = face.piece.changes(face.piece.simple), sp.Tuple(*(total.sum for total in system.totals))
    found = []
    for members in populations(system):
        size = sp.Add(*(states[i] for i in members))
        if not any(sp.S.One in features(changes[i], states) or counted.has(states[i]) for i in members):
            found += [size] if size in sp.Tuple(*changes).atoms(sp.Add) and face.rat(size) else []
    return found


def _defined(face: Face) -> Formula:
    return every(face.case, *(has_sign(below, NONZERO) for below in face.defined))


def _solved_in_turn(face: Face, equations: dict[int, sp.Expr]) -> tuple[dict[int, Rat], dict[int, Rat]]:
    """Each cycle is cut at one state, by Cramer's rule. The other states follow one by one, so nothing is long."""
    ring, states = face.system.ring, face.system.states
    rates = {i: {f: ring.rat(c) for f, c in features(e, states).items()} for i, e in equations.items()}
    steps, divisors = {}, {}

    def solve(members: list[int]) -> None:
        matrix = [[rates[i].get(states[j], ring.zero) for j in members] for i in members]
        for block in blocks(matrix):
            inner, own = [members[k] for k in block], submatrix(matrix, block)
            apart = {states[i] for i in inner}
            inflows = [sum((c * ring.rat(f) for f, c in rates[i].items() if f not in apart), ring.zero) for i in inner]
            divisors[inner[0]] = below = determinant(own)
            replaced = [[-inflow, *row[1:]] for inflow, row in zip(inflows, own, strict=True)]
            steps[inner[0]] = determinant(replaced) / below if below else ring.zero
            if inner[1:]:
                solve(inner[1:])

    solve(sorted(equations, key=lambda i: (sp.S.One not in rates[i], i)))
    return steps, divisors


def _in_order(face: Face, steps: dict[int, Rat], divisors: dict[int, Rat]) -> tuple[tuple[int, Rat], ...]:
    """Each after those that it uses; none where they form a cycle."""
    ring, variables = face.system.ring, list(steps)
    uses = [ring.depends(value) | ring.depends(divisors.get(v, ring.one)) for v, value in steps.items()]
    found = blocks([[v in used for v in variables] for used in uses])
    if len(found) < len(variables):
        return ()
    return tuple((variables[k], steps[variables[k]]) for (k,) in found)


def by_elimination(face: Face, solved: SolvedFace) -> list[Parametrisation] | None:
    """One for each solution. None where these might not be all, or one is a continuum."""
    ring, genericity, found = face.system.ring, solved.genericity, []
    if not genericity.is_exact or any(solution.branch.free for solution in solved.solutions):
        return None
    changes = face.piece.changes(face.piece.simple)
    for branch in (solution.branch for solution in solved.solutions):
        steps = tuple((i, branch.values[i]) for i in face.support)
        conditions = every(branch.conditions, _defined(face))
        if branch.unknown is None:
            found.append(Parametrisation((), steps, (), conditions, changes))
            continue
        gap = Rat(branch.equation)
        slope = derivative(ring, gap, branch.unknown)
        found.append(Parametrisation((branch.unknown,), steps, ((gap, ring.zero),), conditions, changes, slope=slope))
    return found
