"""Which terms of the infected equations are new infections."""

import random
from collections import defaultdict
from functools import cached_property
from weakref import WeakKeyDictionary

import sympy as sp

from symepi.dynamics.system import Piece
from symepi.dynamics.terms import is_linear, terms

_found: WeakKeyDictionary[Piece, dict[sp.Symbol, sp.Expr]] = WeakKeyDictionary()


def new_infections(piece: Piece) -> dict[sp.Symbol, sp.Expr]:
    """For each infected state, its gain by new infections: as the model says, else by the rule of `_Split`."""
    system = piece.system
    if given := system.dynamics.model.new_infections:
        return {s: system.at_values(given.get(s, sp.S.Zero)) for s in system.dynamics.infected}
    if piece not in _found:
        _found[piece] = _Split(piece).gains()
    return dict(_found[piece])


class _Split:
    """A new infection makes an infected state grow, moves no one out of another, and holds the susceptible."""

    def __init__(self, piece: Piece) -> None:
        system = piece.system
        self.states, self.infected = set(system.states), system.dynamics.infected
        self.uninfected, self.clear = self.states - {*self.infected}, dict.fromkeys(self.infected, sp.S.Zero)
        self.changes = dict(zip(system.states, piece.changes(piece.rhs), strict=True))
        self.discrete, self.rhs = system.discrete, dict(zip(system.states, piece.rhs, strict=True))
        rng = random.Random(0)  # a point with little infection, and fractions that add up to less than 1
        self.probe = {p: sp.Float(rng.uniform(0.1, 0.2)) for p in system.symbols}
        self.probe |= {s: sp.Float(1e-4 if s in self.infected else rng.uniform(0.01, 0.02)) for s in system.states}

    @cached_property
    def terms(self) -> dict[sp.Symbol, list[sp.Expr]]:
        return {state: self._grouped(terms(rate, self.states, self._stays_whole)) for state, rate in self.rhs.items()}

    def _grouped(self, parts: list[sp.Expr]) -> list[sp.Expr]:
        """S - S*exp(-beta*I) is one term: neither part vanishes without infection, but their sum does."""
        lasting = [part for part in parts if part.xreplace(self.clear) != 0]
        if len(lasting) > 1 and sp.Add(*lasting).xreplace(self.clear) == 0:
            return [sp.factor_terms(sp.Add(*lasting)), *(part for part in parts if part not in lasting)]
        return parts

    def _stays_whole(self, total: sp.Expr, rest: sp.Expr) -> bool:
        if total.free_symbols.isdisjoint(self.infected):  # as S + sigma*V, but not 1 + beta*S before a plain I
            pool = all(not term.free_symbols.isdisjoint(self.states) and self._grows(term) for term in total.args)
            return pool or (not is_linear(rest, self.states) and all(map(self._grows, total.args)))
        lasting = [term for term in total.args if term.xreplace(self.clear) != 0]
        return self._is_remainder(total) or (bool(lasting) and total.xreplace(self.clear) == 0)

    def _is_remainder(self, factor: sp.Expr) -> bool:
        """Whether a factor is what infection leaves of a whole, as 1 - x or N - I - R."""
        if not factor.is_Add or factor.free_symbols.isdisjoint(self.infected):
            return False
        constant = [term for term in factor.args if term.free_symbols.isdisjoint(self.states)]
        taken = [term for term in factor.args if term not in constant]
        return (
            len(constant) == 1
            and is_linear(factor, self.states)
            and all(term.xreplace(dict.fromkeys(self.states, sp.S.Zero)) == 0 for term in taken)  # not b*(N - I) - g
            and all(self._grows(term) != self._grows(constant[0]) for term in taken)
        )

    def _grows(self, term: sp.Expr) -> bool:
        value = term.xreplace(self.probe).evalf()
        return bool(value.is_comparable and value > 0)

    def _holds_susceptible(self, term: sp.Expr) -> bool:
        for factor in sp.Mul.make_args(term):
            base, exponent = factor.as_base_exp()
            if isinstance(factor, sp.exp) or exponent.could_extract_minus_sign():
                continue
            if self._is_remainder(base) or base in self.uninfected:
                return True
            if base.is_Add and any(self._holds_susceptible(part) for part in base.args):
                return True
        return False

    def _form(self, term: sp.Expr) -> sp.Expr:
        """The term without its constant factors."""
        return sp.Mul(*(part for part in sp.Mul.make_args(term) if not part.free_symbols.isdisjoint(self.states)))

    @cached_property
    def _losers(self) -> dict[sp.Expr, set[sp.Symbol]]:
        """For each form of term, the states that lose one."""
        found = defaultdict(set)
        for state, parts in self.terms.items():
            for part in (part for part in parts if not self._grows(part)):
                found[self._form(part)].add(state)
        return found

    def gains(self) -> dict[sp.Symbol, sp.Expr]:
        growth = {s: [term for term in self.terms[s] if self._grows(term)] for s in self.infected}
        chosen = {s: [term for term in growth[s] if self._is_new(term, s)] for s in self.infected}
        # In beta*S*I - p*beta*S*I, the second term is no loss if it is the share that another state is infected into.
        shares = {-term for parts in chosen.values() for term in parts}
        for state, parts in chosen.items():
            forms = set(map(self._form, parts))
            parts += [term for term in self.terms[state] if term in shares and self._form(term) in forms]
        return {state: sp.Add(*parts) for state, parts in chosen.items()}

    def _is_new(self, term: sp.Expr, state: sp.Symbol) -> bool:
        if term.free_symbols.isdisjoint(self.infected):
            return False
        if self._holds_susceptible(term):
            losers = self._losers[self._form(term)] - {state}
            return losers.isdisjoint(self.infected) or not losers.isdisjoint(self.uninfected)
        return self._is_opened_remainder(term, state)

    def _is_opened_remainder(self, term: sp.Expr, state: sp.Symbol) -> bool:
        """Whether a term is the first of beta*I*(N - I) or a*y*(1 - x) multiplied out."""
        for part in self.terms[state]:
            if (
                self._form(share := -part / term) == state
                and self._grows(share)
                and not (self.discrete and term == state)
            ):
                rate = share / state
                return rate.free_symbols <= term.free_symbols or not sp.fraction(rate)[0].free_symbols
        return False
