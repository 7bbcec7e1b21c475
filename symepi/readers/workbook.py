"""The sheets of an Excel workbook (.xlsx), with each cell as the text that a CSV file would hold."""

import os
import warnings
import zipfile
from contextlib import closing, suppress
from datetime import datetime

from symepi.errors import InputError, Place
from symepi.model.limits import MAX_SBML_BYTES, too_large

Grid = list[list[str]]
_MOST_CELLS = 2_000_000
_NO_VALUE = "a formula that was never worked out"


def is_workbook(path: str | os.PathLike[str]) -> bool:
    with suppress(OSError, ValueError, zipfile.BadZipFile):  # the reader of text reports these
        if os.path.isfile(path):  # a pipe can be read only once
            with zipfile.ZipFile(path) as archive:
                return "xl/workbook.xml" in archive.namelist()
    return False


def read_workbook(path: str | os.PathLike[str]) -> dict[str, Grid]:
    """The visible sheets, by name."""
    place = Place(str(path))
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(part.file_size for part in archive.infolist()) > 5 * MAX_SBML_BYTES:
                raise too_large(f"the workbook unpacks to more than {5 * MAX_SBML_BYTES // 10**6} MB")
        values, formulas = _cells(path, worked_out=True), _cells(path, worked_out=False)
    except InputError as error:
        raise error.at(place) from None
    except Exception:  # openpyxl raises a dozen kinds of error on a damaged file
        raise InputError("bad-data", "the workbook is damaged", "Save it again, or as CSV.", place) from None
    return {
        name: [list(map(_text, row, written)) for row, written in zip(rows, formulas[name], strict=True)]
        for name, rows in values.items()
    }


def _cells(path: str | os.PathLike[str], worked_out: bool) -> dict[str, list[list[object]]]:
    """Without `worked_out`, only whether each cell is a formula that should have a number."""
    import openpyxl

    sheets: dict[str, list[list[object]]] = {}
    count = 0
    with (
        warnings.catch_warnings(action="ignore"),  # it warns of the styles that it drops
        open(path, "rb") as file,
        closing(openpyxl.load_workbook(file, read_only=True, data_only=worked_out)) as book,
    ):
        for sheet in (sheet for sheet in book.worksheets if sheet.sheet_state == "visible"):
            sheet.reset_dimensions()  # some programs state them wrongly, which would cut the data short
            sheets[sheet.title] = []
            for row in sheet.iter_rows():
                if (count := count + len(row) + 1) > _MOST_CELLS:
                    raise too_large(f"the workbook has more than {_MOST_CELLS:,} cells")
                # A formula that gives "" has the type of text, and no value.
                texts = ("" if cell.value is None and cell.data_type == "str" else cell.value for cell in row)
                sheets[sheet.title].append([*texts] if worked_out else [cell.data_type == "f" for cell in row])
    return sheets


def _text(value: object, is_formula: object) -> str:
    if value is None:
        return _NO_VALUE if is_formula else ""
    if isinstance(value, datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return text + "0" if len(text.partition(".")[2]) == 3 and "e" not in text else text  # 1.234 could be 1234
    return str(value)
