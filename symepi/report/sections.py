"""The table of the further sections of an analysis report (`--with`).

A section's module has two functions, whose `result` is what `Derivation.sections` holds under the section's name:

    blocks(result, context) -> Iterable[Block]              from its own `Heading` of level 1 on
    data(result) -> dict                                    keys added to the top of the JSON; `data.plain` is applied

It may have a third, `headline(result, context) -> Iterable[Block]`, for what belongs among the first results.
"""

from importlib import import_module
from types import ModuleType

# A section's name -> its module within this package.
MODULES = {
    "wellposedness": "wellposedness",
    "bifurcations": "bifurcations",
    "global": "lyapunov",
    "sensitivity": "sensitivity",
    "discretisation": "discretisation",
    "extinction": "extinction",
    "within": "within",
    "incidence": "incidence",
}


def section_module(name: str) -> ModuleType:
    return import_module(f"symepi.report.{MODULES[name]}")
