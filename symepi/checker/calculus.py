"""Derivatives and substitutions, on trees in which every name has been written out."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache

from symepi.checker.limits import BeyondChecker, spend
from symepi.checker.syntax import Tree, comparison, numeral, tree

NOUGHT, UNIT = numeral(0), numeral(1)
Slope = Callable[[str], Tree]  # of each variable, by its name


def nodes(*formulas: Tree) -> Iterator[Tree]:
    """Each once, however often it is shared."""
    seen, todo = set(formulas), list(formulas)
    while todo:
        yield (node := todo.pop())
        todo += [part for part in node.parts if part not in seen]
        seen.update(node.parts)


def variable(name: str) -> Tree:
    return Tree("variable", text=name)


def difference(a: Tree, b: Tree) -> Tree:
    return tree("+", a, tree("-", b))


def where(value: Tree, *conditions: Tree) -> Tree:
    """The value, which is defined only where the conditions hold."""
    return tree("where", value, *conditions)


def beside(value: Tree, *others: Tree) -> Tree:
    """The value, which is defined only where the others are."""
    return tree("beside", value, *others)


def replaced(formula: Tree, values: Mapping[str, Tree]) -> Tree:
    @cache
    def new(node: Tree) -> Tree:
        spend(10)
        if node.kind == "variable":
            return values.get(node.text, node)
        return Tree(node.kind, tuple(map(new, node.parts)), node.text) if node.parts else node

    return new(formula)


def partial_derivative(formula: Tree, name: str) -> Tree:
    return derivative(formula, lambda other: UNIT if other == name else NOUGHT)


def derivative(formula: Tree, slope: Slope) -> Tree:
    """By the chain rule. It is not defined on a border between two cases."""

    @cache
    def of(node: Tree) -> Tree:
        spend(10)
        if node.kind == "variable":
            return slope(node.text)
        if node.kind in ("number", "held"):
            return NOUGHT
        if node.kind == "piecewise":
            return of_cases(node)
        if node.kind in ("where", "beside", "R0"):
            return of(node.parts[0]) if node.parts else _refused(node)
        slopes = [of(part) for part in node.parts] if node.kind in _SMOOTH else [_refused(node)]
        if all(each is NOUGHT for each in slopes):
            return NOUGHT
        terms = (tree("*", _partial(node, k), each) for k, each in enumerate(slopes) if each is not NOUGHT)
        return tree("+", *terms)

    def of_cases(node: Tree) -> Tree:
        first, condition, otherwise = node.parts
        sides = (part.parts for part in nodes(condition) if part.kind == "compare")
        borders = [(a, b) for each in sides for a, b in zip(each, each[1:], strict=False)]
        apart = [comparison(a, "!=", b) for a, b in borders if of(a) is not NOUGHT or of(b) is not NOUGHT]
        if not apart and of(first) is of(otherwise) is NOUGHT:
            return NOUGHT
        return where(tree("piecewise", of(first), condition, of(otherwise)), *apart)

    return of(formula)


_SMOOTH = ("+", "-", "*", "/", "^", "exp", "log")


def _refused(node: Tree) -> Tree:
    raise BeyondChecker(f"{node.text or node.kind} is not differentiated")


def _partial(node: Tree, k: int) -> Tree:
    """Of an operation by its k-th operand."""
    u = node.parts[0]
    match node.kind:
        case "+" | "-":
            return UNIT if node.kind == "+" else tree("-", UNIT)
        case "*":
            return tree("*", UNIT, *node.parts[:k], *node.parts[k + 1 :])
        case "/":
            return tree("-", tree("*", node, node))
        case "^" if k == 0:
            return tree("*", node.parts[1], Tree("^", (u, difference(node.parts[1], UNIT)), node.text))
        case "^":
            return tree("*", node, tree("log", u))
    return node if node.kind == "exp" else tree("/", u)
