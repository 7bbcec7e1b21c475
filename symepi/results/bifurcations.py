"""What the section on bifurcations derives. Whatever is not known is `None`."""

from dataclasses import dataclass, field
from typing import Literal

import sympy as sp

from symepi.model.records import ByName

Kind = Literal["transcritical", "fold", "branch point", "hopf", "flip", "neimark-sacker", "border collision"]
Criticality = Literal["supercritical", "subcritical", "forward", "backward", "degenerate"]
OF_THE_DRIFT = "These are the bifurcations of the drift, without the noise."


@dataclass(frozen=True)
class Range:
    """The values from `low` to `high` of one parameter."""

    parameter: sp.Symbol
    low: sp.Rational
    high: sp.Rational


@dataclass(frozen=True)
class Direction:
    """The bifurcation at R0 = 1 by which `invaders` enter. Its formulas hold where their number is 1.

    `right` and `left` are the null vectors w and v of Castillo-Chavez and Song (2004), and `b` is taken in
    `parameter`. Where `a` is 0, the first of the `higher` terms that is not decides in its place. All is read where
    `requires` holds and any other strain's number is below 1. Where `undecided` holds, it may be backward although
    `backward` does not say so; `backward` is then never false, but None.
    """

    invaders: tuple[sp.Symbol, ...]
    number: sp.Expr | None = None  # of several strains, this one's own reproduction number
    parameter: sp.Symbol | None = None
    critical: sp.Expr | None = None  # the parameter's value at the threshold
    right: ByName[sp.Expr] = field(default_factory=ByName)
    left: ByName[sp.Expr] = field(default_factory=ByName)
    a: sp.Expr | None = None
    b: sp.Expr | None = None
    cubic: sp.Expr | None = None  # the first of `higher`, if a is 0 for all values
    backward: sp.Basic | None = None
    method: str = ""  # of the proof, where the direction is the same for all values that are not `undecided`
    backward_at: ByName[sp.Expr] | None = None  # confirmed values on the threshold
    at_values: Criticality | None = None  # with the model's values for all but `parameter`
    higher: tuple[sp.Expr, ...] = ()  # of order 3, 4, ...; each where those before it are 0
    requires: sp.Basic = sp.true
    undecided: sp.Basic = sp.false
    settles: sp.Basic = sp.true  # that the uninfected states are stable at the disease-free point
    case: sp.Basic = sp.true  # of the equations, from which the vectors and coefficients are taken


@dataclass(frozen=True)
class ForwardCase:
    """With these parameters fixed, the bifurcation at R0 = 1 is proved never to be backward."""

    where: ByName[sp.Expr]


@dataclass(frozen=True)
class TurningPoint:
    """Where the endemic equation, a quadratic with these coefficients, has a double root.

    It has two real roots exactly where R0 > `threshold`. `value` is that of the direction's parameter at the fold,
    with the model's values for the others, and `R0` is the reproduction number there.
    """

    entry: int
    coefficients: tuple[sp.Expr, ...] | None = None
    threshold: sp.Expr | None = None
    value: float | None = None
    R0: float | None = None


@dataclass(frozen=True)
class Crossing:
    """Where eigenvalues of the equilibrium `entry` (its place in the analysis) lie on the border of stability.

    The condition is read where the point is feasible; a state stands for its value there. It is false if proved so.
    """

    entry: int
    kind: Kind
    condition: sp.Basic
    critical: ByName[sp.Expr] = field(default_factory=ByName)  # the condition's equation, solved for a parameter
    frequency: sp.Expr | None = None  # Hopf: the angular frequency. Neimark-Sacker: the cosine of the angle
    supercritical: sp.Basic | None = None  # at the crossing, where no other eigenvalue is on the border
    subcritical: sp.Basic | None = None
    definitions: ByName[sp.Expr] = field(default_factory=ByName)


@dataclass(frozen=True)
class CriticalPoint:
    """A bifurcation at one value of the parameter that varies.

    `transversality` is the derivative of the real part (for a map, the modulus) of the critical eigenvalue, or at a
    fold that of the equations along the null vector. `frequency` is in radians per unit of time, or per step.
    """

    kind: Kind
    value: float
    branch: str
    state: ByName[float]
    exact: sp.Expr | None = None
    transversality: float | None = None
    frequency: float | None = None
    coefficient: float | None = None
    criticality: Criticality | None = None
    others_stable: bool | None = None  # whether every other eigenvalue is on the stable side
    R0: float | None = None
    remark: str = ""


@dataclass(frozen=True)
class Arc:
    """A stretch of a branch of equilibria on which it is stable, or is not."""

    branch: str
    stable: bool
    values: tuple[float, ...]
    states: ByName[tuple[float, ...]]


@dataclass(frozen=True)
class Diagram:
    """The equilibria as one parameter varies. `complete` says that exact elimination leaves room for no other point."""

    range: Range
    values: ByName[sp.Expr]  # of the other parameters
    points: tuple[CriticalPoint, ...]
    arcs: tuple[Arc, ...]
    complete: bool
    cut_short: bool = False  # a limit was reached before every branch was searched


@dataclass(frozen=True)
class StabilityMap:
    """`regions[cells[j][i]]` names the stable equilibria at the centre of cell i along `x` and j along `y`."""

    x: Range
    y: Range
    values: ByName[sp.Expr]  # of the other parameters
    regions: tuple[tuple[str, ...], ...]
    cells: tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class OrbitDiagram:
    """A periodic model's states once in each period, after `burn_in` periods from `start`, in floating point.

    For each of `points`, `states` has one cycle, or else the last samples. `periods` has the length of that cycle: 0
    where infection dies out, and None where none was seen. A run that failed has no samples.
    """

    range: Range
    values: ByName[sp.Expr]  # of the other parameters
    start: ByName[float]
    burn_in: int  # at the least, in a run that has not settled
    points: tuple[float, ...]
    periods: tuple[int | None, ...]
    states: ByName[tuple[tuple[float, ...], ...]]


@dataclass(frozen=True)
class Bifurcations:
    """`backward` is the condition, at R0 = 1, for the bifurcation there to be backward."""

    backward: sp.Basic | None = None
    directions: tuple[Direction, ...] = ()  # one for each strain
    turning_point: TurningPoint | None = None
    crossings: tuple[Crossing, ...] = ()
    diagram: Diagram | None = None
    stability_map: StabilityMap | None = None
    remarks: tuple[str, ...] = ()
    unfinished: tuple[str, ...] = ()
    forward_cases: tuple[ForwardCase, ...] = ()  # where it can be backward: the causes of that
    orbit_diagram: OrbitDiagram | None = None
