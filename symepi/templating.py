"""Access to the jinja2 templates, which lie inside an installed wheel and beside the package in a checkout."""

from pathlib import Path
from typing import Any

import jinja2

_PACKAGE = Path(__file__).parent
TEMPLATES = _PACKAGE / "_templates" if (_PACKAGE / "_templates").is_dir() else _PACKAGE.parent / "templates"


def environment(folder: str, **options: Any) -> jinja2.Environment:
    """An environment over templates/`folder`, in which an undefined variable is an error."""
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES / folder),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        **options,
    )
