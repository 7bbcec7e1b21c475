"""The points of a sweep: a grid, a Latin hypercube, a Sobol sequence, or rows that the user gives."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from symepi.errors import InputError
from symepi.simulate import inputs, options

DESIGNS = ("grid", "sobol", "lhs", "rows")
_SOBOL_BLOCK = 2**16
_SOBOL_MOST = 2**30


@dataclass(frozen=True)
class Design:
    """Columns that broadcast to `shape`; a grid's each have an axis of their own."""

    kind: str
    shape: tuple[int, ...]
    columns: dict[str, np.ndarray]
    logarithmic: frozenset[str]


@dataclass(frozen=True)
class _Range:
    low: float
    high: float
    count: int | None
    log: bool

    def spread(self, unit: np.ndarray) -> np.ndarray:
        """Numbers from 0 to 1, moved in place onto the range."""
        low, high = np.log([self.low, self.high]) if self.log else (self.low, self.high)
        unit *= high - low
        unit += low
        return np.exp(unit, out=unit) if self.log else unit

    def steps(self, count: int) -> np.ndarray:
        even = (np.geomspace if self.log else np.linspace)(self.low, self.high, count)
        if count > 10**5:
            return even
        digits = 14 - math.floor(math.log10(max(abs(self.low), abs(self.high)) or 1))
        return np.array([float(f"{v:.14e}") if self.log else round(v, digits) for v in even.tolist()])  # 0.3 as typed


def design(
    vary: dict[str, Any], kind: str | None, samples: int | None, seed: int, afford: Callable[[int], None]
) -> Design:
    """The design, once `afford` has passed its number of points."""
    kind = options.choice("design", kind or ("grid" if samples is None else "sobol"), DESIGNS)
    if (samples is None) != (kind in ("grid", "rows")):
        raise InputError("bad-option", "the designs sobol and lhs need a number of samples, and no other takes one")
    given = {name: _range(name, v) if isinstance(v, tuple) else _array(name, v) for name, v in vary.items()}
    logarithmic = frozenset(name for name, v in given.items() if isinstance(v, _Range) and v.log)
    if samples is not None:
        afford(count := options.whole("samples", samples, most=_SOBOL_MOST))
        return Design(kind, (count,), _sampled(given, kind, count, seed), logarithmic)
    counts = [_count(name, values) for name, values in given.items()]
    if kind == "rows" and len(set(counts)) > 1:
        raise InputError("bad-value", f"rows need arrays of one length, not {' and '.join(map(str, counts))}")
    afford(math.prod(shape := tuple(counts[:1] if kind == "rows" else counts)))
    axes = [v.steps(n) if isinstance(v, _Range) else v for v, n in zip(given.values(), counts, strict=True)]
    return Design(kind, shape, dict(zip(given, axes if kind == "rows" else np.ix_(*axes), strict=True)), logarithmic)


def _range(name: str, parts: tuple[Any, ...]) -> _Range:
    log = len(parts) > 2 and isinstance(parts[-1], str) and parts[-1] == "log"
    if len(parts) - log not in (2, 3) or np.ndim(parts[0]) or np.ndim(parts[1]):
        hint = "Give single values as a list or an array."
        raise InputError("bad-value", f"the range of {name} must be (low, high) or (low, high, count)", hint)
    low, high = (inputs.numbers(name, end) for end in parts[:2])
    if log and min(low, high) <= 0:
        raise InputError("bad-value", f"a logarithmic range of {name} must lie above 0")
    return _Range(low, high, options.whole(f"the count of {name}", parts[2]) if len(parts) - log == 3 else None, log)


def _array(name: str, values: Any) -> np.ndarray:
    array = np.atleast_1d(inputs.numbers(name, values))
    if array.ndim != 1:
        raise InputError("bad-value", f"the values of {name} must have one axis, not {array.ndim}")
    return array


def _count(name: str, values: _Range | np.ndarray) -> int:
    count = values.count if isinstance(values, _Range) else len(values)
    if count is None:
        raise InputError("bad-value", f"the range of {name} has no count", "Add one, or ask for a number of samples.")
    return count


def _sampled(given: dict[str, Any], kind: str, count: int, seed: int) -> dict[str, np.ndarray]:
    for name, values in given.items():
        if not isinstance(values, _Range) or values.count is not None:
            raise InputError("bad-value", f"samples of {name} need a range with a low and a high end, and no count")
    rng = np.random.default_rng(seed)
    unit = _sobol(len(given), count, rng) if kind == "sobol" else [_strata(count, rng) for _ in given]
    return {name: limits.spread(column) for (name, limits), column in zip(given.items(), unit, strict=True)}


def _strata(count: int, rng: np.random.Generator) -> np.ndarray:
    """One column of a Latin hypercube. scipy's would hold several copies of the whole sample."""
    column = rng.random(count)
    column += np.arange(count)
    column /= count
    rng.shuffle(column)
    return column


def _sobol(dimensions: int, count: int, rng: np.random.Generator) -> list[np.ndarray]:
    from scipy.stats import qmc

    sequence, unit = qmc.Sobol(dimensions, seed=rng), np.empty((dimensions, count))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")  # any count is allowed; the docs advise 2^k
        for first in range(0, count, _SOBOL_BLOCK):
            unit[:, first : first + _SOBOL_BLOCK] = sequence.random(min(_SOBOL_BLOCK, count - first)).T
    return list(unit)
