"""Numbers as boxes. If `plain`, they are as in a model file: 2e-7."""

import math
from decimal import Decimal

import sympy as sp

from symepi.report.maths.boxes import CROSS, MINUS, Box, BoxRow, Glyph, Operator, Script

DIGITS = 6


def coefficient(number: sp.Rational, plain: bool) -> tuple[list[Box], list[Box]]:
    """The factors above and below the line. A short exact decimal, as the user will have typed it, stays one."""
    if number.q > 4 and number.p.bit_length() < 64 and 10**30 % number.q == 0:
        decimal = Decimal(f"{number.p * 10**30 // number.q}e-30")
        if len(decimal.normalize().as_tuple().digits) <= 12 and decimal.normalize() == decimal:
            return [_decimal(f"{decimal.normalize():{'f' if decimal >= Decimal('1e-5') else 'e'}}", plain)], []
    above, below = ([Glyph("number", str(Decimal(n)))] if n != 1 else [] for n in (number.p, number.q))
    return [*above], [*below]


def rounded(z: complex, plain: bool) -> Box:
    """A floating-point number, real or complex."""
    if not z.imag:
        return _real(z.real, plain)
    imaginary = BoxRow((_real(abs(z.imag), plain), Glyph("upright", "i")))
    if not z.real:
        return BoxRow((MINUS, imaginary)) if z.imag < 0 else imaginary
    return BoxRow((_real(z.real, plain), Operator("-" if z.imag < 0 else "+"), imaginary))


def _real(x: float, plain: bool) -> Box:
    if math.isnan(x):
        return Glyph("words", "undefined")
    infinity = Glyph("words", "infinity") if plain else Glyph("sign", "∞")
    size = infinity if math.isinf(x) else _decimal(_digits(abs(x)), plain)
    return BoxRow((MINUS, size)) if x < 0 else size


def _digits(x: float) -> str:
    """To `DIGITS` digits, or to more where those would show it as exactly 1, which is a threshold."""
    texts = (f"{x:.{digits}g}" for digits in range(DIGITS, 13))
    return next((text for text in texts if text != "1"), "1")


def _decimal(text: str, plain: bool) -> Box:
    digits, _, exponent = text.partition("e")
    if not exponent or plain:
        return Glyph("number", f"{digits}e{int(exponent)}" if exponent else digits)
    size = Glyph("number", str(abs(int(exponent))))
    power = Script(Glyph("number", "10"), above=BoxRow((MINUS, size)) if int(exponent) < 0 else size)
    return BoxRow((Glyph("number", digits), Operator(CROSS), power))
