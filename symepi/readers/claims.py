"""The `[[claims]]` of a model file. Their formulas stay text until they are checked."""

from collections.abc import Callable, Collection
from typing import Any

import sympy as sp

from symepi.errors import InputError, Place, suggestion
from symepi.model import Claim
from symepi.model.records import ByName
from symepi.readers.fields import Field

_SETTING = ("at", "let", "given", "region", "values", "initial", "until", "tolerance")
KEYS = ("id", "where", *_SETTING, "says", "expect", "note")
VERDICTS = ("proved", "refuted", "vacuous", "supported")
_LABELS = ("truth", "witness")  # labelled collections of claims carry these; they have no effect


def read_claims(
    field: Field, table: Callable[[Field], dict[sp.Symbol, sp.Expr]], top: Collection[str]
) -> tuple[Claim, ...]:
    claims: dict[str, Claim] = {}
    for number, item in enumerate(field.items(), 1):
        keys = {"says": item} if isinstance(item.value, str) else item.record((*KEYS, *_LABELS), top)
        if "says" not in keys:
            raise InputError("missing-key", "this claim has no `says`", place=item.place)
        claim = _claim({key: value for key, value in keys.items() if key in KEYS}, f"claim-{number}", table)
        if claims.setdefault(claim.id, claim) is not claim:
            raise InputError("duplicate", f"two claims have the id {claim.id}", place=keys.get("id", item).place)
    return tuple(claims.values())


def _claim(keys: dict[str, Field], default_id: str, table: Callable[[Field], dict[sp.Symbol, sp.Expr]]) -> Claim:
    """`places` has each key, and also let.0, given.1 or values.beta for their items."""
    found: dict[str, Any] = {"id": default_id}
    places: dict[str, Place] = {key: field.place for key, field in keys.items()}
    for key, field in keys.items():
        if key in ("let", "given", "region"):
            found[key] = tuple(item.text() for item in field.items())
            places |= {f"{key}.{k}": item.place for k, item in enumerate(field.items())}
        elif key in ("values", "initial"):
            found[key] = ByName(table(field))
            places |= {f"{key}.{name}": item.place for name, item in field.entries()}
        elif key in ("until", "tolerance"):
            found[key] = field.formula([])
            if found[key].free_symbols or not found[key].is_nonnegative:
                raise InputError("bad-value", f"{key} must be a number, and not negative", place=field.place)
        else:
            found[key] = field.text().strip().lower() if key == "expect" else field.text()
    if found.get("expect", VERDICTS[0]) not in VERDICTS:
        hint = suggestion(found["expect"], VERDICTS) or f"The verdicts are {', '.join(VERDICTS)}."
        raise InputError("bad-value", f"{found['expect']} is not a verdict", hint, places["expect"])
    return Claim(**found, places=places)
