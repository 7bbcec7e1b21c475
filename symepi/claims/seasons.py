"""Claims about R0 and the disease-free solution of an ODE with periodic coefficients."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial

import sympy as sp

from symepi.algebra.exact import Undecided
from symepi.analysis.seasons import floquet_numbers
from symepi.claims import wording
from symepi.claims.context import Values
from symepi.claims.memory_draws import Signature, draws, is_allowed, is_of_parameters, search
from symepi.claims.memory_turns import CheckMethod, Turns, asked, in_turns, piece
from symepi.claims.passes import Position
from symepi.claims.seasonal_readings import SeasonalReading, ThresholdReading
from symepi.claims.statement import ClaimTerm, Compare, Joined, Quantity, Statement, leaves
from symepi.claims.verdict import NOT_FOUND, Verdict
from symepi.dynamics.floquet import FloquetNumbers
from symepi.dynamics.seasonal_system import NoThreshold, mean_model
from symepi.errors import InputError
from symepi.model import Model
from symepi.model.periods import period_of, waves_of
from symepi.model.records import ByName
from symepi.theorems.seasonal_threshold import seasonal_threshold
from symepi.theorems.wang_zhao import EnclosedSeasons

_BY_THE_MEAN = (
    "With one infected state and no season without infection, R0 and the stability are those of the mean equations "
    "(Wang and Zhao 2008)."
)
_DRAWS = 60


def is_seasonal(model: Model, statement: Statement) -> bool:
    """The language lets only a periodic model have these."""
    return not model.autonomous and bool(statement.at or statement.uses("R0"))


def progress(
    model: Model, statements: Sequence[Statement], verdicts: Sequence[Verdict], _after: Position
) -> Iterator[tuple[Position, Verdict | None]]:
    checks = [_SeasonalCheck(model, *pair) for pair in zip(statements, verdicts, strict=True)]
    return in_turns(STEPS, checks, verdicts)


class _SeasonalCheck:
    def __init__(self, model: Model, statement: Statement, blank: Verdict) -> None:
        self.model, self.statement, self.blank = model, statement, blank
        self._failure = Joined(False, tuple(Joined(True, parts) for parts in statement.failures))

    @cached_property
    def _steady(self) -> Model | None:
        """A model that decides the claim as any ODE's is decided."""
        return mean_model(self.model) if is_seasonal(self.model, self.statement) else self.model

    def as_an_ode(self) -> Turns:
        for verdict in () if self._steady is None else asked(self._steady, self.statement, self.blank):
            is_by_mean = self._steady is not self.model and verdict.verdict != "supported"
            yield replace(verdict, reason=f"{_BY_THE_MEAN} {verdict.reason}") if is_by_mean else verdict

    def by_the_threshold(self) -> Turns:
        """A general claim that follows from where R0 lies beside 1, whatever else it says."""
        statement, u = self.statement, sp.Dummy(positive=True)
        if self._steady is not None or statement.values is not None:
            return
        readings = [ThresholdReading(statement, R0) for R0 in (sp.S.Zero, 1 / (1 + u), sp.S.One, 1 + u)]
        if any(reading.truth(self._failure) is not False for reading in readings):
            return
        if all(reading.truth(Joined(True, statement.hypotheses)) is False for reading in readings):
            return
        if (proof := seasonal_threshold(self.model)) is None or sp.false in proof.formulas:
            return
        reason = f"By {proof.by}, {proof.statement}. Its hypotheses hold at all times."
        for verdict in asked(*_at_all_times(self.model, statement, proof.formulas), self.blank):
            if verdict.verdict == "refuted":
                return
            if verdict.verdict == "proved":
                yield replace(self.blank, verdict="proved", reason=reason, proofs=(proof,), unfinished=False)
            else:
                yield verdict if verdict.verdict == "vacuous" else None

    def by_floquet(self) -> Turns:
        if self._steady is not None:
            return
        fixed = dict(self.statement.values or {})
        needed = sp.Tuple(*self.model.rhs, *(t.value for t in self.model.totals)).free_symbols | self.statement.symbols
        if self.statement.values is not None and all(p in fixed for p in self.model.parameters if p in needed):
            yield (yield from piece("Floquet's theory", 30_000, partial(self._at, fixed, is_example=True), tries=2))
        else:
            yield from self._search(fixed)

    def _search(self, fixed: Values) -> Turns:
        """Floats propose a counterexample, and balls confirm it. The frequencies keep their values."""
        model = self.model
        centre = {p: model.values.get(p, sp.S.Half) for p in model.parameters if p not in fixed}
        timing = sp.Tuple(*(waves_of(model) or {}).values()).free_symbols
        fixed = {**fixed, **{p: centre.pop(p) for p in list(centre) if p in timing}}
        places = draws(model, centre, fixed, (), _DRAWS) if centre else [fixed] * is_allowed(model, fixed)
        return search(model, places, self._looked_at)

    def _looked_at(self, values: Values) -> Generator[None, None, Verdict | Signature | None]:
        """The refutation at these values, or else what floats say there, if anything."""
        if (reading := (yield from piece("a draw", 2000, partial(self._in_floats, values)))) is None:
            return None
        if reading.truth(self._failure):
            verdict = yield from piece("Floquet's theory", 15_000, partial(self._at, values, is_example=False))
            if verdict and verdict.verdict == "refuted":
                return verdict
        return tuple(map(reading.truth, self.statement.leaves))

    def _numbers(self, values: Values) -> FloquetNumbers:
        if (period := period_of(model := replace(self.model, values=ByName(values)))) is None:
            raise NoThreshold("the values give the coefficients no period")
        return floquet_numbers(model, period)

    def _reading(self, values: Values, R0: tuple[sp.Expr, sp.Expr] | None, stable: bool | None) -> SeasonalReading:
        bounds = {
            symbol: R0 for symbol, quantity in self.statement.quantities.items() if R0 and quantity == Quantity("R0")
        }
        truths = {"exists": True} | ({} if stable is None else {"stable": stable, "unstable": not stable})
        return SeasonalReading(values, bounds, truths, self.statement.tolerance)

    def _in_floats(self, values: Values) -> SeasonalReading | None:
        with suppress(NoThreshold, InputError):
            R0 = self._numbers(values).R0[0]
            return self._reading(values, (sp.Rational(R0 * (1 - 1e-6)), sp.Rational(R0 * (1 + 1e-6))), R0 < 1)
        return None

    def _at(self, values: Values, is_example: bool) -> Verdict:
        """In ball arithmetic."""
        statement, undecided = self.statement, replace(self.blank, reason=NOT_FOUND, unfinished=False)
        try:
            enclosed = EnclosedSeasons(numbers := self._numbers(values))
        except NoThreshold as reason:
            return replace(undecided, reason=f"Not decided: {reason}.")
        name = "disease-free" if any(high > 0 for _, high in numbers.ranges.values()) else "trivial"
        bounds, stable, seen = None, None, []
        with suppress(Undecided):
            if statement.uses("R0"):
                bounds = enclosed.bounds()
                seen.append(f"R0 lies between {float(bounds[0]):.9g} and {float(bounds[1]):.9g}")
        with suppress(Undecided):
            if statement.uses("stable", "unstable"):
                stable = enclosed.is_stable()
                seen.append(f"the periodic {name} solution is {'' if stable else 'un'}stable")
        if statement.at not in (None, name) or not seen:
            return replace(
                undecided, reason=f"Not decided: in floating point, which is no proof, R0 is {numbers.R0[0]:.6g}."
            )
        fails = (reading := self._reading(values, bounds, stable)).truth(self._failure)
        found = f"By Floquet's theory in ball arithmetic, {' and '.join(seen)} at {wording.values_text(values)}."
        if fails:
            return replace(undecided, verdict="refuted", reason=found, counterexample=ByName(values))
        is_only = statement.at is None or not numbers.system.slopes.has(*numbers.system.uninfected)
        if fails is False and is_example and is_only:
            is_met = reading.truth(Joined(True, statement.hypotheses))
            return replace(undecided, verdict="vacuous" if is_met is False else "proved", reason=found)
        return replace(undecided, reason=f"{NOT_FOUND} {found}")


def _at_all_times(model: Model, claim: Statement, inequalities: Sequence[sp.Basic]) -> tuple[Model, Statement]:
    """A plain claim, with a parameter for each state and one between -1 and 1 for each wave."""
    # No name of the user's holds a space.
    waves = {wave: sp.Symbol(f"wave {k}") for k, wave in enumerate(waves_of(model) or ())}
    states, x = {state: sp.Symbol(f"free {state}") for state in model.states}, sp.Symbol("a state")
    sides = [(i.lhs.xreplace(waves | states), i.rel_op, i.rhs.xreplace(waves | states)) for i in inequalities]
    parts = tuple(Compare(ClaimTerm(left, left), sign, ClaimTerm(right, right)) for left, sign, right in sides)
    holder = Model(
        model.kind,
        ByName({x: -x}),
        assume=(*model.assume, *(bound for w in waves.values() for bound in (w >= -1, w <= 1))),
        nonnegative=(*model.nonnegative, *states.values()),
        real=(*model.real, *waves.values()),
        _other_parameters=(*model.parameters, *waves.values(), *states.values()),
    )
    given = tuple(part for part in claim.hypotheses if all(is_of_parameters(leaf, model) for leaf in leaves(part)))
    return holder, Statement(Joined(True, parts), given=given, states=(x,))


STEPS = (
    CheckMethod("the equations without seasons", _SeasonalCheck.as_an_ode),
    CheckMethod("the threshold theorem", _SeasonalCheck.by_the_threshold),
    CheckMethod("Floquet's theory", _SeasonalCheck.by_floquet, wait=2000),
)
