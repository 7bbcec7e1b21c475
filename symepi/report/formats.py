"""The formats of a report."""

from symepi.analysis.records import Derivation
from symepi.model import Model
from symepi.report.data import analysis_data, json_text


def analysis_report(model: Model, derivation: Derivation, format: str = "text") -> str:
    return json_text(analysis_data(model, derivation))
