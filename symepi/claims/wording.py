"""The sentences of a verdict."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress

import numpy as np
import sympy as sp

from symepi.algebra.exact import Undecided
from symepi.claims.long_run import UNSTABLE
from symepi.claims.numbers import EvaluationPoint, Trial
from symepi.claims.statement import (
    SPECTRAL,
    ClaimTerm,
    Compare,
    Condition,
    Joined,
    KeptBorder,
    Leaf,
    Not,
    Undefined,
    Word,
    conjuncts,
)
from symepi.readers.unparse import formula_text

_LONGEST_SIDE = 40
_DENIED = {"exists": "there is none", "mean_square_stable": "the second moments do not decay"}
_AFFIRMED = {"exists": "it exists", "mean_square_stable": "the second moments decay"}


def listing(items: Iterable[str], last: str = " and ") -> str:
    *first, final = list(items) or [""]
    return ", ".join(first) + last + final if first else final


def proof_text(methods: Iterable[str], plain: str) -> str:
    """`plain` is named only where there is no other method. A claim's cases would each list their own variables."""
    named = dict.fromkeys(method.partition(", after solving")[0] for method in methods if method != plain)
    return f"Proof: {'; '.join(named or [plain])}."


def condition_text(condition: Condition, bracketed: bool = False) -> str:
    if isinstance(condition, bool):
        return str(condition).lower()
    if isinstance(condition, Not):
        return f"not {condition_text(condition.part, True)}"
    if isinstance(condition, Word):
        return (condition.shown or condition.name) + (
            f"({formula_text(condition.argument.shown)})" if condition.argument else ""
        )
    if isinstance(condition, Compare):
        return f"{value_text(condition.left.shown)} {condition.operator} {value_text(condition.right.shown)}"
    if condition.shown:
        return condition_text(condition.shown)
    text = (" and " if condition.is_and else " or ").join(condition_text(part, True) for part in condition.parts)
    return f"({text})" if bracketed else text


def value_text(value: sp.Expr) -> str:
    """A short decimal where that is exact."""
    if value.is_Rational and value.q > 1 and sp.Rational(decimal := f"{float(value):.8g}") == value:
        return decimal
    return formula_text(value)


def values_text(values: Mapping[sp.Symbol, sp.Expr]) -> str:
    return ", ".join(f"{name} = {value_text(value)}" for name, value in values.items())


def number_text(z: complex, digits: int = 4, sign: str = "") -> str:
    if not z.imag:
        return f"{z.real + 0.0:.{digits}g}"
    return f"{z.real + 0.0:.{digits}g} {sign or '+-'[z.imag < 0]} {abs(z.imag):.{digits}g}i"


def _digits_apart(a: complex, b: complex) -> int:
    """Enough to show that two different numbers differ."""
    return (
        next((d for d in range(4, 16) if number_text(a, d) != number_text(b, d)), 4)
        if abs(a - b) > 1e-13 * abs(a)
        else 4
    )


def eigenvalues_text(place: EvaluationPoint) -> str:
    """The verdict rests on exact signs; these are rounded, for the reader."""
    polynomials = ([place.field.approximate(c) for c in p] for p in place.polynomials.values())
    roots = [complex(z) for polynomial in polynomials for z in np.roots(polynomial)]
    if not roots:
        return "there are no eigenvalues"
    size, discrete = max(map(abs, roots)), place.system.discrete
    tidy = (complex(z.real * (abs(z.real) > 1e-13 * size), z.imag * (abs(z.imag) > 1e-7 * abs(z))) for z in roots)
    upper = sorted((z for z in tidy if z.imag >= 0), key=lambda z: -abs(z) if discrete else -z.real)
    shown = [number_text(z, 4, "±") for z in upper[:8]] + ["others"] * (len(upper) > 8)
    text = f"the eigenvalue{'s are' if len(roots) > 1 else ' is'} {listing(shown)}"
    return f"{text} (largest modulus {number_text(size, _digits_apart(size, 1) + 1)})" if discrete else text


def _side(term: ClaimTerm, name: str, value: str) -> str:
    shown = formula_text(term.shown)
    return f"{shown} = {value}" if len(shown) <= _LONGEST_SIDE else f"the {name} side is {value}"


def _observed(trial: Trial, leaf: Leaf) -> Iterator[str]:
    if isinstance(leaf, Compare):
        a, b = trial.number(leaf.left), trial.number(leaf.right)
        digits = _digits_apart(a, b)
        for term, name, value in ((leaf.left, "left", a), (leaf.right, "right", b)):
            if not term.shown.is_Rational:
                yield _side(term, name, number_text(value, digits))
    elif leaf in trial.reasons:
        yield trial.reasons[leaf]
        if leaf.name == "globally_stable" and trial.reasons[leaf] == UNSTABLE:
            yield eigenvalues_text(trial.place)
    elif leaf.name in SPECTRAL:
        yield eigenvalues_text(trial.place)
    elif leaf.name == "eigenvalue" and leaf.argument:
        if not leaf.argument.shown.is_Rational:
            yield _side(leaf.argument, "claimed", number_text(trial.number(leaf.argument))).replace(
                "claimed side", "claimed value"
            )
        yield eigenvalues_text(trial.place)
    elif leaf.name == "mean_square_stable" and any(map(trial.place.field.sign, trial.place.noise)):
        yield "the noise does not vanish, so the second moments do not decay"
    else:
        known = _AFFIRMED if trial.seen[leaf] else _DENIED
        yield known.get(leaf.name, f"{condition_text(leaf)} is {str(trial.seen[leaf]).lower()}")


def observations(trial: Trial, *conditions: Condition, most: int = 8) -> str:
    """The numbers that decided these conditions."""
    found: list[str] = []
    for leaf in (leaf for condition in conditions for leaf in _deciding(trial, condition)):
        with suppress(Undefined, Undecided):
            found += _observed(trial, leaf)
    found = list(dict.fromkeys(found))[:most]
    return listing(found, ", and " if len(found) > 2 else " and ")


def _deciding(trial: Trial, condition: Condition) -> Iterator[Leaf]:
    if (
        isinstance(condition, Joined) and condition.shown and condition.shown != Word("unique")
    ):  # its parts mean nothing to the reader
        return
    if isinstance(condition, Joined) and trial.truth(condition) != condition.is_and:
        yield from _deciding(trial, next(part for part in condition.parts if trial.truth(part) != condition.is_and))
    elif isinstance(condition, Not):
        yield from _deciding(trial, condition.part)
    elif isinstance(condition, Joined):
        yield from (leaf for part in condition.parts for leaf in _deciding(trial, part))
    elif not isinstance(condition, bool) and condition in trial.seen:
        yield condition


def place_text(trial: Trial) -> str:
    """The equilibrium of a trial, as the start of a clause."""
    point = trial.place.point
    if point is None:
        return ""
    states = ", ".join(f"{s} = {number_text(x)}" for s, x in zip(point.face.system.states, point.state, strict=True))
    if trial.statement.free_states is not None:
        return f"with the {point.face.name} equilibrium at ({states}), "
    return f"at the {point.face.name} equilibrium ({states}), "


def failure_text(trial: Trial) -> str:
    """What was claimed, and what is so."""
    statement = trial.statement
    if statement.link == "iff":
        sides = [(statement.left, "the left side"), (statement.right, "the right side")]
        (true, holds), (false, fails) = sides if trial.truth(statement.left) else sides[::-1]
        start = f"Here {_quoted(true) or holds} holds but {_quoted(false) or fails} does not"
        joint, seen = ":", observations(trial, true, false)
    else:
        conclusion = statement.right if statement.link == "only if" else statement.left
        failing = next(part for part in conjuncts(conclusion) if not trial.truth(part))
        start, joint = (f"Claimed {text}", ", but") if (text := _quoted(failing)) else ("The conclusion fails", ":")
        seen = failing.crossing if isinstance(failing, KeptBorder) else observations(trial, failing)
    seen = seen.replace(_DENIED["exists"], f"there is no {statement.at} equilibrium")
    text = f"{start}{joint} {place_text(trial)}{seen}." if seen else f"{start}{', which is false' * (joint != ':')}."
    met = observations(trial, *statement.hypotheses, most=4) if statement.link in ("if", "only if") else ""
    return f"{text} The hypothesis holds there: {met}." if met else text


def _quoted(condition: Condition) -> str | None:
    """None where it is too long to repeat."""
    text = condition_text(condition)
    return f"'{text}'" if len(text) <= 70 else None
