"""Why a quantity is positive on a set: a change of variables, and what the quantity becomes under it."""

from dataclasses import dataclass

import sympy as sp


@dataclass(frozen=True)
class SignCase:
    """One part of the set. Each of its points satisfies `substitution` for some new variables within `ranges`."""

    substitution: tuple[tuple[sp.Symbol, sp.Expr], ...]
    ranges: tuple[sp.Basic, ...]  # such as u1 > 0
    quantity: sp.Expr | None  # up to a positive factor; None where it is too long to read


@dataclass(frozen=True)
class SignCertificate:
    """The `cases` together hold the whole set."""

    cases: tuple[SignCase, ...]
