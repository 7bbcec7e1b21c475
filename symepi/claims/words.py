"""The words about bifurcations, with the kinds of model that each is said of."""

_FLOWS, _MAPS = ("ode", "sde"), ("map",)
WITH_PARAMETER = ("transversal", "backward", "forward")
BIFURCATIONS = {
    "hopf": _FLOWS,
    **dict.fromkeys(("neimark_sacker", "flip"), _MAPS),
    **dict.fromkeys(("fold", "transcritical", "supercritical", "subcritical", *WITH_PARAMETER), _FLOWS + _MAPS),
}
