"""Values on a uniform grid, from arrays, text and scientific files."""
