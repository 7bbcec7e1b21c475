"""Points with rational coordinates: the signs there, and a short search for one that lies in a region."""

import random
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress

import flint
import sympy as sp

from symepi.algebra.charts import Chart
from symepi.algebra.evaluate import BALLS, Evaluator
from symepi.algebra.logic import (
    ANY,
    NEGATIVE,
    POSITIVE,
    ZERO,
    Signs,
    truth,
)
from symepi.algebra.polynomials import Poly
from symepi.algebra.prover import Effort, Region
from symepi.algebra.rational import Rat
from symepi.algebra.ring import Ring
from symepi.budget import attempt

_TRIAL_VALUES = [flint.fmpq(*pair) for pair in ((1, 1), (2, 1), (1, 2), (1, 10), (10, 1), (3, 1), (1, 100), (100, 1))]


def example(region: Region, variables: Collection[int]) -> dict[sp.Symbol, sp.Expr] | None:
    """Rational values of the variables that are confirmed to lie in the region, if a short search finds any."""
    ring, rng = region.ring, random.Random(0)
    with attempt(1500, share=1 / 4):
        charts = [*next(region.covers(Effort.GLANCE), [])[:4], Chart(region.orthant)]
        images = [{v: chart.value(ring.gen(v)) for v in variables} for chart in charts]
        for draw in range(400):
            choices = _TRIAL_VALUES[: 1 + draw // (2 * len(charts))]
            at = Evaluator(ring, {"number": flint.fmpq}, {v: rng.choice(choices) for v in range(len(ring.meanings))})
            with suppress(ZeroDivisionError):
                point = {v: at(value) for v, value in images[draw % len(charts)].items()}
                if _lies_in(region, point):
                    return {ring.meanings[v]: sp.Rational(int(x.p), int(x.q)) for v, x in point.items()}
    return None


def _lies_in(region: Region, point: Mapping[int, flint.fmpq]) -> bool:
    sign = signs_at(region.ring, point)
    signed = all(sign(region.ring.gen(v).num) <= region.orthant.of(v) for v in point)
    return signed and truth(region.constraints, sign) is True


def signs_at(ring: Ring, point: Mapping[int, flint.fmpq]) -> Callable[[Poly], Signs]:
    """Exactly or, with atoms, by balls."""
    exact = Evaluator(ring, {"number": flint.fmpq}, point)
    balls = Evaluator(ring, BALLS, {v: flint.arb(x) for v, x in point.items()})

    def sign(p: Poly) -> Signs:
        if not ring.depends(Rat(p)) <= point.keys() | ring.atoms.keys():
            return ANY
        value = exact(p) if Rat(p).variables <= point.keys() else balls(p)
        return POSITIVE if value > 0 else NEGATIVE if value < 0 else ZERO if value == 0 else ANY

    return sign
