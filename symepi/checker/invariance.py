"""`invariant(condition)`, as a condition on one state at which it fails."""

from symepi.checker.calculus import NOUGHT, difference, nodes, replaced, variable
from symepi.checker.declaration import Declaration, names_in
from symepi.checker.limits import BeyondChecker, spend
from symepi.checker.syntax import Tree, comparison, tree

NAGUMO = "Nagumo's theorem (Nagumo 1942)"
_SIDES = {">": [0], "<": [1], "=": [0, 1]}  # which side of a comparison is not below the other


def way_out(model: Declaration, region: Tree, for_proof: bool) -> Tree:
    """For a proof, it holds at some state if a solution leaves the region. Else a solution leaves where it holds."""
    if model.discrete:
        stays_feasible = (comparison(f, ">=", NOUGHT) for f in model.rhs.values())
        return tree("and", region, *stays_feasible, tree("not", replaced(region, model.rhs)))
    walls, states = _walls(region), [variable(state) for state in model.states]
    if for_proof:
        return _against_nagumo(model, [g for g, _ in walls] + states)
    ways = []
    for g, sign in walls:  # a solution that meets an open wall was inside just before, if it is clear of the others
        others = [comparison(other, ">" if sign == ">" else own, NOUGHT) for other, own in walls if other is not g]
        inside = [*others, *(comparison(state, ">", NOUGHT) for state in states)]
        ways.append(tree("and", comparison(g, "=", NOUGHT), *inside, comparison(model.rate(g), "<", NOUGHT)))
    return tree("or", *ways)


def _against_nagumo(model: Declaration, walls: list[Tree]) -> Tree:
    """With unique solutions, it is enough that the flow does not cross a plane wall, and enters by a curved one."""
    for node in nodes(*model.rhs.values(), *walls):
        is_rough = node.kind in ("piecewise", "abs") or (node.kind == "^" and not node.parts[1].text.isdigit())
        if is_rough and names_in(node) & {*model.states}:
            raise BeyondChecker("solutions may not be unique")
    ways = []
    for g in walls:
        is_plane = names_in(*(model.slope(g, state) for state in model.states)).isdisjoint(model.states)
        ways.append(
            tree("and", comparison(g, "=", NOUGHT), comparison(model.rate(g), "<" if is_plane else "<=", NOUGHT))
        )
    return tree("and", *(comparison(g, ">=", NOUGHT) for g in walls), tree("either", *ways))


def _walls(region: Tree) -> list[tuple[Tree, str]]:
    """As g > 0 or g >= 0."""
    spend(100)
    if region.kind == "and":
        return [wall for part in region.parts for wall in _walls(part)]
    signs = region.text.split()
    if region.kind != "compare" or not all(sign[0] in _SIDES for sign in signs):
        raise BeyondChecker("a region is not given by inequalities")
    return [
        (difference(region.parts[k + side], region.parts[k + 1 - side]), ">=" if "=" in sign else ">")
        for k, sign in enumerate(signs)
        for side in _SIDES[sign[0]]
    ]
