"""What each identifier of an SBML model stands for: its rule, its rate of change and its value at the start."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import sympy as sp

from symepi.errors import InputError
from symepi.model.inputs import exact
from symepi.readers.sbml import mathml
from symepi.readers.sbml.document import at, refusal

_RESERVED = ("t", "pi", "if", "iff", "and", "or", "not", "true", "false")


@contextmanager
def within(element: Any) -> Iterator[None]:
    """Give the errors of a block the line of an element."""
    try:
        yield
    except InputError as error:
        raise error.at(at(element)) from None


class Quantities:
    """A species stands for what it does in SBML's formulas: its concentration, unless it has only substance units."""

    def __init__(self, model: Any, remarks: list[str]) -> None:
        self.model = model
        self.math = mathml.Reader({f.getId(): f for f in model.getListOfFunctionDefinitions()}, remarks)
        self.species = {species.getId(): species for species in model.getListOfSpecies()}
        self.rules = {rule.getVariable(): rule for rule in model.getListOfRules() if rule.isSetMath()}
        self.assignments = {a.getSymbol(): a for a in model.getListOfInitialAssignments() if a.isSetMath()}
        self.reset = {a.getVariable() for e in model.getListOfEvents() for a in e.getListOfEventAssignments()}
        self.uses: dict[str, list[tuple[int, Any, Any]]] = {}  # species -> sign, reference, reaction
        for reaction in model.getListOfReactions():
            for sign, references in ((-1, reaction.getListOfReactants()), (1, reaction.getListOfProducts())):
                for reference in references:
                    self.uses.setdefault(reference.getSpecies(), []).append((sign, reference, reaction))
        lists = (model.getListOfCompartments(), model.getListOfParameters(), model.getListOfReactions())
        references = [reference for uses in self.uses.values() for _, reference, _ in uses if reference.isSetId()]
        named = [*self.species.values(), *(element for elements in lists for element in elements), *references]
        self.elements = {element.getId(): element for element in named}
        if len(self.elements) < len(named) or len(self.rules) < sum(r.isSetMath() for r in model.getListOfRules()):
            raise InputError("bad-sbml", "two elements have the same id, or two rules the same variable")
        for name in sorted({*self.uses} - {*self.species} | {*self.rules, *self.assignments} - {*self.elements}):
            raise InputError("bad-sbml", f"{name} is used but not declared")
        self.ids: dict[sp.Symbol, str] = {}
        self.symbols: dict[str, sp.Symbol] = {}
        for name in self.elements:
            self._register(name, name)
        remarks += [f"{name} is renamed {self.symbols[name]}." for name in _RESERVED if name in self.symbols]

    def _register(self, key: str, name: str) -> sp.Symbol:
        while name in _RESERVED or (name != key and name in self.elements) or sp.Symbol(name) in self.ids:
            name += "_"
        self.symbols[key], self.ids[sp.Symbol(name)] = sp.Symbol(name), key
        return self.symbols[key]

    def lookup(self, name: str) -> sp.Expr:
        if name not in self.elements:
            raise InputError("bad-sbml", f"{name} is used but not declared")
        element = self.elements[name]
        fixed = element.getElementName() == "compartment" and not self.varies(name) and name not in self.assignments
        if fixed and (element.getSize() == 1 or not element.isSetSize()):  # a size of 1 would only be clutter
            return sp.S.One
        return self.symbols[name]

    def varies(self, name: str) -> bool:
        return name in self.rules or name in self.reset

    def formula(self, element: Any) -> sp.Expr:
        with within(element):
            return self.math.value(element.getMath(), self.lookup)

    def is_state(self, name: str) -> bool:
        if name in self.rules:
            return bool(self.rules[name].isRate())
        return name in self.uses and not self.species[name].getBoundaryCondition()

    def definition(self, symbol: sp.Symbol) -> sp.Expr | None:
        name = self.ids[symbol]
        if self.elements[name].getElementName() == "reaction":
            return self._rate(self.elements[name])
        return self.formula(self.rules[name]) if name in self.rules and self.rules[name].isAssignment() else None

    def change(self, symbol: sp.Symbol) -> sp.Expr:
        name = self.ids[symbol]
        if name in self.rules:
            return self.formula(self.rules[name])
        species = self.species[name]
        factor = species.getConversionFactor() or self.model.getConversionFactor()
        scale = (self.lookup(factor) if factor else 1) / self._unit(species)
        terms = [sign * self._count(reference) * self._rate(reaction) for sign, reference, reaction in self.uses[name]]
        return sp.Add(*(scale * term for term in terms))

    def check_compartment(self, name: str) -> None:
        species = self.species[name]
        if not species.getHasOnlySubstanceUnits() and self.varies(species.getCompartment()):
            diluted = name not in self.rules or (self.rules[name].isRate() and species.getCompartment() in self.reset)
            if diluted:
                raise refusal(f"the concentration {name} in a compartment whose size changes", species)

    def _unit(self, species: Any) -> sp.Expr:
        """The amount that one unit of the species' symbol stands for."""
        return sp.S.One if species.getHasOnlySubstanceUnits() else self.lookup(species.getCompartment())

    def _count(self, reference: Any) -> sp.Expr:
        name = reference.getId()
        if self.varies(name) or name in self.assignments:
            return self.lookup(name)
        if reference.isSetStoichiometryMath():
            return self.formula(reference.getStoichiometryMath())
        if reference.getLevel() > 2 and not reference.isSetStoichiometry():
            raise InputError("bad-sbml", f"{reference.getSpecies()} has no stoichiometry", place=at(reference))
        return exact(reference.getStoichiometry())

    def _rate(self, reaction: Any) -> sp.Expr:
        law = reaction.getKineticLaw()

        def lookup(name: str) -> sp.Expr:
            local, key = law.getParameter(name), f"{reaction.getId()}.{name}"
            if local is None:
                return self.lookup(name)
            self.elements[key] = local
            return self.symbols.get(key) or self._register(key, key.replace(".", "_"))

        with within(law):
            return self.math.value(law.getMath(), lookup)

    def start(self, symbol: sp.Symbol) -> sp.Expr | None:
        """The initial assignment, else the declared value."""
        name = self.ids[symbol]
        element = self.elements[name]
        if name in self.assignments:
            return self.formula(self.assignments[name])
        with within(element):
            if name in self.species:
                if element.isSetInitialAmount():
                    return exact(element.getInitialAmount()) / self._unit(element)
                if not element.isSetInitialConcentration():
                    return None
                amount = exact(element.getInitialConcentration()) * self.lookup(element.getCompartment())
                return amount / self._unit(element)
            attribute = {"compartment": "Size", "speciesReference": "Stoichiometry"}.get(
                element.getElementName(), "Value"
            )
            return exact(getattr(element, f"get{attribute}")()) if getattr(element, f"isSet{attribute}")() else None
