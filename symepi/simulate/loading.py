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
    """The module of the model, or of its Markov chain."""
    bare = _bare(model)
    return disk.load(_key(bare, as_chain), lambda: codegen.generate(bare, as_chain))


def is_cached(model: Model) -> bool:
    return disk.holds(_key(_bare(model), False))


def draft_of(model: Model) -> ModuleType:
    """An ODE's module that does without numba, and so without the cache."""
    module = ModuleType("symepi_draft")
    exec(compile(codegen.generate(_bare(model), draft=True), module.__name__, "exec"), vars(module))
    return module


def _bare(model: Model) -> Model:
    """The model without the numbers that a run can set, so that new ones cost no compilation."""
    plain = model._plain()
    formulas = ByName((state, start) for state, start in plain.initial.items() if start.free_symbols)
    listed = ByName((name, sp.S.Zero) for name in plain.outputs if name in plain.values)  # a value keeps these known
    return replace(plain, values=listed, initial=formulas, name=None, start=sp.S.Zero)


def _key(bare: Model, as_chain: bool) -> str:
    flows = sp.srepr([(flow.source, flow.target, flow.rate) for flow in bare.flows], order="none") if as_chain else ""
    return disk.digest(_generator() + _description(bare) + flows)


def _description(model: Model) -> str:
    """Everything that the module's text depends on."""
    events = [(event.trigger, list(event.changes.items())) for event in model.events]
    noise = [list(column.items()) for column in model.noise.values()]
    tables = [list(table.items()) for table in (model.equations, model.definitions, model.initial, model.history)]
    return sp.srepr(
        [sp.Symbol(model.kind), model.parameters, model.infected, tables, noise, events, model.order], order="none"
    )


@cache
def _generator() -> str:
    """A fingerprint of the code that writes modules."""
    package = Path(codegen.__file__).parent
    files = [*package.glob("*.py"), *TEMPLATES.glob("kernels/**/*.jinja")]
    files += [package.parent / "model" / f"{name}.py" for name in ("calculus", "flows", "jumps", "terms", "delays")]
    return disk.digest(__version__ + "".join(path.read_text(encoding="utf-8") for path in sorted(files)))
