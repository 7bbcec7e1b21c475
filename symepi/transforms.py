"""Transforms from model to model. Each gives an ordinary `Model`, whose `remarks` say what was done."""

from symepi.model.transforms.noise import noise_around, noise_on
from symepi.model.transforms.reduction import remove_total
from symepi.model.transforms.scaling import rescale
from symepi.model.transforms.schemes import euler, mickens
from symepi.model.transforms.stages import stages

__all__ = ["euler", "mickens", "noise_around", "noise_on", "remove_total", "rescale", "stages"]
