"""Claims about R0 and the disease-free solution of an ODE with periodic coefficients."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import flint
import sympy as sp
from flint import arb

from symepi.algebra.balls import enclosure
from symepi.algebra.exact import Undecided
from symepi.analysis.seasons import floquet_numbers
from symepi.claims import wording
from symepi.claims.errands import Errands
from symepi.claims.statement import Compare, Condition, Joined, Not, Statement, Word
from symepi.claims.verdict import NOT_FOUND, Verdict
from symepi.dynamics.seasonal_system import NoThreshold, mean_model
from symepi.model import Model
from symepi.model.periods import period_of
from symepi.model.records import ByName
from symepi.theorems.wang_zhao import EnclosedSeasons

_BY_THE_MEAN = (
    "With one infected state and no season without infection, R0 and the stability are those of the mean equations "
    "(Wang and Zhao 2008)."
)


def is_seasonal(model: Model, statement: Statement) -> bool:
    """The language lets only a periodic model have these."""
    return not model.autonomous and bool(statement.at or statement.uses("R0"))


def seasonal_verdict(model: Model, statement: Statement, blank: Verdict, errands: Errands) -> Verdict:
    if (mean := errands.last(_mean_models, model, share=1 / 4)) is not None:
        verdict = errands.decide(mean, statement, blank, 3 / 4)
        return replace(verdict, reason=f"{_BY_THE_MEAN} {verdict.reason}")
    return errands.last(_at_values, model, statement, blank, share=1) or blank


def _mean_models(model: Model) -> Iterator[Model | None]:
    yield mean_model(model)


def _at_values(model: Model, statement: Statement, blank: Verdict) -> Iterator[Verdict]:
    """An example is decided. Of a general claim, the model's own values may be a counterexample."""
    values = dict(model.values if statement.values is None else statement.values)
    model, undecided = replace(model, values=ByName(values)), replace(blank, reason=NOT_FOUND, unfinished=False)
    try:
        if statement.values is None and any(condition.xreplace(values) != sp.true for condition in model.assume):
            raise NoThreshold("the model lacks values that meet its assumptions, and no others are tried")
        if (period := period_of(model)) is None:
            raise NoThreshold("the values give the coefficients no period")
        enclosed = EnclosedSeasons(numbers := floquet_numbers(model, period))
    except NoThreshold as reason:
        yield replace(undecided, reason=f"Not decided: {reason}.")
        return
    name = "disease-free" if any(high > 0 for _, high in numbers.ranges.values()) else "trivial"
    truths, bounds, seen = {"exists": True}, dict[sp.Symbol, tuple[sp.Expr, sp.Expr]](), []
    with suppress(Undecided):
        if statement.uses("R0"):
            low, high = enclosed.bounds()
            bounds = {symbol: (low, high) for symbol, quantity in statement.quantities.items() if quantity.kind == "R0"}
            seen.append(f"R0 lies between {float(low):.9g} and {float(high):.9g}")
    with suppress(Undecided):
        if statement.uses("stable", "unstable"):
            stable = enclosed.is_stable()
            truths |= {"stable": stable, "unstable": not stable}
            seen.append(f"the periodic {name} solution is {'' if stable else 'un'}stable")
    reading = _SeasonalReading(values, bounds, truths, statement.tolerance)
    fails = reading.truth(Joined(False, tuple(Joined(True, parts) for parts in statement.failures)))
    found = f"By Floquet's theory in ball arithmetic, {' and '.join(seen)} at {wording.values_text(values)}."
    is_only = statement.at is None or not numbers.system.slopes.has(*numbers.system.uninfected)
    if statement.at not in (None, name) or not seen:
        yield replace(
            undecided, reason=f"Not decided: in floating point, which is no proof, R0 is {numbers.R0[0]:.6g}."
        )
    elif fails:
        yield replace(undecided, verdict="refuted", reason=found, counterexample=ByName(values))
    elif fails is False and statement.values is not None and is_only:
        is_met = reading.truth(Joined(True, statement.hypotheses))
        yield replace(undecided, verdict="vacuous" if is_met is False else "proved", reason=found)
    else:
        yield replace(undecided, reason=f"{NOT_FOUND} {found}")


class _SeasonalReading:
    """True, False, or None where the bounds do not tell."""

    def __init__(
        self,
        values: Mapping[sp.Symbol, sp.Expr],
        bounds: Mapping[sp.Symbol, tuple[sp.Expr, sp.Expr]],
        truths: Mapping[str, bool],
        tolerance: sp.Expr,
    ) -> None:
        self.values, self.bounds, self.truths, self.tolerance = values, bounds, truths, tolerance

    def truth(self, condition: Condition) -> bool | None:
        if isinstance(condition, Word):
            return self.truths.get(condition.name)
        if isinstance(condition, Not):
            return None if (inner := self.truth(condition.part)) is None else not inner
        if isinstance(condition, Joined):
            parts, decisive = [self.truth(part) for part in condition.parts], not condition.is_and
            return decisive if decisive in parts else None if None in parts else not decisive
        if isinstance(condition, Compare):
            with flint.ctx.workprec(128), suppress(Undecided, KeyError):
                return self._compared(condition)
            return None
        return condition

    def _compared(self, compare: Compare) -> bool | None:
        point = {name: enclosure(low, {}).union(enclosure(high, {})) for name, (low, high) in self.bounds.items()}

        def ball(formula: sp.Expr) -> arb:
            return enclosure(formula.xreplace(self.values), point)

        if not all(ball(part) > 0 or (kind == "nonzero" and ball(part) < 0) for kind, part in compare.left.domain):
            return None
        left, right, operator = compare.left.value, compare.right.value, compare.operator
        gap = ball(left - right)
        if operator == "~":
            gap, operator = abs(gap) - ball(self.tolerance) * abs(ball(left)).max(abs(ball(right))), "<="
        sign = ">" if gap > 0 else "<" if gap < 0 else "=" if gap.is_zero() else None
        return None if sign is None else sign != "=" if operator == "!=" else sign in operator
