"""The infection-free equilibria: continua as one, and the point at which R0 is taken."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from symepi.algebra.solve import Unsolved
from symepi.analysis.equilibria import Solution, solutions
from symepi.analysis.system import Face


@dataclass(frozen=True)
class InfectionFree:
    listed: list[Solution]  # all equilibria, with a continuum in place of its parts or replaced by the pinned point
    candidates: list[Solution]  # for the point at which R0 is taken, the likeliest first
    closed: dict[Solution, frozenset[int]]  # for a continuum, the states that are 0 on the parts that it took in
    pinned: Solution | None = None  # the point of a continuum that `disease_free` picks
    ends: tuple[Solution, ...] = ()  # that continuum's other corners, each isolated within its own face
    misfit: bool = False  # `disease_free` names no equilibrium


def infection_free(solved: Sequence[Solution]) -> InfectionFree:
    listed, closed, pinned = list(solved), dict[Solution, frozenset[int]](), None
    ends: list[Solution] = []
    for continuum in sorted((s for s in solved if s.branch.free), key=lambda s: -len(s.face.support)):
        if continuum in listed:
            parts = [s for s in listed if s is not continuum and _lies_on(s, continuum)]
            listed = [s for s in listed if s not in parts]
            closed[continuum] = frozenset().union(*({*continuum.face.support} - {*s.face.support} for s in parts))
            if continuum.face.name == "disease-free" and not pinned and (pinned := _pinned(continuum)):
                ends = [s for s in parts if not s.branch.free and s.branch.values != pinned.branch.values]
                listed[listed.index(continuum) : listed.index(continuum) + 1] = [pinned, *ends]
    free = [s for s in listed if s.face.name == "disease-free"]
    candidates = [*sorted(free, key=lambda s: -len(s.face.support)), *(s for s in listed if s.face.name == "trivial")]
    matching = [pinned] if pinned else [s for s in candidates if _matches(s)]
    return InfectionFree(
        listed, matching or candidates, closed, pinned, tuple(ends), misfit=bool(candidates) and not matching
    )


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


def _pinned(continuum: Solution) -> Solution | None:
    system = continuum.face.system
    wanted = {s: system.at_values(value) for s, value in system.dynamics.model.disease_free.items()}
    support = [i for i in continuum.face.support if wanted.get(system.states[i]) != 0]
    if wanted and (face := Face.of(continuum.face.piece, support)):
        with suppress(Unsolved):
            return next(iter(solutions(face, [state - value for state, value in wanted.items()])), None)
    return None


def _matches(solution: Solution) -> bool:
    face = solution.face
    wanted = face.system.dynamics.model.disease_free.items()
    with suppress(ZeroDivisionError):
        return not any(solution.at(face.rat(state - face.system.at_values(value))) for state, value in wanted)
    return False
