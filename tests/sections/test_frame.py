"""Asking for sections, their share of the work, and the report on bifurcations in every format."""

import itertools
import json
import sys
import types
from dataclasses import dataclass
from pathlib import Path

import pytest

import symepi
from symepi.analysis import pipeline
from symepi.analysis.request import SECTIONS, Options, section_names
from symepi.budget import Price, charge
from symepi.cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"
VACCINE = str(EXAMPLES / "sis_vaccine.toml")


def test_all_is_every_section_and_an_unknown_one_gets_a_suggestion():
    assert section_names(["all", "bifurcations"]) == tuple(SECTIONS)
    with pytest.raises(symepi.InputError, match="Did you mean bifurcations"):
        symepi.analyze(symepi.load(VACCINE), budget=0, sections=["bifurcation"])


@dataclass(frozen=True)
class Record:
    unfinished: tuple[str, ...] = ()


def test_a_section_that_never_ends_leaves_room_for_the_next(monkeypatch):
    def endless(study, options):
        yield Record(("the endless part",))
        for _ in itertools.count():
            charge(Price.STEP, 1000)

    for name, derive in {"slow": endless, "quick": lambda study, options: iter([Record()])}.items():
        monkeypatch.setitem(SECTIONS, name, name)
        monkeypatch.setitem(sys.modules, f"symepi.analysis.sections.{name}", types.SimpleNamespace(derive=derive))
    *_, progress = pipeline.derivations(symepi.load(EXAMPLES / "logistic_map.toml"), ("slow", "quick"), Options())
    last = progress.derivation
    assert (list(last.sections), last.unfinished) == (["slow", "quick"], ("the endless part",))


def test_a_section_that_is_tried_again_gets_the_same_symbols(monkeypatch):
    chosen = []

    def costly(context, options):
        chosen.append(context.names.reserved("h", "dt").name)
        yield Record(("the costly part",))
        charge(Price.STEP, 10_000 / Price.STEP.value)
        yield Record()

    monkeypatch.setitem(SECTIONS, "costly", "costly")
    monkeypatch.setitem(sys.modules, "symepi.analysis.sections.costly", types.SimpleNamespace(derive=costly))
    *_, last = pipeline.derivations(symepi.load(EXAMPLES / "logistic_map.toml"), ("costly",), Options())
    assert (chosen, last.derivation.unfinished) == (["h", "h"], ())


def test_an_error_in_one_section_is_raised_after_the_others_are_done(monkeypatch):
    for name, derive in {"faulty": lambda study, options: 1 / 0, "sound": lambda study, options: [Record()]}.items():
        monkeypatch.setitem(SECTIONS, name, name)
        monkeypatch.setitem(sys.modules, f"symepi.analysis.sections.{name}", types.SimpleNamespace(derive=derive))
    seen, model = [], symepi.load(EXAMPLES / "logistic_map.toml")
    with pytest.raises(ZeroDivisionError):
        seen.extend(pipeline.derivations(model, ("faulty", "sound"), Options()))
    last = seen[-1].derivation
    assert (list(last.sections), last.unfinished) == (["sound"], ("the section faulty",))


def test_with_no_time_nothing_is_known_and_the_result_says_so():
    result = symepi.bifurcations(symepi.load(VACCINE), {"beta": (0, 8)}, budget=0)
    assert (result.backward, result.diagram) == (None, None)
    assert "Unfinished" in str(result)
    with pytest.raises(symepi.InputError, match="no diagram"):
        result.plot()


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"bta": (0, 1)}, "Did you mean beta"),
        ({"S": (0, 1)}, "no parameter S"),
        ({"beta": "1"}, "two numbers"),
        ({"beta": "0:1:50"}, "two numbers"),
        ({"beta": (0, float("inf"))}, "two numbers"),
        ({"beta": 3}, "two numbers"),
        ({"beta": (2, 1)}, "must rise"),
        ({"beta": (-1, 1)}, "cannot be negative"),
        ({"beta": (0, 1), "mu": (0, 1), "c": (0, 1)}, "one parameter, or two"),
        ("beta", "must map"),
    ],
)
def test_a_bad_range_is_refused(vary, message):
    with pytest.raises(symepi.InputError, match=message):
        symepi.bifurcations(symepi.load(VACCINE), vary)


@pytest.mark.parametrize(
    ("equations", "message"),
    [("dx/dt = a - b*x", "no value for b"), ("dx/dt = y - a*x\ndy/dt = a*x - y", "total x \\+ y has no value")],
)
def test_to_vary_one_parameter_the_others_need_values(equations, message):
    with pytest.raises(symepi.InputError, match=message):
        symepi.bifurcations(symepi.loads(f'equations = """\n{equations}\n"""'), {"a": (0, 1)})


@pytest.mark.parametrize("vary", [{"beta": (0, 8)}, {"beta": (0, 8), "phi": (0, 1)}])
@pytest.mark.slow
def test_every_format_has_the_section(vary, tmp_path):
    result = symepi.bifurcations(symepi.load(VACCINE), vary)
    for format, figure in {"text": "", "markdown": "", "latex": "tikzpicture", "html": "<svg"}.items():
        assert "The bifurcation is backward" in (report := result.report(format))
        assert figure in report
    assert json.loads(result.report("json"))["bifurcations"]["diagram" if len(vary) == 1 else "stability_map"]
    assert result.plot(tmp_path / "picture.png").axes[0].get_legend().get_texts()
    assert (tmp_path / "picture.png").read_bytes().startswith(b"\x89PNG")


def test_the_command_varies_a_parameter(tmp_path, capsys):
    arguments = ["analyze", str(EXAMPLES / "logistic_map.toml"), "--vary", "r=0:4", "--format", "json"]
    assert main([*arguments, "--plot", str(tmp_path / "flip.svg")]) == 0
    data = json.loads(capsys.readouterr().out)
    assert [(p["kind"], p["exact"]) for p in data["bifurcations"]["diagram"]["points"]] == [
        ("transcritical", "1"),
        ("flip", "3"),
    ]
    assert data["backward"] is None
    assert "<svg" in (tmp_path / "flip.svg").read_text()
