"""What a name before a bracket means."""

from collections.abc import Collection, Sequence

from symepi.readers.tokens import Token

FUNCTIONS = ("exp", "log", "sqrt", "abs", "min", "max", "sin", "cos", "piecewise", "endemic")


def with_calls(tokens: Sequence[Token], functions: Collection[str], matrices: Collection[str]) -> list[Token]:
    result = list(tokens)
    for i, (token, after) in enumerate(zip(tokens, tokens[1:], strict=False)):
        if token.kind == "NAME" and after.kind == "OPEN":
            if token.text in matrices:
                result[i] = token.made("MATRIX", token.text)
            elif token.text in FUNCTIONS or token.text in functions:
                result[i] = token.made("FUNCTION", token.text)
    return result
