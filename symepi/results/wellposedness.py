"""What is known of the set in which a model's solutions stay."""

from dataclasses import dataclass

import sympy as sp

from symepi.model.records import ByName


@dataclass(frozen=True)
class Wall:
    """Whether solutions keep `distance` (a state, or a limit less a sum of states) from turning negative.

    `rate` is the distance's rate of change where it is 0; for a map, its next value. `holds` is True where it is proved
    for all values, False where `fails_at` has confirmed values and states at which it is crossed, and else None.
    `requires` is a condition on the parameters that is proved to be enough, if one was found. A wall holds only for
    as long as the others do.
    """

    distance: sp.Expr
    rate: sp.Expr | None  # None where the equations are not defined on the wall
    holds: bool | None
    requires: sp.Basic | None = None
    term: sp.Expr | None = None  # the part of the rate, or the noise, that can carry a solution across
    by_noise: bool = False
    fails_at: ByName[sp.Expr] | None = None
    not_lipschitz: bool = False  # the rate has the right sign, but `term` may let a second solution leave


@dataclass(frozen=True)
class Bound:
    """A sum of states that ends up at or below `limit`, since its `rate` is at most `inflow - decay*total`.

    The inflow may hold states that earlier bounds cover. With no `limit`, the sum never grows.
    """

    total: sp.Expr
    rate: sp.Expr  # for a map, the change in one step
    limit: sp.Expr | None = None
    inflow: sp.Expr | None = None
    decay: sp.Expr | None = None
    above_limit: bool = False  # the inequality is proved only where the sum is above its limit
    conserved: bool = False  # the sum stays at its limit


@dataclass(frozen=True)
class WellPosedness:
    """`invariant` is True where the orthant is proved invariant for all values, False where it is proved not to be.

    Solutions that start in `region` stay there for all parameters that meet `requires`. It is the orthant if
    possible, else a part of it, and None where none was found. `attracting` is a bounded set that every solution in
    the region approaches, for parameters that also meet `bounds_require`. All this is said of solutions that start
    with the `totals` that the model fixes.
    """

    invariant: bool | None = None
    walls: tuple[Wall, ...] = ()  # of the orthant
    region: sp.Basic | None = None
    requires: sp.Basic | None = None
    region_walls: tuple[Wall, ...] = ()  # of the region, where it is not the orthant
    bounds: tuple[Bound, ...] = ()
    bounds_require: sp.Basic | None = None
    attracting: sp.Basic | None = None
    not_bounded: tuple[sp.Symbol, ...] = ()  # states for which no bound was found
    remarks: tuple[str, ...] = ()
    unfinished: tuple[str, ...] = ()
    totals: tuple[sp.Basic, ...] = ()
    may_end: bool = False  # a solution might stop short of `attracting`, at a point where the equations have no value
