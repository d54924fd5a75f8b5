"""The circuits of the method, built as IR."""
