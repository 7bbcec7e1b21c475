"""What can be stated of a model. For an SDE each is about the drift, unless it says `noisy`.

A proposition's type argument is what its proof builds for later theorems, such as the region that is invariant.
"""

from dataclasses import dataclass
from typing import ClassVar, Generic, TypeVar

from symepi.results.global_stability import NoCycles, StabilityResult

Construction = TypeVar("Construction")


@dataclass(frozen=True)
class Proposition(Generic[Construction]):
    words: ClassVar[str]

    @property
    def statement(self) -> str:
        return self.words.format(**vars(self))


@dataclass(frozen=True)
class AboutEquilibria(Proposition[None]):
    """How many there are of a name."""

    name: str


@dataclass(frozen=True)
class Exists(AboutEquilibria):
    words = "a feasible {name} equilibrium exists"


@dataclass(frozen=True)
class Absent(AboutEquilibria):
    words = "no feasible {name} equilibrium exists"


@dataclass(frozen=True)
class AtMostOne(AboutEquilibria):
    words = "there is at most one feasible {name} equilibrium"


@dataclass(frozen=True)
class AtMostTwo(AboutEquilibria):
    words = "there are at most two feasible {name} equilibria"


@dataclass(frozen=True)
class ExactlyTwo(AboutEquilibria):
    words = "there are exactly two feasible {name} equilibria"


@dataclass(frozen=True)
class LinearlyStable(Proposition[None]):
    """The condition is read at the point: a state stands for its value there."""

    label: str
    entry: int  # its place among the equilibria
    words = "every eigenvalue is stable at {label}"


@dataclass(frozen=True)
class LowerBranchUnstable(Proposition[None]):
    """Of the least positive root of an equilibrium's polynomial. Where that root is multiple, it is on the border."""

    label: str
    entry: int
    words = "at the least positive root for {label}, a real eigenvalue is unstable, unless two equilibria merge there"


@dataclass(frozen=True)
class Backward(Proposition[None]):
    """The condition is read where R0 = 1."""

    words = "the bifurcation at the threshold is backward"


@dataclass(frozen=True)
class DiseaseFreeAttracts(Proposition[StabilityResult]):
    words = "the disease-free equilibrium is stable, and attracts every solution in its region"


@dataclass(frozen=True)
class EndemicAttracts(Proposition[StabilityResult]):
    """Of the equilibrium with every state positive, also in a model without infection."""

    words = "the equilibrium with every state positive is stable, and attracts every solution in its region"


@dataclass(frozen=True)
class NoPeriodicOrbit(Proposition[NoCycles]):
    words = "there is no periodic orbit"
