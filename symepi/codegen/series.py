"""The recurrences for an ODE's Taylor coefficients.

A sum costs one operation for each order, and a product or a quotient costs a convolution. So the rates are first
written as sums of monomials, then rearranged for the fewest products, and only then turned into code.
"""

import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

from symepi.codegen.constants import Constants
from symepi.codegen.dependence import depends
from symepi.codegen.names import CodeNames
from symepi.codegen.printer import block, number
from symepi.model import TIME

Form = dict[sp.Expr, sp.Expr]  # a monomial in what varies -> its constant coefficient
Direction = tuple[tuple[int, sp.Expr], ...]  # the equations that hold a term, each with its share of it
Factor = tuple[sp.Expr, bool]  # a base, and whether it divides
_LONGEST_PRODUCT = 64  # a higher power is made from its halves
_NESTED_CASES = 20


@dataclass(frozen=True)
class TaylorSeries:
    """Code that appends coefficient `k` to each intermediate series, and what it leads to."""

    names: list[str]
    lines: list[str]
    results: list[str]


def series(
    rates: Sequence[sp.Expr], states: Sequence[sp.Symbol], constants: Constants, names: CodeNames
) -> TaylorSeries:
    """The recurrences of a solution. The results are coefficient `k` of each rate."""
    forms = [_form(rate, constants) for rate in rates]
    writer = _Writer(states, constants, names, dict(zip(states, forms, strict=True)))
    merged = _merged(forms)
    writer.expect([monomial for form in merged for monomial in form])
    texts = [writer.sum(form) for form in merged]
    return TaylorSeries(writer.temporaries, writer.lines, texts)


def along(
    groups: Sequence[list[sp.Expr]], states: Sequence[sp.Symbol], constants: Constants, names: CodeNames
) -> TaylorSeries:
    """The recurrences of formulas along any path of the states. The results are a list of series for each group."""
    writer = _Writer(states, constants, names, {})
    texts = [f"[{', '.join(map(writer.name, group))}]" for group in groups]
    return TaylorSeries(writer.temporaries, writer.lines, texts)


def _form(expression: sp.Expr, constants: Constants) -> Form:
    form: Form = {}
    for constant, rest in map(constants.split, sp.Add.make_args(expression)):
        if _is_logistic(rest, constants):
            state, bracket = sorted(rest.args, key=lambda factor: factor.is_Add)
            parts = {state * monomial: c for monomial, c in _form(bracket, constants).items()}
        else:
            parts = _form(rest, constants) if rest.is_Add else {rest: sp.S.One}
        for monomial, coefficient in parts.items():
            form[monomial] = form.get(monomial, sp.S.Zero) + constant * coefficient
    return {monomial: coefficient for monomial, coefficient in form.items() if coefficient != 0}


def _without_zeros(form: Form) -> Form:
    expanded = {monomial: sp.expand_mul(coefficient) for monomial, coefficient in form.items()}
    return {monomial: coefficient for monomial, coefficient in expanded.items() if coefficient != 0}


def _is_logistic(term: sp.Expr, constants: Constants) -> bool:
    """Whether this is x*(a + b*x), which is cheaper with a square: half of a convolution."""
    if not term.is_Mul or len(term.args) != 2:
        return False
    state, bracket = sorted(term.args, key=lambda factor: factor.is_Add)
    return state.is_Symbol and bracket.is_Add and set(_form(bracket, constants)) <= {state, sp.S.One}


def _factors(monomial: sp.Expr) -> list[Factor]:
    """The factors, with a whole power written out. Those that divide come last."""
    found = []
    for factor in sp.Mul.make_args(monomial):
        is_short = factor.is_Pow and factor.exp.is_Integer and abs(factor.exp) <= _LONGEST_PRODUCT
        base, power = factor.args if is_short else (factor, 1)
        found += [(base, bool(power < 0))] * abs(power)
    return sorted(found, key=lambda factor: factor[1])


def _monomial(factors: Sequence[Factor]) -> sp.Expr:
    return sp.Mul(*(1 / base if divides else base for base, divides in factors))


def _merged(forms: list[Form]) -> list[Form]:
    """Turn a*g*x + b*g*y into g*(a*x + b*y) wherever the two come in that proportion in every equation."""
    forms = [dict(form) for form in forms]
    while True:
        groups: dict[tuple[sp.Expr, Direction], dict[sp.Expr, tuple[sp.Expr, sp.Expr]]] = {}
        for monomial in dict.fromkeys(m for form in forms for m in form):
            column = [(i, form[monomial]) for i, form in enumerate(forms) if monomial in form]
            direction = tuple((i, coefficient / column[0][1]) for i, coefficient in column)
            factors = _factors(monomial)
            for j, (base, divides) in enumerate(factors):
                if not divides and len(factors) > 1 and all(ratio.is_Number for _, ratio in direction):
                    common = _monomial(factors[:j] + factors[j + 1 :])
                    groups.setdefault((common, direction), {})[monomial] = (base, column[0][1])
        best = max(groups, key=lambda key: len(groups[key]), default=None)
        if best is None or len(groups[best]) < 2:
            return forms
        product = best[0] * sp.Add(*(coefficient * base for base, coefficient in groups[best].values()))
        for i, ratio in best[1]:
            forms[i] = {m: c for m, c in forms[i].items() if m not in groups[best]}
            forms[i][product] = forms[i].get(product, 0) + ratio


@lru_cache(maxsize=1 << 14)
def _delay(node: sp.Expr, states: frozenset[sp.Symbol]) -> int:
    """How many operations lie between a new coefficient of the states and that of the node."""
    return max((1 + _delay(part, states) for part in node.args if depends(part, states)), default=0)


class _Writer:
    """Writes the recurrence of each series once, after those that it needs."""

    def __init__(
        self, states: Sequence[sp.Symbol], constants: Constants, names: CodeNames, rates: dict[sp.Symbol, Form]
    ) -> None:
        """`rates` is empty unless the states follow them exactly."""
        self.temporaries: list[str] = []
        self.lines: list[str] = []
        self._rates, self._constants, self._names = rates, constants, names
        self._led = frozenset(rates)  # the states whose coefficients come from the rates
        self._known = {sp.S.One: "one", TIME: "t", **{state: names.of[state] for state in states}}
        self._demand: Counter[sp.Expr] = Counter()

    def expect(self, monomials: Sequence[sp.Expr]) -> None:
        """Count the partial products of these monomials, so that the ones they share are made first."""
        for monomial in dict.fromkeys(monomials):
            factors = _factors(monomial)[:8]
            subsets = (c for size in range(2, len(factors) + 1) for c in itertools.combinations(factors, size))
            self._demand.update({_monomial(subset) for subset in subsets})

    def sum(self, form: Form, order: str = "k", own: dict[sp.Expr, str] | None = None) -> str:
        """A coefficient of a form. The products come last, as they are the last to be ready."""
        terms = []
        for monomial in sorted(form, key=lambda m: not m.is_Atom):
            factor, name = self._constant(form[monomial]), (own or {}).get(monomial) or self.name(monomial)
            terms.append({"1.0": "", "-1.0": "-"}.get(factor, f"{factor} * ") + f"{name}[{order}]")
        return " + ".join(terms).replace("+ -", "- ") or "0.0"

    def _constant(self, formula: sp.Expr) -> str:
        symbol = self._constants.symbol(formula)
        if symbol.is_number:
            return number(symbol)
        return self._names.of[symbol] if symbol.is_Symbol else f"-{self._names.of[-symbol]}"

    def name(self, node: sp.Expr) -> str:
        """The name of the list that holds a node's coefficients."""
        if node not in self._known:
            if isinstance(node, sp.sin | sp.cos):
                self._circle(node.args[0])
            else:
                self._known[node] = self._written(self._recurrence(node))
        return self._known[node]

    def _written(self, recurrence: str) -> str:
        name = self._fresh()
        self.lines.append(f"{name}.append({recurrence.replace('@', name)})")
        return name

    def _fresh(self) -> str:
        self.temporaries.append(self._names.temporary(len(self.temporaries)))
        return self.temporaries[-1]

    def _recurrence(self, node: sp.Expr) -> str:
        """Coefficient k of a node, whose own list is written `@`."""
        form = _form(node, self._constants)
        if form != {node: 1}:
            if (rate := self._short_rate(node, form)) is None:
                return self.sum(form)
            total, change = self.sum(form), self.sum(rate, "k - 1", {node: "@"})
            return f"({change}) / k if k else {total}" if rate else f"0.0 if k else {total}"
        if len(factors := _factors(node)) > 1 or factors[0][1]:
            return self._product(factors)
        if isinstance(node, sp.Piecewise):
            return self._cases(node)
        if isinstance(node, sp.exp) or (node.is_Pow and self._constants.varies(node.exp)):
            a = self.name(node.args[0] if isinstance(node, sp.exp) else node.exp * sp.log(node.base))
            return f"_chain({a}, @, k) if k else np.exp({a}[0])"
        if isinstance(node, sp.log):
            a, slope = self.name(node.args[0]), self.name(1 / node.args[0])
            return f"_chain({a}, {slope}, k) if k else np.log({a}[0])"
        if isinstance(node, expm1 | log1p):
            plain = sp.exp(node.args[0]) if isinstance(node, expm1) else sp.log(1 + node.args[0])
            return f"{self.name(plain)}[k] if k else np.{type(node).__name__}({self.name(node.args[0])}[0])"
        if node.exp.is_Integer:
            half = node.base ** (node.exp // 2)
            return f"_product({self.name(half)}, {self.name(node / half)}, k)"
        a, power = self.name(node.base), self._constant(node.exp)
        return f"_raised({a}, {power}, @, k) if k else np.power({a}[0], {power})"

    def _short_rate(self, node: sp.Expr, form: Form) -> Form | None:
        """The rate of a sum of states, if it is linear and shorter than the sum: N' = A - mu*N - d*I, or 0."""
        if not self._rates or not all(monomial in self._rates or monomial == 1 for monomial in form):
            return None
        rate: Form = {}
        for state, weight in form.items():
            for monomial, coefficient in self._rates.get(state, {}).items():
                rate[monomial] = rate.get(monomial, sp.S.Zero) + weight * coefficient
        rate = _without_zeros(rate)
        shares = Counter(rate[state] for state, weight in form.items() if weight == 1 and state in rate)
        for share, count in shares.most_common(1):
            if count > 1:
                rest = {m: rate.get(m, sp.S.Zero) - share * form.get(m, sp.S.Zero) for m in rate | form}
                rate = _without_zeros(rest) | {node: share}
        is_linear = all(monomial in self._rates or monomial in (1, node) for monomial in rate)
        return rate if is_linear and (not rate or len(rate.keys() - {1}) + 2 < len(form)) else None

    def _product(self, factors: list[Factor]) -> str:
        """One factor times the rest, chosen so that the rest is known already, most in demand, or soonest ready."""

        def merit(j: int) -> tuple[bool, int, bool, int]:
            rest, (base, divides) = _monomial(factors[:j] + factors[j + 1 :]), factors[j]
            return rest in self._known, self._demand[rest], divides, depends(base, self._led) + _delay(base, self._led)

        if len(set(factors)) == 1 and len(factors) % 2 == 0 and not factors[0][1]:
            root = self.name(_monomial(factors[::2]))
            return f"_product({root}, {root}, k)"
        multipliers = sum(not divides for _, divides in factors)
        j = max((j for j, (_, divides) in enumerate(factors) if divides or multipliers > 1), key=merit)
        rest, last = self.name(_monomial(factors[:j] + factors[j + 1 :])), self.name(factors[j][0])
        if factors[j][1]:
            return f"_quotient({rest}, {last}, @, k)"
        return f"_product({last}, {rest}, k)" if _delay(factors[j][0], self._led) else f"_product({rest}, {last}, k)"

    def _circle(self, angle: sp.Expr) -> None:
        a, sine, cosine = self.name(angle), self._fresh(), self._fresh()
        self._known[sp.sin(angle, evaluate=False)], self._known[sp.cos(angle, evaluate=False)] = sine, cosine
        self.lines.append(f"{sine}.append(_chain({a}, {cosine}, k) if k else np.sin({a}[0]))")
        self.lines.append(f"{cosine}.append(-_chain({a}, {sine}, k) if k else np.cos({a}[0]))")

    def _cases(self, node: sp.Piecewise) -> str:
        text = "np.nan"
        for count, (value, condition) in enumerate(reversed(node.args), 1):
            if count % _NESTED_CASES == 0:  # Python parses only so many brackets
                text = f"{self._written(text)}[k]"
            chosen = f"{self.name(value)}[k]"
            if condition != sp.true:  # it holds only constants and the sides of switches
                chosen = f"where({block([self._constants.hoisted(condition)], self._names).whole}, {chosen}, {text})"
            text = chosen
        return text
