"""A model or a result as a report in any format."""

from dataclasses import replace
from importlib import import_module
from typing import Any

from symepi.errors import InputError, suggestion
from symepi.report.data import json_text

FORMATS = ("text", "markdown", "latex", "html", "json")
ILLUSTRATED = ("latex", "html")

# A class's name -> "module:prefix". The module has `prefix_document(thing, figures)` and `prefix_data(thing)`.
SUBJECTS = {
    "Verdict": "claims:verdict",
    "Verdicts": "claims:verdicts",
    "Model": "analysis:model",
    "Analysis": "analysis:analysis",
    "Equilibrium": "analysis:equilibrium",
    "Section": "analysis:section",
    "Uncertainty": "studies.uncertainty:uncertainty",
    "Fit": "studies.fit:fit",
    "OptimalControl": "studies.control:control",
}


def report_of(thing: Any, format: str, titled: bool = True, figures: bool = True, **options: bool) -> str:
    """The report of a model or result. Without `figures`, those that take time to compute are left out."""
    if format not in FORMATS:
        hint = suggestion(str(format), FORMATS) or f"The formats are {', '.join(FORMATS)}."
        raise InputError("bad-option", f"there is no format {format!r}", hint)
    subject = next(SUBJECTS[kind.__name__] for kind in type(thing).__mro__ if kind.__name__ in SUBJECTS)
    name, prefix = subject.split(":")
    module = import_module(f"symepi.report.{name}")
    if format == "json":
        return json_text(getattr(module, f"{prefix}_data")(thing))
    from symepi.report.render import render  # JSON has no need of jinja2

    document = getattr(module, f"{prefix}_document")(thing, figures and format in ILLUSTRATED, **options)
    return render(document if titled else replace(document, title=None, subtitle=None), format)
