"""The text of a spreadsheet's cell as a number or a date. What has two readings gives both."""

import re
from datetime import datetime
from fractions import Fraction

_GAP = re.compile(r"|n/?a|#n/a|n\.a\.|nan|null|none|missing|[-–—.?]|\.\.\.?", re.I)
# Typographic signs, marks without width, and the full-width forms of East Asian keyboards.
_SIGNS = str.maketrans("−–‒’", "---'", "\u200b\u200e\u200f\ufeff") | {
    code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)
}
_NUMBERS = {
    mark: re.compile(
        rf"([-+]?) ?([1-9]\d{{0,2}}(?:(?:[{other}' ]\d{{3}}){{1,9}}|(?:,\d\d){{1,9}}{other}\d{{3}})|\d{{0,99}})"
        rf"(?:[{mark}](\d{{0,99}}))?(?:[eE]([-+]?0*\d\d?))? ?(%?)",
        re.A,
    )
    for mark, other in (".,", ",.")
}
_YEAR_FIRST = ("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y-%m", "%Y/%m")
_NAMED_MONTH = ("%d M %Y", "M %d %Y", "M %Y", "%Y M %d", "%d M %y")
_CLOCK = re.compile(r"(.*?),? (\d\d?):(\d\d)(?::(\d\d))? ?([ap]m)?", re.I)


def tidy(cell: str) -> str:
    """Without odd spaces and signs, and the marks by which a spreadsheet keeps a cell as text."""
    text = " ".join(cell.translate(_SIGNS).split())
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")


def is_gap(text: str) -> bool:
    return bool(_GAP.fullmatch(text))


def is_word(text: str) -> bool:
    """Whether it may be a heading. A number with a slip in it, such as 0.1x, is none."""
    return bool(re.search(r"^[^\W\d]|[^\W\d]{2}|^\D*$", text)) and not is_gap(text) and not date_readings(text)


def is_datum(text: str) -> bool:
    return bool(number_readings(text) or date_readings(text))


def number_readings(text: str) -> dict[str, Fraction]:
    """The value under each decimal mark that fits: 1,234 has two, and 12 the same under both."""
    readings = {}
    for mark, pattern in _NUMBERS.items():
        if (match := pattern.fullmatch(text)) and (match[2] or match[3]):
            sign, whole, decimals, exponent, percent = match.groups("")
            digits = re.sub(r"\D", "", whole)
            readings[mark] = Fraction(f"{sign}{digits or 0}.{decimals}e{exponent or 0}") / (100 if percent else 1)
    return readings


def date_readings(text: str) -> dict[bool, datetime]:
    """The date with the day before the month (True) and after it (False), where each fits."""
    if not re.search(r"\d", text) or len(text) > 40 or number_readings(text):
        return {}
    try:
        moment = datetime.fromisoformat(text)
        return dict.fromkeys((True, False), moment.replace(tzinfo=None))  # the clock as it is written
    except ValueError:
        pass
    clock = _CLOCK.fullmatch(text)
    days = _days(clock[1] if clock else text)
    if clock is None:
        return days
    hour = int(clock[2]) % 12 + 12 * (clock[5].lower() == "pm") if clock[5] else int(clock[2])
    try:
        return {
            order: day.replace(hour=hour, minute=int(clock[3]), second=int(clock[4] or 0))
            for order, day in days.items()
        }
    except ValueError:
        return {}


def _days(text: str) -> dict[bool, datetime]:
    if match := re.fullmatch(r"\d\d?([-/.])\d\d?\1(\d\d|\d{4})", text):
        mark, year = match[1], "%y" if len(match[2]) == 2 else "%Y"
        forms = {True: f"%d{mark}%m{mark}{year}", False: f"%m{mark}%d{mark}{year}"}
        orders = (True,) if mark == "." else (True, False)  # nobody writes the month first with points
        return {order: day for order in orders if (day := _parsed(text, forms[order]))}
    if re.search("[A-Za-z]", text):
        text = " ".join(re.split(r"[-/,. ]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text)))
        patterns = [form.replace("M", month) for form in _NAMED_MONTH for month in ("%b", "%B")]
    else:
        patterns = list(_YEAR_FIRST)
    day = next(filter(None, (_parsed(text, pattern) for pattern in patterns)), None)
    return dict.fromkeys((True, False), day) if day else {}


def _parsed(text: str, pattern: str) -> datetime | None:
    try:
        return datetime.strptime(text, pattern)
    except ValueError:
        return None
