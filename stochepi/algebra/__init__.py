"""Formulas, the programs that they compile to, and the kinds of number that programs run on."""
