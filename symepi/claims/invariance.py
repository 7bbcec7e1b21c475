"""`invariant(condition)`, as conditions on single states. Each is a `KeptBorder`.

A map keeps a region iff it takes each of its points into it. For an ODE, Nagumo's theorem (1942) says that a closed
region is kept iff the rates are tangent to it or point inwards all along its border, if solutions are unique. On plane
walls that is a sign for each. A curved wall may have cusps, so there the rates must point strictly inwards.
"""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from symepi.claims.derivatives import after_one_step, denominators, rate
from symepi.claims.statement import (
    ClaimTerm,
    Compare,
    Condition,
    Joined,
    KeptBorder,
    Leaf,
    Not,
    Word,
    changed,
    conjuncts,
)
from symepi.claims.statement import leaves as leaves_of
from symepi.errors import InputError
from symepi.model import Model
from symepi.model.records import TIME
from symepi.readers.unparse import formula_text
from symepi.theorems.picard_lindelof import is_plainly_lipschitz

_ZERO = ClaimTerm(sp.S.Zero, sp.S.Zero)


def borders(model: Model, condition: Condition, text: str) -> Condition:
    """`text` is the condition as written. Raises `InputError`."""
    if not all(isinstance(leaf, Compare) and leaf.operator != "~" for leaf in leaves_of(condition)):
        raise InputError("bad-claim", "invariant takes comparisons, as in invariant(N <= Lambda/mu)")
    shown = Word("invariant", shown=f"invariant({text})")
    found = _of_map(model, condition) if model.traits.discrete_time else _of_flow(model, condition)
    return Joined(True, tuple(KeptBorder(True, parts, shown, crossing) for parts, crossing in found))


def _is(term: ClaimTerm, operator: str) -> Compare:
    return Compare(term, operator, _ZERO)


def _implies(hypotheses: list[Condition], conclusion: Condition) -> Condition:
    return Joined(False, (Not(Joined(True, tuple(hypotheses))), conclusion))


def _of_map(model: Model, condition: Condition) -> Iterator[tuple[tuple[Condition, Condition], str]]:
    def next_step(leaf: Leaf) -> Condition:
        assert isinstance(leaf, Compare)
        return Compare(after_one_step(model, leaf.left), leaf.operator, after_one_step(model, leaf.right))

    not_negative = [_is(ClaimTerm(f, f, tuple(denominators(f))), ">=") for f in model.rhs]
    for part in conjuncts(condition):
        kept = _implies([condition, *not_negative], changed(part, next_step))
        yield (kept, kept), "one step takes this state out of the region"


def _of_flow(model: Model, condition: Condition) -> Iterator[tuple[tuple[Condition, Condition], str]]:
    walls = [wall for part in conjuncts(condition) for wall in _walls(part)]
    moving = [wall for wall in walls if wall.left.value.has(*model.states, TIME)]
    closed: list[Condition] = [replace(wall, operator=">=") if wall in moving else wall for wall in walls]
    positive = [_is(ClaimTerm(state, state), ">") for state in model.states]
    is_lipschitz = all(is_plainly_lipschitz(f, model.states) for f in model.rhs)
    for wall in moving:
        slope, on_wall = rate(model, wall.left), _is(wall.left, "=")
        # A solution that meets an open wall was inside just before, if it is clear of the other walls.
        others = [replace(w, operator=">") if wall.operator == ">" else w for w in walls if w is not wall]
        necessary = _implies([on_wall, *others, *positive], _is(slope, ">="))
        inwards = _is(slope, ">=" if _is_plane(wall.left.value, model) else ">")
        sufficient = _implies([on_wall, *closed], inwards) if is_lipschitz else False
        yield (necessary, sufficient), f"at this state the flow crosses {formula_text(wall.left.shown)} = 0 outwards"
    for state in model.states:  # the corners with the walls of the orthant count too
        term = ClaimTerm(state, state)
        yield (True, _implies([_is(term, "="), *closed], _is(rate(model, term), ">="))), ""


def _walls(part: Condition) -> list[Compare]:
    """As g >= 0 or g > 0."""
    if not isinstance(part, Compare) or part.operator == "!=":
        raise InputError("bad-claim", "for an ODE, invariant takes inequalities and equations that are joined by `and`")
    left, right = part.left, part.right
    above = ClaimTerm(left.value - right.value, left.shown - right.shown, (*left.domain, *right.domain))
    below = ClaimTerm(-above.value, -above.shown, above.domain)
    sides = {"=": (above, below), "<": (below,), ">": (above,)}[part.operator[0]]
    return [_is(side, ">=" if "=" in part.operator else ">") for side in sides]


def _is_plane(g: sp.Expr, model: Model) -> bool:
    """One that does not move, and whose normal is the same everywhere."""
    return not g.has(TIME) and not any(g.diff(state).has(*model.states) for state in model.states if g.has(state))
