"""A claim as a tree of comparisons and words."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

import sympy as sp

from symepi.model.records import ByName

SPECTRAL = ("stable", "unstable", "source", "saddle", "nonhyperbolic")
SIMULATED = ("peak", "final")
LONG_RUN = ("globally_stable", "persistent")  # words about all solutions
WITHOUT_INFECTION = ("disease-free", "trivial")  # the second is its name where every state is infected
COUNT = sp.Symbol("the count")  # of the feasible equilibria of the claim's name


class Undefined(Exception):
    """A formula has no value here, so the claim asks nothing."""


class Unknown(Exception):
    """A word or quantity cannot be worked out. The message says why, in words for a report."""


@dataclass(frozen=True)
class Quantity:
    """A value that a claim names, such as R0, J[1,2] or endemic(S), with its indices from 0 (for coeff, its own)."""

    kind: str
    indices: tuple[int, ...] = ()
    by: tuple[sp.Symbol, ...] = ()  # the parameters in which it is differentiated


@dataclass(frozen=True)
class ClaimTerm:
    """A value with the abbreviations written out, and as the claim has it."""

    value: sp.Expr
    shown: sp.Expr
    domain: tuple[tuple[str, sp.Expr], ...] = ()  # what must be "nonzero", "positive", "nonnegative" or a "power"


@dataclass(frozen=True)
class Compare:
    left: ClaimTerm
    operator: str
    right: ClaimTerm


@dataclass(frozen=True)
class Word:
    name: str
    argument: ClaimTerm | None = None
    shown: str = field(default="", compare=False)  # where the claim has another word for it


@dataclass(frozen=True)
class Not:
    part: "Condition"


@dataclass(frozen=True)
class Joined:
    is_and: bool
    parts: tuple["Condition", ...]
    shown: Compare | Word | None = None  # what it stands for


@dataclass(frozen=True)
class KeptBorder(Joined):
    """That no solution leaves a region at one place. Its two parts are a necessary and a sufficient condition."""

    crossing: str = ""  # what happens where it fails


Leaf: TypeAlias = Compare | Word
Condition: TypeAlias = bool | Compare | Word | Not | Joined
Parts: TypeAlias = tuple[Condition, ...]  # that hold together


@dataclass(frozen=True)
class Statement:
    """`left` is the claim, or with a `link` (if, only if, iff) its first side."""

    left: Condition
    link: str = ""
    right: Condition = True
    given: tuple[Condition, ...] = ()
    at: str | None = None
    quantities: Mapping[sp.Symbol, Quantity] = field(default_factory=dict, hash=False)
    names: Mapping[sp.Symbol, ClaimTerm] = field(
        default_factory=dict, hash=False
    )  # what each name that is shown stands for
    tolerance: sp.Expr = sp.Rational(1, 100)
    values: ByName[sp.Expr] | None = None  # of a numerical example, with the model's own filled in
    initial: ByName[sp.Expr] = field(default_factory=ByName)
    until: sp.Expr | None = None
    states: tuple[sp.Symbol, ...] = ()  # the model's
    region: tuple[sp.Basic, ...] = ()  # inequalities that narrow the starts of a word about all solutions
    along_solutions: bool = False  # it uses a word, such as `rate`, that is read within the totals
    free_states: ByName[sp.Expr] | None = None  # each in the parameters that stand in for them; see free_states.py

    @property
    def is_read_where_absent(self) -> bool:
        """Whether it says something of values at which its equilibrium does not exist."""
        return self.uses("exists", "count")

    @property
    def claims_its_equilibrium(self) -> bool:
        """A numerical example at an equilibrium is false if there is none."""
        is_example = self.values is not None and bool(self.at) and self.free_states is None
        return is_example and not self.is_read_where_absent

    @property
    def has_borders(self) -> bool:
        return any(isinstance(part, KeptBorder) for part in conjuncts(self.left))

    def with_borders(self, for_proof: bool) -> "Statement":
        """With the sufficient condition of each for a proof, and else with the necessary one."""
        if not self.has_borders:
            return self
        parts = conjuncts(self.left)
        chosen = (replace(p, parts=(p.parts[for_proof],) * 2) if isinstance(p, KeptBorder) else p for p in parts)
        return replace(self, left=Joined(True, tuple(chosen)))

    @property
    def hypotheses(self) -> tuple[Condition, ...]:
        own = {"if": self.right, "only if": self.left}.get(self.link, True)
        return tuple(part for side in (*self.given, own) for part in conjuncts(side))

    @property
    def implications(self) -> list[tuple[tuple[Condition, ...], Condition]]:
        """Hypotheses and a conclusion each. The claim holds where they all do."""
        if self.link == "iff":
            sides = ((self.left, self.right), (self.right, self.left))
            return [((*self.hypotheses, *conjuncts(a)), part) for a, b in sides for part in conjuncts(b)]
        return [(self.hypotheses, part) for part in conjuncts(self.right if self.link == "only if" else self.left)]

    @property
    def failures(self) -> list[Parts]:
        """The claim is false just where all of one of these hold."""
        return [(*hypotheses, Not(goal)) for hypotheses, goal in self.implications]

    @cached_property
    def leaves(self) -> tuple[Leaf, ...]:
        return tuple(leaf for side in (*self.given, self.left, self.right) for leaf in leaves(side))

    @cached_property
    def symbols(self) -> frozenset[sp.Symbol]:
        values = (v for leaf in self.leaves for t in terms(leaf) for v in (t.value, *(d for _, d in t.domain)))
        return frozenset().union(*(value.free_symbols for value in values))

    def uses(self, *names: str) -> bool:
        """Whether one of these words or quantities occurs."""
        words = {leaf.name for leaf in self.leaves if isinstance(leaf, Word)}
        return not words.union(self.quantities[s].kind for s in self.symbols & {*self.quantities}).isdisjoint(names)

    def mapped(self, change: Callable[[Leaf], Condition]) -> "Statement":
        left, right, *given = (changed(part, change) for part in (self.left, self.right, *self.given))
        return replace(self, left=left, right=right, given=tuple(given))


def changed(condition: Condition, change: Callable[[Leaf], Condition]) -> Condition:
    if isinstance(condition, Not):
        return Not(changed(condition.part, change))
    if isinstance(condition, Joined):
        return replace(condition, parts=tuple(changed(part, change) for part in condition.parts))
    return condition if isinstance(condition, bool) else change(condition)


def conjuncts(condition: Condition) -> tuple[Condition, ...]:
    if isinstance(condition, Joined) and condition.is_and and not condition.shown:
        return tuple(piece for part in condition.parts for piece in conjuncts(part))
    return () if condition is True else (condition,)


def leaves(condition: Condition) -> Iterator[Leaf]:
    if isinstance(condition, Not):
        yield from leaves(condition.part)
    elif isinstance(condition, Joined):
        for part in condition.parts:
            yield from leaves(part)
    elif not isinstance(condition, bool):
        yield condition


def needs_jacobian(leaf: Leaf) -> bool:
    """Whether it is a word about the linearisation."""
    return isinstance(leaf, Word) and leaf.name not in ("exists", *LONG_RUN)


def is_long_run(leaf: Leaf) -> bool:
    return isinstance(leaf, Word) and leaf.name in LONG_RUN


def counts(leaf: Leaf) -> bool:
    return any(term.value.has(COUNT) for term in terms(leaf))


def terms(leaf: Leaf) -> tuple[ClaimTerm, ...]:
    return (leaf.left, leaf.right) if isinstance(leaf, Compare) else (leaf.argument,) if leaf.argument else ()
