"""What is proved over a box of parameter values."""

from dataclasses import dataclass
from typing import Literal

import sympy as sp

from symepi.model.records import ByName
from symepi.results.bifurcations import Range

Question = Literal["R0_above_1", "disease_free_stable", "exists", "at_most_one", "stable"]


@dataclass(frozen=True)
class Box:
    """The admissible values within the `ranges`. Every other parameter has the model's value."""

    ranges: tuple[Range, ...]
    centre: ByName[sp.Expr]  # the model's value where that is in its range, and else the middle
    percent: sp.Expr | None = None  # where every range is so many per cent around its value, or what `assume` leaves


@dataclass(frozen=True)
class ShrunkenBox:
    """The box drawn towards its centre by the factor `scale`. Throughout it the statement `holds`, or it fails."""

    scale: sp.Expr
    ranges: tuple[Range, ...]
    holds: bool


@dataclass(frozen=True)
class BoxVerdict:
    """`holds` and `fails` are proved of the whole box. With `mixed` it holds at some values and fails at others.

    The shares are of the box's volume. A sub-box lists only the ranges in which it is narrower than the box.
    """

    status: Literal["holds", "fails", "mixed", "undecided"]
    share_holds: float = 0.0
    share_fails: float = 0.0
    share_undecided: float = 1.0
    holds_on: tuple[tuple[Range, ...], ...] = ()  # the largest sub-boxes
    fails_on: tuple[tuple[Range, ...], ...] = ()
    holds_at: ByName[sp.Expr] | None = None  # exact values
    fails_at: ByName[sp.Expr] | None = None
    shrunken: ShrunkenBox | None = None  # the largest on which it is decided, where the whole box is not


@dataclass(frozen=True)
class Within:
    """A verdict is None where its question does not arise, or cannot be put; `remarks` then says why.

    `exists`, `at_most_one` and `stable` are about the equilibria at which just the states in `support` are positive.
    `stable` says that each of them is, and so holds where there is none.
    """

    box: Box
    support: tuple[sp.Symbol, ...] = ()
    is_only_face: bool = True  # no endemic equilibrium has other states positive
    R0_bounds: tuple[float, float] | None = None
    R0_above_1: BoxVerdict | None = None
    disease_free_stable: BoxVerdict | None = None
    exists: BoxVerdict | None = None
    at_most_one: BoxVerdict | None = None
    stable: BoxVerdict | None = None
    boxes: int = 0  # how many were examined
    remarks: tuple[str, ...] = ()
    unfinished: tuple[str, ...] = ()
