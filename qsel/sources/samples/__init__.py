"""Values on a uniform grid, from arrays, `.npy` files and text."""
