"""Forms of a model's equations in which a Lyapunov function for the endemic point is sought."""

import itertools
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import sympy as sp

from symepi.algebra.logic import NONZERO, POSITIVE, ZERO, Signs, has_sign
from symepi.algebra.matrices import blocks
from symepi.algebra.prover import Effort
from symepi.algebra.rational import Rat, linear_solution
from symepi.analysis.entry import Findings
from symepi.budget import attempt
from symepi.model.records import ByName
from symepi.sections.domain import Domain
from symepi.sections.lyapunov.disease_free_convergence import decays
from symepi.sections.lyapunov.records import Method, Step
from symepi.sections.vector_field import LinearBound, VectorField

_MOST_FRAMES = 16


@dataclass(frozen=True, eq=False)
class ReducedSystem:
    """The rates of some variables, which are those of the model on `planes`.

    A variable is a state or, in `sums`, stands for a sum of states. The states in `eliminated` are given by the others.
    """

    rates: Mapping[int, Rat]
    planes: tuple[LinearBound, ...] = ()
    eliminated: Mapping[int, Rat] = field(default_factory=dict)
    sums: Mapping[int, LinearBound] = field(default_factory=dict)

    def core(self, domain: Domain) -> list[int]:
        """The variables but for those that follow: nothing else depends on them, and they decay linearly."""
        space, order = domain.space, list(self.rates)
        kept = list(order)
        for block in reversed(blocks([[int(j in space.inputs(self.rates[i])) for j in order] for i in order])):
            members = [order[k] for k in block]
            others = [i for i in kept if i not in members]
            if others and not any(space.inputs(self.rates[i]) & {*members} for i in others):
                matrix = [[self.rates[i].derivative(j) for j in members] for i in members]
                plain = all(
                    not space.moving_atoms(self.rates[i]) and not space.inputs(Rat(self.rates[i].den)) for i in members
                )
                if plain and not any(space.inputs(e) for row in matrix for e in row) and decays(matrix, domain):
                    kept = others
        return kept


def reduced(space: VectorField, planes: Sequence[LinearBound], domain: Domain) -> Iterator[ReducedSystem]:
    """The equations on some planes, for each choice of the states that the planes give."""
    uninfected: list[list[int]] = []  # first, since the infected have to stay
    for plane in planes:
        usable = [i for i, weight in reversed([*plane.weights.items()]) if 0 not in domain.sign(weight)]
        uninfected.append(sorted(usable, key=lambda i: i in space.system.infected))
    for chosen in itertools.islice(itertools.product(*uninfected), _MOST_FRAMES):
        given: dict[int, Rat] = {}
        for state, plane in zip(chosen, planes, strict=True):
            slack = space.ring.substitute(space.slack(plane), given)
            if 0 in domain.sign(slack.derivative(state)):
                break
            step = {state: linear_solution(slack.num, state)}
            given = {i: space.ring.substitute(value, step) for i, value in given.items()} | step
        else:
            rates = {i: space.ring.substitute(space.rates[i], given) for i in space.indices if i not in given}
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


class Interior:
    """The equilibria with every state positive, for parameters in `domain`."""

    def __init__(self, domain: Domain, findings: Sequence[Findings], stars: ByName[sp.Symbol]) -> None:
        self.domain, self.space, self.findings, self.stars = domain, domain.space, findings, stars
        space = self.space
        at_rest = [has_sign(value, ZERO) for value in (*space.rates, *map(space.slack, space.totals))]
        whole = len(space.system.pieces) == 1  # else one face has only the equilibria of its own case
        self.region = domain.parameters.where(*([findings[0].equilibrium.face.constraints] if whole else at_rest))

    def has(self, value: Rat, signs: Signs) -> bool:
        """Whether a function of the states is proved to have a value with one of the signs at each such equilibrium."""
        return self._has(value, signs) and all(self._has(d, NONZERO) for d in self.space.new_divisors(value))

    def _has(self, value: Rat, signs: Signs) -> bool:
        if (plain := self.region.orthant.signs(value)) <= signs or not plain & signs:
            return plain <= signs
        with attempt(1500, share=1 / 6):
            return self.region.has_sign(value, signs, Effort.QUICK if value.size < 60 else Effort.GLANCE) is not None
        return False

    def is_defined(self, value: Rat) -> bool:
        """Whether a function is positive, and divides by nothing that can be 0, wherever the states are positive."""
        space, region = self.space, self.domain.parameters
        atoms = [space.ring.atoms[v] for v in space.moving_atoms(value)]
        divisors = [Rat(part.den) for part in space.parts(value)]
        roots = [atom.arguments[0] for atom in atoms if atom.kind in ("pow", "log")]
        return all(region.signs(d) <= NONZERO for d in divisors) and all(
            region.signs(v) == POSITIVE for v in (value, *roots)
        )

    def starred(self, expression: sp.Expr) -> sp.Expr:
        """At the equilibrium. A name that stands for a function of the states is written out first."""
        names = self.space.context.names
        moving = {n: names.expand(n) for n in expression.free_symbols if names.expand(n).has(*self.space.states)}
        return expression.xreplace(moving).xreplace(dict(self.stars))

    def write(self, value: Rat) -> sp.Expr:
        return self.starred(self.space.write(value))

    def followers(self, states: Collection[int]) -> list[Step]:
        names = ", ".join(map(str, self.space.named(states)))
        return (
            [Step(f"The remaining states ({names}) obey linear equations that decay, and so converge too.")]
            if states
            else []
        )
