"""From a model to its loaded module, by way of the cache."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from types import ModuleType

import sympy as sp

from symepi import __version__, codegen
from symepi.model import Model
from symepi.model.records import ByName
from symepi.simulate import cache as disk
from symepi.templating import TEMPLATES


def module_of(model: Model, as_chain: bool = False) -> ModuleType:
    """The module of the model, or of its Markov chain.

    Numbers that a run can set are left out of it, so that new ones cost no compilation.
    """
    plain = model._plain()
    formulas = ByName((state, start) for state, start in plain.initial.items() if start.free_symbols)
    listed = ByName((name, sp.S.Zero) for name in plain.outputs if name in plain.values)  # a value keeps these known
    bare = replace(plain, values=listed, initial=formulas, name=None, start=sp.S.Zero)
    flows = sp.srepr([(flow.source, flow.target, flow.rate) for flow in bare.flows], order="none") if as_chain else ""
    return disk.load(disk.digest(_generator() + _description(bare) + flows), lambda: codegen.generate(bare, as_chain))


def _description(model: Model) -> str:
    """Everything that the module's text depends on."""
    events = [(event.trigger, list(event.changes.items())) for event in model.events]
    noise = [list(column.items()) for column in model.noise.values()]
    tables = [list(table.items()) for table in (model.equations, model.definitions, model.initial)]
    return sp.srepr([sp.Symbol(model.kind), model.parameters, model.infected, tables, noise, events], order="none")


@cache
def _generator() -> str:
    """A fingerprint of the code that writes modules."""
    package = Path(codegen.__file__).parent
    files = [*package.glob("*.py"), *TEMPLATES.glob("kernels/**/*.jinja")]
    files += [package.parent / "model" / f"{name}.py" for name in ("calculus", "flows", "jumps", "terms")]
    return disk.digest(__version__ + "".join(path.read_text(encoding="utf-8") for path in sorted(files)))
