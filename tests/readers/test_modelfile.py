"""The model file: its keys, its errors, and the ways in which it is really saved."""

import pytest
import sympy as sp

from symepi import InputError, Model, load, loads
from symepi.model import Claim, Event
from symepi.model.records import ByName

S, I, R, N, beta, gamma, mu, p, T = sp.symbols("S I R N beta gamma mu p T")
TEXT = '''name = "Café SIR"
infected = ["I"]
equations = """
dS/dt = mu*N - beta*S*I/N - mu*S   # a comment
dI/dt = beta*S*I/N - k*I
dR/dt = gamma*I - mu*R
k = gamma + mu
"""
assume = ["mu < k"]
totals = ["S + I + R = N"]

[values]
beta = 0.5
gamma = 0.1
mu = "1/70"
N = 1000

[initial]
S = "N - I"
I = 1
R = 0
'''
EXPECTED = Model.ode(
    {S: mu * N - beta * S * I / N - mu * S, I: beta * S * I / N - sp.Symbol("k") * I, R: gamma * I - mu * R},
    name="Café SIR",
    infected=[I],
    definitions={"k": gamma + mu},
    assume=[mu < gamma + mu],
    totals={S + I + R: N},
    values={beta: sp.Rational(1, 2), gamma: sp.Rational(1, 10), mu: sp.Rational(1, 70), N: 1000},
    initial={S: N - 1, I: 1, R: 0},
)


def curly(text):
    pieces = text.split('"')
    return "".join(piece + "“”"[k % 2] for k, piece in enumerate(pieces[:-1])) + pieces[-1]


SAVED = {
    **{
        name: TEXT.encode(name)
        for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "cr": TEXT.replace("\n", "\r").encode(),
    "fenced": f"```toml\n{TEXT}```".encode(),
    "ctrl-z": TEXT.encode() + b"\x1a",
    "curly": curly(TEXT).encode("cp1252"),
    "no-break spaces": TEXT.replace(" = ", "\u00a0=\u00a0").encode(),
    "letter case": TEXT.replace("infected", "Infected").replace("[values]", "[VALUES]").replace("equ", "Equ").encode(),
    "decimal comma": TEXT.replace("0.5", "0,5").replace("0.1", '"0,1"').encode(),
    "no quotes": TEXT.replace('"1/70"', "1/70").replace('["I"]', "[I]").replace("0.5", ".5").encode(),
    "one name": TEXT.replace('["I"]', '"I"').encode(),
    "greek": TEXT.replace("beta", "β").replace("mu", "µ").encode(),
    "derived value": TEXT.replace("beta = 0.5", 'ratio = 5\nbeta = "ratio*gamma"').encode(),
    "format": ("format = 1\n" + TEXT).encode(),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_file_gives_the_same_model_however_it_is_saved(tmp_path, way):
    (path := tmp_path / "model.toml").write_bytes(SAVED[way])
    model = load(path)
    assert model == EXPECTED
    assert bool(model.remarks) == (way in ("cp1252", "curly", "decimal comma"))


@pytest.mark.parametrize(
    ("old", "new", "code", "line", "words"),
    [
        ("infected =", "infectd =", "unknown-key", 2, "Did you mean infected?"),
        ("[values]", "[parameters]", "unknown-key", 12, "Did you mean values?"),
        ('["I"]', '["i"]', "unknown-name", 2, "Did you mean I?"),
        ('["I"]', '["beta"]', "unknown-name", 2, "it is a parameter"),
        ('["I"]', '["I"', "bad-toml", 2, "closing ]"),
        ('["I"]', "{ I = 1 }", "wrong-type", 2, "infected must be"),
        ("gamma*I - mu*R", "gamma*I - mu*R)", "syntax", 6, "closes no bracket"),
        ("gamma*I - mu*R", "gamma*I", "not-conserved", 10, "by -I*mu + N*mu - S*mu"),
        ("k = gamma + mu", "k = gamma + k", "circular", 7, "k needs k"),
        ("S + I + R = N", "k = gamma + mu", "bad-total", 10, "remove its definition"),
        ('mu\n"""', "mu\n", "bad-toml", 3, "never closed"),
        ("mu < k", "nu < k", "unknown-name", 9, "nu"),
        ("mu < k", "mu < S", "misplaced", 9, "depends on S"),
        ("mu < k", "2 < 1", "contradiction", 9, "false"),
        ("S + I + R = N", "S*I = N", "bad-total", 10, "not a sum"),
        ("N = 1000", "N = 1,000", "decimal-comma", 16, "thousands"),
        ("N = 1000", "N = inf", "not-finite", 16, "finite"),
        ("N = 1000", "N = true", "wrong-type", 16, "number"),
        ("N = 1000", "N = 1000 people", "bad-value", 16, "people"),
        ("N = 1000", "N = 1000\nN = 2", "duplicate", 17, "twice"),
        ("N = 1000", 'N = 1000\nreal = ["mu"]', "wrong-type", 17, "above the first [table]"),
        ("R = 0", "Q = 0", "unknown-name", 21, "not a state"),
        ("R = 0", "R = 0\n[[claims]]\nsay = 'stable'", "unknown-key", 23, "Did you mean says?"),
        ("R = 0", "R = 0\n[[claims]]\nid = 'a'", "missing-key", 22, "says"),
        ("R = 0", "R = 0\n[[claims]]\nsays = 'stable'\nexpect = 'prove'", "bad-value", 24, "Did you mean proved?"),
        ("R = 0", "R = 0\n[[events]]\ntime = 1\nset = { bta = 1 }", "unknown-name", 24, "Did you mean beta?"),
        ("R = 0", "R = 0\n[[events]]\ntime = 'S'\nset = { beta = 1 }", "misplaced", 23, "depends on S"),
        ("name =", "format = 2\nname =", "unsupported", 1, "format 2"),
    ],
)
def test_an_error_names_the_file_line_and_cause(tmp_path, old, new, code, line, words):
    (path := tmp_path / "model.toml").write_text(TEXT.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError) as caught:
        load(path)
    assert (caught.value.code, caught.value.place.file, caught.value.place.line) == (code, str(path), line)
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("data", "words"), [(b"PK\x03\x04..", "zip"), (b"%PDF-1.4", "PDF"), (b"x' = \x81\0", "not text")]
)
def test_what_is_not_text_is_named(tmp_path, data, words):
    (path := tmp_path / "model.toml").write_bytes(data)
    with pytest.raises(InputError, match=words):
        load(path)


def test_a_missing_file_gets_the_nearest_name(tmp_path):
    (tmp_path / "model.toml").touch()
    with pytest.raises(InputError, match="Did you mean model.toml"):
        load(tmp_path / "modle.toml")


def test_claims_and_events():
    model = loads(
        TEXT + "[[events]]\ntime = 'T'\nset = { beta = 'beta/2', S = '(1 - p)*S' }\n"
        "[[claims]]\nsays = 'stable'\nlet = ['a = 1',\n 'b = 2']\nuntil = 0.1\ntruth = 1\n[claims.values]\nmu = 0.3"
    )
    assert model.events == (Event(T, ByName({beta: beta / 2, S: (1 - p) * S})),)
    values = ByName({mu: sp.Rational(3, 10)})
    assert model.claims == (
        Claim("stable", "claim-1", let=("a = 1", "b = 2"), values=values, until=sp.Rational(1, 10)),
    )
    assert [model.claims[0].places[key].line for key in ("says", "let.1", "values.mu")] == [26, 28, 32]


def test_a_decimal_keeps_more_digits_than_a_float_has():
    model = loads('equations = "x\' = a"\n[values]\na = 0.10000000000000000001')
    assert model.values["a"] == sp.Rational(10**19 + 1, 10**20)


def test_flows_of_a_map():
    assert loads('kind = "map"\nequations = "S -> I: p*S"').rhs == (S - p * S, I + p * S)
