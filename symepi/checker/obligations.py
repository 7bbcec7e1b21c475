"""What has to be shown for a statement, worked out from its text and the model alone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from symepi.checker.calculus import nodes
from symepi.checker.declaration import AT_REST, HAS_POINT, Declaration, Scope, has_only, has_words, names_in
from symepi.checker.evaluation import Amount, Evaluation, real
from symepi.checker.limits import require, spend
from symepi.checker.logic import (
    ABOVE,
    ALL,
    BELOW,
    NIL,
    NOT_BELOW,
    NOT_NIL,
    SignSet,
    SignTest,
    Test,
    all_of,
    any_of,
    leaves_of,
    opposite,
    values_of,
)
from symepi.checker.places import WITHOUT_DISEASE, Location
from symepi.checker.quotients import Quotient
from symepi.checker.syntax import LINKS, Tree, fraction, tree
from symepi.checker.words import ClaimPlace
from symepi.checker.world import World

Data = Mapping[str, Any]
ROOT = "#root"  # in the formulas of a point: a zero of its equation
INTERMEDIATE_VALUE = "the intermediate value theorem"
TOTALS, RADIUS = "the totals are conserved", "R0 is the spectral radius of F V^-1"  # statements about the model itself
_KEYS = {"id", "says", "at", "given", "let", "region", "values", "tolerance", "point", "unknowns"}
_KEYS |= {"verdict", "proofs", "counterexample", "theorems"}


@dataclass(frozen=True)
class Obligation:
    """That some conditions never hold together, at a place.

    That is "here" (the claim's equilibrium, or any state) or "absent" (values without such an equilibrium). The others
    belong to the statements about the model: "totals", "radius" and "point".
    """

    place: str
    hypotheses: tuple[Tree, ...] = ()
    goal: Tree | None = None


class Assertion:
    """A statement of a certificate, read."""

    def __init__(self, model: Declaration, data: Data) -> None:
        has_only(data, _KEYS)
        self.model, self.data, self.at = model, data, data.get("at")
        self.unknowns = list(data.get("unknowns", ()))
        require(all(map(str.isidentifier, self.unknowns)), "an unknown has no name")
        self.scope = Scope(model, data.get("let", ()), self.unknowns, is_at_rest=bool(self.at))
        self.is_about_model = data["says"] in (TOTALS, RADIUS)
        require(not self.is_about_model or data.keys() <= {"id", "says", "verdict", "proofs"}, "a lemma is narrowed")
        says = self.scope.read("true" if self.is_about_model else data["says"])
        self.given = [self.scope.read(text) for text in data.get("given", ())]
        self.along_solutions = self.scope.along_solutions and not self.at
        self.region = [self.scope.read(text) for text in data.get("region", ())]
        self.values = {name: model.scope.read(text) for name, text in data.get("values", {}).items()}
        require(self.values.keys() <= {*model.parameters, *(() if self.at else model.states)}, "a value has no name")

        left, right = says.parts if says.kind in LINKS else (says, Tree("word", text="true"))
        forth, back = (left, right), (right, left)
        directions = {"only if": [forth], "iff": [forth, back]}.get(says.kind, [back])
        self.implications = [((*self.given, hypothesis), conclusion) for hypothesis, conclusion in directions]
        self.hypotheses = self.implications[0][0] if says.kind != "iff" else tuple(self.given)
        self.trees = [says, *self.given]

    def uses(self, *words: str) -> bool:
        return any(node.kind in words or (node.kind == "word" and node.text in words) for node in nodes(*self.trees))

    @property
    def needs_R0(self) -> bool:
        others = [Scope(self.model).read(theorem["where"]) for theorem in self.data.get("theorems", ())]
        others += [*self.region, *map(self.scope.read, self.data.get("point", {}).values())]
        return any(node.kind == "R0" or node.text == HAS_POINT for node in nodes(*self.trees, *others))

    @property
    def claims_its_equilibrium(self) -> bool:
        """A numerical example is false where there is none."""
        return "values" in self.data and bool(self.at) and not self.uses("exists", "count")

    def obligations(self, verdict: str) -> list[Obligation]:
        if self.is_about_model:
            return [Obligation(place) for place in (["totals"] if self.data["says"] == TOTALS else ["radius", "point"])]
        places = (
            ["here", "absent"] if self.at and "point" not in self.data and self.uses("exists", "count") else ["here"]
        )
        if verdict == "vacuous":
            found = [Obligation(place, self.hypotheses) for place in places]
        else:
            goals = [(before, goal) for before, conclusion in self.implications for goal in _conjuncts(conclusion)]
            found = [Obligation(place, before, goal) for before, goal in goals for place in places]
            found += [Obligation("absent")] * self.claims_its_equilibrium
        # The lemma on R0 is for admissible values, which those of an example need not be.
        return found + [Obligation("radius"), Obligation("point")] * (self.needs_R0 and bool(self.values))

    # The places

    def _parameters(self, world: World, chosen: Mapping[str, Tree]) -> tuple[dict[str, Amount], Test]:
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

    def _any_states(self, world: World, name: str | None, signs: SignSet, suffix: str = "") -> dict[str, Amount]:
        """Variables, but for the states that are 0 at every equilibrium of the name."""
        model, found = self.model, {}
        for state in model.resting if name else model.states:
            is_absent = name == "trivial" or (name in WITHOUT_DISEASE and state in model.infected)
            own = ABOVE if name == "interior" or (name == "endemic" and state in model.infected) else signs
            found[state] = real(world.algebra.number(0) if is_absent else world.variable(state + suffix, own))
        return found

    def _place(self, world: World, variables: Mapping[str, Amount], name: str | None, for_proof: bool) -> ClaimPlace:
        place = ClaimPlace(self.model, world, variables, name, for_proof)
        place.tolerance, place.region = fraction(self.data.get("tolerance", "1/100")), self.region
        return place

    def _nowhere(self, world: World, parameters: Mapping[str, Amount], for_proof: bool) -> ClaimPlace:
        no_value = dict.fromkeys(self.model.states, real(world.algebra.number(0), False))
        place = self._place(world, {**parameters, **no_value}, self.at, for_proof)
        place.exists = False
        return place

    def _free(
        self, world: World, given: Mapping[str, Amount], endemic: Mapping[str, Amount], signs: SignSet, for_proof: bool
    ) -> tuple[ClaimPlace, Test]:
        """Any state, beside an endemic point if the claim names one. With what has to hold of them."""
        at_rest = {state + AT_REST: value for state, value in endemic.items()}
        place = self._place(world, {**self._any_states(world, None, signs), **given, **at_rest}, None, for_proof)
        feasible = place.are([state for state in self.model.states if state not in self.values], signs)
        place.endemic = Location(self.model, world, {**given, **endemic}, "endemic")
        return place, all_of(
            feasible, not self.along_solutions or place.is_in_totals, not endemic or place.endemic.is_equilibrium
        )

    @property
    def names_endemic_point(self) -> bool:
        return any(name.endswith(AT_REST) for name in names_in(*self.trees))

    def _point(
        self, world: World, parameters: Mapping[str, Amount], data: Data
    ) -> tuple[dict[str, Amount], Test, Test]:
        """The states that some formulas give, where there is a root for them, and what holds of the root."""
        has_only(data, {"states", "equation", "between"})
        scope, variables = Scope(self.model, unknowns=[ROOT], in_model=True), dict(parameters)
        has_root: Test = True
        at_root: Test = True
        if "equation" in data:
            world.cited.add(INTERMEDIATE_VALUE)
            equation = scope.read(data["equation"])

            def function(x: Quotient) -> Quotient:
                found = Evaluation(world, {**parameters, ROOT: real(x)}).real_value(equation)
                require(found.defined is True or "between" not in data, "an equation has no value on its interval")
                return found.re

            if "between" in data:
                root = world.zero_of(function, *map(fraction, data["between"]))
            else:
                root = world.variable(f"{ROOT}{len(world.algebra.names)}", ABOVE)
                has_root, at_root = _has_positive_root(world, function(root), root), world.test(function(root), NIL)
            variables[ROOT] = real(root)
        values = Evaluation(world, variables)
        return {s: values.real_value(scope.read(data["states"][s])) for s in self.model.resting}, has_root, at_root

    # Proofs

    def conditions(
        self, obligation: Obligation, world: World, proof: Data, chosen: Mapping[str, Tree] | None = None
    ) -> Test:
        """Those that the steps have to lead to a contradiction."""
        parameters, admissible = self._parameters(world, chosen or {})
        if obligation.place in ("totals", "radius", "point"):
            test = self._model_fails(obligation.place, world, parameters)
        else:
            place, test = self._proof_place(obligation, world, parameters, proof.get("witnesses", ()))
            place.goal = obligation.goal
            for hypothesis in obligation.hypotheses:
                test = test is not False and all_of(test, place.has(hypothesis, True))
            test = test is not False and all_of(test, obligation.goal is None or place.has(obligation.goal, False))
            test = all_of(test, *(self._cited(self.data["theorems"][k], place) for k in proof.get("cites", ())))
        test = all_of(admissible, test)
        return all_of(test, world.facts_about(test))

    def _proof_place(
        self, obligation: Obligation, world: World, parameters: dict[str, Amount], witnesses: Sequence[Data]
    ) -> tuple[ClaimPlace, Test]:
        if obligation.place == "absent":
            fails = []
            for states, has_root, at_root in (self._point(world, parameters, witness) for witness in witnesses):
                there = Location(self.model, world, {**parameters, **states}, self.at)
                fails.append(any_of(opposite(has_root), all_of(at_root, opposite(there.is_equilibrium))))
            return self._nowhere(world, parameters, for_proof=True), all_of(*fails)
        if "point" in self.data:
            values = self._nowhere(world, parameters, for_proof=True)
            states = {s: values.real_value(self.scope.read(self.data["point"][s])) for s in self.model.resting}
            place = self._place(world, {**parameters, **states}, self.at, for_proof=True)
            place.exists = place.is_equilibrium
            return place, True
        if self.at:
            place = self._place(world, {**parameters, **self._any_states(world, self.at, NOT_BELOW)}, self.at, True)
            return place, place.is_equilibrium
        is_border = obligation.goal is not None and obligation.goal.kind == "invariant"
        has_states = not names_in(*obligation.hypotheses).isdisjoint(self.model.states) or {*self.values} & {
            *self.model.states
        }
        require(not (is_border and has_states), "invariant is said of all states")
        endemic = self._any_states(world, "endemic", NOT_BELOW, AT_REST) if self.names_endemic_point else {}
        return self._free(world, parameters, endemic, NOT_BELOW if is_border else ABOVE, for_proof=True)

    def _cited(self, theorem: Data, place: ClaimPlace) -> Test:
        condition, conclusion = (Scope(self.model).read(theorem[key]) for key in ("where", "gives"))
        require(not has_words(condition), "the condition of a theorem holds a word")
        return any_of(opposite(place.has(condition, True)), place.has(conclusion, True))

    def _model_fails(self, about: str, world: World, parameters: Mapping[str, Amount]) -> Test:
        model, name = self.model, "disease-free"
        states = self._any_states(world, None, NOT_BELOW) | self._any_states(
            world, None if about == "totals" else name, NOT_BELOW
        )
        place = self._place(world, {**parameters, **states}, name, for_proof=True)
        if about == "radius":
            return place.threshold.is_wrong(place)
        if about == "point":  # else R0 could be made to have no value, and every claim on it would hold
            is_general = all_of(*(world.test(parameters[name].re, NOT_NIL) for name in model.parameters))
            lacks = any_of(opposite(place.threshold.has_point), all_of(is_general, opposite(place.threshold.defined)))
            return all_of(place.is_equilibrium, lacks)
        leaks = []
        for gap, _ in place.totals:
            change = place.real_value(
                tree("+", *(tree("*", model.slope(gap, s), model.change(s)) for s in place.states))
            )
            is_linear = names_in(*(model.slope(gap, s) for s in place.states)).isdisjoint(model.states)
            leaks.append(not is_linear or all_of(change.defined, world.test(change.re, NOT_NIL)))
        return all_of(place.is_in_totals, any_of(*leaks))

    # Counterexamples

    def chosen(self, example: Data) -> dict[str, Tree]:
        chosen = {name: self.model.scope.read(text) for name, text in example["values"].items()}
        needed = {*self.model.parameters, *(() if self.at else self.model.states)}
        require(chosen.keys() == needed - self.values.keys(), "a counterexample does not give each name one value")
        return chosen

    def fails_at(self, example: Data, world: World) -> bool:
        """Without a `point`, a claim at an equilibrium is read as if there were none; that needs a proof of its own."""
        require(not self.is_about_model and "point" not in self.data and not self.unknowns, "it cannot be refuted")
        parameters, test = self._parameters(world, self.chosen(example))
        states = self._point(world, parameters, example["point"])[0] if "point" in example else {}
        if self.at and not states:
            place = self._nowhere(world, parameters, for_proof=False)
            require(self.claims_its_equilibrium or self.uses("exists", "count"), "a counterexample has no point")
        elif self.at:
            place = self._place(world, {**parameters, **states}, self.at, for_proof=False)
            test = all_of(test, place.is_equilibrium)
        else:
            require(bool(states) == self.names_endemic_point, "a counterexample needs an endemic point")
            goals = (goal for _, conclusion in self.implications for goal in _conjuncts(conclusion))
            signs = NOT_BELOW if all(goal.kind == "invariant" for goal in goals) else ABOVE
            place, feasible = self._free(world, parameters, states, signs, for_proof=False)
            test = all_of(test, feasible)
        require(test is True, "a counterexample is not admissible, or not at an equilibrium of the name")
        others = (self._point(world, parameters, other)[0] for other in example.get("others", ()))
        place.others = [
            self._place(world, {**parameters, **other}, self.at or "disease-free", False) for other in others
        ]
        require(
            world.is_number(*(z.re for each in (place, *place.others) for z in each.variables.values())),
            "a point is not given in numbers",
        )
        require(not self.needs_R0 or place.threshold.is_wrong(place) is False, "R0 is not what the model says")
        if place.exists is False and self.claims_its_equilibrium:
            return True
        return any(
            place.has(tree("and", *before, tree("not", goal)), True) is True for before, goal in self.implications
        )


def _conjuncts(condition: Tree) -> list[Tree]:
    spend(100)
    return [piece for part in condition.parts for piece in _conjuncts(part)] if condition.kind == "and" else [condition]


def _has_positive_root(world: World, polynomial: Quotient, x: Quotient) -> Test:
    """Its first and its last coefficient that are not 0 differ in sign."""
    within_atoms = leaves_of(world.facts_about(SignTest(polynomial, NIL)))
    require(
        not any(x.variables <= value.variables for leaf in within_atoms for value in values_of(leaf)),
        "an equation is not a polynomial",
    )

    def begins(coefficients: Sequence[Quotient], sign: SignSet) -> Test:
        first, *rest = coefficients
        return any_of(world.test(first, sign), bool(rest) and all_of(world.test(first, NIL), begins(rest, sign)))

    found = polynomial.coefficients(min(x.variables))
    return any_of(
        *(all_of(begins(found[:3], a), begins(found[::-1][:3], b)) for a, b in ((ABOVE, BELOW), (BELOW, ABOVE)))
    )
