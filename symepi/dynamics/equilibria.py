"""Solving for the equilibria on a face: in closed form, or by one equation in a well-chosen unknown."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import sympy as sp

from symepi.algebra.logic import POSITIVE, composed
from symepi.algebra.polynomials import coefficients, degree, factors
from symepi.algebra.rational import Rat, linear_solution
from symepi.algebra.solve import Branch, Genericity, Unsolved, solve
from symepi.budget import LimitReached, attempt
from symepi.dynamics.forces import forces_of_infection, in_terms_of
from symepi.dynamics.system import Face
from symepi.dynamics.terms import features, is_linear

ROOT = sp.Dummy("x")  # the unknown of every equation that is left; it is positive
_HELPERS = sp.symbols("n:8", cls=sp.Dummy)


@dataclass(frozen=True, eq=False)
class Solution:
    """Equilibria on a face. The branch has a value for every state; its unknown, if any, is `ROOT`."""

    face: Face
    branch: Branch
    meaning: sp.Expr | None = None  # ROOT in terms of the states
    _known: dict[Rat, Rat] = field(default_factory=dict, repr=False, init=False)

    @property
    def is_closed_form(self) -> bool:
        return self.branch.unknown is None

    @property
    def size(self) -> int:
        """The number of terms in the longest value."""
        return max(value.size for value in self.branch.values.values())

    def at(self, value: Rat) -> Rat:
        """A function of the states, at the equilibrium. Raises ZeroDivisionError where it is not defined."""
        if value not in self._known:
            values = {v: new for v, new in self.branch.values.items() if v not in self.branch.free}
            self._known[value] = self.face.system.ring.substitute(value, values)
        return self._known[value]


@dataclass(frozen=True)
class SolvedFace:
    """The solutions, and the special values of the parameters at which there may be more."""

    solutions: list[Solution]
    genericity: Genericity


def solutions(face: Face, extra: Sequence[sp.Expr] = (), choosy: bool = True) -> list[Solution]:
    return solved_face(face, extra, choosy).solutions


def solved_face(face: Face, extra: Sequence[sp.Expr] = (), choosy: bool = True) -> SolvedFace:
    """Every equilibrium on the face, at which `extra` vanishes too, that exists on an open set of parameters.

    If `choosy`, more than one unknown is tried for the simplest equation. Raises `Unsolved` or `LimitReached`.
    """
    found: list[SolvedFace] = []
    stopped = None
    for k, method in enumerate(_attempts(face, extra)):
        if found and (not choosy or k > 2 or not _quality(found[-1])[0] or _quality(found[-1])[:2] == (2, 0)):
            break
        with attempt(500) if found else attempt(share=1 / 3) as elimination, suppress(Unsolved):
            solved = method()
            found.append(replace(solved, solutions=[*map(_plainly_positive, solved.solutions)]))
        stopped = elimination.stopped or stopped
    if not found:
        raise LimitReached(stopped) if stopped else Unsolved
    return min(found, key=_quality)


def _quality(found: SolvedFace) -> tuple[int, int]:
    """Lower is better: the degree of the equations, and the number of states whose sign is not plain."""
    order = doubts = 0
    for solution in (s for s in found.solutions if not s.is_closed_form):
        branch, system = solution.branch, solution.face.system
        assert branch.unknown is not None
        order += 9 if branch.is_transcendental(system.ring) else degree(branch.equation, branch.unknown)
        doubts += sum(-1 in system.admissible.signs(value) for value in branch.values.values())
    return order, doubts


def _attempts(face: Face, extra: Sequence[sp.Expr]) -> Iterator[Callable[[], SolvedFace]]:
    """What to solve for last: a force of infection, an infected state, another state, or a mixture of states."""
    system = face.system
    present = [system.states[i] for i in face.support]
    infected = [s for s in system.dynamics.infected if s in present]
    if infected and len(present) > 1 and 0 < len(forces := forces_of_infection(face)) <= len(_HELPERS):
        yield partial(_by_forces, face, forces, extra)
    nonlinear = [f for e in face.piece.at_rest for f in features(e, system.states) if f != 1 and not f.is_Symbol]
    unknowns = sorted(present, key=lambda s: (s not in infected, -sum(f.has(s) for f in nonlinear)))
    if len(present) > 1:
        unknowns += [present[1] / present[0], sp.Add(*((k + 1) * state for k, state in enumerate(present)))]
    for unknown in unknowns or [None]:
        yield partial(_by_unknown, face, unknown, extra)


def _by_forces(face: Face, forces: list[sp.Expr], extra: Sequence[sp.Expr]) -> SolvedFace:
    """As papers do: the states in terms of the forces of infection, and these from their own definitions."""
    named = list(zip([ROOT, *_HELPERS], forces, strict=False))
    equations = [in_terms_of(face, e.xreplace(face.zeros), named) for e in (*face.piece.at_rest, *extra)]
    return _solved(face, equations, dict(named), [], late=True)


def _by_unknown(face: Face, unknown: sp.Expr | None, extra: Sequence[sp.Expr]) -> SolvedFace:
    equations = [e.xreplace(face.zeros) for e in (*face.piece.at_rest, *face.piece.balances, *extra)]
    last, named = ([unknown], {}) if unknown in face.system.states else ([], {ROOT: unknown} if unknown else {})
    if sums := dict(zip(_HELPERS, _denominators(face, equations), strict=False)):
        with suppress(Unsolved):
            shorter = [e.xreplace({total: name for name, total in sums.items()}) for e in equations]
            return _solved(face, shorter, named | sums, last)
    return _solved(face, equations, named, last)


def _solved(
    face: Face, equations: list[sp.Expr], named: dict[sp.Symbol, sp.Expr], last: list[sp.Symbol], late: bool = False
) -> SolvedFace:
    """With the positive quantities `named` as further unknowns. If `late`, their definitions are used last."""
    ring = face.system.ring
    ring.unknowns |= {ring.variable(name, POSITIVE) for name in (ROOT, *named)}
    keep = [ring.index[symbol] for symbol in (*last, *named)]
    own, definitions = [ring.rat(e) for e in equations], [face.rat(name - value) for name, value in named.items()]
    first, second = (own, definitions) if late else (own + definitions, [])
    genericity = Genericity()
    branches = solve(first, {*face.support, *keep}, face.system.admissible, face.defined, keep, second, genericity)
    if any({*branch.free} - {*face.support} for branch in branches):  # a continuum is told in terms of states
        raise Unsolved
    meanings = {ring.index[name]: value for name, value in named.items()}
    return SolvedFace([_in_terms_of_root(face, branch, meanings) for branch in branches], genericity)


def _plainly_positive(solution: Solution) -> Solution:
    """With each state whose sign is not plain taken from an equation that gives it without subtraction, if one does."""
    system, values = solution.face.system, dict(solution.branch.values)
    ring = system.ring
    if solution.is_closed_form or solution.branch.free:
        return solution
    doubtful = {i for i in solution.face.support if -1 in system.admissible.signs(values[i])}
    vanishing = [[p for p, _ in factors(e.num)[1] if 0 in ring.orthant.signs(p)] for e in solution.face.equations if e]
    for p in [parts[0] for parts in vanishing if len(parts) == 1] * len(doubtful):
        match [*ring.depends(Rat(p)) & doubtful]:
            case [i] if degree(p, i) == 1 and i not in ring.depends(value := linear_solution(p, i)):
                if ring.signs(value) == POSITIVE and 0 not in ring.signs(Rat(coefficients(p, i)[1])):
                    values[i] = ring.substitute(value, values)
                    doubtful.remove(i)
    return Solution(solution.face, replace(solution.branch, values=values), solution.meaning)


def _denominators(face: Face, equations: Sequence[sp.Expr]) -> list[sp.Expr]:
    """The positive sums of several states that divide. With each as an unknown, more states occur linearly."""
    states = set(face.system.states)
    below = {power.base for e in equations for power in e.atoms(sp.Pow) if power.exp.is_negative and power.base.is_Add}
    sums = (b for b in below if len(b.free_symbols & states) > 1 and is_linear(b, states))
    return sorted((b for b in sums if face.system.admissible.signs(face.rat(b)) == POSITIVE), key=sp.default_sort_key)


def _in_terms_of_root(face: Face, branch: Branch, meanings: dict[int, sp.Expr]) -> Solution:
    ring = face.system.ring
    values = {i: branch.values.get(i, ring.zero) for i in range(len(face.system.states))}
    if branch.unknown is None:
        return Solution(face, replace(branch, values=values))
    root, old = ring.index[ROOT], branch.unknown

    def renamed(value: Rat) -> Rat:
        return value if old == root else ring.substitute(value, {old: ring.gen(root)})

    conditions = composed(branch.conditions, renamed)
    values = {i: renamed(value) for i, value in values.items()}
    result = Branch(values, root, renamed(Rat(branch.equation)).num, branch.free, conditions)
    return Solution(face, result, meanings.get(old, ring.meanings[old]))
