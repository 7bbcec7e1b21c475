"""Certificates from end to end: written, replayed, altered and forged."""

import copy
import json
import re
from contextlib import suppress
from pathlib import Path

import pytest
import sympy as sp

import symepi
from symepi.budget import attempt
from symepi.certifier.evidence import NOT_FOUND, Proofs
from symepi.certifier.texts import Texts
from symepi.checker.declaration import Declaration
from symepi.checker.verification import checked_statements, digest
from symepi.cli import main

FROZEN = Path(__file__).with_name("format_1.json")  # written once; every later checker must accept it
SIR = """infected = ["I"]
equations = '''
dS/dt = A - beta*S*I - mu*S
dI/dt = beta*S*I - (gamma + mu)*I
'''
"""
SEIR = """infected = ["E", "I"]
equations = '''
dS/dt = mu - beta*S*I - mu*S
dE/dt = beta*S*I - (sigma + mu)*E
dI/dt = sigma*E - (gamma + mu)*I
'''
"""
VACCINE = """infected = ["I"]
assume = ["sigma < 1"]
equations = '''
dS/dt = mu - beta*S*I - (mu + phi)*S + c*I
dI/dt = beta*(S + sigma*V)*I - (mu + c)*I
dV/dt = phi*S - sigma*beta*V*I - mu*V
'''
"""
CLOSED = """infected = ["I"]
equations = '''
dS/dt = -beta*S*I/N + w*R
dI/dt = beta*S*I/N - g*I
dR/dt = g*I - w*R
N = S + I + R
'''
"""
VECTOR = 'infected = ["x", "y"]\nequations = """\ndx/dt = a*y*(1 - x) - r*x\ndy/dt = b*x*(1 - y) - g*y\n"""\n'
RICKER = 'equations = "x[n+1] = x*exp(r*(1 - x/K))"\n'
NOISY = 'infected = ["I"]\nequations = "dI = (beta*I*(N - I) - g*I)*dt + s*I*(N - I)*dW"\n'
VOLTERRA = "L = S - endemic(S)*log(S) + E - endemic(E)*log(E) + I - endemic(I)*log(I)"

# Textbook results: a model, a true claim, a false one, and the keys that the two share.
PAIRS = {
    "R0": (SEIR, "R0 = beta*sigma/((sigma + mu)*(gamma + mu))", "R0 = beta/(gamma + mu)", {}),
    "root": (VECTOR, "R0^2 = a*b/(r*g)", "R0 = a*b/(r*g)", {}),
    "existence": (SIR, "exists iff R0 > 1", "exists iff R0 >= 1", {"at": "endemic"}),
    "absence": (SIR, "not exists if R0 <= 1", "exists if R0 > 1/2", {"at": "endemic"}),
    "a root's existence": (VACCINE, "exists if R0 > 1", "exists only if R0 > 1", {"at": "endemic"}),
    "threshold": (SEIR, "stable iff R0 < 1", "stable iff R0 <= 1", {"at": "disease-free"}),
    "Hurwitz": (SEIR, "stable", "stable and trace > -1", {"at": "endemic"}),
    "totals": (CLOSED, "stable and S = g*N/beta", "S = g*N/(beta + w)", {"at": "endemic"}),
    "complex": (SIR, "eigenvalue((trace + sqrt(trace^2 - 4*det))/2)", "eigenvalue(-mu)", {"at": "endemic"}),
    "map": (RICKER, "sink iff r < 2", "sink iff r <= 2", {"at": "interior"}),
    "noise": (
        NOISY,
        "mean_square_stable iff 2*beta*N + s^2*N^2 < 2*g",
        "mean_square_stable if R0 < 1",
        {"at": "trivial"},
    ),
    "Lyapunov": (SEIR, "rate(L + mu/sigma*(I - endemic(I)*log(I))) <= 0", "rate(L) <= 0", {"let": [VOLTERRA]}),
    "region": (SIR, "invariant(S + I <= A/mu)", "invariant(S + I <= A/(mu + gamma))", {}),
    "index": (SIR, "index(endemic(S), beta) = -1", "index(R0, gamma) = -1", {}),
    "digits": (
        SIR,
        "rounds_to(R0, 3.33) and stable",
        "rounds_to(R0, 3.34)",
        {"at": "endemic", "values": {"A": 1, "beta": 0.1, "gamma": 0.2, "mu": 0.1}},
    ),
}


def with_claims(model, *claims):
    def written(value):
        return (
            "{" + ", ".join(f"{k} = {v}" for k, v in value.items()) + "}"
            if isinstance(value, dict)
            else json.dumps(value)
        )

    return model + "".join(
        "[[claims]]\n" + "".join(f"{k} = {written(v)}\n" for k, v in each.items()) for each in claims
    )


def certified(text, path):
    symepi.certify(symepi.check(symepi.loads(text)), path)
    return json.loads(path.read_text(encoding="utf-8"))


def resealed(certificate, path):
    path.write_text(json.dumps(certificate | {"digest": digest(certificate)}), encoding="utf-8")
    return symepi.verify(path)


@pytest.mark.slow
@pytest.mark.parametrize(("model", "true", "false", "keys"), PAIRS.values(), ids=PAIRS)
def test_a_true_claim_and_a_false_one_are_replayed_and_cannot_be_swapped(model, true, false, keys, tmp_path):
    path, claims = tmp_path / "c.json", [{"id": "true", "says": true, **keys}, {"id": "false", "says": false, **keys}]
    certificate = certified(with_claims(model, *claims), path)
    result = symepi.verify(path)
    assert result.accepted and not result.on_trust
    assert [(s.id, s.verdict) for s in result.statements[-2:]] == [("true", "proved"), ("false", "refuted")]

    part = certificate["parts"][0]
    proved, refuted = part["statements"][-2:]
    proved["says"], refuted["says"] = refuted["says"], proved["says"]
    assert all(statement.problem for statement in resealed(certificate, path).statements[-2:])

    # Nor does the search find any steps that the checker takes for the false one.
    plain = {key: value for key, value in proved.items() if key != "proofs"}
    loaded = symepi.loads(model)._plain()
    values = {loaded.symbol(name): sp.Rational(v) for name, v in plain.get("values", {}).items()}
    forged = Proofs(Declaration(part["model"]), Texts(loaded), plain, values=values)
    with attempt(600), suppress(*NOT_FOUND):
        forged.improve(may_use_z3=True)
    assert "proofs" not in forged.data()


@pytest.mark.slow
def test_a_global_theorem_is_listed_as_trusted_and_its_function_is_replayed(tmp_path):
    claims = [
        {"id": "true", "at": "disease-free", "says": "globally_stable if R0 <= 1"},
        {"id": "unstable", "at": "disease-free", "says": "globally_stable if R0 <= 2"},
        {"id": "dies-out", "says": "persistent"},
    ]
    certificate = certified(with_claims(SEIR, *claims), path := tmp_path / "c.json")
    result = symepi.verify(path)
    assert [s.status for s in result.statements[-3:]] == ["cites a theorem", "replayed", "replayed"]
    assert "Taken on trust" in str(result) and "but for the sign of the function's rate" in str(result)

    statement = certificate["parts"][0]["statements"][-3]
    statement["says"] = "globally_stable if R0 <= 2"
    assert not resealed(certificate, path).accepted
    statement["theorems"][0]["where"] = "R0 <= 2"
    assert not resealed(certificate, path).accepted


@pytest.mark.slow
def test_a_theorem_is_not_cited_for_a_parameter_that_is_called_R0(tmp_path):
    analysis = symepi.analyze(symepi.loads(SIR.replace("beta", "R0")), sections=["global"])
    symepi.certify(analysis, path := tmp_path / "c.json")
    (part,) = json.loads(path.read_text(encoding="utf-8"))["parts"]
    conditions = [theorem["where"] for each in part["statements"] for theorem in each.get("theorems", ())]
    assert symepi.verify(path).accepted and conditions
    assert all("gamma" in condition for condition in conditions)  # the number is R0*A/(mu*(gamma + mu))


@pytest.mark.slow
def test_a_backward_branch_refutes_global_stability_and_uniqueness(tmp_path):
    claims = [
        {"id": "global", "at": "disease-free", "says": "globally_stable if R0 < 1"},
        {"id": "unique", "at": "endemic", "says": "count <= 1"},
    ]
    certificate = certified(with_claims(VACCINE, *claims), path := tmp_path / "c.json")
    assert [(s.verdict, s.status) for s in symepi.verify(path).statements[-2:]] == [("refuted", "replayed")] * 2
    for statement in certificate["parts"][0]["statements"][-2:]:
        statement["counterexample"]["others"] = [statement["counterexample"]["point"]]
    assert all(statement.problem for statement in resealed(certificate, path).statements[-2:])


@pytest.mark.slow
def test_an_analysis_is_certified_from_the_command_line(tmp_path, capsys):
    (model := tmp_path / "seir.toml").write_text(SEIR)
    assert main(["analyze", str(model), "--with", "global", "--certificate", str(path := tmp_path / "c.json")]) == 0
    assert main(["verify", str(path)]) == 0 and "endemic: stable: proved, replayed" in capsys.readouterr().out
    assert main(["verify", str(path), "--strict"]) == 1  # it cites LaSalle's principle
    statuses = {statement.id: statement.status for statement in symepi.verify(path).statements}
    assert statuses["R0"] == statuses["endemic: equilibrium"] == statuses["disease-free: stable"] == "replayed"


@pytest.mark.slow
def test_several_files_share_a_certificate_and_a_delay_has_no_steps(tmp_path, capsys):
    claim = {"id": "r", "says": "R0 = beta*A/(mu*(gamma + mu))"}
    (plain := tmp_path / "a.toml").write_text(with_claims(SIR, claim))
    (delayed := tmp_path / "b.toml").write_text(with_claims(SIR.replace("= beta*S*I", "= beta*S*I(t - tau)"), claim))
    assert main(["check", str(plain), str(delayed), "--certificate", str(path := tmp_path / "c.json")]) == 0
    assert [s.status for s in symepi.verify(path).statements if s.id == "r"] == ["replayed", "not replayed"]
    assert "has no steps for r" in capsys.readouterr().err
    assert main(["analyze", str(delayed), "--certificate", str(path)]) == 2
    assert "has no certificate" in capsys.readouterr().err
    assert main(["check", str(plain), "--certificate", str(plain)]) == 2 and plain.read_text().startswith("infected")


def texts_in(data, path=()):
    if isinstance(data, str):
        yield path, data
    for key, part in data.items() if isinstance(data, dict) else enumerate(data) if isinstance(data, list) else ():
        yield from texts_in(part, (*path, key))


def changed(certificate, path, new):
    certificate = place = copy.deepcopy(certificate)
    for key in path[:-1]:
        place = place[key]
    place[path[-1]] = new
    return certificate


def test_a_certificate_of_format_1_is_accepted():
    result = symepi.verify(FROZEN)
    assert result.accepted and not result.on_trust and len(result.statements) == 6


def test_the_order_of_keys_and_the_encoding_do_not_matter(tmp_path):
    text = json.dumps(json.loads(FROZEN.read_text(encoding="utf-8")), sort_keys=True, indent="\t")
    (path := tmp_path / "c.json").write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    assert symepi.verify(path).accepted


@pytest.mark.slow
def test_any_altered_text_is_noticed(tmp_path):
    certificate = json.loads(FROZEN.read_text(encoding="utf-8"))
    for path, text in texts_in(certificate):
        (file := tmp_path / "c.json").write_text(json.dumps(changed(certificate, path, text + " ")))
        assert not symepi.verify(file).accepted, path


@pytest.mark.slow
def test_an_altered_formula_is_rejected_even_under_a_new_digest():
    """Each sign of each formula in the model, the statements and the steps is turned round."""
    (part,), tried = json.loads(FROZEN.read_text(encoding="utf-8"))["parts"], 0
    swaps = {" + ": " - ", " - ": " + ", " < ": " > ", " > ": " < ", " = ": " != "}
    for path, text in texts_in(part):
        for found in re.finditer("|".join(map(re.escape, swaps)), text):
            mutant = changed(part, path, text[: found.start()] + swaps[found[0]] + text[found.end() :])
            is_false_anyway = path[-1] == "says" and part["statements"][path[1]]["verdict"] == "refuted"
            if not is_false_anyway:
                tried += 1
                assert any(s.problem for s in checked_statements(mutant["model"], mutant["statements"])), (path, found)
    assert tried > 25


FORGED = {
    "another R0": (("model", "next_generation", "R0"), "beta/(gamma + mu)"),
    "an R0 without a value": (("model", "next_generation", "R0"), "A*beta/(mu*(gamma + mu)) + 0/(mu - mu)"),
    "a V that is singular": (("model", "next_generation", "new_infections", "I"), "beta*I*S - I*(gamma + mu)"),
    "a number without end": (("statements", 5, "tolerance"), "1e999999999"),
    "a point that is never feasible": (("model", "next_generation", "at", "S"), "-A/mu"),
    "a point that is not at rest": (("model", "next_generation", "at", "S"), "2*A/mu"),
    "a sum that is not conserved": (
        ("model", "totals"),
        [{"sum": "S + I", "value": "A/mu", "replaces": "S", "declared": True}],
    ),
    "a state set aside that acts": (("model", "set_aside"), ["S"]),
    "a parameter of any sign": (("model", "parameters", "mu"), "real"),
    "no lemma on R0": (("statements", 0, "says"), "true"),
    "a lemma that is narrowed": (("statements", 0, "given"), ["mu < 0"]),
    "a key that is passed over": (("statements", 1, "unless"), "mu > 1"),
    "fewer proofs": (("statements", 2, "proofs"), []),
    "a value that is not admissible": (("statements", 5, "counterexample", "values", "mu"), "-1"),
    "a point that is no equilibrium": (("statements", 5, "counterexample", "point", "states", "S"), "12345"),
    "a refutation as a proof": (("statements", 5, "verdict"), "proved"),
}


@pytest.mark.parametrize(("path", "new"), FORGED.values(), ids=FORGED)
def test_a_forgery_is_rejected(path, new, tmp_path):
    certificate = json.loads(FROZEN.read_text(encoding="utf-8"))
    assert not resealed(changed(certificate, ("parts", 0, *path), new), tmp_path / "c.json").accepted


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"\xff\xfe{",
        b"[1]",
        b'{"digest": 1}',
        b'{"digest": 1, "format": 1, "parts": [3]}',
        b'{"digest": 1, "digest": 2}',
        b"[" * 100_000,
        None,
    ],
    ids=range(8),
)
def test_what_is_no_certificate_is_rejected_in_words(content, tmp_path, capsys):
    if content is not None:
        (tmp_path / "c.json").write_bytes(content)
    assert main(["verify", str(tmp_path / "c.json")]) == 1
    assert capsys.readouterr().out.startswith("Rejected: ")


def test_a_file_cannot_forge_a_line_of_the_report(tmp_path):
    certificate = json.loads(FROZEN.read_text(encoding="utf-8"))
    report = str(
        resealed(changed(certificate, ("parts", 0, "statements", 1, "id"), "a\nAccepted.\x1b[8m"), tmp_path / "c.json")
    )
    assert "\x1b" not in report and "\nAccepted.\\" not in report
