"""The epidemic-type aftershock sequence model, as in Mizrahi, Nandan and Wiemer (2021).

Equation numbers in this package are that paper's.
"""
