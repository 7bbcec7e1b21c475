"""The positive solutions of a system with parameters: split, then eliminate.

Each equation is factored, factors that cannot vanish are dropped, and the system splits on those that can. An unknown
that occurs linearly is eliminated; where none does, Euclid's algorithm lowers a degree until one does. What is left is
at most one equation in one unknown. Solutions that exist only where some polynomial in the parameters vanishes are
left out.
"""

import random
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from symepi.algebra.logic import POSITIVE, ZERO, Formula, every, has_sign, literals
from symepi.algebra.polynomials import Poly, coefficients, degree, factors, pseudo_remainder, variables
from symepi.algebra.prover import Region
from symepi.algebra.rational import Rat, linear_solution
from symepi.algebra.ring import Ring
from symepi.budget import LimitReached, Price, charge
from symepi.budget.limits import MOST_SOLVED_BITS


class Unsolved(Exception):
    """The system does not come down to one equation in one unknown."""


@dataclass(frozen=True)
class Branch:
    """Solutions: `values` in terms of the `free` unknowns, or of `unknown` at each real zero of `equation`.

    They are solutions wherever they are defined and `conditions` holds; they may still fail to be positive.
    """

    values: Mapping[int, Rat]
    unknown: int | None = None
    equation: Poly | None = None
    free: tuple[int, ...] = ()
    conditions: Formula = True

    def is_transcendental(self, ring: Ring) -> bool:
        """Whether the unknown stands inside an atom of the equation."""
        atoms = variables(self.equation) & ring.atoms.keys() if self.unknown is not None else ()
        return any(self.unknown in ring.depends(ring.gen(atom)) for atom in atoms)


@dataclass
class Genericity:
    """The branches hold every solution wherever none of `unless_zero` vanishes, if the elimination `is_exact`.

    It is not where a case was ruled out for general values alone, without saying which are special.
    """

    unless_zero: list[Poly] = field(default_factory=list)
    is_exact: bool = True


@dataclass(frozen=True)
class _Task:
    equations: tuple[Poly, ...]
    values: Mapping[int, Rat] = field(default_factory=dict)
    nonzero: tuple[Poly, ...] = ()  # irreducible
    conditions: tuple[Rat, ...] = ()  # positive
    late: tuple[Poly, ...] = ()  # equations that are not yet to be used
    flat: tuple[Poly, ...] = ()  # in the parameters alone, and taken to be 0


def solve(
    equations: Sequence[Rat],
    unknowns: Collection[int],
    region: Region,
    nonzero: Sequence[Rat] = (),
    keep: Sequence[int] = (),
    late: Sequence[Rat] = (),
    genericity: Genericity | None = None,
) -> list[Branch]:
    """Disjoint branches that hold every solution in the region.

    The unknowns in `keep` are eliminated last, and the equations in `late` are used once only those are left.
    `genericity` is filled in.
    """
    solver = _Solver(frozenset(unknowns), region, tuple(keep), genericity or Genericity())
    known = [
        p for value in (*nonzero, *(Rat(e.den) for e in (*equations, *late))) for p in solver.live_factors(value.num)
    ]
    task = _Task(tuple(e.num for e in equations), nonzero=tuple(known), late=tuple(e.num for e in late))
    return list(solver.branches(task))


@dataclass(frozen=True)
class _Solver:
    unknowns: frozenset[int]
    region: Region
    keep: tuple[int, ...]
    genericity: Genericity
    signed: bool = True  # whether signs may rule out a solution

    def held(self, p: Poly) -> frozenset[int]:
        return self.region.ring.depends(Rat(p)) & self.unknowns

    def inside_atoms(self, p: Poly) -> frozenset[int]:
        ring = self.region.ring
        return frozenset().union(*(ring.depends(ring.gen(v)) for v in variables(p) & ring.atoms.keys())) & self.unknowns

    def live_factors(self, p: Poly) -> list[Poly]:
        """The factors that can vanish for more than special values of the parameters."""
        if self.signed and len(self.region.orthant.plain_signs(p)) == 1:
            return []
        found = [f for f, _ in factors(p)[1] if self.held(f)]
        if not self.signed:
            return [f for f in found if len(f) > 1 or not self.region.orthant.never_zero(f)]
        orthant = self.region.orthant
        inner = orthant.where(dict.fromkeys(orthant.nonnegative - self.region.ring.atoms.keys(), POSITIVE))
        return [f for f in found if not inner.never_zero(f) and 0 in self.region.signs(Rat(f))]

    def vanishing_factors(self, p: Poly) -> list[Poly]:
        """The live factors of what may be 0. The others are taken not to be, and those that can be are noted."""
        live = self.live_factors(p)
        if self.signed and len(self.region.orthant.plain_signs(p)) > 1:
            noted = self.genericity.unless_zero
            noted += [f for f, _ in factors(p)[1] if f not in (*live, *noted) and not self.region.orthant.never_zero(f)]
        return live

    def is_identity(self, p: Poly) -> bool:
        """Whether p is 0 for all values, if only by a relation between the parameters or their atoms."""
        if p.is_zero() or self.region.ring.cancels_exactly(p):
            return True
        return (
            self.signed
            and self.region.has_equations
            and any(not self.held(f) and self.region.signs(Rat(f)) == ZERO for f, _ in factors(p)[1])
        )

    def is_tied(self, task: _Task) -> bool:
        """Whether the coefficients may satisfy an equation, so that their variables are not independent."""
        assumed = (variables(part.poly) for part in literals(self.region.constraints) if part.signs == ZERO)
        constant = (v for v in self.region.ring.atoms if not self.held(self.region.ring.gen(v).num))
        tied = frozenset(constant).union(*assumed)
        return self.signed and any(variables(e) & tied for e in task.equations)

    def is_flat(self, p: Poly) -> bool:
        """Whether p holds no unknown and is 0 in a whole case of its abs, min or max, as max(0, a - b) is."""
        if not self.signed or self.held(p) or self.is_identity(p):
            return False
        ring, cases = self.region.ring, [Rat(p)]
        for variable in sorted(ring.depends(Rat(p)) & ring.atoms.keys(), reverse=True):
            kind, arguments = ring.atoms[variable].kind, ring.atoms[variable].arguments
            if kind in ("abs", "min", "max"):
                choices = (arguments[0], -arguments[0]) if kind == "abs" else arguments
                cases = [Rat(case.replace(variable, choice).num) for case in cases for choice in choices]
        return not all(cases)

    def branches(self, task: _Task) -> Iterator[Branch]:
        charge(Price.STEP)
        if any(
            len(e) > 30 and len(e) * int(e.leading_coefficient()).bit_length() > MOST_SOLVED_BITS
            for e in task.equations
        ):
            raise LimitReached  # the prices count terms, and say nothing of such coefficients
        split: list[list[Poly]] = []
        kinked = (e for e in task.equations if variables(e) & self.region.ring.atoms.keys())
        for flat in [f for e in kinked for f, _ in factors(e)[1] if self.is_flat(f)][:1]:
            rest = tuple(e for e in task.equations if not (e % flat).is_zero())
            yield from self.branches(replace(task, equations=rest, flat=(*task.flat, flat)))
        for equation in (e for e in task.equations if not self.is_identity(e)):
            if not (live := [f for f in self.vanishing_factors(equation) if f not in task.nonzero]):
                return
            if live not in split:
                split.append(live)
        whole = [live[0] for live in split if len(live) == 1]
        if choices := [live for live in split if len(live) > 1 and not any(f in whole for f in live)]:
            choice = min(choices, key=len)
            others = [*whole, *(_multiplied(live) for live in choices if live is not choice)]
            for k, factor in enumerate(choice):
                yield from self.branches(
                    replace(task, equations=(*others, factor), nonzero=(*task.nonzero, *choice[:k]))
                )
        else:
            yield from self.eliminated(replace(task, equations=tuple(whole)))

    def eliminated(self, task: _Task) -> Iterator[Branch]:
        """Go on with irreducible equations."""
        held = [self.held(e) for e in task.equations]
        for k, unknowns in enumerate(() if self.is_tied(task) else held):
            if len(unknowns) == 1 and not self.inside_atoms(task.equations[k]):
                twins = (j for j in range(k) if held[j] == unknowns and not self.inside_atoms(task.equations[j]))
                if any(True for _ in twins):
                    self.genericity.is_exact = False
                    return  # two irreducible polynomials in one unknown share no root
        pivots = [(e, v) for e, us in zip(task.equations, held, strict=True) for v in us - self.inside_atoms(e)]
        linear = [(e, v) for e, v in pivots if degree(e, v) == 1]
        alone = [(e, v) for e, v in linear if len(self.held(e)) == 1]
        if task.late:
            if early := [(e, v) for e, v in linear if v not in self.keep]:
                yield from self.by_pivot(task, *min(early, key=lambda choice: self.cost(task, *choice)))
            else:
                yield from self.branches(replace(task, equations=task.equations + task.late, late=()))
        elif choices := alone or [(e, v) for e, v in linear if v not in self.keep[:1]]:
            yield from self.by_pivot(task, *min(choices, key=lambda choice: self.cost(task, *choice)))
        elif inverted := self.atom_inverted(task):
            yield from self.branches(inverted)
        elif shared := [(e, v) for e, v in pivots if v not in self.keep[:1] and self.reducible(task, e, v)]:
            yield from self.by_pivot(task, *min(shared, key=lambda choice: self.cost(task, *choice)))
        elif linear:
            yield from self.by_pivot(task, *min(linear, key=lambda choice: self.cost(task, *choice)))
        else:
            yield from self.finished(task)

    def reducible(self, task: _Task, pivot: Poly, unknown: int) -> bool:
        return any(e is not pivot and degree(e, unknown) >= degree(pivot, unknown) for e in task.equations)

    def cost(self, task: _Task, pivot: Poly, unknown: int) -> tuple[float, ...]:
        lead = coefficients(pivot, unknown)[-1]
        doubtful = len(self.region.orthant.plain_signs(lead)) > 1
        buried = any(unknown in self.inside_atoms(e) for e in task.equations)
        growth = sum(max(degree(e, unknown), 0) for e in task.equations) * len(pivot)
        nonlinear = bool(self.held(lead))
        order = degree(pivot, unknown)
        return order, buried, nonlinear and doubtful, nonlinear, unknown in self.keep, doubtful, growth, unknown

    def by_pivot(self, task: _Task, pivot: Poly, unknown: int) -> Iterator[Branch]:
        """Take the unknown out of the other equations, or lower its degree; then the case of a vanishing lead."""
        others = tuple(e for e in task.equations if e is not pivot)
        lead = coefficients(pivot, unknown)[-1]
        doubtful = [f for f in self.vanishing_factors(lead) if f not in task.nonzero]
        main = replace(task, nonzero=(*task.nonzero, *doubtful))
        if degree(pivot, unknown) > 1:
            reduced = tuple(pseudo_remainder(e, pivot, unknown) for e in others)
            yield from self.branches(replace(main, equations=(pivot, *reduced)))
        elif following := self.assigned(replace(main, equations=others), unknown, linear_solution(pivot, unknown)):
            yield from self.branches(following)
        if doubtful:
            tail = pivot - lead * pivot.context().gen(unknown) ** degree(pivot, unknown)
            side = replace(task, equations=(*others, tail, _multiplied(doubtful)))
            if self.empty_at_random_values(replace(side, equations=side.equations + side.late, late=())):
                self.genericity.is_exact = False
            else:
                yield from self.branches(side)

    def assigned(self, task: _Task, unknown: int, value: Rat) -> _Task | None:
        """The task with the unknown's value put in; None if that shows it to have no solution."""

        def changed(old: Rat) -> Rat:
            return self.region.ring.substitute(old, {unknown: value})

        try:
            values = {v: changed(old) for v, old in task.values.items()} | {unknown: value}
            nonzero = [changed(Rat(p)).num for p in task.nonzero]
            equations = tuple(changed(Rat(e)).num for e in task.equations)
            late = tuple(changed(Rat(e)).num for e in task.late)
            conditions = tuple(map(changed, task.conditions))
        except ZeroDivisionError:
            return None
        positive = [new for v, new in values.items() if new is not task.values.get(v) and self.is_positive(v)]
        nonzero += [new.num for new in positive]
        if any(p.is_zero() for p in nonzero):
            return None
        if self.signed and any(1 not in self.region.signs(new) for new in positive):
            return None
        live = tuple(f for p in nonzero for f in self.live_factors(p))
        return _Task(equations, values, live, conditions, late, task.flat)

    def is_positive(self, unknown: int) -> bool:
        return self.region.orthant.of(unknown) == POSITIVE

    def atom_inverted(self, task: _Task) -> _Task | None:
        """Where an equation gives an atom a value that holds no unknown, the same of the atom's argument."""
        ring = self.region.ring
        for equation in task.equations:
            varying = [v for v in variables(equation) if ring.depends(ring.gen(v)) & self.unknowns]
            if len(varying) != 1 or varying[0] not in ring.atoms or degree(equation, varying[0]) != 1:
                continue
            atom, value = ring.atoms[varying[0]], linear_solution(equation, varying[0])
            if atom.kind == "log":
                inverse, conditions = ring.apply("exp", value), task.conditions
            elif atom.kind == "exp" and value:
                inverse, conditions = ring.apply("log", value), (*task.conditions, value)
            elif atom.kind == "pow" and not ring.depends(atom.arguments[1]) & self.unknowns:
                inverse = ring.apply("pow", value, 1 / atom.arguments[1]) if value else value
                conditions = (*task.conditions, value) if value else task.conditions
                exponent = atom.arguments[1]
                needed = exponent**2 if value else exponent  # u^0 is 1 for every u, and only a positive power is 0
                if self.region.signs(needed) != POSITIVE:
                    conditions += (needed,)
            else:
                continue
            rest = (e for e in task.equations if e is not equation)
            self.genericity.is_exact = False
            return replace(task, equations=(*rest, (atom.arguments[0] - inverse).num), conditions=conditions)
        return None

    def empty_at_random_values(self, task: _Task) -> bool:
        """Whether the task has no solution, even a complex one, at large random values of the parameters.

        That spares the elimination with symbols, which is costly for a system with more equations than unknowns. By
        the Schwartz-Zippel lemma the chance that such values are special is of the order of 10^-15.
        """
        present = frozenset().union(*map(variables, (*task.equations, *task.nonzero)))
        if not self.signed or present <= self.unknowns or any(map(self.inside_atoms, task.equations)):
            return False
        if self.is_tied(task):
            return False
        rng = random.Random(len(present))
        numbers = {v: rng.getrandbits(60) for v in sorted(present - self.unknowns)}
        solver = replace(self, signed=False, genericity=Genericity())
        usable = (p for p in task.nonzero if not self.inside_atoms(p))
        nonzero = tuple(f for p in usable for f in solver.live_factors(p.subs(numbers)))
        try:
            return not any(solver.branches(_Task(tuple(e.subs(numbers) for e in task.equations), nonzero=nonzero)))
        except Unsolved:
            return False

    def finished(self, task: _Task) -> Iterator[Branch]:
        left = sorted(self.unknowns - task.values.keys())
        values = {v: self.region.ring.gen(v) for v in left} | dict(task.values)
        conditions = every(*(has_sign(value, POSITIVE) for value in task.conditions))
        conditions = every(conditions, *(has_sign(Rat(p), ZERO) for p in task.flat))
        if not task.equations:
            yield Branch(values, free=tuple(left), conditions=conditions)
        elif len(task.equations) == 1:
            held = self.held(task.equations[0])
            unknown = next(v for v in (*self.keep, *left) if v in held)
            yield Branch(values, unknown, task.equations[0], tuple(v for v in left if v != unknown), conditions)
        else:
            raise Unsolved


def _multiplied(parts: Sequence[Poly]) -> Poly:
    first, *rest = parts
    return first * _multiplied(rest) if rest else first
