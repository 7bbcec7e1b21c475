"""The points that a certificate exhibits, as formulas in the parameters and in a zero of one equation."""

from collections.abc import Sequence
from dataclasses import dataclass

from symepi.checker.assertion import Amounts, Data
from symepi.checker.declaration import Declaration, Scope, has_only
from symepi.checker.evaluation import Evaluation, real
from symepi.checker.limits import require
from symepi.checker.logic import ABOVE, BELOW, NIL, SignSet, SignTest, Test, all_of, any_of, leaves_of, values_of
from symepi.checker.quotients import Quotient
from symepi.checker.syntax import fraction
from symepi.checker.world import World

ROOT = "#root"
INTERMEDIATE_VALUE = "the intermediate value theorem"


@dataclass(frozen=True)
class Exhibit:
    """Where `has_root` holds, a new positive variable has a value with `at_root`. A root between numbers needs none."""

    states: Amounts
    has_root: Test = True
    at_root: Test = True


def exhibit(model: Declaration, world: World, parameters: Amounts, data: Data) -> Exhibit:
    has_only(data, {"states", "equation", "between"})
    scope = Scope(model, unknowns=[ROOT], in_model=True)

    def states(variables: Amounts) -> Amounts:
        values = Evaluation(world, variables)
        return {state: values.real_value(scope.read(data["states"][state])) for state in model.resting}

    def function(x: Quotient) -> Quotient:
        found = Evaluation(world, {**parameters, ROOT: real(x)}).real_value(scope.read(data["equation"]))
        require(found.defined is True or "between" not in data, "an equation has no value on its interval")
        return found.re

    if "equation" not in data:
        return Exhibit(states(parameters))
    world.cited.add(INTERMEDIATE_VALUE)
    if "between" in data:
        return Exhibit(states({**parameters, ROOT: real(world.zero_of(function, *map(fraction, data["between"])))}))
    x = world.variable(f"{ROOT}{len(world.algebra.names)}", ABOVE)
    equation = function(x)
    return Exhibit(states({**parameters, ROOT: real(x)}), _changes_sign(world, equation, x), world.test(equation, NIL))


def _changes_sign(world: World, polynomial: Quotient, x: Quotient) -> Test:
    """For x > 0: its first and its last coefficient that are not 0 differ in sign."""
    facts = leaves_of(world.facts_about(SignTest(polynomial, NIL)))
    is_in_atom = any(x.variables <= value.variables for leaf in facts for value in values_of(leaf))
    require(not is_in_atom, "an equation is not a polynomial")

    def begins(coefficients: Sequence[Quotient], sign: SignSet) -> Test:
        first, *rest = coefficients
        return any_of(world.test(first, sign), bool(rest) and all_of(world.test(first, NIL), begins(rest, sign)))

    found = polynomial.coefficients(min(x.variables))
    lowest, highest = found[:3], found[::-1][:3]
    return any_of(*(all_of(begins(lowest, a), begins(highest, b)) for a, b in ((ABOVE, BELOW), (BELOW, ABOVE))))
