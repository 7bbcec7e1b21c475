"""Bringing right-hand sides to one notation, with what the left-hand sides tell: S(t) is S, and S[n+1] is unknown."""

import re
from collections.abc import Collection, Iterator

from symepi.model.names import GREEK
from symepi.readers.characters import plain
from symepi.readers.equations.applications import Applications, KnownNames
from symepi.readers.equations.arguments import with_arguments
from symepi.readers.equations.backward import take_as_map
from symepi.readers.equations.differentials import WIENER, differentials, has_differential, merged, with_noises
from symepi.readers.equations.heads import heads_within, spelt
from symepi.readers.equations.products import Products, Spelling
from symepi.readers.equations.statements import EquationStatement
from symepi.readers.indicators import with_iverson_brackets
from symepi.readers.tokens import Token, partners
from symepi.readers.typeset import with_primes
from symepi.readers.usage import NEXT, RATE, SPELLINGS, is_typeset

_PARTIAL = re.compile(r"∂|\\partial|\\pdv")
EARLIER = "earlier value"  # the function that I(t - tau) becomes. No name of a user's has a space
_SDE = "For white noise, write dS = (drift)*dt + (noise)*dW."


class EquationNotation:
    """`given` are the names that the file lists outside its equations; `latex` says that the text is LaTeX."""

    def __init__(self, found: list[EquationStatement], given: Collection[str], latex: bool, remarks: list[str]) -> None:
        self.given, self.latex = given, latex
        tokens = [token for statement in found for token in statement.body]
        names = [token for token in tokens if token.kind == "NAME"]
        self.spelling = Spelling([*given, *(token.text for token in names if token.written == token.text)])
        self.backward = take_as_map(found)
        self.indices = {s.index or "t" for s in found if s.kind in ("ode", "map")} or {"t"}
        self.steps, self.raised = any(s.kind == "map" for s in found), any(s.raised for s in found)
        typeset = latex or any(map(is_typeset, names))
        for statement in found:
            self._name_head(statement, typeset)
        self.rates = _rates_as_in_code(found, remarks)
        self.partial = bool(found and _PARTIAL.search(found[0].first.source.text))
        self.bare = {token.text for token in names}
        self.differentiated = {str(s.name) for s in found if s.kind == "ode"}
        self.states = {name for statement in found for name in statement.states}
        self.functions = {str(s.name) for s in found if s.arguments}
        self.varying = self.states | {str(s.name) for s in found if s.kind == "definition"} - self.functions
        self.computed = self.states | {str(s.name) for s in found if any(t.kind == "NAME" for t in s.body)}
        shifts = ("", "+1", "-1")
        timed = [f"{name}_{index}{shift}" for name in self.varying for index in self.indices for shift in shifts]
        known = {*given, *self.varying, *self.functions, *timed, *self.rates}
        self.products = Products(tokens, self.states, known, self.spelling, latex)
        self.times = self.indices | {"t"}
        names_known = KnownNames(self.times, self.states, self.varying, self.functions, given)
        self.applications = Applications([self._in_factors(statement) for statement in found], names_known)

    def _name_head(self, statement: EquationStatement, typeset: bool) -> None:
        name = statement.name
        if statement.kind == "definition" and name:
            if len(statement.arguments) == 1 and statement.arguments[0] in self.indices:
                statement.arguments = ()
            if name.startswith("d") and name[1:].isidentifier() and has_differential(statement.body, typeset):
                statement.kind, name = "sde", name[1:].removesuffix("_t")
            elif self.steps:
                name = re.sub(rf"_[{''.join(self.indices)}]$", "", name) if name not in self.given else name
        if name:
            statement.name = name if name in statement.first.source.text and not self.latex else self.spelling(name)
            self.spelling.add(statement.name)
        statement.target = statement.target and self.spelling(statement.target)

    def clean(self, statement: EquationStatement) -> list[Token]:
        tokens = list(self.applications.resolved(self._in_factors(statement)))
        return list(self._without_time(tokens, statement.kind == "sde"))

    def _in_factors(self, statement: EquationStatement) -> list[Token]:
        """One token for each name, with its argument right after it."""
        has_dt = "dt" in self.given or "dt" in self.varying
        tokens = self._with_rates(statement.body) if self.differentiated and not has_dt else statement.body
        tokens = [part for token in with_primes(tokens, self.varying) for part in self._factors(token, statement)]
        tokens = list(self._differences(tokens))
        for token, after in zip(tokens, tokens[1:], strict=False):
            self._check_pair(token, after, statement)
        if statement.kind == "sde":
            tokens = with_noises(list(differentials(tokens, self.states)), {*self.varying, *self.given})
        tokens = tokens if statement.kind == "condition" else with_iverson_brackets(tokens)
        return with_arguments(tokens, self.varying, self.times)

    def _differences(self, tokens: list[Token]) -> Iterator[Token]:
        """Δt is one parameter, not Delta times the time. So are ΔT and Δβ, unless Δ has a value or a definition."""
        is_letter = "Delta" in self.given or "Delta" in self.varying or not self.products.typeset
        others = [name for name in ("T", *GREEK) if name not in self.varying and not is_letter]
        return merged(tokens, "Delta", re.compile("|".join(["t", *others])), "_")

    def _with_rates(self, body: list[Token]) -> list[Token]:
        """With one name for each derivative of a state, as in dR/dt = -dS/dt - dI/dt."""
        tokens = [token.made("NAME", self.rates[token.text]) if token.text in self.rates else token for token in body]
        for start, end, head in [*heads_within(tokens, "ode")][::-1]:
            name, stroke = self.spelling(head.name), any(token.text == "/" for token in tokens[start:end])
            if name in self.differentiated:
                tokens[start:end] = [tokens[start].made("NAME", name + RATE)]
            elif stroke or name in self.varying or name[0] in "WB" or _is_dot(tokens[end - 1]):
                hint = _SDE if name[0] in "WB" else "Write out what it equals."
                raise tokens[start].error("unsupported", f"the derivative of {name} has no equation", hint)
        if partial := next((token for token in tokens if _PARTIAL.match(token.written)), None):
            raise partial.error("unsupported", "partial differential equations are not supported")
        return tokens

    def _check_pair(self, token: Token, after: Token, statement: EquationStatement) -> None:
        letter = re.fullmatch(r"[\d.]+([eE])[-+]\d+", token.text)  # 2E-3I, where E is a state
        if letter and letter[1] in self.states and after.kind == "NAME" and after.offset == token.end:
            raise token.error("ambiguous", f"{token.text} may be a number or hold the state {letter[1]}", "Add a *.")
        if statement.kind == "ode" and token.text == "d" and after.text not in {*self.varying, *self.given}:
            is_timed = after.text.endswith("_t") or after.source.text.startswith("(t)", after.end)
            if after.text[0] == "W" or (after.text[0] == "B" and is_timed):
                raise token.error("unsupported", f"the noise d{after.text} stands in an ODE", _SDE)
        if token.text == "Delta" and after.text in self.states and self.partial:
            raise token.error("unsupported", "partial differential equations are not supported")

    def _factors(self, token: Token, statement: EquationStatement) -> list[Token]:
        if token.kind != "NAME" or token.text.endswith(RATE):
            return [token]
        name = self.spelling(token.text) if self.latex or token.written != token.text else token.text
        differential = statement.kind == "sde" and (name == "dt" or WIENER.fullmatch(name))
        if name in statement.arguments or differential:
            return [token.made("NAME", name)]
        return self.products.of(token, name)

    def _without_time(self, tokens: list[Token], stochastic: bool) -> Iterator[Token]:
        closing, at = partners(tokens), 0
        while at < len(tokens):
            token, at = tokens[at], at + 1
            if token.kind != "NAME":
                yield token
                continue
            name, when = token.text, ""
            noise = stochastic and bool(WIENER.fullmatch(name))
            if match := re.fullmatch(r"(.+)_([a-z](?:[-+]\d+)?)", name):
                own = match[1] in self.varying and name not in self.varying and name not in self.given
                indexed = self.steps or stochastic or match[1] not in self.bare  # in an ODE, beside S, S_t is a name
                if (noise or own) and match[2][0] in self.indices and indexed:
                    name, when = match[1], match[2]
            if (name in self.varying or noise) and not when:
                opening, (when, at) = at, self._argument(tokens, at, closing)
                if when[1:] and when not in self.indices and not (self.steps or stochastic or self.backward):
                    yield from self._earlier(token, tokens[opening + 1 : at - 1])
                    continue
            elif self.steps and name not in self.functions and name not in SPELLINGS:
                self._check_constant(token, tokens[at : at + 5])
            yield token.made("NAME", self._at_time(token, name, when))

    def _earlier(self, name: Token, time: list[Token]) -> Iterator[Token]:
        """I(t - tau) as a call with the arguments I and 0 - tau."""
        first = next(k for k, token in enumerate(time) if token.kind != "OPEN")
        shift = [*time[:first], time[first].made("NUMBER", "0"), *time[first + 1 :]]
        yield from (name.made("NAME", EARLIER), name.made("OPEN", "("), name, name.made("COMMA", ","))
        yield from (*self._without_time(shift, stochastic=False), name.made("CLOSE", ")"))

    def _check_constant(self, token: Token, after: list[Token]) -> None:
        """In a map, beta(n-1) is more often a rate that changes than a product."""
        match = re.fullmatch(r"\((([a-z])[-+]1)\)", spelt(after))
        if match and match[2] in self.indices and after[0].offset == token.end:
            hint = f"Define it on a line {token.text}({match[2]}) = ..., or write {token.text}*({match[1]})."
            raise token.error("ambiguous", f"{token.text}({match[1]}) may be a function or a product", hint)

    def _argument(self, tokens: list[Token], at: int, closing: dict[int, int]) -> tuple[str, int]:
        """The time at which a state is taken, as in S(t), S[n] or S^{n+1}, and the position after it."""
        start = at + (self.raised and at + 1 < len(tokens) and tokens[at].kind == "POWER")
        if start > at and tokens[start].text in self.indices:
            return tokens[start].text, start + 1
        if start not in closing or (tokens[start].text == "{" and start == at):
            return "", at
        inside = [token.text for token in tokens[start + 1 : closing[start]] if token.kind not in ("OPEN", "CLOSE")]
        if inside == ["0"] or (inside and inside[0] in self.indices and inside[1:2] in ([], ["+"], ["-"])):
            return "".join(inside), closing[start] + 1
        return "", at

    def _at_time(self, token: Token, name: str, when: str) -> str:
        shift = when[1:]
        if self.backward and name in self.states:
            if not when:
                index = min(self.indices)
                message = f"{name} may be {name}({index}) or {name}({index}-1)"
                raise token.error("ambiguous", message, "Write the step wherever a state stands.")
            if when != "0" and shift in ("", "-1"):
                return name if shift else name + NEXT
        elif not when or when in self.indices:
            return name
        elif self.steps and shift == "+1" and name in self.states:
            return name + NEXT
        if when == "0":
            raise token.error("unsupported", f"{name}(0) cannot stand in an equation", f"Use a parameter: {name}0.")
        hint = f"A map gives {name}[n+1] from values at n. For a product, write {name}*({when})."
        raise token.error(
            "unsupported", f"{name} is taken at the time {when}, but delays are supported only in an ODE", hint
        )


def _is_dot(token: Token) -> bool:
    return token.kind == "PRIME" and plain(token.written) not in ("'", "\\prime")


def _rates_as_in_code(found: list[EquationStatement], remarks: list[str]) -> dict[str, str]:
    """Where nothing else is an equation, dS = ... is that for dS/dt. Gives the unknown for each name such as dS."""
    if any(statement.states for statement in found):
        return {}
    used = {token.text for statement in found for token in statement.body}
    rates = {}
    for statement in (s for s in found if s.kind == "definition" and not s.arguments):
        name, own = str(statement.name), {token.text for token in statement.body}
        state = name.removeprefix("d")
        if state != name and state.isidentifier() and (state in used or state[0].isupper()) and name not in own:
            statement.kind, statement.name, rates[name] = "ode", state, state + RATE
    remarks += [f"{name} is read as the derivative {name}/dt." for name in list(rates)[:1]]
    return rates
