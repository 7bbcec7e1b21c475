"""The linearisation at an equilibrium: its blocks, and the factors of its characteristic polynomial."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import flint
import sympy as sp

from symepi.algebra.matrices import Matrix, blocks, characteristic_polynomial, monic_factors, submatrix
from symepi.algebra.rational import Rat
from symepi.algebra.shorten import length, shortest
from symepi.budget import attempt
from symepi.dynamics.named_jacobian import named_jacobian
from symepi.dynamics.naming import Abbreviations, Writer
from symepi.dynamics.plane import Plane, restricted
from symepi.dynamics.polynomial import LARGEST, VARIABLE, written_polynomial
from symepi.dynamics.symbolic_equilibrium import SymbolicEquilibrium

_WIDEST = 3  # of a block in a large model
T = TypeVar("T", bound=Any)


@dataclass(eq=False)
class CharacteristicFactor:
    """A factor of the characteristic polynomial: that of a matrix with these entries, or with these coefficients."""

    inputs: list[Rat]
    order: int
    is_matrix: bool
    multiplicity: int = 1
    written: list[sp.Expr] = field(default_factory=list)  # its coefficients, from the leading 1
    is_wide: bool = False  # its determinants are too long to prove anything of
    _known: dict[tuple[Any, ...], list[Any]] = field(default_factory=dict, repr=False)

    def coefficients(self, inputs: Sequence[T]) -> list[T]:
        """From the inputs' values in any arithmetic."""
        if not self.is_matrix:
            return list(inputs)
        matrix = [inputs[i : i + self.order] for i in range(0, len(inputs), self.order)]
        if not isinstance(inputs[0], Rat):
            return characteristic_polynomial(matrix)
        if (key := tuple(inputs)) not in self._known:  # each inequality asks for it on the same charts
            self._known[key] = characteristic_polynomial(matrix)
        return self._known[key]


class Spectrum:
    """Raises ZeroDivisionError where the equations have no derivative at the equilibrium."""

    def __init__(self, equilibrium: SymbolicEquilibrium, write: Writer, names: Abbreviations) -> None:
        self.equilibrium, self.names, self.ring = equilibrium, names, equilibrium.system.ring
        self.write = write.with_signs(equilibrium.plain_signs)
        plane = Plane(equilibrium.system, equilibrium.face.matrix(equilibrium.face.piece.simple_jacobian))
        self.kept, self.matrix = plane.kept, [[self._vanishing(entry) for entry in row] for row in plane.jacobian]
        self.blocks = blocks(self.matrix)
        self._written: dict[tuple[Rat, int | None], sp.Expr] = {}
        self._named = self._named_entries() if self._is_plain else {}
        self._modes: dict[tuple[int, ...], list[CharacteristicFactor]] = {}

    def _named_entries(self) -> dict[Rat, sp.Expr]:
        """The entries of the Jacobian in the user's own names, which is shorter and costs no algebra."""
        face = self.equilibrium.face
        if (named := named_jacobian(face.system)) is None:
            return {}
        entries = (entry for row in face.matrix(face.piece.jacobian) for entry in row)
        return {
            entry: self.write.with_names(form) for entry, form in zip(entries, named, strict=True) if entry.size > 4
        }

    def _vanishing(self, entry: Rat) -> Rat:
        """0 for an entry that the equilibrium makes so."""
        if (
            entry.size > 2
            and self.equilibrium.solution.is_closed_form
            and self._is_small
            and not self.equilibrium.solution.at(entry)
        ):
            return self.ring.zero
        return entry

    @property
    def _is_small(self) -> bool:
        return self.equilibrium.solution.size < 40 and not self._is_plain

    @property
    def _is_plain(self) -> bool:
        """Whether the entries stay functions of the states. In a large model, those with infection get no shorter."""
        return self.equilibrium.system.is_large and self.equilibrium.face.name in ("endemic", "interior")

    def written(self, value: Rat, row: int | None = None) -> sp.Expr:
        """A function of the states here, as short as the point or its equations (that of `row`, or all) make it."""
        if (value, row) not in self._written:
            face, solution = self.equilibrium.face, self.equilibrium.solution
            forms = [self._named[value]] if value in self._named else []
            if self.ring.depends(value) & self.ring.unknowns and not self._is_plain:
                with attempt(100):
                    if solution.is_closed_form and self._is_small and (there := solution.at(value)).size < 60:
                        forms.append(self.write(there))
                with attempt(100):
                    if not forms or (length(forms[0]) > 4 and not (solution.size < 5 and row is not None)):
                        equations = face.equations if row is None else [face.equations[row]] if row >= 0 else []
                        forms.append(self.write.with_identities(map(_without_monomial, equations))(value))
            self._written[value, row] = shortest(forms) if forms else self.write.by_names(value)
        return self._written[value, row]

    def jacobian(self) -> sp.ImmutableMatrix:
        """Of all the states, from the equations as they stand."""
        rows = self.equilibrium.face.matrix(self.equilibrium.face.piece.jacobian)
        return sp.ImmutableMatrix(
            [[self.written(e, i if i == j else -1) for j, e in enumerate(r)] for i, r in enumerate(rows)]
        )

    def modes(self, block: Sequence[int]) -> list[CharacteristicFactor]:
        if tuple(block) not in self._modes:
            self._modes[tuple(block)] = list(self._split(submatrix(self.matrix, block), [self.kept[k] for k in block]))
        return self._modes[tuple(block)]

    def _split(self, matrix: Matrix, states: list[int]) -> Iterator[CharacteristicFactor]:
        if len(matrix) == 1:
            yield CharacteristicFactor(
                [self.ring.one, -matrix[0][0]], 1, False, 1, [sp.S.One, -self.written(matrix[0][0], states[0])]
            )
        elif len(parts := blocks(matrix)) > 1:
            for part in parts:
                yield from self._split(submatrix(matrix, part), [states[k] for k in part])
        elif relaxing := self._relaxing_sum(matrix):
            law, rate = relaxing
            k = min(
                (k for k, weight in enumerate(law) if weight),
                key=lambda k: states[k] in self.equilibrium.system.infected,
            )
            yield from self._split([[rate]], [-1])
            yield from self._split(restricted(matrix, law, k), states[:k] + states[k + 1 :])
        else:
            is_wide = self.equilibrium.system.is_large and len(matrix) > _WIDEST
            yield from ([] if is_wide else self._factors(matrix)) or [self._whole(matrix, states, is_wide)]

    def _relaxing_sum(self, matrix: Matrix) -> tuple[list[Rat], Rat] | None:
        """A sum of states whose deviation decays by itself, as a population with one death rate, and that rate."""
        size, (first, second) = len(matrix), (self._sample(matrix, seed, at_point=False) for seed in (1, 2))
        reduced, rank = (first - second).transpose().rref()
        pivots = [next(j for j in range(size) if reduced[i, j]) for i in range(rank)]
        for free in (j for j in range(size) if j not in pivots):
            members = [free, *(pivots[i] for i in range(rank) if reduced[i, free])]
            sums = [sum((matrix[i][j] for i in members), self.ring.zero) for j in range(size)]
            if all(total == (sums[free] if j in members else 0) for j, total in enumerate(sums)):
                return [self.ring.one * int(j in members) for j in range(size)], sums[free]
        return None

    def _sample(self, matrix: Matrix, seed: int, at_point: bool) -> flint.fmpq_mat:
        """The matrix at random parameters (the same for each seed) and random states, or those of the point."""
        fixed, varied = random.Random(0), random.Random(seed)
        point = [fixed.randrange(2, 1 << 20) for _ in range(self.ring.context.nvars())]
        for v in (
            v for v in range(len(self.ring.meanings)) if self.ring.depends(self.ring.gen(v)) & self.ring.unknowns
        ):
            point[v] = varied.randrange(2, 1 << 20)
        entries = [[self.equilibrium.solution.at(e) for e in row] for row in matrix] if at_point else matrix
        return flint.fmpq_mat([[flint.fmpq(e.num(*point), e.den(*point) or 1) for e in row] for row in entries])

    def _factors(self, matrix: Matrix) -> list[CharacteristicFactor]:
        """The factors, where a sample shows that there are several."""
        with attempt(1000):
            for at_point in (True, False) if self.equilibrium.solution.is_closed_form and self._is_small else (False,):
                sampled = self._sample(matrix, 1, at_point).charpoly().factor()[1]
                if sum(exponent for _, exponent in sampled) == 1:
                    return []
                if at_point and len(self._sample(matrix, 1, False).charpoly().factor()[1]) == len(sampled) > 1:
                    continue  # it factors as well for all states, which is shorter
                entries = [[self.equilibrium.solution.at(e) for e in row] for row in matrix] if at_point else matrix
                found = monic_factors(characteristic_polynomial(entries), self.ring.variable(VARIABLE))
                if sum(c.size for factor, _ in found for c in factor) < 600:
                    return [
                        CharacteristicFactor(f, len(f) - 1, False, e, [self.written(c) for c in f]) for f, e in found
                    ]
        return []

    def _whole(self, matrix: Matrix, states: list[int], is_wide: bool) -> CharacteristicFactor:
        mode = CharacteristicFactor([entry for row in matrix for entry in row], len(matrix), True, is_wide=is_wide)
        if len(matrix) > LARGEST:
            return mode
        with attempt(share=1 / 2):
            entries = [
                [self.written(e, states[i] if i == j else -1) for j, e in enumerate(r)] for i, r in enumerate(matrix)
            ]
            named = [[self._entry(e, states[i], states[j]) for j, e in enumerate(row)] for i, row in enumerate(entries)]
            mode.written = written_polynomial(named, self.names, by_steps=is_wide)
        if mode.written and len(matrix) <= 4 and not self._is_plain:
            with attempt(500):
                for k, coefficient in enumerate(mode.coefficients(mode.inputs)):
                    if coefficient.size < 80:
                        own = mode.written[k].xreplace(self.names.definitions)
                        direct = self.written(coefficient)
                        mode.written[k] = direct if length(direct) <= length(own) else mode.written[k]
        return mode

    def _entry(self, entry: sp.Expr, row: int, column: int) -> sp.Expr:
        """A name for a long entry of the Jacobian, with the sign that it shows in front."""
        if length(entry) <= 4:
            return entry
        sign = -1 if entry.could_extract_minus_sign() else 1
        known = [name for name, value in self.names.definitions.items() if value == sign * entry]
        label = f"a{row + 1}{'_' * (len(self.equilibrium.system.states) > 9)}{column + 1}"
        return sign * (known[0] if known else self.names.define(sign * entry, label))


def _without_monomial(equation: Rat) -> Rat:
    return Rat(equation.num / equation.num.term_content()) if equation else equation
