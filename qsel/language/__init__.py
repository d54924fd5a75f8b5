"""The `.qse` language: parsing, checking, formulas and diagnostics."""
