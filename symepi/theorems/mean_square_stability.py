"""Mean-square stability of the linear SDE dx = J x dt + sum_k G_k x dW_k, exactly.

The second moments X = E[x x^T] obey X' = J X + X J^T + sum_k G_k X G_k^T. That operator keeps the cone of positive
semidefinite matrices, so its dominant eigenvalue is real, and it is stable iff each of its diagonal blocks is. Where
each G_k is u_k v_k^T, it is stable iff J is and the gains K_kl = integral of (v_k^T exp(J t) u_l)^2 dt have a spectral
radius below 1 (Willems' criterion), that is, iff the leading minors of 1 - K are positive.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import sympy as sp

from symepi.algebra.charts import Chart
from symepi.algebra.criteria import lienard_chipart
from symepi.algebra.logic import NEGATIVE, POSITIVE, ZERO, Formula, every, has_sign
from symepi.algebra.matrices import (
    Matrix,
    blocks,
    characteristic_polynomial,
    determinant,
    solve_linear,
    submatrix,
    transposed,
)
from symepi.algebra.rational import Rat
from symepi.algebra.ring import NotAlgebraic, Ring
from symepi.dynamics.naming import Abbreviations, Writer
from symepi.dynamics.plane import Plane
from symepi.dynamics.spectrum import Spectrum
from symepi.dynamics.system import Face, System, derivatives
from symepi.model.records import endemic
from symepi.theorems.routh_hurwitz import compared

METHOD = "the second-moment equations"


@dataclass(frozen=True, eq=False)
class MomentBlock:
    """The drift and the slopes of the noise, for states that all act on one another."""

    drift: Matrix
    slopes: list[Matrix]

    def of_drift(self) -> Iterator[Rat]:
        """Positive iff the drift is stable, which mean-square stability implies."""
        return lienard_chipart(characteristic_polynomial(self.drift))

    def of_noise(self) -> Iterator[Rat]:
        """Where the drift is stable, these are defined, and all positive iff the second moments decay."""
        pairs = [_rank_one(slope) for slope in self.slopes]
        if len(self.drift) == 1 or None in pairs:
            yield from characteristic_polynomial(self._operator(self.slopes))[1:] if self.slopes else ()
            return
        cells, zero = self._cells, self.drift[0][0] * 0
        sources = [[-u[i] * u[j] for u, _ in filter(None, pairs)] for i, j in cells]
        moments = solve_linear(self._operator([]), sources) if pairs else []
        losses = [
            [
                int(k == m)
                - sum((v[i] * v[j] * (1 + (i != j)) * moments[n][m] for n, (i, j) in enumerate(cells)), zero)
                for m in range(len(pairs))
            ]
            for k, (_, v) in enumerate(filter(None, pairs))
        ]
        yield from (determinant(submatrix(losses, range(size + 1))) for size in range(len(pairs)))

    @property
    def _cells(self) -> list[tuple[int, int]]:
        return [(i, j) for i in range(len(self.drift)) for j in range(i + 1)]

    def _operator(self, slopes: Sequence[Matrix]) -> Matrix:
        """On the lower triangle of a symmetric matrix."""
        J = self.drift

        def entry(i: int, j: int, a: int, b: int) -> Rat:
            return sum((G[i][a] * G[j][b] for G in slopes), J[i][a] * int(j == b) + J[j][b] * int(i == a))

        return [
            [entry(i, j, a, b) + (entry(i, j, b, a) if a != b else 0) for a, b in self._cells] for i, j in self._cells
        ]


def _rank_one(slope: Matrix) -> tuple[list[Rat], list[Rat]] | None:
    """(u, v) with slope = u v^T, where the rows, or the columns, are constant multiples of one."""
    for turned, rows in enumerate((slope, transposed(slope))):
        first = next(row for row in rows if any(row))
        k = next(k for k, entry in enumerate(first) if entry)
        weights = [row[k] / first[k] for row in rows]
        if all(w.is_constant and row == [w * e for e in first] for w, row in zip(weights, rows, strict=True)):
            return (first, weights) if turned else (weights, first)
    return None


def noise_of(system: System, at_endemic: bool) -> tuple[list[sp.Matrix], list[sp.Matrix]]:
    """For each Wiener process, its coefficients and their slopes. Away from the endemic point, endemic(S) stays."""
    model = system.dynamics.model
    held = {call: sp.Dummy() for call in model.diffusion.atoms(endemic)}
    back = {dummy: call.args[0] if at_endemic else call for call, dummy in held.items()}
    rows = model.diffusion.xreplace(held).extract(
        [model.states.index(s) for s in system.states], range(len(model.noise))
    )
    columns = [rows.col(k) for k in range(rows.cols)]
    slopes = [derivatives(list(column), system.states) for column in columns]
    return [column.xreplace(back) for column in columns], [slope.xreplace(back) for slope in slopes]


def noise_at(system: System, face: Face, take: Callable[[sp.Expr], Rat]) -> list[Rat]:
    """The coefficients of the noise at an equilibrium of the drift. It is one of the SDE iff they are all 0."""
    return [take(entry) for column in noise_of(system, face.name == "endemic")[0] for entry in column]


def moment_blocks(
    system: System, jacobian: sp.MatrixBase, at_endemic: bool, take: Callable[[sp.Expr], Rat]
) -> list[MomentBlock]:
    """Within the plane of the totals, which the noise keeps to. `take` gives a formula's value at the point."""
    drift, *slopes = (
        [[take(e) for e in row] for row in m.tolist()] for m in (jacobian, *noise_of(system, at_endemic)[1])
    )
    drift, *slopes = map(Plane(system, drift).restricted, (drift, *slopes))
    links = [[int(any(m[i][j] for m in (drift, *slopes))) for j in range(len(drift))] for i in range(len(drift))]
    parts = ([submatrix(matrix, block) for matrix in (drift, *slopes)] for block in blocks(links))
    return [MomentBlock(own, [slope for slope in noise if any(map(any, slope))]) for own, *noise in parts]


def condition(found: Sequence[MomentBlock]) -> Formula:
    """That the second moments decay."""
    parts: list[Formula] = []
    for block in found:
        parts += [has_sign(quantity, POSITIVE) for quantity in block.of_drift()]
        if any(part is False for part in parts):  # the gains need not be defined
            return False
        parts += [has_sign(quantity, POSITIVE) for quantity in block.of_noise()]
    return every(*parts)


def noise_condition(spectrum: Spectrum, names: Abbreviations) -> sp.Basic | None:
    """What mean-square stability asks where the drift is stable. None unless the noise vanishes and is smooth."""
    equilibrium, at_endemic = spectrum.equilibrium, spectrum.equilibrium.face.name == "endemic"
    try:
        if any(
            size and equilibrium.signs(size) != ZERO
            for size in noise_at(equilibrium.system, equilibrium.face, equilibrium.face.rat)
        ):
            return None
        found = moment_blocks(equilibrium.system, equilibrium.face.piece.jacobian, at_endemic, equilibrium.face.rat)
    except (ZeroDivisionError, NotAlgebraic):
        return None
    try:
        return sp.And(*(part for block in found for part in _written(block, spectrum, names)))
    except ZeroDivisionError:  # the drift is never stable
        return sp.false


def _written(block: MomentBlock, spectrum: Spectrum, names: Abbreviations) -> list[sp.Basic]:
    """In the entries of the Jacobian, the long ones by name. The drift's own conditions clear the denominators."""
    if not block.slopes:
        return []
    if len(block.drift) == 1:
        noise = sp.Add(*(spectrum.written(slope[0][0]) ** 2 for slope in block.slopes))
        return [compared(-2 * spectrum.written(block.drift[0][0]) - noise, ">")]
    values = [e for matrix in (block.drift, *block.slopes) for row in matrix for e in row if not e.is_constant]
    signs = spectrum.equilibrium.signs
    upright = (e if e.num.leading_coefficient() > 0 else -e for e in values)  # so that e and -e get one name
    sizes = [-e if signs(e) == NEGATIVE else e for e in dict.fromkeys(upright)]
    symbols = [sp.Dummy() for _ in sizes]
    ring = Ring(symbols, real=[s for s, e in zip(symbols, sizes, strict=True) if signs(e) != POSITIVE])

    def lifted(e: Rat) -> Rat:
        if e.is_constant:
            return ring.one * e.constant()
        return ring.gen(sizes.index(e)) if e in sizes else -ring.gen(sizes.index(-e))

    drift, *slopes = ([[lifted(e) for e in row] for row in matrix] for matrix in (block.drift, *block.slopes))
    own = MomentBlock(drift, slopes)
    known = (*own.of_drift(), *characteristic_polynomial(drift))
    chart = Chart(ring.orthant, every(*(has_sign(q, POSITIVE) for q in known))).tidied()
    chart = Chart(ring.orthant, chart.pending) if not chart.steps else Chart(ring.orthant)
    formula = chart.simplified(every(*(has_sign(quantity, POSITIVE) for quantity in own.of_noise())))
    written = Writer.plain(ring).condition(formula)
    diagonal = {sign * row[i] for i, row in enumerate(block.drift) for sign in (1, -1)}
    meanings = {
        symbol: names.if_long(spectrum.written(e, None if e in diagonal else -1), 3, "m")
        for symbol, e in zip(symbols, sizes, strict=True)
        if written.has(symbol)
    }
    return [written.xreplace(meanings)]
