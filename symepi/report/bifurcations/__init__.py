"""The report's section on bifurcations."""

from collections.abc import Iterator
from typing import Any

from symepi.report.analysis.context import Context
from symepi.report.bifurcations.conditions import condition_blocks
from symepi.report.bifurcations.diagram import diagram_blocks, map_blocks
from symepi.report.bifurcations.direction import direction_blocks, headline
from symepi.report.data import fields_of
from symepi.report.document import Block, Bullets, Heading
from symepi.results.bifurcations import OF_THE_DRIFT, Bifurcations

__all__ = ["blocks", "data", "headline"]


def blocks(result: Bifurcations, context: Context) -> Iterator[Block]:
    context.define_R0()
    yield Heading("Bifurcations")
    if OF_THE_DRIFT in result.remarks:
        yield Bullets([OF_THE_DRIFT])
    if result.diagram:
        yield from diagram_blocks(context, result.diagram)
    if result.stability_map:
        yield from map_blocks(context, result.stability_map)
    yield from direction_blocks(context, result)
    yield from condition_blocks(context, result.crossings)
    if remarks := [text for text in result.remarks if text != OF_THE_DRIFT]:
        yield from (Heading("Remarks", 2), Bullets([context.sentence(text) for text in remarks]))


def data(result: Bifurcations) -> dict[str, Any]:
    rest = fields_of(result, "backward", "unfinished")
    if found := result.stability_map:  # a row as one string, not a line for each cell
        rest["stability_map"] = fields_of(found) | {"cells": [" ".join(map(str, row)) for row in found.cells]}
    return {"backward": result.backward, "bifurcations": rest}
