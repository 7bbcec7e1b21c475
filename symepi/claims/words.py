"""The words about bifurcations, with the kinds of model that each is said of."""

from symepi.model.kinds import MAP, ODE, SDE

_FLOWS, _MAPS = (ODE, SDE), (MAP,)
WITH_PARAMETER = ("transversal", "backward", "forward")
BIFURCATIONS = {
    "hopf": _FLOWS,
    **dict.fromkeys(("neimark_sacker", "flip"), _MAPS),
    **dict.fromkeys(("fold", "transcritical", "supercritical", "subcritical", *WITH_PARAMETER), _FLOWS + _MAPS),
}
