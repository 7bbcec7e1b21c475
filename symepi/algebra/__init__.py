"""Exact polynomial work on python-flint: solving, characteristic polynomials, signs, root criteria.

Nothing here knows of epidemics. Long computations consult `symepi.budget` and raise `OutOfTime`.
"""
