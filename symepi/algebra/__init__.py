"""Exact polynomial work on python-flint: solving, characteristic polynomials, signs, root criteria.

Nothing here knows of epidemics. The work is charged to the meter of `symepi.budget`, which raises `LimitReached`.
"""
