"""From a file's bytes to its text."""

import codecs
import os
import re
from pathlib import Path

from symepi.errors import InputError, Place, suggestion
from symepi.model.limits import MAX_SBML_BYTES, too_large

_MARKS = [  # the mark of UTF-32 begins like that of UTF-16
    *((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8-sig")),
    *((codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16")),
]
_OTHER_FORMATS = {
    b"PK\x03\x04": "a zip archive or an Office document",
    b"%PDF": "a PDF",
    b"{\\rtf": "rich text (RTF)",
    b"\x1f\x8b": "compressed with gzip",
    b"\xd0\xcf\x11\xe0": "an Office document",
}


def read_text(path: str | os.PathLike[str], remarks: list[str]) -> str:
    """The text of a file in any usual encoding, with plain line ends."""
    place = Place(str(path))
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_SBML_BYTES + 1)
    except FileNotFoundError:
        raise InputError("cannot-read", "there is no such file", _near(Path(path)), place) from None
    except (OSError, ValueError) as error:
        raise InputError("cannot-read", f"cannot read: {getattr(error, 'strerror', error)}", place=place) from None
    if len(data) > MAX_SBML_BYTES:
        raise too_large(f"the file is larger than {MAX_SBML_BYTES // 10**6} MB").at(place)
    for start, what in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise InputError("encoding", f"the file is {what}, not plain text", "Save it as text, in UTF-8.", place)
    try:
        text = _decoded(data, remarks)
    except UnicodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(
            "encoding", "the file is not text in UTF-8, UTF-16 or Windows-1252", "Save it as UTF-8.", place
        )
    return text


def _near(path: Path) -> str | None:
    try:
        return suggestion(path.name, os.listdir(path.parent))
    except OSError:
        return None


def _decoded(data: bytes, remarks: list[str]) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    if b"\0" in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le")
    if declared := re.match(rb"<\?xml[^>]*encoding=.(?i:iso-8859-1|windows-1252)", data):
        return data.decode("latin-1" if b"8859" in declared[0] else "cp1252")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        remarks.append("The file is not UTF-8, and was read as Windows-1252. Check its accented and Greek letters.")
        return data.decode("cp1252")


def with_plain_lines(text: str) -> str:
    """Every kind of line end as \\n, without the marks that editors leave at the start and the end."""
    text = re.sub("\r{1,2}\n|[\r\x85\u2028\u2029]", "\n", text.lstrip("\ufeff").rstrip("\x1a"))
    return re.sub(r"(?m)^```\w*$", "", text)  # the fence of a block copied from Markdown
