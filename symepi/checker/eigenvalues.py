"""The words about eigenvalues: decided at given numbers, and else turned into inequalities that they imply."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

from symepi.checker.intervals import Interval
from symepi.checker.limits import BeyondChecker, require
from symepi.checker.logic import (
    ABOVE,
    BELOW,
    NIL,
    NOT_ABOVE,
    NOT_BELOW,
    EigenvalueTest,
    Rows,
    SignSet,
    SignTest,
    Test,
    all_of,
    any_of,
    join,
    opposite,
)
from symepi.checker.matrices import EIGENVALUE, characteristic, determinant, diagonal_blocks, minor, monic, shifted
from symepi.checker.quotients import Quotient
from symepi.checker.world import World

SPECTRAL_WORDS = ("stable", "unstable", "source", "saddle", "nonhyperbolic", "mean_square_stable")
CRITERIA = ("roots", "minors", "dominance")
HURWITZ = "the Routh-Hurwitz theorem (Gantmacher 1959, chapter XV)"
M_MATRIX = "the leading minors of an M-matrix are positive (Berman and Plemmons 1994, chapter 6)"
DOMINANCE = "Taussky's theorem on diagonal dominance, as in Hethcote and Thieme (1985)"
MOMENTS = "the second moments of a linear SDE keep the positive semidefinite cone (Damm 2004; Willems 1973)"
SignsOf = Callable[[Quotient], SignSet]
Truths = tuple[Test, Test]  # what holds where something is true, and what holds where it is false


def implied(word: EigenvalueTest, criterion: str, world: World, signs: SignsOf) -> Test:
    """What holds wherever the word has its truth; exactly that at given numbers. `signs` tells what is known."""
    require(criterion in CRITERIA, f"there is no criterion {criterion}")
    jacobian, (point,), *slopes = word.matrices
    if word.word == "mean_square_stable":
        world.cited.add(MOMENTS)
        decays = (
            _moments_decay(world, *(minor(m, b) for m in (jacobian, *slopes)))
            for b in diagonal_blocks(jacobian, *slopes)
        )
        return all_of(*decays) if word.truth else opposite(all_of(*decays))
    groups: list[_Counted | _ByMinors | _ByHurwitz] = []
    for block in diagonal_blocks(jacobian):
        groups += _groups(minor(jacobian, block), [point[i] for i in block], word.discrete, criterion, world, signs)

    def says(name: str, truth: bool) -> Test:
        if name == "saddle":
            return join(truth, *(says(other, not truth) for other in ("stable", "source", "nonhyperbolic")))
        is_of_all = name in ("stable", "source")
        return join(is_of_all == truth, *(getattr(group, name)[not truth] for group in groups))

    return says(word.word, word.truth)


def _test(world: World, value: Quotient, signs: SignSet) -> Test:
    """The steps of a proof may have changed the variables, so the signs that these began with are of no use."""
    return world.test(value, signs) if world.is_number(value) else SignTest(value, signs)


def _exactly(test: Test) -> Truths:
    return test, opposite(test)


class _Counted:
    """Eigenvalues of which it is known how many lie inside, on the border and outside."""

    def __init__(self, inside: int, border: int, outside: int) -> None:
        self.stable, self.source = _exactly(not border and not outside), _exactly(not border and not inside)
        self.unstable, self.nonhyperbolic = _exactly(outside > 0), _exactly(border > 0)


class _ByMinors:
    """A block with a real dominant eigenvalue. The least minor of a stable one is that of the whole."""

    def __init__(self, minors: Sequence[Quotient], world: World) -> None:
        self.stable = _exactly(all_of(*(_test(world, m, ABOVE) for m in minors)))
        unstable = any_of(*(_test(world, m, NOT_ABOVE) for m in minors[:-1]), _test(world, minors[-1], BELOW))
        self.unstable = (unstable, all_of(*(_test(world, m, NOT_BELOW) for m in minors)))
        self.source, self.nonhyperbolic = (unstable, True), (self.stable[1], any_of(self.stable[0], unstable))


class _ByHurwitz:
    """The roots of a polynomial against the imaginary axis. A first coefficient of 0 is a root on the border."""

    def __init__(self, coefficients: Sequence[Quotient], world: World, jury: Sequence[Quotient] = ()) -> None:
        """`jury` has quantities that are, like Hurwitz's, all positive just where the roots lie inside."""
        self.h, self.world, self.jury = coefficients, world, jury

    def _all(self, values: Sequence[Quotient], signs: SignSet) -> Test:
        return all_of(*(_test(self.world, value, signs) for value in values))

    @cached_property
    def _determinants(self) -> list[Quotient]:
        return list(_hurwitz_determinants(self.h))

    @cached_property
    def stable(self) -> Truths:
        """By Lienard and Chipart, every other coefficient and every other determinant is enough."""
        few = [self.h[0], self.h[1], *self.h[:0:-2], *self._determinants]
        fails = all_of(*(opposite(self._all(each, ABOVE)) for each in (few, self.jury) if each))
        return self._all([*self.h, *self._determinants, *self.jury], ABOVE), fails

    @cached_property
    def source(self) -> Truths:
        mirrored = [c * (-1) ** k for k, c in enumerate(self.h)]
        determinants = [d * self.h[0] ** (len(self.h) % 2) for d in _hurwitz_determinants(mirrored)]
        return _exactly(self._all([*(c * self.h[0] for c in mirrored), *determinants], ABOVE))

    @cached_property
    def unstable(self) -> Truths:
        """With no root outside, the conditions for stability hold with equality allowed. Up to degree 3 that is all."""
        closed = self._all([*self.h, *self._determinants], NOT_BELOW)
        return opposite(closed) if len(self.h) <= 4 else self.stable[1], closed

    @cached_property
    def nonhyperbolic(self) -> Truths:
        """By Orlando's formula, the last determinant is 0 iff two roots add up to 0."""
        h, test = self.h, partial(_test, self.world)
        at_ends = any_of(test(h[0], NIL), test(h[-1], NIL))
        if len(h) == 2:
            return _exactly(at_ends)
        mirrored = test(self._determinants[-1] if len(h) > 3 else h[1], NIL)
        if len(h) <= 4:
            return _exactly(any_of(at_ends, all_of(mirrored, test(h[0] * h[2], ABOVE))))
        return all_of(any_of(at_ends, mirrored), self.stable[1]), opposite(at_ends)


def _hurwitz_determinants(h: Sequence[Quotient]) -> Iterator[Quotient]:
    """Those of the orders n - 1, n - 3, ... down to 2 or 3, the smallest first."""
    order, zero = len(h) - 1, h[0] * 0
    for size in range(3 - order % 2, order, 2):
        yield determinant(
            [[h[k] if 0 <= (k := 2 * j - i + 1) <= order else zero for j in range(size)] for i in range(size)]
        )


def _groups(
    block: Rows, point: list[Quotient], discrete: bool, criterion: str, world: World, signs: SignsOf
) -> Iterator[_Counted | _ByMinors | _ByHurwitz]:
    size, algebra = len(block), world.algebra
    if criterion == "dominance" and not discrete and _is_dominant(block, point, signs):
        world.cited.add(DOMINANCE)
        yield _Counted(size, 0, 0)
        return
    entries = [e for i, row in enumerate(block) for j, e in enumerate(row) if discrete or i != j]
    if criterion != "roots" and size > 2 - discrete and all(signs(e) <= NOT_BELOW for e in entries):
        world.cited.add(M_MATRIX)
        # New infections enter the first states, so the minors without those are mostly plain.
        loss = shifted(block, algebra.number(int(discrete)))
        yield _ByMinors([determinant(minor(loss, range(k, size))) for k in reversed(range(size))], world)
        return
    for factor, power in characteristic(block).split().factors.items():
        if algebra.index(EIGENVALUE) in factor.variables:
            require(power > 0, "a characteristic polynomial has a pole")
            polynomial = monic(algebra.of(factor))
            world.cited |= {HURWITZ} if len(polynomial) > 2 else set()
            h = _to_half_plane(polynomial) if discrete else polynomial
            if world.is_number(*h):
                yield _Counted(*_root_counts(h, world))
            else:
                yield _ByHurwitz(h, world, [h[0], h[3], *_inners(*polynomial[1:])] if discrete and len(h) == 4 else ())


def _inners(c1: Quotient, c2: Quotient, c3: Quotient) -> list[Quotient]:
    """Jury's for a cubic, which papers state as |c2 - c1*c3| < 1 - c3^2."""
    return [(c2 - c1 * c3) * sign - c3**2 + 1 for sign in (1, -1)]


def _to_half_plane(p: Sequence[Quotient]) -> list[Quotient]:
    """(w - 1)^n p((w + 1)/(w - 1)), whose roots lie left of the axis where those of p lie in the unit disc."""
    n = len(p) - 1

    def weight(k: int, m: int) -> int:
        return sum(math.comb(n - k, m - i) * math.comb(k, i) * (-1) ** i for i in range(m + 1))

    return [p[0].algebra.sum(c * weight(k, m) for k, c in enumerate(p)) for m in range(n + 1)]


def _root_counts(h: Sequence[Quotient], world: World) -> tuple[int, int, int]:
    """In intervals if those tell, and else exactly."""

    def interval_sign(x: Interval) -> int:
        if x.sign is None:
            raise BeyondChecker("a number cannot be told from 0")
        return x.sign

    with suppress(BeyondChecker):
        return _by_cauchy_index([world.interval(c) for c in h], interval_sign)
    return _by_cauchy_index(list(h), world.sign)


def _by_cauchy_index(h: list[Any], sign: Callable[[Any], int]) -> tuple[int, int, int]:
    """The roots that lie left of the axis outnumber those on its right by the Cauchy index of h(iy)'s two parts."""

    def trimmed(p: list[Any]) -> list[Any]:
        return p[next((k for k, c in enumerate(p) if sign(c)), len(p)) :]

    def sturm(f: list[Any], g: list[Any]) -> tuple[int, list[Any]]:
        """The index of g/f over the real line, and their greatest common divisor."""
        index = 0
        while g:
            index += sign(f[0]) * sign(g[0]) * ((len(f) - len(g)) % 2)
            while len(f) >= len(g):
                f = [a - f[0] / g[0] * b for a, b in zip(f[1:], g[1:], strict=False)] + f[len(g) :]
            f, g = g, trimmed([-c for c in f])
        return index, f

    order, h = len(h) - 1, trimmed(h)
    even, odd = ([c * (-1) ** (k // 2) * int(k % 2 == parity) for k, c in enumerate(h)] for parity in (0, 1))
    excess, mirrored = sturm(even, trimmed(odd))
    border = order + 1 - len(h)
    while len(mirrored) > 1:  # its real roots are those on the axis, counted once in each turn
        distinct, mirrored = sturm(mirrored, [c * (len(mirrored) - 1 - k) for k, c in enumerate(mirrored[:-1])])
        border += distinct
    return (order - border + excess) // 2, border, (order - border - excess) // 2


def _moments_decay(world: World, drift: Rows, *slopes: Rows) -> Test:
    """X' = J X + X J^T + sum of G X G^T has a real dominant eigenvalue, so the signs of its coefficients decide.

    Where each G has rank one, the gains from noise to noise form a non-negative matrix K. Then J has to be stable, and
    the leading minors of 1 - K positive. They are the determinants of the operators with the first few G, over J's own.
    """
    size, slopes = len(drift), tuple(G for G in slopes if any(map(any, G)))
    cells = [(i, j) for i in range(size) for j in range(i + 1)]

    def operator(noises: Sequence[Rows]) -> Rows:
        def effect(i: int, j: int, a: int, b: int) -> Quotient:
            spread = (G[i][a] * G[j][b] for G in noises)
            return world.algebra.sum([drift[i][a] * int(j == b), drift[j][b] * int(i == a), *spread])

        return [[effect(i, j, a, b) + effect(i, j, b, a) * int(a != b) for a, b in cells] for i, j in cells]

    if any(G[i][a] * G[j][b] - G[i][b] * G[j][a] for G in slopes for i, j in cells for a, b in cells):
        return all_of(*(_test(world, c, ABOVE) for c in monic(characteristic(operator(slopes)))))
    minors = (determinant(shifted(operator(slopes[: k + 1]), drift[0][0] * 0)) for k in range(len(slopes)))
    return all_of(_ByHurwitz(monic(characteristic(drift)), world).stable[0], *(_test(world, m, ABOVE) for m in minors))


def _is_dominant(J: Rows, point: list[Quotient], signs: SignsOf) -> bool:
    """Whether z - J is nonsingular for Re z >= 0, by diagonal dominance with the point as weights.

    States s with a weight of 0 decay and are not coupled with each other. Taking them out subtracts
    c/(z + a) from an entry, with a = -J_ss and c = -J_is*J_sj >= 0. That lies in the disc over [0, c/a]. So it adds to
    the real part of the diagonal, and an entry J_ij off it keeps within J_ij in modulus if these c/a add up to 2*J_ij
    at most.
    """
    algebra, kept = J[0][0].algebra, [i for i, weight in enumerate(point) if weight]
    others = [s for s in range(len(J)) if s not in kept]
    if any(signs(J[s][r]) != (BELOW if s == r else NIL) for s in others for r in others):
        return False
    strict = set()
    for i in kept:
        row = signs(algebra.sum(J[i][j] * point[j] for j in kept))
        if not row <= NOT_ABOVE or signs(point[i]) != ABOVE:
            return False
        strict |= {i} if row == BELOW else set()
        for j in kept:
            feedbacks = [J[i][s] * J[s][j] / J[s][s] for s in others]
            room = ABOVE if i == j else signs(J[i][j] * 2 - algebra.sum(feedbacks))
            if not all(known <= NOT_BELOW for known in (room, *map(signs, feedbacks))):
                return False
            strict |= {i} if room == ABOVE and ABOVE in map(signs, feedbacks) else set()
    for _ in kept:  # each row has to lead to one that is strictly dominant
        strict |= {i for i in kept if any(signs(J[i][j]) == ABOVE for j in strict - {i})}
    return len(strict) == len(kept)
