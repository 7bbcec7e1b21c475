"""Words that other parts of the analysis add to the claim language."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Extra:
    """`function` ("module:name") takes a `Scope` and the parameter, and gives the `Formula` of the word there.

    The formula must be exact wherever in the scope the word has a meaning. It may raise `Unknown`.
    """

    function: str
    kinds: tuple[str, ...]
    takes_parameter: bool = True


_FLOWS, _MAPS = ("ode", "sde"), ("map",)
_BIFURCATIONS = "symepi.claims.bifurcations"

EXTRA: dict[str, Extra] = {
    "hopf": Extra(f"{_BIFURCATIONS}:pair", _FLOWS, False),
    "neimark_sacker": Extra(f"{_BIFURCATIONS}:pair", _MAPS, False),
    "flip": Extra(f"{_BIFURCATIONS}:flip", _MAPS, False),
    **{
        word: Extra(f"{_BIFURCATIONS}:{word}", _FLOWS + _MAPS, False)
        for word in ("fold", "transcritical", "supercritical", "subcritical")
    },
    **{word: Extra(f"{_BIFURCATIONS}:{word}", _FLOWS + _MAPS) for word in ("transversal", "backward", "forward")},
}
