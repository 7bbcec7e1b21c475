"""Forms of a model's equations in which a Lyapunov function for the endemic point is sought."""

import dataclasses
import itertools
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from symepi.algebra.logic import NONZERO, POSITIVE, ZERO, Signs, has_sign
from symepi.algebra.matrices import blocks
from symepi.algebra.prover import Effort, Region
from symepi.algebra.rational import Rat, linear_solution
from symepi.budget import attempt
from symepi.dynamics.domain import Domain
from symepi.dynamics.system import Face
from symepi.dynamics.vector_field import LinearBound, VectorField
from symepi.facts.propositions import Proposition
from symepi.model.records import ByName
from symepi.results.global_stability import Method, Step
from symepi.theorems.disease_free_convergence import decays

_MOST_FRAMES = 16


@dataclass(frozen=True, eq=False)
class ReducedSystem:
    """The rates of some variables, which are those of the model on `planes`.

    A variable is a state or, in `sums`, stands for a sum of states. The states in `eliminated` are given by the others.
    """

    rates: Mapping[int, Rat]
    planes: tuple[LinearBound, ...] = ()
    eliminated: Mapping[int, Rat] = dataclasses.field(default_factory=dict)
    sums: Mapping[int, LinearBound] = dataclasses.field(default_factory=dict)

    def core(self, domain: Domain) -> list[int]:
        """The variables but for those that follow: nothing else depends on them, and they decay linearly."""
        field, order = domain.field, list(self.rates)
        kept = list(order)
        for block in reversed(blocks([[int(j in field.inputs(self.rates[i])) for j in order] for i in order])):
            members = [order[k] for k in block]
            others = [i for i in kept if i not in members]
            if others and not any(field.inputs(self.rates[i]) & {*members} for i in others):
                matrix = [[self.rates[i].derivative(j) for j in members] for i in members]
                plain = all(
                    not field.moving_atoms(self.rates[i]) and not field.inputs(Rat(self.rates[i].den)) for i in members
                )
                if plain and not any(field.inputs(e) for row in matrix for e in row) and decays(matrix, domain):
                    kept = others
        return kept


def reduced(field: VectorField, planes: Sequence[LinearBound], domain: Domain) -> Iterator[ReducedSystem]:
    """The equations on some planes, for each choice of the states that the planes give."""
    uninfected: list[list[int]] = []  # first, since the infected have to stay
    for plane in planes:
        usable = [i for i, weight in reversed([*plane.weights.items()]) if 0 not in domain.sign(weight)]
        uninfected.append(sorted(usable, key=lambda i: i in field.system.infected))
    for chosen in itertools.islice(itertools.product(*uninfected), _MOST_FRAMES):
        given: dict[int, Rat] = {}
        for state, plane in zip(chosen, planes, strict=True):
            slack = field.ring.substitute(field.slack(plane), given)
            if 0 in domain.sign(slack.derivative(state)):
                break
            step = {state: linear_solution(slack.num, state)}
            given = {i: field.ring.substitute(value, step) for i, value in given.items()} | step
        else:
            rates = {i: field.ring.substitute(field.rates[i], given) for i in field.indices if i not in given}
            yield ReducedSystem(rates, tuple(planes), given)


@dataclass(frozen=True, eq=False)
class LyapunovProof:
    """On its planes, an equilibrium with all states positive is stable, and attracts wherever `positive` are."""

    method: Method
    function: sp.Expr
    derivative: sp.Expr
    positive: Collection[int]
    planes: tuple[LinearBound, ...]
    steps: tuple[Step, ...]


@dataclass(frozen=True)
class InteriorExists(Proposition[None]):
    words = "an equilibrium with every state positive exists"


def stars(field: VectorField) -> ByName[sp.Symbol]:
    """The names of the states' values at that equilibrium."""
    return ByName((state, field.context.names.reserved(f"{state}_star")) for state in field.states)


def interior_region(domain: Domain) -> Region:
    """The parameters of a domain, with the states at any equilibrium at which they are all positive."""
    field, pieces = domain.field, domain.field.system.pieces
    if len(pieces) == 1 and (face := Face.of(pieces[0], field.indices)):  # it has simpler equations
        return domain.parameters.where(face.constraints)
    at_equilibrium = (*field.rates, *map(field.slack, field.totals))
    return domain.parameters.where(*(has_sign(value, ZERO) for value in at_equilibrium))


class Interior:
    """The equilibria with every state positive, for parameters in `domain`."""

    def __init__(self, domain: Domain) -> None:
        self.domain, self.field = domain, domain.field
        self.stars, self.region = stars(self.field), interior_region(domain)

    def has(self, value: Rat, signs: Signs) -> bool:
        """Whether a function of the states is proved to have a value with one of the signs at each such equilibrium."""
        return self._has(value, signs) and all(self._has(d, NONZERO) for d in self.field.new_divisors(value))

    def _has(self, value: Rat, signs: Signs) -> bool:
        if (plain := self.region.orthant.signs(value)) <= signs or not plain & signs:
            return plain <= signs
        with attempt(1500, share=1 / 6):
            return self.region.has_sign(value, signs, Effort.QUICK if value.size < 60 else Effort.GLANCE) is not None
        return False

    def is_defined(self, value: Rat) -> bool:
        """Whether a function is positive, and divides by nothing that can be 0, wherever the states are positive."""
        field, region = self.field, self.domain.parameters
        atoms = [field.ring.atoms[v] for v in field.moving_atoms(value)]
        divisors = [Rat(part.den) for part in field.parts(value)]
        roots = [atom.arguments[0] for atom in atoms if atom.kind in ("pow", "log")]
        return all(region.signs(d) <= NONZERO for d in divisors) and all(
            region.signs(v) == POSITIVE for v in (value, *roots)
        )

    def starred(self, expression: sp.Expr) -> sp.Expr:
        """At the equilibrium. A name that stands for a function of the states is written out first."""
        names = self.field.context.names
        moving = {n: names.expand(n) for n in expression.free_symbols if names.expand(n).has(*self.field.states)}
        return expression.xreplace(moving).xreplace(dict(self.stars))

    def write(self, value: Rat) -> sp.Expr:
        return self.starred(self.field.write(value))

    def followers(self, states: Collection[int]) -> list[Step]:
        names = ", ".join(map(str, self.field.named(states)))
        return (
            [Step(f"The remaining states ({names}) obey linear equations that decay, and so converge too.")]
            if states
            else []
        )
