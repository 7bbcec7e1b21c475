"""A cover's charts hold every point of the set and no other, by exact inversion of their steps."""

from fractions import Fraction

from hypothesis import given, settings

from symepi.algebra.charts import Chart
from symepi.algebra.covers import cover
from symepi.algebra.logic import every

from .oracle import POSITIVES, Point, formula, new_ring, point, randoms, rational, sign, true_at, value_or_none

RING = new_ring()


def coordinates(chart, at):
    """Of the point in the chart; None if it lies outside. Each step is of degree 1 at most in its own variable."""
    at = Point(at)
    for variable, new in chart.steps:
        old = at[variable]
        at_0, at_1 = (
            there.value(new.num) - old * there.value(new.den)
            for there in (Point(at | {variable: Fraction(x)}) for x in (0, 1))
        )
        at[variable] = at_0 / (at_0 - at_1) if at_0 != at_1 else Fraction(1)
        if value_or_none(at.value, new) != old:
            return None
    return at if at.lies_in(chart.orthant) and at.holds(chart.pending) else None


def image(chart, at):
    at = Point(at)
    for variable, new in reversed(chart.steps):
        at[variable] = at.value(new)
    return at


def covered_set(rng):
    at = point(rng, RING)
    condition = every(*(true_at(rng, at) for _ in range(rng.randint(1, 3))))
    return at, condition, cover(Chart(RING.orthant, condition).tidied(), rng.randrange(4))


@settings(max_examples=60)
@given(randoms)
def test_some_chart_holds_the_point_and_reads_values_and_formulas_rightly_there(rng):
    at, condition, charts = covered_set(rng)
    holding = [(chart, there) for chart in charts if (there := coordinates(chart, at))]
    assert holding, (condition, at)
    (chart, there), f, goal = holding[0], rational(rng, RING), formula(rng, RING, 1)
    assert there.holds(chart.formula(goal)) == at.holds(goal)
    if (value := value_or_none(at.value, f)) is not None:
        assert there.value(chart.value(f)) == value
        assert sign(value) in chart.signs(chart.value(f))


@given(randoms)
def test_a_chart_with_nothing_pending_stays_within_the_set(rng):
    _, condition, charts = covered_set(rng)
    for chart in (chart for chart in charts if chart.pending is True):
        inside = {v: rng.choice(POSITIVES) * rng.choice(sorted(chart.orthant.of(v))) for v in range(6)}
        at = image(chart, inside)
        assert at.lies_in(RING.orthant) and at.holds(condition), (condition, at)
