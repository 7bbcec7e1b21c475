"""What an analysis derives of a model with periodic coefficients."""

from dataclasses import dataclass, field

import sympy as sp

from symepi.model.records import ByName


@dataclass(frozen=True)
class ForcedOrbit:
    """An endemic solution with the period of the seasons, in floating point. There may be others."""

    state: ByName[float]  # at t = 0
    multipliers: tuple[complex, ...]  # the largest first


@dataclass(frozen=True)
class SeasonalThreshold:
    """R0 itself is `Numbers.R0`. Whatever is not known is `None`."""

    period: sp.Expr
    formula: sp.Expr | None = None  # of R0, where it is that of the mean equations
    error: float | None = None  # of the number: an estimate, or with `is_proved` a bound
    is_proved: bool = False
    averaged_R0: float | None = None  # with each coefficient at its mean
    disease_free: ByName[tuple[float, float]] = field(default_factory=ByName)  # each state's least and greatest value
    multiplier: float | None = None  # the largest Floquet multiplier of the infected states there
    stable: bool | None = None  # of the disease-free solution, where that is proved
    endemic: ForcedOrbit | None = None
