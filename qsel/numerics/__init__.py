"""Grids, Chebyshev sums, tensor trains and outcome laws, on NumPy and SciPy alone."""
