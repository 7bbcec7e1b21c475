"""SBML files made here, whose equations are derived by hand from the specification."""

from pathlib import Path

import numpy as np
import pytest
import sympy as sp

import symepi
from symepi import InputError, Model, loads
from symepi.model import Event
from symepi.model.records import ByName

libsbml = pytest.importorskip("libsbml")
A, B, V, W, k, t, T, q = sp.symbols("A B V W k t T q")


def math(formula):
    return libsbml.writeMathMLToString(libsbml.parseL3Formula(formula)).partition("?>")[2]


def species(name, start='initialAmount="6"', place="V", amount="false", boundary="false", more=""):
    flags = f'hasOnlySubstanceUnits="{amount}" boundaryCondition="{boundary}" constant="false"'
    return f'<species id="{name}" compartment="{place}" {start} {flags} {more}/>'


def reaction(law="k*A*V", reactants=2, products=3, local=""):
    ends = [
        f'<speciesReference species="{s}" stoichiometry="{n}" constant="true"/>'
        for s, n in (("A", reactants), ("B", products))
    ]
    return (
        f'<reaction id="r" reversible="false"><listOfReactants>{ends[0]}</listOfReactants>'
        f"<listOfProducts>{ends[1]}</listOfProducts><kineticLaw>{math(law)}{local}</kineticLaw></reaction>"
    )


def tag(name, formula, **attributes):
    return f"<{name} {' '.join(f'{key}={value!r}' for key, value in attributes.items())}>{math(formula)}</{name}>"


def event(trigger, changes, more="", first="true", early="true", name="e"):
    assignments = "".join(tag("eventAssignment", value, variable=key) for key, value in changes.items())
    trigger = tag("trigger", trigger, initialValue=first, persistent="true")
    return (
        f'<event id="{name}" useValuesFromTriggerTime="{early}">{trigger}'
        f"{more}<listOfEventAssignments>{assignments}</listOfEventAssignments></event>"
    )


def document(values=(), root="", **parts):
    values = {"k": 0.5, "T": 4, "q": 1} | dict(values)
    lists = {
        "Compartments": '<compartment id="V" size="2" constant="false"/><compartment id="W" size="5" constant="true"/>',
        "Species": species("A") + species("B", 'initialConcentration="7"', "W"),
        "Parameters": "".join(f'<parameter id="{n}" value="{v}" constant="false"/>' for n, v in values.items()),
        "Reactions": reaction(),
    }
    body = "\n".join(f"<listOf{key}>{items}</listOf{key}>" for key, items in (lists | parts).items())
    head = f'<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2" {root}>'
    return f"{head}\n<model>\n{body}\n</model></sbml>"


def start(model):
    return [model.initial[state].subs(dict(model.values)) for state in model.states]


def test_concentrations_follow_compartments_and_stoichiometry():
    model = loads(document())
    assert model.rhs == (-2 * k * A, 3 * k * A * V / W)
    assert (start(model), dict(model.values)) == ([3, 7], {k: sp.Rational(1, 2), V: 2, W: 5})


def test_amounts_and_conversion_factors():
    amounts = species("A", amount="true") + species(
        "B", 'initialConcentration="7"', "W", "true", more='conversionFactor="T"'
    )
    model = loads(document(Species=amounts))
    assert (model.rhs, start(model)) == ((-2 * k * A * V, 3 * T * k * A * V), [6, 35])


def test_a_boundary_species_is_an_output_that_reactions_leave_alone():
    model = loads(
        document(Species=species("A", boundary="true") + species("B", place="W") + species("q2", boundary="true"))
    )
    assert (model.states, [str(s) for s in model.outputs]) == ((B,), ["A", "q2"])
    assert model.expand(A).subs(dict(model.values)) == 3


def test_a_local_parameter_shadows_a_global_one():
    local = '<listOfLocalParameters><localParameter id="k" value="9"/></listOfLocalParameters>'
    model = loads(document(Reactions=reaction("k*A*V", local=local)))
    assert model.rhs[0].subs(dict(model.values)) == -18 * A


def test_rules_functions_and_initial_assignments():
    model = loads(
        document(
            FunctionDefinitions=tag("functionDefinition", "lambda(A, B, A - 2*B)", id="f"),
            Rules=tag("assignmentRule", "f(B, A) + time", variable="k") + tag("rateRule", "r", variable="q"),
            InitialAssignments=tag("initialAssignment", "k + T", symbol="q"),
        )
    )
    assert sp.expand(model.rhs[2]) == sp.expand((B - 2 * A + t) * A * V)
    assert start(model) == [3, 7, 7 - 2 * 3 + 4]


@pytest.mark.parametrize(
    ("law", "value"),
    [
        ("log(2, 8) + root(3, 27) + log10(100) + ln(exponentiale)", 9),
        ("piecewise(1, 1 < A < 2, 2, xor(A > 0, B > 9), 3)", 2),
        ("(A > 1) + min(A, B, 1e-2) - -abs(-A)", 4.01),
        ("tanh(A) * cos(pi)", -np.tanh(3)),
    ],
)
def test_mathml(law, value):
    model = loads(document(Reactions=reaction(law, reactants=2)))
    assert float(model.rhs[0].subs({A: 3, B: 7, V: 2})) == pytest.approx(-value)


def test_names_that_mean_something_else_are_renamed():
    model = loads(document({"t": 3}, Reactions=reaction("t*time*V")))
    assert model.rhs[0] == -2 * sp.Symbol("t_") * t


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (event("time >= T", {"k": "k/2", "A": "A + k"}), [(T, {k: k / 2, A: A + k})]),
        (event("2*time > T", {"k": "time"}, tag("delay", "3")), [(T / 2 + 3, {k: t - 3})]),
        (event("time > 1 && time < 5", {"k": "2"}), [(1, {k: 2})]),
        (event("time < 1 || time > 5", {"k": "2"}), [(5, {k: 2})]),
        (event("time < 1", {"k": "2"}, first="false"), [(0, {k: 2})]),
        (event("time >= 0", {"k": "2"}), []),
        (event("time > 0", {"k": "2"}), [(0, {k: 2})]),
        (event("time > 1 && q == 0", {"k": "2"}), []),
        (event("time > 1 && q > 2", {"k": "2"}), [(1, {k: sp.Piecewise((2, q > 2), (k, True))})]),
        (event("A > 5", {"q": "time"}), []),
        (event("time > 1", {"A": "B"}) + event("time > 1", {"B": "A"}, name="f"), [(1, {A: B, B: A})]),
        (
            event("time > 1", {"A": "B"}, tag("priority", "1"), early="false")
            + event("time > 1", {"B": "0"}, tag("priority", "2"), early="false", name="f"),
            [(1, {B: 0}), (1, {A: B})],
        ),
    ],
)
def test_events_at_given_times(text, expected):
    model = loads(document(Events=text))
    assert list(model.events) == [Event(time, ByName(changes)) for time, changes in expected]
    assert expected or any("left out" in remark for remark in model.remarks)


def test_a_count_of_periods_can_be_compared():
    steps = " + ".join(f"piecewise(1, time > {n}*T, 0)" for n in range(1, 30))
    rules = tag("assignmentRule", steps, variable="q") + tag(
        "assignmentRule", "piecewise(1, time < q + 9, 0)", variable="k"
    )
    model = loads(document(Rules=rules))
    assert ({event.time for event in model.events}, model.values[q]) == ({n * T for n in range(1, 30)}, 0)
    assert {event.changes[q] for event in model.events} == {q + 1}


COMP = 'xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true"'


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        (document(Rules=tag("algebraicRule", "k - A")), "unsupported", "algebraic rule"),
        (document(Constraints=tag("constraint", "A > 0")), "unsupported", "constraint"),
        (document(Reactions=reaction("delay(A, 1)")), "unsupported", "delay"),
        (document(Reactions=reaction("rateOf(A)")), "unsupported", "rateOf"),
        (document(Reactions=reaction("floor(A)")), "unsupported", "floor"),
        (document(Rules=tag("rateRule", "1", variable="V")), "unsupported", "size changes"),
        (document(Events=event("A > 5", {"k": "1"}, tag("delay", "1"))), "unsupported", "by A and has a delay"),
        (document(Events=event("sin(time) > 0", {"k": "1"}, tag("delay", "1"))), "unsupported", "not linear in"),
        (document(Events=event("time > 1", {"k": "A"}, tag("delay", "1"))), "unsupported", "earlier time"),
        (document(root=COMP), "unsupported", "package comp"),
        (document(Reactions=reaction("nowhere")), "bad-sbml", "nowhere"),
        (document(Reactions=reaction("9^(9^9)")), "too-large", "exponent"),
        (document(Rules=tag("assignmentRule", "k + 1", variable="k")), "circular", "k needs k"),
        (document()[:-3], "bad-sbml", "not valid XML"),
        ('<!DOCTYPE sbml [<!ENTITY a "b">]>' + document(), "bad-sbml", "DOCTYPE"),
        ("<sbml>" + "<apply>" * 10_000, "too-large", "nested"),
        ("<html></html>", "bad-sbml", "not SBML"),
    ],
    ids=lambda value: value[-20:],
)
def test_what_is_not_supported_is_refused_by_name(text, code, words):
    with pytest.raises(InputError, match=words) as caught:
        loads(text)
    assert caught.value.code == code


def test_the_export_is_valid_and_reads_back(tmp_path):
    model = loads(
        "name = 'a <b> & c'\ninfected = ['I']\nassume = ['p < 1']\noutputs = ['N']\nequations = '''\nN = S + I\n"
        "S' = 3/7 - pi*S*I/N - time*S\nI' = (1 - p)*pi*S*I/N - piecewise(min(I, 2), t < 3, sqrt(I))\nZ' = 0'''\n"
        "values = { pi = '1/70', p = 0.1, time = 2 }\ninitial = { S = '1 - p', I = 'p', Z = 0 }\n"
        "events = [{ time = 5, set = { time = 'time/2', S = 'S + 1' } }]"
    )
    with pytest.warns(UserWarning, match="no place for assume"):
        symepi.save(model, tmp_path / "model.xml")
    written = libsbml.readSBML(str(tmp_path / "model.xml"))
    written.checkConsistency()
    assert written.getNumErrors(libsbml.LIBSBML_SEV_ERROR) == 0
    again, names = symepi.load(tmp_path / "model.xml"), {sp.Symbol("pi_"): sp.Symbol("pi")}
    assert [sp.expand(new.subs(names) - old) for new, old in zip(again.rhs, model.rhs, strict=True)] == [0] * 3
    assert sorted(again.values.values()) == sorted(model.values.values())
    for key in ("name", "states", "infected", "initial", "events", "outputs"):
        assert getattr(again, key) == getattr(model, key)


@pytest.mark.parametrize(
    ("trigger", "condition"),
    [("A > 5", A > 5), ("sin(time) > 0", sp.sin(t) > 0), ("time > T && B <= q", (t > T) & sp.Le(B, q))],
)
def test_a_trigger_whose_times_are_not_known_beforehand_is_a_condition(trigger, condition):
    assert loads(document(Events=event(trigger, {"k": "k/2"}))).events == (Event(None, ByName({k: k / 2}), condition),)


def test_a_condition_that_counts_as_false_before_the_start_may_fire_there():
    first, later = loads(document(Events=event("A > 2", {"k": "1"}, first="false"))).events
    assert first == Event(sp.S.Zero, ByName({k: sp.Piecewise((1, A > 2), (k, True))}))
    assert later == Event(None, ByName({k: sp.S.One}), A > 2)


def test_events_on_one_condition_take_their_values_from_before_both():
    swap = event("A > 5", {"A": "B"}) + event("A > 5", {"B": "A"}, name="f")
    assert loads(document(Events=swap)).events == (Event(None, ByName({A: B, B: A}), A > 5),)


def test_the_export_keeps_conditions_and_counts_time_from_the_start(tmp_path):
    events = [(1995, {k: k * t}), ((A > 5) & (t > 1992), {A: A / 2})]
    model = Model.ode({A: k * (t - 1990) * A}, events=events, start=1990, values={k: 1}, initial={A: 1})
    with pytest.warns(UserWarning, match="counts it from t = 1990"):
        symepi.save(model, tmp_path / "model.xml")
    again = symepi.load(tmp_path / "model.xml")
    assert (again.start, again.rhs) == (0, (k * t * A,))
    timed, conditional = again.events
    assert timed == Event(sp.Integer(5), ByName({k: k * (t + 1990)}))
    assert [conditional.when.subs({A: a, t: time}) for a, time in ((6, 3), (6, 1), (4, 3))] == [True, False, False]


BOUNDARY = species("A", boundary="true") + species("B", boundary="true")
NO_REACTIONS = {"Reactions": "", "Species": species("A", amount="true")}


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        (NO_REACTIONS | {"Rules": tag("assignmentRule", "k*time", variable="A")}, r"only assignment rules \(for A\)"),
        (NO_REACTIONS | {"Rules": '<rateRule variable="A"/>'}, "rate rule for A has no formula"),
        (NO_REACTIONS | {"Rules": tag("algebraicRule", "k - A")}, "an algebraic rule"),
        (NO_REACTIONS | {"Events": event("time > 1", {"A": "1"})}, "only events"),
        (NO_REACTIONS, "no reactions and no rules"),
        ({"Species": BOUNDARY}, r"\(A, B\) are all boundary species"),
    ],
)
def test_a_file_without_a_differential_equation_is_told_why(parts, cause):
    with pytest.raises(InputError, match=cause) as caught:
        loads(document(**parts))
    assert caught.value.place.line


def test_rate_rules_alone_make_a_model():
    model = loads(document(Species="", Reactions="", Rules=tag("rateRule", "-k*q", variable="q")))
    assert (model.states, model.rhs) == ((q,), (-k * q,))


def test_only_an_ode_is_exported(tmp_path):
    with pytest.raises(InputError, match="SBML holds ODEs"):
        symepi.save(Model.map({A: A / 2}), tmp_path / "model.xml")


PUBLISHED = sorted((Path(__file__).parents[3] / "shared/reference/sbml").glob("*.xml"))


@pytest.mark.skipif(not PUBLISHED, reason="the published SBML files are not part of the project")
@pytest.mark.parametrize("path", PUBLISHED, ids=lambda path: path.stem)
@pytest.mark.slow
def test_published_files_start_as_their_reference_runs_do(path):
    model = symepi.load(path)
    reference = np.genfromtxt(path.with_suffix(".csv"), delimiter=",", names=True, deletechars="")
    assert {str(name) for name in (*model.states, *model.outputs)} == {*reference.dtype.names[1:]}
    assert [float(x) for x in start(model)] == pytest.approx([reference[str(s)][0] for s in model.states], rel=1e-8)
