"""The equilibria of one face over a box of parameter values: how many there are, and whether each is stable.

The states are functions of at most two positive unknowns, which have to close some gaps. All positive values of the
unknowns are cut into cells. A cell is dropped where a gap is not 0 or a state is not positive, for any values in the
box; so every equilibrium lies in a cell that is left (Neumaier 1990, chapter 5). On these:

- Routh's table on the characteristic polynomial gives stability.
- With one unknown, a run of cells has a root if the gap changes its sign across it, and at most one if the gap crosses
  0 in the same direction everywhere on it.
- With two, if the cells stay away from 0 and infinity and the Jacobian is nowhere singular on them, no equilibrium can
  appear or vanish within the box. So they are as many as an exact solution finds at one point of it.
"""

import itertools
import math
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any, Literal

import sympy as sp

from symepi.algebra.affine import Enclosure, NoiseSymbols
from symepi.algebra.enclosures import FormulaEnclosures, Nesting, RingEnclosures, is_hurwitz
from symepi.algebra.exact import Undecided
from symepi.algebra.logic import ANY, NEGATIVE, POSITIVE, Signs
from symepi.algebra.polynomials import Poly
from symepi.algebra.rational import Rat
from symepi.algebra.ring import NotAlgebraic
from symepi.budget import Price, attempt, charge
from symepi.dynamics.parametrisation import MOST_UNKNOWNS, Parametrisation
from symepi.dynamics.pencil import Pencil
from symepi.dynamics.system import Face, System

Aim = Literal["sure", "slope", "stable"]
Values = dict[sp.Symbol, Enclosure]
_FARTHEST, _TAIL_STEP = 2.0**80, 32.0
_WIDEST_TRIED = 2.0  # in the logarithm: on a wider cell the polynomial is not worth evaluating
_COARSE = 0.25
_MOST_CELLS = 1500
_PENCIL_WORK = 8000


@dataclass(frozen=True)
class Census:
    """At each admissible point of a box there are from `least` to `most` equilibria; None is no bound.

    `stable` is True if each is stable, and False if at each point one has an eigenvalue on the unstable side.
    """

    least: int = 0
    most: int | None = None
    stable: bool | None = None
    leanings: Any = None  # how each range bears on the sign that was in the way of a proof of stability

    def __add__(self, other: "Census") -> "Census":
        most = None if self.most is None or other.most is None else self.most + other.most
        stable = False if False in (self.stable, other.stable) else self.stable and other.stable
        return Census(
            self.least + other.least, most, stable, other.leanings if self.leanings is None else self.leanings
        )


@dataclass(frozen=True)
class Cell:
    """A range for each unknown. With a `base`, the other's range is that of its ratio to this one."""

    ranges: tuple[tuple[float, float], ...]
    base: int | None = None

    def widths(self) -> list[float]:
        return [math.log(high / low) if low else math.inf for low, high in self.ranges]

    def halves(self, narrowest: float) -> "list[Cell]":
        """No parts once it is narrow enough. The part that is bounded comes first."""
        widths = self.widths()
        cut = [k for k, (low, high) in enumerate(self.ranges) if high > 1 / _FARTHEST and low < _FARTHEST]
        if not (cut := [k for k in cut if widths[k] > narrowest]):
            return []
        k = max(cut, key=lambda k: (widths[k], -abs(math.log(_inner_end(self.ranges[k])))))
        low, high = self.ranges[k]
        middle = high / _TAIL_STEP if not low else low * _TAIL_STEP if math.isinf(high) else math.sqrt(low * high)
        parts = [(low, middle), (middle, high)][:: 1 if low else -1]
        return [replace(self, ranges=(*self.ranges[:k], part, *self.ranges[k + 1 :])) for part in parts]


def _inner_end(ends: tuple[float, float]) -> float:
    return ends[0] or ends[1]


def _first_cells(count: int) -> list[Cell]:
    """Where two unknowns both go to 0 or to infinity it is their ratio that matters, so that gets the range."""
    small, large = (0.0, 1.0), (1.0, math.inf)
    if count < 2:
        return [Cell((small,)), Cell((large,))] if count else [Cell(())]
    return [
        *(Cell((side, side), base) for side in (small, large) for base in (0, 1)),
        Cell((small, large)),
        Cell((large, small)),
    ]


@dataclass
class Probe:
    """What one cell is found to be."""

    cell: Cell
    is_empty: bool = False
    side: int = 0  # the sign of the gap, where it has one
    sure: bool = False  # a point of it that closes the gaps is an equilibrium, and all is continuous on it
    slope: int = 0
    stable: bool | None = None
    leanings: Any = None
    met: set[Aim] = field(default_factory=set)


class KnownSigns:
    """What a model's assumptions say of the signs of formulas, such as 1 - p."""

    def __init__(self, system: System) -> None:
        self.system, self._found = system, dict[Any, Signs]()

    def __call__(self, formula: Poly | sp.Expr) -> Signs:
        is_poly = not isinstance(formula, sp.Basic)
        if not self.system.dynamics.model.assume or len(formula if is_poly else formula.args) > 8:
            return ANY
        if not is_poly and formula.has(*self.system.states):  # the model takes them as positive, but here one may be 0
            return ANY
        if (key := formula.str() if is_poly else formula) not in self._found:
            self._found[key] = ANY
            with attempt(100), suppress(NotAlgebraic, ZeroDivisionError):
                self._found[key] = self.system.admissible.signs(
                    Rat(formula) if is_poly else self.system.ring.rat(formula)
                )
        return self._found[key]


class Pruning:
    """One parametrisation, ready for many boxes."""

    def __init__(self, face: Face, chart: Parametrisation, nesting: Nesting, known: KnownSigns) -> None:
        self.face, self.system, self.chart, self.nesting, self.known = face, face.system, chart, nesting, known
        # A force is its law times a factor, which is 1 at an equilibrium. Elsewhere in a cell it keeps the force at
        # the value from which the states were found, so that the Jacobian is still that of an equilibrium.
        self.factors = {force: sp.Dummy() for force in chart.forces}

    @cached_property
    def pencil(self) -> Pencil | None:
        forces = {force: self.factors[force] * law for force, law in self.chart.forces.items()}
        with attempt(_PENCIL_WORK), suppress(ZeroDivisionError, NotAlgebraic):
            return Pencil(self.face, self.chart.changes, forces, self.nesting)
        return None

    def census(self, values: Values, width: float, aims: Collection[Aim], count: Callable[[], int | None]) -> Census:
        """`width` is the box's, in logarithms. `count` solves exactly at a point of it, if all of it is admissible."""
        wanted, narrowest = {*aims}, min(max(width / 2, 1e-7), _COARSE)
        cells, found, leanings = _first_cells(len(self.chart.unknowns))[::-1], [], None
        glance = cache(lambda cell: self._probe(values, cell, ()))
        for examined in itertools.count():
            if not cells:
                break
            if examined > _MOST_CELLS:
                return Census(leanings=leanings)
            cell = cells.pop()
            # The polynomial costs many times more than the gaps, so it waits while halving drops a part.
            halves = [] if glance(cell).is_empty else cell.halves(max(narrowest, _COARSE))
            if any(glance(half).is_empty for half in halves):
                cells += halves[::-1]
                continue
            probe = glance(cell) if glance(cell).is_empty else self._probe(values, cell, wanted)
            if not probe.is_empty and not wanted <= probe.met:
                if halves := probe.cell.halves(narrowest):
                    cells += halves[::-1]
                    continue
                leanings = probe.leanings if leanings is None else leanings
                wanted &= probe.met
            found.append(probe)
        if len(self.chart.unknowns) == 1:
            return replace(sum(self._runs(values, found), Census(0, 0, True)), leanings=leanings)
        return replace(self._by_degree([probe for probe in found if not probe.is_empty], count), leanings=leanings)

    def _by_degree(self, left: Sequence[Probe], count: Callable[[], int | None]) -> Census:
        verdicts = {probe.stable for probe in left}
        if not left:
            return Census(0, 0, True)
        if not self.chart.unknowns:
            least, most = int(left[0].sure), 1
        elif all(probe.sure and "slope" in probe.met for probe in left) and (number := count()) is not None:
            least = most = number
        else:
            return Census(stable=verdicts == {True} or None)
        is_stable = verdicts == {True} or not most
        return Census(least, most, is_stable or (False if least and verdicts == {False} else None))

    def _runs(self, values: Values, found: list[Probe]) -> Iterator[Census]:
        found.sort(key=lambda probe: probe.cell.ranges)
        for is_empty, group in itertools.groupby(found, key=lambda probe: probe.is_empty):
            if is_empty:
                continue
            run = list(group)
            low, high = run[0].cell.ranges[0][0], run[-1].cell.ranges[0][1]
            beside = {end: probe.side for probe in found if probe.side for end in probe.cell.ranges[0]}
            first, last = beside.get(low, 0), beside.get(high, 0)
            near, far = low or min(high, 1) / _FARTHEST, high if math.isfinite(high) else max(low, 1) * _FARTHEST
            first, last = first or self._side(values, low, near), last or self._side(values, far, high)
            is_closed = first * last > 0
            # At R0 = 1 the gap has no sign all the way to 0, but a sign at one point still shows a root.
            first, last = first or self._side(values, near, near), last or self._side(values, far, far)
            least = int(first * last < 0 and all(probe.sure for probe in run))
            most = 1 if {probe.slope for probe in run} in ({1}, {-1}) else None
            if most and is_closed:
                most = 0
            verdicts = {probe.stable for probe in run}
            is_stable = verdicts == {True} or most == 0
            yield Census(least, most, is_stable or (False if least and verdicts == {False} else None))

    def _side(self, values: Values, low: float, high: float) -> int:
        return self._probe(values, Cell(((low, high),)), ()).side

    def _probe(self, values: Values, cell: Cell, wanted: Collection[Aim]) -> Probe:
        charge(Price.STEP)
        probe, ring, chart = Probe(cell), self.system.ring, self.chart
        noise = NoiseSymbols(len(values) + MOST_UNKNOWNS)
        at = RingEnclosures(ring, {ring.index[p]: x for p, x in values.items()}, self.nesting, noise, self.known)
        spans = [noise.named(Enclosure.spanning(*ends), len(values) + k) for k, ends in enumerate(cell.ranges)]
        for k, unknown in enumerate(chart.unknowns):
            at.values[unknown] = spans[k] if cell.base in (None, k) else spans[k] * spans[1 - k]
        with suppress(Undecided):
            self._prune(probe, at)
            if not probe.is_empty and not any(_WIDEST_TRIED < width < math.inf for width in cell.widths()):
                self._linearise(probe, at, values, wanted)
        if any(map(math.isinf, cell.widths())) and len(chart.unknowns) > 1:
            probe.met.discard("slope")
        return probe

    def _prune(self, probe: Probe, at: RingEnclosures) -> None:
        chart, is_positive = self.chart, True
        if chart.slope is not None and self._has_gap(probe, at):  # an eliminant needs no state
            return
        for variable, step in chart.steps:
            if variable in chart.divisors and not _sign(at(chart.divisors[variable])):
                raise Undecided("the state may not follow from the unknowns")
            if 1 not in (value := at(step)).signs:
                probe.is_empty = True
                return
            is_positive &= value.signs == POSITIVE
            at.values[variable] = at.noise.named(value.given(POSITIVE))
        if chart.slope is None and self._has_gap(probe, at):
            probe.side *= is_positive  # later steps took it for granted
            return
        conditions = at.holds(chart.conditions)
        probe.is_empty, probe.sure = conditions is False, is_positive and bool(conditions)
        probe.met |= {"sure"} if probe.sure else set()
        if chart.slope is not None:
            probe.slope = _sign(at(chart.slope))
        probe.met |= {"slope"} if probe.slope or not chart.unknowns else set()

    def _has_gap(self, probe: Probe, at: RingEnclosures) -> bool:
        probe.side = next((side for left, right in self.chart.gaps if (side := _sign(at(left) - at(right)))), 0)
        probe.is_empty = bool(probe.side)
        return probe.is_empty

    def _linearise(self, probe: Probe, at: RingEnclosures, values: Values, wanted: Collection[Aim]) -> None:
        needs_slope = "slope" in wanted and "slope" not in probe.met and self.chart.slope is None and probe.sure
        if not (needs_slope or "stable" in wanted) or not (pencil := self.pencil):
            return
        point = values | {self.system.states[i]: at.values[i] for i in self.face.support}
        for force, factor in self.factors.items():
            point[factor] = at.values[at.ring.index[force]] / at(self.face.rat(self.chart.forces[force]))
        formulas = FormulaEnclosures(point, {}, at.noise, self.known)
        entries = RingEnclosures(
            pencil.ring, dict(enumerate(map(formulas, pencil.meanings), 1)), self.nesting, at.noise
        )
        if not (sign := math.prod(_sign(entries(divisor)) for divisor in pencil.divisors)):
            return
        constants = [(entries.nested(factor.coefficients[-1]), factor.multiplicity) for factor in pencil.factors]
        slope = sign * math.prod(_sign(constant) ** multiplicity for constant, multiplicity in constants)
        if slope and self.chart.slope is None and probe.sure:
            probe.slope = slope
            probe.met.add("slope")
        if not slope:  # an eigenvalue may be 0
            probe.leanings = next(constant for constant, _ in constants if not _sign(constant)).leanings()
        if not slope or "stable" not in wanted:
            return
        verdicts = [is_hurwitz([*map(entries.nested, f.coefficients)], at.noise) for f in pencil.factors]
        doubts = [verdict for verdict in verdicts if isinstance(verdict, Enclosure)]
        probe.stable = False if False in verdicts else None if doubts else True
        if probe.stable is None:
            probe.leanings = doubts[-1].leanings()
        else:
            probe.met.add("stable")


def _sign(value: Enclosure) -> int:
    return {POSITIVE: 1, NEGATIVE: -1}.get(value.signs, 0)
