"""The formulas that a study is asked about: read in a model's names, and worked out for arrays of numbers."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import lru_cache

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike
from sympy.core.function import AppliedUndef

from symepi.codegen.names import CodeNames
from symepi.codegen.printer import block
from symepi.errors import InputError, suggestion
from symepi.model import TIME, Model
from symepi.model.inputs import Names
from symepi.model.validate import check_formula
from symepi.readers.formula import Builder
from symepi.readers.syntax import Node, parse_tree

Columns = Mapping[str, ArrayLike]  # by name, numbers or arrays that broadcast
ArrayFunction = Callable[[Columns], np.ndarray]


class _WithWords(Builder):
    def __init__(self, words: Collection[str]) -> None:
        super().__init__()
        self.words = words

    def call(self, node: Node) -> sp.Expr:
        # max(a, b) is the greater of two, as in a model; max(I) can only be a word.
        if node.text not in self.words or (node.text in ("min", "max") and len(node.parts) > 1):
            return super().call(node)
        return sp.Function(node.text)(*map(self.expression, node.parts))


def read_formula(given: object, model: Model, words: Collection[str], others: Collection[str] = ()) -> sp.Expr:
    """Text or a sympy object, with the definitions written out. It may call `words`, and hold the names `others`."""
    own = [symbol.name for symbol in (*model.states, *model.parameters, *model.definitions)]
    words = [word for word in words if word not in own]  # a model's own names shadow them
    if isinstance(given, str):
        formula = _WithWords(words).expression(parse_tree(given, functions=words, names=own))
    else:
        formula = Names().formula(given, model.states)
    for name in sorted({symbol.name for symbol in formula.free_symbols} - {*own, *others, TIME.name}):
        hint = suggestion(name, [*own, *others, *words])
        raise InputError("unknown-name", f"the model has no {name}", hint, about=name)
    calls = [call for call in formula.atoms(AppliedUndef) if call.name in words]
    for call in calls:
        if len(call.args) != 1 or call.args[0].atoms(AppliedUndef):
            raise InputError("syntax", f"{call.name} takes one formula in the states")
        check_formula(call.args[0])
    check_formula(formula.xreplace({call: sp.Dummy() for call in calls}))
    return model.expand(formula)


def at_start(formula: sp.Basic, model: Model, moving: Collection[str]) -> sp.Basic:
    """The formula at the initial state. The name of a state that is among `moving` stays, for its initial value."""
    starts = {state: value for state, value in model.initial.items() if state.name not in moving}
    return formula.xreplace(starts | {TIME: model.start})


def fixed_values(model: Model, needed: Iterable[sp.Basic], moving: Collection[str] = ()) -> dict[str, float]:
    """The model's values for the symbols of these formulas, but for those that a study moves."""
    names = sorted({symbol.name for formula in needed for symbol in formula.free_symbols} - {*moving})
    if missing := [name for name in names if name not in model.values]:
        what = "initial value" if all(name in model.equations for name in missing) else "value"
        hint = "Give values in the model file, or with --set and --initial."
        raise InputError("missing-value", f"there is no {what} for {', '.join(missing)}", hint)
    return {name: float(model.values[name]) for name in names}


def array_function(formulas: Sequence[sp.Basic]) -> ArrayFunction:
    """From columns for the formulas' symbols to an array whose first axis is that of the formulas."""
    return _array_function(tuple(formulas))


@lru_cache(maxsize=64)
def _array_function(formulas: tuple[sp.Basic, ...]) -> ArrayFunction:
    symbols = sorted({symbol for formula in formulas for symbol in formula.free_symbols}, key=str)
    names = CodeNames(symbol for symbol in symbols if symbol != TIME)
    body = block(formulas, names)
    # As in a simulator, the text holds only the printer's own words and safe identifiers, and never a user's text.
    lines = [f"def formulas({', '.join(names.of[symbol] for symbol in symbols)}):"]
    lines += [f"    {name} = {text}" for name, text in body.shared] + [f"    return [{', '.join(body.results)}]"]
    scope: dict[str, Callable[..., list[ArrayLike]]] = {}
    exec("\n".join(lines), {"np": np, "where": np.where}, scope)

    def evaluate(columns: Columns) -> np.ndarray:
        values = np.empty((len(formulas), *np.broadcast_shapes(*{np.shape(column) for column in columns.values()})))
        with np.errstate(all="ignore"):
            results = scope["formulas"](*(np.asarray(columns[symbol.name], float) for symbol in symbols))
        for row, result in enumerate(results):
            values[row] = result
        return values

    return evaluate
