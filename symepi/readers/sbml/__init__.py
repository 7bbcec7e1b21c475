"""SBML import and export, on python-libsbml."""

from importlib.util import find_spec

from symepi.errors import InputError

if find_spec("libsbml") is None:
    raise InputError("missing-extra", "SBML needs the package python-libsbml", "Install it: pip install python-libsbml")

from symepi.readers.sbml.reading import read_sbml
from symepi.readers.sbml.writing import losses, sbml_text

__all__ = ["losses", "read_sbml", "sbml_text"]
