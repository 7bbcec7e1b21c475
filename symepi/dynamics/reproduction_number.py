"""R0 by the next-generation matrix, with the hypotheses of van den Driessche and Watmough (2002) checked."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from symepi.algebra.logic import NEGATIVE, NONNEGATIVE, NONZERO, POSITIVE, ZERO, Formula, Signs, every, has_sign
from symepi.algebra.matrices import Matrix, blocks, pivots, submatrix
from symepi.algebra.minimise import stripped
from symepi.algebra.polynomials import coefficients
from symepi.algebra.prover import Effort
from symepi.algebra.rational import Rat
from symepi.algebra.ring import NotAlgebraic
from symepi.algebra.shorten import length
from symepi.budget import attempt
from symepi.dynamics.naming import Abbreviations, Writer, with_definitions
from symepi.dynamics.new_infections import new_infections
from symepi.dynamics.pieces import pieces
from symepi.dynamics.radius import Part, Radius
from symepi.dynamics.smoothness import is_exceptional, rough_part
from symepi.dynamics.symbolic_equilibrium import SymbolicEquilibrium
from symepi.dynamics.system import Face, System, derivatives
from symepi.dynamics.terms import features, is_linear
from symepi.model.records import ByName
from symepi.results.analysis import Hypothesis, NextGeneration, TypeNumber

_IMPLICIT = "the disease-free equilibrium has no closed form"
THEOREM = "the next-generation theorem"


@dataclass(eq=False)
class Generations:
    """The linear growth of some absent states at an equilibrium, as F - V (for a map, 1 + F - V)."""

    equilibrium: SymbolicEquilibrium
    F: Matrix
    V: Matrix
    write: Writer

    def _all(self, values: Sequence[Rat], signs: Signs, statement: str) -> Hypothesis:
        """The hypothesis that each value has one of the signs; where not proved, with what it would take."""
        doubtful = [value for value in values if not self._has_sign(value, signs)]
        if not doubtful:
            return Hypothesis(statement, True)
        region = self.equilibrium.by_parameters
        wanted = stripped(every(*(has_sign(self.equilibrium.solution.at(value), signs) for value in doubtful)), region)
        if wanted is False:
            return Hypothesis(statement, False)
        return Hypothesis(statement, None, requires=self.write.condition(wanted))

    def _has_sign(self, value: Rat, signs: Signs) -> bool:
        if self.equilibrium.signs(value) <= signs:
            return True
        with attempt(500):
            return bool(self.equilibrium.proves([value], lambda taken: has_sign(taken[0], signs), Effort.FULL))
        return False

    @cached_property
    def hypotheses(self) -> list[Hypothesis]:
        """A map has a fourth."""
        moves = [-entry for i, row in enumerate(self.V) for j, entry in enumerate(row) if i != j and entry]
        found = [
            self._all([entry for row in self.F for entry in row if entry], NONNEGATIVE, "F has no negative entry"),
            self._all(moves, NONNEGATIVE, "V has no positive entry off its diagonal"),
        ]
        statement = "without new infections the infection dies out (V is a nonsingular M-matrix)"
        decays = Hypothesis(statement, None)
        with attempt(3000):
            pivots = [p for block in blocks(self.V) for p in self._pivots(submatrix(self.V, block), found[1].holds)]
            decays = self._all(pivots, POSITIVE, statement)
        found.append(decays)
        if self.equilibrium.system.discrete:
            stays = [1 - row[i] for i, row in enumerate(self.V)]
            found.append(self._all(stays, NONNEGATIVE, "no infected state loses more than all of itself in one step"))
        return found

    def _pivots(self, block: Matrix, signed: bool | None) -> list[Rat]:
        """What must be positive. Nothing, where no column gains and each leads to one that loses."""
        if signed and len(block) > 1:
            sums = [self.equilibrium.signs(sum(column[1:], column[0])) for column in zip(*block, strict=True)]
            losing = {j for j, signs in enumerate(sums) if signs == POSITIVE}
            while more := {
                j
                for i in losing
                for j, e in enumerate(block[i])
                if j not in losing and e and self.equilibrium.signs(e) == NEGATIVE
            }:
                losing |= more
            if all(signs <= NONNEGATIVE for signs in sums) and len(losing) == len(block):
                return []
        return list(pivots(block))

    @property
    def of_signs(self) -> list[Hypothesis]:
        """Those that make F V^-1 non-negative."""
        return self.hypotheses[:3]

    @property
    def nonnegative(self) -> bool:
        return all(hypothesis.holds for hypothesis in self.of_signs)

    @property
    def decides_stability(self) -> bool:
        """Whether these states decay iff the radius is below 1."""
        return all(hypothesis.holds for hypothesis in self.hypotheses)


class ReproductionNumber:
    """R0 at an infection-free point. Raises ZeroDivisionError where the equations have no derivative there."""

    def __init__(
        self, equilibrium: SymbolicEquilibrium, symbol: sp.Symbol, names: Abbreviations, writer: Writer
    ) -> None:
        system, face = equilibrium.system, equilibrium.face
        self.equilibrium, self.symbol, self.names, self.plain_writer = equilibrium, symbol, names, writer
        self.infected = system.dynamics.infected
        self.gains = new_infections(face.piece)
        gains = [self._in_case(gain) for gain in self.gains.values()]
        self.point = self._point()
        F = face.matrix(derivatives(gains, self.infected))
        J = face.matrix(face.piece.jacobian.extract(system.infected, system.infected))
        rough = rough_part(equilibrium, system.infected)
        if rough is not False and not is_exceptional(equilibrium, rough):
            raise NoClosedForm("the disease-free point lies on the border of two cases, which differ there")
        V = [[f - J[i][j] + int(system.discrete and i == j) for j, f in enumerate(row)] for i, row in enumerate(F)]
        self.generations = Generations(equilibrium, F, V, writer)
        self.F, self.V = ([[self._at_point(entry) for entry in row] for row in matrix] for matrix in (F, V))
        self.radius = Radius(self.F, self.V, self.infected, names, writer, self.generations.nonnegative)
        self.radius.is_large = system.is_large
        self.levels = self._name_levels(F) if system.is_large else {}
        self.value: sp.Expr | None = None
        self.is_known = False

    def _name_levels(self, F: Matrix) -> dict[sp.Symbol, sp.Expr]:
        """Papers write F in the disease-free levels, as S0 + sigma*V0, where the vaccinated make those long."""
        system, write = self.equilibrium.system, self.plain_writer
        if self.equilibrium.solution.branch.free:
            return {}
        entries = {self._at_point(entry): entry for row in F for entry in row if entry}
        short = {i: value for i, value in self.point.items() if value.size < 4}
        levels: dict[sp.Symbol, sp.Expr] = {}
        for there, entry in entries.items():
            entry = system.ring.substitute(Rat(entry.num), short) / self._at_point(Rat(entry.den))
            held = sorted(system.ring.depends(entry) & self.point.keys())
            if held and length(form := write(entry)) + 3 < length(write(there)):
                for i in (i for i in held if system.states[i] not in levels):
                    state = system.states[i]
                    levels[state] = self.names.define(write(self.point[i]), f"{state}_0", f"{state}_free")
                self.radius.written_F[there] = form.xreplace(levels)
        return levels

    def _in_case(self, gain: sp.Expr) -> sp.Expr:
        """The smooth piece of a user's new infections that holds at the equilibrium."""
        face = self.equilibrium.face
        cases = list(pieces([gain], self.equilibrium.system.states))
        for case, (smooth,) in cases[:-1]:
            if self.equilibrium.by_states.proves(face.system.ring.formula(case.xreplace(face.zeros))):
                return smooth
        return cases[-1][1][0]

    def _point(self) -> dict[int, Rat]:
        """The states at the equilibrium. The one positive root of a quadratic is written with a square root."""
        branch, ring = self.equilibrium.solution.branch, self.equilibrium.system.ring
        if branch.unknown is None:
            return dict(branch.values)
        polynomial = [Rat(c) for c in coefficients(branch.equation, branch.unknown)]
        if len(polynomial) != 3 or any(branch.unknown in ring.depends(c) for c in polynomial):
            raise NoClosedForm(_IMPLICIT)
        c, b, a = polynomial if ring.signs(polynomial[-1]) == POSITIVE else [-part for part in polynomial]
        if ring.signs(a) != POSITIVE or ring.signs(c) != NEGATIVE:
            raise NoClosedForm(_IMPLICIT)
        root = (ring.apply("pow", b * b - 4 * a * c, ring.one / 2) - b) / (2 * a)
        return {i: ring.substitute(value, {branch.unknown: root}) for i, value in branch.values.items()}

    def _at_point(self, value: Rat) -> Rat:
        free = self.equilibrium.solution.branch.free
        return self.equilibrium.system.ring.substitute(value, {i: v for i, v in self.point.items() if i not in free})

    @cached_property
    def growth(self) -> Matrix:
        """F - V."""
        return [[f - v for f, v in zip(*rows, strict=True)] for rows in zip(self.F, self.V, strict=True)]

    @cached_property
    def entries_by_parameter(self) -> dict[int, list[Rat]]:
        """Those of F and of -V that hold each variable."""
        found = defaultdict[int, list[Rat]](list)
        for entry in (*(f for row in self.F for f in row if f), *(-v for row in self.V for v in row if v)):
            for variable in self.equilibrium.system.ring.depends(entry):
                found[variable].append(entry)
        return dict(found)

    @cached_property
    def requires(self) -> Formula:
        """What is known to be needed for F V^-1 to be non-negative, where that is not proved for all values."""
        conditions = (h.requires for h in self.generations.of_signs if h.requires is not None)
        return every(*(self.equilibrium.system.ring.formula(self.names.expand(c)) for c in conditions))

    @cached_property
    def invariance(self) -> Hypothesis:
        """That the infected states stay at 0 once they are all there, whatever the other states are."""
        system, ring = self.equilibrium.system, self.equilibrium.system.ring
        statement = "where there is no infection, none appears"
        uninfected = [i for i in range(len(system.states)) if i not in system.infected]
        inflows: list[tuple[sp.Symbol, sp.Expr]] = []
        for face in filter(None, (Face.of(piece, uninfected) for piece in system.pieces)):
            on_plane = (has_sign(face.rat(total.sum - total.value), ZERO) for total in system.totals)
            region = system.admissible.where(face.case, *on_plane)
            for i in system.infected:
                if (inflow := face.rat(face.piece.rhs[i])) and not region.has_sign(inflow, ZERO):
                    inflows.append((system.states[i], face.piece.rhs[i].xreplace(face.zeros)))
        if not inflows:
            return Hypothesis(statement, True)
        rates = [rate for _, inflow in inflows for rate in features(inflow, system.states).values()]
        wanted = stripped(every(*(has_sign(ring.rat(rate), ZERO) for rate in rates)), system.admissible)
        fed = ", ".join(dict.fromkeys(str(state) for state, _ in inflows))
        sources = ", ".join(str(s) for s in system.states if any(inflow.has(s) for _, inflow in inflows))
        detail = f"{fed} can grow although no infected state is present, so this number need not be a threshold"
        detail += f". If {sources} can carry the infection, that belongs in `infected`" * bool(sources)
        if wanted is False:
            return Hypothesis(statement, False, detail)
        return Hypothesis(statement, None, detail, self.plain_writer.condition(wanted))

    @property
    def hypotheses(self) -> list[Hypothesis]:
        """All but the one on the uninfected states, which needs the point's stability."""
        return [*self.generations.hypotheses, self.invariance]

    def compute(self, known: Sequence[Part] = ()) -> None:
        """Work out the radius. Raises ZeroDivisionError where V is singular."""
        self.radius.name_parts("R", known)
        self.value, self.is_known = self.radius.value, True
        if self.value is not None:
            self.names.definitions[self.symbol] = self.value

    @property
    def poles(self) -> list[Rat]:
        """What R0 divides by, if admissible values may make it 0."""
        system, powers = self.equilibrium.system, self.names.expand(self.value).atoms(sp.Pow)
        bases = sorted((power.base for power in powers if power.exp.is_negative), key=sp.default_sort_key)
        return [base for base in map(system.ring.rat, bases) if 0 in system.admissible.signs(base)]

    def has_value_on(self, equilibrium: SymbolicEquilibrium) -> bool:
        """Whether it is proved that R0 divides by nothing that vanishes where the equilibrium is feasible."""
        return self.value is not None and all(equilibrium.by_parameters.has_sign(pole, NONZERO) for pole in self.poles)

    def writer(self) -> Writer:
        """One that writes R0, or the number of each strain, where that is shorter."""
        write = self.plain_writer
        for part in self.radius.parts if self.value is not None and self.radius.nonnegative else ():
            if part.power and length(part.power[1]) < 200:
                with attempt(500):
                    order, value = part.power[0], self.radius.rat(part.power[1])
                    write = write.with_threshold(
                        part.symbol or self.symbol, order, value, self.equilibrium.system.admissible
                    )
        return write

    def formula(self, signs: Signs) -> Formula:
        """That R0 - 1 has one of the signs."""
        return self.radius.compared_with_one(signs)

    def record(self) -> NextGeneration:
        write, states = self.plain_writer, self.equilibrium.system.states
        parts = self.radius.parts if self.is_known else []
        F, V = (
            sp.ImmutableMatrix([[self.radius.entry(entry) for entry in row] for row in m]) for m in (self.F, self.V)
        )
        is_threshold = len(parts) == 1 and self.radius.nonnegative
        return NextGeneration(
            infected=self.infected,
            new_infections=ByName(
                (s, with_definitions(self.equilibrium.system, _gathered(gain, self.equilibrium.system)))
                for s, gain in self.gains.items()
            ),
            at=ByName((states[i], self.levels.get(states[i]) or write(value)) for i, value in self.point.items()),
            F=F,
            V=V,
            R0=self.value,
            polynomial=self.radius.polynomial if self.is_known and self.value is None else None,
            routes=tuple(parts[0].routes) if len(parts) == 1 and len(parts[0].routes) > 1 else (),
            hypotheses=tuple(self.hypotheses),
            types=tuple(TypeNumber(*found) for found in parts[0].type_numbers()) if is_threshold else (),
            herd_immunity=1 - 1 / self.symbol if is_threshold and self.value not in (None, 0) else None,
        )


class NoClosedForm(Exception):
    """R0 is not one formula in the parameters. The message says why."""


def _gathered(gain: sp.Expr, system: System) -> sp.Expr:
    """The user's own terms, if together they are the new infections, and not those multiplied out."""
    model, ring = system.dynamics.model, system.ring
    if not system.is_large or length(gain) < 12:
        return gain
    with attempt(100), suppress(ZeroDivisionError, NotAlgebraic):
        for state in system.dynamics.infected:
            parts = sp.Add.make_args(model.equations[state])
            own = sp.Add(
                *(
                    p
                    for p in parts
                    if not p.could_extract_minus_sign() and not is_linear(model.expand(p), system.states)
                )
            )
            if own != 0 and ring.rat(model.expand(own)) == ring.rat(gain):
                return own
    return gain
