"""The infection-free equilibria: continua as one, and the point at which R0 is taken."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import sympy as sp

from symepi.algebra.logic import ZERO, composed
from symepi.algebra.rational import Rat
from symepi.algebra.solve import Branch, Unsolved
from symepi.dynamics.equilibria import Solution, solutions
from symepi.dynamics.system import Face, System


@dataclass(frozen=True)
class InfectionFree:
    listed: list[Solution]  # all equilibria, with a continuum in place of its parts or replaced by the pinned point
    candidates: list[Solution]  # for the point at which R0 is taken, the likeliest first
    closed: dict[Solution, frozenset[int]]  # for a continuum, the states that are 0 on the parts that it took in
    pinned: Solution | None = None  # the point of a continuum that `disease_free` picks
    ends: tuple[Solution, ...] = ()  # that continuum's other corners, each isolated within its own face
    named: tuple[Solution, ...] = ()  # those that agree with `disease_free`, if the model has that key


def infection_free(solved: Sequence[Solution]) -> InfectionFree:
    listed, closed, pinned = list(solved), dict[Solution, frozenset[int]](), None
    ends: list[Solution] = []
    for continuum in sorted((s for s in solved if s.branch.free), key=lambda s: -len(s.face.support)):
        if continuum in listed:
            parts = [s for s in listed if s is not continuum and _lies_on(s, continuum)]
            listed = [s for s in listed if s not in parts]
            closed[continuum] = frozenset().union(*({*continuum.face.support} - {*s.face.support} for s in parts))
            if continuum.face.name == "disease-free" and not pinned and (pinned := _pinned([continuum, *parts])):
                ends = [s for s in parts if not s.branch.free and s.branch.values != pinned.branch.values]
                listed[listed.index(continuum) : listed.index(continuum) + 1] = [pinned, *ends]
                closed[pinned] = closed[continuum] & _unnamed(pinned)
    free = [s for s in listed if s.face.name == "disease-free"]
    candidates = [*sorted(free, key=lambda s: -len(s.face.support)), *(s for s in listed if s.face.name == "trivial")]
    named = [pinned] if pinned else [s for s in candidates if is_named(s)]
    return InfectionFree(listed, named or candidates, closed, pinned, tuple(ends), tuple(named))


def _lies_on(part: Solution, continuum: Solution) -> bool:
    """Whether the continuum's formulas, taken to the part's values of the free states, give the part."""
    if part.face.name != continuum.face.name or part.face.piece is not continuum.face.piece:
        return False
    if not (part.is_closed_form and continuum.is_closed_form and {*part.face.support} < {*continuum.face.support}):
        return False
    try:
        return all(part.at(value) == part.branch.values[i] for i, value in continuum.branch.values.items())
    except ZeroDivisionError:
        return False


def _wanted(system: System) -> dict[sp.Symbol, sp.Expr]:
    return {state: system.at_values(value) for state, value in system.dynamics.model.disease_free.items()}


def _unnamed(solution: Solution) -> frozenset[int]:
    system = solution.face.system
    return frozenset(i for i in solution.face.support if system.states[i] not in _wanted(system))


def _pinned(parts: Sequence[Solution]) -> Solution | None:
    """The point that `disease_free` picks, on the first of a continuum's parts that has it."""
    system = parts[0].face.system
    wanted = _wanted(system)
    for part in sorted(parts, key=lambda part: -len(part.face.support)) if wanted else ():
        support = [i for i in part.face.support if wanted.get(system.states[i]) != 0]
        if face := Face.of(part.face.piece, support):
            with suppress(Unsolved):
                for solution in solutions(face, [state - value for state, value in wanted.items()]):
                    return solution
    return None


def is_named(solution: Solution) -> bool:
    """Whether the model has the key `disease_free`, and the solution agrees with it."""
    face, wanted = solution.face, _wanted(solution.face.system)
    with suppress(ZeroDivisionError):
        gaps = [solution.at(face.rat(state - value)) for state, value in wanted.items()]
        return bool(gaps) and all(not gap or face.system.admissible.signs(gap) == ZERO for gap in gaps)
    return False


def named_point(system: System) -> tuple[Solution, list[Rat]] | None:
    """The point that `disease_free` names, at rest or not, and what must vanish there if it is.

    Its face has the point's own coordinates as its equations, so that nothing is proved there from those of rest.
    """
    ring, wanted = system.ring, dict.fromkeys(system.dynamics.infected, sp.S.Zero) | _wanted(system)
    values = {i: ring.rat(wanted.get(state, state)) for i, state in enumerate(system.states)}
    free = tuple(i for i, state in enumerate(system.states) if state not in wanted)
    coordinates = tuple(ring.gen(i) - value if value else ring.zero for i, value in values.items())
    for piece in system.pieces:
        if face := Face.of(piece, [i for i, value in values.items() if value]):
            point = Solution(replace(face, equations=coordinates), Branch(values, free=free))
            with suppress(ZeroDivisionError):
                if system.admissible.proves(composed(face.case, point.at)):
                    return point, [point.at(equation) for equation in face.equations]
    return None
