"""Backends that turn programs into counts, and the journal that keeps them."""
