"""The model file, and the plain text of equations, to `Model`."""

import re
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from symepi.errors import InputError, Place
from symepi.model import TIME, Event, Flow, Model, control, declare
from symepi.model.functions import function_head
from symepi.model.kinds import DDE, FRACTIONAL, ODE, UNSPECIFIED
from symepi.model.limits import resolved, substituted
from symepi.model.records import ByName
from symepi.model.renaming import renamed
from symepi.model.series import Series
from symepi.readers.claims import read_claims
from symepi.readers.equations.system import Table, WrittenSystem, read_equations
from symepi.readers.fields import Field, name_of
from symepi.readers.formula import Builder, parse_condition
from symepi.readers.layout import TomlDocument, read_toml
from symepi.readers.seriestable import read_series
from symepi.readers.syntax import parse_tree

FORMAT = 1
KEYS = (
    *("format", "name", "source", "kind", "infected", "equations", "assume", "nonnegative", "real", "totals"),
    *("disease_free", "new_infections", "values", "initial", "outputs", "events", "claims", "slips", "start"),
    *("series", "control", "history", "period", "functions"),
)
_TABLES = ("values", "initial", "disease_free", "new_infections", "history")
_LISTS = ("infected", "nonnegative", "real", "outputs")
_PI = sp.Symbol("pi")


def is_toml(text: str) -> bool:
    """Equations have no quoted values, no [tables] and no key called equations."""
    return bool(re.search(r"""(?im)^[^\S\n]*(?:equations?\s*=|\[+\w+\]+\s*$|[\w"'-]+\s*=\s*\[?\s*["'“‘„])""", text))


def from_toml(text: str, file: str | None, remarks: list[str]) -> Model:
    document = read_toml(text, file)
    document.places[()] = document.keys[()] = Place(file)
    root = Field(document.data, (), document)
    _check_format(root)
    keys = root.record(KEYS)
    if "equations" not in keys:
        for _, table in root.entries():  # it may have slipped under a [table]
            for _, field in table.entries() if isinstance(table.value, dict) else ():
                if field.key.lower() == "equations":
                    hint = "Move it above the first [table]."
                    raise InputError("missing-key", f"equations stands inside [{table.key}]", hint, field.key_place)
        raise InputError("missing-key", "the file has no `equations`", 'Write equations = """...""".', Place(file))
    lines = keys["equations"].items() or [replace(keys["equations"], value="")]
    return _Reader(keys, remarks, Place(file)).model("\n".join(line.text() for line in lines), lines[0].place)


def from_plain(text: str, file: str | None, remarks: list[str]) -> Model:
    """Equations alone. A line such as beta = 0.3 gives a value, and `infected = E, I` is understood."""
    keys = {}
    if match := re.search(r"(?im)^[ \t]*infected[ \t]*[=:]([^#\n]*)", text):
        place = Place(file, text.count("\n", 0, match.start()) + 1, None, match[0])
        keys["infected"] = Field(match[1].strip(" []"), ("infected",), TomlDocument({}, {(): place}, {(): place}))
        text = text[: match.start()] + text[match.end() :]
    return _Reader(keys, remarks, Place(file)).model(text, Place(file, 1, 1), numbers_are_values=True)


def _check_format(root: Field) -> None:
    for key, field in root.entries():
        if key.lower() == "format" and field.text() != str(FORMAT):
            message = f"the file has format {field.text()}, and this release reads format {FORMAT}"
            raise InputError("unsupported", message, "A later release of symepi may read it.", field.place)


class _Reader:
    """Gathers a model's parts, and the place of each, so that the model's own errors get a line."""

    def __init__(self, keys: dict[str, Field], remarks: list[str], file: Place) -> None:
        self.keys, self.remarks, self.file = keys, remarks, file
        self.places = {key: field.key_place for key, field in keys.items()}

    def model(self, text: str, place: Place, numbers_are_values: bool = False) -> Model:
        system = self.system = self._equations(text, place)
        self.keys = {key: replace(field, known=system.spelling.names) for key, field in self.keys.items()}
        options = self._options()
        self.places = system.places | self.places
        if twice := sorted({*system.initial} & {*options.get("initial", ())}, key=str):
            place = self.places[f"initial.{twice[0]}"]
            raise InputError("duplicate", f"{twice[0]} has two initial values", place=place)
        if numbers_are_values:
            options["values"] = _take_numbers(system)
            self.places = system.places | self.places
        _add_system(options, system)
        options["remarks"] = [*self.remarks, *system.remarks]
        noise = {name: system.noise[name] for name in sorted(system.noise, key=lambda name: (len(name), name))}
        try:
            parts = _with_pi(_Parts(system.equations, noise, system.flows, options))
            given_noise = parts.noise if system.kind else None
            model = declare.model(Model, self._kind(), parts.equations, parts.options, given_noise, parts.flows)
        except InputError as error:
            if error.code == "no-equations" and any(name.name.startswith("Delta") for name in system.definitions):
                error.hint = "For a change in one step, write S[n+1] = S + ..."
            about = error.about or ""
            raise error.at(self.places.get(about) or self.places.get(about.partition(".")[0]) or self.file) from None
        written = (*model.definitions.items(), *model.equations.items())
        timed = [name for name, body in written if body.has(sp.sin, sp.cos) and body.has(TIME)]
        places = ByName((name, line) for name in timed if (line := self.places.get(f"equations.{name}")))
        return replace(model, _places=places) if places else model

    def _equations(self, text: str, place: Place) -> WrittenSystem:
        """Each series and function gets a stand-in definition, so that neither beta(t - 1) nor g(I) is a product."""
        tables = self.keys["series"].entries() if "series" in self.keys else ()
        series = {name_of(key, table.key_place): table.key_place for key, table in tables}
        functions = self._functions(self.keys["functions"]) if "functions" in self.keys else {}
        lines = {f"{name} = 0": (f"{name} is a series, and has an equation too", at) for name, at in series.items()}
        for head in functions:
            lines[f"{head} = 0"] = f"{head} is left unspecified, and is defined too", self.places[f"functions.{head}"]
        opaque = [function_head(head).name for head in functions]
        try:
            system = read_equations("\n\n".join([text, *lines]), place, self._given(), opaque)
        except InputError as error:
            if error.code == "duplicate" and error.place and error.place.text in lines:
                message, key_place = lines[error.place.text]
                raise InputError("duplicate", message, place=key_place) from None
            raise
        for name in series:
            system.definitions.pop(sp.Symbol(system.spelling(name)), None)
        return system

    def _functions(self, field: Field) -> dict[str, list[str]]:
        """With the names of Greek letters, as the equations have them."""
        found = {}
        for key, item in field.entries():
            try:
                head = function_head(_greek_spelt(key)).head
            except InputError as error:
                raise error.at(item.key_place) from None
            if head in found:
                raise InputError("duplicate", f"{head} is given twice", place=item.key_place)
            found[head] = [_greek_spelt(stated.text()) for stated in item.items()]
            self.places[f"functions.{head}"] = item.key_place
        return found

    def _kind(self) -> str:
        stated = self.keys["kind"].text().lower() if "kind" in self.keys else None
        if stated in (DDE.name, FRACTIONAL.name, UNSPECIFIED.name) and self.system.kind in (None, ODE.name):
            return stated  # the model checks that it has a delay, an order or a function
        if stated and self.system.kind and stated != self.system.kind:
            raise InputError("mixed-kinds", f"kind is {stated}, but the equations are {self.system.kind}", about="kind")
        return stated or self.system.kind or "ode"

    def _given(self) -> list[str]:
        """The names that are listed outside the equations."""
        fields = [field for key in (*_TABLES, "series") if key in self.keys for _, field in self.keys[key].entries()]
        names = [name_of(field.key, field.key_place) for field in fields]
        return names + [name for key in _LISTS if key in self.keys for name, _ in self.keys[key].names()]

    def _options(self) -> dict[str, Any]:
        readers: dict[str, Any] = {
            **dict.fromkeys(("name", "source"), Field.text),
            **dict.fromkeys(_LISTS, self._names),
            **dict.fromkeys(_TABLES, self._table),
            "slips": Field.flag,
            "start": self._time,
            "period": self._time,
            "series": self._series,
            "functions": self._functions,
            "control": self._control,
            "assume": lambda field: [self._condition(item) for item in field.items()],
            "totals": lambda field: [self._total(item) for item in field.items()],
            "events": lambda field: [self._event(number, item) for number, item in enumerate(field.items())],
            "claims": lambda field: read_claims(field, self._table, KEYS),
        }
        return {key: readers[key](field) for key, field in self.keys.items() if key in readers}

    def _spelt(self, formula: sp.Basic) -> sp.Basic:
        changes = {s: sp.Symbol(self.system.spelling(s.name)) for s in sorted(formula.free_symbols, key=str)}
        return substituted(formula, {old: new for old, new in changes.items() if old != new})

    def _names(self, field: Field) -> list[sp.Symbol]:
        names = [(self.system.spelling(name), place) for name, place in field.names()]
        self.places |= {f"{str(field.path[0]).lower()}.{name}": place for name, place in names}
        return [sp.Symbol(name) for name, _ in names]

    def _table(self, field: Field) -> dict[sp.Symbol, sp.Expr]:
        result = {}
        for key, item in field.entries():
            name = sp.Symbol(self.system.spelling(name_of(key, item.key_place, item.known)))
            if name in result:
                raise InputError("duplicate", f"{name} is given twice", place=item.key_place)
            result[name] = self._spelt(item.formula(self.remarks, KEYS))
            self.places.setdefault(f"{str(field.path[0]).lower()}.{name}", item.key_place)
        return result

    def _series(self, field: Field) -> list[tuple[sp.Symbol, Series]]:
        found = []
        for key, table in field.entries():
            name = sp.Symbol(self.system.spelling(name_of(key, table.key_place)))
            self.places[f"equations.{name}"] = table.key_place
            found.append((name, read_series(table, lambda item: self._spelt(item.formula(self.remarks)), KEYS)))
        return found

    def _control(self, field: Field) -> dict[str, object]:
        keys = field.record(control.KEYS, KEYS)
        try:
            control.check_keys(keys)
        except InputError as error:
            raise error.at(field.key_place) from None
        self.places |= {key: item.key_place for key, item in keys.items()}
        bounds = {}
        for key, ends in keys.pop("bounds").entries():
            name = sp.Symbol(self.system.spelling(name_of(key, ends.key_place, ends.known)))
            if name in bounds:
                raise InputError("duplicate", f"{name} is given twice", place=ends.key_place)
            if len(ends.items()) != 2:
                raise ends.wrong("a lower and an upper bound", "Write [0, 0.9], with a point in each decimal.")
            bounds[name] = [self._spelt(end.formula(self.remarks)) for end in ends.items()]
            self.places[f"bounds.{name}"] = ends.key_place
        until = self._time(keys.pop("until"))
        costs = {key: self._spelt(item.formula(self.remarks)) for key, item in keys.items()}
        return {"bounds": bounds, "until": until, **costs}

    def _total(self, field: Field) -> tuple[sp.Basic, ...]:
        tree = parse_tree(field.text(), field.place, names=field.known)
        if tree.kind != "comparison" or tree.operators != ("=",):
            raise InputError("bad-total", "a total is a sum and its value", "Write S + I + R = N.", field.place)
        return tuple(self._spelt(Builder().expression(side)) for side in tree.parts)

    def _time(self, field: Field) -> sp.Basic:
        if re.fullmatch(r"\d{1,4}([-/.])\d\d?\1\d{1,4}", str(field.value).strip()):  # else it would be worked out
            raise field.wrong("a number, not a date", "Count in the unit of the model's rates, as in 30 or 1990.5.")
        return self._spelt(field.formula(self.remarks))

    def _condition(self, field: Field) -> sp.Basic:
        return self._spelt(parse_condition(field.text(), field.place, field.known))

    def _event(self, number: int, field: Field) -> Event:
        keys = field.record(("time", "when", "set"), KEYS)
        if "time" in keys and "when" in keys:
            hint = 'To join them, write when = "t >= 30 and I > 100".'
            raise InputError("duplicate", "an event has `time` or `when`, not both", hint, keys["when"].key_place)
        if len(keys) < 2:
            hint = 'Write time = 30 or when = "I > 100", and set = { beta = 0.1 }.'
            raise InputError("missing-key", "an event needs `time` and `set`, or `when` and `set`", hint, field.place)
        trigger, changes = keys.get("time") or keys["when"], ByName(self._table(keys["set"]))
        self.places[f"events.{number}"] = trigger.place
        if "when" in keys:
            return Event(None, changes, self._condition(trigger))
        return Event(self._time(trigger), changes)


def _greek_spelt(text: str) -> str:
    return re.sub("[Α-ω]", lambda letter: name_of(letter[0], Place()), text)


def _take_numbers(system: WrittenSystem) -> dict[sp.Symbol, sp.Expr]:
    numbers = {name: body for name, body in system.definitions.items() if not body.free_symbols}
    system.definitions = {name: body for name, body in system.definitions.items() if name not in numbers}
    system.places |= {f"values.{name}": system.places[f"equations.{name}"] for name in numbers}
    return numbers


def _add_system(options: dict[str, Any], system: WrittenSystem) -> None:
    """Join what the text of the equations says to what the keys say."""
    options |= {"definitions": system.definitions, "states": system.states, "order": system.order}
    options["initial"] = system.initial | options.get("initial", {})
    options["totals"] = [*system.totals, *options.get("totals", ())]
    options["assume"] = list(options.get("assume", ()))
    for condition in (part for stated in system.assume for part in sp.And.make_args(stated)):
        is_sign = isinstance(condition, sp.Ge | sp.Le | sp.Gt | sp.Lt) and condition.lts == 0
        if not is_sign or not condition.gts.is_Symbol or condition.gts in system.definitions:
            options["assume"].append(condition)
        elif isinstance(condition, sp.Ge | sp.Le):
            options["nonnegative"] = [*options.get("nonnegative", ()), condition.gts]


@dataclass(frozen=True)
class _Parts:
    equations: Table
    noise: dict[str, Table]
    flows: list[Flow]
    options: dict[str, Any]

    @property
    def formulas(self) -> list[sp.Expr]:
        tables = [self.equations, *self.noise.values(), self.options["initial"], self.options.get("history", {})]
        tables += [event.changes for event in self.options.get("events", ())]
        conditions = [event.when for event in self.options.get("events", ()) if event.when is not None]
        rates = [flow.rate for flow in self.flows]
        costs = [cost for key, cost in self.options.get("control", {}).items() if key.endswith("cost")]
        return [*(formula for table in tables for formula in table.values()), *rates, *conditions, *costs]


def _with_pi(parts: _Parts) -> _Parts:
    """pi is the constant where, with the definitions written out, it occurs only inside sin and cos."""
    options, constant = parts.options, {_PI: sp.pi}
    definitions, values = options["definitions"], options.get("values", {})
    if _PI in definitions or "pi" in options["states"]:
        return parts
    if not any(formula.has(_PI) for formula in (*parts.formulas, *definitions.values())):
        if _PI in values:  # else it may be in a value alone: omega = "2*pi/365"
            return parts
    else:
        expansions = resolved(definitions, "equations")
        if any(_outside_waves(substituted(formula, expansions)) for formula in parts.formulas):
            return parts
    with_formulas = ("definitions", "initial", "events", "new_infections", "control", "history", "period")
    changed = {key: options[key] for key in with_formulas if key in options}
    changed = renamed(changed, constant) | {"values": {name: renamed(v, constant) for name, v in values.items()}}
    return replace(renamed(replace(parts, options={}), constant), options=options | changed)


def _outside_waves(formula: sp.Basic) -> bool:
    waves = {wave: sp.Dummy() for wave in formula.atoms(sp.sin, sp.cos)}
    return bool(formula.xreplace(waves).has(_PI))
