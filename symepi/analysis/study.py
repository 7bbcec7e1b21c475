"""The stages of an analysis, from the quick and needed to the costly and optional."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import sympy as sp

from symepi.algebra.logic import ZERO, every, has_sign
from symepi.algebra.minimise import stripped
from symepi.algebra.prover import Effort
from symepi.algebra.ring import PowerOfZero
from symepi.algebra.solve import Unsolved
from symepi.analysis.definitions import formulas_in, needed
from symepi.analysis.dynamics import dynamics_of
from symepi.analysis.edges import edge_equilibria, edges
from symepi.analysis.entry import Findings
from symepi.analysis.equilibria import Solution, solutions
from symepi.analysis.mean_square import noise_condition
from symepi.analysis.naming import Names, model_writer
from symepi.analysis.numbers import numbers
from symepi.analysis.records import Derivation, EdgeEquilibrium, Hypothesis, NextGeneration, Numbers
from symepi.analysis.refine import Refinement
from symepi.analysis.rest import infection_free, named_point
from symepi.analysis.site import Site
from symepi.analysis.smoothness import may_jump
from symepi.analysis.system import Face, System
from symepi.analysis.threshold import NoClosedForm, Threshold
from symepi.budget import OutOfTime, allow, remaining
from symepi.model import Model
from symepi.model.records import ByName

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
_ON_EDGES = "the equilibria on the edges of the admissible values"
_UNDEFINED = "R0 is not defined: V is singular, or the equations have no derivative without infection."
_NO_THRESHOLD = (
    "No new infections grow in proportion to the infected at this point, so R0 is 0 and is no threshold. If some do, "
    "name them in `new_infections`, or check `infected` and `disease_free`."
)


class Study:
    """All that has been worked out of an autonomous model in plain symbols.

    Each stage is a generator that pauses when there is something new; `derivation()` may be taken at any pause.
    """

    def __init__(self, model: Model) -> None:
        self.model, self.system = model, System(dynamics_of(model))
        self.names = Names(s.name for s in (*model.states, *self.system.symbols, *model.definitions))
        self.R0_symbol = self.names.fresh("R0", "R_0")
        self.root_symbol = self.names.fresh("x", "u", "w", "xi")
        self.write = self.plain_write = model_writer(self.system, self.names)
        self.threshold: Threshold | None = None
        self.nominal: Threshold | None = None  # in its place, R0 at a named point that is no equilibrium
        self.edges: list[EdgeEquilibrium] = []
        self.findings: list[Findings] = []
        self.corners: list[Findings] = []  # see `Derivation.corners`
        self.unsolved: dict[Face, str] = {}  # faces on which equilibria may be missing, with the reason
        self.all_faces_seen = self._infection_free_seen = False
        self.jacobian: sp.ImmutableMatrix | None = None
        self.numbers: Numbers | None = None
        self.remarks = list(self.system.dynamics.remarks)
        self._may_slide = not self.system.discrete and any(rate.has(sp.Piecewise) for rate in self.system.dynamics.rhs)
        self._next_generation: NextGeneration | None = None
        self._todo = dict.fromkeys(
            ["R0"] * bool(self.system.infected) + ["the Jacobian", "the results at the model's values"]
        )
        self._todo |= dict.fromkeys([_ON_EDGES] * bool(edges(self.system)))

    @property
    def sites(self) -> list[Site]:
        return [findings.site for findings in self.findings]

    def stages(self) -> Iterator[None]:
        yield from self.essentials()
        yield from self.refined()

    def essentials(self) -> Iterator[None]:
        yield from self.infection_free()
        yield from self.linearised()
        yield from self.write_jacobian()
        yield from self.other_equilibria()
        yield from self.linearised()
        yield from self.spectra()
        yield from self.second_moments()
        yield from self.evaluated()
        yield from self.on_edges()

    def infection_free(self) -> Iterator[None]:
        """The equilibria without infection, and R0."""
        if not self.system.infected:
            return
        solved: list[Solution] = []
        with allow(remaining() / 3):
            solved = [solution for face in self.system.faces(infection_free=True) for solution in self._solve(face, 2)]
            self._infection_free_seen = True
        free = infection_free(solved)
        added = self._add(free.listed, free.closed)
        for findings in added:
            findings.remarks += [_PICKED] * (findings.site.solution is free.pinned)
        self._set_corners_apart([f for f in added if f.site.solution in free.ends])
        chosen = [f for solution in free.candidates for f in added if f.site.solution is solution]
        is_elsewhere = self.model.disease_free and not free.named and self._infection_free_seen
        if not (is_elsewhere and self._at_named_point(chosen)):
            self._at_equilibrium(chosen)
        yield

    def _at_equilibrium(self, candidates: list[Findings]) -> None:
        if candidates:
            self._find_threshold(candidates)
        elif self._infection_free_seen and not self.unsolved and not self.system.doubtful:
            self.remarks.append(self._no_infection_free_point())
            del self._todo["R0"]

    def _no_infection_free_point(self) -> str:
        with allow(min(1.0, remaining() / 4)):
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
            self.nominal = Threshold(Site(point), self.R0_symbol, self.names, self.write)
            self.nominal.compute()
            requires = None if at_rest is False else self.write.condition(at_rest)
            hypothesis = Hypothesis(_AT_REST, False if requires is None else None, _NOT_AT_REST, requires)
            record = self.nominal.record()
            self._next_generation = replace(record, hypotheses=(hypothesis, *record.hypotheses))
            del self._todo["R0"]
        return True

    def threshold_alone(self) -> Threshold | None:
        """For a caller that needs no other stage; None where R0 is not to be had. After `OutOfTime` it starts anew."""
        if not ((threshold := self.threshold or self.nominal) and threshold.is_known):
            self.findings, self.unsolved = [], {}
            self._todo |= dict.fromkeys(["R0"] * bool(self.system.infected))
            list(self.infection_free())
        if "R0" in self._todo and not self.system.doubtful:
            raise OutOfTime
        return threshold if (threshold := self.threshold or self.nominal) and threshold.is_known else None

    def _set_corners_apart(self, corners: list[Findings]) -> None:
        self.findings, self.corners = [f for f in self.findings if f not in corners], corners
        for corner in corners:
            corner.remarks.append(_OTHER_END)
            with allow(remaining() / 10):
                corner.linearise(None, self.write)
                if stability := corner.stability:
                    for test in stability.open_tests():
                        stability.prove(test, Effort.GLANCE)

    def _find_threshold(self, candidates: list[Findings]) -> None:
        chosen, site = candidates[0], candidates[0].site
        rivals = [f.site for f in candidates[1:] if f.site.face.name == "disease-free"]
        with self._deriving_R0():
            if any(other.face.piece is not site.face.piece and _grows_otherwise(other, site) for other in rivals):
                raise NoClosedForm("it differs from one case of the equations to another")
            self._derive_threshold(site)
        if self.threshold and rivals:
            point = ", ".join(f"{state} = {value}" for state, value in (chosen.point or {}).items() if value != 0)
            self.remarks.append(f"R0 is taken at the disease-free point with {point}; `disease_free` picks another.")
        if self.threshold and chosen.existence.feasible != sp.true and site.solution.is_closed_form:
            self.remarks += [f"R0 has its meaning where {chosen.label} exists."] * (not site.solution.branch.free)

    @contextmanager
    def _deriving_R0(self) -> Iterator[None]:
        try:
            with allow(remaining() / 2):
                yield
        except (NoClosedForm, PowerOfZero) as reason:
            self._todo = {f"R0, since {reason}" if item == "R0" else item: None for item in self._todo}
        except ZeroDivisionError:
            self.remarks.append(_UNDEFINED)
            del self._todo["R0"]

    def _derive_threshold(self, site: Site) -> None:
        self.threshold = Threshold(site, self.R0_symbol, self.names, self.write)
        self._next_generation = self.threshold.record()
        with allow(remaining() / 2):
            self.threshold.compute()
            self._next_generation = self.threshold.record()
            del self._todo["R0"]
        self.write = self.threshold.writer()
        self.remarks += [_NO_THRESHOLD] * (self.threshold.value == 0)

    def _solve(self, face: Face, shares: float) -> list[Solution]:
        self.unsolved[face] = "not found in the time"
        with allow(remaining() / shares):
            try:
                found = solutions(face)
            except Unsolved:
                self.unsolved[face] = "the equations do not come down to one unknown"
            else:
                del self.unsolved[face]
                return found
        return []

    def _add(self, solved: list[Solution], closed: dict[Solution, frozenset[int]]) -> list[Findings]:
        """Write each solution down, with its condition to exist; one that is proved never to is left out."""
        added = []
        for solution in solved:
            if (findings := self._findings(solution, closed.get(solution, frozenset()))) is None:
                continue
            with allow(remaining() / 3):
                findings.reduce_existence(self.threshold, self.write, Effort.QUICK, min(0.5, remaining() / 10))
            if findings.existence.feasible != sp.false:
                with allow(remaining() / 2):
                    findings.write_point(self.write)
                added.append(findings)
        self.findings = sorted(
            self.findings + added, key=lambda f: (_ORDER.index(f.site.face.name), len(f.site.face.support))
        )
        return added

    def _findings(self, solution: Solution, closed: frozenset[int]) -> Findings | None:
        with allow(remaining() / 3):
            try:
                return Findings(Site(solution, closed), self.names)
            except ZeroDivisionError:  # the equations are not defined at it
                return None
        self.unsolved[solution.face] = "too large to write down"
        return None

    def other_equilibria(self) -> Iterator[None]:
        """The equilibria with infection, or all of them in a model that has no infected states."""
        faces, listed = list[Face](), False
        infected = {*self.system.infected}
        with allow(remaining() / 4):
            for face in self.system.faces():
                if not infected or not infected.isdisjoint(face.support) or not self._infection_free_seen:
                    faces.append(face)
            listed = True
        with allow(min(1.0, remaining() / 4)):
            self._may_slide = self._may_slide and may_jump(self.system)
        self.unsolved |= dict.fromkeys(faces, "not found in the time")
        solved: list[Solution] = []
        for k, face in enumerate(sorted(faces, key=lambda face: len(face.support))):
            solved += self._solve(face, 1.6 if k + 1 == len(faces) else 3)
        free = infection_free(solved)
        self._add(free.listed, free.closed)
        self.all_faces_seen = listed  # only now, so that an interruption above leaves the search unfinished
        yield

    def write_jacobian(self) -> Iterator[None]:
        pieces = self.system.pieces
        with allow(remaining() / 6):
            if len(pieces) == 1:
                self.jacobian = pieces[0].jacobian.applyfunc(self.plain_write.tidied)
            del self._todo["the Jacobian"]
        yield

    def linearised(self) -> Iterator[None]:
        """An exact condition for each equilibrium's stability, reduced as far as a glance allows."""
        todo = [f for f in self.findings if f.stability is None and f.has_derivative]
        for k, findings in enumerate(todo):
            with allow(remaining() / min(len(todo) - k + 1, 3)):
                findings.linearise(self.threshold, self.write)
                if stability := findings.stability:
                    for test in stability.open_tests():
                        with allow(0.25):
                            stability.prove(test, Effort.GLANCE)
            yield

    def spectra(self) -> Iterator[None]:
        for findings in (f for f in self.findings if f.stability):
            with allow(remaining() / 4):
                findings.write_spectrum()
            yield

    def second_moments(self) -> Iterator[None]:
        """For an SDE, what the noise adds to the drift's condition, at each equilibrium where it vanishes."""
        for findings in (f for f in self.findings if f.stability and self.model.kind == "sde"):
            assert findings.stability
            findings.noise_pending = True
            with allow(remaining() / 3):
                findings.noise_condition = noise_condition(findings.stability, findings.names)
                findings.noise_pending = False
            yield

    def evaluated(self) -> Iterator[None]:
        with allow(remaining() / 4):
            self.numbers = numbers(
                self.system, self.sites, self.threshold or self.nominal, [c.site for c in self.corners]
            )
            del self._todo["the results at the model's values"]
        yield

    def on_edges(self) -> Iterator[None]:
        """What the general formulas miss where a parameter is 0. That cannot be told until they are all there."""
        if _ON_EDGES not in self._todo or self.unsolved or not self.all_faces_seen:
            return
        known = [*self.sites, *(corner.site for corner in self.corners)]
        with allow(remaining() / 3), suppress(Unsolved):
            for edge in edges(self.system):
                self.edges += edge_equilibria(self.system, edge, known)
            del self._todo[_ON_EDGES]
        yield

    def refined(self) -> Iterator[None]:
        yield from Refinement(self.findings, self.threshold, self.write).steps()

    def _settles(self) -> Hypothesis | None:
        """The theorem's last hypothesis, on the uninfected states."""
        stability = next((f.stability for f in self.findings if self.threshold and f.site is self.threshold.site), None)
        if not stability or not (tests := stability.inequalities.uninfected_tests):
            return None
        statement = "without infection the other states return to the infection-free point"
        left = [test.condition for test in tests if test.condition.status != "always"]
        if any(condition.status == "never" for condition in left):
            return Hypothesis(
                statement, False, "R0 still says whether infection can invade, but not that the point is stable"
            )
        return Hypothesis(statement, None if left else True, "see the conditions for its stability" * bool(left))

    def unfinished(self) -> list[str]:
        missing = [f"{_label(face)}: {reason}" for face, reason in self.unsolved.items()]
        doubts = self.system.doubtful.items()
        missing += dict.fromkeys(f"the {self.system.name(support)} equilibria: {reason}" for support, reason in doubts)
        if len(missing) > 6:
            missing[6:] = [f"the equilibria on {len(missing) - 6} more faces"]
        if not self.all_faces_seen:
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
        )
        return self.with_definitions(derivation)

    def with_definitions(self, derivation: Derivation) -> Derivation:
        """With the shared names that it uses."""
        used = needed(self.names.definitions, formulas_in(replace(derivation, definitions=ByName())))
        return replace(
            derivation, definitions=ByName((s, v) for s, v in used.items() if s.name != "R0" or s != self.R0_symbol)
        )


def _grows_otherwise(a: Site, b: Site) -> bool:
    """Whether the infected states have different linearisations at two points."""
    infected = a.system.infected
    first, second = (
        [site.solution.at(site.face.rat(entry)) for entry in site.face.piece.jacobian.extract(infected, infected)]
        for site in (a, b)
    )
    return first != second


def _label(face: Face) -> str:
    states = face.system.states
    present = ", ".join(str(states[i]) for i in face.support)
    return f"the {face.name} equilibria" + f" with {present}" * (0 < len(face.support) < len(states))
