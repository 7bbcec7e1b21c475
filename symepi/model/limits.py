"""The limits on input, and arithmetic that refuses to pass them. Each lies far above any real model."""

import graphlib
import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import sympy as sp

from symepi.errors import InputError
from symepi.model.stretches import long_piecewise

MAX_FILE_BYTES = 1_000_000
MAX_SBML_BYTES = 10_000_000
MAX_TOKENS = 50_000  # names, numbers and signs in one text
MAX_ENTRIES = 50_000  # values in a model file
MAX_NAME = 200
MAX_NESTING = 30
MAX_STATES = 1000
MAX_EXPONENT = 1000
MAX_DIGITS = 400
MAX_ARGUMENTS = 40  # of min, max, and a piecewise that depends on the states
MAX_SERIES = 10_000  # values of a series, or cases of a piecewise in time
MAX_INNER_CASES = 8  # of the piecewise values that a condition compares
MAX_SIZE = 500_000  # operations and operands in all the equations, with the definitions substituted

_PLAIN_CASE = 8  # a + b*t for t < c has so many parts beyond the first. In a series it counts as one
_MAX_BITS = MAX_DIGITS * 10 // 3
_MAX_LOG = MAX_DIGITS * 2.31


def too_large(message: str) -> InputError:
    return InputError("too-large", message, "The limits are listed in docs/model-files.md.")


def _bits(number: sp.Rational) -> int:
    return max(abs(number.p), number.q).bit_length()


def _check_power(base: sp.Expr, exponent: sp.Expr) -> None:
    """Refuse a power before sympy works it out."""
    size = abs(exponent.as_coeff_Add()[0])
    if size > MAX_EXPONENT:
        raise too_large(f"an exponent is above {MAX_EXPONENT}")
    for factor in sp.Mul.make_args(base):
        number, power = factor.as_base_exp()
        if number.is_Rational and power.is_Rational and (_bits(number) - 1) * size * abs(power) > _MAX_BITS:
            raise too_large(f"a power has more than {MAX_DIGITS} digits")


def _check_exp(argument: sp.Expr) -> None:
    if argument.is_number and argument.is_finite and abs(argument.evalf(5)) > _MAX_LOG:
        raise too_large(f"an exponential has more than {MAX_DIGITS} digits")
    for term in sp.Add.make_args(argument):  # sympy turns exp(n*log(x)) into x^n
        times, rest = term.as_coeff_Mul()
        if rest.has(sp.log):
            for logarithm in rest.atoms(sp.log):
                _check_power(logarithm.args[0], times)


def _check_comparison(*sides: sp.Basic) -> None:
    """sympy tries every combination of the cases inside a comparison."""
    if math.prod(len(part.args) for side in sides for part in side.atoms(sp.Piecewise)) > MAX_INNER_CASES:
        raise too_large(f"a comparison has more than {MAX_INNER_CASES} cases inside it")


def check_cases(function: str, count: int) -> None:
    most = MAX_SERIES + 1 if function == "piecewise" else MAX_ARGUMENTS  # a line through n points has n + 1 cases
    if count > most:
        raise too_large(f"{function} has more than {most:,} cases")


def is_series(formula: sp.Basic) -> bool:
    """Whether it has more cases than any `Piecewise` but one in time may have."""
    return bool(formula.is_Piecewise) and len(formula.args) > MAX_ARGUMENTS


def apply(function: Any, *arguments: Any) -> Any:
    """`function(*arguments)`, for a sympy class, unless that is past a limit or has no value."""
    if function in (sp.Min, sp.Max, sp.Abs) and any(is_series(p) for a in arguments for p in a.atoms(sp.Piecewise)):
        return function(*arguments, evaluate=False)  # sympy would look for the sign of every case, many times over
    if function is sp.Pow:
        base, exponent = arguments
        _check_power(base, exponent)
        if base.is_number and exponent.is_number and not exponent.is_Rational and not base.is_zero:
            _check_exp(exponent * sp.log(base).evalf(5))
        if isinstance(base, sp.exp) or base is sp.E:
            _check_exp(base.as_base_exp()[1] * exponent)
    elif function is sp.exp:
        _check_exp(*arguments)
    elif function in (sp.Min, sp.Max, sp.Piecewise):
        check_cases(function.__name__.lower(), len(arguments))
        if len(arguments) > MAX_ARGUMENTS:
            return long_piecewise(arguments)
    elif isinstance(function, type) and issubclass(function, sp.Rel):
        _check_comparison(*arguments)
    try:
        result = function(*arguments)
    except (TypeError, ValueError):  # sympy's answer to an order between complex numbers
        raise InputError("not-finite", "a number that is not real is compared with another") from None
    if function is sp.Abs and result.has(sp.re, sp.im, sp.conjugate, sp.arg):  # sympy takes symbols as complex
        return sp.Max(arguments[0], -arguments[0])
    if isinstance(result, sp.Expr):
        _check_result(result)
    return result


def _check_result(result: sp.Expr) -> None:
    for term in sp.Add.make_args(result):
        for factor in sp.Mul.make_args(term):
            if factor.is_Rational and _bits(factor) > _MAX_BITS:
                raise too_large(f"a number has more than {MAX_DIGITS} digits")
            if factor.is_Pow and factor.exp.is_Rational and abs(factor.exp) > MAX_EXPONENT:
                raise too_large(f"an exponent is above {MAX_EXPONENT}")
            if factor is sp.zoo or factor is sp.nan:
                raise InputError("not-finite", "the formula divides by 0 or takes the logarithm of 0")


def substituted(formula: sp.Basic, values: Mapping[sp.Basic, sp.Basic]) -> sp.Basic:
    """`formula.xreplace(values)` within the limits: with a = 9, a^a^a is refused like 9^9^9."""
    done: dict[sp.Basic, sp.Basic] = {}

    def visit(node: sp.Basic) -> sp.Basic:
        if node in values:
            return values[node]
        if node not in done:
            parts = [visit(part) for part in node.args]
            same = all(new is old or new == old for new, old in zip(parts, node.args, strict=True))
            done[node] = node if same else apply(node.func, *parts)
        return done[node]

    return visit(formula) if values else formula


def check_size(formulas: Iterable[sp.Basic], most: int = MAX_SIZE) -> None:
    """Refuse formulas that are too long or deep once written out. Shared parts are visited once."""
    known: dict[sp.Basic, tuple[int, int]] = {}

    def measure(node: sp.Basic) -> tuple[int, int]:
        if node not in known:
            parts = [measure(part) for part in node.args]
            sizes = [max(1, size - _PLAIN_CASE) if is_series(node) else size for size, _ in parts]
            known[node] = 1 + sum(sizes), 1 + max((depth for _, depth in parts), default=0)
        return known[node]

    measures = [measure(formula) for formula in formulas]
    if sum(size for size, _ in measures) > most:
        raise too_large(f"with the definitions written out, the formulas have more than {most:,} parts")
    if any(depth > 2 * MAX_NESTING for _, depth in measures):
        raise too_large(f"with the definitions written out, a formula is nested more than {MAX_NESTING} deep")


def in_order(formulas: Mapping[sp.Symbol, sp.Expr], key: str) -> list[sp.Symbol]:
    """The names of formulas that may use one another, each after those it uses. `key` is their table, for errors."""
    names = set(formulas)
    uses = {name: sorted(body.free_symbols & names, key=str) for name, body in formulas.items()}
    try:
        return list(graphlib.TopologicalSorter(uses).static_order())
    except graphlib.CycleError as error:
        cycle = error.args[1][::-1]
        message = f"{cycle[0]} is given in terms of itself: {' needs '.join(map(str, cycle))}"
        raise InputError("circular", message, about=f"{key}.{cycle[0]}") from None


def resolved(formulas: Mapping[sp.Symbol, sp.Expr], key: str) -> dict[sp.Symbol, sp.Expr]:
    """Named formulas that may use one another, each free of the others' names."""
    done: dict[sp.Symbol, sp.Expr] = {}
    for name in in_order(formulas, key):
        with concerning(f"{key}.{name}"):
            done[name] = substituted(formulas[name], done)
            check_size([done[name]])
    return {name: done[name] for name in formulas}


@contextmanager
def concerning(about: str) -> Iterator[None]:
    """Mark the errors of a block as being about one key or `key.name`, by which a reader finds their line."""
    try:
        yield
    except InputError as error:
        error.about = error.about or about
        raise
