"""What has been worked out of a model, and the steps that add to it."""

from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property

import sympy as sp

from symepi.algebra.logic import NEGATIVE, ZERO, every, has_sign
from symepi.algebra.matrices import determinant
from symepi.algebra.minimise import stripped
from symepi.algebra.prover import Effort
from symepi.algebra.rational import Rat
from symepi.algebra.ring import NotAlgebraic, PowerOfZero
from symepi.algebra.solve import Genericity, Unsolved
from symepi.analysis.edges import edge_equilibria, edges
from symepi.analysis.entry import Findings
from symepi.analysis.local_facts import nowhere_zero, state_counts, state_existence, state_stability
from symepi.analysis.lumped import Lumped
from symepi.analysis.numbers import numbers
from symepi.analysis.special_cases import specialised
from symepi.budget import LimitReached, attempt
from symepi.dynamics.definitions import formulas_in, needed
from symepi.dynamics.disease_free import infection_free, named_point
from symepi.dynamics.equations import Dynamics, dynamics_of
from symepi.dynamics.equilibria import Solution, SolvedFace, solved_face
from symepi.dynamics.lumping import Lumping
from symepi.dynamics.named_jacobian import named_jacobian
from symepi.dynamics.naming import Abbreviations, model_writer
from symepi.dynamics.reproduction_number import NoClosedForm, ReproductionNumber
from symepi.dynamics.smoothness import may_jump
from symepi.dynamics.symbolic_equilibrium import SymbolicEquilibrium
from symepi.dynamics.system import Face, Piece, System
from symepi.facts import FactStore, NotEstablished
from symepi.model import Model
from symepi.model.records import ByName
from symepi.results.analysis import Derivation, EdgeEquilibrium, Hypothesis, NextGeneration, Numbers
from symepi.theorems.catalogue import THEOREMS
from symepi.theorems.lower_branch import lower_branch_is_unstable
from symepi.theorems.van_den_driessche_watmough import IsThreshold

_ORDER = ("trivial", "disease-free", "boundary", "endemic", "interior")
_PICKED = "The disease-free states form a continuum; this is the one that `disease_free` picks."
_OTHER_END = "This is another end of the continuum of disease-free states."
_AT_REST = "the point that `disease_free` names is an equilibrium"
_NOT_AT_REST = (
    "the point that `disease_free` names is not an equilibrium for general values, so this number tells whether "
    "infection grows there at first, and need not be a threshold"
)
_MAY_SLIDE = (
    "The equations may jump from one case to another. A solution can come to rest on such a border, held from both "
    "sides; those points are not listed."
)
_AT_LIMIT = "not found within the limits of work and time"
SETTLES = "without infection the other states return to the infection-free point"
_NUMBERS = "the results at the model's values"
_ON_EDGES = "the equilibria on the edges of the admissible values"
_UNDEFINED = "R0 is not defined: V is singular, or the equations have no derivative without infection."
_NO_THRESHOLD = (
    "No new infections grow in proportion to the infected at this point, so R0 is 0 and is no threshold. If some do, "
    "name them in `new_infections`, or check `infected` and `disease_free`."
)


class ModelContext:
    """All that has been worked out of an autonomous model in plain symbols.

    `goals.py` puts the steps in order. Each may reach a limit and be taken again; `derivation()` is right after any.
    """

    def __init__(self, model: Model, dynamics: Dynamics | None = None, whole: "ModelContext | None" = None) -> None:
        """For the smaller model of a `whole` one, the names of both stay apart, and R0 has the same."""
        self.model, self.system = model, System(dynamics or dynamics_of(model))
        self.names = Abbreviations(s.name for s in (*model.states, *self.system.symbols, *model.definitions))
        if whole:
            self.names.taken = whole.names.taken
            self.names.taken_within = whole.names.taken_within
        self.R0_symbol: sp.Symbol = whole.R0_symbol if whole else self.names.fresh("R0", "R_0")
        self.root_symbol: sp.Symbol = whole.root_symbol if whole else self.names.fresh("x", "u", "w", "xi")
        self._strains = whole.threshold.radius.parts if whole and whole.threshold and whole.threshold.is_known else []
        self._may_lump = self.system.is_large and not whole
        self.is_large = self.system.is_large or bool(whole)  # optional work is then kept short
        self.write = self.plain_write = model_writer(self.system, self.names)
        self.threshold: ReproductionNumber | None = None
        self.nominal: ReproductionNumber | None = None  # in its place, R0 at a named point that is no equilibrium
        self.facts = FactStore(self, THEOREMS, self._special_case, self._smaller_facts)
        self._special_cases: dict[frozenset[tuple[sp.Symbol, sp.Expr]], ModelContext] = {}
        self.edges: list[EdgeEquilibrium] = []
        self.findings: list[Findings] = []
        self.corners: list[Findings] = []  # see `Derivation.corners`
        self.unsolved: dict[Face, str] = {}  # faces on which equilibria may be missing, with the reason
        self.tried: set[Hashable] = set()  # see `goals.reach_equilibria`
        self.starts = 0  # how often the equilibria were begun anew
        self.unlisted: list[Solution] = []  # solved, and not yet among the findings
        self.solved_faces: dict[tuple[Piece, tuple[int, ...]], SolvedFace] = {}
        self._lumped: Lumped | None = None
        self.all_faces_seen = self._infection_free_seen = False
        self.jacobian: sp.ImmutableMatrix | None = None
        self.numbers: Numbers | None = None
        self.remarks = list(self.system.dynamics.remarks)
        self._may_slide = not self.system.discrete and any(rate.has(sp.Piecewise) for rate in self.system.dynamics.rhs)
        self._next_generation: NextGeneration | None = None
        self._todo = dict.fromkeys(["R0"] * bool(self.system.infected) + ["the Jacobian", _NUMBERS])
        self._todo |= dict.fromkeys([_ON_EDGES] * bool(edges(self.system)))

    @property
    def equilibria(self) -> list[SymbolicEquilibrium]:
        return [findings.equilibrium for findings in self.findings]

    @property
    def lacks_R0(self) -> bool:
        return "R0" in self._todo

    @property
    def has_all_equilibria(self) -> bool:
        """Whether every face is solved, for general values of the parameters."""
        return self.all_faces_seen and not (self.unsolved or self.unlisted)

    @property
    def has_all_edges(self) -> bool:
        return _ON_EDGES not in self._todo

    def infection_free(self) -> None:
        """The equilibria without infection, and R0. The others are written in terms of R0, so they are listed anew."""
        self.findings, self.unsolved, self.unlisted, self.all_faces_seen = [], {}, [], False
        self.threshold = self.nominal = None
        self.starts += 1
        self.facts = FactStore(
            self, THEOREMS, self._special_case, self._smaller_facts
        )  # the old ones may speak of the old R0
        self.write, self.remarks = self.plain_write, list(self.system.dynamics.remarks)
        with attempt(share=2 / 3):
            for face in self.system.faces(infection_free=True):
                with attempt(share=3 / 4):
                    self.solve(face)
            self._infection_free_seen = True
        solved, self.unlisted = self.unlisted, []
        free = infection_free(solved)
        added = self._add(free.listed, free.closed)
        for findings in added:
            findings.remarks += [_PICKED] * (findings.equilibrium.solution is free.pinned)
        self._set_corners_apart([f for f in added if f.equilibrium.solution in free.ends])
        chosen = [f for solution in free.candidates for f in added if f.equilibrium.solution is solution]
        is_elsewhere = self.model.disease_free and not free.named and self._infection_free_seen
        if not (is_elsewhere and self._at_named_point(chosen)):
            self._at_equilibrium(chosen)

    def _at_equilibrium(self, candidates: list[Findings]) -> None:
        if candidates:
            self._find_threshold(candidates)
        elif self._infection_free_seen and not self.unsolved and not self.system.doubtful:
            self.remarks.append(self._no_infection_free_point())
            del self._todo["R0"]

    def _no_infection_free_point(self) -> str:
        with attempt(1000):
            if all(face.region.is_empty() for face in self.system.faces(infection_free=True)):
                return "The model has no equilibrium without infection, so it has no R0."
        return "For general values of its parameters the model has no infection-free equilibrium, and so no R0."

    def _at_named_point(self, candidates: list[Findings]) -> bool:
        """R0 where `disease_free` says, although no equilibrium was found there. No theorem may then rest on it."""
        if (named := named_point(self.system)) is None:
            self.remarks.append("The equations have no single value at the point of `disease_free`, so it is not used.")
            return False
        point, changes = named
        admissible = self.system.admissible
        at_rest = stripped(every(*(has_sign(change, ZERO) for change in changes)), admissible)
        if len(candidates) == 1 and admissible.proves(at_rest):  # it is that one, written in another way
            return False
        with self._deriving_R0():
            self.nominal = ReproductionNumber(SymbolicEquilibrium(point), self.R0_symbol, self.names, self.write)
            self.nominal.compute()
            requires = None if at_rest is False else self.write.condition(at_rest)
            hypothesis = Hypothesis(_AT_REST, False if requires is None else None, _NOT_AT_REST, requires)
            record = self.nominal.record()
            self._next_generation = replace(record, hypotheses=(hypothesis, *record.hypotheses))
            del self._todo["R0"]
        return True

    def threshold_alone(self) -> ReproductionNumber | None:
        """For a caller that needs no other step; None where R0 is not to be had."""
        if self.lacks_R0:
            with attempt() as work:
                self.infection_free()
            if self.lacks_R0 and not self.system.doubtful:
                raise LimitReached("work limit" if work.could_use_more else "size limit")
        return threshold if (threshold := self.threshold or self.nominal) and threshold.is_known else None

    def _set_corners_apart(self, corners: list[Findings]) -> None:
        self.findings, self.corners = [f for f in self.findings if f not in corners], corners
        for corner in corners:
            corner.remarks.append(_OTHER_END)
            with attempt(share=1 / 10):
                corner.linearise(None, self.write)
                if stability := corner.stability:
                    for test in stability.open_tests():
                        stability.prove(test, Effort.GLANCE)

    def _find_threshold(self, candidates: list[Findings]) -> None:
        most = len(candidates[0].equilibrium.face.support)
        peers = [f for f in candidates if len(f.equilibrium.face.support) == most]
        if len(peers) > 1:  # R0 is a threshold only where the population is stable without infection
            candidates = sorted(peers, key=lambda f: _repels(f.equilibrium)) + candidates[len(peers) :]
        chosen, equilibrium = candidates[0], candidates[0].equilibrium
        rivals = [f.equilibrium for f in candidates[1:] if f.equilibrium.face.name == "disease-free"]
        with self._deriving_R0():
            if any(
                other.face.piece is not equilibrium.face.piece and _grows_otherwise(other, equilibrium)
                for other in rivals
            ):
                raise NoClosedForm("it differs from one case of the equations to another")
            self._derive_threshold(equilibrium)
        if self.threshold and rivals:
            point = ", ".join(f"{state} = {value}" for state, value in (chosen.point or {}).items() if value != 0)
            self.remarks.append(f"R0 is taken at the disease-free point with {point}; `disease_free` picks another.")
        if self.threshold and chosen.existence.feasible != sp.true and equilibrium.solution.is_closed_form:
            self.remarks += [f"R0 has its meaning where {chosen.label} exists."] * (
                not equilibrium.solution.branch.free
            )

    @contextmanager
    def _deriving_R0(self) -> Iterator[None]:
        try:
            with attempt(share=1 / 2):
                yield
        except (NoClosedForm, PowerOfZero) as reason:
            self._todo = {f"R0, since {reason}" if item == "R0" else item: None for item in self._todo}
        except ZeroDivisionError:
            self.remarks.append(_UNDEFINED)
            del self._todo["R0"]

    def _derive_threshold(self, equilibrium: SymbolicEquilibrium) -> None:
        self.threshold = ReproductionNumber(equilibrium, self.R0_symbol, self.names, self.write)
        self._next_generation = self.threshold.record()
        with attempt(share=1 / 2):
            self.threshold.compute(self._strains)
            self._next_generation = self.threshold.record()
            del self._todo["R0"]
        self.write = self.threshold.writer()
        self.remarks += [_NO_THRESHOLD] * (self.threshold.value == 0)

    @property
    def lumped(self) -> Lumped | None:
        """The smaller model by which a large one is solved. It waits for R0, in which it writes its results."""
        if self._may_lump and self._infection_free_seen:
            if lumped := self._smaller:
                lumped.smaller.threshold_alone()
                self._lumped = lumped if lumped.is_sound else None
            self._may_lump = False
        return self._lumped

    @cached_property
    def _smaller(self) -> Lumped | None:
        lumping = Lumping(self.system, self.names, self.plain_write, self.threshold)
        if not lumping.dynamics:
            return None
        return Lumped(lumping, ModelContext(lumping.dynamics.model, lumping.dynamics, self))

    def solve(self, face: Face) -> None:
        self.unsolved[face] = _AT_LIMIT
        try:
            found = self.solutions(face)
        except Unsolved:
            self.unsolved[face] = "the equations do not come down to one unknown"
            return
        del self.unsolved[face]
        self.unlisted += found

    def solutions(self, face: Face) -> list[Solution]:
        """Raises `Unsolved`."""
        if (key := (face.piece, face.support)) not in self.solved_faces:
            if face.name in ("endemic", "boundary") and self.system.infected and (lumped := self.lumped):
                with suppress(Unsolved):
                    self.solved_faces[key] = SolvedFace(lumped.solutions(face), Genericity(is_exact=False))
            if key not in self.solved_faces:
                self.solved_faces[key] = solved_face(face, choosy=not self.is_large)
        return self.solved_faces[key].solutions

    def findings_on(self, face: Face) -> list[Findings]:
        """The equilibria of one face, solved and listed at once. Raises `Unsolved`."""
        listed = [findings for findings in self.findings if findings.equilibrium.face.support == face.support]
        return listed or self._add(self.solutions(face), {})

    def _add(self, solved: list[Solution], closed: dict[Solution, frozenset[int]]) -> list[Findings]:
        """Write each solution down, with its condition to exist; one that is proved never to is left out."""
        added = []
        for solution in solved:
            if (findings := self._findings(solution, closed.get(solution, frozenset()))) is None:
                continue
            if self._lumped and solution in self._lumped.origins:
                self._lumped.describe(findings)
                added.append(findings)
                continue
            with attempt(share=1 / 3):
                findings.reduce_existence(self.threshold, self.write, Effort.QUICK, 120 if self.is_large else 500)
            if findings.existence.feasible != sp.false:
                with attempt(share=1 / 2):
                    findings.write_point(self.plain_write if self._R0_holds_states else self.write)
                added.append(findings)
        if added and self.numbers:
            self.numbers, self._todo[_NUMBERS] = None, None  # its points name the entries by their places
        self.findings = sorted(
            self.findings + added,
            key=lambda f: (_ORDER.index(f.equilibrium.face.name), len(f.equilibrium.face.support)),
        )
        return added

    @property
    def _R0_holds_states(self) -> bool:
        """On a continuum it does. A point that was written in it would be given in terms of itself."""
        return self.threshold is not None and bool(self.threshold.equilibrium.solution.branch.free)

    def _findings(self, solution: Solution, closed: frozenset[int]) -> Findings | None:
        with attempt(share=1 / 3):
            try:
                return Findings(SymbolicEquilibrium(solution, closed), self.names)
            except ZeroDivisionError:  # the equations are not defined at it
                return None
        self.unsolved[solution.face] = "too large to write down"
        return None

    def list_faces(self) -> None:
        """Those with infection, or all of them in a model that has no infected states."""
        infected = {*self.system.infected}
        known = {(face.piece, face.support) for face in self.unsolved}
        known |= {(equilibrium.face.piece, equilibrium.face.support) for equilibrium in self.equilibria}
        with attempt(1000):
            self._may_slide = self._may_slide and may_jump(self.system)
        for face in self.system.faces():
            is_new = not infected or not infected.isdisjoint(face.support) or not self._infection_free_seen
            if is_new and (face.piece, face.support) not in known:
                self.unsolved[face] = _AT_LIMIT
        self.all_faces_seen = True

    def list_solutions(self) -> None:
        free = infection_free(self.unlisted)
        self._add(free.listed, free.closed)
        self.unlisted = []

    def write_jacobian(self) -> None:
        if self.system.is_large and (named := named_jacobian(self.system)) is not None:
            self.jacobian = named.applyfunc(self.plain_write.with_names)
        elif len(self.system.pieces) == 1:
            self.jacobian = self.system.pieces[0].jacobian.applyfunc(self.plain_write.tidied)
        self._todo.pop("the Jacobian", None)

    def linearise(self, findings: Findings) -> None:
        """An exact condition for an equilibrium's stability, reduced as far as a glance allows."""
        findings.linearise(self.threshold, self.write)
        if stability := findings.stability:
            for test in stability.open_tests():
                with attempt(60 if self.is_large else 250):
                    stability.prove(test, Effort.GLANCE)

    def prove_lower_branch(self, findings: Findings) -> None:
        """The stages decay by themselves, so the determinant has the same sign in the smaller model."""
        lumped = self._lumped if self._lumped and findings.equilibrium.solution in self._lumped.origins else None
        own = lumped.origins[findings.equilibrium.solution] if lumped else findings
        if threshold := (lumped.smaller if lumped else self).threshold:
            with suppress(NotEstablished, ZeroDivisionError):
                findings.lower_branch = lower_branch_is_unstable(own.equilibrium, threshold)

    def evaluate(self) -> None:
        corners = [corner.equilibrium for corner in self.corners]
        # In a large model, a face that resists in symbols does so in numbers too, and must not cost the other results.
        hard = {face.support for face in self.unsolved if self.is_large}
        self.numbers = numbers(self.system, self.equilibria, self.threshold or self.nominal, corners, hard)
        self._todo.pop(_NUMBERS, None)

    def search_edges(self) -> None:
        """What the general formulas miss where a parameter is 0."""
        known, self.edges = [*self.equilibria, *(corner.equilibrium for corner in self.corners)], []
        if (lumped := self._lumped) and lumped.has_solved(self.equilibria):
            # Where a parameter is 0, so is a constant or none. So what the smaller model has on its edges is all.
            lumped.smaller.search_edges()
            if lumped.smaller.has_all_edges and not lumped.smaller.edges:
                self._todo.pop(_ON_EDGES, None)
                return
        with suppress(Unsolved):
            for edge in edges(self.system):
                self.edges += edge_equilibria(self.system, edge, known, self.solved_faces)
            self._todo.pop(_ON_EDGES, None)

    def special_case(self, values: Mapping[sp.Symbol, sp.Expr]) -> "ModelContext":
        """The model with some parameters fixed, and its R0."""
        if (key := frozenset(values.items())) not in self._special_cases:
            self._special_cases[key] = ModelContext(specialised(self.model, values))
        self._special_cases[key].threshold_alone()
        return self._special_cases[key]

    def has_same_R0(self, general: "ModelContext", values: Mapping[sp.Symbol, sp.Expr]) -> bool:
        """Whether this special case has the states and totals of the general model, and its F and V at those values."""
        old, new = general.system, self.system
        if (old.states, len(old.totals)) != (new.states, len(new.totals)):
            return False
        if not general.threshold or not self.threshold:
            return not old.infected
        rows = zip((*general.threshold.F, *general.threshold.V), (*self.threshold.F, *self.threshold.V), strict=True)
        entries = (pair for row in rows for pair in zip(*row, strict=True))
        with suppress(ZeroDivisionError, NotAlgebraic):
            return all(new.ring.rat(old.ring.expr(first).xreplace(values)) == second for first, second in entries)
        return False

    def _special_case(self, values: Mapping[sp.Symbol, sp.Expr]) -> FactStore:
        return self.special_case(values).facts

    def _smaller_facts(self) -> FactStore | None:
        if not (lumped := self.lumped):
            return None
        lumped.smaller.state_local_facts()
        return lumped.smaller.facts

    def state_local_facts(self) -> None:
        self.facts.prove(IsThreshold())
        state_existence(self.facts, self.findings)
        for name in (
            {equilibrium.face.name: None for equilibrium in self.equilibria} if self._infection_free_seen else ()
        ):
            if (condition := self._completeness(name)) is not None:
                state_counts(self.facts, [f for f in self.findings if f.equilibrium.face.name == name], condition)
        for entry, findings in enumerate(self.findings):
            state_stability(self.facts, findings, entry)

    def _completeness(self, name: str) -> sp.Basic | None:
        """A condition under which the equilibria that are listed under the name are all."""
        unless_zero: list[Rat] = []
        for face in (face for face in self.system.faces(name in ("trivial", "disease-free")) if face.name == name):
            solved = self.solved_faces.get((face.piece, face.support))
            if not solved or not solved.genericity.is_exact or face in self.unsolved or self.unlisted:
                return None
            unless_zero += map(Rat, solved.genericity.unless_zero)
        return None if self.system.doubtful else nowhere_zero(self.system, unless_zero, self.write)

    def _settles(self) -> Hypothesis | None:
        """The theorem's last hypothesis, on the uninfected states."""
        stability = next(
            (f.stability for f in self.findings if self.threshold and f.equilibrium is self.threshold.equilibrium), None
        )
        if not stability or not (tests := stability.inequalities.uninfected_tests):
            return None
        left = [test.condition for test in tests if test.condition.status != "always"]
        if any(condition.status == "never" for condition in left):
            return Hypothesis(
                SETTLES, False, "R0 still says whether infection can invade, but not that the point is stable"
            )
        return Hypothesis(SETTLES, None if left else True, "see the conditions for its stability" * bool(left))

    def unfinished(self) -> list[str]:
        missing = [f"{face.label}: {reason}" for face, reason in self.unsolved.items()]
        doubts = self.system.doubtful.items()
        missing += dict.fromkeys(f"the {self.system.name(support)} equilibria: {reason}" for support, reason in doubts)
        if len(missing) > 6:
            missing[6:] = [f"the equilibria on {len(missing) - 6} more faces"]
        if not self.all_faces_seen or self.unlisted:
            missing.append("the search for further equilibria")
        return [*self._todo, *missing, *(item for findings in self.findings for item in findings.unfinished())]

    def derivation(self) -> Derivation:
        dynamics, generation = self.system.dynamics, self._next_generation
        if generation and (settles := self._settles()):
            generation = replace(generation, hypotheses=(*generation.hypotheses, settles))
        derivation = Derivation(
            states=dynamics.states,
            parameters=dynamics.parameters,
            R0_symbol=self.R0_symbol,
            set_aside=dynamics.set_aside,
            totals=dynamics.totals,
            jacobian=self.jacobian,
            next_generation=generation,
            entries=tuple(findings.record(self.root_symbol) for findings in self.findings),
            corners=tuple(corner.record(self.root_symbol) for corner in self.corners),
            numbers=self.numbers,
            remarks=(*self.remarks, *[_MAY_SLIDE] * self._may_slide),
            edges=tuple(self.edges),
            unfinished=tuple(self.unfinished()),
            is_large=self.is_large,
            lumped=self._lumped.record() if self._lumped and self._lumped.origins else None,
            proofs=self.facts.trees(),
        )
        return self.with_definitions(derivation)

    def with_definitions(self, derivation: Derivation) -> Derivation:
        """With the shared names that it uses."""
        used = needed(self.names.definitions, formulas_in(replace(derivation, definitions=ByName())))
        return replace(
            derivation, definitions=ByName((s, v) for s, v in used.items() if s.name != "R0" or s != self.R0_symbol)
        )


def _repels(equilibrium: SymbolicEquilibrium) -> bool:
    """Whether the sign of a determinant shows that the uninfected states move away, as from an Allee threshold."""
    system, face = equilibrium.system, equilibrium.face
    rows = [i for i in range(len(system.states)) if i not in system.infected]
    with attempt(500), suppress(ZeroDivisionError):
        jacobian = face.matrix(face.piece.jacobian.extract(rows, rows))
        losses = [[int(system.discrete and i == j) - e for j, e in enumerate(row)] for i, row in enumerate(jacobian)]
        return equilibrium.signs(determinant(losses)) == NEGATIVE
    return False


def _grows_otherwise(a: SymbolicEquilibrium, b: SymbolicEquilibrium) -> bool:
    """Whether the infected states have different linearisations at two points."""
    infected = a.system.infected
    first, second = (
        [
            equilibrium.solution.at(equilibrium.face.rat(entry))
            for entry in equilibrium.face.piece.jacobian.extract(infected, infected)
        ]
        for equilibrium in (a, b)
    )
    return first != second
