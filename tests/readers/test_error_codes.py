"""docs/errors.md explains exactly the codes that the package raises."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_each_code_has_its_row():
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "symepi").rglob("*.py"))
    # The code is the last such word before the message; the claims' `error` takes a key first.
    raised = re.findall(r'(?:InputError\(|\.error\((?:\s*f?[\w".{}]+,(?=\s*"[a-z-]+",))?)\s*"([a-z-]+)"', source)
    explained = re.findall(r"(?m)^\| `([a-z-]+)` \|", (ROOT / "docs/errors.md").read_text(encoding="utf-8"))
    assert sorted(explained) == sorted(set(raised))
