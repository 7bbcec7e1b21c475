"""A model at one place: whether it is at rest there, its Jacobian within the totals, and its next-generation matrix."""

import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property, reduce

from symepi.checker.calculus import NOUGHT, beside, difference, variable
from symepi.checker.declaration import Declaration
from symepi.checker.evaluation import Amount, Evaluation, real
from symepi.checker.limits import require
from symepi.checker.logic import ABOVE, NIL, NOT_ABOVE, NOT_BELOW, NOT_NIL, Rows, Test, all_of, any_of, opposite
from symepi.checker.matrices import EIGENVALUE, characteristic, determinant, diagonal_blocks, minor, monic
from symepi.checker.quotients import Quotient
from symepi.checker.syntax import Tree
from symepi.checker.world import World

PERRON = "the Perron-Frobenius theorem (Berman and Plemmons 1994, chapter 2)"
WITHOUT_DISEASE = ("disease-free", "trivial")


class Location(Evaluation):
    """`name` is that of the equilibrium that is meant, which has all the totals and leaves out what is set aside."""

    def __init__(self, model: Declaration, world: World, variables: Mapping[str, Amount], name: str | None) -> None:
        super().__init__(world, variables, Fraction(0))
        self.model, self.name = model, name
        self.states = model.resting if name else model.states
        self.totals = [(gap, state) for gap, state, is_declared in model.totals if name or is_declared]

    def word_value(self, node: Tree) -> Amount:
        return self.value(node.parts[0]) if node.kind == "held" and self.name == "endemic" else super().word_value(node)

    def is_zero(self, *formulas: Tree) -> Test:
        return all_of(*(all_of(z.defined, self.vanishes(z)) for z in map(self.value, formulas)))

    @property
    def is_in_totals(self) -> Test:
        return self.is_zero(*(gap for gap, _ in self.totals))

    def are(self, states: Sequence[str], signs: frozenset[int]) -> Test:
        return all_of(*(all_of(self.variables[s].defined, self.test(self.variables[s].re, signs)) for s in states))

    @property
    def is_at_rest(self) -> Test:
        if (is_feasible := self.are(self.states, NOT_BELOW)) is False:
            return False
        return all_of(is_feasible, self.is_zero(*map(self.model.change, self.states)), self.is_in_totals)

    @property
    def is_equilibrium(self) -> Test:
        """That this is a feasible equilibrium of its name."""
        model, leading = self.model, self.model.infected or self.states
        none, whole = self.are(leading, NIL), self.are(leading, ABOVE)
        named = {"trivial": self.are(self.states, NIL), "boundary": all_of(opposite(none), opposite(whole))}
        if model.infected:
            pins = (difference(variable(s), value) for s, value in model.pinned.items())
            is_pinned = self.name != "disease-free" or self.is_zero(*pins)
            named |= {"endemic": whole, "disease-free": all_of(none, opposite(named["trivial"]), is_pinned)}
        else:
            named["interior"] = whole
        require(self.name in named, f"the model has no equilibrium named {self.name}")
        return all_of(named[str(self.name)], self.is_at_rest)

    # The linearisation

    def slopes(self, formulas: Sequence[Tree], names: Sequence[str]) -> tuple[Rows, Test]:
        """With where they are all defined."""
        rows = [[self.real_value(beside(self.model.slope(f, name), f)) for name in names] for f in formulas]
        return [[z.re for z in row] for row in rows], all_of(*(z.defined for row in rows for z in row))

    @cached_property
    def _plane(self) -> tuple[list[int], Rows]:
        """The states that are kept, and the move of every state along the totals for a unit move of each of those."""
        laws, _ = self.slopes([gap for gap, _ in self.totals], self.states)
        zero, gone = self.undefined.re, [self.states.index(state) for _, state in self.totals]
        for k, pivot in reversed(list(enumerate(gone))):
            require(self.test(laws[k][pivot], NOT_NIL) is True, "a total does not give the state that it replaces")
            own = [weight / laws[k][pivot] for weight in laws[k]]
            laws = [
                own if m == k else [a - law[pivot] * b for a, b in zip(law, own, strict=True)]
                for m, law in enumerate(laws)
            ]
        kept = [i for i in range(len(self.states)) if i not in gone]
        return kept, [
            [-laws[gone.index(i)][j] if i in gone else zero + int(i == j) for i in range(len(self.states))]
            for j in kept
        ]

    def within_totals(self, formulas: Mapping[str, Tree]) -> tuple[Rows, Test]:
        """The slopes of a formula for each state, in the plane of the totals."""
        kept, moves = self._plane
        rows, defined = self.slopes([formulas.get(self.states[i], NOUGHT) for i in kept], self.states)
        return [
            [self.world.algebra.sum(a * b for a, b in zip(row, move, strict=True)) for move in moves] for row in rows
        ], defined

    @cached_property
    def jacobian(self) -> tuple[Rows, Test]:
        return self.within_totals(self.model.rhs)

    @property
    def point(self) -> list[Quotient]:
        """In the states of the Jacobian."""
        return [self.variables[self.states[i]].re for i in self._plane[0]]

    @cached_property
    def polynomials(self) -> list[Quotient]:
        """The characteristic ones of its blocks."""
        return [characteristic(minor(self.jacobian[0], block)) for block in diagonal_blocks(self.jacobian[0])]

    def coefficient(self, k: int) -> Amount:
        """Of the characteristic polynomial, from the leading 1."""
        require(0 <= k <= len(self.jacobian[0]), "the characteristic polynomial has no such coefficient")
        return real(monic(math.prod(self.polynomials[1:], start=self.polynomials[0]))[k], self.jacobian[1])

    def is_eigenvalue(self, z: Amount) -> Test:
        values = (reduce(lambda total, c: total * z + c, map(real, monic(p))) for p in self.polynomials)
        return any_of(*map(self.vanishes, values))

    def slope_at_rest(self, state: str, parameter: str) -> Amount:
        """By the implicit function theorem and Cramer's rule."""
        equations = [*(self.model.change(self.states[i]) for i in self._plane[0]), *(gap for gap, _ in self.totals)]
        rows, defined = self.slopes(equations, [*self.states, parameter])
        k, below = self.states.index(state), determinant([row[:-1] for row in rows])
        if (is_regular := all_of(defined, self.test(below, NOT_NIL))) is False:
            return self.undefined
        return real(determinant([[*row[:k], -row[-1], *row[k + 1 : -1]] for row in rows]) / below, is_regular)


class Threshold:
    """R0, the spectral radius of F V^-1, is the largest root of the polynomials det(x*V - F) of its blocks."""

    def __init__(self, here: Location) -> None:
        model, world = here.model, here.world
        point = {state: here.real_value(value) for state, value in model.free_of_infection.items()}
        self.place = place = Location(model, world, {**here.variables, **point}, "disease-free")
        self.has_point = place.are(list(point), NOT_BELOW)
        self.F, F_defined = place.slopes([model.new_infections[s] for s in model.infected], model.infected)
        growth, defined = place.slopes([model.change(s) for s in model.infected], model.infected)
        self.V = [[f - g for f, g in zip(*rows, strict=True)] for rows in zip(self.F, growth, strict=True)]
        self.blocks, self.world = diagonal_blocks(self.F, self.V), world
        self.takes_modulus = "abs(" in str(model.data["next_generation"].get("R0"))  # it adds cases, so only if asked
        self._is_smooth = all_of(self.has_point, F_defined, defined)
        self._determinants = [determinant(minor(self.V, block)) for block in self.blocks]
        self.defined = all_of(self._is_smooth, *(world.test(d, NOT_NIL) for d in self._determinants))

    @property
    def is_mostly_defined(self) -> Test:
        """As `defined`, but for the zeros of a determinant that is a polynomial other than 0: those are rare."""
        doubtful = (d for d in self._determinants if not d or not d.variables.isdisjoint(self.world.atoms))
        return all_of(self._is_smooth, *(self.world.test(d, NOT_NIL) for d in doubtful))

    @cached_property
    def _polynomials(self) -> list[list[Quotient]]:
        """From the leading 1, without the roots at 0."""
        x, found = self.world.algebra.variable(EIGENVALUE), []
        for block in self.blocks:
            polynomial = monic(determinant([[x * self.V[i][j] - self.F[i][j] for j in block] for i in block]))
            *first, last = polynomial[: max(k for k, c in enumerate(polynomial) if c) + 1]
            if self.takes_modulus and first and not any(first[1:]):  # x^n = a has the radius of x^n = |a|
                last = self.world.choice(self.world.test(last, NOT_ABOVE), last, -last)
            found.append([*first, last])
        return found

    def _taylor(self, level: Quotient) -> Iterator[list[Quotient]]:
        """For each block, the coefficients of its polynomial about the level, from the constant one."""
        for p in self._polynomials:
            n = len(p) - 1
            terms = (
                (c * math.comb(n - k, m) * level ** (n - k - m) for k, c in enumerate(p[: n - m + 1])) for m in range(n)
            )
            yield list(map(self.world.algebra.sum, terms))

    def is_below(self, level: Quotient, signs: frozenset[int]) -> Test:
        """R0 < level, or R0 <= level: no root has a larger real part than the radius, which is one of them."""
        return all_of(
            self.world.test(level, signs), *(self.world.test(c, signs) for p in self._taylor(level) for c in p)
        )

    def is_radius(self, level: Quotient) -> Test:
        reached = (self.world.test(p[0], NIL) for p in self._taylor(level) if p)
        return all_of(self.is_below(level, NOT_BELOW), any_of(self.world.test(level, NIL), *reached))

    @property
    def radius_is_a_root(self) -> Test:
        """It is one of x^n = a for a >= 0, and one of any matrix with no negative entry."""
        test, found = self.world.test, list[Test]()
        for block, p in zip(self.blocks, self._polynomials, strict=True):
            if not any(p[1:-1]):
                found += [test(c, NOT_ABOVE) for c in p[1:]]
                continue
            self.world.cited.add(PERRON)
            found += [test(self.F[i][j], NOT_BELOW) for i in block for j in block]
            found += [test(self.V[i][j], NOT_ABOVE) for i in block for j in block if i != j]
            found += [test(determinant(minor(self.V, block[: k + 1])), ABOVE) for k in range(len(block))]
        return all_of(*found)

    def is_wrong(self, here: Location) -> Test:
        """That the point is not at rest, or that R0 is defined and is not what the model says."""
        if self.has_point is False:
            return False
        failures = [all_of(self.has_point, opposite(self.place.is_at_rest))]
        if self.defined is not False:
            formulas = map(here.real_value, here.model.R0.parts)
            is_right = all_of(self.radius_is_a_root, *(all_of(z.defined, self.is_radius(z.re)) for z in formulas))
            failures.append(all_of(self.defined, opposite(is_right)))
        return any_of(*failures)
