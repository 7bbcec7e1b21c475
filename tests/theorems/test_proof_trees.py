"""Each section's results stand among the proofs of the JSON, with a source."""

import json
from pathlib import Path

import pytest

import symepi

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "section", "statement"),
    [
        ("sir_closed", "sensitivity", "final sizes"),
        ("stochastic_sis", "global", "second moments"),
        ("rosenzweig_macarthur", "bifurcations", "hopf"),
        ("sir", "discretisation", "Euler scheme"),
        ("sir", "discretisation", "Mickens scheme"),
        ("sir", "global", "attracts every solution"),
    ],
)
def test_a_result_has_its_tree(name, section, statement):
    analysis = symepi.analyze(symepi.load(EXAMPLES / f"{name}.toml"), budget=120, sections=[section])
    trees = [tree for tree in json.loads(analysis.report("json"))["proofs"] if statement in tree["statement"]]
    assert trees
    assert all(tree["source"] and tree["premises"] for tree in trees)
