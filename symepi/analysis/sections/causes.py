"""Why a bifurcation can be backward: the smallest sets of parameters without which it never is.

Each is proved of the special case itself, since the formula for a general model need not hold on an edge.
"""

import itertools
from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np
import sympy as sp

from symepi.algebra.arrays import FLOATS, margin
from symepi.algebra.evaluate import Evaluator
from symepi.algebra.floats import Sampler
from symepi.algebra.logic import NONNEGATIVE
from symepi.algebra.polynomials import factors, terms
from symepi.algebra.prover import Effort
from symepi.algebra.rational import Rat
from symepi.algebra.ring import NotAlgebraic
from symepi.analysis.context import ModelContext
from symepi.analysis.sections.direction import Finder
from symepi.budget import attempt
from symepi.dynamics.strains import NoBifurcation, strains
from symepi.model.records import ByName
from symepi.results.bifurcations import ForwardCase
from symepi.theorems.castillo_chavez_song import criteria

Setting = Mapping[sp.Symbol, sp.Expr]
_MOST_CASES, _SAMPLES = 4, 400


def forward_cases(context: ModelContext, finder: Finder) -> Iterator[ForwardCase]:
    """`finder` may be that of the smaller model, whose constants vanish with some of the parameters."""
    found: list[Setting] = []
    for setting in _likely(finder):
        own = _in_own_parameters(context, finder.context, setting)
        if own is None or any(known.items() <= own.items() for known in found):
            continue
        with attempt(250), suppress(NoBifurcation, NotAlgebraic, ZeroDivisionError):
            if (case := _proved(finder.context, setting, own)) is not None:
                found.append(own)
                yield case
        if len(found) == _MOST_CASES:
            return


def _likely(finder: Finder) -> Iterator[Setting]:
    """One or two parameters at 0, or a share at 1, at which no sample is backward and the threshold is still met."""
    criterion, ring = finder.criterion, finder.ring
    assert finder.outcome
    free = [v for v in criterion.system.parameters if v != finder.strain.parameter]
    sampler = Sampler(criterion.system.admissible, criterion.system.parameters)
    samples = sampler.samples(sampler.draw(_SAMPLES))
    ends = [(v, 0) for v in free] + [(v, 1) for v in free if ring.signs(1 - ring.gen(v)) <= NONNEGATIVE]
    levels = [finder.strain.critical or ring.one, *filter(None, finder.strain.threshold.point.values())]

    def outcome(setting: tuple[tuple[int, int], ...]) -> bool | None:
        """None where the model falls apart."""
        with np.errstate(all="ignore"):
            at = Evaluator(ring, FLOATS, samples | {v: np.full(_SAMPLES, float(end)) for v, end in setting})
            values = np.array([np.broadcast_to(at(level), _SAMPLES) for level in levels])
            if not (np.isfinite(values).all() and (values[0] > 0).any()):
                return None
            assert finder.outcome
            return not (margin(finder.outcome.backward, at) > 1e-9).any()

    singles = {end: outcome((end,)) for end in ends}
    pairs = itertools.combinations([end for end, is_forward in singles.items() if is_forward is False], 2)
    chosen = [(end,) for end, is_forward in singles.items() if is_forward]
    for setting in itertools.chain(chosen, (pair for pair in pairs if pair[0][0] != pair[1][0] and outcome(pair))):
        yield {ring.meanings[v]: sp.Integer(end) for v, end in setting}


def _in_own_parameters(context: ModelContext, smaller: ModelContext, setting: Setting) -> Setting | None:
    """A constant is 0 where each term of its weights is. None where that takes a choice of parameters."""
    if smaller is context or not context.lumped:
        return setting
    constants, ring = {c.symbol: c for c in context.lumped.lumping.constants.values()}, context.system.ring
    own = {name: value for name, value in setting.items() if name not in constants}
    for constant in (constants[name] for name in setting if name in constants):
        monomials = [monomial for weight in constant.weights for monomial, _ in terms(weight.num)]
        if not monomials or any(sum(map(bool, monomial)) != 1 for monomial in monomials):
            return None
        own |= {ring.meanings[v]: sp.S.Zero for monomial in monomials for v, power in enumerate(monomial) if power}
    if not own.keys() <= {*context.system.symbols}:
        return None
    # The other constants have to keep the signs that the proof takes for granted.
    values = {ring.index[name]: ring.rat(value) for name, value in own.items()}
    with suppress(ZeroDivisionError):
        for constant in (c for name, c in constants.items() if name not in setting):
            there = ring.substitute(ring.written_out(constant.value), values)
            parts = (Rat(factor) for p in (there.num, there.den) for factor, _ in factors(p)[1])
            if 0 not in constant.signs and not (there and all(0 not in ring.signs(part) for part in parts)):
                return None
        return own
    return None


def _proved(context: ModelContext, setting: Setting, own: Setting) -> ForwardCase | None:
    special = context.special_case(setting)
    threshold = special.threshold
    if not threshold or not threshold.is_known or not threshold.generations.nonnegative:
        return None
    for criterion in criteria(strains(threshold)):
        if criterion.requires is not True:
            return None
        if not criterion.is_plainly_forward():
            found = criterion.outcome(Effort.QUICK)
            if found.backward is not False or found.undecided is not False:
                return None
    return ForwardCase(ByName(sorted(own.items(), key=str)))
