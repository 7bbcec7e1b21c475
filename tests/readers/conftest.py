import pytest
import sympy as sp


@pytest.fixture
def assert_same():
    """That a model has these equations, in this order."""

    def compare(model, equations, kind="ode"):
        assert (model.kind, model.states) == (kind, tuple(equations))
        assert [sp.cancel(a - b) for a, b in zip(model.rhs, equations.values(), strict=True)] == [0] * len(equations)

    return compare
