"""Formulas for what the other packages give as numbers."""
