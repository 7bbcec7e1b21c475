"""Each step where it applies, and where one of its hypotheses fails."""

import pytest

from symepi.checker.limits import BeyondChecker, Rejected, start_counting
from symepi.checker.logic import ABOVE, ALL, NOT_BELOW, SIGNS, SignTest, all_of
from symepi.checker.quotients import Algebra
from symepi.checker.steps import ProofState, rational, replay
from symepi.checker.syntax import parse
from symepi.checker.world import World


def state_of(*conditions):
    """x, y and z are positive, w is not negative, and r is real."""
    start_counting()
    world = World(Algebra())
    for name, signs in {"x": ABOVE, "y": ABOVE, "z": ABOVE, "w": NOT_BELOW, "r": ALL}.items():
        world.variable(name, signs)
    state = ProofState(world, world.signs, {}, True)
    parts = (condition.rsplit(" ", 2) for condition in conditions)
    return state.assuming(all_of(*(SignTest(rational(parse(text), state), SIGNS[sign]) for text, sign, _ in parts)))


MEAN = "3 - x - y - 1/(x*y)"
PROOFS = {
    "solve": (["x - y - z = 0", "x - y < 0"], [["solve", "x", "x - y - z"]]),
    "rename": (["x - 2*y > 0", "x - y < 0"], [["rename", "x", "x - 2*y"]]),
    "rename between": (["x - y < 0", "x - 2*y > 0"], [["rename", "x", "(y - x)/x"]]),
    "square": (["w^2 - x^2 - y = 0", "w - x <= 0"], [["square", "w", "w^2 - x^2 - y"]]),
    "add": (["x^2 - x*y + y^2 <= 0"], [["add", "x^2 - x*y + y^2", "(x - y)^2"]]),
    "polya": (["x^2 - x*y + y^2 <= 0"], [["add", "(x^2 - x*y + y^2)*(x + y)"]]),
    "means": ([f"{MEAN} > 0"], [["means", MEAN, "x", "y"]]),
    "if": (["r^3 + r^2 + 1 = 0", "r + 1 > 0"], [["if", "r", ">=", []], ["add", "r^3 + r^2 + 1", "r^2*(r + 1)"]]),
}
# The conditions of each can all hold.
FORGERIES = {
    "not known to hold": (["x - y < 0"], [["solve", "x", "x - y - z"]]),
    "may be 0": (["w*x - w*r^2 - r = 0"], [["solve", "x", "w*x - w*r^2 - r"]]),
    "not linear": (["x^2 - y = 0"], [["solve", "x", "x^2 - y"]]),
    "divides by what": (["x - y > 0"], [["rename", "x", "x/w"]]),
    "step divides by": (["x - y > 0"], [["rename", "x", "w*x + y"]]),
    "does not give back": (["x - y > 0"], [["rename", "x", "x^2"]]),
    "may not be one": (["r^2 - x = 0", "r + y = 0"], [["square", "r", "r^2 - x"]]),
    "does not give a square": (["w^2 + w - x = 0"], [["square", "w", "w^2 + w - x"]]),
    "may be negative": (["x^2 - 3*x*y + y^2 <= 0"], [["add", "x^2 - 3*x*y + y^2", "(x - y)^2"]]),
    "without a contradiction": (["x^2 - 2*x*y + y^2 <= 0"], [["add", "x^2 - 2*x*y + y^2", "(x - y)^2"]]),
    "holds a quotient": (["x - y < 0"], [["add", "x - y", "1/w"]]),
    "do not balance": (["3 - 2*x - 1/x > 0"], [["means", "3 - 2*x - 1/x", "x"]]),
    "means do not": (["3 - x - 1/x > 0"], [["means", "3 - x - 1/x", "x"]]),
    "weight of a mean": (["x + 1/x - 2 > 0"], [["means", "x + 1/x - 2", "x"]]),
    "may not be positive": (["2 - r - 1/r > 0"], [["means", "2 - r - 1/r", "r"]]),
    "end without": (["x - y > 0"], [["if", "x - y", ">", []]]),
    "no variable": (["x - y > 0"], [["rename", "q", "q"]]),
    "no step": (["x - y > 0"], [["trust me"]]),
}


@pytest.mark.parametrize(("conditions", "steps"), PROOFS.values(), ids=PROOFS)
def test_a_step_where_it_applies(conditions, steps):
    state = state_of(*conditions)
    assert not state.is_absurd
    replay(state, steps)
    assert "z3" not in state.world.cited


@pytest.mark.parametrize("message", FORGERIES)
def test_a_step_whose_hypothesis_fails(message):
    conditions, steps = FORGERIES[message]
    with pytest.raises(Rejected, match=message):
        replay(state_of(*conditions), steps)


def test_an_answer_of_z3_is_noted():
    replay(state := state_of("x - y > 0"), [["z3"]])
    assert state.world.cited == {"z3"}


@pytest.mark.parametrize("text", ["(x + y)^1000000", "(((9^999)^999)^999)*x", "(x^20000)^20000 + 1"])
def test_no_formula_makes_it_hang(text):
    with pytest.raises(BeyondChecker):
        replay(state_of("x - y > 0"), [["add", text]])
