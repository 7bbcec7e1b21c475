"""A certificate's model, and the meaning of each name and word in its formulas."""

from collections.abc import Mapping, Sequence
from functools import cached_property, reduce
from typing import Any

from symepi.checker.calculus import (
    NOUGHT,
    UNIT,
    Slope,
    beside,
    derivative,
    difference,
    nodes,
    partial_derivative,
    replaced,
    variable,
    where,
)
from symepi.checker.eigenvalues import SPECTRAL_WORDS
from symepi.checker.limits import BeyondChecker, require
from symepi.checker.logic import ABOVE, ALL, NOT_BELOW
from symepi.checker.syntax import Tree, comparison, numeral, parse, tree

RANGES = {"positive": ABOVE, "nonnegative": NOT_BELOW, "real": ALL}
IS_DISCRETE = {"ode": False, "sde": False, "map": True}
AT_REST = "@endemic"  # S@endemic is endemic(S)
HAS_POINT = "R0 has its point"
LONG_RUN_WORDS = ("globally_stable", "persistent")
_WORDS = (*SPECTRAL_WORDS, *LONG_RUN_WORDS, "exists", "true", "false", "trace", "det", "count")
_MODEL_KEYS = {
    "name",
    "kind",
    "states",
    "equations",
    "definitions",
    "noise",
    "parameters",
    "assume",
    "infected",
    "totals",
}
_MODEL_KEYS |= {"set_aside", "disease_free", "next_generation"}


def has_only(data: Mapping[str, Any], keys: set[str]) -> None:
    """A key that is passed over could mislead a reader."""
    require(data.keys() <= keys, f"there is no key {min(data.keys() - keys, default='')}")


class Declaration:
    """The model as trees. A total is (its sum less its value, the state that it replaces, whether it was declared)."""

    def __init__(self, data: Mapping[str, Any]) -> None:
        has_only(data, _MODEL_KEYS)
        self.data, self.discrete = data, IS_DISCRETE[data["kind"]]
        self.states, self.infected = list(data["states"]), list(data.get("infected", ()))
        self.parameters = {name: RANGES[word] for name, word in data["parameters"].items()}
        self.definitions = {name: parse(text) for name, text in data.get("definitions", {}).items()}
        names = [*self.states, *self.parameters, *self.definitions]
        require(len({*names}) == len(names) and all(map(str.isidentifier, names)), "a name is used twice, or is none")
        require({*self.infected} <= {*self.states} == data["equations"].keys(), "a state has no equation")

        self.scope = Scope(self, in_model=True)
        self.rhs = self._by_state(data["equations"])
        self.noise = [self._by_state(column) for column in data.get("noise", {}).values()]
        self.assume = [self._in_parameters(text) for text in data.get("assume", ())]
        self.pinned = self._by_state(data.get("disease_free", {}))
        self.totals = [
            (
                difference(self.scope.read(total["sum"]), self._in_parameters(total["value"])),
                total["replaces"],
                total["declared"],
            )
            for total in data.get("totals", ())
        ]
        aside = {*data.get("set_aside", ())}
        self.resting = [state for state in self.states if state not in aside]
        acted_on = self.resting if self.discrete else self.states  # a map's sum holds its own last value
        used = names_in(*(self.rhs[s] for s in acted_on), *(gap for gap, _, _ in self.totals))
        require(aside.isdisjoint([*used, *self.infected]), "a state that is set aside acts on the others")
        self._slopes: dict[tuple[Tree, str], Tree] = {}

    def _by_state(self, texts: Mapping[str, str]) -> dict[str, Tree]:
        require(texts.keys() <= {*self.states}, "a formula is given for what is no state")
        return {state: self.scope.read(text) for state, text in texts.items()}

    def _in_parameters(self, text: str) -> Tree:
        require(names_in(formula := self.scope.read(text)).isdisjoint(self.states), f"{text} holds a state")
        return formula

    def change(self, state: str) -> Tree:
        """What is 0 at rest."""
        return difference(self.rhs[state], variable(state)) if self.discrete else self.rhs[state]

    def slope(self, formula: Tree, name: str) -> Tree:
        if (formula, name) not in self._slopes:
            self._slopes[formula, name] = partial_derivative(formula, name)
        return self._slopes[formula, name]

    def rate(self, formula: Tree) -> Tree:
        """The derivative along solutions; for a map, the change in one step."""
        require(not self.noise, "a rate is taken along solutions with noise")
        if self.discrete:
            return difference(replaced(formula, self.rhs), formula)
        return beside(derivative(formula, lambda name: self.rhs.get(name, NOUGHT)), formula)

    # The next-generation matrix

    @property
    def _generations(self) -> Mapping[str, Any]:
        if "next_generation" not in self.data:
            raise BeyondChecker("the certificate has no next-generation matrix")
        has_only(self.data["next_generation"], {"new_infections", "at", "R0"})
        return self.data["next_generation"]

    @cached_property
    def new_infections(self) -> dict[str, Tree]:
        return dict.fromkeys(self.infected, NOUGHT) | self._by_state(self._generations["new_infections"])

    @cached_property
    def free_of_infection(self) -> dict[str, Tree]:
        """The point of R0. A state that is not given there stands for itself."""
        return self._by_state(self._generations["at"]) | dict.fromkeys(self.infected, NOUGHT)

    @cached_property
    def R0(self) -> Tree:
        """It has a part if it has a closed form."""
        text = self._generations.get("R0")
        return Tree("R0", (self.scope.read(text),) if text else ())


def names_in(*formulas: Tree) -> set[str]:
    return {node.text for node in nodes(*formulas) if node.kind == "variable"}


def has_words(*formulas: Tree) -> bool:
    """Any whose truth the checker may not know."""
    words = (node for node in nodes(*formulas) if node.kind in ("word", "eigenvalue", "invariant"))
    return any(node.text not in ("true", "false", HAS_POINT) for node in words)


class Scope:
    """Writes out names. A claim's `lets` shadow the model's names, and those shadow the words."""

    def __init__(
        self,
        model: Declaration,
        lets: Sequence[str] = (),
        unknowns: Sequence[str] = (),
        is_at_rest: bool = False,
        in_model: bool = False,
    ) -> None:
        self.model, self.unknowns, self.is_at_rest, self.in_model = model, unknowns, is_at_rest, in_model
        self.lets: dict[str, Tree] = {}
        self.along_solutions = False  # a word was read that speaks of the states within the totals
        self._meanings: dict[str, Tree | None] = {}
        for let in map(parse, lets):
            require(let.text == "=" and let.parts[0].kind == "name", "a `let` is not of the form name = formula")
            require(self.lets.setdefault(let.parts[0].text, let.parts[1]) is let.parts[1], "a `let` is given twice")

    def read(self, text: str) -> Tree:
        return self.resolved(parse(text))

    def resolved(self, node: Tree) -> Tree:
        if node.kind == "name":
            if node.text not in self._meanings:
                self._meanings[node.text] = None
                self._meanings[node.text] = self._name(node.text)
            meaning = self._meanings[node.text]
            require(meaning, f"{node.text} is defined by itself")
            return meaning or node
        if node.kind == "call":
            return self._function(node.text, node.parts) or self._call(node.text, node.parts)
        return Tree(node.kind, tuple(map(self.resolved, node.parts)), self._roots if node.kind == "^" else node.text)

    @property
    def _roots(self) -> str:
        """The square roots of a claim may be complex, and those of a model may not."""
        return "real" if self.in_model else "complex"

    def _name(self, name: str) -> Tree:
        model = self.model
        if name in self.lets:
            return self.resolved(self.lets[name])
        if name in model.definitions:
            return self.resolved(model.definitions[name]) if self.in_model else model.scope.read(name)
        if name in (*model.states, *model.parameters, *self.unknowns):
            return variable(name)
        if name in ("true", "false") or (name in _WORDS and not self.in_model):
            return Tree("word", text=name)
        match name if not self.in_model else "":
            case "R0":
                return model.R0
            case "sink":
                return Tree("word", text="stable")
            case "unique":
                return comparison(Tree("word", text="count"), "=", UNIT)
        raise BeyondChecker(f"it does not know the name {name}")

    def _function(self, name: str, arguments: Sequence[Tree]) -> Tree | None:
        if name not in ("exp", "log", "sqrt", "abs", "min", "max", "piecewise"):
            return None
        u, *others = map(self.resolved, arguments)
        if name in ("min", "max"):
            sign = "<=" if name == "min" else ">="
            return reduce(lambda a, b: tree("piecewise", a, comparison(a, sign, b), b), others, u)
        if name == "piecewise" and len(others) % 2 == 0:
            *cases, found = u, *others
            if has_words(*cases[1::2]):
                raise BeyondChecker("it takes no word for the condition of a case")
            for value, condition in reversed(list(zip(cases[::2], cases[1::2], strict=True))):
                found = tree("piecewise", value, condition, found)
            return found
        if others:
            raise BeyondChecker(f"it does not know {name} with {len(arguments)} arguments")
        if name == "sqrt":
            return Tree("^", (u, numeral("1/2")), self._roots)
        if name == "abs" and self.in_model:
            return tree("piecewise", u, comparison(u, ">=", NOUGHT), tree("-", u))
        return tree(name, u)

    def _call(self, name: str, arguments: Sequence[Tree]) -> Tree:
        model, first = self.model, arguments[0]
        match name, len(arguments):
            case "endemic", 1 if self.in_model:  # in the noise
                return tree("held", variable(self._state(first)))
            case _ if self.in_model:
                pass
            case "rhs", 1:
                return model.rhs[self._state(first)]
            case "J", 2:
                require(all(0 < int(index.text) <= len(model.states) for index in arguments), "J has no such entry")
                row, column = (model.states[int(index.text) - 1] for index in arguments)
                return beside(model.slope(model.rhs[row], column), model.rhs[row])
            case "coeff", 1:
                return Tree("word", text=f"coeff {int(first.text)}")
            case "eigenvalue", 1:
                return tree(name, self.resolved(first))
            case "rounds_to", 2:
                return _rounds_to(self.resolved(first), arguments[1])
            case "diff" | "index", 2:
                value, parameter = map(self.resolved, arguments)
                require(
                    parameter.kind == "variable" and parameter.text in model.parameters, f"{name} takes a parameter"
                )
                slope = beside(derivative(value, self._moving_with(parameter.text)), value)
                return slope if name == "diff" else tree("*", slope, parameter, tree("/", value))
            case "rate" | "invariant" | "endemic" | "disease_free", 1:
                self.along_solutions = True
                return self._along_solutions(name, first)
        raise BeyondChecker(f"it does not know the function {name}")

    def _along_solutions(self, name: str, argument: Tree) -> Tree:
        if name == "endemic":
            return variable(self._state(argument) + AT_REST)
        if name == "disease_free":
            return where(self.model.free_of_infection[self._state(argument)], Tree("word", text=HAS_POINT))
        inner = self.resolved(argument)
        if has_words(inner):
            raise BeyondChecker("it follows no word along solutions")
        if name == "rate":
            return self.model.rate(inner)
        return tree(name, inner)

    def _state(self, node: Tree) -> str:
        require(node.kind == "name" and node.text in self.model.states, "a word that takes a state has none")
        return node.text

    def _moving_with(self, parameter: str) -> Slope:
        def slope(name: str) -> Tree:
            if name.endswith(AT_REST) or (self.is_at_rest and name in self.model.states):
                return Tree("word", text=f"slope {name.removesuffix(AT_REST)} {parameter}")
            return UNIT if name == parameter else NOUGHT

        return slope


def _rounds_to(value: Tree, printed: Tree) -> Tree:
    """Within half a unit of the last digit."""
    digits = printed.parts[0] if printed.kind == "-" else printed
    require(digits.kind == "number", "rounds_to takes a number")
    mantissa, _, exponent = digits.text.lower().partition("e")
    half = numeral(f"5e{int(exponent or 0) - len(mantissa.partition('.')[2]) - 1}")
    return Tree("compare", (difference(printed, half), value, tree("+", printed, half)), "<= <=")
