"""Telling the formats apart."""

import os

from symepi.errors import InputError, Place
from symepi.model import Model
from symepi.model.limits import MAX_FILE_BYTES, too_large
from symepi.readers.decoding import read_text, with_plain_lines
from symepi.readers.modelfile import from_plain, from_toml, is_toml


def load(path: str | os.PathLike[str]) -> Model:
    """The model in a model file, a plain text file of equations, or an SBML file."""
    if not isinstance(path, str | os.PathLike):
        raise InputError("wrong-type", f"load takes the path of a file, not {type(path).__name__}")
    if isinstance(path, str) and "=" in path and not os.path.exists(path) and ("\n" in path or "/dt" in path):
        raise InputError("cannot-read", "load takes the path of a file", "For the text of a model, use symepi.loads.")
    remarks: list[str] = []
    return _model(read_text(path, remarks), str(path), remarks)


def loads(text: str) -> Model:
    """The model in a text: equations as typed or pasted, a whole model file, or SBML."""
    if not isinstance(text, str):
        raise InputError("wrong-type", f"loads takes text, not {type(text).__name__}")
    return _model(text, None, [])


def _model(text: str, file: str | None, remarks: list[str]) -> Model:
    text = with_plain_lines(text)
    try:
        if text.lstrip().startswith("<"):
            from symepi.readers.sbml import read_sbml  # libsbml is an extra, and slow to import

            return read_sbml(text, file)
        if len(text) > MAX_FILE_BYTES:
            raise too_large(f"the file is larger than {MAX_FILE_BYTES // 10**6} MB")
        return (from_toml if is_toml(text) else from_plain)(text, file, remarks)
    except InputError as error:
        raise error.at(Place(file)) from None
    except RecursionError:
        raise too_large("the formulas are nested too deep").at(Place(file)) from None
