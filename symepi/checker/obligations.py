"""What has to be shown for a statement, worked out from its text and the model alone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from symepi.checker.assertion import TOTALS, Amounts, Assertion, Data
from symepi.checker.calculus import NOUGHT
from symepi.checker.declaration import AT_REST, Scope, has_words, names_in
from symepi.checker.exhibits import exhibit
from symepi.checker.limits import require
from symepi.checker.logic import ABOVE, NOT_BELOW, NOT_NIL, Test, all_of, any_of, opposite
from symepi.checker.places import Location
from symepi.checker.syntax import Tree, tree
from symepi.checker.words import ClaimPlace
from symepi.checker.world import World

Subject = Literal["here", "absent", "totals", "radius", "point"]


@dataclass(frozen=True)
class Obligation:
    """That the hypotheses never hold with the goal false.

    It is about "here" (the claim's equilibrium, or any state) or "absent" (values without such an equilibrium). The
    other subjects belong to the statements about the model itself.
    """

    about: Subject
    hypotheses: tuple[Tree, ...] = ()
    goal: Tree | None = None


_OF_R0 = [Obligation("radius"), Obligation("point")]


def obligations(statement: Assertion) -> list[Obligation]:
    """Of one that is proved or vacuous."""
    if statement.is_about_model:
        return [Obligation("totals")] if statement.data["says"] == TOTALS else _OF_R0
    subjects: list[Subject] = ["here", "absent"] if statement.is_read_where_absent else ["here"]
    if statement.data["verdict"] == "vacuous":
        found = [Obligation(about, statement.hypotheses) for about in subjects]
    else:
        found = [Obligation(about, before, goal) for before, goal in statement.goals for about in subjects]
        found += [Obligation("absent")] * statement.claims_its_equilibrium
    # The general statement on R0 is for admissible values, which those of an example need not be.
    return found + _OF_R0 * (statement.needs_R0 and bool(statement.values))


def denial(statement: Assertion, obligation: Obligation, world: World, proof: Data, chosen: Mapping[str, Tree]) -> Test:
    """What the steps have to lead to a contradiction. `chosen` are the values of a counterexample."""
    parameters, is_admissible = statement.parameters(world, chosen)
    if obligation.about == "totals":
        test = _leaks(statement, world, parameters)
    elif obligation.about in ("radius", "point"):
        test = _misses_R0(statement, obligation, world, parameters)
    else:
        if obligation.about == "absent":
            place = statement.nowhere(world, parameters, for_proof=True)
            test = all_of(*(_is_no_witness(place, parameters, each) for each in proof.get("witnesses", ())))
        else:
            place, test = _here(statement, obligation, world, parameters)
        place.goal = obligation.goal
        wanted = [(part, True) for part in obligation.hypotheses] + [(goal, False) for goal in [place.goal] if goal]
        for condition, truth in wanted:  # one that cannot hold spares the work on the rest
            test = test is not False and all_of(test, place.has(condition, truth))
        test = all_of(test, *(_cited(statement.data["theorems"][k], place) for k in proof.get("cites", ())))
    test = all_of(is_admissible, test)
    return all_of(test, world.facts_about(test))


def _here(statement: Assertion, obligation: Obligation, world: World, parameters: Amounts) -> tuple[ClaimPlace, Test]:
    model, at = statement.model, statement.at
    if formulas := statement.data.get("point"):
        values = statement.nowhere(world, parameters, for_proof=True)
        states = {state: values.real_value(statement.scope.read(formulas[state])) for state in model.resting}
        place = statement.place(world, {**parameters, **states}, at, for_proof=True)
        place.exists = place.is_equilibrium
        return place, True
    require("point" not in statement.data, "a point has no states")
    if at:
        place = statement.place(world, {**parameters, **statement.any_states(world, at, NOT_BELOW)}, at, for_proof=True)
        return place, place.is_equilibrium
    is_about_borders = obligation.goal is not None and obligation.goal.kind == "invariant"
    narrowed = {*names_in(*obligation.hypotheses), *statement.values} & {*model.states}
    require(not (is_about_borders and narrowed), "invariant is said of all states")
    endemic = statement.any_states(world, "endemic", NOT_BELOW, AT_REST) if statement.names_endemic_point else {}
    return statement.anywhere(world, parameters, endemic, NOT_BELOW if is_about_borders else ABOVE, for_proof=True)


def _is_no_witness(absent: ClaimPlace, parameters: Amounts, data: Data) -> Test:
    """Where there is no equilibrium, no formula gives one."""
    witness = exhibit(absent.model, absent.world, parameters, data)
    there = Location(absent.model, absent.world, {**parameters, **witness.states}, absent.name)
    return any_of(opposite(witness.has_root), all_of(witness.at_root, opposite(there.is_equilibrium)))


def _cited(theorem: Data, place: ClaimPlace) -> Test:
    condition, conclusion = (Scope(place.model).read(theorem[key]) for key in ("where", "gives"))
    require(not has_words(condition), "the condition of a theorem holds a word")
    return any_of(opposite(place.has(condition, True)), place.has(conclusion, True))


def _misses_R0(statement: Assertion, obligation: Obligation, world: World, parameters: Amounts) -> Test:
    states = statement.any_states(world, None, NOT_BELOW) | statement.any_states(world, "disease-free", NOT_BELOW)
    place = statement.place(world, {**parameters, **states}, "disease-free", for_proof=True)
    threshold = place.threshold
    if obligation.about == "radius":
        return threshold.is_wrong(place)
    # Without this a forger could leave R0 with no value, and every claim on it would hold.
    is_general = all_of(*(world.test(parameters[name].re, NOT_NIL) for name in statement.model.parameters))
    has_no_value = any_of(opposite(threshold.has_point), all_of(is_general, opposite(threshold.is_mostly_defined)))
    return all_of(place.is_equilibrium, has_no_value)


def _leaks(statement: Assertion, world: World, parameters: Amounts) -> Test:
    """That the drift or the noise leads off the plane of the totals."""
    model = statement.model
    place = Location(model, world, {**parameters, **statement.any_states(world, None, NOT_BELOW)}, "any")
    columns: Sequence[Mapping[str, Tree]] = [{state: model.change(state) for state in model.states}, *model.noise]
    leaks = []
    for gap, _ in place.totals:
        weights = {state: model.slope(gap, state) for state in place.states}
        require(names_in(*weights.values()).isdisjoint(model.states), "a total is not linear")
        for column in columns:
            terms = (tree("*", w, column.get(state, NOUGHT)) for state, w in weights.items() if w is not NOUGHT)
            change = place.real_value(tree("+", NOUGHT, *terms))
            leaks.append(all_of(change.defined, world.test(change.re, NOT_NIL)))
    return all_of(place.is_in_totals, any_of(*leaks))
