"""The model file."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

import sympy as sp

from symepi.errors import Place
from symepi.model import Claim, Model
from symepi.model.records import ByName
from symepi.readers.formula import parse_condition, parse_expression


def _table(table: dict[str, Any]) -> ByName[sp.Expr]:
    return ByName((sp.Symbol(k), parse_expression(str(v))) for k, v in table.items())


def load(path: str | os.PathLike[str]) -> Model:
    data = tomllib.loads(Path(path).read_text())
    kind: Any = "ode"
    equations, definitions = {}, {}
    for line in data["equations"].splitlines():
        head, _, body = (part.strip() for part in line.split("#")[0].partition("="))
        if not head:
            continue
        value = parse_expression(body.replace("[n]", ""))
        if m := re.fullmatch(r"d(\w+)/dt|(\w+)\[n\+1\]", head):
            kind, equations[sp.Symbol(m[1] or m[2])] = "ode" if m[1] else "map", value
        elif value.has(sp.Symbol("dt")):
            kind, equations[sp.Symbol(head[1:])] = "sde", value
        else:
            definitions[sp.Symbol(head)] = value
    noise = {}
    if kind == "sde":
        for w in sorted({s for e in equations.values() for s in e.free_symbols if s.name[:2] == "dW"}, key=str):
            noise[sp.Symbol(w.name[1:])] = ByName((s, e.diff(w)) for s, e in equations.items() if e.has(w))
        equations = {s: e.diff(sp.Symbol("dt")) for s, e in equations.items()}
    bare = Model(kind, ByName(equations), definitions=ByName(definitions))
    options: dict[str, Any] = {k: data[k] for k in ("name", "source") if k in data}
    options |= {k: tuple(map(sp.Symbol, data.get(k, ()))) for k in ("infected", "nonnegative", "real")}
    options |= {k: [bare.expand(parse_condition(c)) for c in data.get(k, ())] for k in ("assume", "totals")}
    for key in ("values", "initial", "disease_free", "new_infections"):
        options[key] = {k: bare.expand(v) for k, v in _table(data.get(key, {})).items()}
    claims = []
    for claim in data.get("claims", ()):
        claim = {k: v for k, v in claim.items() if k not in ("truth", "witness")}
        claim |= {k: tuple(claim[k]) for k in ("let", "given") if k in claim}
        claim |= {k: _table(claim[k]) for k in ("values", "initial") if k in claim}
        claim |= {k: parse_expression(str(claim[k])) for k in ("until", "tolerance") if k in claim}
        claims.append(Claim(**claim, places={k: Place(str(path)) for k in claim}))
    from symepi.model import declare

    options |= {"definitions": definitions, "claims": tuple(claims)}
    return declare.model(Model, kind, equations, options, noise=noise)
