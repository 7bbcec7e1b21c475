import importlib.util
import itertools
import sys

import pytest

from symepi.codegen import generate

_NUMBERS = itertools.count()


@pytest.fixture(scope="session")
def standalone(tmp_path_factory):
    """Import a model's generated module from a file, as a user would."""

    def load(model):
        name = f"generated_{next(_NUMBERS)}"
        path = tmp_path_factory.mktemp("module") / f"{name}.py"
        path.write_text(generate(model), encoding="utf-8")
        spec = importlib.util.spec_from_file_location(name, path)
        sys.modules[name] = module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        return module

    return load
