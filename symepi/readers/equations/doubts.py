"""Remarks on readings that are likely but not certain, and the refusal of text that would be misread."""

import re
from collections import Counter
from collections.abc import Iterator

from symepi.readers.equations.heads import spelt
from symepi.readers.equations.notation import EquationNotation
from symepi.readers.equations.statements import EquationStatement
from symepi.readers.syntax import Node
from symepi.readers.usage import EULER, UNITS


def check_number(statement: EquationStatement, notation: EquationNotation) -> None:
    """In gamma = 0.1/day the unit is no parameter. Nor can it be dropped, since the units may differ."""
    names = [token for token in statement.body if token.kind == "NAME"]
    if statement.kind not in ("definition", "initial") or statement.body[0].kind != "NUMBER" or not names:
        return
    short = len(names) == 1 and re.search(r"\d[dhy]\^\(?-1\)?$", spelt(statement.body))
    defined = any(name.text in notation.given or name.text in notation.varying for name in names)
    if not defined and (short or any(UNITS.fullmatch(name.text) for name in names)):
        hint = "Write the number alone, with all rates in one unit of time. A comment starts with #."
        raise names[0].error("bad-value", f"the value of {statement.name} has a unit or a word after it", hint)


def doubts(nodes: list[Node], notation: EquationNotation) -> Iterator[str]:
    """`nodes` are those of all right-hand sides."""
    names = {node.text for node in nodes if node.kind == "name"}
    unknown = names - {*notation.given, *notation.varying}
    if notation.products.split:
        yield f"Read as products: {', '.join(f'{k} = {v}' for k, v in notation.products.split.items())}."
    yield from notation.applications.notes.values()
    yield from _on_e(nodes, notation, "e" in unknown)
    yield from _on_superscripts(nodes, notation, unknown)
    for name in sorted(unknown & {*"fgFGH", "Phi", "Psi", "Theta"} - {*notation.applications.notes}):
        uses = [node.token for node in nodes if node.text == name and node.token]
        if all(token.source.text.startswith("(", token.end) for token in uses):
            yield f"{name}(...) is read as a product. For a function, add a line {name}(x) = ..."
    for name in sorted(unknown - {"t"}):
        if advice := _other_reading(name, notation):
            yield f"{name} is read as {advice}"


def _on_e(nodes: list[Node], notation: EquationNotation, is_parameter: bool) -> Iterator[str]:
    if any(node.text == "exp" and node.token and node.token.text == EULER for node in nodes):
        if is_parameter or "e" in {*notation.varying, *notation.given}:
            yield "e^x is read as exp(x), though e is also a name in this model. For a power of it, write (e)^x."
    elif is_parameter:
        raised = sum(node.kind == "power" and node.parts[0].text == "e" for node in nodes)
        uses = [node.token for node in nodes if node.text == "e" and node.token]
        flattened = any(re.match(r"e[-−]\S", token.source.text[token.end - 1 : token.end + 2]) for token in uses)
        if raised == len(uses) or (flattened and notation.products.typeset):
            yield "e is read as a parameter. For the exponential, write exp(...)."


def _on_superscripts(nodes: list[Node], notation: EquationNotation, unknown: set[str]) -> Iterator[str]:
    """A letter that only ever stands above parameters is more often their label than a power.

    So is a state, as in mu^S, except in a map: Reed and Frost have q^I.
    """
    uses, bases = Counter(node.text for node in nodes), dict[str, list[Node]]()
    raised = unknown if notation.steps else unknown | notation.states
    for node in nodes:
        if node.kind == "power" and node.parts[1].text in raised:
            bases.setdefault(node.parts[1].text, []).append(node.parts[0])
    for letter, below in bases.items():
        is_only_raised = len(below) == uses[letter] or letter in notation.states
        if is_only_raised and all(b.kind == "name" and b.text not in notation.varying for b in below):
            yield f"{below[0].text}^{letter} is read as a power. For a label, write {below[0].text}_{letter}."


def _other_reading(name: str, notation: EquationNotation) -> str | None:
    stem, _, tag = name.rpartition("_")
    if notation.steps and name in notation.indices:
        return "a parameter. For the number of the step, write t."
    if notation.steps and tag in notation.indices:
        state = next((state for state in sorted(notation.states) if stem.endswith(state)), None)
        return state and f"one parameter. For a product, put a space or * before {state}."
    if tag.isdigit() and any(f"{stem}_{int(tag) + shift}" in notation.computed for shift in (-1, 1)):
        return "a parameter, since it has no equation."
    if stem in notation.states and tag == "star":
        return f"a parameter. In an SDE's noise, endemic({stem}) is the value at the endemic equilibrium."
    if stem in notation.states and tag == "tau":
        return f"a parameter. Delays are written {stem}(t - tau)."
    if notation.products.typeset and not notation.latex and name[:-1] in notation.states and name[-1] in "23":
        return f"a parameter. For a power, write {name[:-1]}^{name[-1]}."
    return None
