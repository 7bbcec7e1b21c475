"""The immutable `Model`, its validation, and transforms from model to model."""

from symepi.model.core import Model
from symepi.model.records import TIME, Claim, Event, Flow, Total, endemic

__all__ = ["TIME", "Claim", "Event", "Flow", "Model", "Total", "endemic"]
