"""The further sections of a modelling paper, each a function in Python and a part of the report (`--with`).

A section is a module here, named in `symepi.analysis.request.SECTIONS`, with a generator `derive(context, options)`
that yields ever fuller frozen records. Each record has `unfinished`, a tuple of lines. Its formulas may use R0 and
the names of `context.names`. The generator runs in the worker, with an allowance of work of its own.
"""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from symepi.analysis import Analysis, analysis_of
from symepi.display import Reported
from symepi.dynamics.definitions import written_out
from symepi.model import Model
from symepi.model.renaming import renamed


@dataclass(frozen=True, eq=False, repr=False)
class Section(Reported):
    """One section's results as attributes, in the caller's symbols and with every abbreviation written out.

    Whatever is not known is None, and `unfinished` lists it. `analysis` is the analysis that it builds on.
    """

    name: str
    analysis: Analysis
    blank: Any  # the record that says nothing, for a section that never began

    @property
    def unfinished(self) -> tuple[str, ...]:
        return self.analysis.unfinished

    @cached_property
    def _record(self) -> Any:
        names = {name: written_out(name, self.analysis._names) for name in self.analysis._names}
        return self.analysis.model._own(renamed(self.analysis._plain.sections.get(self.name, self.blank), names))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(self.blank, name):
            raise AttributeError(f"the section has no attribute {name!r}")
        return getattr(self._record, name)

    def __dir__(self) -> list[str]:
        return ["analysis", "report", *(field.name for field in fields(self.blank))]

    def __repr__(self) -> str:
        return f"<Section {self.name}: {', '.join(field.name for field in fields(self.blank))}>"


def section(name: str, blank: Any, model: Model, budget: float) -> Section:
    """What a section's public function returns."""
    return Section(name, analysis_of(model, budget, (name,), None, sections_only=True), blank)
