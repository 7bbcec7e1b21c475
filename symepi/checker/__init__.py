"""The checker of certificates. It imports the standard library alone, and nothing else of symepi.

It reads the model and the statements, works out for itself what has to be shown, and takes the steps in exact
arithmetic. docs/certificates.md has the format.
"""

import json
import os
from pathlib import Path
from typing import Any

from symepi.checker.declaration import has_only
from symepi.checker.findings import CheckedPart, Verification
from symepi.checker.limits import Rejected, require
from symepi.checker.verification import FORMAT, checked_statements, digest, rejecting_malformed


def verify(path: str | os.PathLike[str]) -> Verification:
    """Replay a certificate. A file that cannot be read is rejected, as is one that was altered."""
    parts: list[CheckedPart] = []
    try:
        with rejecting_malformed():
            certificate = _read(path)
            require(isinstance(certificate, dict) and "digest" in certificate, "it is not a certificate")
            require(certificate.get("format") == FORMAT, f"its format is not {FORMAT}; a later symepi may read it")
            has_only(certificate, {"format", "parts", "digest"})
            for part in certificate["parts"]:
                has_only(part, {"model", "statements"})
                parts.append(CheckedPart.of(part["model"], checked_statements(part["model"], part["statements"])))
            require(certificate["digest"] == digest(certificate), "it was changed after it was written")
    except Rejected as problem:
        return Verification(tuple(parts), str(problem))
    return Verification(tuple(parts))


def _read(path: str | os.PathLike[str]) -> Any:
    try:
        return json.loads(Path(path).read_bytes(), object_pairs_hook=_with_each_key_once)
    except OSError as error:
        raise Rejected(f"{path} cannot be read: {error.strerror}") from None
    except json.JSONDecodeError as error:
        raise Rejected(f"{path}, line {error.lineno}, is not JSON: {error.msg}") from None


def _with_each_key_once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Else a reader could take the one, and the checker the other."""
    require(len(dict(pairs)) == len(pairs), "a key is given twice")
    return dict(pairs)
