"""The words about bifurcations, each as a formula that is exact in a scope.

No pivot or eigenvector entry is assumed to be other than 0: eigenvectors are columns of an adjugate.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache, reduce
from typing import Any

import sympy as sp

from symepi.algebra.criteria import border_conditions, to_half_plane
from symepi.algebra.logic import (
    NEGATIVE,
    NONZERO,
    POSITIVE,
    RELATIONS,
    ZERO,
    Formula,
    Signs,
    every,
    has_sign,
    mapped,
    negation,
    some,
)
from symepi.algebra.matrices import characteristic_polynomial, dot, submatrix, transposed
from symepi.algebra.rational import Rat
from symepi.algebra.ring import NotAlgebraic, Ring
from symepi.analysis.context import ModelContext
from symepi.analysis.reproduction_number import ReproductionNumber
from symepi.claims.domains import ClaimDomain
from symepi.claims.statement import Unknown, Word
from symepi.dynamics.system import Piece, System
from symepi.model import Model
from symepi.sections.bifurcations.borders import border, on_border, ways
from symepi.sections.bifurcations.criterion import Criterion
from symepi.sections.bifurcations.expansion import Equations, Expansion, Vector
from symepi.sections.bifurcations.normal_forms import Surd, cubic_terms
from symepi.sections.bifurcations.parameters import solved_for
from symepi.sections.bifurcations.strains import NoBifurcation, strains
from symepi.sections.provisos import kinks


def formula_of(word: Word, scope: ClaimDomain) -> Formula:
    """Exact wherever in the scope the word has a meaning. Raises `Unknown`."""
    parameter = word.argument and word.argument.value
    match word.name:
        case "hopf" | "neimark_sacker":
            return _pair(scope)
        case "flip":
            return _flip(scope)
        case "fold" | "transcritical":
            return _is_singular(scope, present=word.name == "fold")
        case "supercritical" | "subcritical":
            _check_smooth(scope)
            return _cubic_has_sign(scope, NEGATIVE if word.name == "supercritical" else POSITIVE)
        case "backward" | "forward":
            return _direction(scope, parameter, backward=word.name == "backward")
    _check_smooth(scope, parameter)
    return _transversal(scope, parameter)


def _check_smooth(scope: ClaimDomain, parameter: sp.Symbol | None = None) -> None:
    """Raises `Unknown` where a derivative beyond the Jacobian may be that of one side of a kink."""
    assert scope.face
    borders = [scope.ring.expr(kink) for kink in kinks(scope.face)]
    if parameter:  # its own cases count too, though at given values they are gone from the scope's
        general = _general_piece(scope)
        borders += [relation.lhs - relation.rhs for relation in general.case.atoms(sp.Rel) if relation.has(parameter)]
        if any(kink.has(parameter) for kink in sp.Tuple(*general.rhs).atoms(sp.Min, sp.Max, sp.Abs)):
            raise Unknown(f"{parameter} stands within min, max or abs, so there may be no derivative by it")
    if _may_hold(scope, some(*(has_sign(scope.take(value), ZERO) for value in borders))):
        raise Unknown("the equilibrium may lie on the border of two cases, where the equations are not smooth")


def _pair(scope: ClaimDomain) -> Formula:
    """Some eigenvalue on the border is not real."""
    return some(*(_has_pair(scope, polynomial) for polynomial in scope.polynomials.values()))


def _has_pair(scope: ClaimDomain, polynomial: Sequence[Rat]) -> Formula:
    if scope.system.discrete and len(polynomial) == 3:
        return every(has_sign(polynomial[2] - 1, ZERO), has_sign(4 - polynomial[1] ** 2, POSITIVE))
    return _imaginary(scope, to_half_plane(polynomial) if scope.system.discrete else polynomial)


def _imaginary(scope: ClaimDomain, p: Sequence[Rat]) -> Formula:
    """A root on the imaginary axis, other than 0. Either end of the polynomial may vanish."""
    if len(p) < 3:
        return False
    if len(p) == 4 and p[0] == 1:
        return every(has_sign(p[1] * p[2] - p[3], ZERO), has_sign(p[2], POSITIVE))
    shorter = [(end, rest) for end, rest in ((p[0], p[1:]), (p[-1], p[:-1])) if 0 in scope.signs(end)]
    for end, rest in shorter:
        if scope.signs(end) == ZERO:
            return _imaginary(scope, rest)
    if field := getattr(scope, "field", None):  # at given numbers, for any degree
        return bool(field.root_counts(p, False)[1])
    if (clauses := border_conditions(p, False)) is None:
        raise Unknown("a complex pair among more than five coupled eigenvalues is decided only at given values")
    found = some(*(every(*(has_sign(q, RELATIONS[relation]) for q, relation in clause)) for clause in clauses[1:]))
    whole = every(*(has_sign(end, NONZERO) for end, _ in shorter), found)
    return some(whole, *(every(has_sign(end, ZERO), _imaginary(scope, rest)) for end, rest in shorter))


def _flip(scope: ClaimDomain) -> Formula:
    return some(*(has_sign(border(p, True, "flip").zero, ZERO) for p in scope.polynomials.values()))


def _is_singular(scope: ClaimDomain, present: bool) -> Formula:
    """The states that are present, or else those that are absent, have an eigenvalue 0; for a map, 1."""
    expansion = _expansion(scope)
    if not (chosen := _states(scope, expansion, present)):
        return False
    matrix = submatrix(expansion.shifted(int(scope.system.discrete)), chosen)
    return has_sign(characteristic_polynomial(matrix)[-1], ZERO)


def _states(scope: ClaimDomain, expansion: Expansion, present: bool) -> list[int]:
    assert scope.face
    return [k for k, i in enumerate(expansion.equations.kept) if (i in scope.face.support) == present]


def _expansion(scope: ClaimDomain) -> Expansion:
    assert scope.face
    return Expansion(Equations(_general_piece(scope), scope.face.support), scope.take)


def _general_piece(scope: ClaimDomain) -> Piece:
    """The scope's equations with every parameter still a symbol, so that they can be differentiated by one."""
    assert scope.piece
    system, piece = scope.system, scope.piece
    if not system.values:
        return piece
    alike = [p for p in System(system.dynamics).pieces if tuple(map(system.at_values, p.rhs)) == piece.rhs]
    if not (own := [p for p in alike if system.at_values(p.case) != sp.false]):
        raise Unknown("at these values the cases of the equations are not those of the general model")
    return next((p for p in own if system.at_values(p.case) == piece.case), own[0])


def _adjugate(matrix: Sequence[Sequence[Any]]) -> tuple[list[Vector], Any]:
    """The adjugate and the determinant of minus the matrix, by the Cayley-Hamilton theorem."""
    polynomial, size = characteristic_polynomial(matrix), len(matrix)
    found = [[polynomial[0] * int(i == j) for j in range(size)] for i in range(size)]
    for c in polynomial[1:-1]:
        columns = transposed(found)
        found = [[dot(matrix[i], columns[j]) + c * int(i == j) for j in range(size)] for i in range(size)]
    return found, polynomial[-1]


def _transversal(scope: ClaimDomain, parameter: sp.Symbol) -> Formula:
    """A test function has a simple zero along the branch; at a fold, the equations move along the left null vector."""
    expansion, discrete, ring = _expansion(scope), scope.system.discrete, scope.ring
    equations, present = expansion.equations, _states(scope, expansion, True)
    tangent, speed = [ring.zero] * len(equations.kept), ring.one  # of the states, and of the parameter
    if present:
        adjugate, speed = _adjugate(submatrix(expansion.shifted(int(discrete)), present))
        pushes = [scope.take(equations.derivative(k).diff(parameter)) for k in present]
        for k, row in zip(present, adjugate, strict=True):
            tangent[k] = dot(row, pushes)

    def moving(i: int, j: int) -> Surd:
        """An entry of the Jacobian with its derivative, as a number whose second unit has the square 0."""
        slope = expansion.component(i, tangent, by=(j,)) + speed * scope.take(equations.jacobian[i][j].diff(parameter))
        return Surd(expansion.jacobian[i][j], slope, ring.zero)

    size, crossing = len(tangent), []
    polynomial = characteristic_polynomial([[moving(i, j) for j in range(size)] for i in range(size)])
    for way in ways(size, discrete):
        test = border(polynomial, discrete, way).zero
        crossing.append(
            every(_pair(scope) if way == "pair" else has_sign(test.real, ZERO), has_sign(test.imag, NONZERO))
        )
    turning = every(has_sign(speed, ZERO), some(*(has_sign(part, NONZERO) for part in tangent)))
    return some(every(has_sign(speed, NONZERO), some(*crossing)), turning)


def _cubic_has_sign(scope: ClaimDomain, signs: Signs) -> Formula:
    """At a flip or a pair that is alone on the border, and away from the strong resonances."""
    ring, discrete, polynomial = scope.ring, scope.system.discrete, scope.polynomial
    cases = []
    if discrete:
        slope = sum((c * (len(polynomial) - 1 - k) * (-1) ** k for k, c in enumerate(polynomial)), ring.zero)
        test = border(polynomial, True, "flip").zero
        alone = every(_flip(scope), has_sign(slope, NONZERO), len(polynomial) < 4 or negation(_pair(scope)))
        if _may_hold(scope, alone):
            cases.append(every(alone, _sign_at(scope, test, Surd(-ring.one, ring.zero, ring.one), signs)))
    found = border(polynomial, discrete, "pair") if len(polynomial) > 2 else None
    if found and found.can_fail and scope.signs(found.zero) == scope.signs(found.below) == ZERO:
        raise Unknown("the eigenvalues mirror each other in more than one pair, so the test for a pair says nothing")
    if found and _may_hold(scope, alone := on_border(found)):
        real = found.cosine if discrete else ring.zero
        if discrete:
            alone = every(alone, negation(_flip(scope)), has_sign(real, NONZERO), has_sign(2 * real + 1, NONZERO))
        eigenvalue = Surd(real, ring.one, 1 - real * real if discrete else found.above / found.below)
        if _may_hold(scope, alone):
            cases.append(every(alone, _sign_at(scope, found.zero, eigenvalue, signs)))
    return every(has_sign(border(polynomial, discrete, "steady").zero, NONZERO), some(*cases))


def _may_hold(scope: ClaimDomain, formula: Formula) -> bool:
    return mapped(formula, lambda part: part if scope.signs(Rat(part.poly)) & part.signs else False) is not False


def _on_border(scope: ClaimDomain, test: Rat) -> Callable[[Rat], Rat]:
    """Rids a value of one parameter for each equation that gives one without fail, where the test function is 0."""
    assert scope.face
    ring, steps = scope.ring, list[dict[int, Rat]]()

    def reduced(value: Rat) -> Rat:
        return reduce(ring.substitute, steps, value)

    for equation in (*(() if scope.solution else scope.face.equations), test):
        if (numerator := reduced(equation).num).is_zero():
            continue
        found = solved_for(ring, numerator, scope.system.parameters, scope.signs)
        steps += [dict([min(found, key=lambda pair: pair[1].size)])] if found else []
    return reduced


def _sign_at(scope: ClaimDomain, test: Rat, eigenvalue: Surd, signs: Signs) -> Formula:
    """The adjugate over its trace projects on the eigenvector. Each column gives the coefficient times a square."""
    real, reduced = _expansion(scope), _on_border(scope, test)
    eigenvalue = Surd(reduced(eigenvalue.real), eigenvalue.imag, reduced(eigenvalue.square))
    expansion = Expansion(real.equations, lambda e: eigenvalue.lift(reduced(real.value(e))))
    adjugate = _adjugate(expansion.shifted(eigenvalue))[0]
    trace, columns = sum((row[i] for i, row in enumerate(adjugate)), expansion.zero), transposed(adjugate)
    whole = [q for q in columns if any(0 not in scope.signs(e.real) or 0 not in scope.signs(e.imag) for e in q)]
    total = expansion.zero
    for q in whole[:1] or (columns[:1] if len(columns) == 2 and eigenvalue.imag else columns):
        terms = cubic_terms(expansion, eigenvalue, q)
        total = total + dot([entry.conjugate() for entry in q], [dot(row, terms) for row in adjugate])
    return has_sign((total * trace.conjugate()).real, signs)


def _direction(scope: ClaimDomain, parameter: sp.Symbol, backward: bool) -> Formula:
    """That some admissible value of the parameter makes R0 = 1, and that the branch there leaves on this side."""
    cases = []
    for ring, known, undecided in _directions(scope.system.dynamics.model, parameter, backward):

        def here(formula: Formula, ring: Ring = ring) -> Formula:
            return mapped(formula, lambda part: has_sign(scope.take(ring.expanded(part.poly)), part.signs))

        cases += [here(known), _unknown_where(scope, here(undecided))]
    return some(*cases)


def _unknown_where(scope: ClaimDomain, undecided: Formula) -> Formula:
    """False outside `undecided`. Within it, a formula whose truth no proof can lean on."""
    if not _may_hold(scope, undecided):
        return False
    if not scope.system.parameters or undecided is True:
        raise Unknown("the terms that could be worked out do not decide the direction at R0 = 1 here")
    # Of a sine the prover knows no sign, so a proof must hold either way. A counterexample is confirmed at its values.
    return every(undecided, has_sign(scope.ring.apply("sin", scope.ring.one), POSITIVE))


@lru_cache(maxsize=4)
def _directions(model: Model, parameter: sp.Symbol, backward: bool) -> list[tuple[Ring, Formula, Formula]]:
    """For each strain, in the other parameters: where it has the direction, and where that is not decided."""
    threshold = _threshold(model)
    if not threshold or not threshold.generations.nonnegative:
        raise Unknown("the direction needs an R0 that is proved to be a threshold")
    ring, found = threshold.equilibrium.system.ring, []
    try:
        for strain in (s for s in strains(threshold) if ring.index[parameter] in ring.depends(s.growth)):
            strain.parameter = ring.index[parameter]
            if strain.critical is None:
                raise Unknown(f"R0 = 1 cannot be solved for {parameter}")
            if not (criterion := Criterion(strain)).is_vacuous():
                found.append((ring, *criterion.for_some_value(backward)))
    except NoBifurcation as reason:
        raise Unknown(str(reason)[0].lower() + str(reason)[1:-1]) from None
    except (ZeroDivisionError, NotAlgebraic):
        raise Unknown("the equations have no second derivative without infection") from None
    return found


@lru_cache(maxsize=2)
def _threshold(model: Model) -> ReproductionNumber | None:
    return ModelContext(model).threshold_alone()
