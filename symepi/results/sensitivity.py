"""How R0 and the endemic level answer to the parameters, and what a closed epidemic leaves behind."""

from dataclasses import dataclass
from typing import Literal

import sympy as sp

from symepi.model.records import ByName

Sign = Literal["> 0", ">= 0", "< 0", "<= 0", "= 0"]
Side = Literal["<", ">", ""]


@dataclass(frozen=True)
class Index:
    """The normalised index (p/Q) dQ/dp of a quantity Q in a parameter p.

    `sign` is proved wherever the quantity has its meaning and is not 0; where there is none, `positive_if` may say
    exactly when. There is no `value` where the model's values are not among those.
    """

    formula: sp.Expr | None
    sign: Sign | None = None
    positive_if: sp.Basic | None = None
    value: float | None = None  # at the model's values


@dataclass(frozen=True)
class Indices:
    """Of R0, of one strain's number, or of an infected state at the endemic equilibrium `entry`.

    The formulas for an equilibrium that is given by a root hold the root's symbol.
    """

    of: sp.Expr
    indices: ByName[Index]
    entry: int | None = None


@dataclass(frozen=True)
class Critical:
    """Where `attained` holds, the number `of` is 1 when the parameter equals `formula`.

    Without a formula, the values at which it is 1 are among the zeros of `equation`. `control` is the proved side
    of the formula on which the number is below 1.
    """

    of: sp.Expr
    parameter: sp.Symbol
    formula: sp.Expr | None
    attained: sp.Basic | None = None
    control: Side = ""
    equation: sp.Expr | None = None
    values: tuple[float, ...] = ()  # the admissible ones, with the other parameters at the model's values


@dataclass(frozen=True)
class FinalSize:
    """Where `requires` holds, log(initial/final) is for each susceptible state its entry of `relations`."""

    relations: ByName[sp.Expr]
    initial: ByName[sp.Symbol]
    final: ByName[sp.Symbol]
    requires: sp.Basic = sp.true
    attack_rate: sp.Basic | None = None  # the equation for the share ever infected, from a small first infection
    values: ByName[float] | None = None  # the final sizes from the model's initial state
    holds_at_values: bool | None = None  # whether the model's values meet `requires` and its assumptions


@dataclass(frozen=True)
class Sensitivity:
    """`R0` has the indices of R0 by parameter; where it is the largest of several numbers, `strains` has theirs.

    What is said of R0 and of the strains holds for the values that meet `requires`.
    """

    R0: ByName[Index] | None = None
    strains: tuple[Indices, ...] = ()
    critical: tuple[Critical, ...] = ()
    endemic: tuple[Indices, ...] = ()
    final_size: FinalSize | None = None
    remarks: tuple[str, ...] = ()
    unfinished: tuple[str, ...] = ()
    requires: sp.Basic = sp.true  # for R0 to be a threshold, and its point to exist
    holds_at_values: bool | None = None  # whether the model's values meet that and its assumptions
