"""Events on a condition, and the time at which a model starts."""

# ruff: noqa: SIM300
import pytest
import sympy as sp

import symepi
from symepi import InputError, Model, loads, transforms
from symepi.model import Event
from symepi.model.records import ByName

S, I, beta, gamma, cap, h, t = sp.symbols("S I beta gamma cap h t")
SIS = {S: gamma * I - beta * S * I, I: beta * S * I - gamma * I}
TEXT = "equations = '''\nS -> I: beta*S*I\nI -> S: gamma*I\nshare = I/(S + I)'''\n"


def test_a_condition_has_its_definitions_written_out_and_may_bring_a_parameter():
    model = loads(TEXT + "events = [{ when = 'share > cap', set = { β = 'beta/3' } }]")
    assert model.events == (Event(None, ByName({beta: beta / 3}), I / (S + I) > cap),)
    assert model.parameters == (beta, cap, gamma)
    assert not model.autonomous
    assert "events when: I/(I + S) > cap" in repr(model)


def test_pi_is_the_constant_in_a_periodic_condition():
    model = loads(TEXT + "events = [{ when = 'sin(2*pi*t) > 0', set = { S = 'S/2' } }]")
    assert model.events[0].when == (sp.sin(2 * sp.pi * t) > 0)


def test_python_takes_a_condition_in_place_of_a_time():
    size = sp.Symbol("cap", positive=True)
    model = Model.ode(SIS, events=[(I > size, {beta: 0.1}), (size, {S: 1})], start=0.5)
    assert [(event.time, event.when) for event in model.events] == [(None, I > size), (size, None)]
    assert model.start == sp.Rational(1, 2)
    assert Model.ode(SIS, events=model.events).events == model.events
    for wrong in (Event(None, {S: 1}), Event(1, {S: 1}, I > 1), Event(None, {S: 1}, I), (True, {S: 1})):
        with pytest.raises(InputError):
            Model.ode(SIS, events=[wrong])


def test_both_are_saved_and_read_back(tmp_path):
    events = [((I > cap) & ((t < 2000) | (S <= 1)), {beta: beta / 3}), (1995.5, {S: S / 2})]
    model = Model.ode(SIS, events=events, start=1990.25)
    symepi.save(model, tmp_path / "model.toml")
    assert symepi.load(tmp_path / "model.toml") == model


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        ("events = [{ time = 1, when = 'I > 1', set = { S = 1 } }]", "duplicate", "not both"),
        ("events = [{ when = 'I > 1' }]", "missing-key", "`when` and `set`"),
        ("events = [{ if = 'I > 1', set = { S = 1 } }]", "unknown-key", "when"),
        ("events = [{ time = 'I', set = { S = 1 } }]", "misplaced", "when ="),
        ("events = [{ when = 'beta > 1', set = { S = 1 } }]", "bad-value", "never fire"),
        ("events = [{ when = 'I = 100', set = { S = 1 } }]", "bad-value", ">="),
        ("events = [{ time = 1, set = { S = 1 } },\n{ time = -1, set = { S = 1 } }]", "bad-value", "0 or later"),
        ("start = 1990\nevents = [{ time = 30, set = { S = 1 } }]", "bad-value", "1990 or later"),
        ("start = 'T'", "bad-value", "not a number"),
        ("start = 1990-01-01", "wrong-type", "a number"),
        ("start = '1990-01-01'", "wrong-type", "a date"),
        ("kind = 'map'\nstart = 0.5", "bad-value", "whole steps"),
    ],
)
def test_what_cannot_be_meant_is_refused(assert_refused, text, code, words):
    assert_refused(TEXT + text, code, words)


def test_a_start_under_the_values_earns_a_remark():
    assert any("above the first [table]" in remark for remark in loads(TEXT + "[values]\nstart = 1990").remarks)


def test_time_may_start_below_zero():
    assert loads(TEXT + "start = -10\nevents = [{ time = -5, set = { S = 1 } }]").events[0].time == -5


def test_a_scheme_counts_its_steps_from_the_start():
    model = Model.ode({S: t * S}, events=[(1992, {S: t}), (S > t, {S: 1})], start=1990)
    scheme = transforms.euler(model)
    assert (scheme.start, scheme.rhs) == (0, (S + h * S * (1990 + h * t),))
    assert [event.trigger for event in scheme.events] == [2 / h, S > 1990 + h * t]
    assert transforms.noise_on(Model.ode(SIS, start=3), beta).start == 3


def test_the_start_is_rescaled_with_time():
    model = Model.ode(SIS, start=10)
    assert transforms.rescale(model.with_values({gamma: 0.2}), {"t": gamma * t}).start == 2
    with pytest.raises(InputError, match="start would be"):
        transforms.rescale(model, {"t": gamma * t})
