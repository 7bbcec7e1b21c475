"""The words about bifurcations, each as a formula that is exact in a domain.

No pivot or eigenvector entry is assumed to be other than 0: eigenvectors are columns of an adjugate.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache, reduce
from typing import Any

import sympy as sp

from symepi.algebra.borders import border, on_border, ways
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
from symepi.algebra.parameters import solved_for
from symepi.algebra.rational import Rat
from symepi.algebra.ring import NotAlgebraic, Ring
from symepi.analysis.context import ModelContext
from symepi.claims.domains import ClaimDomain
from symepi.claims.statement import Unknown, Word
from symepi.dynamics.expansion import Equations, Expansion, Vector
from symepi.dynamics.normal_forms import Surd, cubic_terms
from symepi.dynamics.provisos import kinks
from symepi.dynamics.reproduction_number import ReproductionNumber
from symepi.dynamics.strains import NoBifurcation, strains
from symepi.dynamics.system import Piece, System
from symepi.model import Model
from symepi.theorems.castillo_chavez_song import Criterion


def formula_of(word: Word, domain: ClaimDomain) -> Formula:
    """Exact wherever in the domain the word has a meaning. Raises `Unknown`."""
    parameter = word.argument and word.argument.value
    match word.name:
        case "hopf" | "neimark_sacker":
            return _pair(domain)
        case "flip":
            return _flip(domain)
        case "fold" | "transcritical":
            return _is_singular(domain, present=word.name == "fold")
        case "supercritical" | "subcritical":
            _check_smooth(domain)
            return _cubic_has_sign(domain, NEGATIVE if word.name == "supercritical" else POSITIVE)
        case "backward" | "forward":
            return _direction(domain, parameter, backward=word.name == "backward")
    _check_smooth(domain, parameter)
    return _transversal(domain, parameter)


def _check_smooth(domain: ClaimDomain, parameter: sp.Symbol | None = None) -> None:
    """Raises `Unknown` where a derivative beyond the Jacobian may be that of one side of a kink."""
    assert domain.face
    borders = [domain.ring.expr(kink) for kink in kinks(domain.face)]
    if parameter:  # its own cases count too, though at given values they are gone from the domain's
        general = _general_piece(domain)
        borders += [relation.lhs - relation.rhs for relation in general.case.atoms(sp.Rel) if relation.has(parameter)]
        if any(kink.has(parameter) for kink in sp.Tuple(*general.rhs).atoms(sp.Min, sp.Max, sp.Abs)):
            raise Unknown(f"{parameter} stands within min, max or abs, so there may be no derivative by it")
    if _may_hold(domain, some(*(has_sign(domain.take(value), ZERO) for value in borders))):
        raise Unknown("the equilibrium may lie on the border of two cases, where the equations are not smooth")


def _pair(domain: ClaimDomain) -> Formula:
    """Some eigenvalue on the border is not real."""
    return some(*(_has_pair(domain, polynomial) for polynomial in domain.polynomials.values()))


def _has_pair(domain: ClaimDomain, polynomial: Sequence[Rat]) -> Formula:
    if domain.system.discrete and len(polynomial) == 3:
        return every(has_sign(polynomial[2] - 1, ZERO), has_sign(4 - polynomial[1] ** 2, POSITIVE))
    return _imaginary(domain, to_half_plane(polynomial) if domain.system.discrete else polynomial)


def _imaginary(domain: ClaimDomain, p: Sequence[Rat]) -> Formula:
    """A root on the imaginary axis, other than 0. Either end of the polynomial may vanish."""
    if len(p) < 3:
        return False
    if len(p) == 4 and p[0] == 1:
        return every(has_sign(p[1] * p[2] - p[3], ZERO), has_sign(p[2], POSITIVE))
    shorter = [(end, rest) for end, rest in ((p[0], p[1:]), (p[-1], p[:-1])) if 0 in domain.signs(end)]
    for end, rest in shorter:
        if domain.signs(end) == ZERO:
            return _imaginary(domain, rest)
    if field := getattr(domain, "field", None):  # at given numbers, for any degree
        return bool(field.root_counts(p, False)[1])
    if (clauses := border_conditions(p, False)) is None:
        raise Unknown("a complex pair among more than five coupled eigenvalues is decided only at given values")
    found = some(*(every(*(has_sign(q, RELATIONS[relation]) for q, relation in clause)) for clause in clauses[1:]))
    whole = every(*(has_sign(end, NONZERO) for end, _ in shorter), found)
    return some(whole, *(every(has_sign(end, ZERO), _imaginary(domain, rest)) for end, rest in shorter))


def _flip(domain: ClaimDomain) -> Formula:
    return some(*(has_sign(border(p, True, "flip").zero, ZERO) for p in domain.polynomials.values()))


def _is_singular(domain: ClaimDomain, present: bool) -> Formula:
    """The states that are present, or else those that are absent, have an eigenvalue 0; for a map, 1."""
    expansion = _expansion(domain)
    if not (chosen := _states(domain, expansion, present)):
        return False
    matrix = submatrix(expansion.shifted(int(domain.system.discrete)), chosen)
    return has_sign(characteristic_polynomial(matrix)[-1], ZERO)


def _states(domain: ClaimDomain, expansion: Expansion, present: bool) -> list[int]:
    assert domain.face
    return [k for k, i in enumerate(expansion.equations.kept) if (i in domain.face.support) == present]


def _expansion(domain: ClaimDomain) -> Expansion:
    assert domain.face
    return Expansion(Equations(_general_piece(domain), domain.face.support), domain.take)


def _general_piece(domain: ClaimDomain) -> Piece:
    """The domain's equations with every parameter still a symbol, so that they can be differentiated by one."""
    assert domain.piece
    system, piece = domain.system, domain.piece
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


def _transversal(domain: ClaimDomain, parameter: sp.Symbol) -> Formula:
    """A test function has a simple zero along the branch; at a fold, the equations move along the left null vector."""
    expansion, discrete, ring = _expansion(domain), domain.system.discrete, domain.ring
    equations, present = expansion.equations, _states(domain, expansion, True)
    tangent, speed = [ring.zero] * len(equations.kept), ring.one  # of the states, and of the parameter
    if present:
        adjugate, speed = _adjugate(submatrix(expansion.shifted(int(discrete)), present))
        pushes = [domain.take(equations.derivative(k).diff(parameter)) for k in present]
        for k, row in zip(present, adjugate, strict=True):
            tangent[k] = dot(row, pushes)

    def moving(i: int, j: int) -> Surd:
        """An entry of the Jacobian with its derivative, as a number whose second unit has the square 0."""
        slope = expansion.component(i, tangent, by=(j,)) + speed * domain.take(equations.jacobian[i][j].diff(parameter))
        return Surd(expansion.jacobian[i][j], slope, ring.zero)

    size, crossing = len(tangent), []
    polynomial = characteristic_polynomial([[moving(i, j) for j in range(size)] for i in range(size)])
    for way in ways(size, discrete):
        test = border(polynomial, discrete, way).zero
        crossing.append(
            every(_pair(domain) if way == "pair" else has_sign(test.real, ZERO), has_sign(test.imag, NONZERO))
        )
    turning = every(has_sign(speed, ZERO), some(*(has_sign(part, NONZERO) for part in tangent)))
    return some(every(has_sign(speed, NONZERO), some(*crossing)), turning)


def _cubic_has_sign(domain: ClaimDomain, signs: Signs) -> Formula:
    """At a flip or a pair that is alone on the border, and away from the strong resonances."""
    ring, discrete, polynomial = domain.ring, domain.system.discrete, domain.polynomial
    cases = []
    if discrete:
        slope = sum((c * (len(polynomial) - 1 - k) * (-1) ** k for k, c in enumerate(polynomial)), ring.zero)
        test = border(polynomial, True, "flip").zero
        alone = every(_flip(domain), has_sign(slope, NONZERO), len(polynomial) < 4 or negation(_pair(domain)))
        if _may_hold(domain, alone):
            cases.append(every(alone, _sign_at(domain, test, Surd(-ring.one, ring.zero, ring.one), signs)))
    found = border(polynomial, discrete, "pair") if len(polynomial) > 2 else None
    if found and found.can_fail and domain.signs(found.zero) == domain.signs(found.below) == ZERO:
        raise Unknown("the eigenvalues mirror each other in more than one pair, so the test for a pair says nothing")
    if found and _may_hold(domain, alone := on_border(found)):
        real = found.cosine if discrete else ring.zero
        if discrete:
            alone = every(alone, negation(_flip(domain)), has_sign(real, NONZERO), has_sign(2 * real + 1, NONZERO))
        eigenvalue = Surd(real, ring.one, 1 - real * real if discrete else found.above / found.below)
        if _may_hold(domain, alone):
            cases.append(every(alone, _sign_at(domain, found.zero, eigenvalue, signs)))
    return every(has_sign(border(polynomial, discrete, "steady").zero, NONZERO), some(*cases))


def _may_hold(domain: ClaimDomain, formula: Formula) -> bool:
    return mapped(formula, lambda part: part if domain.signs(Rat(part.poly)) & part.signs else False) is not False


def _on_border(domain: ClaimDomain, test: Rat) -> Callable[[Rat], Rat]:
    """Rids a value of one parameter for each equation that gives one without fail, where the test function is 0."""
    assert domain.face
    ring, steps = domain.ring, list[dict[int, Rat]]()

    def reduced(value: Rat) -> Rat:
        return reduce(ring.substitute, steps, value)

    for equation in (*(() if domain.solution else domain.face.equations), test):
        if (numerator := reduced(equation).num).is_zero():
            continue
        found = solved_for(ring, numerator, domain.system.parameters, domain.signs)
        steps += [dict([min(found, key=lambda pair: pair[1].size)])] if found else []
    return reduced


def _sign_at(domain: ClaimDomain, test: Rat, eigenvalue: Surd, signs: Signs) -> Formula:
    """The adjugate over its trace projects on the eigenvector. Each column gives the coefficient times a square."""
    real, reduced = _expansion(domain), _on_border(domain, test)
    eigenvalue = Surd(reduced(eigenvalue.real), eigenvalue.imag, reduced(eigenvalue.square))
    expansion = Expansion(real.equations, lambda e: eigenvalue.lift(reduced(real.value(e))))
    adjugate = _adjugate(expansion.shifted(eigenvalue))[0]
    trace, columns = sum((row[i] for i, row in enumerate(adjugate)), expansion.zero), transposed(adjugate)
    whole = [q for q in columns if any(0 not in domain.signs(e.real) or 0 not in domain.signs(e.imag) for e in q)]
    total = expansion.zero
    for q in whole[:1] or (columns[:1] if len(columns) == 2 and eigenvalue.imag else columns):
        terms = cubic_terms(expansion, eigenvalue, q)
        total = total + dot([entry.conjugate() for entry in q], [dot(row, terms) for row in adjugate])
    return has_sign((total * trace.conjugate()).real, signs)


def _direction(domain: ClaimDomain, parameter: sp.Symbol, backward: bool) -> Formula:
    """That some admissible value of the parameter makes R0 = 1, and that the branch there leaves on this side."""
    cases = []
    for ring, known, undecided in _directions(domain.system.dynamics.model, parameter, backward):

        def here(formula: Formula, ring: Ring = ring) -> Formula:
            return mapped(formula, lambda part: has_sign(domain.take(ring.expanded(part.poly)), part.signs))

        cases += [here(known), _unknown_where(domain, here(undecided))]
    return some(*cases)


def _unknown_where(domain: ClaimDomain, undecided: Formula) -> Formula:
    """False outside `undecided`. Within it, a formula whose truth no proof can lean on."""
    if not _may_hold(domain, undecided):
        return False
    if not domain.system.parameters or undecided is True:
        raise Unknown("the terms that could be worked out do not decide the direction at R0 = 1 here")
    # Of a sine the prover knows no sign, so a proof must hold either way. A counterexample is confirmed at its values.
    return every(undecided, has_sign(domain.ring.apply("sin", domain.ring.one), POSITIVE))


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
