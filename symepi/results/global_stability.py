"""What is proved of the long-run behaviour of all solutions."""

from dataclasses import dataclass, field
from typing import Literal

import sympy as sp

from symepi.model.records import ByName
from symepi.results.proofs import ProofStep

Method = Literal[
    "linear",
    "Volterra",
    "quadratic",
    "Dulac",
    "phase line",
    "comparison",
    "monotone",
    "compound matrix",
    "interval map",
    "",
]


@dataclass(frozen=True)
class Step:
    """One checked step of a proof: a sentence, and the formulas that follow it."""

    text: str
    formulas: tuple[sp.Basic, ...] = ()
    prepares: bool = False  # it comes before the function


@dataclass(frozen=True)
class StabilityResult:
    """Where `condition` holds, the equilibrium is stable and attracts every solution that begins in `start`.

    `condition` is sufficient, not always necessary; it is None where nothing is established, and `reason` says why.
    `derivative` is that of the Lyapunov `function` along solutions (for a map, its change in one step). For Dulac's
    method, `function` is the multiplier and `derivative` the divergence. Both are read in `limit_set`, which holds all
    limit points of those solutions. They may use `stars`, the names of the states' values at the equilibrium.
    """

    equilibrium: str
    condition: sp.Basic | None = None
    if_exists: bool = False  # the equilibrium has to exist too, which the condition does not ensure
    start: sp.Basic | None = None
    method: Method = ""
    function: sp.Expr | None = None
    derivative: sp.Expr | None = None
    limit_set: sp.Basic = sp.true
    stars: ByName[sp.Symbol] = field(default_factory=ByName)
    steps: tuple[Step, ...] = ()
    reason: str = ""
    fails_at: ByName[sp.Expr] | None = None  # confirmed values with R0 < 1 and an endemic equilibrium
    proof: ProofStep | None = None

    @property
    def established(self) -> bool:
        return self.condition is not None


@dataclass(frozen=True)
class PersistenceResult:
    """Where `condition` holds, the sum of the infected states ends up above one positive level, from all of `start`."""

    condition: sp.Basic
    start: sp.Basic
    proof: ProofStep


@dataclass(frozen=True)
class NoCycles:
    """Where `condition` holds, no non-negative periodic orbit has all of `states` positive.

    Every such orbit would lie in `limit_set`, and the divergence is negative there.
    """

    condition: sp.Basic
    states: tuple[sp.Symbol, ...]
    multiplier: sp.Expr
    divergence: sp.Expr
    limit_set: sp.Basic = sp.true


@dataclass(frozen=True)
class QuadraticForm:
    """A Lyapunov function for some states of a linearised SDE, in their deviations, and its generator.

    The generator is negative definite where all of `bounds` hold. States stand for their values at the equilibrium.
    """

    function: sp.Expr
    generator: sp.Expr
    bounds: tuple[sp.Basic, ...]


@dataclass(frozen=True)
class NoiseBounds:
    """Where the equilibrium `entry` exists and `sufficient` holds, its linearisation is stable in mean square.

    `exact` is the condition that is necessary as well.
    """

    equilibrium: str
    entry: int  # its place among the equilibria
    deviations: ByName[sp.Symbol]
    forms: tuple[QuadraticForm, ...]  # one for each group of states that act on each other
    sufficient: sp.Basic | None
    exact: sp.Basic | None


@dataclass(frozen=True)
class GlobalStability:
    """`endemic` is about the equilibrium with every state positive, also in a model without infection."""

    disease_free: StabilityResult | None = None
    endemic: StabilityResult | None = None
    no_cycles: NoCycles | None = None
    noise: tuple[NoiseBounds, ...] = ()
    unfinished: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()  # for an SDE, that the theorems are the drift's
    persistence: PersistenceResult | None = None
    special_cases: tuple[StabilityResult, ...] = ()  # sharper theorems, where nobody dies of the disease
