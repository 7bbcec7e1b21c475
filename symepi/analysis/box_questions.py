"""The questions of `within`, put to one box at a time."""

import math
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp
from flint import fmpq

from symepi.algebra.affine import Enclosure, NoiseSymbols
from symepi.algebra.enclosures import FormulaEnclosures, Nesting, RingEnclosures
from symepi.algebra.exact import Undecided
from symepi.algebra.logic import NONZERO, Formula, every, has_sign
from symepi.algebra.rational import Rat
from symepi.algebra.ring import NotAlgebraic
from symepi.algebra.solve import Unsolved
from symepi.analysis.context import ModelContext
from symepi.budget import attempt
from symepi.dynamics.equilibria import solved_face
from symepi.dynamics.exact_points import points_at
from symepi.dynamics.parametrisation import MOST_UNKNOWNS, by_elimination, by_forces
from symepi.dynamics.system import Face, System
from symepi.errors import InputError
from symepi.facts.propositions import Absent, AtMostOne, ExactlyTwo, Exists, Proposition
from symepi.results.bifurcations import Range
from symepi.results.within import Box, Question
from symepi.theorems.branch_and_prune import Aim, Census, KnownSigns, Pruning

Ranges = tuple[Range, ...]
_COUNTING: tuple[Aim, ...] = ("sure", "slope")
_AIMS: dict[Question, tuple[Aim, ...]] = {"exists": _COUNTING, "at_most_one": _COUNTING, "stable": ("stable",)}
_SOLVING_WORK, _COUNTING_WORK, _THEOREM_WORK = 5000, 1500, 400


@dataclass
class Answers:
    """True or False throughout a box; None where that is not proved. `leanings` say which ranges bear on a doubt."""

    of: dict[Question, bool | None]
    leanings: dict[Question, Any]
    is_admissible: bool | None


@dataclass(frozen=True)
class _Method:
    """Between them the prunings have every equilibrium of the face, where the formula `complete` holds."""

    prunings: list[Pruning]
    complete: Formula


class BoxQuestions:
    """`open` are those that can be put to the model. `remarks` say why another cannot."""

    def __init__(self, context: ModelContext, box: Box) -> None:
        self.context, self.nesting, self.remarks = context, Nesting(), list[str]()
        dynamics, varied = context.system.dynamics, {span.parameter: span for span in box.ranges}
        self.fixed = {p: value for p, value in dynamics.values.items() if p not in varied and p in dynamics.parameters}
        if missing := [str(total.sum) for total in dynamics.found_totals if total.value not in self.fixed]:
            hint = "Give the initial state, or declare the sum in `totals`."
            raise InputError("missing-value", f"there is no value for the conserved sum {missing[0]}", hint)
        signed = replace(
            dynamics.model,
            nonnegative=tuple(p for p, span in varied.items() if span.low == 0),
            real=tuple(p for p, span in varied.items() if span.low < 0),
        )
        self.system = System(replace(dynamics, model=signed), self.fixed)
        self.known, self.known_in_general = KnownSigns(self.system), KnownSigns(context.system)
        self.threshold = context.threshold if context.threshold and context.threshold.is_known else None
        self.open: list[Question] = []
        if self.threshold and not self.threshold.equilibrium.solution.branch.free:
            self.open += ["R0_above_1", "disease_free_stable"]
        elif context.system.infected:
            self.remarks.append("No R0 is known at an isolated disease-free point, so neither is examined.")
        self.face: Face | None = None
        self.is_only_face, self.methods = True, list[_Method]()
        self._find_equilibria()

    def _find_equilibria(self) -> None:
        system = self.system
        if len(system.pieces) > 1:
            self.remarks.append("The equations are given by cases, so the other equilibria are not examined.")
            return
        self.name = system.name(range(len(system.states)))
        faces = [face for face in system.faces() if face.name == self.name]
        self.is_only_face = len(faces) <= 1 and not any(system.name(s) == self.name for s in system.doubtful)
        self.open += _AIMS
        if not faces:
            self.open = [question for question in self.open if self.is_only_face or question not in _AIMS]
            return
        self.context.state_local_facts()
        for goal in (Absent, AtMostOne, Exists) if self.is_only_face else ():
            with attempt(_THEOREM_WORK):
                self.context.facts.prove(goal(self.name))
        self.face = max(faces, key=lambda face: len(face.support))
        chart = None
        with attempt(_SOLVING_WORK), suppress(ZeroDivisionError, NotAlgebraic):
            chart = by_forces(self.face)
        if chart:
            self.methods.append(_Method([Pruning(self.face, chart, self.nesting, self.known)], True))
        if not chart or (len(chart.unknowns) > 1 and not system.is_large):
            with attempt(_SOLVING_WORK / (1 + 4 * bool(chart))), suppress(ZeroDivisionError, NotAlgebraic, Unsolved):
                solved = solved_face(self.face, choosy=not system.is_large)
                if (charts := by_elimination(self.face, solved)) is not None:
                    prunings = [Pruning(self.face, chart, self.nesting, self.known) for chart in charts]
                    complete = every(*(has_sign(Rat(p), NONZERO) for p in solved.genericity.unless_zero))
                    self.methods.insert(0, _Method(prunings, complete))
        if not self.methods:
            self.remarks.append(
                f"The {self.name} equilibria were not brought down to one or two unknowns, so only the theorems for "
                "all values are used."
            )

    def answers(self, ranges: Ranges, wanted: Collection[Question]) -> Answers:
        values, formulas = self._enclosed(ranges)
        assumed = sp.And(*self.context.model.assume)
        found = Answers({}, {}, FormulaEnclosures(self._all(values), {}, formulas.noise).holds(assumed))
        if all(span.low == span.high for span in ranges):
            found.is_admissible = self.is_admissible({span.parameter: span.low for span in ranges})
        if found.is_admissible is False:
            return found
        if "R0_above_1" in self.open:
            self._at_threshold(found, formulas, values)
        if self.is_only_face and "exists" in self.open:
            found.of |= self._by_theorems(formulas)
        for method in self.methods:
            if not (asked := [question for question in _AIMS if question in wanted and found.of.get(question) is None]):
                break
            aims = {aim for question in asked for aim in _AIMS[question]}
            census = self._census(method, ranges, values, aims, bool(found.is_admissible))
            counted: dict[Question, bool | None] = {
                "exists": True if census.least else False if census.most == 0 else None,
                "at_most_one": False if census.least > 1 else census.most in (0, 1) or None,
                "stable": census.stable,
            }
            found.of |= {question: answer for question, answer in counted.items() if answer is not None}
            found.leanings["stable"] = census.leanings
        return found

    def is_admissible(self, point: Mapping[sp.Symbol, sp.Expr]) -> bool:
        """An assumption about parameters that the equilibria do not depend on, and that have no value, is met."""
        return all(a.xreplace({**self.fixed, **point}) != sp.false for a in self.context.model.assume)

    def _enclosed(self, ranges: Ranges) -> tuple[dict[sp.Symbol, Enclosure], FormulaEnclosures]:
        noise, values = NoiseSymbols(len(ranges) + MOST_UNKNOWNS), {}
        for place, span in enumerate(ranges):
            low, high = (fmpq(end.p, end.q) for end in (span.low, span.high))
            values[span.parameter] = noise.named(Enclosure.spanning(low, high, may_vanish=True), place)
        return values, FormulaEnclosures(
            self._all(values), self.context.names.definitions, noise, self.known_in_general
        )

    def _all(self, values: Mapping[sp.Symbol, Enclosure]) -> dict[sp.Symbol, Enclosure]:
        numbers = FormulaEnclosures({}, {}, NoiseSymbols(10**6))
        return {**{p: numbers(value) for p, value in self.fixed.items()}, **values}

    def R0_bounds(self, ranges: Ranges) -> tuple[float, float] | None:
        """Rounded outwards to three digits."""
        with suppress(Undecided):
            ball = self._enclosed(ranges)[1](self.context.R0_symbol).ball()
            low, high = max(float(ball.lower()) * (1 - 1e-9), 0.0), float(ball.upper()) * (1 + 1e-9)
            return (_rounded(low, math.floor), _rounded(high, math.ceil)) if math.isfinite(high) else None
        return None

    def _at_threshold(self, found: Answers, formulas: FormulaEnclosures, values: dict[sp.Symbol, Enclosure]) -> None:
        assert self.threshold
        threshold, R0, ring = self.threshold, self.context.R0_symbol, self.context.system.ring
        above, below = formulas.holds(R0 > 1), formulas.holds(R0 < 1)
        with suppress(Undecided):
            found.leanings = dict.fromkeys(self.open, formulas(R0).leanings())
        if above is None and threshold.radius.nonnegative:
            point = {ring.index[p]: value for p, value in self._all(values).items()}
            at = RingEnclosures(ring, point, self.nesting, formulas.noise, self.known_in_general)
            above, below = (at.holds(threshold.formula(frozenset({sign}))) for sign in (1, -1))
        found.of["R0_above_1"] = above
        sides = {side: sp.S(holds) for side, holds in ((R0 > 1, above), (R0 < 1, below)) if holds is not None}
        for findings in (f for f in self.context.findings if f.equilibrium is threshold.equilibrium):
            if findings.stability and (stable := findings.stability.stable) is not None and not findings.meets_border:
                names = {**self.context.names.definitions, **findings.names.definitions, **(findings.point or {})}
                own = FormulaEnclosures(self._all(values), names, formulas.noise, self.known_in_general)
                if own.holds(findings.existence.feasible):
                    found.of["disease_free_stable"] = own.holds(stable.xreplace(sides))

    def _by_theorems(self, formulas: FormulaEnclosures) -> dict[Question, bool | None]:
        """What is proved for all values under a condition needs only that condition on the box."""

        def applies(goal: Proposition[Any]) -> bool:
            return any(formulas.holds(fact.condition) for fact in self.context.facts.known(goal))

        if not self.face or applies(Absent(self.name)):
            return {"exists": False, "at_most_one": True, "stable": True}
        at_most_one = applies(AtMostOne(self.name)) or (False if applies(ExactlyTwo(self.name)) else None)
        return {"exists": applies(Exists(self.name)) or None, "at_most_one": at_most_one}

    def _census(
        self, method: _Method, ranges: Ranges, values: dict[sp.Symbol, Enclosure], aims: set[Aim], is_whole: bool
    ) -> Census:
        ring, width = self.system.ring, max(map(log_width, ranges))

        def count() -> int | None:
            return self._count({span.parameter: (span.low + span.high) / 2 for span in ranges}) if is_whole else None

        census = sum((pruning.census(values, width, aims, count) for pruning in method.prunings), Census(0, 0, True))
        noise = NoiseSymbols(len(ranges))
        at = RingEnclosures(ring, {ring.index[p]: x for p, x in values.items()}, self.nesting, noise, self.known)
        return census if at.holds(method.complete) else census + Census()

    def _count(self, point: dict[sp.Symbol, sp.Expr]) -> int | None:
        assert self.face
        support = self.face.support
        with attempt(_COUNTING_WORK), suppress(Undecided, ZeroDivisionError):
            found = points_at(self.system.dynamics, self.fixed | point, lambda face: face.support == support)
            return len(found.found) if found.complete and not found.continua else None
        return None


def log_width(span: Range) -> float:
    """A range that reaches 0 counts as wide."""
    if span.low * span.high <= 0:
        return float(span.low != span.high)
    return abs(math.log(span.high / span.low))


def _rounded(value: float, direction: Any) -> float:
    unit = sp.Integer(10) ** (math.floor(math.log10(value)) - 2) if value else sp.S.One
    return float(direction(sp.Rational(value) / unit) * unit)
