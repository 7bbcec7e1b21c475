"""Bifurcation diagrams and stability maps at given values, found in floats and confirmed exactly where that can be."""
