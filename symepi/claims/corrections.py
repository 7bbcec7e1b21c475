"""The right formula for a false equation, and how the claimed one departs from it."""

import itertools
from collections.abc import Iterator

import sympy as sp

from symepi.algebra.rational import Rat
from symepi.algebra.shorten import Shortener, length, shortest
from symepi.budget import attempt
from symepi.claims.context import ClaimContext
from symepi.claims.control import as_in_a_paper
from symepi.claims.numbers import Trial
from symepi.claims.radius import R0_SYMBOL
from symepi.claims.reading import Reading
from symepi.claims.statement import ClaimTerm, Compare, Statement, conjuncts, counts
from symepi.claims.values import cases
from symepi.claims.verdict import Correction
from symepi.readers.unparse import formula_text

_LONGEST, _MOST_SLIPS, _MOST_NAMES = 120, 120, 4
Slip = tuple[sp.Expr, str]  # the claimed formula mended, and what was wrong with it


def correction(context: ClaimContext, trial: Trial) -> Correction | None:
    """For the equation that failed in the trial. Its subject is the side that is a state or holds a word."""
    statement = trial.statement
    parts = conjuncts(statement.right if statement.link == "only if" else statement.left)
    leaf = next((part for part in parts if not trial.truth(part)), None)
    if not isinstance(leaf, Compare) or leaf.operator != "=" or statement.values is not None or counts(leaf):
        return None

    def rank(term: ClaimTerm) -> tuple[bool, bool, bool]:
        is_word = not term.value.free_symbols.isdisjoint(statement.quantities.keys() - {R0_SYMBOL})
        return is_word, term.value in context.model.states, term.value == R0_SYMBOL

    subject, claimed = sorted((leaf.left, leaf.right), key=rank, reverse=True)
    if len(domains := context.domains(statement.at)) != 1 or subject.shown.is_number:
        return None
    views = (view for view in (domains[0], context.solved(domains[0])) if view)
    readings = [Reading(statement, view, context.meanings(statement)) for view in views]
    with attempt(share=1 / 2):
        for mended, slip in itertools.islice(_slips(statement, claimed.shown), _MOST_SLIPS):
            if _is_right(readings, subject, _written_out(statement, mended)):
                return Correction(subject.shown, mended, slip)
    return _worked_out(context, readings, subject, claimed)


def _written_out(statement: Statement, shown: sp.Expr) -> ClaimTerm:
    return ClaimTerm(shown.xreplace({name: term.value for name, term in statement.names.items()}), shown)


def _is_right(readings: list[Reading], subject: ClaimTerm, other: ClaimTerm) -> bool:
    """An identity, in the states or in the parameters."""
    equation = Compare(subject, "=", other)
    return subject.value != other.value and any(
        (found := reading.cases(equation)) and all(formula is True for _, formula in found) for reading in readings
    )


def _slips(statement: Statement, shown: sp.Expr) -> Iterator[Slip]:
    """The formula with one thing changed; then the same with an abbreviation written out."""
    yield -shown, "The claimed formula has the wrong sign."
    for order, root in ((2, "square"), (3, "cube")) if R0_SYMBOL in statement.quantities else ():
        yield shown ** sp.Rational(1, order), f"The claimed formula lacks a {root} root."
    yield from _inner_slips(shown)
    for name in sorted(shown.free_symbols, key=str):
        if (body := statement.names[name].shown) != name:
            yield from ((shown.xreplace({name: mended}), slip) for mended, slip in _inner_slips(body))


def _inner_slips(formula: sp.Expr) -> Iterator[Slip]:
    for k, part in enumerate(formula.args if isinstance(formula, sp.Expr) else ()):
        before, after, text = formula.args[:k], formula.args[k + 1 :], formula_text(part)
        if formula.is_Add:
            yield formula - 2 * part, f"In the claimed formula, the term {text} has the wrong sign."
            yield formula - part, f"The claimed formula has the term {text} too many."
        elif formula.is_Mul and part != -1:
            yield formula / part, f"The claimed formula has the factor {text} too many."
        if not isinstance(formula, sp.Piecewise):
            yield from ((formula.func(*before, mended, *after), slip) for mended, slip in _inner_slips(part))


def _worked_out(
    context: ClaimContext, readings: list[Reading], subject: ClaimTerm, claimed: ClaimTerm
) -> Correction | None:
    """The subject's own value, in the claim's abbreviations where those make it shorter."""
    domain, statement = readings[0].domain, readings[0].statement
    plain = write = Shortener(domain.ring, domain.system.admissible.signs)
    back = {}
    for name, term in list(_abbreviations(statement, domain.system.symbols))[:_MOST_NAMES]:
        back[stand_in := sp.Dummy(name.name)] = name
        write = write.with_name(stand_in, domain.ring.rat(term.value))
    rights, theirs = ([v for r in readings if (v := _value(r, side)) is not None] for side in (subject, claimed))
    forms = [write(right).xreplace(back) for right in rights]
    if subject.value == R0_SYMBOL and R0_SYMBOL in statement.quantities and context.R0:
        forms.append(context.R0.value)
    forms = [form for form in as_in_a_paper(subject, context.model) or forms if form != subject.shown]
    if not forms or length(formula := shortest(forms)) > _LONGEST:
        return None
    differences: list[tuple[int, str]] = []
    with attempt(share=1 / 2):
        for right, value in itertools.product(rights, theirs):
            differences += _differences(plain, right, value)
    return Correction(subject.shown, formula, min(differences)[1] if differences else None)


def _abbreviations(statement: Statement, parameters: list[sp.Symbol]) -> Iterator[tuple[sp.Symbol, ClaimTerm]]:
    for name, term in statement.names.items():
        is_plain = term.value.free_symbols <= {*parameters} and term.value.is_rational_function()
        if is_plain and name not in parameters and name.name.isidentifier() and length(term.value) > 1:
            yield name, term


def _value(reading: Reading, term: ClaimTerm) -> Rat | None:
    """Where it is one real formula throughout."""
    found = [value for _, value in cases(reading.start, lambda case: case.term(term))]
    return found[0].re if len(found) == 1 and not found[0].im else None


def _differences(write: Shortener, right: Rat, claimed: Rat) -> Iterator[tuple[int, str]]:
    """Ways to say it, each with its length."""
    if right and claimed and length(factor := write(right / claimed)) <= 4:
        if factor.as_numer_denom()[0] == 1:
            yield length(factor), f"The claimed formula has the factor {formula_text(1 / factor)} too many."
        else:
            yield length(factor), f"The claimed formula lacks the factor {formula_text(factor)}."
    if right == claimed or (size := length(term := write(right - claimed))) > 10:
        return
    own, theirs = ({*sp.Add.make_args(sp.expand(write.ring.expr(value)))} for value in (right, claimed))
    extra, lacking = sp.Add(*(theirs - own)), sp.Add(*(own - theirs))
    if lacking == 0:
        yield size, f"The claimed formula has the term {formula_text(-term)} too many."
    elif extra == 0 or not term.is_Add:
        yield size, f"The claimed formula lacks the term {formula_text(term)}."
    elif own & theirs and length(extra) + length(lacking) <= 12:
        yield size, f"The claimed formula has {formula_text(extra)} in place of {formula_text(lacking)}."
