"""Transforms from model to model. `symepi.transforms` is their public door."""
