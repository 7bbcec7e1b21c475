"""Solving for the equilibria on a face: in closed form, or by one equation in a well-chosen unknown."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from symepi.algebra.logic import POSITIVE, has_sign, mapped
from symepi.algebra.polynomials import degree, variables
from symepi.algebra.prover import Region
from symepi.algebra.rational import Rat
from symepi.algebra.solve import Branch, Unsolved, solve
from symepi.analysis.split import new_infections
from symepi.analysis.system import Face
from symepi.analysis.terms import features, is_linear, terms
from symepi.budget import OutOfTime, allow, remaining

ROOT = sp.Dummy("x")  # the unknown of every equation that is left; it is positive
_SUMS = sp.symbols("n:8", cls=sp.Dummy)


@dataclass(frozen=True, eq=False)
class Solution:
    """Equilibria on a face. The branch has a value for every state; its unknown, if any, is `ROOT`."""

    face: Face
    branch: Branch
    meaning: sp.Expr | None = None  # ROOT in terms of the states

    @property
    def is_closed_form(self) -> bool:
        return self.branch.unknown is None

    def at(self, value: Rat) -> Rat:
        """A function of the states, at the equilibrium. Raises ZeroDivisionError where it is not defined."""
        values = {v: new for v, new in self.branch.values.items() if v not in self.branch.free}
        return self.face.system.ring.substitute(value, values)


def solutions(face: Face, extra: Sequence[sp.Expr] = (), choosy: bool = True) -> list[Solution]:
    """Every equilibrium on the face, at which `extra` vanishes too, that exists on an open set of parameters.

    If `choosy`, several unknowns are tried for the simplest equation. Raises `Unsolved` or `OutOfTime`.
    """
    found: list[list[Solution]] = []
    out_of_time = False
    for k, unknown in enumerate(_unknowns(face)):
        if found and (
            not choosy or k > 4 or _quality(found[-1])[:2] <= (2, 0) and (k > 1 or not _quality(found[-1])[0])
        ):
            break
        with allow(min(0.6, remaining() / 4) if found else remaining() / 3):
            try:
                found.append(_solved(face, unknown, extra))
            except Unsolved:
                pass
            continue
        out_of_time = True
    if not found:
        raise OutOfTime if out_of_time else Unsolved
    return min(found, key=_quality)


def _quality(found: list[Solution]) -> tuple[int, int, int]:
    """Lower is better: the degree, the states whose sign is not plain, and the size."""
    order = doubts = size = 0
    for solution in (s for s in found if not s.is_closed_form):
        branch, system = solution.branch, solution.face.system
        assert branch.unknown is not None
        order += max(degree(branch.equation, branch.unknown), 1) + 9 * bool(
            variables(branch.equation) & {*system.ring.atoms}
        )
        doubts += sum(-1 in system.admissible.signs(value) for value in branch.values.values())
        size += len(branch.equation) * (2 if solution.meaning in system.states else 1)
    return order, doubts, size


def _unknowns(face: Face) -> Iterator[sp.Expr | None]:
    """What to solve for last: an infectious state, a force of infection, another state, or a mixture of states."""
    system = face.system
    present = [system.states[i] for i in face.support]
    nonlinear = [f for e in face.piece.at_rest for f in features(e, present) if f != 1 and not f.is_Symbol]
    infected = [s for s in system.dynamics.infected if s in present]
    ranked = sorted(infected, key=lambda s: -sum(f.has(s) for f in nonlinear)) + [
        s for s in present if s not in infected
    ]
    yield ranked[0] if ranked else None
    yield from _forces_of_infection(face) if infected else ()
    yield from ranked[1:]
    if len(present) > 1:
        yield present[1] / present[0]
        yield sp.Add(*((k + 1) * state for k, state in enumerate(present)))


def _forces_of_infection(face: Face) -> list[sp.Expr]:
    """For each susceptible state, the new infections that it gives, for each of its members."""
    system, forces = face.system, dict[sp.Symbol, sp.Expr]()
    for gain in new_infections(face.piece).values():
        for term in terms(gain.xreplace(face.zeros), system.states):
            for state in set(sp.Mul.make_args(term)) & {*system.states} - {*system.dynamics.infected}:
                forces[state] = forces.get(state, sp.S.Zero) + term / state
    ordered = (sp.factor_terms(forces[s]) for s in system.states if s in forces)
    useful = (force for force in ordered if not force.as_independent(*system.states, as_Add=False)[1].is_Symbol)
    return [force for force in useful if not force.atoms(sp.Function)][:2]


def _solved(face: Face, unknown: sp.Expr | None, extra: Sequence[sp.Expr], name_sums: bool = True) -> list[Solution]:
    system, ring = face.system, face.system.ring
    equations = [e.xreplace(face.zeros) for e in (*face.piece.at_rest, *face.piece.balances, *extra)]
    root, last = ring.variable(ROOT, POSITIVE), list[int]()
    if unknown in system.states:
        last = [ring.index[unknown]]
    elif unknown is not None:
        if system.admissible.signs(face.rat(unknown)) != POSITIVE:
            raise Unsolved
        last, equations = [root], [*equations, ROOT - unknown]
    sums = dict(zip(_denominators(face, equations) if name_sums else (), _SUMS, strict=False))
    equations = [*(e.xreplace(sums) for e in equations), *(name - total for total, name in sums.items())]
    helpers = [ring.variable(name, POSITIVE) for name in sums.values()]
    unknowns = list(dict.fromkeys([*face.support, *last, *helpers]))
    ring.unknowns |= {root, *helpers}
    region = Region(ring, system.admissible.constraints) if sums or last == [root] else system.admissible
    branches = solve([ring.rat(e) for e in equations], unknowns, region, face.defined, [*last, *helpers])
    if any({*branch.free} - {*face.support} for branch in branches):  # a continuum is told in terms of states
        if not sums:
            raise Unsolved
        return _solved(face, unknown, extra, name_sums=False)
    meanings = {ring.index[name]: total for total, name in sums.items()} | {root: unknown}
    return [_in_terms_of_root(face, branch, meanings) for branch in branches]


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

    conditions = mapped(branch.conditions, lambda part: has_sign(renamed(Rat(part.poly)), part.signs))
    values = {i: renamed(value) for i, value in values.items()}
    result = Branch(values, root, renamed(Rat(branch.equation)).num, branch.free, conditions)
    return Solution(face, result, meanings.get(old, ring.meanings[old]))
