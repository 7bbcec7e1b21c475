"""Proved equilibria, R0 and stability conditions, checked claims and fast simulators for epidemic models.

The names in `__all__` are the public API; the subpackages are internal. Each name is imported on first use, so that
`analyze` never loads numba and `symepi --help` loads neither it nor sympy.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "InputError": "symepi.errors",
    "Model": "symepi.model",
    "load": "symepi.readers",
    "loads": "symepi.readers",
    "save": "symepi.readers",
    "series": "symepi.readers.series",
    "transforms": "symepi.transforms",
    "analyze": "symepi.analysis",
    "bifurcations": "symepi.analysis.sections.bifurcations",
    "wellposedness": "symepi.analysis.sections.wellposedness",
    "global_stability": "symepi.analysis.sections.global_stability",
    "sensitivity": "symepi.analysis.sections.sensitivity",
    "extinction": "symepi.analysis.sections.extinction",
    "discretisation": "symepi.analysis.sections.discretisation",
    "check": "symepi.claims",
    "certify": "symepi.certifier",
    "verify": "symepi.checker",
    "compile": "symepi.simulate",
    "uncertainty": "symepi.studies.uncertainty",
    "fit": "symepi.studies.fit",
    "control": "symepi.studies.control",
    "plot": "symepi.report.plots",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'symepi' has no attribute {name!r}")
    home = import_module(_HOMES[name])
    return home if name == "transforms" else getattr(home, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
