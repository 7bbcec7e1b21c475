"""The numerical studies of a model: its uncertainty, a fit to data, and optimal control."""
