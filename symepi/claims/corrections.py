"""The right formula for a false equation, and how the claimed one departs from it."""

from collections.abc import Iterator

import sympy as sp

from symepi.algebra.logic import ZERO
from symepi.algebra.rational import Rat
from symepi.algebra.shorten import Shortener, length, shortest
from symepi.claims.numbers import Trial
from symepi.claims.scopes import Reading, Scope
from symepi.claims.statement import Compare, Term, conjuncts
from symepi.claims.values import cases
from symepi.claims.verdict import Correction
from symepi.claims.workspace import Workspace
from symepi.readers.unparse import formula_text

_LONGEST = 120


def correction(workspace: Workspace, trial: Trial) -> Correction | None:
    """For the equation that failed in the trial, where one side is a state or a quantity such as R0 or coeff(2)."""
    statement = trial.statement
    parts = conjuncts(statement.right if statement.link == "only if" else statement.left)
    leaf = next((part for part in parts if not trial.truth(part)), None)
    if not isinstance(leaf, Compare) or leaf.operator != "=" or statement.values is not None:
        return None

    def rank(term: Term) -> tuple[bool, bool]:
        return not term.value.free_symbols.isdisjoint(statement.quantities), term.value in workspace.model.states

    subject, claimed = sorted((leaf.left, leaf.right), key=rank, reverse=True)
    scopes = workspace.scopes(statement.at)
    if len(scopes) != 1 or subject.shown.is_number:
        return None
    views = [view for view in (scopes[0], workspace.solved(scopes[0])) if view]
    readings = [Reading(statement, view, workspace.meanings(statement)) for view in views]
    pairs = [(reading.scope, *found) for reading in readings if (found := _values(reading, subject, claimed))]
    forms = [_writer(scope)(right) for scope, right, _ in pairs]
    if subject.value == sp.Symbol("R0") and subject.value in statement.quantities and workspace.R0:
        forms = [workspace.R0.value]
    forms = [form for form in forms if form != subject.value or subject.shown != form]
    if not forms or length(formula := shortest(forms)) > _LONGEST:
        return None
    differences = sorted(found for pair in pairs for found in _differences(*pair))
    return Correction(subject.shown, formula, differences[0][1] if differences else None)


def _values(reading: Reading, subject: Term, claimed: Term) -> tuple[Rat, Rat] | None:
    """Where each side is one real formula throughout."""
    found = [pair for _, pair in cases(reading.start, lambda case: (case.term(subject), case.term(claimed)))]
    return (found[0][0].re, found[0][1].re) if len(found) == 1 and not found[0][0].im and not found[0][1].im else None


def _writer(scope: Scope) -> Shortener:
    return Shortener(scope.ring, scope.system.admissible.signs)


def _differences(scope: Scope, right: Rat, claimed: Rat) -> Iterator[tuple[int, str]]:
    """Ways to say it, each with its length."""
    write = _writer(scope)
    if scope.signs(right + claimed) == ZERO:
        yield 0, "The claimed formula has the wrong sign."
    if scope.signs(right * right - claimed) == ZERO or _is_power(right, claimed, scope):
        yield 1, "The claimed formula is a power of the right one: the root is missing."
    if right and claimed and length(factor := write(right / claimed)) <= 4:
        if factor.as_numer_denom()[0] == 1:
            yield length(factor), f"The claimed formula has the factor {formula_text(1 / factor)} too many."
        else:
            yield length(factor), f"The claimed formula lacks the factor {formula_text(factor)}."
    yield from _term_differences(write, right, claimed, "formula")
    for part, other, name in ((0, 1, "numerator"), (1, 0, "denominator")):
        own, theirs = ([Rat(value.num), Rat(value.den)] for value in (right, claimed))
        if own[other] in (theirs[other], -theirs[other]) and not own[other].is_constant:
            sign = 1 if own[other] == theirs[other] else -1
            found = _term_differences(write, sign * own[part], theirs[part], name)
            yield from ((cost + 1, text) for cost, text in found if "sign" in text)


def _is_power(right: Rat, claimed: Rat, scope: Scope) -> bool:
    for variable, atom in scope.ring.atoms.items():
        if atom.kind == "pow" and variable in right.variables and atom.arguments[1].is_constant:
            order = int(atom.arguments[1].constant().q)
            if (right / scope.ring.gen(variable)) ** order * atom.arguments[0] == claimed:
                return True
    return False


def _term_differences(write: Shortener, right: Rat, claimed: Rat, name: str) -> Iterator[tuple[int, str]]:
    gap = right - claimed
    if not gap or length(term := write(gap)) > 10:
        return
    ring = write.ring
    own, theirs = ({*sp.Add.make_args(sp.expand(ring.expr(value)))} for value in (right, claimed))
    extra, lacking = sp.Add(*(theirs - own)), sp.Add(*(own - theirs))
    if extra != 0 and extra == -lacking:
        yield length(term) - 1, f"In the claimed {name}, {formula_text(write(ring.rat(extra)))} has the wrong sign."
    elif lacking == 0:
        yield length(term), f"The claimed {name} has the term {formula_text(-term)} too many."
    elif extra != 0 and length(extra) + length(lacking) <= 12:
        yield length(term), f"The claimed {name} has {formula_text(extra)} in place of {formula_text(lacking)}."
    else:
        yield length(term), f"The claimed {name} lacks the term {formula_text(term)}."
