"""What is known of the chance that an infection dies out."""

from dataclasses import dataclass, field

import sympy as sp

from symepi.model.records import ByName


@dataclass(frozen=True)
class CaseEvent:
    """At `rate`, one `case` is replaced by its `offspring`, among which it may be itself."""

    case: sp.Symbol
    offspring: tuple[sp.Symbol, ...]
    rate: sp.Expr


@dataclass(frozen=True)
class NoiseThreshold:
    """An infected state's reproduction number less the noise term, which has that meaning where `requires` holds.

    If `is_local`, the linearised state tends to 0 almost surely just where the `number` is below 1. Unless
    `global_requires` is None, the state itself then does so where that holds too, from every start in `region`.
    """

    state: sp.Symbol
    number: sp.Expr
    exponent: sp.Expr  # of the linearised state, and a bound on that of the state itself
    requires: sp.Basic
    is_local: bool
    region: sp.Basic | None = None
    global_requires: sp.Basic | None = None
    value: float | None = None
    dies_out_at_values: bool | None = None  # True where the global result applies; otherwise it is not known


@dataclass(frozen=True)
class Extinction:
    """`probabilities` has, for each infected state, the chance that the line of one such case dies out.

    They are those of the branching process with these `events`, and hold where `requires` does. None stands for one
    without a closed form. `values` are found by themselves, so they are right where `requires` fails too.
    """

    probabilities: ByName[sp.Expr | None] = field(default_factory=ByName)
    values: ByName[float] = field(default_factory=ByName)
    requires: sp.Basic | None = None
    events: tuple[CaseEvent, ...] = ()
    from_initial: float | None = None  # the chance that the lines of all the initial cases die out
    almost_sure: tuple[NoiseThreshold, ...] = ()
    remarks: tuple[str, ...] = ()
    unfinished: tuple[str, ...] = ()
