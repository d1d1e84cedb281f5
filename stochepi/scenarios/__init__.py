"""Experiments: which of several scenarios is best, by paired runs and by the ODE."""
