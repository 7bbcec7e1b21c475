"""The direction of the bifurcation at R0 = 1, with the theorem's hypotheses checked, for reports and claims.

Castillo-Chavez and Song (2004, theorem 4.1): along the branch that leaves the disease-free point, R0 - 1 has the sign
of -a. Where a is 0, the first higher term of the reduced equation that is not 0 takes its place.

    hypothesis                                            what is done about it
    R0 is a threshold, and its point exists               `requires`
    the uninfected states add no eigenvalue 0             `requires`
    R0 passes through 1 as the parameter moves (b != 0)   `requires`
    0 is a simple eigenvalue of the infected, w >= 0      elsewhere `undecided`; other strains are taken as below 1
    the equations have the derivatives that are used      elsewhere `undecided`
    the point is not on the border of two cases           each case is worked out, and counts if its branch enters it
    the other eigenvalues are stable                      `settles`; if they never are, nothing is said
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial, reduce

import sympy as sp

from symepi.algebra.charts import Chart
from symepi.algebra.logic import (
    ANY,
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    POSITIVE,
    ZERO,
    Formula,
    Literal,
    Signs,
    every,
    has_sign,
    mapped,
    negation,
    size,
    some,
    variables_of,
)
from symepi.algebra.minimise import minimised, stripped
from symepi.algebra.parameters import solved_for
from symepi.algebra.prover import Effort, Region
from symepi.algebra.rational import Rat
from symepi.algebra.ring import NotAlgebraic
from symepi.budget import attempt
from symepi.dynamics.centre_manifold import NEUTRAL, Centre
from symepi.dynamics.provisos import point_exists
from symepi.dynamics.reproduction_number import ReproductionNumber
from symepi.dynamics.strains import NoBifurcation, Strain
from symepi.dynamics.system import Piece
from symepi.facts import FactStore, Proof
from symepi.facts.propositions import Backward
from symepi.results.bifurcations import Direction
from symepi.results.proofs import ProofStep
from symepi.theorems.perron_frobenius import outgrows

NO_ROOM = "no equilibrium with infection exists where R0 < 1"
_UNSTABLE = "The point at which R0 is taken is never stable, even without infection, so the theorem does not apply."
_HIGHEST_ORDER = 5
_SHORT, _LARGEST_TERM, _LONGEST = 60, 400, 6000  # terms in what is worth minimising, following up, and factoring


@dataclass(frozen=True)
class Side:
    """A case of the equations that meets the disease-free point. Its branch lies in it `surely`, or `perhaps`.

    It has no `centre` where R0 does not describe it.
    """

    centre: Centre | None
    surely: Formula
    perhaps: Formula


@dataclass
class DirectionOutcome:
    """Conditions on the threshold. Where `undecided` does not hold, `backward` and `forward` are exact.

    With a kink, branches may leave on both sides or on none: `forward` says that there is one, and none is backward.
    """

    backward: Formula = False
    forward: Formula = False
    undecided: Formula = False
    methods: list[str] = field(default_factory=list)  # of the proofs of signs
    terms: list[Rat] = field(default_factory=list)  # of the first side: a, then each where those before it are 0


def criteria(found: Iterable[Strain]) -> list["Criterion"]:
    """One for each strain whose number may pass through 1. Raises `NoBifurcation`."""
    if not (kept := [criterion for criterion in map(Criterion, found) if not criterion.is_vacuous()]):
        raise NoBifurcation("No admissible values take R0 through 1.")
    return kept


class Criterion:
    """For one strain. Formulas are read on the threshold, within `region`. Raises `NoBifurcation`."""

    def __init__(self, strain: Strain) -> None:
        self.strain, self.ring, self.system = strain, strain.ring, strain.system
        self.largest_term = _LARGEST_TERM  # of those whose zeros are followed up to the next order
        self._own = Centre(strain, strain.threshold.equilibrium.face.piece)

    def _shortened(self, formula: Formula, region: Region) -> Formula:
        formula = stripped(formula, region) if size(formula) < _LONGEST else formula
        return minimised(formula, region, 200) if size(formula) < _SHORT else formula

    @cached_property
    def _attained(self) -> Region:
        whole = Region(self.ring, True, self.system.admissible.orthant)
        return whole.where(stripped(self.strain.attained, whole))

    @cached_property
    def sides(self) -> list[Side]:
        """Those that cannot be ruled out; first those whose coefficients say most."""
        if len(self.system.pieces) == 1:
            return [Side(self._own, True, True)]

        def order(side: Side) -> tuple[bool, ...]:
            return side.centre is None, side.surely is False, bool(side.centre and side.centre.is_plainly_forward())

        return sorted(filter(None, map(self._side, self.system.pieces)), key=order)

    def _side(self, piece: Piece) -> Side | None:
        strain, ring, system = self.strain, self.ring, self.system
        equilibrium = strain.threshold.equilibrium
        present = ({*equilibrium.face.support} - equilibrium.lax) | {system.infected[k] for k in strain.surely_spread}
        on_branch = ring.orthant.where({i: NONNEGATIVE for i in range(len(system.states)) if i not in present})
        case = Chart(on_branch).simplified(ring.formula(piece.case))

        def condition(centre: Centre | None, closed: bool) -> Formula:
            return self._shortened(mapped(case, partial(self._keeps_to, centre, closed)), self._attained)

        if (touches := condition(None, closed=True)) is False:
            return None
        with suppress(NoBifurcation, NotAlgebraic, ZeroDivisionError):
            centre = self._own if piece is self._own.piece else Centre(strain, piece)
            if centre.has_threshold:
                perhaps = condition(centre, closed=True)
                return None if perhaps is False else Side(centre, condition(centre, closed=False), perhaps)
        return Side(None, False, touches)

    def _keeps_to(self, centre: Centre | None, closed: bool, border: Literal) -> Formula:
        """That a branch starts on the right side of a border between cases or, if `closed`, that it may."""
        strain, value = self.strain, Rat(border.poly)
        moves = self.ring.depends(value) & {*self.ring.unknowns, strain.parameter}
        signs = border.signs if not moves else border.signs | ZERO if closed else border.signs - ZERO
        try:
            start = self.ring.substitute(value, strain.threshold.point)
            if not start and centre:  # the point never leaves the border, so the branch's own direction decides
                start = centre.slope_of(value)
            return has_sign(strain.on_threshold(start), signs)
        except ZeroDivisionError:
            return closed

    @property
    def centres(self) -> list[Centre]:
        return [side.centre for side in self.sides if side.centre]

    @cached_property
    def _regular(self) -> Formula:
        """The hypotheses beyond those of R0. Where R0 = 1 is linear in the parameter, b is not 0."""
        strain, found = self.strain, [centre.is_isolated for centre in self.centres]
        if strain.parameter is not None and strain.critical is None:
            found.append(has_sign(strain.b(strain.parameter), NONZERO))
        return every(*found)

    @cached_property
    def region(self) -> Region:
        return self._attained.where(stripped(self.strain.taken(self._regular), self._attained))

    def is_vacuous(self) -> bool:
        """Whether it is proved that the strain's number never passes through 1. Raises `NoBifurcation`."""
        if any(centre.is_isolated is False for centre in self.centres):
            raise NoBifurcation(NEUTRAL)
        if self.settles is False:
            raise NoBifurcation(_UNSTABLE)
        with attempt(500):
            if self.region.is_empty():
                return True
        with attempt(500):
            if self.strain.rivals and self.region.proves(self.strain.taken(self.strain.ties)):
                raise NoBifurcation("Two strains reach their thresholds together, so the eigenvalue 0 is not simple.")
        return False

    @cached_property
    def requires(self) -> Formula:
        """What is assumed beyond admissible values with R0 = 1."""
        strain, admissible = self.strain, self.system.admissible
        theorem = self._shortened(strain.threshold.requires, admissible)
        rest = self._shortened(every(point_exists(strain.threshold), self._regular), admissible.where(theorem))
        if rest is not True and strain.growth.size < _LARGEST_TERM:  # R0 = 1 may see to it
            rest = self._shortened(rest, admissible.where(theorem, has_sign(strain.growth, ZERO)))
        return every(theorem, rest)

    @cached_property
    def settles(self) -> Formula:
        """That the uninfected states are stable at the point."""
        wanted = every(*(centre.settles for centre in self.centres))
        return self._shortened(wanted, self.strain.meaningful.where(self._regular))

    def is_plainly_forward(self) -> bool:
        """Whether a < 0 by the signs of the equations' second derivatives alone, which suits a model of any size."""
        if self.strain.falls_apart is not False or not self.sides or len(self.centres) < len(self.sides):
            return False
        return all(
            centre.is_plainly_forward() and self._shortened(centre.is_rough, self.strain.meaningful) is False
            for centre in self.centres
        )

    def plain_theorem(self) -> Formula:
        """Where the sign of the one coefficient a decides, unless that is 0."""
        if len(self.sides) != 1 or (centre := self.sides[0].centre) is None:
            return False
        rough = self._shortened(self.strain.taken(centre.is_rough), self.region)
        whole = negation(self.strain.taken(self.strain.falls_apart))
        return every(whole, self.sides[0].surely, negation(rough), self._is_feasible(centre))

    def outcome(self, effort: Effort) -> DirectionOutcome:
        """The caller limits the work. Raises ZeroDivisionError where the equations have no second derivative."""
        found, strain = DirectionOutcome(), self.strain
        whole, doubts = negation(strain.falls_apart), list[Formula]()
        for side in self.sides:
            if side.centre is None:
                doubts.append(side.perhaps)
                continue
            own = self._by_terms(side.centre, self.region.where(side.perhaps), effort)
            rough = self._shortened(strain.taken(side.centre.is_rough), self.region)
            sure = every(side.surely, negation(rough), self._is_feasible(side.centre))
            unsure = every(negation(sure), some(own.backward, rough))
            doubts.append(every(side.perhaps, some(own.undecided, unsure)))
            found.backward = some(found.backward, every(sure, own.backward))
            found.forward = some(found.forward, every(sure, own.forward))
            found.methods += own.methods
            found.terms = found.terms or own.terms
        found.backward = every(strain.taken(whole), found.backward)
        found.undecided = some(strain.falls_apart, *(self._unless_empty(doubt, effort) for doubt in doubts))
        elsewhere = some(found.backward, strain.taken(found.undecided)) if len(self.sides) > 1 else False
        found.forward = every(strain.taken(whole), found.forward, negation(elsewhere))
        return found

    def for_some_value(self, backward: bool) -> tuple[Formula, Formula]:
        """In the other parameters: that it has this direction at a value of the parameter; and that this is open."""
        strain, found = self.strain, self.outcome(Effort.QUICK)
        below = strain.taken(strain.threshold.formula(NONPOSITIVE)) if strain.rivals else True
        regular = strain.taken(self._regular)
        # Where the strain falls apart, the formula for the critical value may not hold either.
        apart = mapped(strain.falls_apart, lambda part: part if self._stays(part) else True)
        undecided = some(apart, every(strain.attained, below, some(strain.taken(found.undecided), negation(regular))))
        if backward and (found.undecided is False or self.has_no_room(found.undecided)):
            undecided = every(strain.attained, below, negation(regular))
        return every(strain.attained, below, regular, found.backward if backward else found.forward), undecided

    def _is_feasible(self, centre: Centre) -> Formula:
        """That the branch takes no absent state below 0. If such states are stable, none can be driven there."""
        kept, support = centre.expansion.equations.kept, self.strain.threshold.equilibrium.face.support
        absent = [k for k in centre.others if kept[k] not in support]
        if not absent or self.settles is True:
            return True
        rising = every(*(has_sign(centre.right[k], NONNEGATIVE) for k in absent))
        return self._shortened(self.strain.taken(rising), self.region)

    def _unless_empty(self, formula: Formula, effort: Effort) -> Formula:
        if size(formula) > _LARGEST_TERM:
            return formula
        formula = self._shortened(formula, self.region)
        with attempt(1000, share=1 / 3):
            return False if formula is not False and self.region.where(formula).is_empty(effort) else formula
        return formula

    def _by_terms(self, centre: Centre, region: Region, effort: Effort) -> DirectionOutcome:
        """The first term that is not 0 decides. What is `undecided` is where all that were worked out are 0."""
        found, solved = DirectionOutcome(undecided=True), list[dict[int, Rat]]()
        unless_down: Formula | None = None  # what `backward` becomes if the last term's being 0 is backward too
        term: Rat | None = self.strain.on_threshold(centre.term(2))
        while term is not None:
            possible, method = _signs(term, region, effort)
            up, down, level = (
                sign == possible or (sign < possible and self._shortened(has_sign(term, sign), region))
                for sign in (POSITIVE, NEGATIVE, ZERO)
            )
            if found.terms and size(up) > _SHORT:
                break
            if up is True and unless_down is not None:  # "a >= 0" is shorter than "a > 0 or a = 0"
                found.backward = unless_down
            else:
                unless_down = some(found.backward, every(found.undecided, negation(down)))
                found.backward = some(found.backward, every(found.undecided, up))
            found.forward = some(found.forward, every(found.undecided, down))
            found.undecided = every(found.undecided, level)
            found.methods += [method] * bool(method and term)
            found.terms.append(term)
            if level is False or term.size > self.largest_term:
                break
            solved += self._solving(level, region)
            region, term = region.where(level), self._higher_term(centre, len(found.terms) + 2, solved)
        while len(found.terms) > 1 and not found.terms[-1]:
            found.terms.pop()
        return found

    def _solving(self, equation: Formula, region: Region) -> list[dict[int, Rat]]:
        """A parameter that the equation gives without fail, if there is one. The next term is shorter without it."""
        if not isinstance(equation, Literal) or equation.signs != ZERO:
            return []
        found = solved_for(self.ring, equation.poly, self.system.parameters, region.signs)
        return [dict([min(found, key=lambda pair: pair[1].size)])] if found else []

    def _higher_term(self, centre: Centre, order: int, solved: list[dict[int, Rat]]) -> Rat | None:
        """None where it does not exist, or is out of reach."""
        with attempt(1500, share=1 / 3), suppress(ZeroDivisionError, NotAlgebraic):
            if order <= _HIGHEST_ORDER:
                term = reduce(self.ring.substitute, solved, self.strain.on_threshold(centre.term(order)))
                return term if term.size <= _LARGEST_TERM else None
        return None

    def has_no_room(self, where: Formula) -> bool:
        """Whether it is proved that no backward branch leaves the threshold there, by what lies beside it."""
        if len(self.centres) < len(self.sides):  # in some case R0 is not the threshold
            return False
        beside = where if self._stays(where) else True
        return size(where) <= _SHORT and no_infection_below_threshold(self.strain.threshold, beside)

    def _stays(self, formula: Formula) -> bool:
        """Whether a condition is the same for every value of the bifurcation parameter."""
        used = frozenset().union(*(self.ring.depends(self.ring.gen(v)) for v in variables_of(formula)))
        return self.strain.parameter is not None and self.strain.parameter not in used


def state_direction(facts: FactStore, directions: Sequence[Direction], backward: sp.Basic | None) -> None:
    if backward is None or not directions:
        return
    premises = []
    for direction in directions:
        sign = ProofStep(
            "a is positive", direction.method, tuple(filter(None, [direction.a])), direction.backward, True
        )
        simple = ProofStep(
            "0 is a simple eigenvalue, and R0 passes through 1", "their signs", condition=direction.requires
        )
        premises += [simple, sign]
    is_exact = all(direction.undecided == sp.false and direction.requires == sp.true for direction in directions)
    proof = Proof(None, premises, sp.And(backward, *(d.requires for d in directions)), is_necessary=is_exact)
    facts.add(Backward(), proof, "the centre-manifold theorem", "Castillo-Chavez and Song 2004, theorem 4.1")


def no_infection_below_threshold(threshold: ReproductionNumber, where: Formula = True) -> bool:
    """Whether it is proved that each equilibrium with infection has R0 >= 1. That needs no derivative."""
    system = threshold.equilibrium.system
    if threshold.equilibrium.solution.branch.free:
        return False
    with attempt(3000, share=1 / 3), suppress(ZeroDivisionError, NotAlgebraic):
        given = every(point_exists(threshold), threshold.requires, where)
        faces = [face for face in system.faces() if not {*system.infected}.isdisjoint(face.support)]
        return not system.doubtful and all(
            outgrows(face, face.region.signs, threshold)
            or face.region.where(given).proves(threshold.formula(NONNEGATIVE))
            for face in faces
        )
    return False


def _signs(term: Rat, region: Region, effort: Effort) -> tuple[Signs, str]:
    """The narrowest set of signs that is proved, with the method."""
    if not term:
        return ZERO, ""
    for signs in (NEGATIVE, POSITIVE, NONPOSITIVE, NONNEGATIVE):
        with attempt(share=1 / 4):
            if proof := region.has_sign(term, signs, effort):
                return signs, proof.method
    return ANY, ""
