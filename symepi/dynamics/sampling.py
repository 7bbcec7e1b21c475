"""Samples in floats, which tell a search for a proof when it is of no use. Nothing here decides anything."""

from collections.abc import Collection, Iterable

import numpy as np
from numpy.typing import NDArray

from symepi.algebra.arrays import FLOATS, Array, margin
from symepi.algebra.evaluate import Evaluator
from symepi.algebra.floats import Sampler, branch_points
from symepi.algebra.logic import ANY, Formula, Signs
from symepi.algebra.polynomials import sides
from symepi.algebra.prover import Region
from symepi.algebra.rational import Rat
from symepi.dynamics.equilibria import Solution
from symepi.dynamics.vector_field import LinearBound, VectorField

_COUNT, _CLEAR = 200, 1e-6


class SampledPoints:
    """Those of some samples at which `inside` holds."""

    def __init__(self, at: Evaluator, inside: NDArray[np.bool_]) -> None:
        self.at, self.inside = at, inside

    def where(self, formula: Formula) -> "SampledPoints":
        with np.errstate(all="ignore"):
            return SampledPoints(self.at, self.inside & (margin(formula, self.at) > 0))

    def signs(self, value: Rat) -> Signs:
        """Those that the value clearly takes. Raises KeyError where it holds a variable that was not drawn."""
        with np.errstate(all="ignore"):
            (plus, minus), below = map(self.at, sides(value.num)), self.at(value.den)
            size, usable = abs(plus) + abs(minus), self.inside & np.isfinite(below) & (below != 0)
            relative = np.sign(below) * (plus - minus) / size
            found = {1: relative > _CLEAR, -1: relative < -_CLEAR, 0: size == 0}
            return frozenset(sign for sign, places in found.items() if np.any(places & usable))

    def guess(self, value: Rat) -> Signs:
        """What a proof could at best find."""
        return (self.signs(value) or frozenset({0})) if np.any(self.inside) else ANY


def _parameters(region: Region, chosen: list[int]) -> dict[int, Array]:
    sampler = Sampler(region, chosen)
    return sampler.samples(sampler.draw(_COUNT))


def sampled_states(
    field: VectorField, parameters: Region, planes: Collection[LinearBound], bounds: Iterable[LinearBound]
) -> Evaluator:
    """Non-negative states, many of them 0, scaled on to the planes and under the bounds as far as that goes."""
    rng, ring = np.random.default_rng(0), field.ring
    values = _parameters(parameters, field.system.parameters)
    share_of_zeros = rng.choice([0.0, 0.0, 0.3, 0.7, 1.0], _COUNT)
    states = {i: 10 ** rng.uniform(-2, 2, _COUNT) * (rng.random(_COUNT) >= share_of_zeros) for i in field.indices}
    with np.errstate(all="ignore"):
        at = Evaluator(ring, FLOATS, values)
        for bound in (*planes, *bounds):
            scale = at(bound.limit) / sum(at(weight) * states[i] for i, weight in bound.weights.items())
            scale = scale if bound in planes else np.minimum(scale * rng.choice([0.5, 0.99], _COUNT), 1)
            states |= {i: np.nan_to_num(states[i] * scale, posinf=0) for i in bound.weights}
    return Evaluator(ring, FLOATS, values | states)


def sampled_equilibria(solution: Solution) -> SampledPoints:
    system = solution.face.system
    with np.errstate(all="ignore"):
        samples = _parameters(system.admissible, system.parameters)
        rows, at = branch_points(system.ring, solution.branch, samples, _COUNT)
    return (
        SampledPoints(at, np.ones(len(rows), dtype=bool)).where(solution.face.case).where(system.admissible.constraints)
    )
