"""Probabilistic epidemic-type aftershock incompleteness (Mizrahi, Nandan and Wiemer 2021).

Equation numbers in this package are that paper's.
"""
