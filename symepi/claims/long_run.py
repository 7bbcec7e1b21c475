"""`globally_stable` and `persistent` at given values: false for an exact reason, or true by a theorem."""

from dataclasses import replace

from symepi.algebra.exact import Undecided
from symepi.algebra.logic import RELATIONS
from symepi.algebra.prover import Effort
from symepi.claims.context import ClaimContext, Values
from symepi.claims.known import by_facts
from symepi.claims.starts import has_interior
from symepi.claims.statement import WITHOUT_INFECTION, Not, Statement, Word, conjuncts
from symepi.dynamics.exact_points import ExactPoint

UNSTABLE = "it is unstable"


def truth_at(
    context: ClaimContext, statement: Statement, values: Values, point: ExactPoint | None, word: Word
) -> tuple[bool, str]:
    """With the reason, in words. Raises `Undecided`."""
    parameters = {p: values[p] for p in context.dynamics.parameters if p in values}
    if word.name == "persistent":
        reason = _dies_out(context, statement, parameters)
    else:
        assert point
        reason = _is_unstable(point) or _other_point(context, statement, parameters, point)
    if reason:
        return False, reason
    # Where the word is a plain conclusion, its truth refutes nothing, and the proof of the claim will ask the theorems.
    if statement.link in ("iff", "only if") or word not in conjuncts(statement.left):
        alone = replace(statement, left=word, link="", right=True, given=())
        there = ClaimContext(context.model, parameters, context.general)
        if steps := by_facts(there, alone, (Not(word),), Effort.QUICK):
            return True, f"it is {word.name.replace('_', ' ')}, by {steps[-1].fact.tree.by}"
    raise Undecided


def _root_counts(point: ExactPoint) -> tuple[int, int, int] | None:
    """None where the linearisation says nothing of the solutions that are not negative."""
    try:
        return point.root_counts if has_interior(point.face.system) else None
    except ZeroDivisionError:
        return None


def _is_unstable(point: ExactPoint) -> str | None:
    """The starts that stay near an unstable point lie on a manifold of lower dimension, so positive ones leave too."""
    counts = _root_counts(point)
    return UNSTABLE if counts and counts[2] else None


def _other_point(context: ClaimContext, statement: Statement, parameters: Values, point: ExactPoint) -> str | None:
    names = ("endemic", "boundary", "disease-free", "trivial") if statement.at in WITHOUT_INFECTION else (statement.at,)
    for name in names:
        for other in context.points(parameters, str(name)).found:
            is_start = statement.at in WITHOUT_INFECTION or len(other.face.support) == len(other.face.system.states)
            is_other = name != statement.at or _lie_apart(point, other)
            if is_start and is_other and _is_in_region(context, statement, other):
                states = ", ".join(f"{s} = {x:.4g}" for s, x in zip(other.face.system.states, other.state, strict=True))
                which = "another" if name == statement.at else "the"
                return f"a solution that starts at {which} {name} equilibrium ({states}) stays there"
    return None


def _lie_apart(point: ExactPoint, other: ExactPoint) -> bool:
    """By balls around their states."""
    pairs = zip(point.solution.branch.values.values(), other.solution.branch.values.values(), strict=True)
    return any(not point.field.ball(a, 256).overlaps(other.field.ball(b, 256)) for a, b in pairs)


def _is_in_region(context: ClaimContext, statement: Statement, point: ExactPoint) -> bool:
    meanings = {symbol: term.value for symbol, term in context.meanings(statement).items()}
    known = {*point.face.system.states, *context.dynamics.parameters}
    for part in statement.region:
        gap = (part.lhs - part.rhs).xreplace(meanings)
        if not gap.free_symbols <= known or point.field.sign(point.value(gap)) not in RELATIONS[part.rel_op]:
            return False
    return True


def _dies_out(context: ClaimContext, statement: Statement, parameters: Values) -> str | None:
    if statement.region or parameters.keys() != {*context.dynamics.parameters}:
        return None
    for point in context.points(parameters, "disease-free").found:
        if (counts := _root_counts(point)) and not counts[1] and not counts[2]:
            return "the disease-free equilibrium is stable, so the infection dies out from every start near it"
    return None
