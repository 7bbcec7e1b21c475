"""A proof on charts, written out so that a reader can follow it."""

import itertools
from collections.abc import Callable, Iterator, Sequence

import sympy as sp

from symepi.algebra.charts import Chart
from symepi.algebra.logic import ANY, OPERATORS, POSITIVE
from symepi.algebra.rational import Rat
from symepi.algebra.ring import Ring
from symepi.certificates import SignCase, SignCertificate

_MOST_CASES = 3
_LONGEST_VALUE, _LONGEST_QUANTITY, _LONGEST_INPUTS = 30, 20, 400  # terms


def certificate(
    ring: Ring,
    charts: Sequence[Chart],
    inputs: Sequence[Rat],
    quantity: Callable[[Sequence[Rat]], Rat],
    is_taken: Callable[[str], bool],
) -> SignCertificate | None:
    """For a quantity that is worked out from some inputs. None where even the substitution is too long to read."""
    if not 0 < len(charts) <= _MOST_CASES:
        return None
    cases = []
    for chart in charts:
        names = (sp.Symbol(name) for k in itertools.count(1) if not is_taken(name := f"u{k}"))
        if (case := _case(ring, chart, inputs, quantity, names)) is None:
            return None
        cases.append(case)
    return SignCertificate(tuple(cases))


def _case(
    ring: Ring,
    chart: Chart,
    inputs: Sequence[Rat],
    quantity: Callable[[Sequence[Rat]], Rat],
    names: Iterator[sp.Symbol],
) -> SignCase | None:
    used = frozenset().union(*(value.variables for value in inputs))
    images = {v: chart.value(ring.gen(v)) for v in sorted(used)}
    images = {v: image for v, image in images.items() if image != ring.gen(v)}
    if any(image.size > _LONGEST_VALUE for image in images.values()):
        return None

    # A chart uses a variable's place again for the slack that stands in for it. A reader needs a new name for that.
    moved = {v for v, _ in chart.steps if chart.value(ring.gen(v)) != ring.gen(v)}
    slacks = {v: next(names) for v in sorted(moved) if any(v in image.variables for image in images.values())}
    meanings = [slacks.get(v, meaning) for v, meaning in enumerate(ring.meanings)]
    if any(meanings[v].has(sp.Dummy) for image in images.values() for v in image.variables):
        return None
    signs = {name: chart.orthant.of(v) for v, name in slacks.items()}
    ranges = tuple(sp.Rel(name, 0, OPERATORS[sign]) for name, sign in signs.items() if sign != ANY)
    substitution = tuple((ring.meanings[v], ring.expr(image, meanings)) for v, image in images.items())

    there, written = [chart.value(value) for value in inputs], None
    if sum(value.size for value in there) <= _LONGEST_INPUTS:
        value = quantity(there)
        if len(value.num) <= _LONGEST_QUANTITY and chart.orthant.signs(value.den) == POSITIVE:
            written = ring.expr(value.num, meanings)
    if any(part.has(sp.Dummy) for part in (*(name for name, _ in substitution), written or sp.S.One)):
        return None
    return SignCase(substitution, ranges, written)
