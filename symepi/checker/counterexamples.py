"""That a statement is false at given numbers."""

from symepi.checker.assertion import Assertion, Data
from symepi.checker.declaration import has_only
from symepi.checker.exhibits import exhibit
from symepi.checker.limits import require
from symepi.checker.logic import ABOVE, NOT_BELOW, Test
from symepi.checker.syntax import Tree, tree
from symepi.checker.world import World


def chosen_values(statement: Assertion, example: Data) -> dict[str, Tree]:
    chosen = {name: statement.model.scope.read(text) for name, text in example["values"].items()}
    require(
        chosen.keys() == statement.names - {*statement.values}, "a counterexample does not give each name one value"
    )
    return chosen


def is_counterexample(statement: Assertion, example: Data, world: World) -> bool:
    """Without a `point`, a claim at an equilibrium is read as if there were none; that needs a proof of its own."""
    has_only(example, {"values", "point", "others", "absent"})
    require(not statement.is_about_model and statement.data.keys().isdisjoint(("point", "unknowns")), "it is no claim")
    model, at = statement.model, statement.at
    values, is_admissible = statement.parameters(world, chosen_values(statement, example))
    require(is_admissible is True, "the values of a counterexample are not admissible")

    point = exhibit(model, world, values, example["point"]).states if "point" in example else {}
    is_in_place: Test
    if at and not point:
        place = statement.nowhere(world, values, for_proof=False)
        is_in_place = statement.claims_its_equilibrium or statement.is_read_where_absent
    elif at:
        place = statement.place(world, {**values, **point}, at, for_proof=False)
        is_in_place = place.is_equilibrium
    else:
        require(bool(point) == statement.names_endemic_point, "a counterexample needs an endemic point")
        signs = NOT_BELOW if all(goal.kind == "invariant" for _, goal in statement.goals) else ABOVE
        place, is_in_place = statement.anywhere(world, values, point, signs, for_proof=False)
    require(is_in_place is True, "a counterexample is not at a place where the claim is read")

    others = (exhibit(model, world, values, other).states for other in example.get("others", ()))
    place.others = [statement.place(world, {**values, **other}, at or "disease-free", False) for other in others]
    amounts = (z.re for each in (place, *place.others) for z in each.variables.values())
    require(world.is_number(*amounts), "a point is not given in numbers")
    require(not statement.needs_R0 or place.threshold.is_wrong(place) is False, "R0 is not what the model says")
    if place.exists is False and statement.claims_its_equilibrium:
        return True
    failures = (tree("and", *before, tree("not", conclusion)) for before, conclusion in statement.implications)
    return any(place.has(failure, True) is True for failure in failures)
