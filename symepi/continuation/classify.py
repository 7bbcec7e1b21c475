"""What happens at a critical point: its kind, transversality, frequency and normal-form coefficient."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from flint import acb, arb

from symepi.algebra.borders import Way
from symepi.algebra.logic import ZERO
from symepi.algebra.matrices import dot
from symepi.budget import attempt
from symepi.continuation.curve_point import TINY, CurvePoint
from symepi.continuation.curves import SolvedCurve
from symepi.dynamics.expansion import Expansion
from symepi.dynamics.normal_forms import CriticalMode
from symepi.model.records import ByName
from symepi.results.bifurcations import CriticalPoint, Kind

_BORDER = 1e-24  # a double eigenvalue is only known to the square root of the precision
_NO_SPEED = "the eigenvalue meets the border at no speed"


def classified(spot: CurvePoint) -> Iterator[CriticalPoint]:
    """The bifurcations at a feasible point; none where it is hyperbolic."""
    curve, discrete = spot.curve, spot.curve.system.discrete
    state = ByName((s, float(spot.at.variable(i))) for i, s in enumerate(curve.system.states))
    point = CriticalPoint("border collision", float(spot.value), curve.label, state, spot.exact)
    if spot.is_on_kink:
        yield point
        return
    spectrum = [(block, z) for block in curve.blocks for z in spot.matrix(block).eig(algorithm="approx")]
    rates = [_cleaned(abs(z) - 1 if discrete else z.real, _BORDER) for _, z in spectrum]
    critical = [
        pair for pair, rate in zip(spectrum, rates, strict=True) if not rate and _cleaned(pair[1].imag, _BORDER) >= 0
    ]
    for block, z in critical:
        way: Way = "pair" if _cleaned(z.imag, _BORDER) else "flip" if discrete and z.real < 0 else "steady"
        found = replace(
            point, kind=kind_of(way, discrete, curve.is_absent(block), _can_turn(spot)), others_stable=max(rates) <= 0
        )
        if way == "pair":
            found = replace(found, frequency=float(z.arg() if discrete else z.imag))
        if len(critical) > 1:
            yield replace(found, criticality="degenerate", remark="other eigenvalues are on the border too")
            continue
        with attempt(share=1 / 2):
            try:
                found = _with_normal_form(found, spot, block, z if way == "pair" else acb(round(float(z.real))))
            except ZeroDivisionError:
                found = replace(found, remark="the equations are not smooth enough here for a normal form")
        yield found


def _can_turn(spot: CurvePoint) -> bool:
    """Whether the root may be a double one."""
    curve = spot.curve
    if not isinstance(curve, SolvedCurve) or curve.branch.is_transcendental(curve.ring):
        return True
    return any(spot.signs(e.num.derivative(v)) == ZERO for e, v in zip(curve.rest, curve.unknowns, strict=True))


def _cleaned(value: arb, tiny: float = 1e-45) -> float:
    """0 for what is only rounding."""
    return float(value) if abs(float(value)) > tiny else 0.0


def _expansion(spot: CurvePoint) -> Expansion:
    return Expansion(spot.curve.equations, lambda e: acb(spot.at(spot.curve.face.rat(e)).mid()))


def _with_normal_form(point: CriticalPoint, spot: CurvePoint, block: Sequence[int], z: acb) -> CriticalPoint:
    """With an eigenvector of length 1. A real one points to more of the first infected state that it moves."""
    curve, kept = spot.curve, spot.curve.equations.kept
    mode = CriticalMode.of(_expansion(spot), z)
    mode = mode.scaled(1 / acb(sum((abs(entry) * abs(entry) for entry in mode.right), arb(0)).sqrt()))
    moved = [k for k in block if _cleaned(abs(mode.right[k]))]
    if moved and mode.right[min(moved, key=lambda k: kept[k] not in curve.system.infected)].real < 0:
        mode = mode.scaled(acb(-1))
    if point.kind == "fold":
        symbol = curve.ring.meanings[curve.system.parameters[0]]
        pushes = [mode.expansion.value(curve.equations.derivative(k).diff(symbol)) for k in range(len(kept))]
        speed, a = _cleaned(dot(mode.left, pushes).real), _cleaned(mode.quadratic().real / 2)
        kind: Kind = "fold" if speed else "branch point"
        return replace(point, kind=kind, transversality=speed, coefficient=a, criticality=None if a else "degenerate")
    point = replace(point, transversality=_speed(spot, mode))
    if point.kind in ("transcritical", "branch point"):
        point = replace(point, coefficient=(a := _cleaned(mode.quadratic().real / 2)))
        if point.kind == "branch point" or any(_cleaned(mode.right[k].real) < 0 for k in block):
            return replace(point, kind="branch point")  # no feasible branch need leave it
        if point.transversality == 0:
            return replace(point, criticality="degenerate", remark=_NO_SPEED)
        return replace(point, criticality="backward" if a > 0 else "forward" if a else "degenerate")
    if point.kind == "neimark-sacker" and (
        order := next((k for k in (3, 4) if not _cleaned(abs(z**k - 1), _BORDER)), None)
    ):
        return replace(point, criticality="degenerate", remark=f"a strong resonance, 1:{order}")
    cubic = _cleaned(mode.cubic().real)
    scale = {"flip": -6.0, "hopf": 2 * float(z.imag)}.get(point.kind, 2.0)
    point = replace(point, coefficient=cubic / scale + 0.0)
    if not cubic:
        return replace(point, criticality="degenerate", remark="the coefficient is 0, so higher terms decide")
    if point.transversality == 0:
        return replace(point, criticality="degenerate", remark=_NO_SPEED)
    remark = "it takes negative values, since it moves states that are 0" * curve.is_absent(block)
    return replace(point, criticality="supercritical" if cubic < 0 else "subcritical", remark=remark)


def _speed(spot: CurvePoint, mode: CriticalMode) -> float | None:
    """Of the eigenvalue's real part, or its modulus, from the Jacobian's derivative along the curve."""
    step = (abs(spot.value) + TINY) * arb(2) ** -90
    before, after = spot.moved(-step), spot.moved(step)
    if not before or not after:
        return None
    ahead, behind = (dot(mode.left, [dot(row, mode.right) for row in _expansion(s).jacobian]) for s in (after, before))
    slope = (ahead - behind) / (2 * step)
    return _cleaned((slope * mode.eigenvalue.conjugate() if spot.curve.system.discrete else slope).real)


def kind_of(way: Way, discrete: bool, absent: bool, can_turn: bool) -> Kind:
    """`absent`: the eigenvalue is that of states which are 0. A branch in closed form cannot turn."""
    if way == "steady":
        return "transcritical" if absent else "fold" if can_turn else "branch point"
    return "flip" if way == "flip" else "neimark-sacker" if discrete else "hopf"
