"""Integrating the ODE, for a given time or until it settles."""
