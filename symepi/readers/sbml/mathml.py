"""Between libsbml's trees of MathML and sympy."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import libsbml
import sympy as sp

from symepi.errors import InputError
from symepi.model import TIME
from symepi.model.inputs import DERIVED, exact
from symepi.model.limits import apply, check_size, substituted

_PAIRS = {
    libsbml.AST_PLUS: sp.Add,
    libsbml.AST_TIMES: sp.Mul,
    libsbml.AST_FUNCTION_POWER: sp.Pow,
    libsbml.AST_FUNCTION_EXP: sp.exp,
    libsbml.AST_FUNCTION_LN: sp.log,
    libsbml.AST_FUNCTION_ABS: sp.Abs,
    libsbml.AST_FUNCTION_SIN: sp.sin,
    libsbml.AST_FUNCTION_COS: sp.cos,
    libsbml.AST_FUNCTION_MIN: sp.Min,
    libsbml.AST_FUNCTION_MAX: sp.Max,
}
_RELATIONS = {
    libsbml.AST_RELATIONAL_EQ: sp.Eq,
    libsbml.AST_RELATIONAL_NEQ: sp.Ne,
    libsbml.AST_RELATIONAL_LT: sp.Lt,
    libsbml.AST_RELATIONAL_LEQ: sp.Le,
    libsbml.AST_RELATIONAL_GT: sp.Gt,
    libsbml.AST_RELATIONAL_GEQ: sp.Ge,
}
_LOGIC = {libsbml.AST_LOGICAL_AND: sp.And, libsbml.AST_LOGICAL_OR: sp.Or, libsbml.AST_LOGICAL_NOT: sp.Not}
_DERIVED_LOGIC = {libsbml.AST_LOGICAL_XOR: sp.Xor, libsbml.AST_LOGICAL_IMPLIES: sp.Implies}
_CONSTANTS = {
    libsbml.AST_CONSTANT_E: sp.E,
    libsbml.AST_CONSTANT_PI: sp.pi,
    libsbml.AST_NAME_TIME: TIME,
    libsbml.AST_CONSTANT_TRUE: sp.true,
    libsbml.AST_CONSTANT_FALSE: sp.false,
}
_COMPOSED: dict[int, Callable[..., sp.Expr]] = {
    libsbml.AST_MINUS: lambda a, b=None: -a if b is None else a - b,
    libsbml.AST_DIVIDE: lambda a, b: apply(sp.Mul, a, apply(sp.Pow, b, sp.S.NegativeOne)),
    libsbml.AST_POWER: lambda a, b: apply(sp.Pow, a, b),
    libsbml.AST_FUNCTION_ROOT: lambda degree, a: apply(sp.Pow, a, 1 / degree),
    libsbml.AST_FUNCTION_LOG: lambda base, a: apply(sp.log, a) / apply(sp.log, base),
    libsbml.AST_NAME_AVOGADRO: lambda: sp.Integer(602214179) * 10**15,  # as SBML Level 3 fixes it
    **{getattr(libsbml, f"AST_FUNCTION_{name.upper()}"): DERIVED[name] for name in ("tan", "sinh", "cosh", "tanh")},
}
_CODES = {kind: code for table in (_PAIRS, _RELATIONS, _LOGIC) for code, kind in table.items()}
Lookup = Callable[[str], sp.Expr]


class Reader:
    """Reads formulas, with the calls of the model's function definitions written out."""

    def __init__(self, functions: Mapping[str, Any], remarks: list[str]) -> None:
        self.functions, self.remarks, self.open = functions, remarks, list[str]()
        self.bodies: dict[str, tuple[list[sp.Dummy], sp.Basic]] = {}

    def value(self, node: Any, lookup: Lookup) -> sp.Expr:
        found = self._read(node, lookup)
        return found if isinstance(found, sp.Expr) else apply(sp.Piecewise, (1, found), (0, True))

    def condition(self, node: Any, lookup: Lookup) -> sp.Basic:
        found = self._read(node, lookup)
        return sp.Ne(found, 0) if isinstance(found, sp.Expr) else found

    def _read(self, node: Any, lookup: Lookup) -> sp.Basic:
        if node is None or not node.hasCorrectNumberArguments():
            raise InputError("bad-sbml", "a formula is missing, or a function has the wrong number of arguments")
        code, parts = node.getType(), _operands(node)
        if code == libsbml.AST_NAME:
            return lookup(node.getName())
        if node.isNumber():
            return _number(node)
        if code in _CONSTANTS:
            return _CONSTANTS[code]
        if code in _LOGIC:
            return _LOGIC[code](*(self.condition(part, lookup) for part in parts))
        if code in _DERIVED_LOGIC:
            if len(parts) > 8:
                raise InputError("unsupported", "an xor of more than 8 conditions is not supported")
            return sp.to_nnf(_DERIVED_LOGIC[code](*(self.condition(part, lookup) for part in parts)), simplify=False)
        if code == libsbml.AST_FUNCTION_PIECEWISE:
            return self._piecewise(parts, lookup)
        if code == libsbml.AST_FUNCTION:
            return self._call(node.getName(), [self.value(part, lookup) for part in parts])
        if code not in _RELATIONS and code not in _PAIRS and code not in _COMPOSED:
            name = {libsbml.AST_FUNCTION_DELAY: "delay", libsbml.AST_FUNCTION_RATE_OF: "rateOf"}.get(code)
            raise InputError("unsupported", f"the function {name or node.getName()} is not supported")
        values = [self.value(part, lookup) for part in parts]
        if code in _RELATIONS:
            return sp.And(*(apply(_RELATIONS[code], *values[k : k + 2]) for k in range(len(values) - 1)))
        return apply(_PAIRS[code], *values) if code in _PAIRS else _COMPOSED[code](*values)

    def _piecewise(self, parts: list[Any], lookup: Lookup) -> sp.Expr:
        conditions = [self.condition(part, lookup) for part in parts[1::2]]
        if len(parts) % 2 == 0:
            self.remarks.append(
                "A piecewise has no `otherwise`. Its last piece is used where SBML leaves it undefined."
            )
            conditions.pop()
        values = [self.value(part, lookup) for part in parts[::2]]
        return apply(sp.Piecewise, *zip(values, [*conditions, sp.true], strict=True))

    def _call(self, name: str, arguments: list[sp.Expr]) -> sp.Basic:
        function = self.functions.get(name)
        if function is None or function.getNumArguments() != len(arguments) or name in self.open:
            raise InputError("bad-sbml", f"the function {name} is not defined for this call, or calls itself")
        if name not in self.bodies:
            bound = {function.getArgument(k).getName(): sp.Dummy() for k in range(len(arguments))}

            def lookup(variable: str) -> sp.Expr:
                if variable not in bound:
                    raise InputError("bad-sbml", f"the function {name} uses {variable}, which is not an argument")
                return bound[variable]

            self.open.append(name)
            self.bodies[name] = list(bound.values()), self._read(function.getBody(), lookup)
            self.open.pop()
        variables, body = self.bodies[name]
        result = substituted(body, dict(zip(variables, arguments, strict=False)))
        check_size([result])
        return result


def _operands(node: Any) -> list[Any]:
    """libsbml nests a long sum or product to the left."""
    parts = [node.getChild(k) for k in range(node.getNumChildren())][::-1]
    while node.getType() in (libsbml.AST_PLUS, libsbml.AST_TIMES) and parts and parts[-1].getType() == node.getType():
        inner = parts.pop()
        parts += [inner.getChild(k) for k in range(inner.getNumChildren())][::-1]
    return parts[::-1]


def _number(node: Any) -> sp.Expr:
    if node.isInteger():
        return sp.Integer(node.getInteger())
    if node.isRational():
        return _COMPOSED[libsbml.AST_DIVIDE](sp.Integer(node.getNumerator()), sp.Integer(node.getDenominator()))
    if node.getType() == libsbml.AST_REAL_E and math.isfinite(node.getReal()):
        return exact(node.getMantissa()) * apply(sp.Pow, sp.Integer(10), sp.Integer(node.getExponent()))
    return exact(node.getReal())


def tree(formula: sp.Basic) -> Any:
    """The libsbml tree of an expression or condition."""
    if formula.is_Symbol:
        node = libsbml.ASTNode(libsbml.AST_NAME_TIME if formula == TIME else libsbml.AST_NAME)
        node.setName(formula.name)
        return node
    if formula.is_Integer:
        node = libsbml.ASTNode()
        node.setValue(int(formula) if abs(formula) < 2**31 else float(formula))
        return node
    for code, constant in _CONSTANTS.items():
        if formula is constant:
            return libsbml.ASTNode(code)
    if isinstance(formula, sp.ITE):
        return tree(formula.to_nnf(simplify=False))
    if formula.is_Piecewise:
        return _applied(libsbml.AST_FUNCTION_PIECEWISE, [part for case in formula.args for part in case.args][:-1])
    factors = sp.Mul.make_args(formula) if isinstance(formula, sp.Expr) else ()
    below = [sp.Integer(f.q) if f.is_Rational else 1 / f for f in factors if _divides(f)]
    if below:
        above = [sp.Integer(f.p) if f.is_Rational else f for f in factors if f.is_Rational or not _divides(f)]
        return _applied(libsbml.AST_DIVIDE, [sp.Mul(*above), sp.Mul(*below, evaluate=False)])
    return _applied(_CODES[formula.func], formula.args)


def _divides(factor: sp.Expr) -> bool:
    return bool(factor.q != 1 if factor.is_Rational else factor.is_Pow and factor.exp.is_Integer and factor.exp < 0)


def _applied(code: int, parts: Any) -> Any:
    node = libsbml.ASTNode(code)
    for part in parts:
        node.addChild(tree(part))
    return node
