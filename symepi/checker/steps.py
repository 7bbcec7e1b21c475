"""Proofs that some conditions never hold together. Each step makes a state that can be met if the last one could."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from symepi.checker.eigenvalues import implied
from symepi.checker.limits import Rejected, require, spend
from symepi.checker.logic import (
    ABOVE,
    ALL,
    BELOW,
    NIL,
    NOT_ABOVE,
    NOT_BELOW,
    SIGNS,
    EigenvalueTest,
    Junction,
    SignSet,
    SignTest,
    Test,
    all_of,
    any_of,
    opposite,
    product_signs,
    rewritten,
    sign_of,
    values_of,
)
from symepi.checker.matrices import EIGENVALUE
from symepi.checker.polynomials import Polynomial
from symepi.checker.quotients import Quotient, Substitution, horner
from symepi.checker.syntax import Tree, parse
from symepi.checker.world import World

Z3 = "z3"
MEANS = "the inequality of the arithmetic and geometric means"


class ProofState:
    """What is known: the signs of the variables, those of some polynomials, and `pending` conditions."""

    def __init__(
        self, world: World, variables: dict[int, SignSet], known: dict[Polynomial, SignSet], pending: Test
    ) -> None:
        self.world, self.variables, self.known, self.pending = world, dict(variables), dict(known), pending
        while self.pending is not False and self._learns():
            pass

    @property
    def is_absurd(self) -> bool:
        return self.pending is False

    def signs(self, value: Quotient) -> SignSet:
        return product_signs((sign_of(value), 1), *((signs, e) for _, e, signs in self._factors(value)))

    def _signs(self, p: Polynomial) -> SignSet:
        return self.world.plain(p, self.variables) & self.known.get(p, ALL)

    def _factors(self, value: Quotient) -> list[tuple[Polynomial, int, SignSet]]:
        """With their powers and signs. Only one whose sign is open is worth splitting."""
        found = []
        for p, e in value.factors.items():
            if len(signs := self._signs(p)) == 1:
                found.append((p, e, signs))
            else:
                parts = self.world.algebra.split(p)
                assert parts.number == 1  # primitive polynomials have primitive factors
                found += [(q, e * f, self._signs(q)) for q, f in parts.factors.items()]
        return found

    def _simplified(self, leaf: SignTest | EigenvalueTest) -> Test:
        """Without the factors whose signs are known."""
        if isinstance(leaf, EigenvalueTest):
            return leaf
        spend(20)
        factors, unknown = self._factors(leaf.value), defaultdict[Polynomial, int](int)
        settled = product_signs((sign_of(leaf.value), 1), *((signs, e) for _, e, signs in factors if len(signs) == 1))
        for p, e, signs in factors:
            unknown[p] += abs(e) * (len(signs) != 1)
        rest = Quotient(leaf.value.algebra, Fraction(min(settled)), {p: 2 - e % 2 for p, e in unknown.items() if e})
        possible = self.signs(rest)
        return possible <= leaf.signs or (bool(possible & leaf.signs) and SignTest(rest, leaf.signs))

    def _learns(self) -> bool:
        """Narrows the signs of the factors by each condition on a single product. Says whether any changed."""
        for p, signs in list(self.known.items()):
            if not (plain := self.world.plain(p, self.variables)) & signs:
                self.pending = False
            elif plain <= signs:
                del self.known[p]
        self.pending, has_changed = rewritten(self.pending, self._simplified), False
        for test in (part for part in conditions(self.pending) if isinstance(part, SignTest)):
            for p, e in test.value.factors.items():
                others = [(self._signs(q), f) for q, f in test.value.factors.items() if q is not p]
                rest, before = product_signs((sign_of(test.value), 1), *others), self._signs(p)
                allowed = frozenset(s for s in before if product_signs((rest, 1), (frozenset({s}), e)) & test.signs)
                if not allowed:
                    self.pending = False
                    return False
                if allowed != before:
                    has_changed = True
                    if len(p) == 1:
                        self.variables[min(p.variables)] = allowed
                    else:
                        self.known[p] = allowed
        return has_changed

    def assuming(self, test: Test) -> "ProofState":
        return ProofState(self.world, self.variables, self.known, all_of(self.pending, test))

    def _without(self, x: int) -> tuple[dict[Polynomial, SignSet], Test]:
        """What is known apart from x, and all the rest as one condition."""
        algebra = self.world.algebra
        require(x not in self.world.numbers, "a number is taken for a variable")
        own = [SignTest(algebra.of(p), signs) for p, signs in self.known.items() if x in p.variables]
        itself = SignTest(algebra.variable(algebra.names[x]), self.variables[x])
        return {p: signs for p, signs in self.known.items() if x not in p.variables}, all_of(itself, *own, self.pending)

    def _substituted(self, x: int, above: Quotient, below: Quotient, signs: SignSet) -> "ProofState":
        """x is above/below. If these hold x, there it is a new variable with the given signs."""
        known, rest = self._without(x)
        fresh = ProofState(self.world, self.variables | {x: signs}, known, True)
        require(0 not in fresh.signs(below) | fresh.signs(above.below), "a step divides by what may be 0")
        put = Substitution(x, (above / below).split())

        def changed(leaf: SignTest | EigenvalueTest) -> Test:
            if isinstance(leaf, SignTest):  # a pole counts as 0, just as a zero does
                product = Quotient(above.algebra, leaf.value.number, {p: abs(e) for p, e in leaf.value.factors.items()})
                return SignTest(put(product), leaf.signs)
            try:
                return replace(leaf, matrices=[[[put(e).split() for e in row] for row in m] for m in leaf.matrices])
            except ZeroDivisionError:
                return True

        return fresh.assuming(rewritten(rest, changed))

    # The steps. Their docstrings say what each does.

    def solve(self, x: int, equation: Quotient) -> "ProofState":
        """Eliminates x by an equation that is linear in it."""
        require(self.signs(equation) == NIL and not equation.below.factors, "an equation is not known to hold")
        coefficients = equation.coefficients(x)
        require(len(coefficients) == 2, "an equation is not linear")
        return self._substituted(x, -coefficients[0], coefficients[1], ALL)

    def rename(self, x: int, value: Quotient) -> "ProofState":
        """From here on x stands for the value, which is a quotient of functions that are linear in the old x."""
        require(0 not in self.signs(value.below), "a step divides by what may be 0")
        top, bottom = (value * value.below).coefficients(x), value.below.coefficients(x)
        require(max(len(top), len(bottom)) == 2, "a new variable does not give back the old one")
        (b, a), (d, c) = ([*side, value * 0][:2] for side in (top, bottom))
        u = value.algebra.variable(value.algebra.names[x])
        return self._substituted(x, d * u - b, a - c * u, self.signs(value))

    def square(self, w: int, equation: Quotient) -> "ProofState":
        """Eliminates w >= 0 by an equation w^2 = D: the sign of a + b*w follows from those of a, b and a^2 - b^2*D."""
        require(self.signs(equation) == NIL and not equation.below.factors, "an equation is not known to hold")
        coefficients = equation.coefficients(w)
        require(len(coefficients) == 3 and not coefficients[1], "an equation does not give a square")
        require(0 not in self.signs(coefficients[2]) and -1 not in self.variables[w], "a square root may not be one")
        D, (known, rest) = -coefficients[0] / coefficients[2], self._without(w)

        def has_sign(product: Quotient, sign: SignSet) -> Test:
            """For a product that is not 0."""
            parts = product.coefficients(w)
            a, b = horner(parts[::2], D), horner(parts[1::2] or [D * 0], D)
            excess = a**2 - b**2 * D
            by_a = all_of(SignTest(a, sign), any_of(SignTest(b, sign | NIL), SignTest(excess, ABOVE)))
            return any_of(by_a, all_of(SignTest(b, sign), SignTest(excess, BELOW)))

        def changed(leaf: SignTest | EigenvalueTest) -> Test:
            if not any(w in value.variables for value in values_of(leaf)):
                return leaf
            if isinstance(leaf, EigenvalueTest):
                return True
            product = leaf.value * leaf.value.below**2
            strict = leaf.signs if 0 not in leaf.signs else ALL - leaf.signs
            found = any_of(*(has_sign(product, sign) for sign in (ABOVE, BELOW) if sign <= strict))
            return opposite(found) if 0 in leaf.signs else found

        return ProofState(self.world, self.variables, known, all_of(SignTest(D, NOT_BELOW), rewritten(rest, changed)))

    def expand(self, criterion: str, *unweighted: int) -> "ProofState":
        """Replaces each word about eigenvalues by inequalities. For dominance, some rows may go without a weight."""

        def signs(value: Quotient) -> SignSet:
            return self.signs(value) if 0 not in self.signs(value.below) else ALL

        def changed(leaf: SignTest | EigenvalueTest) -> Test:
            if isinstance(leaf, SignTest):
                return leaf
            jacobian, (point,), *slopes = leaf.matrices
            weights = [x * int(i not in unweighted) for i, x in enumerate(point)]
            return implied(replace(leaf, matrices=[jacobian, [weights], *slopes]), criterion, self.world, signs)

        return ProofState(self.world, self.variables, self.known, rewritten(self.pending, changed))

    def add(self, value: Quotient, *terms: Quotient) -> "ProofState":
        """A value is not negative if it is a sum of such terms: those given, and what is left."""
        require(not any(part.below.factors for part in (value, *terms)), "a sum holds a quotient")
        left = value.algebra.of((value - value.algebra.sum(terms)).numerator)
        signs = [self.signs(term) for term in (*terms, left)]
        require(all(each <= NOT_BELOW for each in signs), "a term of a sum may be negative")
        return self.assuming(SignTest(value, ABOVE if ABOVE in signs else NOT_BELOW))

    def means(self, value: Quotient, *positive: int) -> "ProofState":
        """c_0 + sum of c_m*m <= 0, for monomials m with each c_m <= 0, if it is 0 and level where they are all 1.

        For m >= 1 + log(m), and the logarithms cancel.
        """
        self.world.cited.add(MEANS)
        algebra, below = value.algebra, value.below
        require(all(self.variables[v] == ABOVE for v in positive), "a variable of a mean may not be positive")
        require(all(len(p) == 1 and p.variables <= {*positive} for p in below.factors), "a mean has a denominator")
        weights: dict[tuple[int, ...], Quotient] = {(): value * below}
        for v in dict.fromkeys(positive):
            shift = below.factors.get(algebra.unit.variable(v), 0)
            weights = {(*m, k - shift): c for m, w in weights.items() for k, c in enumerate(w.coefficients(v)) if c}
        require(
            all(self.signs(c) <= NOT_ABOVE for m, c in weights.items() if any(m)), "a weight of a mean may be negative"
        )
        slopes = (algebra.sum(c * m[k] for m, c in weights.items()) for k in range(len({*positive})))
        require(not any(slopes) and self.signs(algebra.sum(weights.values())) <= NOT_ABOVE, "the means do not balance")
        return self.assuming(SignTest(value, NOT_ABOVE))


def conditions(test: Test) -> Sequence[Test]:
    """The parts that hold together."""
    return test.parts if isinstance(test, Junction) and test.is_and else [] if test is True else [test]


def replay(state: ProofState, steps: Sequence[Any]) -> None:
    """Raises `Rejected` unless the steps lead to a contradiction, or to an answer of z3, which is noted."""
    for step in steps:
        require(not state.is_absurd, "there are steps after the contradiction")
        match step:
            case ["if", text, relation, inner]:
                case = SignTest(rational(parse(text), state), SIGNS[relation])
                replay(state.assuming(case), inner)
                state = state.assuming(opposite(case))
            case ["z3"]:
                state.world.cited.add(Z3)
                state = state.assuming(False)
            case _:
                state = taken(state, step)
    require(state.is_absurd, "the steps end without a contradiction")


def taken(state: ProofState, step: Sequence[Any]) -> ProofState:
    """After a step that does not branch."""
    match step:
        case ["solve" | "rename" | "square" as rule, name, text]:
            return getattr(state, rule)(_variable(name, state), rational(parse(text), state))
        case ["expand", criterion, *unweighted]:
            return state.expand(criterion, *unweighted)
        case ["add", *texts]:
            return state.add(*(rational(parse(text), state) for text in texts))
        case ["means", text, *names]:
            return state.means(rational(parse(text), state), *(_variable(name, state) for name in names))
    raise Rejected(f"there is no step {str(step)[:40]}")


def _variable(name: str, state: ProofState) -> int:
    names = state.world.algebra.names
    require(name in names and names.index(name) in state.variables, f"{name} is no variable")
    return names.index(name)


def rational(formula: Tree, state: ProofState) -> Quotient:
    """A formula of a step, in the variables as they are there."""
    algebra = state.world.algebra
    if formula.kind == "^":
        return rational(formula.parts[0], state) ** int(formula.parts[1].text)
    parts = [rational(part, state) for part in formula.parts]
    match formula.kind:
        case "number":
            return algebra.number(Fraction(formula.text))
        case "name":
            is_own = formula.text == EIGENVALUE  # only a factor of a characteristic polynomial holds it
            return algebra.variable(formula.text if is_own else algebra.names[_variable(formula.text, state)])
        case "+":
            return algebra.sum(parts)
        case "*":
            return math.prod(parts[1:], start=parts[0])
        case "-" | "/":
            return -parts[0] if formula.kind == "-" else parts[0] ** -1
    raise Rejected("a step holds a formula that is not rational")
