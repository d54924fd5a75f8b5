"""Counts to angles to a fitted function. It sees the manifest and the counts alone."""
