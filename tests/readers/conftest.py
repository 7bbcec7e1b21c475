import pytest
import sympy as sp

from symepi import InputError, loads


@pytest.fixture
def assert_same():
    """That a model has these equations, in this order."""

    def compare(model, equations, kind="ode"):
        assert (model.kind, model.states) == (kind, tuple(equations))
        assert [sp.cancel(a - b) for a, b in zip(model.rhs, equations.values(), strict=True)] == [0] * len(equations)

    return compare


@pytest.fixture
def assert_refused():
    """That a text is refused at its last line, with this code and these words."""

    def refuse(text, code, words):
        with pytest.raises(InputError) as caught:
            loads(text)
        assert (caught.value.code, caught.value.place.line) == (code, text.count("\n") + 1)
        assert words in str(caught.value)

    return refuse
