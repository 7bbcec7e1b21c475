"""Cells and rows that the papers' tables share."""

from collections.abc import Iterable

from paper_checks.records import Case, Row, Variation
from paper_checks.system import Point, Values

_NAMED = {"hopf": "Hopf", "neimark-sacker": "Neimark-Sacker"}


def number(value: float, digits: int = 4) -> str:
    return f"{value + 0.0:.{digits}g}"


def coordinates(values: Iterable[float]) -> str:
    return f"({', '.join(map(number, values))})"


def assignments(values: Values) -> str:
    return ", ".join(f"{name} = {number(value)}" for name, value in values.items())


def growth(point: Point) -> str:
    """A modulus needs more digits, as what counts is its distance from 1."""
    return f"modulus {number(point.growth, 7)}" if point.discrete else f"real part {number(point.growth)}"


def example(case: Case) -> Row:
    """An example's equilibrium and stability, beside whatever the paper prints of them."""
    point = case.point
    row = {"Figure": case.label, "System": case.system.label, "Equilibrium": case.at}
    if case.printed_point:
        row["Printed point"] = coordinates(case.printed_point)
    row |= {"Computed point": coordinates(point.state.values()), "Leading eigenvalue": growth(point)}
    if case.printed:
        row["Printed"] = case.printed
    return row | {"Computed": point.stability + " (differs)" * (case.printed not in ("", point.stability))}


def critical_points(variation: Variation) -> list[Row]:
    return [
        {
            f"`{variation.parameter}`": number(point.value, 6),
            "Bifurcation": f"{_NAMED.get(point.kind, point.kind)}, {point.criticality}",
            "Equilibrium": point.branch,
            "Point": coordinates(point.state.values()),
        }
        for point in variation.diagram.points
    ]
