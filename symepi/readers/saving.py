"""From `Model` to a file that reads back as the same model."""

import json
import os
import re
import textwrap
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping
from decimal import Decimal
from pathlib import Path

import sympy as sp

from symepi.errors import InputError, Place
from symepi.files import write_text
from symepi.model import Claim, Model
from symepi.model.kinds import DDE, ODE, UNSPECIFIED
from symepi.model.limits import is_series
from symepi.model.renaming import renamed
from symepi.model.series import series_of
from symepi.readers.claims import KEYS as CLAIM_KEYS
from symepi.readers.fields import name_of
from symepi.readers.loading import loads
from symepi.readers.modelfile import FORMAT
from symepi.readers.unparse import formula_text
from symepi.text import printable

SBML_SUFFIXES = (".xml", ".sbml")


def save(model: Model, path: str | os.PathLike[str]) -> None:
    """Write a model file, or SBML if the name ends in .xml or .sbml. A warning names what SBML cannot hold."""
    if not isinstance(model, Model) or not isinstance(path, str | os.PathLike):
        raise InputError("wrong-type", "save takes a model and the path of a file")
    text, losses = file_text(model, Path(path).suffix.lower() in SBML_SUFFIXES)
    write_text(path, text)
    for loss in losses:
        warnings.warn(loss, stacklevel=2)


def file_text(model: Model, sbml: bool = False) -> tuple[str, list[str]]:
    """The text of the file, and remarks on what it leaves out."""
    model = _with_plain_names(model._plain())
    if sbml:
        from symepi.readers.sbml import losses, sbml_text  # libsbml is an extra, and slow to import

        return sbml_text(model), losses(model)
    text = "\n".join(_lines(model)) + "\n"
    _check_reading(model, text)
    return text, []


def _with_plain_names(model: Model) -> Model:
    """A symbol called \\beta_1 is written beta_1."""
    symbols = (*model.states, *model.parameters, *model.definitions)
    try:
        changes = {symbol: sp.Symbol(name_of(symbol.name, Place())) for symbol in symbols}
    except InputError as error:
        raise InputError("cannot-save", f"a name cannot be written in a file: {error.message}", error.hint) from None
    if len({*changes.values()}) < len(changes):
        raise InputError("cannot-save", "two names would be written alike, as β and beta are")
    return renamed(model, {old: new for old, new in changes.items() if old != new})


def _check_reading(model: Model, text: str) -> None:
    """A few names mean something else in a file, such as pi, dt in an SDE, or S_n in a map."""
    try:
        again = loads(text)
    except InputError as error:
        raise InputError("cannot-save", f"the file could not be read back: {error.message}", error.hint) from None
    odd = {*again.states, *again.parameters} ^ {*model.states, *model.parameters}
    if odd or again.kind != model.kind:
        raise InputError("cannot-save", f"{min(map(str, odd), default='a name')} would mean something else in a file")


def _quoted(text: str) -> str:
    # A new line is escaped by number, since \nu would be taken for LaTeX.
    special = r"[\x00-\x1f\x7f-\x9f\u2028\u2029]"
    return '"' + re.sub(special, lambda m: f"\\u{ord(m[0]):04x}", re.sub(r'["\\]', r"\\\g<0>", text)) + '"'


def _value(value: sp.Expr) -> str:
    if value.is_Integer and abs(value) < 2**53:
        return str(value)
    if (
        value.is_Rational
        and abs(value) < 1e300
        and value == sp.Rational(*Decimal(repr(float(value))).as_integer_ratio())
    ):
        return repr(float(value))
    return _quoted(formula_text(value))


def _entries(table: Mapping[sp.Symbol, sp.Expr]) -> list[str]:
    return [f"{_key(name)} = {_value(value)}" for name, value in table.items()]


def _key(name: sp.Symbol) -> str:
    return name.name if name.name.isascii() else json.dumps(name.name, ensure_ascii=False)


def _long_list(key: str, numbers: Iterable[sp.Expr]) -> list[str]:
    rows = textwrap.wrap(", ".join(map(_value, numbers)), 110, break_long_words=False, break_on_hyphens=False)
    return [f"{key} = [", *(f"    {row}" for row in rows), "]"]


def _inline(table: Mapping[sp.Symbol, sp.Expr]) -> str:
    return "{ " + ", ".join(_entries(table)) + " }" if table else "{}"


def _list(texts: Iterable[str]) -> str:
    return f"[{', '.join(map(_quoted, texts))}]"


def _lines(model: Model) -> Iterator[str]:
    long = {name: series_of(body, model.start) for name, body in model.definitions.items() if is_series(body)}
    series = {name: found for name, found in long.items() if found}
    yield from (f"# {printable(' '.join(remark.split()))}" for remark in model.remarks)
    yield f"format = {FORMAT}"
    yield from (f"{key} = {_quoted(text)}" for key in ("name", "source") if (text := getattr(model, key)) is not None)
    yield f"infected = {_list(map(str, model.infected))}"
    if model.start != 0:
        yield f"start = {_value(model.start)}"
    if model.period is not None:
        yield f"period = {_value(model.period)}"
    yield from ('equations = """', *_equations(model, series), '"""')
    for key in ("assume", "nonnegative", "real", "outputs"):
        if getattr(model, key):
            yield f"{key} = {_list(map(formula_text, getattr(model, key)))}"
    if model.totals:
        yield f"totals = {_list(f'{formula_text(total.sum)} = {formula_text(total.value)}' for total in model.totals)}"
    yield from (
        f"{key} = {_inline(table)}" for key in ("disease_free", "new_infections") if (table := getattr(model, key))
    )
    if model.functions:
        yield from ("", "[functions]")
        yield from (f"{_quoted(f.head)} = {_list(map(f.text, f.stated))}" for f in model.functions)
    for key in ("values", "initial", "history"):
        if getattr(model, key):
            yield from ("", f"[{key}]", *_entries(getattr(model, key)))
    for name, found in series.items():
        yield from ("", f"[series.{_key(name)}]", *['interpolate = "linear"'] * found.linear)
        yield from (*_long_list("times", found.times), *_long_list("values", found.values))
    if problem := model.control:
        bounds = (f"{_key(name)} = [{_value(low)}, {_value(high)}]" for name, (low, high) in problem.bounds.items())
        yield from ("", "[control]", f"bounds = {{ {', '.join(bounds)} }}", f"cost = {_value(problem.cost)}")
        yield from [f"final_cost = {_value(problem.final_cost)}"] * (problem.final_cost != 0)
        yield f"until = {_value(problem.until)}"
    for event in model.events:
        key = "time" if event.when is None else "when"
        yield from ("", "[[events]]", f"{key} = {_value(event.trigger)}", f"set = {_inline(event.changes)}")
    for claim in model.claims:
        yield from ("", "[[claims]]", *_claim(claim))


def _equations(model: Model, series: Collection[sp.Symbol]) -> Iterator[str]:
    mentioned = tuple(dict.fromkeys(end for flow in model.flows for end in (flow.source, flow.target) if end))
    if model.traits in (ODE, DDE, UNSPECIFIED) and mentioned == model.states:
        yield from (f"{f.source or ''} -> {f.target or ''}: {formula_text(f.rate)}".lstrip() for f in model.flows)
    else:
        for state, formula in model.equations.items():
            yield model.operator + _equation(model, state, formula_text(formula))
    yield from (f"{name} = {formula_text(body)}" for name, body in model.definitions.items() if name not in series)


def _equation(model: Model, state: sp.Symbol, right: str) -> str:
    columns = enumerate(model.noise.values(), 1)
    return model.traits.equation(str(state), right, {f"W{k}": formula_text(c[state]) for k, c in columns if state in c})


def _claim(claim: Claim) -> Iterator[str]:
    default = Claim(says="", id="")
    for key in CLAIM_KEYS:
        value = getattr(claim, key)
        if key == "says" or value != getattr(default, key):
            write = _quoted if isinstance(value, str) else _list if isinstance(value, tuple) else _value
            yield f"{key} = {_inline(value) if isinstance(value, Mapping) else write(value)}"
