"""Sizes, boxes and budgets that meet the precision target."""
