"""What the claims about one model share: its faces, their solutions, R0, and the domains made of them."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial, reduce

import sympy as sp

from symepi.algebra.logic import ANY, NONNEGATIVE, NONZERO, POSITIVE, ZERO, every, has_sign
from symepi.algebra.matrices import polynomial_product
from symepi.algebra.prover import Effort, Region
from symepi.algebra.rational import Rat
from symepi.algebra.solve import Unsolved
from symepi.analysis.context import ModelContext
from symepi.budget import LimitReached, affordable, attempt, note_stop
from symepi.claims.derivatives import of_closed_form
from symepi.claims.domains import ClaimDomain
from symepi.claims.radius import R0_SYMBOL, without_R0
from symepi.claims.spectral import EigenvalueGroup
from symepi.claims.statement import ClaimTerm, Statement, Unknown
from symepi.dynamics.disease_free import infection_free, is_named
from symepi.dynamics.equations import Dynamics, dynamics_of, whole_dynamics
from symepi.dynamics.equilibria import Solution, solutions
from symepi.dynamics.exact_points import ExactPoint, Points, points_at
from symepi.dynamics.reproduction_number import THEOREM, ReproductionNumber
from symepi.dynamics.symbolic_equilibrium import SymbolicEquilibrium
from symepi.dynamics.system import Face, System
from symepi.model import Model
from symepi.model.records import TIME

Values = Mapping[sp.Symbol, sp.Expr]


class ClaimContext:
    """With `values`, those parameters are numbers, and `general` is the context in which none is.

    Only what is complete is kept, so work that reached its limit is simply done again under a larger one.
    """

    def __init__(self, model: Model, values: Values | None = None, general: "ClaimContext | None" = None) -> None:
        self.model, self.values, self.general = model, dict(values or {}), general or self
        self._faces: dict[str, list[Face]] = {}
        self._solutions: dict[Face, list[Solution] | None] = {}
        self._spent: dict[Face, float] = {}
        self._domains: dict[str | None, list[ClaimDomain]] = {}
        self._solved: dict[ClaimDomain, ClaimDomain | None] = {}
        self._points: dict[object, Points] = {}

    @cached_property
    def dynamics(self) -> Dynamics:
        return dynamics_of(self.model) if self.general is self else self.general.dynamics

    @cached_property
    def whole(self) -> Dynamics:
        """With every state, for claims that name no equilibrium."""
        return whole_dynamics(self.model) if self.general is self else self.general.whole

    @cached_property
    def context(self) -> ModelContext:
        """The analysis, with its store of facts."""
        return ModelContext(self.model)

    @cached_property
    def system(self) -> System:
        return self.context.system if self.general is self else System(self.dynamics, self.values)

    @cached_property
    def free_system(self) -> System:
        system = System(self.whole, {p: value for p, value in self.values.items() if p not in self.model.states})
        for total in self.dynamics.found_totals if self.model.autonomous else ():
            system.ring.variable(total.value, ANY if total.value in self.dynamics.real else POSITIVE)
        if not self.model.autonomous:
            system.ring.variable(TIME, NONNEGATIVE)
        return system

    @property
    def is_crowded(self) -> bool:
        """Whether the roots and exponentials of earlier claims have nearly used up a ring's variables."""
        rings = (vars(self)[name].ring for name in ("system", "free_system") if name in vars(self))
        return any(ring.context.nvars() - len(ring.meanings) < 10 for ring in rings)

    @cached_property
    def threshold(self) -> ReproductionNumber:
        """Raises `Unknown`."""
        if threshold := self.context.threshold_alone():
            return threshold
        raise Unknown("R0 is not defined for this model, or its disease-free equilibrium has no closed form")

    @cached_property
    def R0_domain(self) -> tuple[tuple[str, sp.Expr], ...]:
        equilibrium, ring = self.threshold.equilibrium, self.system.ring
        states = (
            self.threshold.point[i]
            for i in equilibrium.face.support
            if i not in equilibrium.lax | {*equilibrium.solution.branch.free}
        )
        return tuple(("positive", ring.expr(value)) for value in states if ring.signs(value) != POSITIVE)

    @cached_property
    def R0(self) -> ClaimTerm | None:
        """None where it has no closed form."""
        if (value := self.threshold.value) is None:
            return None
        return ClaimTerm(self.context.names.expand(value), R0_SYMBOL, self.R0_domain)

    def meanings(self, statement: Statement) -> dict[sp.Symbol, ClaimTerm]:
        """The closed forms of R0, of the disease-free states and of their derivatives, as far as they are used."""
        used = statement.symbols.union(*(part.free_symbols for part in statement.region))
        found = {}
        for symbol, quantity in statement.quantities.items():
            if symbol in used and quantity.kind in ("R0", "disease_free"):
                term = (
                    self._R0_for(statement) if quantity.kind == "R0" else self.general.disease_free(*quantity.indices)
                )
                found[symbol] = of_closed_form(term, quantity.by, symbol)
        return found

    def disease_free(self, k: int) -> ClaimTerm:
        """A state at the point of R0. Raises `Unknown`."""
        state, threshold = self.model.states[k], self.threshold
        if state not in self.system.states or threshold.equilibrium.solution.branch.free:
            raise Unknown(f"{state} has no one value without the disease")
        value = self.system.ring.expr(threshold.point[self.system.states.index(state)])
        return ClaimTerm(self.context.names.expand(value), state, self.R0_domain)

    def _R0_for(self, statement: Statement) -> ClaimTerm:
        if (R0 := self.general.R0) is None:
            raise Unknown("R0 has no closed form, so it must stand alone on one side of a comparison")
        if statement.at not in (None, "disease-free") and R0.value.has(*self.model.states):
            raise Unknown("the disease-free states form a continuum: `disease_free` must pick the one for R0")
        return R0

    def prepared(self, statement: Statement, for_proof: bool = False) -> Statement:
        """With comparisons of R0 in polynomial form: all, where it has no closed form; for a proof, those with 1."""
        statement = statement.with_borders(for_proof)
        if not statement.uses("R0"):
            return statement
        R0, threshold = self.general.R0, self.general.threshold
        if not threshold.radius.nonnegative or threshold.equilibrium.solution.branch.free:
            return statement
        if R0 and (not for_proof or R0.value.is_rational_function()):
            return statement
        return statement.mapped(partial(without_R0, threshold, self.general.R0_domain, statement.tolerance))

    def faces(self, name: str) -> list[Face]:
        if name not in self._faces:
            infection_free = name in ("trivial", "disease-free")
            faces = [face for face in self.system.faces(infection_free) if face.name == name]
            for support, reason in self.system.doubtful.items():
                if self.system.name(support) == name:
                    raise Unknown(reason)
            self._faces[name] = faces
        return self._faces[name]

    def solutions(self, face: Face) -> list[Solution] | None:
        """Those that exist on an open set of parameters; None where they are not known.

        A search that reached its limit is made again only with a much larger one.
        """
        if face not in self._solutions and (work := 0.8 * affordable()) > 2.5 * self._spent.get(face, 0):
            self._spent[face] = work * (face.name != "disease-free")
            with attempt(share=0.8):
                try:
                    self._solutions[face] = self._solved_face(face)
                except Unsolved:
                    self._solutions[face] = None
        if face not in self._solutions and face.name == "disease-free":  # a continuum may be pinned
            raise LimitReached("work limit")
        if face not in self._solutions:
            note_stop("work limit", could_use_more=True)
        return self._solutions.get(face)

    def has_solved(self, face: Face) -> bool:
        """Whether a short search has its solutions."""
        with attempt(1500):
            return self.solutions(face) is not None
        return False

    def _solved_face(self, face: Face) -> list[Solution]:
        """The analysis solves a large model by way of its lumped constants, and keeps what it has solved."""
        if self.general is not self:
            return solutions(face)
        if self.system.is_large and face.name in ("endemic", "boundary"):
            self.context.threshold_alone()
        return self.context.solutions(face)

    def listed(self, domain: ClaimDomain) -> list[Solution]:
        """The solutions in a domain, but for those that `disease_free` rules out."""
        assert domain.face
        found = self.solutions(domain.face) or []
        if not self._is_pinned(domain.face):
            return found
        return [
            solution
            for solution in self._named
            if solution.face.support == domain.face.support and solution.face.piece is domain.piece
        ]

    def _is_pinned(self, face: Face) -> bool:
        return face.name == "disease-free" and self.general.names_a_point

    @cached_property
    def _named(self) -> list[Solution]:
        solved = [s for face in self.faces("disease-free") for s in self.solutions(face) or ()]
        return list(infection_free(solved).named)

    @property
    def names_a_point(self) -> bool:
        """Whether `disease_free` names a disease-free equilibrium. Then a claim at "disease-free" means that one."""
        return bool(self.model.disease_free and self._named)

    def domains(self, at: str | None) -> list[ClaimDomain]:
        """Together they hold every equilibrium of that name, for all admissible values; with no name, all states."""
        if at not in self._domains:
            self._domains[at] = [self._on_face(face) for face in self.faces(at)] if at else self._free_domains()
        return self._domains[at]

    def _free_domains(self) -> list[ClaimDomain]:
        system = self.free_system
        fixed = [state - self.values[state] for state in system.states if state in self.values]
        region = system.admissible.where(*(has_sign(system.ring.rat(e), ZERO) for e in fixed))
        return [ClaimDomain(system, region.where(system.ring.formula(piece.case)), piece) for piece in system.pieces]

    def _on_face(self, face: Face) -> ClaimDomain:
        region = face.region
        if self._is_pinned(face):
            gaps = (face.rat(s - self.system.at_values(value)) for s, value in self.model.disease_free.items())
            region = region.where(*(has_sign(gap, ZERO) for gap in gaps))
        return ClaimDomain(self.system, region, face.piece, face)

    @cached_property
    def absent(self) -> ClaimDomain:
        return ClaimDomain(self.system, self.system.admissible)

    def solved(self, domain: ClaimDomain) -> ClaimDomain | None:
        """The same domain in the parameters alone, where one closed form is proved to give all of it."""
        if domain not in self._solved and domain.face:
            with attempt(share=1 / 3):
                if self.solutions(domain.face) is not None:
                    self._solved[domain] = self._in_parameters(domain)
        return self._solved.get(domain)

    def _in_parameters(self, domain: ClaimDomain) -> ClaimDomain | None:
        found = self.listed(domain)
        if (lumped := self.context.lumped if self.general is self else None) and any(
            s in lumped.origins for s in found
        ):
            return None  # the prover does not know what its constants stand for
        if len(found) != 1 or not found[0].is_closed_form or found[0].branch.free or not domain.face:
            return None
        solution, ring = found[0], self.system.ring
        for i in domain.face.support:
            value = solution.branch.values[i]
            gives = every(has_sign(ring.gen(i) - value, ZERO), has_sign(Rat(value.den), NONZERO))
            if not domain.region.proves(gives, Effort.QUICK):
                return None
        with suppress(ZeroDivisionError):
            signs = (has_sign(solution.branch.values[i], POSITIVE) for i in domain.face.support)
            region: Region = self.system.admissible.where(*signs, SymbolicEquilibrium(solution).at(domain.face.case))
            return ClaimDomain(self.system, region, domain.piece, domain.face, solution)
        return None

    def apply_theorem(self, domain: ClaimDomain) -> None:
        """At the point of R0, let R0 stand for the eigenvalues of the infected states."""
        solution, infected = domain.solution, {*self.system.infected}
        if self.general is not self or not solution or not infected or infected & {*solution.face.support}:
            return
        kept = domain.linearisation[1]
        own = [block for block in domain.blocks if infected.issuperset(kept[k] for k in block)]
        if sum(map(len, own)) < len(infected) or max(map(len, own)) < 2 or own[0] in domain.known:
            return
        with suppress(Unknown):
            threshold = self.threshold
            equilibrium = threshold.equilibrium
            same = (
                equilibrium.face.piece is domain.piece and equilibrium.solution.branch.values == solution.branch.values
            )
            if same and threshold.generations.decides_stability:
                polynomial = None
                if len(infected) <= 5:
                    polynomial = reduce(polynomial_product, (domain.polynomials[block] for block in own))
                mode = EigenvalueGroup(polynomial, self.system.discrete, threshold.radius.margins(), THEOREM)
                domain.known |= {block: [mode] if block is own[0] else [] for block in own}

    def points(self, values: Values, at: str) -> Points:
        """The exact equilibria of that name at a value for every parameter."""
        key = (frozenset(values.items()), at)
        if key not in self.general._points:
            points = points_at(self.dynamics, values, lambda face: face.name == at)
            if at == "disease-free" and self.general.names_a_point:
                gaps = [state - value for state, value in self.model.disease_free.items()]
                named = (p for p in points.found if not any(p.field.sign(p.value(gap)) for gap in gaps))
                points = replace(points, found=tuple(named), continua=tuple(filter(is_named, points.continua)))
            self.general._points[key] = points
        return self.general._points[key]

    def note_point(self, values: Values, point: ExactPoint) -> None:
        """One equilibrium that is certain, where they cannot all be listed."""
        self.general._points.setdefault((frozenset(values.items()), point.face.name), Points((point,), complete=False))
