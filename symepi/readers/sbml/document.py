"""Opening an SBML document, and refusing by name what cannot be turned into an ODE."""

import re
from typing import Any
from xml.parsers import expat

import libsbml

from symepi.errors import InputError, Place
from symepi.model.limits import too_large

ANNOTATION = "urn:symepi:sbml"
_DRAWING = ("layout", "render", "l3v2extendedmath")  # packages that do not change the equations
_DEEPEST, _WIDEST = 200, 2000


def at(element: Any) -> Place:
    return Place(None, element.getLine() or None)


def refusal(what: str, element: Any) -> InputError:
    return InputError("unsupported", f"{what} is not supported", "docs/sbml.md lists what is.", at(element))


def opened(text: str) -> Any:
    """The checked document. libsbml frees a model with its document, so the caller must keep this."""
    text = re.sub(r"\A(\s*)(<\?xml[^>]*>)?", lambda m: '<?xml version="1.0" encoding="UTF-8"?>' + m[1], text)
    _check_xml(text)
    document = libsbml.readSBMLFromString(text)
    if document.getLevel() == 1:
        raise refusal("SBML Level 1", document)
    for plugin in map(document.getPlugin, range(document.getNumPlugins())):
        if (name := plugin.getPackageName()) not in _DRAWING and document.getPackageRequired(name):
            raise refusal(f"the SBML package {name}", document)
    for error in map(document.getError, range(document.getNumErrors())):
        drawing = error.getPackage() in _DRAWING or re.search("package '(layout|render)", error.getMessage())
        if (error.isError() or error.isFatal()) and not drawing:
            detail = error.getMessage().strip().split("\n")[-1].strip()
            message = f"this is not valid SBML: {error.getShortMessage()}"
            raise InputError("bad-sbml", message, detail, Place(None, error.getLine()))
    if document.getModel() is None:
        raise InputError("bad-sbml", "the SBML file holds no model")
    _check_features(document.getModel())
    return document


def _check_xml(text: str) -> None:
    """libsbml expands entities and recurses in C, so the limits are checked before it sees the text."""
    parser, children = expat.ParserCreate(), [0]

    def start(tag: str, _: object) -> None:
        name, place = tag.rpartition(":")[2], Place(None, parser.CurrentLineNumber)
        if len(children) == 1 and name != "sbml":
            raise InputError("bad-sbml", f"this XML file is not SBML: it starts with <{tag}>", place=place)
        children[-1] += 1
        children.append(0)
        if len(children) > _DEEPEST:
            raise too_large(f"the XML is nested more than {_DEEPEST} deep").at(place)

    def end(tag: str) -> None:
        if children.pop() > _WIDEST and tag.endswith("apply"):
            raise too_large(f"a formula has more than {_WIDEST} terms").at(Place(None, parser.CurrentLineNumber))

    def doctype(*_: object) -> None:
        raise InputError("bad-sbml", "SBML has no DOCTYPE", "Remove it.", Place(None, parser.CurrentLineNumber))

    parser.StartElementHandler, parser.EndElementHandler, parser.StartDoctypeDeclHandler = start, end, doctype
    try:
        parser.Parse(text.encode("utf-8", "surrogatepass"), True)
    except expat.ExpatError as error:
        message = f"this is not valid XML: {expat.ErrorString(error.code)}"
        raise InputError("bad-sbml", message, place=Place(None, error.lineno)) from None


def _check_features(model: Any) -> None:
    for rule in model.getListOfRules():
        if rule.isAlgebraic():
            raise refusal("an algebraic rule", rule)
    for constraint in model.getListOfConstraints():
        raise refusal("a constraint", constraint)
    for reaction in model.getListOfReactions():
        if reaction.getFast():
            raise refusal(f"the fast reaction {reaction.getId()}", reaction)
        if not reaction.isSetKineticLaw() or not reaction.getKineticLaw().isSetMath():
            raise refusal(f"the reaction {reaction.getId()}, which has no kinetic law,", reaction)
