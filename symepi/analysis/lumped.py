"""The equilibria of a large model, by way of the smaller one that `dynamics/lumping.py` makes of it."""

import random
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import flint
import sympy as sp

from symepi.algebra.evaluate import BALLS, Evaluator
from symepi.algebra.logic import POSITIVE, composed
from symepi.algebra.polynomials import coefficients
from symepi.algebra.rational import Rat
from symepi.algebra.ring import NotAlgebraic
from symepi.algebra.shorten import length, shortest
from symepi.algebra.solve import Branch, Unsolved
from symepi.analysis.entry import Findings
from symepi.dynamics.equilibria import ROOT, Solution
from symepi.dynamics.forces import forces_of_infection
from symepi.dynamics.lumping import Lumping
from symepi.dynamics.naming import with_definitions
from symepi.dynamics.symbolic_equilibrium import SymbolicEquilibrium
from symepi.dynamics.system import Face
from symepi.model.records import ByName
from symepi.results.analysis import LumpedConstant, LumpedModel

if TYPE_CHECKING:
    from symepi.analysis.context import ModelContext


class Lumped:
    """`smaller` is the analysis of the smaller model. Its results hold for the true values of the constants."""

    def __init__(self, lumping: Lumping, smaller: "ModelContext") -> None:
        self.lumping, self.smaller, self.system = lumping, smaller, lumping.system
        self.origins: dict[Solution, Findings] = {}

    @property
    def is_sound(self) -> bool:
        """Whether the smaller model conserves its totals for all values of the constants, and has the same R0."""
        system, threshold = self.smaller.system, self.lumping.threshold
        piece = system.pieces[0]
        for total in system.totals:
            change = sp.Add(*(total.sum.diff(s) * rate for s, rate in zip(system.states, piece.rhs, strict=True)))
            first = next(state for state in system.states if total.sum.has(state))
            onto_plane = {first: first - (total.sum - total.value) / total.sum.diff(first)}
            if system.ring.rat(change.xreplace(onto_plane)):
                return False
        if not threshold:
            return True
        own = self.smaller.threshold
        if not own or not threshold.invariance.holds or threshold.equilibrium.solution.branch.free:
            return False
        # The next-generation matrices then agree, since both count the same infections at the same point.
        point = (self._at_true_values(value) for value in own.point.values())
        return all(value == threshold.point[i] for i, value in zip(self.lumping.kept, point, strict=True))

    def lifted(self, value: Rat) -> Rat:
        return self.lumping.lifted(value, self.smaller.system)

    def _at_true_values(self, value: Rat) -> Rat:
        return self.system.ring.written_out(self.lifted(value))

    def solutions(self, face: Face) -> list[Solution]:
        """Raises `Unsolved` or `LimitReached` where the smaller model is of no help."""
        lumping, smaller = self.lumping, self.smaller
        present = {stage for source in lumping.kept if source in face.support for stage in lumping.ratios[source]}
        support = [k for k, i in enumerate(lumping.kept) if i in face.support]
        if present != {*face.support} or not (own := Face.of(smaller.system.pieces[0], support)):
            return []
        found = smaller.findings_on(own)
        if any(f.equilibrium.solution.branch.free or f.point is None for f in found):
            raise Unsolved
        lifted = [self._lifted_solution(face, findings) for findings in found]
        if not self._is_general(own, lifted):
            raise Unsolved
        self.origins |= dict(zip(lifted, found, strict=True))
        return lifted

    def _lifted_solution(self, face: Face, findings: Findings) -> Solution:
        lumping, ring, solution = self.lumping, self.system.ring, findings.equilibrium.solution
        root = ring.variable(ROOT, POSITIVE)
        ring.unknowns |= {root}
        values = dict(zip(lumping.kept, map(self.lifted, solution.branch.values.values()), strict=True))
        for stage, ratios in lumping.stage_ratios().items():
            values[stage] = sum((ratio.value * values[source] for source, ratio in ratios.items()), ring.zero)
        branch = Branch(dict(sorted(values.items())), conditions=composed(solution.branch.conditions, self.lifted))
        if solution.is_closed_form:
            return Solution(face, branch)
        equation = self.lifted(Rat(solution.branch.equation)).num
        meaning = self._in_own_terms(solution.meaning)
        return Solution(face, replace(branch, unknown=root, equation=equation), meaning)

    def _in_own_terms(self, meaning: sp.Expr) -> sp.Expr:
        """The unknown as the model has it, if it is one of its forces of infection; else with no constant's name."""
        lumping, system, ring, rng = self.lumping, self.system, self.system.ring, random.Random(0)
        model, piece = system.dynamics.model, system.pieces[0]
        if meaning.is_Symbol:
            return meaning
        whole = Face.of(piece, range(len(system.states)))
        forces = [
            *map(model.expand, model.definitions),
            *(forces_of_infection(whole) if whole and system.infected else ()),
        ]
        with flint.ctx.workprec(200):  # formulas that agree at a random point, to so many bits, are the same
            drawn = {v: flint.arb(rng.random()) for v in (*system.parameters, *lumping.kept)}
            at = Evaluator(ring, BALLS, drawn)
            for stage, ratios in lumping.stage_ratios().items():
                at.values[stage] = sum(at(ratio.value) * drawn[source] for source, ratio in ratios.items())
            wanted = at(ring.rat(lumping.with_variables(meaning)))
            for force in (force for force in forces if force.free_symbols <= ring.index.keys()):
                with suppress(NotAlgebraic, ZeroDivisionError):
                    if wanted.is_finite() and (value := at(ring.rat(force))).is_finite() and value.overlaps(wanted):
                        return force
        return lumping.names.expand(meaning)

    def _is_general(self, face: Face, lifted: list[Solution]) -> bool:
        """Whether the true constants meet none of the equations that the solver took to be false.

        The constants may be tied to one another. One point at which such a polynomial is not 0 shows that it is not.
        """
        ring, rng = self.system.ring, random.Random(0)
        assumed = [
            self.lifted(Rat(p)) for p in self.smaller.solved_faces[face.piece, face.support].genericity.unless_zero
        ]
        for branch in (solution.branch for solution in lifted):
            assumed += [Rat(value.den) for value in branch.values.values()]
            assumed += [Rat(coefficients(branch.equation, branch.unknown)[-1])] if branch.unknown is not None else []
        with flint.ctx.workprec(400):
            at = Evaluator(
                ring, BALLS, {v: flint.arb(rng.random() / 8) for v in (*self.system.parameters, *ring.unknowns)}
            )
            return all(abs(at(value)) > 0 for value in assumed)

    def describe(self, findings: Findings) -> None:
        """The formulas and the condition to exist, which the smaller model has."""
        origin, states = self.origins[findings.equilibrium.solution], self.system.states
        assert origin.point is not None
        self.share_names()
        findings.existence, findings.equation = origin.existence, origin.equation
        if (meaning := findings.equilibrium.solution.meaning) is not None:
            findings.meaning = shortest([with_definitions(self.system, meaning), origin.meaning])
        point = dict(origin.point)
        for state in (
            s for s in origin.point if length(point[s]) > 4 and len(self.lumping.ratios[states.index(s)]) > 1
        ):
            point[state] = findings.names.define(point[state], f"{state}_e", f"{state}_eq")
        for stage, ratios in self.lumping.stage_ratios().items():
            point[states[stage]] = sp.Add(*(ratio.written * point[states[source]] for source, ratio in ratios.items()))
        findings.point = ByName((state, point[state]) for state in states)

    def has_solved(self, equilibria: Iterable[SymbolicEquilibrium]) -> bool:
        """Whether each of those with infection is one of the smaller model's."""
        return all(e.solution in self.origins for e in equilibria if e.face.name in ("endemic", "boundary"))

    def share_names(self) -> None:
        """Those that the smaller model has made. The names that it was given keep their own definitions."""
        own = self.lumping.names.definitions
        for name, value in self.smaller.names.definitions.items():
            if name not in own and name != self.smaller.R0_symbol:
                own[name] = value

    def record(self) -> LumpedModel:
        smaller, states, lumping = self.smaller, self.system.states, self.lumping
        ratios = lumping.stage_ratios().items()
        followers = ByName((states[i], sp.Add(*(r.written * states[j] for j, r in row.items()))) for i, row in ratios)
        used = {*smaller.model.parameters}
        constants = (LumpedConstant(c.symbol, c.meaning) for c in lumping.constants.values() if c.symbol in used)
        return LumpedModel(followers, ByName(lumping.balances_at_rest), tuple(constants))
