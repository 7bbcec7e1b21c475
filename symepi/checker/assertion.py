"""A statement of a certificate, read; and the places at which it can be read."""

from collections.abc import Mapping
from typing import Any

from symepi.checker.calculus import nodes
from symepi.checker.declaration import AT_REST, HAS_POINT, Declaration, Scope, has_only, names_in
from symepi.checker.evaluation import Amount, Evaluation, real
from symepi.checker.limits import require, spend
from symepi.checker.logic import ABOVE, ALL, SignSet, Test, all_of
from symepi.checker.places import WITHOUT_DISEASE, Location
from symepi.checker.syntax import LINKS, Tree, fraction
from symepi.checker.words import ClaimPlace
from symepi.checker.world import World

Data = Mapping[str, Any]
Amounts = Mapping[str, Amount]
TOTALS, RADIUS = "the totals are conserved", "R0 is the spectral radius of F V^-1"  # statements about the model itself
SETTING = ("at", "given", "let", "region", "values", "tolerance", "point", "unknowns")
_KEYS = {"id", "says", "verdict", "proofs"}


class Assertion:
    """`implications` are hypotheses with a conclusion each. The statement holds where they all do."""

    def __init__(self, model: Declaration, data: Data) -> None:
        self.is_about_model = data["says"] in (TOTALS, RADIUS)
        has_only(data, _KEYS if self.is_about_model else {*_KEYS, *SETTING, "counterexample", "theorems"})
        self.model, self.data, self.at = model, data, data.get("at")
        self.unknowns = list(data.get("unknowns", ()))
        require(all(map(str.isidentifier, self.unknowns)), "an unknown has no name")
        self.scope = Scope(model, data.get("let", ()), self.unknowns, is_at_rest=bool(self.at))

        says = self.scope.read("true" if self.is_about_model else data["says"])
        given = [self.scope.read(text) for text in data.get("given", ())]
        self.trees, self.along_solutions = [says, *given], self.scope.along_solutions and not self.at
        self.region = [self.scope.read(text) for text in data.get("region", ())]
        self.values = {name: model.scope.read(text) for name, text in data.get("values", {}).items()}
        require(self.values.keys() <= self.names, "a value has no name")

        left, right = says.parts if says.kind in LINKS else (says, Tree("word", text="true"))
        forth, back = (left, right), (right, left)
        directions = {"only if": [forth], "iff": [forth, back]}.get(says.kind, [back])
        self.implications = [((*given, hypothesis), conclusion) for hypothesis, conclusion in directions]
        self.hypotheses = tuple(given) if says.kind == "iff" else self.implications[0][0]

    @property
    def names(self) -> set[str]:
        """Those that can be given a value."""
        return {*self.model.parameters, *(() if self.at else self.model.states)}

    @property
    def goals(self) -> list[tuple[tuple[Tree, ...], Tree]]:
        """The implications, with each part of a conclusion by itself."""
        return [(before, goal) for before, conclusion in self.implications for goal in _conjuncts(conclusion)]

    def uses(self, *words: str) -> bool:
        return any(node.kind == "word" and node.text in words for node in nodes(*self.trees))

    @property
    def needs_R0(self) -> bool:
        others = [Scope(self.model).read(theorem["where"]) for theorem in self.data.get("theorems", ())]
        others += [*self.region, *map(self.scope.read, self.data.get("point", {}).values())]
        return any(node.kind == "R0" or node.text == HAS_POINT for node in nodes(*self.trees, *others))

    @property
    def names_endemic_point(self) -> bool:
        return any(name.endswith(AT_REST) for name in names_in(*self.trees))

    @property
    def is_read_where_absent(self) -> bool:
        return bool(self.at) and "point" not in self.data and self.uses("exists", "count")

    @property
    def claims_its_equilibrium(self) -> bool:
        """A numerical example is false where there is none."""
        return "values" in self.data and bool(self.at) and not self.uses("exists", "count")

    def parameters(self, world: World, chosen: Mapping[str, Tree]) -> tuple[dict[str, Amount], Test]:
        """With what is assumed of them. Nothing is asked of the statement's own values."""
        numbers = Evaluation(world, {})
        variables = {name: numbers.real_value(value) for name, value in {**chosen, **self.values}.items()}
        require(all(z.defined is True for z in variables.values()), "a value is not a real number")
        ranges = {**dict.fromkeys(self.unknowns, ALL), **self.model.parameters}
        for name, signs in ranges.items():
            variables[name] = variables.get(name) or real(world.variable(name, signs))
        signed = (world.test(variables[name].re, signs) for name, signs in ranges.items() if name not in self.values)
        asked = (assumption for assumption in self.model.assume if not names_in(assumption) <= self.values.keys())
        return variables, all_of(*signed, *(Evaluation(world, variables).has(each, True) for each in asked))

    def any_states(self, world: World, name: str | None, signs: SignSet, suffix: str = "") -> dict[str, Amount]:
        """Variables, but for the states that are 0 at every equilibrium of the name."""
        model, found = self.model, {}
        for state in model.resting if name else model.states:
            is_absent = name == "trivial" or (name in WITHOUT_DISEASE and state in model.infected)
            own = ABOVE if name == "interior" or (name == "endemic" and state in model.infected) else signs
            found[state] = real(world.algebra.number(0) if is_absent else world.variable(state + suffix, own))
        return found

    def place(self, world: World, variables: Amounts, name: str | None, for_proof: bool) -> ClaimPlace:
        place = ClaimPlace(self.model, world, variables, name, for_proof)
        place.tolerance, place.region = fraction(self.data.get("tolerance", "1/100")), self.region
        return place

    def nowhere(self, world: World, parameters: Amounts, for_proof: bool) -> ClaimPlace:
        """At values without an equilibrium of the name."""
        no_value = dict.fromkeys(self.model.states, real(world.algebra.number(0), False))
        place = self.place(world, {**parameters, **no_value}, self.at, for_proof)
        place.exists = False
        return place

    def anywhere(
        self, world: World, given: Amounts, endemic: Amounts, signs: SignSet, for_proof: bool
    ) -> tuple[ClaimPlace, Test]:
        """At any state, beside an endemic point if the claim names one. With what has to hold of them."""
        at_rest = {state + AT_REST: value for state, value in endemic.items()}
        place = self.place(world, {**self.any_states(world, None, signs), **given, **at_rest}, None, for_proof)
        place.endemic = Location(self.model, world, {**given, **endemic}, "endemic")
        is_feasible = place.are([state for state in self.model.states if state not in self.values], signs)
        is_in_totals = not self.along_solutions or place.is_in_totals
        return place, all_of(is_feasible, is_in_totals, not endemic or place.endemic.is_equilibrium)


def _conjuncts(condition: Tree) -> list[Tree]:
    spend(100)
    return [piece for part in condition.parts for piece in _conjuncts(part)] if condition.kind == "and" else [condition]
