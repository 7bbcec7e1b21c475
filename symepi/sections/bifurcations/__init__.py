"""Bifurcations: the direction at R0 = 1, the conditions for the others, and diagrams in one or two parameters."""

import os
from collections.abc import Mapping
from typing import Any

from symepi.analysis import analysis_of
from symepi.display import bifurcation_picture
from symepi.model import Model
from symepi.sections import Section
from symepi.sections.bifurcations.records import Bifurcations


class BifurcationSection(Section):
    def plot(self, path: str | os.PathLike[str] | None = None, show: Any = None) -> Any:
        """The diagram or the stability map as a matplotlib figure, saved if there is a `path`. `show` picks states."""
        return bifurcation_picture(self.analysis, path, show)


def bifurcations(model: Model, vary: Mapping[Any, Any] | None = None, budget: float = 30) -> BifurcationSection:
    """The direction at R0 = 1 (`backward`, `directions`) and each equilibrium's conditions (`crossings`).

    With `vary={"beta": (low, high)}` and values for the other parameters, `diagram` has every critical point and the
    branches. With two ranges, `stability_map` says which equilibria are stable where.
    """
    analysis = analysis_of(model, budget, ("bifurcations",), vary, sections_only=True)
    return BifurcationSection("bifurcations", analysis, Bifurcations())
