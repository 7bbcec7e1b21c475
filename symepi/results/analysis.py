"""What an analysis derives, in the short form of a paper.

A formula here may use `R0`, the derivation's `definitions` and its entry's own. Within an entry (but for `point`) a
state stands for its value at the point. Whatever is not known is `None`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import sympy as sp

from symepi.certificates import SignCertificate
from symepi.model import Total
from symepi.model.records import ByName
from symepi.results.memory import MemoryStability
from symepi.results.proofs import ProofStep
from symepi.results.seasons import SeasonalThreshold

Status = Literal["always", "never", "equivalent", "can fail", "open"]


@dataclass(frozen=True)
class Condition:
    """One inequality of a stability criterion, and what became of it wherever the equilibrium is feasible.

    `always`, `never`: proved to hold, or to fail. `equivalent`: proved to be `restated`. `can fail`: it holds at
    `holds_at` (where such values were found) and fails at `fails_at`, both confirmed. `open`: neither a proof nor
    failing values were found. With these two, `restated` may give the same inequality in a shorter form.
    """

    inequality: sp.Basic
    status: Status
    method: str = ""
    restated: sp.Basic | None = None
    holds_at: ByName[sp.Expr] | None = None
    fails_at: ByName[sp.Expr] | None = None
    certificate: SignCertificate | None = None  # of one that always holds, where its proof is short enough to read
    searched: bool = False  # of an open one: every method ran to its end, and none was cut short


@dataclass(frozen=True)
class Factor:
    """A monic factor of a characteristic polynomial; `coefficients` start with the leading 1."""

    coefficients: tuple[sp.Expr, ...]
    multiplicity: int = 1


@dataclass(frozen=True)
class RootCount:
    """Where `condition` holds, the number of feasible roots is one of `counts`."""

    condition: sp.Basic
    counts: tuple[int, ...]
    method: str


@dataclass(frozen=True)
class Root:
    """An entry with a root stands for one equilibrium at each real zero of `equation` in `symbol`."""

    symbol: sp.Symbol
    meaning: sp.Expr  # the symbol in terms of the states
    equation: sp.Expr
    counts: tuple[RootCount, ...] = ()


@dataclass(frozen=True)
class Invasion:
    """The states `invaders`, absent at a boundary equilibrium, grow from rarity iff `number` (defined) is above 1."""

    number: sp.Symbol
    invaders: tuple[sp.Symbol, ...]


@dataclass(frozen=True)
class Entry:
    """An equilibrium, or a family of them."""

    name: str  # trivial, disease-free, endemic, boundary or interior
    support: tuple[sp.Symbol, ...]  # the states that are above 0
    point: ByName[sp.Expr] | None
    feasible: sp.Basic | None
    root: Root | None = None
    free: tuple[sp.Symbol, ...] = ()  # of a continuum: states that stand for themselves
    case: sp.Basic = sp.true  # with min, max or abs: which piece of the equations; part of `feasible`
    definitions: ByName[sp.Expr] = field(default_factory=ByName)
    working: ByName[sp.Expr] = field(default_factory=ByName)  # more names, for `factors` and `conditions` alone
    jacobian: sp.ImmutableMatrix | None = None
    factors: tuple[Factor, ...] | None = None
    characteristic_polynomial: tuple[sp.Expr, ...] | None = None
    eigenvalues: tuple[sp.Expr, ...] = ()  # those that are short
    criterion: str = ""  # such as "Routh-Hurwitz"
    conditions: tuple[Condition, ...] = ()
    stable: sp.Basic | None = None
    regions: Mapping[str, sp.Basic] = field(default_factory=dict)  # of a map: sink, source, saddle, nonhyperbolic
    mean_square_stable: sp.Basic | None = None  # of an SDE, where the noise vanishes
    invasions: tuple[Invasion, ...] = ()
    below_threshold: ByName[sp.Expr] | None = None  # confirmed values at which it is feasible although R0 < 1
    remarks: tuple[str, ...] = ()
    # At special values it lies on the border of two cases, or at the branch point of a root. There it has no Jacobian,
    # and the conditions for its stability do not apply.
    meets_border: bool = False
    # Where this holds, the equilibrium at the least positive root has a real eigenvalue on the unstable side; or on
    # the border, if that root is multiple.
    lower_unstable: sp.Basic | None = None


@dataclass(frozen=True)
class EdgeEquilibrium:
    """One that no entry stands for, and that exists only `where` a parameter is 0 or an assumption is tight."""

    where: ByName[sp.Expr]
    name: str
    support: tuple[sp.Symbol, ...]
    point: ByName[sp.Expr] | None  # None where it has no short closed form
    feasible: sp.Basic | None
    free: tuple[sp.Symbol, ...] = ()
    R0: sp.Expr | None = None  # at this point, if it is free of infection


@dataclass(frozen=True)
class Hypothesis:
    """A hypothesis of the next-generation theorem. `holds` is None where it was neither proved nor refuted."""

    statement: str
    holds: bool | None
    detail: str = ""
    requires: sp.Basic | None = None  # where it is not proved: the condition under which it holds


@dataclass(frozen=True)
class TypeNumber:
    """The new cases that enter `state` for each one that did, by any route. It is finite where `requires` holds.

    It is on the same side of 1 as R0. To prevent the share 1 - 1/`number` of those infections alone brings R0 to 1.
    """

    state: sp.Symbol
    number: sp.Expr
    requires: sp.Basic


@dataclass(frozen=True)
class NextGeneration:
    """R0 and how it comes about. Rows and columns are those of `infected`."""

    infected: tuple[sp.Symbol, ...]
    new_infections: ByName[sp.Expr]
    at: ByName[sp.Expr]  # the infection-free point
    F: sp.ImmutableMatrix
    V: sp.ImmutableMatrix
    R0: sp.Expr | None  # None where it has no closed form: then it is the largest root of `polynomial`
    polynomial: tuple[sp.Expr, ...] | None = None  # coefficients, from the leading 1
    routes: tuple[tuple[str, sp.Expr], ...] = ()  # the terms of R0 (or of R0^2), each with its route in words
    hypotheses: tuple[Hypothesis, ...] = ()
    types: tuple[TypeNumber, ...] = ()  # where new infections are of two types
    herd_immunity: sp.Expr | None = None  # the share of all new infections whose prevention brings R0 to 1


@dataclass(frozen=True)
class NumericPoint:
    """A feasible equilibrium at the model's values. `entry` is its place in `Derivation.entries`."""

    entry: int
    state: ByName[float]
    eigenvalues: tuple[complex, ...]
    type: str  # such as "stable focus" or "saddle"
    root: float | None = None


@dataclass(frozen=True)
class Numbers:
    """The results at the model's values."""

    values: ByName[sp.Expr]
    R0: float | None
    points: tuple[NumericPoint, ...]
    remarks: tuple[str, ...] = ()
    provisos: tuple[str, ...] = ()  # those of the remarks without which the numbers would mislead


@dataclass(frozen=True)
class LumpedConstant:
    symbol: sp.Symbol  # one of the derivation's `definitions`
    meaning: str


@dataclass(frozen=True)
class LumpedModel:
    """At every equilibrium the `stages` have these values in the other states, and each of the `balances` is 0."""

    stages: ByName[sp.Expr]
    balances: ByName[sp.Expr]
    constants: tuple[LumpedConstant, ...]


@dataclass(frozen=True)
class Derivation:
    """All that is known of a model."""

    states: tuple[sp.Symbol, ...]  # less those set aside
    parameters: tuple[sp.Symbol, ...]  # with a name for each total that was found
    R0_symbol: sp.Symbol = sp.Symbol("R0")  # another name where the model has an R0 of its own
    set_aside: tuple[sp.Symbol, ...] = ()  # states that only accumulate
    totals: tuple[Total, ...] = ()  # declared and found
    definitions: ByName[sp.Expr] = field(default_factory=ByName)
    jacobian: sp.ImmutableMatrix | None = None
    next_generation: NextGeneration | None = None
    entries: tuple[Entry, ...] | None = None
    # Where `disease_free` picks one point of a continuum: its other corners. Each is isolated within its own face,
    # so the JSON lists them for a program that compares it with a root finder.
    corners: tuple[Entry, ...] = ()
    numbers: Numbers | None = None
    sections: Mapping[str, Any] = field(default_factory=dict)  # what `--with` asked for, by name
    remarks: tuple[str, ...] = ()
    unfinished: tuple[str, ...] = ()
    edges: tuple[EdgeEquilibrium, ...] = ()
    proofs: tuple[ProofStep, ...] = ()  # a tree for each fact that is no premise of another
    is_large: bool = False  # its report leaves out what a paper would not print
    lumped: LumpedModel | None = None  # of a large model
    memory: MemoryStability | None = None  # with delays, or of fractional order
    seasons: SeasonalThreshold | None = None  # with periodic coefficients
