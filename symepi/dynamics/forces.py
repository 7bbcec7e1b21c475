"""Forces of infection: with these as unknowns, a compartment model is linear in its states."""

from collections import defaultdict
from collections.abc import Sequence

import sympy as sp

from symepi.dynamics.new_infections import new_infections
from symepi.dynamics.system import Face
from symepi.dynamics.terms import features


def forces_of_infection(face: Face) -> list[sp.Expr]:
    """For each susceptible state, the rate at which its members are infected; of proportional ones, the first."""
    system, rates = face.system, defaultdict[sp.Symbol, list[sp.Expr]](list)
    susceptible = {*system.states} - {*system.dynamics.infected}
    gains = sp.Add(*new_infections(face.piece).values()).xreplace(face.piece.settled_sums).xreplace(face.zeros)
    for feature, coefficient in features(gains, system.states).items():
        for state in susceptible.intersection(sp.Mul.make_args(feature)):
            rates[state].append(coefficient * feature / state)
    found: list[sp.Expr] = []
    for force in (sp.factor_terms(sp.Add(*rates[s])) for s in system.states if s in rates):
        if not _holds_function_of_states(face, force) and all(_ratio(face, force, other) is None for other in found):
            found.append(force)
    return [force for force in found if system.admissible.signs(face.rat(force)) <= {0, 1}]


def _holds_function_of_states(face: Face, expression: sp.Expr) -> bool:
    ring = face.system.ring
    return any(ring.depends(ring.gen(v)) & ring.unknowns for v in face.rat(expression).variables & ring.atoms.keys())


def _ratio(face: Face, a: sp.Expr, b: sp.Expr) -> sp.Expr | None:
    """a/b, if it is the same for all states."""
    ring = face.system.ring
    ratio = face.rat(a) / face.rat(b)
    return None if ring.depends(ratio) & ring.unknowns else ring.expr(ratio)


def in_terms_of(face: Face, equation: sp.Expr, forces: Sequence[tuple[sp.Symbol, sp.Expr]]) -> sp.Expr:
    """The equation with each multiple of (a state times a force) written with the force's symbol."""
    states = face.system.states
    left = features(equation, states)
    for symbol, force in forces:
        shape = features(force, states)
        for state in states:
            if all(state * feature in left for feature in shape):
                part = sp.Add(*(left[state * feature] * feature for feature in shape))
                if (ratio := _ratio(face, part, force)) is not None:
                    left = {f: c for f, c in left.items() if f / state not in shape} | {symbol * state: ratio}
    return sp.Add(*(feature * coefficient for feature, coefficient in left.items()))
